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
    """The graph without its loops, and if that is bipartite, which nodes are on its larger side."""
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
    """An assignment if the graph is bipartite, with the covered nodes on one side: the rows.

    `graph` and `is_larger` come from `_sides`. The result is None if a perfect matching is wanted
    and the sides differ in size.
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
    """The matchings of an undirected graph: sets of links of which no two share a node.

    Parameters
    ----------
    graph
        The network. Its links are the arms.
    perfect
        If true, every node must be matched.
    covering
        The nodes that must be matched, such as the workers when there are more tasks than workers.
        Without this or `perfect`, the empty matching is an action too.
    order, effort, max_nodes, method
        As in `st_paths`. The solver is compiled if the graph is bipartite and `covering` lies on
        one side of it. Otherwise it is networkx's, which is slower.

    Returns
    -------
    DecisionSet
        The matchings.

    Examples
    --------
    Give each of two workers one of three tasks:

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
