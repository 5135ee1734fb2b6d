"""The cheapest route by Dijkstra's algorithm, which is exact for non-negative losses.

With bandit feedback a learner cannot tell how a route's cost is shared among its links, so some of
its estimates are negative although no loss is. Clipping them at 0 would make good routes look
expensive for ever. So with negative losses the search continues past the target, and corrects a
node's distance wherever the route stays simple. That finds a cheap route, but not always the
cheapest. If the corrections take too long, the losses are clipped at 0 after all.
"""

import math

import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats, Ints
from combwm.errors import InputError, UnsupportedError
from combwm.numerics.jit import lean_kernel, u32
from combwm.solvers.heap import clear, offer, pop
from combwm.solvers.problem import NONE, ROUTES, Problem, Program, Room, arcs_of, checked_links

#: Corrections may take _STEPS steps, plus _STEPS_AN_ARC for each arc.
_STEPS, _STEPS_AN_ARC = 20_000, 4
_LEFT = 1


@lean_kernel
def _search(program: Program, room: Room, losses: Floats, correcting: bool) -> bool:
    """Find each node's predecessor from the source. Return False if corrections took too long.

    Each arc from u to v is relaxed as distance[v] = min(distance[v], distance[u] + loss). Unless
    `correcting` is set, negative losses count as 0. The distances are the keys of `room.heap`.
    """
    (starts, heads, arms), heap, marks = program.arcs, room.heap, room.owners
    source, target, least = program.source, program.target, -math.inf if correcting else 0.0
    steps = _STEPS + _STEPS_AN_ARC * len(heads)
    clear(heap)
    for node in range(program.width):
        marks[node] = NONE
    size = offer(heap, 0, source, 0.0)
    while size and (correcting or heap.items[0] != target):
        node = heap.items[0]
        size, distance = pop(heap, size), heap.keys[node]
        if node == target or (node != source and not program.passable[node]):
            continue
        marks[node] = _LEFT
        for arc in range(u32(starts[node]), u32(starts[node + 1])):
            head, further = heads[arc], distance + max(losses[u32(arms[arc])], least)
            if not further < heap.keys[u32(head)]:
                continue
            if marks[u32(head)] == _LEFT:  # It may be on the route to this node.
                behind = node
                while behind != head and behind != source:
                    behind, steps = room.before[u32(behind)], steps - 1
                if steps < 0:
                    return False
                if behind == head:
                    continue
            room.via[u32(head)], room.before[u32(head)] = arc, node
            size = offer(heap, size, head, further)
    return True


@lean_kernel
def cheapest_route(program: Program, room: Room, losses: Floats, action: Bools) -> bool:
    """Set the arms of the cheapest route. Return False if there is none.

    `room.via` and `room.before` then lead back from the target.
    """
    arms, negative = program.arcs.arms, False
    for arm in range(len(action)):
        negative |= losses[arm] < 0
    if not _search(program, room, losses, negative):
        _search(program, room, losses, False)
    if room.heap.keys[program.target] == math.inf:
        return False
    node = program.target
    while node != program.source:
        action[arms[room.via[node]]] = True
        node = room.before[node]
    return True


class Routes(Problem):
    """The simple paths between two nodes that cross only `passable` ones."""

    kind, title, any_sign = "routes", "routes", False
    fields = ("links", "directed", "passable", "source", "target")

    def __init__(
        self, links: Ints, directed: bool, passable: Bools, source: int, target: int
    ) -> None:
        super().__init__(len(links))
        self.passable, self.directed = np.array(passable, bool).ravel(), bool(directed)
        nodes = len(self.passable)
        self.links = checked_links(links, nodes, nodes)
        self.source, self.target = (checks.integer("An end", end) for end in (source, target))
        if max(self.source, self.target) >= nodes:
            raise InputError("the ends do not match the nodes")

    def _program(self) -> Program:
        if self.required.any():
            raise UnsupportedError(
                "A solver cannot honour `required` on routes, since the cheapest route over given "
                'links is NP-hard. Leave it out, or use method="zdd".'
            )
        arms, nodes = np.flatnonzero(self.free), len(self.passable)
        arcs = arcs_of(self.links[arms], arms, nodes, both_ways=not self.directed)
        ends = {"source": self.source, "target": self.target}
        return Program(ROUTES, arcs, nodes, passable=self.passable.copy(), **ends)

    def ceilings(self, losses: Floats) -> Floats:
        """Bound a route's cost by the sum, over the nodes, of the largest loss that leaves each.

        A route leaves each node at most once. Finding the most expensive route itself is NP-hard.
        """
        assert self.program is not None
        starts, heads, arms = self.program.arcs
        tails = np.repeat(np.arange(len(self.passable)), np.diff(starts))
        leaves = (self.passable[tails] | (tails == self.source)) & (tails != self.target)
        enters = (self.passable[heads] | (heads == self.target)) & (heads != self.source)
        kept = leaves & enters & (tails != heads)
        if self.source == self.target or not kept.any():
            return np.zeros(len(losses))
        firsts = np.unique(tails[kept], return_index=True)[1]
        return np.asarray(np.maximum.reduceat(losses[:, arms[kept]], firsts, axis=1).sum(axis=1))
