"""`equilibrium`, which solves a zero-sum game and certifies the answer by best responses."""

from __future__ import annotations

import math
import sys
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from combwm import checks, limits
from combwm.analysis.brackets import allowed_seconds, bracket_text
from combwm.analysis.regret_matching import iterate, new_matcher, write_average
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet, require_set
from combwm.decision_sets.distributions import draws
from combwm.decision_sets.payoffs import payoff_matrix
from combwm.errors import CombWMWarning, UnsupportedError
from combwm.numerics.compile_time import working_seconds
from combwm.numerics.kernel_state import boxed
from combwm.numerics.sparse_rows import SparseRows, combine_rows
from combwm.zdd import costs, passes

#: Iteration t has the weight t ** _POWER in the average. benchmarks/games.py compares powers.
_POWER = 6
#: The bracket is updated after this many iterations, plus this share of those so far.
_BETWEEN_CHECKS, _SHARE_BETWEEN_CHECKS = 10, 0.02
#: The memory for each node of a ZDD: four tables of four numbers, and one of two.
_NODE_BYTES = 8 * (4 * 4 + 2)
#: Unless the user decides, a progress bar appears after this many seconds.
_QUIET_SECONDS = 2.0


class _Strategy(NamedTuple):
    own: DecisionSet
    table: Floats  #: the probabilities with which a path leaves each node of the set's core


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    r"""A strategy for each player of a zero-sum game, and the bracket on its value that they prove.

    You receive it from :func:`combwm.equilibrium`, and never need to construct one. Its parameters
    are also its attributes. The value of the game lies from `low` to `high`, even if the search
    stopped early. Both include a small allowance for rounding.

    Parameters
    ----------
    low : float
        The least that the first player pays on average against the second's strategy, whatever it
        does.
    high : float
        The most that the first player pays on average with its own strategy, whatever the second
        does.
    marginals : tuple of two ndarray of float
        For each player, the probability that its strategy takes each of its arms.
    iterations : int
        The number of iterations that the search made.
    converged : bool
        Whether ``high - low`` is at most the ``gap`` that was asked for.
    strategies : tuple
        Both strategies in an internal form. Read them through `marginals` and `sample`.

    See Also
    --------
    combwm.equilibrium : Solve a game.
    """

    low: float
    high: float
    marginals: tuple[Floats, Floats]
    iterations: int
    converged: bool
    strategies: tuple[_Strategy, _Strategy]

    @property
    def value(self) -> float:
        """The middle of the bracket, which estimates what the first player pays at equilibrium."""
        return (self.low + self.high) / 2

    def sample(self, player: int = 0, count: int = 1, seed: Seed = None) -> Bools:
        """Draw independent actions from one player's strategy.

        Parameters
        ----------
        player : {0, 1}, default=0
            The first player is 0, and the second is 1.
        count : int, default=1
            The number of draws.
        seed : int or numpy.random.Generator, default=None
            The source of randomness. With None, every call is different.

        Returns
        -------
        actions : ndarray of bool, shape (count, the player's n_arms)
            One action of the player's set in each row. Their mean tends to ``marginals[player]``.

        Examples
        --------
        >>> import combwm
        >>> hands = combwm.m_sets(["rock", "paper"], 1)
        >>> found = combwm.equilibrium(hands, hands, [[0, 1], [-1, 0]])
        >>> hands.decode(found.sample(player=0, seed=1)[0])
        ['paper']
        """
        player, count = checks.index("player", player, 2), checks.integer("count", count)
        (own, table), rng = self.strategies[player], checks.generator(seed)
        limits.require_memory(count * own.n_arms, f"{count:,} actions", "Draw fewer at a time.")
        return own.spread(draws(own.core.zdd, table, count, rng))

    def __repr__(self) -> str:
        bracket = bracket_text(self.low, self.high)
        return f"<Equilibrium: the value is {bracket}, after {self.iterations:,} iterations>"


