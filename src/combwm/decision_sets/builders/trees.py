"""Steiner trees and spanning trees, by frontier-based search."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Ints
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.constraints.components import depart, is_empty, join
from combwm.decision_sets.constraints.graph_constraint import BlockGraphConstraint, search
from combwm.decision_sets.constraints.on_graphs import SMALLER_PART, NumberedGraph
from combwm.decision_sets.solver_set import USE_A_SOLVER, SolverSet, by_solver
from combwm.errors import InputError
from combwm.networks.frontier import Edge, End, Frontier
from combwm.numerics.jit import kernel
from combwm.solvers.trees import Trees
from combwm.zdd.constraint import ACCEPT, OPEN, REJECT

# A state holds the frontier's components. A terminal enters as a component of its own.


@kernel
def _take(states: Ints, size: int, u: int, v: int, verdicts: Ints) -> None:
    for row in range(len(states)):
        if not join(states, row, size, u, v):
            verdicts[row] = REJECT


@kernel
def _leave(states: Ints, size: int, leaving: int, all_entered: bool, verdicts: Ints) -> None:
    for row in range(len(states)):
        if depart(states, row, size, leaving) and verdicts[row] == OPEN:  # It must be the tree.
            verdicts[row] = ACCEPT if all_entered and is_empty(states, row, size) else REJECT


class _Trees(BlockGraphConstraint):
    def __init__(self, terminals: set[Hashable]) -> None:
        self._terminals = terminals

    def first_state(self, frontier: Frontier) -> Ints | None:
        entries = (e.step for e in frontier.edges for end in e.ends if self._enters(end))
        self._size, self._last_entry = frontier.size, max(entries)
        return super().first_state(frontier)

    def _enters(self, end: End) -> bool:
        return end.is_new and end.node in self._terminals

    def edge(self, states: Ints, edge: Edge, take: bool, verdicts: Ints) -> None:
        self._all_entered = edge.step >= self._last_entry
        for end in filter(self._enters, edge.ends):
            states[:, end.position] = end.position + 1
        if take:
            _take(states, self._size, edge.ends[0].position, edge.ends[1].position, verdicts)

    def leave(self, states: Ints, end: End, verdicts: Ints) -> None:
        _leave(states, self._size, end.position, self._all_entered, verdicts)


def _trees(
    numbered: NumberedGraph, terminals: list[int], remedy: str, tighter: str = SMALLER_PART
) -> DecisionSet:
    if not terminals:
        raise InputError("A tree needs at least one node to contain. Give one or more.")
    names = numbered.names
    links = numbered.graph.to_undirected(as_view=True)
    component = nx.node_connected_component(links, names[terminals[0]])
    for terminal in terminals:
        if names[terminal] not in component:
            why = f"{names[terminals[0]]!r} and {names[terminal]!r} are not connected. {remedy}"
            return DecisionSet(None, numbered.arms, why)
    if len(component) == 1:
        return DecisionSet(numbered.empty_action(), numbered.arms)
    usable = np.isin(numbered.edges[:, 0], [numbered.numbers[node] for node in component])
    zdd = search(
        numbered, _Trees({names[n] for n in terminals}), usable, terminals, tighter=tighter
    )
    marked = {"terminal": [names[n] for n in terminals]} if len(terminals) < len(names) else {}
    return DecisionSet(zdd, numbered.arms).marking(marked)


def steiner_trees(
    graph: nx.Graph,
    terminals: Iterable[Hashable],
    *,
    order: str = "auto",
    effort: float = 1.0,
    max_nodes: int | None = None,
) -> DecisionSet:
    """Build the set of all trees in a graph that contain the given terminals.

    A tree may also have leaves that are not terminals, as in the COMBWM paper. A single terminal is
    a tree by itself, so the empty action is in the set if there is only one.

    Parameters
    ----------
    graph : networkx.Graph
        An undirected graph, which may have parallel edges.
    terminals : iterable
        The nodes that every tree must contain. There must be at least one.
    order : {"auto", "given"}, default="auto"
        The order in which the ZDD decides the edges, which affects only its size. With "auto", the
        builder searches for a good order. With "given", it keeps that of ``graph.edges``.
    effort : float, default=1.0
        The relative amount of work spent on the search for an order, from 0 to 1000.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.

    Returns
    -------
    trees : DecisionSet
        The trees, stored as a ZDD. The arms are ``graph.edges``.

    See Also
    --------
    combwm.spanning_trees : The trees that contain every node.

    Notes
    -----
    The config option is ``decision_set=steiner_tree``.

    Examples
    --------
    Connecting the four corners of a 3 by 3 grid takes at least six edges:

    >>> import combwm
    >>> corners = [(0, 0), (0, 2), (2, 0), (2, 2)]
    >>> trees = combwm.steiner_trees(combwm.networks.grid(3, 3), corners)
    >>> trees.count
    266
    >>> print(trees.argmin([1] * trees.n_arms).sum())
    6
    """
    numbered = NumberedGraph(graph, order, effort, max_nodes)
    numbered.require_undirected("Steiner trees")
    vertices = {numbered.vertex(name) for name in checks.collection("terminals", terminals)}
    return _trees(numbered, sorted(vertices), "Choose terminals in one component.")


def spanning_trees(
    graph: nx.Graph,
    *,
    order: str = "auto",
    effort: float = 1.0,
    max_nodes: int | None = None,
    method: str = "zdd",
) -> DecisionSet:
    """Build the set of all spanning trees of a graph.

    Parameters
    ----------
    graph : networkx.Graph
        A connected undirected graph, which may have parallel edges.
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
    trees : DecisionSet
        The spanning trees. The arms are ``graph.edges``.

    See Also
    --------
    combwm.steiner_trees : The trees that contain some of the nodes.

    Notes
    -----
    The config option is ``decision_set=spanning_tree``.

    Examples
    --------
    >>> import combwm
    >>> combwm.spanning_trees(combwm.networks.complete(5)).count
    125
    >>> large = combwm.spanning_trees(combwm.networks.complete(50), method="solver")
    >>> large.n_arms, large.max_size
    (1225, 49)
    """
    numbered = NumberedGraph(graph, order, effort, max_nodes)
    numbered.require_undirected("Spanning trees")
    remedy = "Pass one component of the graph."
    if by_solver(method, order=order, effort=effort, max_nodes=max_nodes):
        why_empty = f"some nodes are not connected. {remedy}"
        return SolverSet(Trees(numbered.edges, len(graph)), numbered.arms, why_empty)
    return _trees(numbered, list(range(len(graph))), remedy, f"use {USE_A_SOLVER}, {SMALLER_PART}")
