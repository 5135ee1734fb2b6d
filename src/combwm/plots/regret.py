"""Pictures of regret."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import cycle
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from combwm import checks
from combwm.checks import Floats
from combwm.errors import InputError
from combwm.plots.canvas import (
    COLOURS,
    MARKERS,
    Look,
    Style,
    colour,
    learner_look,
    legend,
    panels,
    plain,
)
from combwm.results.naming import player_names, uses_network
from combwm.results.panels import Panels
from combwm.results.sheets import relabelled
from combwm.simulation.result import Result
from combwm.simulation.statistics import interval

#: Results by the title of their panel, then by the name of their learner.
Grid = dict[str, dict[str, Result]]

SCALES = ("linear", "log", "symlog")
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 3)), (0, (2, 1)))
#: On a logarithmic axis, a band is left out where it is this share of the mean, or more.
_WIDEST_BAND = 0.9
#: The letters in a line of a learner's name beside a panel, for each inch of the panel's width.
_NAME_LETTERS = 7
_NAMED_PLAYERS = 4
#: A bound takes the colour of the learner with the same name, or of the learner listed here.
_PROVED_FOR = {"theorem1": "combwm_a3", "theorem2": "combwm_a2"}


def looks_of(grid: Grid, style: Style) -> dict[str, Look]:
    """Return each series' look: the learner sets colour and marker, and its options the dashes.

    Earlier curves are wider and markers are staggered, so that curves that coincide all show.
    """
    learners = {name: str(r.config["algorithm"]) for p in grid.values() for name, r in p.items()}
    weight = 1.0 if style.width is None else 0.7
    looks: dict[str, Look] = {}
    taken = {learner_look(learner)[0] for learner in learners.values()}
    spare = cycle([shade for shade in COLOURS if shade not in taken] or COLOURS)
    for number, (name, learner) in enumerate(learners.items()):
        variant, place = list(learners.values())[:number].count(learner), number / len(learners)
        shade, marker = learner_look(learner)
        if learner == "mixed":  # Each line-up of a game is a series of its own.
            shade, marker, variant = next(spare), MARKERS[variant % len(MARKERS)], 0
        looks[name] = {"color": shade, "linestyle": _DASHES[variant % len(_DASHES)], "lw": 1.4}
        if len(learners) > 1:
            every = (0.04 + 0.3 * place, 0.3)
            looks[name].update(marker=marker, ms=6 * weight, mec="white", mew=0.5, markevery=every)
            looks[name]["lw"] = (2.6 - 1.9 * place) * weight
    return looks


def _require_grid(grid: Grid) -> None:
    if not isinstance(grid, Mapping) or not all(isinstance(one, Mapping) for one in grid.values()):
        raise InputError(
            "The results must be grouped by panel and then by learner, as in "
            '{"my title": {"cucb": result}}. For one result, use result.plot().'
        )


def _panels(
    grid: Grid, style: Style, width: float = 4.6, height: float = 3.4, least_height: float = 1.5
) -> tuple[Figure, list[Axes]]:
    _require_grid(grid)
    places = None
    if isinstance(grid, Panels) and grid.places.keys() == grid.keys():
        places = [grid.places[title] for title in grid]
    return panels(list(grid), width, height, style=style, places=places, least_height=least_height)


def set_scale(axes: Axes, axis: Literal["x", "y"], scale: str, panel: dict[str, Result]) -> None:
    """Scale the regret axis. "symlog" is linear up to about the best learner's final regret."""
    apply = axes.set_xscale if axis == "x" else axes.set_yscale
    sizes = np.abs([result.final.mean() for result in panel.values()])
    if checks.choice("scale", scale, SCALES) == "linear":
        axes.ticklabel_format(axis=axis, scilimits=(-3, 5))
    elif scale == "log" and any((result.regret > 0).any() for result in panel.values()):
        apply("log", nonpositive="mask")
    else:
        least = sizes[sizes > 1e-9 * sizes.max()].min(initial=sizes.max() or 1)
        apply("symlog", linthresh=10 ** np.floor(np.log10(least)), linscale=0.5)
        axes.locator_params(axis=axis, numticks=7)


