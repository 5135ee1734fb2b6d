"""The measure `switches`, which counts the rounds in which the action changed."""

import numpy as np

from combwm.algorithms.base import Learner
from combwm.checks import Bools, Floats, Ints
from combwm.environments.base import Environment
from combwm.measures.base import Measure
from combwm.numerics.jit import kernel


@kernel
def _count(actions: Bools, previous: Bools, counts: Floats, rows: Ints) -> Floats:
    """Add a block's switches to each player's count, and return the counts after the `rows`.

    `previous` holds each player's action before the block, and receives its last one.
    """
    noted = np.empty((len(rows), len(counts)))
    for player in range(len(counts)):
        before, count, number = previous[player], counts[player], 0
        for row in range(actions.shape[1]):
            changed = False
            for arm in range(len(before)):
                changed |= before[arm] != actions[player, row, arm]
                before[arm] = actions[player, row, arm]
            if changed:
                count += 1
            if number < len(rows) and rows[number] == row:
                noted[number, player] = count
                number += 1
        counts[player] = count
    return noted


class Switches(Measure):
    """The number of rounds so far in which a player's action differed from its previous one."""

    label = "Switches"

    def __init__(self, players: int) -> None:
        self._counts = np.zeros(players)
        self._previous: Bools | None = None

    def _counted(self, actions: Bools, rows: Ints) -> Floats:
        if self._previous is None:
            self._previous = actions[:, 0].copy()
        packed = np.ascontiguousarray(actions)
        return _count(packed, self._previous, self._counts, rows)

    def add(self, actions: Bools, costs: Floats) -> None:
        self._counted(actions.swapaxes(0, 1), np.zeros(0, np.int64))

    def value(self, learners: list[Learner], environment: Environment) -> Floats:
        return self._counts

    def running(self, actions: Bools, rows: Ints) -> Floats | None:
        if type(self) is not Switches:  # A subclass may count in another way.
            return None
        return self._counted(actions, rows)
