"""Simple paths between two nodes, by frontier-based search (Knuth's Simpath) or by a solver."""

from __future__ import annotations

from collections.abc import Hashable

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Bools, Ints
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.builders.acyclic import acyclic_paths
from combwm.decision_sets.constraints.fragments import FULL, MATE, TIED, Fragments
from combwm.decision_sets.constraints.graph_constraint import search
from combwm.decision_sets.constraints.on_graphs import NumberedGraph
from combwm.decision_sets.solver_set import USE_A_SOLVER, SolverSet, by_solver
from combwm.errors import InputError
from combwm.networks.distances import hops, is_acyclic
from combwm.networks.frontier import Edge, Frontier, zero_state
from combwm.numerics.jit import kernel
from combwm.solvers.routes import Routes
from combwm.zdd.constraint import OPEN, REJECT


@kernel
def _spend_hop(states: Ints, hop: int, positions: Ints, distances: Ints, verdicts: Ints) -> None:
    """Count a hop, and reject a state whose open ends cannot be paired with the hops left.

    Joining two ends takes at least the difference of their distances to the target, and pairing
    neighbours in order of distance (the order of `positions`) makes that sum least.
    """
    counter = states.shape[1] - 1
    for row in range(len(states)):
        if verdicts[row] != OPEN:
            continue
        states[row, counter] -= hop
        needed, waiting = 0, -1
        for index in range(len(positions)):
            if states[row, positions[index]] > FULL:
                if waiting < 0:
                    waiting = distances[index]
                else:
                    needed += max(distances[index] - waiting, 1)
                    waiting = -1
        if needed > states[row, counter]:
            verdicts[row] = REJECT