def draw_curve(axes: Axes, marks: list[int], regret: Floats, spread: Floats, look: Look) -> None:
    """Draw the mean of (trials, checkpoints) values, in a band of half-width `spread`."""
    mean = regret.mean(axis=0)
    if len(marks) == 1:
        look = look | {"marker": "o", "markevery": None}
    axes.plot(marks, mean, **look)
    low = mean - spread
    if axes.get_yscale() != "linear":  # A band that nears 0 would fill such an axis.
        low = np.where(spread < _WIDEST_BAND * np.abs(mean), low, np.nan)
    axes.fill_between(marks, low, mean + spread, color=look["color"], alpha=0.15, lw=0)


def player_looks(names: list[str]) -> dict[str, Look]:
    """Return a colour and a marker for each learner. Different options get different markers."""
    looks: dict[str, Look] = {}
    for name in dict.fromkeys(names):
        shade, marker = learner_look(re.split("[ ,]", name)[0])
        used = {look["marker"] for look in looks.values()}
        marker = next((one for one in (marker, *MARKERS) if one not in used), marker)
        looks[name] = {"color": shade, "marker": marker}
    return looks


def _players(name: str, result: Result, style: Style) -> list[tuple[Floats, Look]]:
    """Return the (trials, checkpoints) regret and the look of each player of a game.

    A marker stands for a learner. So does a colour, unless the players are few enough to name.
    """
    names, series = player_names(result, name), []
    looks = player_looks(names)
    for player, regret in enumerate(result.by_player.swapaxes(0, 1)):
        look = looks[names[player]] | {"label": style.text(names[player]), "ms": 4, "lw": 1.1}
        look["markevery"] = (0.04 + 0.3 * player / len(names), 0.3)
        if len(names) <= _NAMED_PLAYERS:
            look |= {"label": f"player {player + 1}: {look['label']}", "color": colour(player)}
        series.append((regret, look))
    return series


def _draw_curves(grid: Grid, band: str, style: Style, scale: str) -> Figure:
    (figure, all_axes), looks = _panels(grid, style), looks_of(grid, style)
    for axes, panel in zip(all_axes, grid.values(), strict=True):
        set_scale(axes, "y", scale, panel)
        for name, result in panel.items():
            series = [(result.regret, {"label": style.text(name), **looks[name]})]
            if len(looks) == 1 and result.players > 1:
                series = _players(name, result, style)
            for regret, look in series:
                if band == "sd":
                    spread = regret.std(axis=0, ddof=min(len(regret) - 1, 1))
                else:
                    spread = interval(regret)
                draw_curve(axes, result.marks, regret, spread, look)
        said = "Regret"
        if any(len(result.trials) > 1 for result in panel.values()) and style.width is None:
            said = f"{style.text(said)} (mean, {'one s.d.' if band == 'sd' else '95% interval'})"
            style.name_axes(axes, "Round")
            axes.set_ylabel(said, fontsize=style.font_size)
        else:
            style.name_axes(axes, "Round", said)
        axes.set_xlim(left=0)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    return figure


def curves(
    grid: Grid,
    band: str = "ci",
    *,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
    scale: str = "linear",
) -> Figure:
    """Plot the mean regret of several learners against the round.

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
    >>> figure = plots.curves({"Pairs": runs}, width=3.3, labels={"cucb": "CUCB"})
    >>> [text.get_text() for text in figure.legends[0].get_texts()]
    ['CUCB', 'uniform']
    >>> figure.savefig("regret.pdf")
    """
    style = Style(width, labels)
    figure = _draw_curves(grid, checks.choice("band", band, ("ci", "sd")), style, scale)
    legend(figure, style)
    return figure


def _bound_label(title: str, grid: Grid, style: Style) -> str:
    """Return a label for a bound that differs from every learner's label."""
    learners = {style.text(name) for panel in grid.values() for name in panel}
    label = style.text(title)
    return f"{label} (bound)" if label in learners else label


