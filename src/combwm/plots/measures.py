"""Drawing any measure against the round."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from combwm import checks
from combwm.checks import Floats
from combwm.plots.canvas import Look, legend, panels
from combwm.plots.looks import MARKER_GAP, Grid, Looks
from combwm.plots.palette import colour
from combwm.plots.styles import Style
from combwm.results.panels import Panels
from combwm.simulation.measure_table import SCALES, MeasureEntry, entries
from combwm.simulation.result import Result
from combwm.simulation.statistics import interval

#: On a logarithmic axis, a band is left out where it is this share of the mean, or more.
_WIDEST_BAND = 0.9
_NAMED_PLAYERS = 4
#: The axis of a share reaches this far beyond 0 and 1.
_BEYOND_A_SHARE = 0.03
_LOWER_BOUND = "asymptotic lower bound"
#: The measures whose figures show a lower bound.
_REGRETS = ("regret", "dynamic_regret")


def panels_of(grid: Grid, style: Style, **sizes: float) -> tuple[Figure, list[Axes]]:
    """Make a figure with a panel for each setting, in the places that a report gave them."""
    places = None
    if isinstance(grid, Panels) and grid.keys() <= grid.places.keys():
        places = [grid.places[title] for title in grid]
    return panels(list(grid), style=style, places=places, **sizes)


def has_values(result: Result, entry: MeasureEntry) -> bool:
    """Return whether a result has a measure, with a value at some checkpoint."""
    if entry.name not in entries([result]):
        return False
    return not (entry.requested and np.isnan(entry.values(result)).all())


def axis_label(entry: MeasureEntry, usual: str, style: Style) -> str:
    """Return the name for a measure's axis, which the user may relabel by the measure's name."""
    return style.names.heading(entry.name, usual) if entry.requested else usual


def having(grid: Grid, entry: MeasureEntry) -> Grid:
    """Return only the results that have a measure, in their places unless a panel is lost."""
    found = Panels()
    for title, panel in grid.items():
        kept = {name: one for name, one in panel.items() if has_values(one, entry)}
        if kept or not panel:
            found[title] = kept
    found.lower_bounds = getattr(grid, "lower_bounds", {})
    if len(found) == len(grid):
        found.places = getattr(grid, "places", {})
    return found


def set_scale(axes: Axes, axis: Literal["x", "y"], scale: str, curves: Iterable[Floats]) -> None:
    """Scale a measure's axis, given the (trials, checkpoints) values that it will show.

    "symlog" is linear up to about the least final value.
    """
    apply = axes.set_xscale if axis == "x" else axes.set_yscale
    curves = [np.nan_to_num(values) for values in curves]
    sizes = np.abs([0, *(values[:, -1].mean() for values in curves)])
    if checks.choice("scale", scale, SCALES) == "linear":
        axes.ticklabel_format(axis=axis, scilimits=(-3, 5))
    elif scale == "log" and any((values > 0).any() for values in curves):
        apply("log", nonpositive="mask")
    else:
        least = sizes[sizes > 1e-9 * sizes.max()].min(initial=sizes.max() or 1)
        apply("symlog", linthresh=10 ** np.floor(np.log10(least)), linscale=0.5)
        axes.locator_params(axis=axis, numticks=7)


def draw_curve(axes: Axes, marks: list[int], values: Floats, spread: Floats, look: Look) -> None:
    """Draw the mean of (trials, checkpoints) values, in a band of half-width `spread`."""
    mean = values.mean(axis=0)
    if np.isfinite(mean).sum() <= 1:
        look = {"marker": "o"} | look | {"markevery": None}
    axes.plot(marks, mean, **look)
    low = mean - spread
    if axes.get_yscale() != "linear":  # A band that nears 0 would fill such an axis.
        low = np.where(spread < _WIDEST_BAND * np.abs(mean), low, np.nan)
    axes.fill_between(marks, low, mean + spread, color=look["color"], alpha=0.15, lw=0)


def draw_lower_bound(axes: Axes, grid: Grid, title: str, style: Style) -> None:
    """Draw C ln t in a setting's panel, if a report has given the constant C for it."""
    if not isinstance(grid, Panels) or title not in grid.lower_bounds:
        return
    rounds = np.array(sorted({mark for result in grid[title].values() for mark in result.marks}))
    values = grid.lower_bounds[title] * np.log(rounds)
    if axes.get_yscale() == "log":
        values = np.where(values > 0, values, np.nan)
    axes.plot(rounds, values, "--", color="black", lw=1, label=style.text(_LOWER_BOUND))


