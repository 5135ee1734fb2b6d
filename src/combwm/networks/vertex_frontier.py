"""The frontier of a vertex order: the decided vertices that have an undecided neighbour."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from combwm.checks import Ints


def neighbour_lists(edges: Ints, n: int) -> list[list[int]]:
    """Return each vertex's distinct neighbours, from `edges` of shape (m, 2), ignoring loops."""
    neighbours: list[set[int]] = [set() for _ in range(n)]
    for u, v in edges.tolist():
        if u != v:
            neighbours[u].add(v)
            neighbours[v].add(u)
    return [sorted(others) for others in neighbours]


def positions(enters: Sequence[int], leaves: Sequence[int]) -> list[int]:
    """Assign each vertex a column of the state, which it holds from entering until it leaves."""
    found, free, size = [0] * len(enters), [], 0
    events = [(step, False, vertex) for vertex, step in enumerate(enters)]
    events += [(step, True, vertex) for vertex, step in enumerate(leaves)]
    for _, leaving, vertex in sorted(events):
        if leaving:
            free.append(found[vertex])
        elif free:
            found[vertex] = free.pop()
        else:
            found[vertex], size = size, size + 1
    return found


class VertexStep(NamedTuple):
    """A vertex that is being decided."""

    vertex: int
    earlier: list[int]  #: its neighbours that are decided, all of them on the frontier
    later: list[int]  #: its other neighbours
    leaving: list[int]  #: the vertices that leave the frontier now, which may include this one


class VertexFrontier:
    """The steps of an order, and a position in the state for each vertex while it is needed."""

    def __init__(self, neighbours: list[list[int]], order: Ints) -> None:
        #: The step of each vertex. `first` and `last` range over it and its neighbours' steps.
        self.own: list[int] = np.argsort(order).tolist()
        around = [[self.own[u] for u in (v, *others)] for v, others in enumerate(neighbours)]
        self.first, self.last = list(map(min, around)), list(map(max, around))
        self.positions = positions(self.own, self.last)
        #: The number of positions.
        self.size = max(self.positions, default=0) + 1
        self.steps = []
        for step, vertex in enumerate(order.tolist()):
            earlier = [other for other in neighbours[vertex] if self.own[other] < step]
            later = [other for other in neighbours[vertex] if self.own[other] > step]
            leaving = [other for other in (*earlier, vertex) if self.last[other] == step]
            self.steps.append(VertexStep(vertex, earlier, later, leaving))
