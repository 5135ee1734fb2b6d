"""The pictures of a report."""

from matplotlib.figure import Figure

from combwm.plots import regret, scaling
from combwm.plots.games import equilibrium, players
from combwm.plots.growth import growth
from combwm.plots.looks import Grid, Looks
from combwm.plots.measures import add_legend, having, missing_note, over_time
from combwm.plots.networks import routes_figure
from combwm.plots.styles import Style
from combwm.results.labels import Title
from combwm.results.report import Report
from combwm.simulation.measure_table import REGRET, entries

#: The columns that are drawn for the tasks `size` and `timing`, with their labels.
_SET_TASKS = {
    "size": {
        "actions": "actions",
        "paper_nodes": "nodes in the paper",
        "nodes_in_given_order": "nodes in the given (row) order",
        "nodes": "nodes",
    },
    "timing": {"enumeration_us": "enumeration", "zdd_us": "ZDD"},
}


def _of_measures(report: Report, grid: Grid, looks: Looks, scale: str) -> dict[str, Figure]:
    """Draw each measure against the round, and against each swept number."""
    table, drawn = [entry for entry in entries(report.results).values() if entry.drawn], {}
    for entry in table:
        # The measures of a game share the figure "equilibrium".
        if not entry.games_only and any(having(grid, entry).values()):
            figure = over_time(grid, entry, looks, entry.scale or scale)
            drawn[entry.name] = add_legend(figure, looks, note=missing_note(entry))
        if entry is REGRET:
            drawn["loglog"] = regret.draw_loglog(grid, looks)
            drawn["spread"] = regret.draw_spread(grid, entry, looks, scale)
    for key, series in report.scaling.items():
        for entry in table:
            if points := scaling.with_measure(series, entry):
                figure = scaling.measure_against(points, key, entry, looks, entry.scale or scale)
                drawn[f"{entry.name}_by_{key}"] = figure
        drawn[f"time_by_{key}"] = scaling.time_against(series, key, looks)
    return drawn


def _of_games(grid: Grid, looks: Looks) -> dict[str, Figure]:
    drawn = {}
    played = {t: {n: one for n, one in p.items() if one.players > 1} for t, p in grid.items()}
    if played := {title: panel for title, panel in played.items() if panel}:
        drawn["equilibrium"] = equilibrium(played, looks)
        drawn["players"] = players(played, looks)
    games = {
        Title(f"{title}, {name}"): result
        for title, panel in grid.items()
        for name, result in looks.sorted(panel).items()
        if result.layout
    }
    if games:
        drawn["routes"] = routes_figure(games, looks.style)
    return drawn


def figures(report: Report, grid: Grid, style: Style, scale: str) -> dict[str, Figure]:
    """Draw the figures that apply, by name. `grid` is the report's, perhaps rearranged."""
    drawn: dict[str, Figure] = {}
    looks = Looks(grid, style)
    with style.applied():
        for task, names in _SET_TASKS.items():
            tables, x = report.growth(task)
            if tables:
                drawn[task] = growth(tables, x, names, style)
        if grid:
            drawn |= _of_measures(report, grid, looks, scale) | _of_games(grid, looks)
    return drawn
