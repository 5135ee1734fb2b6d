"""Drawings of a network, and of routes on it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from combwm import checks
from combwm.checks import Floats
from combwm.errors import InputError
from combwm.plots.canvas import Look, legend, panels
from combwm.plots.layouts import Plan
from combwm.plots.layouts import layout as layout  # Released under this module.
from combwm.plots.palette import COLOURS, colour
from combwm.plots.styles import Style
from combwm.simulation.result import Result

#: A network of more nodes has names only on its landmarks, and one of more links has no arrows.
_NAMED_NODES, _ARROWED_LINKS = 60, 400
_PANEL_INCHES = (7, 4)
#: The width of a column in the legend under one panel.
_LEGEND_INCHES = 1.6
#: A network whose height is over this share of its width gets a panel of at least this height.
_TALL, _TALL_INCHES = 0.7, 3.0
#: In a narrow panel, names shrink to this many points for each inch of its width.
_FONT_AN_INCH = 1.5
#: The share of a panel's points that the network takes, across and down.
_USED_POINTS = 72 * np.array([0.85, 0.8])
_MARKS = {"source": ("s", "#009E73"), "target": ("*", "#CC3311"), "terminal": ("D", "#E69F00")}
#: Radii, in points.
_NODE, _LANDMARK = 3.0, 7.0
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
#: A name goes at one of these distances from its node, in points, and has a line to it if far.
_GAPS = (2.0, 12.0, 24.0)
#: The points of a link's curve.
_ALONG = np.linspace(0, 1, 13)
#: A route's lane as a share of the network's width, and all of a link's as a share of its length.
_LANE, _ROAD = 0.009, 0.25
#: With more players, only the most used route of each is drawn.
_FEW_PLAYERS = 2
#: The players of a larger game have no entries in the legend.
_NAMED_PLAYERS = 24
#: The width, in points, of an arm that a mixed strategy always takes.
_CERTAIN_WIDTH = 7.0


class _Route(NamedTuple):
    arms: list[int]
    label: str
    shade: str
    weight: float = 2.2
    dashes: str = "-"
    #: For a mixed strategy, the probability of each arm, to which its width is proportional.
    chances: Floats | None = None

    def widths(self, arms: list[int]) -> float | Floats:
        return self.weight if self.chances is None else _CERTAIN_WIDTH * self.chances[arms]


def _link_lines(plan: Plan) -> list[Floats]:
    """Return each link as a curve. Links between the same nodes bow apart."""
    places = np.array(plan["places"]) @ [1, 1j]
    bundles = Counter(frozenset(link) for link in plan["links"])
    seen: Counter[frozenset[int]] = Counter()
    lines = []
    for tail, head in plan["links"]:
        pair, step = frozenset((tail, head)), places[head] - places[tail]
        bow = 0.35 * (seen[pair] - (bundles[pair] - 1) / 2) * (1 if tail < head else -1)
        seen[pair] += 1
        line = places[tail] + step * (_ALONG + 1j * bow * _ALONG * (1 - _ALONG))
        lines.append(np.column_stack([line.real, line.imag]))
    return lines


def _lane(line: Floats, lane: int, lanes: int, extent: float) -> Floats:
    """Return the curve of one of `lanes` routes that run side by side and meet at the nodes."""
    step = line[-1] - line[0]
    length = float(np.hypot(*step)) or 1.0
    aside = np.array([-step[1], step[0]]) / length * (1 if step[0] >= 0 else -1)
    shift = (lane - (lanes - 1) / 2) * min(_LANE * extent, _ROAD * length / lanes)
    apart = np.minimum(np.minimum(_ALONG, 1 - _ALONG) / _ALONG[2], 1)
    return np.asarray(line + shift * np.outer(apart, aside))


def _name_nodes(axes: Axes, plan: Plan, style: Style, inches: Floats) -> None:
    """Put each name where it covers the least, the landmarks' first. Sizes are in points."""
    places, marked = np.array(plan["places"]), plan.get("landmarks", {})
    points = places / (np.max(np.ptp(places, axis=0) / (inches * _USED_POINTS)) or 1)
    roles = {node: role for role, nodes in marked.items() for node in nodes}
    radii = [_LANDMARK if node in roles else _NODE for node in range(len(points))]
    centres, halves = points, np.column_stack([radii, radii])
    named = list(dict.fromkeys([*roles, *range(len(points))]))
    if len(points) > _NAMED_NODES:
        named = list(roles) if len(roles) <= _NAMED_NODES else []
    font = min(11 if len(points) <= 10 else 7, _FONT_AN_INCH * inches[0])
    for node in named:
        name = style.text(plan["names"][node])
        half = font * np.array([0.33 * len(name), 0.57])
        offsets = np.concatenate([_SIDES * (half + radii[node] + gap) for gap in _GAPS])
        apart = np.abs(points[node] + offsets[:, None] - centres)
        covered = np.maximum(half + halves - apart, 0).prod(axis=2).sum(axis=1)
        choice = int(np.argmin(covered))
        spot = points[node] + offsets[choice]
        centres, halves = np.vstack([centres, spot]), np.vstack([halves, half])
        gaps = np.linalg.norm(np.maximum(np.abs(points - spot) - half, 0), axis=1) - radii
        crowding = np.count_nonzero(gaps < gaps[node] + _NODE) - 1
        line = {"arrowstyle": "-", "lw": 0.5, "shrinkA": 0, "shrinkB": 2}
        axes.annotate(
            name,
            tuple(places[node]),
            tuple(offsets[choice]),
            textcoords="offset points",
            arrowprops=line if crowding or choice >= len(_SIDES) else None,
            ha="center",
            va="center",
            fontsize=font,
            fontweight="bold" if node in roles else "normal",
            color=_MARKS[roles[node]][1] if roles.get(node) in ("source", "target") else "black",
            zorder=5,
            path_effects=[patheffects.withStroke(linewidth=2, foreground="white")],
        )


