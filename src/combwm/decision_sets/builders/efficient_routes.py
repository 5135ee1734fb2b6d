"""Routes that never turn away from the target (Dial 1971)."""

from __future__ import annotations

import warnings
from collections.abc import Hashable

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.builders.acyclic import acyclic_paths
from combwm.decision_sets.builders.paths import why_no_path
from combwm.decision_sets.constraints.on_graphs import NumberedGraph
from combwm.errors import CombWMWarning, InputError, suggestion
from combwm.networks.distances import distances, hops

#: Distances whose relative difference is below this are treated as equal.
_ROUNDING = 1e-12


def _attribute(graph: nx.Graph, weight: str | None) -> str | None:
    """Return the name of the edge attribute that measures distance, or None to count hops."""
    names = {name for *_, data in graph.edges(data=True) for name in data if data[name] is not None}
    if weight == "auto":
        if "length" in names and "weight" in names and _differ(graph):
            warnings.warn(
                "The links have both a length and a weight, and the routes go by length. Choose "
                "with weight='length' or weight='weight'.",
                CombWMWarning,
                stacklevel=4,
            )
        return next((name for name in ("length", "weight") if name in names), None)
    if weight is not None and (not isinstance(weight, Hashable) or weight not in names):
        raise InputError(f"No link has the attribute {weight!r}. {suggestion(weight, names)}")
    return weight


def _differ(graph: nx.Graph) -> bool:
    return any(data.get("length") != data.get("weight") for *_, data in graph.edges(data=True))


def _lengths(numbered: NumberedGraph, needed: Bools, weight: str | None) -> Floats:
    if (name := _attribute(numbered.graph, weight)) is None:
        return np.ones(len(needed))
    found = [length for *_, length in numbered.graph.edges(data=name)]
    missing = np.array([length is None for length in found], bool)
    if (missing & needed).any():
        raise InputError(
            f"The link {numbered.arms.labels[np.argmax(missing & needed)]!r} has no {name}, and "
            "others have. Give it one, or read the file with fill=median (network.fill)."
        )
    given = [length if wanted else 0 for length, wanted in zip(found, needed, strict=True)]
    lengths = checks.vector("The links' lengths", given, len(found))
    if lengths.min() < 0:
        link = numbered.arms.labels[lengths.argmin()]
        raise InputError(f"The link {link!r} has a negative {name}. Give values from 0.")
    return lengths


def efficient_routes(
    graph: nx.Graph,
    source: Hashable,
    target: Hashable,
    *,
    stretch: float = 1.5,
    weight: str | None = "auto",
    max_nodes: int | None = None,
) -> DecisionSet:
    """Build the set of routes on which every edge leads nearer to the target.

    Use this builder when a network is too large for `st_paths`. The ZDD has at most one node for
    each edge, so it can be built on a network of any size. The set always includes a shortest
    route. It leaves out long detours, and every route that must first move away from the target.

    Parameters
    ----------
    graph : networkx.Graph
        The network, which may be directed and may have parallel edges. No route passes through a
        node whose attribute ``through`` is False.
    source, target : hashable
        The nodes at which every route starts and ends.
    stretch : float, default=1.5
        An edge is kept only if it lies on some route that is at most this many times as long as the
        shortest. It must be at least 1, and ``inf`` removes the limit. The limit applies to each
        edge separately, so a route with several detours can exceed it.
    weight : str or None, default="auto"
        The edge attribute that measures distance, which must be 0 or more. With "auto", it is
        ``length`` if the edges have that, otherwise ``weight``, and otherwise the number of hops.
        With None, it is the number of hops.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.

    Returns
    -------
    routes : DecisionSet
        The routes, stored as a ZDD. The arms are ``graph.edges``, and many may be in no route.

    See Also
    --------
    combwm.st_paths : All simple paths between two nodes.
    combwm.DecisionSet.within : Limit the total length of a route.

    Notes
    -----
    These are the efficient paths of Dial (1971). The config option is
    ``decision_set=efficient_route``.

    Examples
    --------
    >>> import combwm
    >>> city = combwm.networks.grid(30, 30)
    >>> trips = combwm.efficient_routes(city, (10, 10), (15, 15))
    >>> trips.count
    252
    >>> len(trips.usable), trips.n_arms
    (60, 1740)
    """
    numbered = NumberedGraph(graph, "auto", 1.0, max_nodes)
    start, goal, n = numbered.vertex(source), numbered.vertex(target), len(graph)
    stretch = np.inf if stretch == np.inf else checks.number("stretch", stretch, 1)
    if start == goal:
        return DecisionSet(numbered.empty_action(), numbered.arms)
    arcs, usable, directed = numbered.edges, numbered.passable([start, goal]), graph.is_directed()
    lengths = _lengths(numbered, usable, weight)
    before = distances(arcs[usable], lengths[usable], n, start, directed)
    after = distances(arcs[usable, ::-1], lengths[usable], n, goal, directed)
    if np.isinf(shortest := after[start]):
        return DecisionSet(None, numbered.arms, why_no_path(numbered, start, goal, None))

    # The hops to the target break ties in distance, as between the ends of an edge of length 0.
    ways = [arcs] if directed else [arcs, arcs[:, ::-1]]
    tight = np.vstack(
        [way[usable & (after[way[:, 0]] == lengths + after[way[:, 1]])] for way in ways]
    )
    level = np.round(after / (_ROUNDING * (shortest or 1)))
    steps = hops(tight[:, ::-1], n, goal)
    rank = np.unique(np.column_stack([level, steps]), axis=0, return_inverse=True)[1].ravel()
    if not directed:
        arcs = np.where((rank[arcs[:, 0]] < rank[arcs[:, 1]])[:, None], arcs[:, ::-1], arcs)
    tails, heads = arcs.T
    slight = lengths <= 2 * _ROUNDING * shortest
    usable &= (level[tails] > level[heads]) | (slight & (rank[tails] > rank[heads]))
    if stretch < np.inf:
        usable &= before[tails] + lengths + after[heads] <= stretch * shortest * (
            1 + 1e3 * _ROUNDING
        )
    zdd = acyclic_paths(arcs, usable, start, goal, None, numbered.budget("Lower stretch"))
    return DecisionSet(zdd, numbered.arms).marking(numbered.ends(start, goal))