class _Best:
    """The strategy of one player that concedes least to a best response, among those seen.

    `inflicted` has a row of the opponent's losses for each of this player's arms.
    """

    def __init__(self, own: DecisionSet, opponent: DecisionSet, inflicted: SparseRows) -> None:
        self._opponent, self._inflicted = opponent.core.zdd, inflicted
        self._losses, self._costs = np.empty(len(opponent.usable)), costs.cost_table(self._opponent)
        self.table, self.spare = passes.node_table(own.core.zdd), passes.node_table(own.core.zdd)
        self.marginals: Floats = np.zeros(0)
        self.conceded = math.inf

    def consider(self, table: Floats, marginals: Floats) -> None:
        """Keep a copy of this strategy if it is the best so far."""
        combine_rows(self._inflicted, marginals, self._losses)
        conceded = 0.0 - costs.extremes(self._opponent, self._losses, self._costs)[0]
        if conceded < self.conceded:
            self.table[:], self.marginals, self.conceded = table, marginals.copy(), conceded


def _largest_payment(matrix: Any, first: DecisionSet, second: DecisionSet) -> float:
    """Return a bound on the summed sizes of the entries that two actions select."""
    if not matrix.nnz:
        return 0.0
    sizes = abs(matrix)
    by_arm = np.minimum(sizes.sum(axis=1), second.max_size * sizes.max(axis=1).toarray().ravel())
    return first.core.cost_range(by_arm)[1]


class _Search:
    """Both players' regret matching, and their best strategies so far."""

    def __init__(self, first: DecisionSet, second: DecisionSet, payoff: Any) -> None:
        matrix = payoff_matrix(payoff, first, second)[first.usable][:, second.usable]
        nodes = first.zdd.n_nodes + second.zdd.n_nodes
        limits.require_memory(nodes * _NODE_BYTES, "The strategies", "Use smaller sets.")
        paid, gained = SparseRows.of(matrix.T), SparseRows.of(-matrix)
        self._sets, self.largest = (first, second), _largest_payment(matrix, first, second)
        #: How far rounding may move each end of the bracket.
        self.rounding = checks.slack(self.largest, self.largest)
        self._players = new_matcher(first.core.zdd, paid), new_matcher(second.core.zdd, gained)
        self._best = _Best(first, second, gained), _Best(second, first, paid)
        self._box, self.iterations = boxed(self._players), 0

    def advance(self) -> None:
        """Make one iteration."""
        iterate(self._box, float(self.iterations) ** _POWER)
        self.iterations += 1

    def check(self) -> None:
        """Narrow the bracket by each player's current strategy, and by its average."""
        for player, best in zip(self._players, self._best, strict=True):
            best.consider(player.table, player.marginals)
            write_average(player, best.spare)
            best.consider(best.spare, passes.table_marginals(player.zdd, best.spare))

    @property
    def bracket(self) -> tuple[float, float]:
        """The limits on the value, widened by the allowance for rounding."""
        low, high = 0.0 - self._best[1].conceded, self._best[0].conceded
        return min(low, high) - self.rounding, max(low, high) + self.rounding

    @property
    def width(self) -> float:
        """The width of the bracket."""
        low, high = self.bracket
        return high - low

    @property
    def is_exact(self) -> bool:
        """Whether rounding makes up at least half of the width, so that iterating gains little."""
        return self.width <= 4 * self.rounding

    def found(self, gap: float) -> Equilibrium:
        """Return the best strategies so far."""
        (first, second), (ours, theirs) = self._sets, self._best
        marginals = first.spread(ours.marginals), second.spread(theirs.marginals)
        strategies = _Strategy(first, ours.table), _Strategy(second, theirs.table)
        return Equilibrium(*self.bracket, marginals, self.iterations, self.width <= gap, strategies)


def _run(search: _Search, gap: float, deadline: float, bar: tqdm) -> None:
    """Iterate until the bracket is narrow enough, or the time is up."""
    while search.width > gap and not search.is_exact and working_seconds() < deadline:
        for _ in range(_BETWEEN_CHECKS + int(_SHARE_BETWEEN_CHECKS * search.iterations)):
            search.advance()
            bar.update()
            if working_seconds() >= deadline:
                break
        search.check()
        bar.set_postfix_str(f"gap {search.width:.2g}, down to {gap:.2g}", refresh=False)