def _network(axes: Axes, plan: Plan) -> None:
    lines = _link_lines(plan)
    axes.add_collection(LineCollection(lines, colors="#BBBBBB", linewidths=0.9, zorder=1))
    if plan["directed"] and len(lines) <= _ARROWED_LINKS:
        for line in lines:
            arrow = {"arrowstyle": "-|>", "color": "#999999", "lw": 0}
            axes.annotate("", tuple(line[8]), tuple(line[7]), arrowprops=arrow, zorder=1)
    x, y = np.transpose(plan["places"])
    if len(x) <= _NAMED_NODES:
        axes.scatter(x, y, 16, "white", edgecolors="black", lw=0.8, zorder=4)
    else:
        axes.scatter(x, y, 4, "#777777", lw=0, zorder=1.5)
    for role, nodes in plan.get("landmarks", {}).items():
        marker, shade = _MARKS[role]
        look: Look = {"edgecolors": "black", "lw": 0.8, "zorder": 4.5, "label": role}
        axes.scatter(x[nodes], y[nodes], 190 if marker == "*" else 70, shade, marker=marker, **look)
    axes.set_aspect("equal", "datalim")
    axes.margins(0.07, 0.12)
    axes.axis("off")


def _draw_links(axes: Axes, plan: Plan, routes: list[_Route]) -> None:
    """Draw routes, side by side where they share a link."""
    links = {arm: link for link, arm in enumerate(plan.get("arms", range(len(plan["links"]))))}
    lines, extent = _link_lines(plan), float(np.ptp(plan["places"], axis=0).max())
    lanes, filled = Counter(arm for route in routes for arm in route.arms), Counter[int]()
    for route in routes:
        arms = [arm for arm in route.arms if arm in links]
        drawn = [_lane(lines[links[arm]], filled[arm], lanes[arm], extent) for arm in arms]
        filled.update(arms)
        look: Look = {"zorder": 2, "color": route.shade, "ls": route.dashes}
        label = route.label
        if route.chances is not None:  # The legend would show the width of the first link.
            axes.add_collection(LineCollection([], lw=route.weight, label=label, **look))
            label = "_nolegend_"
        axes.add_collection(LineCollection(drawn, lw=route.widths(arms), label=label, **look))