class _Paths(Fragments):
    """The source and the target are pinned to the first two positions."""

    def __init__(self, directed: bool, max_hops: int | None, distances: Ints) -> None:
        super().__init__(directed, cycle=False)
        self._max_hops, self._distances = max_hops, distances

    def first_state(self, frontier: Frontier) -> Ints:
        self.frontier, size, most = frontier, frontier.size, self._max_hops
        # The hops left go in the last column of a row that needs no padding.
        length = size if most is None else (size // 8 + 1) * 8
        state = zero_state(length, max(MATE + 2 * size, most or 0))
        state[-1] = most or 0
        state[:2] = TIED, TIED + self.inward
        return state

    def settle(self, states: Ints, edge: Edge, take: bool, verdicts: Ints) -> None:
        super().settle(states, edge, take, verdicts)
        if self._max_hops is not None:
            frontier = self.frontier
            present = np.flatnonzero((frontier.first <= edge.step) & (edge.step < frontier.last))
            present = present[np.argsort(self._distances[present], kind="stable")]
            _spend_hop(
                states, int(take), frontier.slots[present], self._distances[present], verdicts
            )


def _on_some_path(links: Ints, edges: Ints, source: int, target: int) -> Bools:
    """Mark the edges that share a biconnected component with an added source-target edge."""
    closed = nx.Graph(links.tolist())
    closed.add_edge(source, target)
    block = next(part for part in nx.biconnected_components(closed) if {source, target} <= part)
    return np.asarray(np.isin(edges, list(block)).all(axis=1))


def why_no_path(numbered: NumberedGraph, start: int, goal: int, max_hops: int | None) -> str:
    """Return a message that explains why there is no path, and what to do about it."""
    source, target, names = numbered.names[start], numbered.names[goal], numbered.names
    graph = nx.empty_graph(
        [source, target], nx.DiGraph if numbered.graph.is_directed() else nx.Graph
    )
    graph.add_edges_from(
        (names[u], names[v]) for u, v in numbered.edges[numbered.passable([start, goal])]
    )
    none = f"there is no path from {source!r} to {target!r}"
    if nx.has_path(graph, source, target):
        shortest = nx.shortest_path_length(graph, source, target)
        return f"{none} within max_hops={max_hops}. Raise it to at least {shortest}."
    if nx.has_path(graph.to_undirected(as_view=True), source, target):
        return (
            f"{none} along the arcs, but one exists when direction is ignored. If the links are "
            "two-way, read the file with directed=False (network.directed=false)."
        )
    return f"{none}. Choose two nodes that are connected."


def _by_solver(numbered: NumberedGraph, start: int, goal: int) -> DecisionSet:
    problem = Routes(numbered.edges, numbered.graph.is_directed(), numbered.through(), start, goal)
    try:
        return SolverSet(problem, numbered.arms, "no path").marking(numbered.ends(start, goal))
    except InputError:
        pass
    return DecisionSet(None, numbered.arms, why_no_path(numbered, start, goal, None))


def st_paths(
    graph: nx.Graph,
    source: Hashable,
    target: Hashable,
    *,
    max_hops: int | None = None,
    order: str = "auto",
    effort: float = 1.0,
    max_nodes: int | None = None,
    method: str = "zdd",
) -> DecisionSet:
    """Build the set of all simple paths between two nodes of a graph.

    The size of the ZDD grows exponentially with the width of the network. For a wide network, use
    ``method="solver"``, `max_hops` or `efficient_routes`.

    Parameters
    ----------
    graph : networkx.Graph
        The network, which may be directed and may have parallel edges. No path passes through a
        node whose attribute ``through`` is False.
    source, target : hashable
        The nodes at which every path starts and ends. If they are the same node, the only action is
        the empty one.
    max_hops : int, default=None
        The most edges that a path may have. With None, there is no limit.
    order : {"auto", "given"}, default="auto"
        The order in which the ZDD decides the edges, which affects only its size. With "auto", the
        builder searches for a good order. With "given", it keeps that of ``graph.edges``.
    effort : float, default=1.0
        The relative amount of work spent on the search for an order, from 0 to 1000.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.
    method : {"zdd", "solver"}, default="zdd"
        A ZDD works with most learners, and gives exact counts and marginals. A solver handles a
        network of any size, but supports only the learners that need nothing but the cheapest
        action. It needs losses of 0 or more, and does not accept `max_hops`, `order`, `effort` or
        `max_nodes`.

    Returns
    -------
    routes : DecisionSet
        The paths. The arms are ``graph.edges``, with keys in a multigraph.

    See Also
    --------
    combwm.efficient_routes : A subset of the paths, whose ZDD is small on any network.
    combwm.read_network : Read a network from a file.

    Notes
    -----
    If the edges that a path can use form no cycle, the ZDD needs at most one node for each edge, or
    with `max_hops`, one for each edge and number of hops left. :doc:`/how-to/large_sets` compares
    the options for large networks. The config option is ``decision_set=st_path``, which is the
    default.

    Examples
    --------
    >>> import networkx as nx
    >>> import combwm
    >>> graph = combwm.networks.mci()
    >>> routes = combwm.st_paths(graph, "Los Angeles", "New York")
    >>> routes.count, routes.n_arms
    (1444, 33)
    >>> shortest = routes.argmin(nx.get_edge_attributes(graph, "length"))
    >>> [head for tail, head in routes.decode(shortest, start="Los Angeles")]
    ['Rialto', 'Dallas', 'Willow Springs', 'West Orange', 'New York']
    """
    numbered = NumberedGraph(graph, order, effort, max_nodes)
    start, goal = numbered.vertex(source), numbered.vertex(target)
    if by_solver(method, max_hops=max_hops, order=order, effort=effort, max_nodes=max_nodes):
        return _by_solver(numbered, start, goal)
    limit = len(graph) - 1
    if max_hops is not None:
        limit = min(limit, checks.integer("max_hops", max_hops))
    if start == goal:
        return DecisionSet(numbered.empty_action(), numbered.arms)
    edges, directed, n = numbered.edges, graph.is_directed(), len(graph)
    usable = numbered.passable([start, goal])
    links = edges[usable]
    before, after = hops(links, n, start, directed), hops(links[:, ::-1], n, goal, directed)
    if before[goal] > limit:
        return DecisionSet(None, numbered.arms, why_no_path(numbered, start, goal, max_hops))

    shortest_via = before[edges] + 1 + after[edges[:, ::-1]]
    usable &= (shortest_via[:, 0] if directed else shortest_via.min(axis=1)) <= limit
    most = limit if limit < n - 1 else None
    if directed:
        usable &= (edges[:, 0] != goal) & (edges[:, 1] != start)
    if directed and numbered.automatic and is_acyclic(edges[usable], n):
        budget = numbered.budget("Lower max_hops or leave it out")
        zdd = acyclic_paths(edges, usable, start, goal, most, budget)
    else:
        tighter = "use efficient_routes, set or lower max_hops, use a part of the network"
        if max_hops is None:
            tighter = f"use {USE_A_SOLVER}, {tighter}"
        zdd = search(
            numbered,
            _Paths(directed, most, hops(links, n, goal, False)),
            usable & _on_some_path(links, edges, start, goal),
            [start, goal],
            pinned=[start, goal],
            tighter=tighter,
            layered=most is not None,  # The bound on the hops left is tightest layer by layer.
        )
    return DecisionSet(zdd, numbered.arms).marking(numbered.ends(start, goal))
