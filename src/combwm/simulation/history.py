"""The record of a trial: every round's actions and costs."""

from dataclasses import dataclass

import numpy as np

from combwm import limits
from combwm.checks import Bools, Floats, Ints

#: The advice in the error for a record that is too large.
SMALLER = "Record fewer rounds or trials, or leave record out."
_COST_BYTES = 8


def record_bytes(rounds: int, players: int, arms: int) -> int:
    """Return the size of one trial's record, in bytes."""
    return rounds * players * (-(-arms // 8) + _COST_BYTES)


@dataclass(frozen=True, repr=False)
class History:
    """The actions and costs of every round of one trial.

    You receive it from :meth:`combwm.Result.history`, after a run with ``record=True``, and never
    need to construct one. Its parameters are also its attributes.

    Parameters
    ----------
    bits : ndarray of uint8, shape (rounds, players, ceil(n_arms / 8))
        The actions, packed by ``numpy.packbits``. The property `actions` unpacks them.
    costs : ndarray of float, shape (rounds, players)
        The cost that each player paid in each round. If the run maximised, these are the negated
        rewards.
    n_arms : int
        The number of arms.

    See Also
    --------
    combwm.Result.history : Return the history of a trial.
    """

    bits: Ints
    costs: Floats
    n_arms: int

    @classmethod
    def blank(cls, rounds: int, players: int, arms: int) -> "History":
        """Return a history of zeros, with room for one trial.

        :meta private:
        """
        bits = np.zeros((rounds, players, -(-arms // 8)), np.uint8)
        return cls(bits, np.zeros((rounds, players)), arms)

    def write(self, first: int, player: int, actions: Bools, costs: Floats) -> None:
        """Record a player's actions and costs, from the round `first` on.

        :meta private:
        """
        rounds = slice(first, first + len(costs))
        self.bits[rounds, player], self.costs[rounds, player] = np.packbits(actions, axis=1), costs

    @property
    def actions(self) -> Bools:
        """Each player's action in each round, as booleans of shape (rounds, players, n_arms).

        The array is unpacked on every access, so keep it in a variable.
        """
        remedy = "Apply numpy.unpackbits to a part of `bits`."
        limits.require_memory(self.costs.size * self.n_arms, "The actions", remedy)
        return np.unpackbits(self.bits, axis=2, count=self.n_arms).view(bool)

    def __repr__(self) -> str:
        rounds, players = self.costs.shape
        return f"<History: {rounds:,} rounds of {players} player(s) on {self.n_arms} arms>"
