"""Pictures of games: how near play is to an equilibrium, and how each player fared."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from combwm.plots.canvas import panels
from combwm.plots.looks import Grid, Looks
from combwm.plots.measures import add_legend, draw_curve, scale_rounds
from combwm.results.labels import Title
from combwm.results.naming import player_names
from combwm.results.panels import Place
from combwm.simulation.measure_table import NASH_GAP_NOTE, STANDARD
from combwm.simulation.statistics import interval

#: In inches: a narrower figure has no room for the titles of a game's two panels side by side.
_SIDE_BY_SIDE = 4.2


def equilibrium(grid: Grid, looks: Looks) -> Figure:
    """Plot the measures of each setting's games by round, with their 95% intervals."""
    table, style = [entry for entry in STANDARD if entry.games_only], looks.style
    cells = [(row, column) for row in range(len(grid)) for column in range(len(table))]
    titles = [title for title in grid for _ in table]
    (figure, all_axes), lines = panels(titles, style=style, places=cells), looks.lines(grid)
    wanted = ((panel, entry) for panel in grid.values() for entry in table)
    for axes, (panel, entry) in zip(all_axes, wanted, strict=True):
        for name, result in looks.sorted(panel).items():
            values = entry.curves(result)
            draw_curve(axes, result.marks, values, interval(values), lines[name])
        scale_rounds(axes, panel, "log")
        style.name_axes(axes, "Round", entry.label)
    return add_legend(figure, looks, note=style.text(NASH_GAP_NOTE))


def players(grid: Grid, looks: Looks) -> Figure:
    """Plot the final regret and mean cost of each game's players, with their 95% intervals."""
    games = [(title, *game) for title in grid for game in looks.sorted(grid[title]).items()]
    titles = [Title(f"{title}\n{name}") for title, name, _ in games for _ in range(2)]
    cells: list[Place] | None = [(row, column) for row in range(len(games)) for column in range(2)]
    if looks.style.width is not None and looks.style.width < _SIDE_BY_SIDE:
        cells = None
    figure, all_axes = panels(titles, height=2.4, style=looks.style, places=cells)
    for number, (_, name, result) in enumerate(games):
        names, own_looks = np.array(player_names(result, name)), looks.players(name, result)
        measures = {"Final regret": result.by_player[..., -1], "Mean cost": result.cost_by_player}
        for axes, (said, values) in zip(all_axes[2 * number :], measures.items(), strict=False):
            for learner in dict.fromkeys(names.tolist()):
                own = np.flatnonzero(names == learner)
                means, halves = values[:, own].mean(axis=0), interval(values[:, own])
                look = own_looks[own[0]]
                axes.plot(own + 1, means, ls="", **look)
                axes.errorbar(own + 1, means, halves, fmt="none", color=look["color"], lw=1)
            axes.set_xlim(0.5, result.players + 0.5)
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
            looks.style.name_axes(axes, "Player", said)
    return add_legend(figure, looks)