def _draw_vertices(axes: Axes, plan: Plan, routes: list[_Route]) -> None:
    """Draw vertex sets as rings, each wider than the last."""
    places = np.array(plan["places"])[np.argsort(plan["vertices"])]
    for number, route in enumerate(routes):
        x, y = places[route.arms].T
        ring: Look = {"edgecolors": route.shade, "ls": route.dashes, "zorder": 3}
        size, label = (8 + 5 * number) ** 2, route.label
        if route.chances is not None:
            axes.scatter([], [], size, "none", lw=route.weight, label=label, **ring)
            label = "_nolegend_"
        axes.scatter(x, y, size, "none", lw=route.widths(route.arms), label=label, **ring)


def _draw(drawings: Mapping[str, tuple[Plan, list[_Route]]], style: Style) -> Figure:
    """Draw a panel for each title, with its network and its actions."""
    names = {tuple(route.label for route in routes) for _, routes in drawings.values()}
    shared = len(names) == 1 or max(map(len, names)) > 2 * _FEW_PLAYERS
    tallest = max(
        np.divide(*np.ptp(plan["places"], axis=0)[::-1] + 1e-9) for plan, _ in drawings.values()
    )
    least = _TALL_INCHES if tallest > _TALL else 1.5
    figure, all_axes = panels(list(drawings), *_PANEL_INCHES, style=style, least_height=least)
    rows, columns = all_axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    inches, legend_height = figure.get_size_inches() / (columns, rows), 0.0
    for axes, (plan, routes) in zip(all_axes, drawings.values(), strict=True):
        _network(axes, plan)
        _name_nodes(axes, plan, style, inches)
        if "vertices" in plan:
            _draw_vertices(axes, plan, routes)
        else:
            _draw_links(axes, plan, routes)
        if not shared and axes.get_legend_handles_labels()[0]:
            own = axes.legend(
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                ncols=max(int(inches[0] / _LEGEND_INCHES), 1),
                fontsize="small",
                markerscale=0.7,
            )
            legend_height = max(legend_height, own.get_window_extent().height / figure.dpi)
    figure.set_figheight(figure.get_figheight() + rows * legend_height)
    if shared:
        legend(figure, style)
    return figure


def _highlighted(plan: Plan, actions: Mapping[str, ArrayLike], style: Style) -> list[_Route]:
    """Return the drawing of each action. If some entry is a fraction, all are mixed strategies."""
    if not hasattr(actions, "items"):
        raise InputError('actions must map names to vectors, as in {"best": action}.')
    arrays = {}
    for name, action in actions.items():
        values = arrays[name] = checks.finite(repr(name), checks.floats(repr(name), action)).ravel()
        if len(values) != plan.get("n_arms", len(values)):
            raise InputError(
                f"{name!r} has {len(values)} entries, and the layout was made for a set of "
                f"{plan['n_arms']} arms. Make a layout for the set that {name!r} belongs to."
            )
    mixed = any(((values > 0) & (values < 1)).any() for values in arrays.values())
    return [
        _Route(
            np.flatnonzero(values).tolist(),
            style.text(name),
            colour(number),
            chances=values.clip(0, 1) if mixed else None,
        )
        for number, (name, values) in enumerate(arrays.items())
    ]


