"""Pictures of games: how near play is to an equilibrium, and how each player fared."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from combwm.plots.canvas import Style, legend, panels
from combwm.plots.regret import Grid, draw_curve, looks_of, player_looks
from combwm.results.naming import player_names
from combwm.simulation.statistics import interval

_MEASURES = {
    "nash_gap": "Nash gap",
    "cce_gap": "Worst regret a round",
    "social_cost": "Social cost",
}


def equilibrium(grid: Grid, style: Style) -> Figure:
    """Plot the three measures of each setting's games by round, with their 95% intervals."""
    cells = [(row, column) for row in range(len(grid)) for column in range(len(_MEASURES))]
    titles = [title for title in grid for _ in _MEASURES]
    (figure, all_axes), looks = panels(titles, style=style, places=cells), looks_of(grid, style)
    wanted = ((panel, item) for panel in grid.values() for item in _MEASURES.items())
    for axes, (panel, (measure, said)) in zip(all_axes, wanted, strict=True):
        for name, result in panel.items():
            values, look = getattr(result, measure), {"label": style.text(name), **looks[name]}
            draw_curve(axes, result.marks, values, interval(values), look)
        axes.set(xscale="log", xlim=(1, max(2, *(one.marks[-1] for one in panel.values()))))
        style.name_axes(axes, "Round", said)
    legend(figure, style)
    return figure


def players(grid: Grid, style: Style) -> Figure:
    """Plot the final regret and mean cost of each game's players, with their 95% intervals."""
    games = [(title, name, one) for title, panel in grid.items() for name, one in panel.items()]
    titles = [f"{title}\n{name}" for title, name, _ in games for _ in range(2)]
    cells = [(row, column) for row in range(len(games)) for column in range(2)]
    figure, all_axes = panels(titles, height=2.4, style=style, places=cells)
    looks = player_looks([n for _, name, one in games for n in player_names(one, name)])
    for number, (_, name, result) in enumerate(games):
        names = np.array(player_names(result, name))
        measures = {"Final regret": result.by_player[..., -1], "Mean cost": result.cost_by_player}
        for axes, (said, values) in zip(all_axes[2 * number :], measures.items(), strict=False):
            for learner in dict.fromkeys(names.tolist()):
                own = np.flatnonzero(names == learner)
                means, halves = values[:, own].mean(axis=0), interval(values[:, own])
                axes.plot(own + 1, means, ls="", ms=5, label=style.text(learner), **looks[learner])
                axes.errorbar(
                    own + 1, means, halves, fmt="none", color=looks[learner]["color"], lw=1
                )
            axes.set_xlim(0.5, result.players + 0.5)
            axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
            style.name_axes(axes, "Player", said)
    legend(figure, style)
    return figure
