"""The record of a trial: every round's actions and costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from combwm import checks, limits
from combwm.checks import Bools, Floats, Ints
from combwm.decision_sets.players import Seat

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
        The number of arms. If the players have different arms, it counts those of all players.
    places : list of ndarray of int, default=None
        For each player, the position of each of its own arms among all arms. It is None if all
        players have the same arms.

    See Also
    --------
    combwm.Result.history : Return the history of a trial.
    """

    bits: Ints
    costs: Floats
    n_arms: int
    places: list[Ints] | None = None

    @classmethod
    def blank(cls, rounds: int, seats: Sequence[Seat]) -> "History":
        """Return a history of zeros, with room for one trial.

        :meta private:
        """
        arms, places = seats[0].n_arms, [seat.places for seat in seats]
        alike = all(np.array_equal(own, np.arange(arms)) for own in places)
        bits = np.zeros((rounds, len(seats), -(-arms // 8)), np.uint8)
        return cls(bits, np.zeros((rounds, len(seats))), arms, None if alike else places)

    def write(self, first: int, player: int, actions: Bools, costs: Floats) -> None:
        """Record a player's actions and costs, from the round `first` on.

        :meta private:
        """
        rounds = slice(first, first + len(costs))
        self.bits[rounds, player], self.costs[rounds, player] = np.packbits(actions, axis=1), costs

    @property
    def actions(self) -> Bools:
        """Each player's action in each round, as booleans of shape (rounds, players, n_arms).

        The array is unpacked on every access, so keep it in a variable. If the players have
        different arms, it has a column for every arm of the game, and `actions_of` is easier.
        """
        return self._unpacked(self.bits)

    def _unpacked(self, bits: Ints) -> Bools:
        remedy = "Apply numpy.unpackbits to a part of `bits`."
        limits.require_memory(8 * bits.size, "The actions", remedy)
        return np.unpackbits(bits, axis=-1, count=self.n_arms).view(bool)

    def actions_of(self, player: int) -> Bools:
        """Return one player's action in each round, over the arms of its own decision set.

        Parameters
        ----------
        player : int
            The player, counted from 0.

        Returns
        -------
        actions : ndarray of bool, shape (rounds, the player's n_arms)
            One action in each row.

        Examples
        --------
        >>> import combwm
        >>> sets = [combwm.allocations(3, 4), combwm.allocations(3, 6)]
        >>> result = combwm.simulate(sets, "uniform", "blotto", rounds=50, trials=1, record=True)
        >>> first = result.history(0).actions_of(0)
        >>> first.shape, first[0] in sets[0]
        ((50, 15), True)
        """
        player = checks.index("player", player, self.costs.shape[1])
        actions = self._unpacked(self.bits[:, player])
        return actions if self.places is None else actions.take(self.places[player], axis=1)

    def __repr__(self) -> str:
        rounds, players = self.costs.shape
        return f"<History: {rounds:,} rounds of {players} player(s) on {self.n_arms} arms>"
