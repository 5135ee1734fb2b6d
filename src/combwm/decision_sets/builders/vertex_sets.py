"""Independent, dominating and connected sets of vertices, by frontier-based search."""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Ints
from combwm.decision_sets.arms import Arms
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.constraints.components import depart, is_empty, join
from combwm.decision_sets.constraints.on_graphs import NumberedGraph
from combwm.decision_sets.constraints.tallies import Counts, allowed_counts, merged_counts, tally
from combwm.networks.frontier import zero_state
from combwm.networks.vertex_frontier import VertexFrontier, positions
from combwm.numerics.jit import kernel
from combwm.zdd.constraint import REJECT, BlockConstraint


@kernel
def _connect(
    states: Ints, size: int, taken: int, earlier: Ints, leaving: Ints, verdicts: Ints
) -> None:
    """Join the position `taken`, unless it is -1, to its taken neighbours, and let others leave.

    The first `size` columns are the components, and the next says that the only one is closed.
    """
    for row in range(len(states)):
        if taken >= 0:
            if states[row, size]:
                verdicts[row] = REJECT
            states[row, taken] = taken + 1
            for other in earlier:
                if states[row, other]:
                    join(states, row, size, taken, other)
        for other in leaving:
            if depart(states, row, size, other):
                states[row, size] = 1
                if not is_empty(states, row, size):
                    verdicts[row] = REJECT


@dataclass(frozen=True)
class _Wanted:
    sizes: list[int] | None
    independent: bool
    dominating: bool
    connected: bool


class _VertexSets(BlockConstraint):
    """A state is the components, whether they have closed, the size, and the covered vertices.

    A vertex is covered once it or a neighbour is taken. An independent set takes no covered
    vertex, and a dominating set leaves none uncovered.
    """

    def __init__(self, frontier: VertexFrontier, wanted: _Wanted) -> None:
        self._frontier, self._wanted = frontier, wanted
        self._components = frontier.size if wanted.connected else 0
        self._size_column = self._components + 1
        self._positions = np.array(frontier.positions, np.int64)
        ends = frontier.last if wanted.dominating else frontier.own
        self._covered = self._size_column + 1 + np.array(positions(frontier.first, ends), np.int64)
        steps = np.arange(len(frontier.steps))
        # After each step: how many vertices have left, and the most that a later one can cover.
        self._settled = np.searchsorted(np.sort(frontier.last), steps, side="right")
        reach = [1 + len(step.earlier) + len(step.later) for step in frontier.steps]
        self._reach = np.maximum.accumulate([0, *reach[::-1]])[-2::-1]

    def first_state(self) -> Ints | None:
        sizes = self._wanted.sizes
        if sizes == []:
            return None
        columns = int(self._covered.max(initial=self._size_column)) + 1
        return zero_state(columns, max(self._components, *(sizes or [0])))

    def _cover(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        step, wanted, covered = self._frontier.steps[arm], self._wanted, self._covered
        if take and wanted.independent:
            verdicts[states[:, covered[step.vertex]] == 1] = REJECT
        if take:
            states[:, covered[step.later]] = 1
        if not wanted.dominating:
            states[:, covered[step.vertex]] = 0
            return
        if take:
            states[:, covered[[step.vertex, *step.earlier]]] = 1
        for column in covered[step.leaving]:
            verdicts[states[:, column] == 0] = REJECT
            states[:, column] = 0

    def _count(self, states: Ints, arm: int, take: bool, sizes: list[int], verdicts: Ints) -> None:
        n, column = len(self._frontier.steps), self._size_column
        tally(states, column, take, merged_counts(sizes, n - 1 - arm), verdicts)
        if self._wanted.dominating:  # The picks that are left must cover the rest.
            uncovered = n - self._settled[arm] - states[:, column + 1 :].sum(axis=1, dtype=np.int64)
            picks = sizes[-1] - states[:, column].astype(np.int64)
            verdicts[uncovered > picks * self._reach[arm]] = REJECT

    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        step, wanted = self._frontier.steps[arm], self._wanted
        if wanted.independent or wanted.dominating:
            self._cover(states, arm, take, verdicts)
        if wanted.connected:
            taken = self._frontier.positions[step.vertex] if take else -1
            earlier, leaving = self._positions[step.earlier], self._positions[step.leaving]
            _connect(states, self._components, taken, earlier, leaving, verdicts)
        if wanted.sizes is not None:
            self._count(states, arm, take, wanted.sizes, verdicts)


def vertex_sets(
    graph: nx.Graph,
    size: Counts | None = None,
    independent: bool = False,
    dominating: bool = False,
    connected: bool = False,
    *,
    order: str = "auto",
    effort: float = 1.0,
    max_nodes: int | None = None,
) -> DecisionSet:
    """Build the set of all node sets of a graph that meet the given conditions.

    The arms are the nodes, which suits problems such as placing sensors or servers.

    Parameters
    ----------
    graph : networkx.Graph
        An undirected graph. Self-loops are ignored.
    size : int or iterable of int, default=None
        The number of nodes, or a collection of allowed numbers, such as ``range(3, 9)``. With None,
        any number is allowed.
    independent : bool, default=False
        If True, no two chosen nodes may be neighbours.
    dominating : bool, default=False
        If True, every node that is not chosen must have a chosen neighbour.
    connected : bool, default=False
        If True, the chosen nodes and the edges among them must form at most one component. The
        empty set is connected.
    order : {"auto", "given"}, default="auto"
        The order in which the ZDD decides the nodes, which affects only its size. With "auto", the
        builder searches for a good order. With "given", it keeps that of ``graph.nodes``.
    effort : float, default=1.0
        The relative amount of work spent on the search for an order, from 0 to 1000.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.

    Returns
    -------
    node_sets : DecisionSet
        The node sets, stored as a ZDD. The arms are ``graph.nodes``.

    See Also
    --------
    combwm.subgraphs : Choose edges instead of nodes.
    combwm.VertexConstraint : Write any other condition on the nodes.

    Notes
    -----
    The config option is ``decision_set=vertex_set``.

    Examples
    --------
    Place three sensors so that every node of a grid has one, or is next to one:

    >>> import combwm
    >>> sensors = combwm.vertex_sets(combwm.networks.grid(3, 3), size=3, dominating=True)
    >>> sensors.count
    10
    >>> {(1, 0), (1, 1), (1, 2)} in sensors
    True
    """
    numbered = NumberedGraph(graph, order, effort, max_nodes)
    numbered.require_undirected("Vertex sets")
    wanted = _Wanted(
        None if size is None else allowed_counts("size", size, len(graph)),
        checks.flag("independent", independent),
        checks.flag("dominating", dominating),
        checks.flag("connected", connected),
    )
    zdd = numbered.search_vertices(lambda frontier: _VertexSets(frontier, wanted))
    why_empty = "no vertex set meets all the conditions. Loosen one, or change the size."
    return DecisionSet(zdd, Arms(numbered.names, vertices=True), why_empty)
