"""The figures of regret and of other measures that a user can draw from results."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from combwm import checks
from combwm.checks import Floats
from combwm.plots.looks import Grid as Grid  # Released under this module.
from combwm.plots.looks import Looks
from combwm.plots.measures import (
    add_legend,
    axis_label,
    draw_lower_bound,
    having,
    missing_note,
    over_time,
    panels_of,
    set_scale,
)
from combwm.plots.palette import usual_badge
from combwm.plots.styles import Style
from combwm.results.labels import Title
from combwm.results.naming import uses_network
from combwm.results.panels import learners
from combwm.simulation.measure_table import REGRET, MeasureEntry, entry_named
from combwm.simulation.result import Result

_BANDS = ("ci", "sd")
#: The letters in a line of a learner's name beside a panel, for each inch of the panel's width.
_NAME_LETTERS = 7
#: The share of a panel's width that those names leave, and the most ticks that fit there.
_BESIDE_NAMES, _SPREAD_TICKS = 0.7, 4
#: A bound takes the colour of the learner with the same name, or of the learner listed here.
_PROVED_FOR = {"theorem1": "combwm_a3", "theorem2": "combwm_a2"}


def _entry(measure: str, grid: Grid) -> MeasureEntry:
    return entry_named(measure, [one for panel in grid.values() for one in panel.values()])


def curves(
    grid: Grid,
    band: str = "ci",
    *,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
    scale: str = "linear",
    measure: str = "regret",
    **options: Any,
) -> Figure:
    """Plot the mean regret of several learners against the round, or another measure.

    If the only learner plays a game, each player gets a curve.

    Parameters
    ----------
    grid : dict of str to dict of str to Result
        The results, as ``{title: {learner: result}}``. Each title gets a panel. You can also pass
        :attr:`combwm.results.Report.grid`.
    band : {"ci", "sd"}, default="ci"
        The band around each curve: the 95% confidence interval of the mean, or one standard
        deviation over the trials.
    width : float, default=None
        The width of the whole figure in inches, from 2 to 100, such as 3.3 for one column of a
        journal. The text is then set in 8 points. With None, the size suits a screen.
    labels : mapping of str to str, default=None
        Text to show in place of a learner's name, an axis label, or a title or part of one, such as
        ``{"kalman_ts": "Ours"}``. With None, nothing is replaced.
    scale : {"linear", "log", "symlog"}, default="linear"
        The scale of the regret axis. "symlog" is linear near 0 and logarithmic beyond, so it can
        show negative regret.
    measure : str, default="regret"
        What to plot: "regret", "dynamic_regret", a measure of a game such as "cce_gap", or the
        name of a :class:`~combwm.Measure` that was recorded.
    **options : dict
        These keywords prepare a figure for a paper.

        - ``highlight`` is a learner, or a list of them, to draw thicker and on top.
        - ``order`` is a list of the learners that come first in the legend.
        - ``math=True`` lets the ``labels`` hold formulas between dollar signs.
        - ``style`` is a matplotlib style: the path of a file, a name, or a dict of settings.

        A learner may be given by its name, its label, or its plugin, which stands for all of its
        variants.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. A notebook displays it, and its method ``savefig`` writes it to a file.

    See Also
    --------
    combwm.plots.single : Plot one result, with its bound.
    combwm.plots.loglog : Plot the regret and the bounds on logarithmic axes.
    combwm.plots.spread : Plot the final regret of every trial.

    Examples
    --------
    >>> import combwm
    >>> from combwm import plots
    >>> pairs = combwm.m_sets(5, 2)
    >>> runs = {name: combwm.simulate(pairs, name, "bernoulli") for name in ("cucb", "uniform")}
    >>> figure = plots.curves({"Pairs": runs}, width=3.3, labels={"cucb": "CUCB"}, highlight="cucb")
    >>> [text.get_text() for text in figure.legends[0].get_texts()]
    ['CUCB', 'uniform']
    >>> figure.savefig("regret.pdf")
    """
    looks, band = Looks(grid, Style.of(width, labels, options)), checks.choice("band", band, _BANDS)
    with looks.style.applied():
        entry = _entry(measure, grid)
        figure = over_time(grid, entry, looks, scale, band)
        return add_legend(figure, looks, note=missing_note(entry))


def _bound_label(title: str, grid: Grid, style: Style) -> str:
    """Return a label for a bound that differs from every learner's label."""
    label = style.text(title)
    return f"{label} (bound)" if label in map(style.text, learners(grid)) else label