def _caution(search: _Search, gap: float, seconds: float) -> str | None:
    """Return the warning that a finished search deserves, if any."""
    if search.width > gap:
        cause, remedy = f"reached its time limit of {seconds:g} s", "Raise time_limit, or gap."
        if search.is_exact:
            cause = "reached the limit of rounding"
            remedy = "Raise gap, or take any large constant out of the payoffs."
        return (
            f"equilibrium {cause} with a gap of {search.width:.3g}, above the {gap:g} that was "
            f"asked for. The value is {bracket_text(*search.bracket)}. {remedy}"
        )
    if gap >= search.largest and not search.is_exact:
        return (
            f"No payment exceeds {search.largest:.3g}, so a gap of {gap:g} says little about the "
            "strategies. Lower gap to suit the unit of the payoffs."
        )
    return None


def equilibrium(
    first: DecisionSet,
    second: DecisionSet,
    payoff: Any,
    *,
    gap: float = 1e-4,
    time_limit: float | None = 600.0,
    progress: bool | None = None,
) -> Equilibrium:
    r"""Solve a zero-sum game between two decision sets, without listing their actions.

    The first player takes an action :math:`x`, the second takes :math:`y`, and the first pays
    :math:`x^\top A y` to the second. Both may choose at random. The result holds a strategy for
    each, and a bracket on the value of the game that the best responses to those strategies prove.

    Parameters
    ----------
    first : DecisionSet
        The actions of the player who pays, and therefore minimises. The set must have a ZDD.
    second : DecisionSet
        The actions of the player who is paid. It must have a ZDD too, and may have other arms.
    payoff : array-like, scipy.sparse matrix or pandas.DataFrame
        The finite matrix :math:`A`, of shape (first.n_arms, second.n_arms), as for
        :class:`~combwm.environments.ZeroSum`. A built-in game has it as its ``payoff``.
    gap : float, default=1e-4
        The positive width of the bracket at which the search stops, in the unit of the payoffs.
    time_limit : float or None, default=600.0
        The number of seconds after which the search stops anyway, with a warning. Time spent on
        compiling does not count. With None, there is no limit.
    progress : bool, default=None
        Whether to show the iterations and the gap so far. With None, they appear after two seconds.

    Returns
    -------
    found : :class:`~combwm.analysis.equilibria.Equilibrium`
        Its ``value`` is the middle of the bracket from ``low`` to ``high``. It also has each
        player's ``marginals``, and a method ``sample`` that draws actions.

    See Also
    --------
    combwm.environments.ZeroSum : Let learners play the game.

    Notes
    -----
    The method is predictive regret matching+, which :doc:`/methods/equilibrium` explains. It uses
    no random numbers. Ctrl-C stops it, and the ``KeyboardInterrupt`` names the bracket so far.

    Examples
    --------
    In rock, paper, scissors, the value is 0, and each hand is played a third of the time.

    >>> import combwm
    >>> hands = combwm.m_sets(["rock", "paper", "scissors"], 1)
    >>> found = combwm.equilibrium(hands, hands, [[0, 1, -1], [-1, 0, 1], [1, -1, 0]])
    >>> found.low <= 0 <= found.high, found.high - found.low <= 1e-4
    (True, True)
    >>> found.marginals[0].round(2).tolist()
    [0.33, 0.33, 0.33]
    """
    for name, own in {"first": first, "second": second}.items():
        if not require_set(own).has_zdd:
            raise UnsupportedError(
                f"equilibrium needs two ZDDs, and the {name} set has none. Build it with "
                'method="zdd", or let learners play the game with combwm.environments.ZeroSum.'
            )
    gap = checks.positive("gap", gap)
    seconds = allowed_seconds(time_limit)
    shown = progress is None or checks.flag("progress", progress)
    deadline = working_seconds() + seconds
    search = _Search(first, second, payoff)
    search.check()
    bar = tqdm(
        unit=" iterations",
        delay=_QUIET_SECONDS if progress is None else 0,
        mininterval=0.2 if sys.stderr.isatty() else 10,
        disable=not shown,
    )
    try:
        with bar:
            _run(search, gap, deadline, bar)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"The value is {bracket_text(*search.bracket)}.")
        raise
    if caution := _caution(search, gap, seconds):
        warnings.warn(caution, CombWMWarning, stacklevel=2)
    return search.found(gap)
