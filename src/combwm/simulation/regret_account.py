"""What one player has paid and faced, and its two kinds of regret."""

from collections import Counter
from typing import Any

import numpy as np

from combwm.checks import Bools, Floats
from combwm.decision_sets.base import DecisionSet
from combwm.numerics.jit import kernel
from combwm.zdd.costs import cheapest, least_by_row
from combwm.zdd.diagram import ZDD

#: A player's distinct actions are counted exactly up to this many; then the rare ones are dropped.
_COUNTED_ACTIONS = 4096
_SUM, _LEAST, _MOST = range(3)
PAID, REGRET, DYNAMIC = range(3)


@kernel
def _add_rows(
    zdd: ZDD,
    block: tuple[Floats, Floats, Bools, Floats],
    marked: Bools,
    totals: Floats,
    arms: Floats,
    tables: tuple[Floats, Floats],
) -> Floats:
    """Add rounds to the totals, and return the totals after each marked round."""
    (losses, means, actions, costs), (table, lanes) = block, tables
    sums, least, most, best = (
        arms[_SUM],
        arms[_LEAST],
        arms[_MOST],
        np.empty(arms.shape[1], np.bool_),
    )
    optima, noted, count = least_by_row(zdd, means, 1.0, lanes), np.empty((len(costs), 3)), 0
    for row in range(len(costs)):
        for arm in range(len(sums)):
            loss = losses[row, arm]
            sums[arm] += loss
            least[arm] = loss if loss < least[arm] else least[arm]
            most[arm] = loss if loss > most[arm] else most[arm]
        at, expected = min(row, len(means) - 1), 0.0
        for arm in range(len(sums)):
            expected += means[at, arm] * actions[row, arm]
        totals[PAID] += costs[row]
        totals[DYNAMIC] += max(expected - optima[at], 0.0)
        if marked[row]:
            totals[REGRET] = totals[PAID] - cheapest(zdd, sums, table, best)
            for kind in range(3):
                noted[count, kind] = totals[kind]
            count += 1
    return noted[:count]


class Account:
    """All vectors are over the usable arms. With `exact` it also follows all actions' costs."""

    def __init__(
        self, decision_set: DecisionSet, tables: tuple[Floats, Floats], exact: bool
    ) -> None:
        self._usable, self._zdd, self._tables = decision_set.usable, decision_set.core.zdd, tables
        self._arms = np.repeat([[0], [np.inf], [-np.inf]], len(self._usable), axis=1)
        self._totals, self._exact = np.zeros(3), exact
        self._least, self._most, self._dearest = np.inf, -np.inf, 0.0
        #: PAID, REGRET and DYNAMIC, at each marked round.
        self.noted: list[list[float]] = []
        self._actions: Counter[bytes] = Counter()

    def add(self, block: tuple[Floats, Floats, Bools, Floats], marked: Bools) -> None:
        """Add a block of losses, mean losses (perhaps one row for all), actions and costs."""
        noted = _add_rows(self._zdd, block, marked, self._totals, self._arms, self._tables)
        self.noted += noted.tolist()
        if self._exact:
            least = least_by_row(self._zdd, block[0], 1.0, self._tables[1])
            most = -least_by_row(self._zdd, block[0], -1.0, self._tables[1])
            self._least, self._most = min(self._least, least.min()), max(self._most, most.max())
            for cost in most.tolist():  # In order, so that the blocks' lengths change no digit.
                self._dearest += cost

    def cost_range(self) -> tuple[float, float]:
        """The least and the greatest cost of any action in any round.

        Unless it is exact, they are the costs if each arm had its extreme loss at once.
        """
        if self._exact:
            return self._least, self._most
        table, best = self._tables[0], np.empty(len(self._usable), bool)
        least = cheapest(self._zdd, self._arms[_LEAST], table, best)
        return least, -cheapest(self._zdd, -self._arms[_MOST], table, best)

    def most_regret(self) -> float:
        """The regret of playing each round's dearest action, if the account is exact."""
        return float(self._dearest - (self._totals[PAID] - self._totals[REGRET]))

    def count(self, actions: Bools) -> None:
        """Count the actions of a block, for `routes`."""
        packed = np.packbits(np.pad(actions, ((0, 0), (0, 1))), axis=1)
        self._actions.update(packed.view(f"V{packed.shape[1]}").ravel().tolist())
        if len(self._actions) > _COUNTED_ACTIONS:
            self._actions = Counter(dict(self._actions.most_common(_COUNTED_ACTIONS // 2)))

    def routes(self) -> list[dict[str, Any]]:
        """The two most used actions, by their positions among all arms."""
        return [
            {
                "arms": self._usable[np.unpackbits(np.frombuffer(key, "B")).nonzero()].tolist(),
                "rounds": count,
            }
            for key, count in self._actions.most_common(2)
        ]
