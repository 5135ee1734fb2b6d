"""Pieces of a path or a cycle on the frontier (Knuth's Simpath)."""

from combwm.checks import Ints
from combwm.decision_sets.constraints.graph_constraint import BlockGraphConstraint
from combwm.networks.frontier import Edge, End, Frontier, zero_state
from combwm.numerics.jit import kernel
from combwm.zdd.constraint import ACCEPT, REJECT

# A frontier vertex is FREE (no chosen edge), FULL (it takes no more), or the end of a fragment.
# An end's code is TIED if the fragment reaches the source or the target, and MATE + 2 p if its
# other end is at position p. In a directed graph, one is added if the end waits for an arc in.
FREE, FULL, TIED, MATE = 0, 1, 2, 4


@kernel
def _take(
    states: Ints, u: int, v: int, inward: int, size: int, cycle: bool, verdicts: Ints
) -> None:
    for row in range(len(states)):
        at_u, at_v = states[row, u], states[row, v]
        closes = at_u == MATE + 2 * v
        if (
            (at_u != FREE and at_u & 1)
            or (at_v != FREE and (at_v == FULL or at_v & 1 != inward))
            or (closes and not cycle)
        ):
            verdicts[row] = REJECT
            continue
        # The ends of the joined fragment, as codes that point at them.
        back = MATE + 2 * u if at_u == FREE else at_u
        front = MATE + 2 * v if at_v == FREE else at_v - inward
        if closes:
            back = front = TIED
        states[row, u] = states[row, v] = FULL
        if back != TIED:
            states[row, (back - MATE) >> 1] = front + inward
        if front != TIED:
            states[row, (front - MATE) >> 1] = back
        if back == TIED and front == TIED:
            verdicts[row] = ACCEPT
            for position in range(size):
                if states[row, position] > FULL:
                    verdicts[row] = REJECT


@kernel
def _leave(states: Ints, position: int, verdicts: Ints) -> None:
    for row in range(len(states)):
        if states[row, position] > FULL:
            verdicts[row] = REJECT
        states[row, position] = FREE


@kernel
def _seal(states: Ints, position: int) -> None:
    """Mark a free vertex as full, because a path cannot pass through it with one edge left."""
    for row in range(len(states)):
        states[row, position] = max(states[row, position], FULL)


class Fragments(BlockGraphConstraint):
    """A constraint that accepts once its fragments form a cycle, or a path between TIED ends."""

    def __init__(self, directed: bool, *, cycle: bool) -> None:
        self.inward, self._cycle = int(directed), cycle

    def first_state(self, frontier: Frontier) -> Ints | None:
        self.frontier = frontier
        return zero_state(frontier.size, MATE + 2 * frontier.size) if frontier.edges else None

    def edge(self, states: Ints, edge: Edge, take: bool, verdicts: Ints) -> None:
        if take:
            u, v = (end.position for end in edge.ends)
            _take(states, u, v, self.inward, self.frontier.size, self._cycle, verdicts)

    def leave(self, states: Ints, end: End, verdicts: Ints) -> None:
        _leave(states, end.position, verdicts)

    def settle(self, states: Ints, edge: Edge, take: bool, verdicts: Ints) -> None:
        for end in edge.ends:
            if end.edges_left == 1:
                _seal(states, end.position)
        if edge.step == len(self.frontier.edges) - 1:
            verdicts[verdicts == self.OPEN] = REJECT
