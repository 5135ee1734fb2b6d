"""Matchings, by frontier-based search or by a solver."""

from __future__ import annotations

import reprlib
from collections.abc import Hashable, Iterable

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Bools, Ints
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.constraints.graph_constraint import BlockGraphConstraint, search
from combwm.decision_sets.constraints.on_graphs import SMALLER_PART, NumberedGraph
from combwm.decision_sets.solver_set import USE_A_SOLVER, SolverSet, by_solver
from combwm.networks.frontier import Edge, End, Frontier
from combwm.solvers.assignments import Assignments
from combwm.solvers.matchings import Matchings
from combwm.solvers.problem import NONE, Problem
from combwm.zdd.constraint import REJECT


class _Matchings(BlockGraphConstraint):
    """A state says which frontier vertices are matched."""

    def __init__(self, covered: set[Hashable]) -> None:
        self._covered = covered

    def first_state(self, frontier: Frontier) -> Ints:
        return np.zeros(frontier.size, bool)

    def edge(self, states: Ints, edge: Edge, take: bool, verdicts: Ints) -> None:
        if not take:
            return
        for end in edge.ends:
            verdicts[states[:, end.position]] = REJECT
            states[:, end.position] = True

    def leave(self, states: Ints, end: End, verdicts: Ints) -> None:
        if end.node in self._covered:
            verdicts[~states[:, end.position]] = REJECT
        states[:, end.position] = False


def _sides(edges: Ints, nodes: int) -> tuple[nx.Graph, Bools | None]:
    """Return the graph without its loops, and a mask of its larger side if it is bipartite."""
    graph = nx.empty_graph(nodes)
    graph.add_edges_from(edges[edges[:, 0] != edges[:, 1]].tolist())
    try:
        colours = nx.bipartite.color(graph)
    except nx.NetworkXError:
        return graph, None
    side = np.array([colours[node] for node in range(nodes)], bool)
    return graph, ~side if 2 * side.sum() < nodes else side


def _problem(
    edges: Ints, covered: Bools, graph: nx.Graph, is_larger: Bools | None
) -> Problem | None:
    """Return the solver's problem, or None if sides of unequal size rule out a perfect matching.

    The problem is an assignment if the graph is bipartite and the covered nodes lie on one side,
    which then forms the rows. `graph` and `is_larger` come from `_sides`.
    """
    nodes, perfect = len(covered), bool(covered.all())
    if is_larger is None:
        return Matchings(edges, nodes, perfect, None if perfect else covered)
    is_column = is_larger.copy()  # The solver's time grows with the rows.
    if perfect and 2 * is_column.sum() != nodes:
        return None
    if covered.any() and not perfect:
        for part in map(list, nx.connected_components(graph)):
            if (is_column[part] & covered[part]).any():
                is_column[part] = ~is_column[part]
        if (is_column & covered).any():
            return Matchings(edges, nodes, perfect, covered)
    numbers = np.where(is_column, np.cumsum(is_column), np.cumsum(~is_column)) - 1
    links = numbers[np.where(is_column[edges[:, :1]], edges[:, ::-1], edges)]
    links[edges[:, 0] == edges[:, 1]] = NONE
    rows = covered[~is_column]
    if rows.all():
        return Assignments(links, len(rows), nodes - len(rows), every_row=True)
    return Assignments(links, len(rows), nodes - len(rows), every_row=False, covered=rows)


def _why_none_is_perfect(numbered: NumberedGraph, is_larger: Bools | None) -> str:
    example = "a list of them"
    if is_larger is not None and 0 < 2 * (~is_larger).sum() < len(is_larger):
        smaller = [numbered.names[node] for node in np.flatnonzero(~is_larger)]
        example = reprlib.repr(smaller)
    return (
        "the graph has no perfect matching. If only some nodes must be matched, such as workers "
        f"who are fewer than their tasks, replace perfect=True by covering={example}."
    )


def matchings(
    graph: nx.Graph,
    *,
    perfect: bool = False,
    covering: Iterable[Hashable] | None = None,
    order: str = "auto",
    effort: float = 1.0,
    max_nodes: int | None = None,
    method: str = "zdd",
) -> DecisionSet:
    """Build the set of matchings of a graph, in which no two edges share a node.

    Unless you pass `perfect` or `covering`, the empty matching is an action too.

    Parameters
    ----------
    graph : networkx.Graph
        An undirected graph, which may have parallel edges.
    perfect : bool, default=False
        If True, every node must be matched.
    covering : iterable, default=None
        The nodes that must be matched, such as the workers when there are more tasks than workers.
        With None, only `perfect` can require a node to be matched.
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
        graph of any size, but supports only the learners that need nothing but the cheapest action.
        It does not accept `order`, `effort` or `max_nodes`.

    Returns
    -------
    matchings : DecisionSet
        The matchings. The arms are ``graph.edges``.

    See Also
    --------
    combwm.networks.complete_bipartite : The graph of an assignment problem.
    combwm.rankings : Assign items to the positions of a list.

    Notes
    -----
    The solver is compiled if the graph is bipartite, and either `perfect` is True or `covering`
    lies on one side. Otherwise networkx solves the problem, which is slower. The config option is
    ``decision_set=matching``.

    Examples
    --------
    Give each of two workers one of three tasks:

    >>> import combwm
    >>> jobs = combwm.networks.complete_bipartite(2, 3)
    >>> combwm.matchings(jobs, covering=[0, 1]).count
    6
    """
    numbered = NumberedGraph(graph, order, effort, max_nodes)
    numbered.require_undirected("Matchings")
    covered = np.full(len(graph), checks.flag("perfect", perfect))
    if covering is not None:
        covered[[numbered.vertex(name) for name in checks.collection("covering", covering)]] = True
    why_empty = "no matching covers all the nodes in `covering`. List fewer, or add links."
    loopless, is_larger = _sides(numbered.edges, len(graph))
    if perfect:
        why_empty = _why_none_is_perfect(numbered, is_larger)
    if by_solver(method, order=order, effort=effort, max_nodes=max_nodes):
        if (problem := _problem(numbered.edges, covered, loopless, is_larger)) is None:
            return DecisionSet(None, numbered.arms, why_empty)
        return SolverSet(problem, numbered.arms, why_empty)
    nodes = np.flatnonzero(covered).tolist()
    if any(nx.is_isolate(loopless, node) for node in nodes) or (covered.all() and len(graph) % 2):
        return DecisionSet(None, numbered.arms, why_empty)
    constraint = _Matchings({numbered.names[node] for node in nodes})
    zdd = search(numbered, constraint, tighter=f"use {USE_A_SOLVER}, {SMALLER_PART}")
    return DecisionSet(zdd, numbered.arms, why_empty)
