"""Plots of a measure's final value and the time per round against a number that a sweep varied."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from combwm.checks import Floats
from combwm.plots.canvas import Look, panels
from combwm.plots.looks import Looks
from combwm.plots.measures import add_legend, axis_label, has_values, missing_note, set_scale
from combwm.results.labels import Title
from combwm.results.scaling import Series
from combwm.simulation.measure_table import MeasureEntry
from combwm.simulation.result import Result
from combwm.simulation.statistics import interval

#: An axis is logarithmic if its values span the factor `_WIDE`. It has a tick at each value if
#: there are at most `_MOST_TICKS`.
_WIDE, _MOST_TICKS = 8, 7


def _microseconds(result: Result) -> Floats:
    return np.array([1e6 * trial.seconds / result.marks[-1] for trial in result.trials.values()])


def _set_ticks(axes: Axes, values: list[float]) -> None:
    if values[0] > 0 and values[-1] >= _WIDE * values[0]:
        axes.set_xscale("log")
    if len(values) <= _MOST_TICKS:
        axes.set_xticks(values, [f"{value:g}" for value in values])
        axes.xaxis.set_minor_locator(NullLocator())


def _against(
    series: Series,
    key: str,
    measure: Callable[[Result], Floats],
    said: str,
    looks: Looks,
    scale: str,
    note: str = "",
) -> Figure:
    figure, all_axes = panels(list(series), style=looks.style)
    lasts = {t: {name: points[-1][1] for name, points in p.items()} for t, p in series.items()}
    lines = looks.lines(lasts)
    for axes, (title, panel) in zip(all_axes, series.items(), strict=True):
        set_scale(axes, "y", scale, [measure(one)[:, None] for one in lasts[title].values()])
        for name in looks.sorted(lasts[title]):
            values = [x for x, _ in panel[name]]
            samples = [measure(result) for _, result in panel[name]]
            look: Look = {"marker": "o"} | lines[name] | {"markevery": None}
            means, halves = [x.mean() for x in samples], [float(interval(x)) for x in samples]
            axes.plot(values, means, **look)
            if axes.get_yscale() == "log":  # A bar that reaches 0 would fill such an axis.
                halves = [h if h < mean else np.nan for h, mean in zip(halves, means, strict=True)]
            axes.errorbar(values, means, halves, fmt="none", color=look["color"], lw=0.8, capsize=2)
        _set_ticks(axes, sorted({x for points in panel.values() for x, _ in points}))
        looks.style.name_axes(axes, Title(key), said)
    return add_legend(figure, looks, list(lines), note)


def with_measure(series: Series, entry: MeasureEntry) -> Series:
    """Return only the points whose results have a measure."""
    found: Series = {}
    for title, panel in series.items():
        for name, points in panel.items():
            if kept := [point for point in points if has_values(point[1], entry)]:
                found.setdefault(title, {})[name] = kept
    return found


def measure_against(
    series: Series, key: str, entry: MeasureEntry, looks: Looks, scale: str
) -> Figure:
    """Plot each learner's mean final value of a measure, with its 95% interval."""
    said = axis_label(entry, entry.final_label, looks.style)
    return _against(series, key, entry.finals, said, looks, scale, missing_note(entry))


def time_against(series: Series, key: str, looks: Looks) -> Figure:
    """Plot each learner's time per round, which includes the environment and measuring regret."""
    return _against(series, key, _microseconds, "Microseconds per round", looks, "log")
