"""Zero-sum games between two decision sets, given by a payoff matrix between their arms."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from combwm.checks import Bools, Floats
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.payoffs import payoff_matrix
from combwm.decision_sets.players import PlayerSets, Sets, as_one, own_sets, seating
from combwm.environments.base import Ranges, verified
from combwm.environments.built_in import Responsive
from combwm.environments.games.payoff_ranges import ranges
from combwm.errors import InputError
from combwm.numerics.copying import Copyable
from combwm.numerics.intervals import hull
from combwm.numerics.jit import lean_kernel
from combwm.numerics.sparse_rows import SparseRows, combine_rows, moved

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class ZeroSumMemory(NamedTuple):
    """For each player, a row of its losses for each arm that its opponent may choose."""

    first: SparseRows
    second: SparseRows

    @lean_kernel
    def respond(self, actions: Bools, losses: Floats, means: Floats) -> None:
        combine_rows(self.first, actions[1], losses[0])
        combine_rows(self.second, actions[0], losses[1])
        for player in range(2):
            for arm in range(losses.shape[1]):
                means[player, arm] = losses[player, arm]


class _Rules(Copyable):
    """The parts of a game that never change, and that its deep copies therefore share."""

    def __init__(self, game: ZeroSum, payoff: Any) -> None:
        first, second = seating(game.decision_set, 2)
        self.sets = first.own, second.own
        self.matrix = payoff_matrix(payoff, *self.sets)
        whole = moved(self.matrix, first.places, second.places, (first.n_arms, first.n_arms))
        modelled = whole[game.modelled][:, game.modelled]
        self.memory = ZeroSumMemory(SparseRows.of(modelled.T), SparseRows.of(-modelled))

    @cached_property
    def ranges(self) -> tuple[Ranges, Ranges]:
        return ranges(self.matrix, *self.sets)

    def __deepcopy__(self, _: object) -> _Rules:
        return self


def two_sets(game: str, both: DecisionSet) -> tuple[DecisionSet, DecisionSet]:
    """Return the sets of a game's two players, given one set for both or a set for each."""
    if isinstance(both, PlayerSets) and len(both.sets) != 2:
        raise InputError(
            f"{game} is a game of two players, and there are {len(both.sets)} sets. Give two."
        )
    first, second = own_sets(both, 2)
    return first, second


class ZeroSum(Responsive):
    r"""A game of two players, in which the first pays the second what a matrix says.

    If the first player takes the action :math:`x` and the second takes :math:`y`, the first pays
    :math:`x^\top A y` to the second. That is the sum of :math:`A_{ij}` over every arm :math:`i` of
    the first player's action and every arm :math:`j` of the second's.

    Parameters
    ----------
    decision_set : DecisionSet or list of two DecisionSet
        One set for both players, or a set for each. The sets may have different arms, and each may
        use a ZDD or a solver. A run supplies them.
    payoff : array-like, scipy.sparse matrix or pandas.DataFrame
        The finite matrix :math:`A`, with a row for each arm of the first player and a column for
        each arm of the second, in the order of their ``arms``. A DataFrame is read by its labels,
        and may omit the arms that are in no action. If its index or its columns only count from 0,
        and are not the arms' labels, they are read by position.

    See Also
    --------
    combwm.equilibrium : Solve such a game exactly.
    combwm.environments.Blotto : Two players divide their troops among fields.
    combwm.environments.HideAndSeek : One player picks a route, and the other watches links.

    Notes
    -----
    The first player's losses are :math:`A y`, and the second's are :math:`-A^\top x`. They have no
    noise, so they are also the mean losses. A solver for routes needs losses of 0 or more, so it
    can play first if :math:`A \ge 0`, and second if :math:`A \le 0`.

    A run gives each learner the range of its own player's costs and losses, so `Exp2` and `Exp3P`
    need no options. The methods `cost_range` and `loss_range` cover both players. A range may be
    wider than the truth, which is NP-hard to find.

    The config option is ``environment=zero_sum``, with the rows of ``environment.payoff`` as lists.
    :doc:`/how-to/zero_sum` walks through an example.

    Examples
    --------
    In matching pennies, the first player pays 1 if the coins differ, and gains 1 if they match.

    >>> from functools import partial
    >>> import combwm
    >>> coin = combwm.m_sets(["heads", "tails"], 1)
    >>> pennies = partial(combwm.environments.ZeroSum, payoff=[[-1, 1], [1, -1]])
    >>> pennies(coin).respond([[True, False], [False, True]]).tolist()
    [[1.0, -1.0], [1.0, -1.0]]
    >>> result = combwm.simulate(coin, "exp3p", pennies, measures=["exploitability"])
    >>> print(result.measures["exploitability"][:, -1].mean() < 0.05)
    True
    """

    players = 2

    def __init__(self, decision_set: Sets, *, payoff: Any) -> None:
        decision_set = as_one(decision_set)
        two_sets(type(self).__name__, decision_set)
        super().__init__(decision_set)
        self._rules = _Rules(self, payoff)

    @property
    def payoff(self) -> csr_array:
        """A copy of the matrix as a ``scipy.sparse.csr_array``, for :func:`combwm.equilibrium`."""
        return self._rules.matrix.copy()

    @verified
    def compiled(self) -> ZeroSumMemory:
        if self.players != ZeroSum.players:
            raise InputError(f"A zero-sum game has 2 players, not {self.players}. Leave it at 2.")
        return self._rules.memory

    def losses_against(self, first: Floats, second: Floats) -> list[Floats]:
        """Return each player's mean losses on its own arms, given both players' marginals.

        :meta private:
        """
        return [self._rules.matrix @ second, -(first @ self._rules.matrix)]

    def ranges_of(self, player: int) -> Ranges:
        return self._rules.ranges[player]

    def cost_range(self) -> tuple[float, float] | None:
        return hull(own.cost_range for own in self._rules.ranges)

    def loss_range(self) -> tuple[float, float] | None:
        return hull(own.loss_range for own in self._rules.ranges)
