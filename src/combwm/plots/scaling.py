"""Plots of the final regret and the time per round against a numeric key that a sweep varied."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from combwm.checks import Floats
from combwm.plots.canvas import Look, Style, legend, panels
from combwm.plots.regret import looks_of, set_scale
from combwm.results.scaling import Series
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
    style: Style,
    scale: str,
) -> Figure:
    figure, all_axes = panels(list(series), style=style)
    lasts = {t: {name: points[-1][1] for name, points in p.items()} for t, p in series.items()}
    looks = looks_of(lasts, style)
    for axes, (title, panel) in zip(all_axes, series.items(), strict=True):
        if measure is _microseconds:
            axes.set_yscale("log")
        else:
            set_scale(axes, "y", scale, lasts[title])
        for name, points in panel.items():
            values, samples = [x for x, _ in points], [measure(result) for _, result in points]
            look: Look = {"marker": "o", "ms": 4} | looks[name] | {"markevery": None}
            means, halves = [x.mean() for x in samples], [float(interval(x)) for x in samples]
            axes.plot(values, means, label=style.text(name), **look)
            if axes.get_yscale() == "log":  # A bar that reaches 0 would fill such an axis.
                halves = [h if h < mean else np.nan for h, mean in zip(halves, means, strict=True)]
            axes.errorbar(values, means, halves, fmt="none", color=look["color"], lw=0.8, capsize=2)
        _set_ticks(axes, sorted({x for points in panel.values() for x, _ in points}))
        style.name_axes(axes, key, said)
    legend(figure, style)
    return figure


def regret_against(series: Series, key: str, style: Style, scale: str) -> Figure:
    """Plot each learner's mean final regret, with its 95% interval."""
    return _against(series, key, lambda result: result.final, "Final regret", style, scale)


def time_against(series: Series, key: str, style: Style) -> Figure:
    """Plot each learner's time per round, which includes the environment and measuring regret."""
    return _against(series, key, _microseconds, "Microseconds a round", style, "log")