def single(
    result: Result,
    *,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
    scale: str = "linear",
    measure: str = "regret",
    **options: Any,
) -> Figure:
    """Plot the mean regret of one result against the round, with its 95% confidence band.

    The bound is drawn too if it applies and is non-vacuous, and the title gives the verdict. A game
    has a curve for each player. :meth:`combwm.Result.plot` draws the same figure.

    Parameters
    ----------
    result : Result
        The result to plot.
    width : float, default=None
        The width of the whole figure in inches, from 2 to 100, such as 3.3 for one column of a
        journal. The text is then set in 8 points. With None, the size suits a screen.
    labels : mapping of str to str, default=None
        Text to show in place of a learner's name, an axis label, or a title or part of one, such as
        ``{"kalman_ts": "Ours"}``. With None, nothing is replaced.
    scale : {"linear", "log", "symlog"}, default="linear"
        The scale of the regret axis. "symlog" is linear near 0 and logarithmic beyond, so it can
        show negative regret.
    measure : str, default="regret"
        What to plot: "regret", "dynamic_regret", a measure of a game such as "cce_gap", or the
        name of a :class:`~combwm.Measure` that was recorded.
    **options : dict
        The keywords ``highlight``, ``order``, ``math`` and ``style`` of `curves`.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. A notebook displays it, and its method ``savefig`` writes it to a file.

    See Also
    --------
    combwm.plots.curves : Plot several results together.

    Examples
    --------
    >>> import combwm
    >>> from combwm import plots
    >>> result = combwm.simulate(combwm.m_sets(5, 2), "cucb", "bernoulli", rounds=1000)
    >>> figure = plots.single(result)
    >>> print(figure.axes[0].get_ylabel())
    Regret (mean, 95% interval)
    """
    config, verdict, bound = result.config, result.verdict, result.bound
    style, groups = Style.of(width, labels, options), ("network", "decision_set", "environment")
    shown = groups if "network" in config and uses_network(config) else groups[1:]
    title = ", ".join(str(config[group]) for group in shown if group in config)
    entry = entry_named(measure, [result])
    if entry is not REGRET:
        bound = None
    if verdict and bound:
        title += f"\n{bound.title}: {verdict.value:.3g} ({verdict.verdict})"
    grid: Grid = {Title(title): {config["algorithm"]: result}}
    looks = Looks(grid, style)
    with style.applied():
        figure = over_time(grid, entry, looks, scale)
        if bound and (values := _non_vacuous_bound(result)) is not None:
            label = _bound_label(bound.title, grid, style)
            figure.axes[0].plot(result.marks, values, ":", color="black", label=label)
        return add_legend(figure, looks, note=missing_note(entry))


def _non_vacuous_bound(result: Result) -> Floats | None:
    """Return the bound at each checkpoint, or None if it does not apply or is vacuous."""
    return None if result.verdict is None or result.verdict.vacuous else result.bound_curve


def _draw_bounds(axes: Axes, panel: dict[str, Result], grid: Grid, looks: Looks) -> list[str]:
    """Draw each non-vacuous bound once, and return the titles of the vacuous ones."""
    drawn, vacuous = set(), []
    for result in panel.values():
        if (bound := result.bound) is None:
            continue
        values = _non_vacuous_bound(result)
        if values is not None and values.all() and (bound.title, values[-1]) not in drawn:
            drawn.add((bound.title, values[-1]))
            owner = _PROVED_FOR.get(bound.theorem, bound.theorem)
            badge = looks.badge(owner) or looks.badge(result.config["algorithm"])
            shade = (badge or usual_badge(owner)).colour
            label = _bound_label(bound.title, grid, looks.style)
            axes.plot(result.marks, values, ":", c=shade, label=label)
        elif result.verdict and result.verdict.vacuous:
            vacuous.append(bound.title)
    return vacuous


def draw_loglog(grid: Grid, looks: Looks, size: tuple[float, float] = (4.6, 3.4)) -> Figure:
    """Draw `loglog` with these looks."""
    style, lines, vacuous = looks.style, looks.lines(grid), []
    figure, all_axes = panels_of(grid, style, width=size[0], height=size[1])
    for axes, (title, panel) in zip(all_axes, grid.items(), strict=True):
        axes.set(xscale="log", yscale="log")
        style.name_axes(axes, "Round", "Mean regret")
        for name, result in looks.sorted(panel).items():
            mean = result.regret.mean(axis=0)
            shown = np.where(mean > 1e-12 * np.abs(mean).max(), mean, np.nan)
            look = lines[name]
            if np.isfinite(shown).sum() <= 1:
                look = look | {"markevery": None}
            axes.plot(result.marks, shown, **look)
        vacuous += _draw_bounds(axes, panel, grid, looks)
        draw_lower_bound(axes, grid, title, style)
        if not any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
            axes.set(xlim=(1, 10), ylim=(1, 10), ylabel="Mean regret (never positive)")
    note = f"Not drawn where vacuous: {', '.join(map(style.text, dict.fromkeys(vacuous)))}"
    return add_legend(figure, looks, note=note if vacuous else "")