def _player_looks(name: str, result: Result, looks: Looks) -> list[Look]:
    """Return each player's look. Its colour is its learner's, unless a few players share one."""
    found, usual = [], looks.players(name, result)
    distinct = len({look["color"] for look in usual}) == result.players
    for player, look in enumerate(usual):
        every = (0.04 + MARKER_GAP * player / result.players, MARKER_GAP)
        look = look | {"ms": 4, "lw": 1.1, "markevery": every}
        if result.players <= _NAMED_PLAYERS:
            look["label"] = f"player {player + 1}: {look['label']}"
            if not distinct:
                look["color"] = colour(player)
        found.append(look)
    return found


def _name_axes(axes: Axes, panel: dict[str, Result], said: str, band: str, style: Style) -> None:
    style.name_axes(axes, "Round", said)
    if any(len(result.trials) > 1 for result in panel.values()) and style.width is None:
        band = style.text("one s.d." if band == "sd" else "95% interval")
        axes.set_ylabel(f"{axes.get_ylabel()} (mean, {band})")


def scale_rounds(axes: Axes, panel: dict[str, Result], scale: str) -> None:
    """Make a panel's axis of rounds "linear" or "log"."""
    if scale == "log":
        axes.set_xscale("log")
        axes.set_xlim(1, max([2, *(result.marks[-1] for result in panel.values())]))
        return
    axes.set_xlim(left=0)
    if panel and not any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.set_xlim(right=max(result.marks[-1] for result in panel.values()))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def over_time(
    grid: Grid, entry: MeasureEntry, looks: Looks, scale: str, band: str = "ci"
) -> Figure:
    """Draw a measure's mean against the round, without a legend.

    If the only learner plays a game, and the measure is one of each player, each gets a curve.
    """
    grid, style = having(grid, entry), looks.style
    (figure, all_axes), lines = panels_of(grid, style), looks.lines(grid)
    for axes, (title, panel) in zip(all_axes, grid.items(), strict=True):
        set_scale(axes, "y", scale, map(entry.curves, panel.values()))
        for name, result in looks.sorted(panel).items():
            series, by_player = [(entry.curves(result), lines[name])], entry.values(result)
            if len(lines) == 1 and by_player.shape[1] > 1:
                own = _player_looks(name, result, looks)
                series = list(zip(by_player.swapaxes(0, 1), own, strict=True))
            for values, look in series:
                if band == "sd":
                    spread = values.std(axis=0, ddof=min(len(values) - 1, 1))
                else:
                    spread = interval(values)
                draw_curve(axes, result.marks, values, spread, look)
        if entry.binary and axes.get_yscale() == "linear":
            axes.set_ylim(-_BEYOND_A_SHARE, 1 + _BEYOND_A_SHARE)
        if entry.name in _REGRETS:
            draw_lower_bound(axes, grid, title, style)
        _name_axes(axes, panel, axis_label(entry, entry.label, style), band, style)
        scale_rounds(axes, panel, entry.round_scale)
    return figure


def missing_note(entry: MeasureEntry) -> str:
    """Return the note that explains the gaps in a measure's figures, or ""."""
    return f"No mean is drawn where any trial is marked {entry.missing!r}" if entry.missing else ""


def add_legend(figure: Figure, looks: Looks, order: Sequence[str] = (), note: str = "") -> Figure:
    """Add the legend, with the learners in `order` or else in their own, and return the figure."""
    first = [looks.style.text(name) for name in order or looks.order]
    legend(figure, looks.style, first=first, note=note)
    return figure