def single(
    result: Result,
    *,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
    scale: str = "linear",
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
    style, groups = Style(width, labels), ("network", "decision_set", "environment")
    shown = groups if "network" in config and uses_network(config) else groups[1:]
    title = ", ".join(str(config[group]) for group in shown if group in config)
    title = relabelled(title, labels or {})
    if verdict and bound:
        title += f"\n{bound.title}: {verdict.value:.3g} ({verdict.verdict})"
    grid = {title: {config["algorithm"]: result}}
    figure = _draw_curves(grid, "ci", style, scale)
    if bound and (values := _non_vacuous_bound(result)) is not None:
        label = _bound_label(bound.title, grid, style)
        figure.axes[0].plot(result.marks, values, ":", color="black", label=label)
    legend(figure, style)
    return figure


def _non_vacuous_bound(result: Result) -> Floats | None:
    """Return the bound at each checkpoint, or None if it does not apply or is vacuous."""
    return None if result.verdict is None or result.verdict.vacuous else result.bound_curve


def _draw_bounds(axes: Axes, panel: dict[str, Result], grid: Grid, style: Style) -> None:
    """Draw each non-vacuous bound once, and add a note that names the vacuous ones."""
    drawn = set()
    vacuous: dict[str, None] = {}
    for result in panel.values():
        if (bound := result.bound) is None:
            continue
        values = _non_vacuous_bound(result)
        if values is not None and values.all() and (bound.title, values[-1]) not in drawn:
            drawn.add((bound.title, values[-1]))
            shade = learner_look(_PROVED_FOR.get(bound.theorem, bound.theorem))[0]
            label = _bound_label(bound.title, grid, style)
            axes.plot(result.marks, values, ":", lw=2, c=shade, label=label)
        elif result.verdict and result.verdict.vacuous:
            vacuous[bound.title] = None
    if vacuous:
        note = plain(f"Vacuous, and not drawn: {', '.join(vacuous)}", 14 if style.width else 48)
        size = style.font_size - 2 if style.width else 8
        axes.text(0.02, 0.98, note, transform=axes.transAxes, va="top", size=size, color="#555555")


def loglog(
    grid: Grid,
    size: tuple[float, float] = (4.6, 3.4),
    *,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """Plot the mean regret and the non-vacuous bounds on logarithmic axes.

    The slope of a curve is the power of the round with which the regret grows. Checkpoints at which
    the mean regret is not positive are left out. A note names any vacuous bounds.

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
    style = Style(width, labels)
    (figure, all_axes), looks = _panels(grid, style, *size), looks_of(grid, style)
    for axes, panel in zip(all_axes, grid.values(), strict=True):
        axes.set(xscale="log", yscale="log")
        style.name_axes(axes, "Round", "Mean regret")
        for name, result in panel.items():
            mean = result.regret.mean(axis=0)
            shown = np.where(mean > 1e-12 * np.abs(mean).max(), mean, np.nan)
            look = looks[name]
            if np.isfinite(shown).sum() <= 1:
                look = look | {"markevery": None}
            axes.plot(result.marks, shown, label=style.text(name), **look)
        _draw_bounds(axes, panel, grid, style)
        if not any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
            axes.set(xlim=(1, 10), ylim=(1, 10), ylabel="Mean regret (never positive)")
    legend(figure, style)
    return figure


def spread(
    grid: Grid,
    *,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
    scale: str = "linear",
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
    _require_grid(grid)
    style, tallest = Style(width, labels), max(map(len, grid.values()), default=0)
    figure, all_axes = _panels(
        grid, style, height=1.2 + 0.3 * tallest, least_height=0.7 + 0.2 * tallest
    )
    looks, columns = looks_of(grid, style), len({axes.get_position().x0 for axes in all_axes})
    letters = min(int(figure.get_figwidth() / columns * _NAME_LETTERS), 30)
    for axes, panel in zip(all_axes, grid.values(), strict=True):
        axes.xaxis.set_major_locator(MaxNLocator("auto"))
        set_scale(axes, "x", scale, panel)
        for place, (name, result) in enumerate(panel.items()):
            jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(result.final))
            axes.scatter(result.final, place + jitter, 9, looks[name]["color"], alpha=0.6, lw=0)
        axes.boxplot(
            [result.final for result in panel.values()],
            positions=range(len(panel)),
            orientation="horizontal",
            widths=0.6,
            showfliers=False,
            medianprops={"color": "black"},
        )
        axes.set_yticks(range(len(panel)), [style.text(name, letters) for name in panel])
        axes.set_ylim(len(panel) - 0.5, -0.5)
        style.name_axes(axes, "Final regret")
        axes.grid(False, axis="y")
    return figure