def draw_network(
    plan: Plan | None,
    actions: Mapping[str, ArrayLike] | None = None,
    *,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """Draw a network, with its end points or terminals marked and any actions highlighted.

    Parameters
    ----------
    plan : dict
        The positions of the nodes and links, from `layout`.
    actions : mapping of str to array-like of shape (n_arms,), default=None
        The actions to highlight, by the name to show in the legend. Each is a boolean vector in
        the order of the arms of the set that `layout` was given. To show a mixed strategy, give its
        marginals, and each arm's width will be proportional to its probability. With None, only the
        network is drawn.
    width : float, default=None
        The width of the whole figure in inches, from 2 to 100, such as 3.3 for one column of a
        journal. The text is then set in 8 points. With None, the size suits a screen.
    labels : mapping of str to str, default=None
        Text to show in place of the name of a node or an action. With None, nothing is replaced.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. A notebook displays it, and its method ``savefig`` writes it to a file.

    See Also
    --------
    combwm.plots.layout : Work out where to draw the nodes.
    combwm.plots.draw_routes : Draw the routes that the players of a game used most.

    Examples
    --------
    >>> import combwm
    >>> from combwm import plots
    >>> graph = combwm.networks.mci()
    >>> routes = combwm.st_paths(graph, "Los Angeles", "New York")
    >>> best = routes.argmin([graph.edges[link]["length"] for link in routes.arms])
    >>> figure = plots.draw_network(plots.layout(graph, routes), {"shortest": best})
    >>> [text.get_text() for text in figure.legends[0].get_texts()]
    ['source', 'target', 'shortest']
    """
    if plan is None:
        raise InputError(
            "The arms are not links or nodes of the network, so there is none to draw."
        )
    style = Style(width, labels)
    routes = _highlighted(plan, actions or {}, style)
    with style.applied():
        return _draw({"": (plan, routes)}, style)


def _favourites(result: Result, style: Style) -> list[_Route]:
    routes, few = [], result.players <= _FEW_PLAYERS
    for player, favourites in enumerate(result.trials[min(result.trials)].routes):
        for rank, route in enumerate(favourites if few else favourites[:1]):
            share = route["rounds"] / result.marks[-1]
            label = style.text(f"player {player + 1}" + (f": {share:.1%} of rounds" if few else ""))
            if result.players > _NAMED_PLAYERS:
                label = "_nolegend_"
            dashes = ("-", "--", ":")[(rank + player // len(COLOURS)) % 3]
            weight = 2.2 - rank if few else 1.2
            routes.append(_Route(route["arms"], label, colour(player), weight, dashes))
    return routes


def routes_figure(games: Mapping[Any, Result], style: Style) -> Figure:
    """Draw `draw_routes` in this style."""
    drawings = {}
    for title, result in games.items():
        if result.layout is None:
            raise InputError("The result has no network to draw. Run the game with the command.")
        drawings[title] = result.layout, _favourites(result, style)
    return _draw(drawings, style)


def draw_routes(
    games: dict[str, Result], *, width: float | None = None, labels: Mapping[str, str] | None = None
) -> Figure:
    """Draw the network of each game, with the routes that its players used most.

    The routes are those of the first trial. With two players, each player's two most used routes
    are drawn. With more players, each has one.

    Parameters
    ----------
    games : dict of str to Result
        The result of each game, by the title of its panel. Each result needs a ``layout``. The
        ``combwm`` command stores one. For a result from :func:`combwm.simulate`, set it yourself,
        as in the example.
    width : float, default=None
        The width of the whole figure in inches, from 2 to 100, such as 3.3 for one column of a
        journal. The text is then set in 8 points. With None, the size suits a screen.
    labels : mapping of str to str, default=None
        Text to show in place of a node's name, or a title or part of one. With None, nothing is
        replaced.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. A notebook displays it, and its method ``savefig`` writes it to a file.

    See Also
    --------
    combwm.plots.draw_network : Draw actions of your choice.
    combwm.environments.Congestion : A game on a network.

    Examples
    --------
    >>> import combwm
    >>> from combwm import plots
    >>> graph = combwm.networks.five_edges()
    >>> routes = combwm.st_paths(graph, "s", "t")
    >>> result = combwm.simulate(routes, "cucb", "congestion", graph=graph, rounds=100, trials=1)
    >>> result.layout = plots.layout(graph, routes)
    >>> print(plots.draw_routes({"Two players": result}).axes[0].get_title())
    Two players
    """
    style = Style(width, labels)
    with style.applied():
        return routes_figure(games, style)