def loglog(
    grid: Grid,
    size: tuple[float, float] = (4.6, 3.4),
    *,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
    **options: Any,
) -> Figure:
    """Plot the mean regret and the non-vacuous bounds on logarithmic axes.

    The slope of a curve is the power of the round with which the regret grows. Checkpoints at which
    the mean regret is not positive are left out. A note in the legend names any vacuous bounds.

    Parameters
    ----------
    grid : dict of str to dict of str to Result
        The results, as ``{title: {learner: result}}``. Each title gets a panel. You can also pass
        :attr:`combwm.results.Report.grid`.
    size : tuple of (float, float), default=(4.6, 3.4)
        The width and height of one panel, in inches. If ``width`` is given, the panels are resized
        to fit it.
    width : float, default=None
        The width of the whole figure in inches, from 2 to 100, such as 3.3 for one column of a
        journal. The text is then set in 8 points. With None, the size suits a screen.
    labels : mapping of str to str, default=None
        Text to show in place of a learner's name, an axis label, or a title or part of one, such as
        ``{"kalman_ts": "Ours"}``. With None, nothing is replaced.
    **options : dict
        The keywords ``highlight``, ``order``, ``math`` and ``style`` of `curves`.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. A notebook displays it, and its method ``savefig`` writes it to a file.

    See Also
    --------
    combwm.plots.curves : Plot the regret with confidence bands.
    combwm.Result.exponent : The fitted slope.

    Examples
    --------
    >>> import combwm
    >>> from combwm import plots
    >>> pairs = combwm.m_sets(5, 2)
    >>> runs = {name: combwm.simulate(pairs, name, "bernoulli") for name in ("cucb", "uniform")}
    >>> axes = plots.loglog({"Pairs": runs}).axes[0]
    >>> axes.get_xscale(), axes.get_yscale()
    ('log', 'log')
    """
    looks = Looks(grid, Style.of(width, labels, options))
    with looks.style.applied():
        return draw_loglog(grid, looks, size)


def draw_spread(grid: Grid, entry: MeasureEntry, looks: Looks, scale: str) -> Figure:
    """Draw `spread` with these looks."""
    grid, style = having(grid, entry), looks.style
    tallest = max(map(len, grid.values()), default=0)
    figure, all_axes = panels_of(
        grid,
        style,
        height=1.2 + 0.3 * tallest,
        least_height=0.7 + 0.2 * tallest,
        title_share=_BESIDE_NAMES,
    )
    lines, columns = looks.lines(grid), len({axes.get_position().x0 for axes in all_axes})
    letters = min(int(figure.get_figwidth() / columns * _NAME_LETTERS), 30)
    for axes, panel in zip(all_axes, map(looks.sorted, grid.values()), strict=True):
        axes.xaxis.set_major_locator(MaxNLocator(_SPREAD_TICKS, steps=[1, 2, 5, 10]))
        set_scale(axes, "x", scale, map(entry.curves, panel.values()))
        finals = {name: entry.finals(result) for name, result in panel.items()}
        for place, (name, values) in enumerate(finals.items()):
            jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(values))
            axes.scatter(values, place + jitter, 9, lines[name]["color"], alpha=0.7, lw=0, zorder=3)
        axes.boxplot(
            list(finals.values()),
            positions=range(len(panel)),
            orientation="horizontal",
            widths=0.6,
            showfliers=False,
            medianprops={"color": "black"},
        )
        axes.set_yticks(range(len(panel)), [style.text(name, letters) for name in panel])
        for tick, name in zip(axes.get_yticklabels(), panel, strict=True):
            if name in looks.highlighted:
                tick.set_fontweight("bold")
        axes.set_ylim(len(panel) - 0.5, -0.5)
        style.name_axes(axes, axis_label(entry, entry.final_label, style))
        axes.grid(False, axis="y")
    return figure


def spread(
    grid: Grid,
    *,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
    scale: str = "linear",
    measure: str = "regret",
    **options: Any,
) -> Figure:
    """Plot the final regret of every trial, over a box plot for each learner.

    Parameters
    ----------
    grid : dict of str to dict of str to Result
        The results, as ``{title: {learner: result}}``. Each title gets a panel. You can also pass
        :attr:`combwm.results.Report.grid`.
    width : float, default=None
        The width of the whole figure in inches, from 2 to 100, such as 3.3 for one column of a
        journal. The text is then set in 8 points. With None, the size suits a screen.
    labels : mapping of str to str, default=None
        Text to show in place of a learner's name, an axis label, or a title or part of one, such as
        ``{"kalman_ts": "Ours"}``. With None, nothing is replaced.
    scale : {"linear", "log", "symlog"}, default="linear"
        The scale of the regret axis. "symlog" is linear near 0 and logarithmic beyond, so it can
        show negative regret.
    measure : str, default="regret"
        What to plot: "regret", "dynamic_regret", a measure of a game such as "cce_gap", or the
        name of a :class:`~combwm.Measure` that was recorded.
    **options : dict
        The keywords ``highlight``, ``order``, ``math`` and ``style`` of `curves`.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. A notebook displays it, and its method ``savefig`` writes it to a file.

    See Also
    --------
    combwm.plots.curves : Plot the mean regret against the round.

    Examples
    --------
    >>> import combwm
    >>> from combwm import plots
    >>> pairs = combwm.m_sets(5, 2)
    >>> runs = {name: combwm.simulate(pairs, name, "bernoulli") for name in ("cucb", "uniform")}
    >>> axes = plots.spread({"Pairs": runs}).axes[0]
    >>> [label.get_text() for label in axes.get_yticklabels()]
    ['cucb', 'uniform']
    """
    looks = Looks(grid, Style.of(width, labels, options))
    with looks.style.applied():
        return draw_spread(grid, _entry(measure, grid), looks, scale)
