"""Edge sets with given degrees, size and shape, by frontier-based search."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Ints
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.constraints.components import depart, is_empty, join
from combwm.decision_sets.constraints.graph_constraint import BlockGraphConstraint, search
from combwm.decision_sets.constraints.on_graphs import NumberedGraph
from combwm.decision_sets.constraints.tallies import Counts, allowed_counts, merged_counts, tally
from combwm.errors import InputError
from combwm.networks.frontier import Edge, End, Frontier, zero_state
from combwm.numerics.jit import kernel
from combwm.zdd.constraint import REJECT


@kernel
def _take(states: Ints, size: int, u: int, v: int, acyclic: bool, verdicts: Ints) -> None:
    for row in range(len(states)):
        if (not join(states, row, size, u, v) and acyclic) or states[row, 2 * size + 1]:
            verdicts[row] = REJECT


@kernel
def _leave(states: Ints, size: int, leaving: int, connected: bool, verdicts: Ints) -> None:
    for row in range(len(states)):
        if depart(states, row, size, leaving) and connected:
            states[row, 2 * size + 1] = 1
            if not is_empty(states, row, size):
                verdicts[row] = REJECT


class _Subgraphs(BlockGraphConstraint):
    """A state is the components, the degrees, the size, and whether the one component is closed."""

    def __init__(
        self,
        degrees: dict[Hashable, list[int]],
        sizes: list[int] | None,
        connected: bool,
        acyclic: bool,
    ) -> None:
        self._degrees, self._sizes = degrees, sizes
        self._connected, self._acyclic = connected, acyclic
        self._merged: dict[tuple[int, int], Ints] = {}

    def first_state(self, frontier: Frontier) -> Ints | None:
        self._size, self._edges = frontier.size, len(frontier.edges)
        if not self._edges and self._sizes is not None and 0 not in self._sizes:
            return None
        counts = (
            count for allowed in (*self._degrees.values(), self._sizes or []) for count in allowed
        )
        return zero_state(2 * frontier.size + 2, max(frontier.size, max(counts, default=0)))

    def _tally(
        self, states: Ints, column: int, take: bool, allowed: list[int], left: int, verdicts: Ints
    ) -> None:
        if (key := (id(allowed), left)) not in self._merged:
            self._merged[key] = merged_counts(allowed, left)
        tally(states, column, take, self._merged[key], verdicts)

    def edge(self, states: Ints, edge: Edge, take: bool, verdicts: Ints) -> None:
        size, (u, v) = self._size, edge.ends
        if take and (self._connected or self._acyclic):
            _take(states, size, u.position, v.position, self._acyclic, verdicts)
        for end in edge.ends:
            if (allowed := self._degrees.get(end.node)) is not None:
                self._tally(states, size + end.position, take, allowed, end.edges_left, verdicts)
        if self._sizes is not None:
            self._tally(states, 2 * size, take, self._sizes, self._edges - 1 - edge.step, verdicts)

    def leave(self, states: Ints, end: End, verdicts: Ints) -> None:
        states[:, self._size + end.position] = 0
        if self._connected or self._acyclic:
            _leave(states, self._size, end.position, self._connected, verdicts)


def subgraphs(
    graph: nx.Graph,
    *,
    degrees: Mapping[Hashable, Counts] | Counts | None = None,
    size: Counts | None = None,
    connected: bool = False,
    acyclic: bool = False,
    order: str = "auto",
    effort: float | None = None,
    max_nodes: int | None = None,
) -> DecisionSet:
    """Build the set of all edge sets of a graph that meet the given conditions.

    Parameters
    ----------
    graph : networkx.Graph
        An undirected graph, which may have parallel edges.
    degrees : int, iterable of int or mapping, default=None
        The degree that every node must have, or a collection of allowed degrees. A mapping gives
        either of these for some nodes, and leaves the other nodes free. With None, any degree is
        allowed.
    size : int or iterable of int, default=None
        The number of edges, or a collection of allowed numbers, such as ``range(3, 9)``. With None,
        any number is allowed.
    connected : bool, default=False
        If True, the edges must form at most one component. Nodes without a chosen edge do not
        count, and the empty set is connected.
    acyclic : bool, default=False
        If True, the edges must form no cycle.
    order : {"auto", "given"}, default="auto"
        The order in which the ZDD decides the edges, which affects only its size. With "auto", the
        builder searches for a good order. With "given", it keeps that of ``graph.edges``.
    effort : float, default=None
        The relative amount of work spent on the search for an order, from 0 to 1000. With None, it
        grows from 0.01 to 1 with the expected size of the ZDD.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.

    Returns
    -------
    subgraphs : DecisionSet
        The edge sets, stored as a ZDD. The arms are ``graph.edges``.

    See Also
    --------
    combwm.vertex_sets : Choose nodes instead of edges.
    combwm.GraphConstraint : Write any other condition on the edges.

    Notes
    -----
    The config option is ``decision_set=subgraph``.

    Examples
    --------
    A tour of all the nodes is a connected subgraph in which every degree is 2:

    >>> import combwm
    >>> graph = combwm.networks.complete(5)
    >>> combwm.subgraphs(graph, degrees=2, connected=True).count
    12
    """
    numbered = NumberedGraph(graph, order, effort, max_nodes)
    numbered.require_undirected("Subgraphs")
    linked = numbered.edges[numbered.edges[:, 0] != numbered.edges[:, 1]]
    most, allowed = np.bincount(linked.ravel(), minlength=len(graph)).tolist(), {}
    if degrees is not None:
        same = list(degrees) if isinstance(degrees, Iterator) else degrees
        named = checks.fields(degrees) or {}
        by_node = named if any(name in graph for name in named) else degrees
        nodes, values = checks.labelled(by_node) or (numbered.names, [same] * len(graph))
        for node, given in zip(nodes, values, strict=True):
            vertex = numbered.vertex(node)
            counts = allowed[numbered.names[vertex]] = allowed_counts(
                "A degree", given, most[vertex]
            )
            if not counts:
                raise InputError(
                    f"No feasible action: the node {node!r} has {most[vertex]} link(s), so it "
                    f"cannot have the degree {given!r}. Allow another."
                )
    sizes = None if size is None else allowed_counts("size", size, len(linked))
    flags = checks.flag("connected", connected), checks.flag("acyclic", acyclic)
    zdd = search(numbered, _Subgraphs(allowed, sizes, *flags))
    return DecisionSet(zdd, numbered.arms, "no edge set meets all the conditions. Loosen one.")
