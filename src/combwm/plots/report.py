"""The pictures of a report."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from combwm.plots import regret, scaling
from combwm.plots.canvas import Style
from combwm.plots.games import equilibrium, players
from combwm.plots.growth import growth
from combwm.plots.networks import draw_routes
from combwm.results.report import Report

_MEASURES = {
    "size": {
        "actions": "actions",
        "paper_nodes": "nodes in the paper",
        "nodes_in_given_order": "nodes in the given (row) order",
        "nodes": "nodes",
    },
    "timing": {"enumeration_us": "enumeration", "zdd_us": "ZDD"},
}


def figures(
    report: Report,
    grid: regret.Grid | None = None,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
    scale: str = "linear",
) -> dict[str, Figure]:
    """Draw the figures that apply, by name. `grid` is the report's, perhaps rearranged."""
    grid = report.grid if grid is None else grid
    drawn: dict[str, Figure] = {}
    style = Style(width, labels)
    for task, names in _MEASURES.items():
        tables, x = report.growth(task)
        if tables:
            drawn[task] = growth(tables, x, names, style)
    if grid:
        drawn["regret"] = regret.curves(grid, width=width, labels=labels, scale=scale)
        drawn["loglog"] = regret.loglog(grid, width=width, labels=labels)
        drawn["spread"] = regret.spread(grid, width=width, labels=labels, scale=scale)
    for key, series in report.scaling.items():
        drawn[f"regret_by_{key}"] = scaling.regret_against(series, key, style, scale)
        drawn[f"time_by_{key}"] = scaling.time_against(series, key, style)
    played = {t: {n: one for n, one in p.items() if one.players > 1} for t, p in grid.items()}
    if played := {title: panel for title, panel in played.items() if panel}:
        drawn["equilibrium"] = equilibrium(played, style)
        drawn["players"] = players(played, style)
    games = {
        f"{title}, {name}": result
        for title, panel in grid.items()
        for name, result in panel.items()
        if result.layout
    }
    if games:
        drawn["routes"] = draw_routes(games, width=width, labels=labels)
    return drawn
