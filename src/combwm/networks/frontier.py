"""The frontier of an edge order: the vertices with both decided and undecided edges."""

from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from combwm.checks import Ints


def lifetimes(edges: Ints) -> tuple[Ints, Ints]:
    """Return each vertex's first and last row in the (m, 2) `edges`, or m and -1 if it has none."""
    n = int(edges.max(initial=-1)) + 1
    steps = np.arange(edges.size) // 2
    first, last = np.full(n, len(edges)), np.full(n, -1)
    np.minimum.at(first, edges.ravel(), steps)
    np.maximum.at(last, edges.ravel(), steps)
    return first, last


def widths(edges: Ints) -> Ints:
    """Return the size of the frontier after each edge."""
    first, last = lifetimes(edges)
    used, m = last >= 0, len(edges)
    return np.cumsum(np.bincount(first[used], minlength=m) - np.bincount(last[used], minlength=m))


class End(NamedTuple):
    """One end of the edge that is being decided.

    You never construct this named tuple. A :class:`~combwm.BlockGraphConstraint` finds it in
    ``edge.ends``, and receives it in its ``leave`` method.

    Parameters
    ----------
    node : hashable
        The vertex's own label in your graph.
    position : int
        The column of a state that belongs to the vertex while it is on the frontier.
    edges_left : int
        The number of the vertex's edges that come after this one. At 0, the vertex leaves the
        frontier.
    is_new : bool
        Whether the vertex enters the frontier with this edge.

    See Also
    --------
    combwm.networks.frontier.Edge : The edge that holds two ends.
    """

    node: Hashable
    position: int
    edges_left: int
    is_new: bool


class Edge(NamedTuple):
    """The edge that a block graph constraint is asked to take or skip.

    You never construct this named tuple. A :class:`~combwm.BlockGraphConstraint` receives it in its
    ``edge`` and ``settle`` methods.

    Parameters
    ----------
    step : int
        The number of edges that were decided before this one. The library chooses the order, so
        this is not the edge's position among the arms.
    ends : tuple of (End, End)
        The two ends. For a directed edge, the tail comes first.

    See Also
    --------
    combwm.networks.frontier.End : One end of an edge.
    combwm.networks.frontier.Frontier : All the edges, in order.
    """

    step: int
    ends: tuple[End, End]


class Frontier:
    """One order of a graph's edges, with a column of the state assigned to each vertex.

    A vertex is on the frontier from its first edge to its last. During that time it owns one
    position, which is a column of the state. Afterwards another vertex may reuse the position.

    You never construct this object. A :class:`~combwm.BlockGraphConstraint` receives it in its
    ``first_state`` method.

    Parameters
    ----------
    edges : ndarray of int, shape (n_edges, 2)
        The vertex numbers of each edge, in order.
    names : sequence
        The label of each vertex number.
    pinned : collection of int, default=()
        The vertices that own the first positions from the start.

    Attributes
    ----------
    size : int
        The number of positions.
    edges : list of Edge
        The edges in the order in which they are decided, without self-loops.

    See Also
    --------
    combwm.networks.frontier.Edge : One entry of ``edges``.
    """

    def __init__(
        self, edges: Ints, names: Sequence[Hashable], pinned: Collection[int] = ()
    ) -> None:
        self.first, self.last = lifetimes(edges)
        self.first[list(pinned)] = -1
        left = np.bincount(edges.ravel()).tolist()
        slots = {vertex: slot for slot, vertex in enumerate(pinned)}
        free: list[int] = []
        self.size = len(slots)
        self.edges: list[Edge] = []
        for step, pair in enumerate(edges.tolist()):
            ends = []
            for vertex in pair:
                left[vertex] -= 1
                if new := vertex not in slots:
                    slots[vertex] = free.pop() if free else self.size
                    self.size = max(self.size, slots[vertex] + 1)
                ends.append(End(names[vertex], slots[vertex], left[vertex], new))
            self.edges.append(Edge(step, (ends[0], ends[1])))
            free += [end.position for end in ends if not end.edges_left]
        self.slots = np.zeros(len(left), np.int64)
        self.slots[list(slots)] = list(slots.values())


def zero_state(length: int, largest: int) -> Ints:
    """Return a state of zeros, as bytes if values up to `largest` fit, and otherwise as int32."""
    return np.zeros(length, np.uint8 if largest < 256 else np.int32)
