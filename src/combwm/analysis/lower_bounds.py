"""`regret_lower_bound`, which brackets the constant in the Graves-Lai lower bound on regret."""

from __future__ import annotations

import math
import sys
import warnings
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.analysis.brackets import allowed_seconds, bracket_text
from combwm.analysis.graves_lai import GravesLaiSearch
from combwm.checks import Bools, Floats
from combwm.decision_sets.base import DecisionSet, common_size, require_set
from combwm.decision_sets.solver_set import require_zdd
from combwm.errors import CombWMWarning, InputError
from combwm.numerics.compile_time import working_seconds
from combwm.zdd import costs
from combwm.zdd.ranking import by_cost

_EPSILON = sys.float_info.epsilon
#: This share of each end of the bracket covers the rounding of sums of positive terms.
_ALLOWANCE = 1e-11
#: The linear programs are not accurate enough for a narrower bracket than this.
_LEAST_TOLERANCE = 1e-7
#: Two actions count as tied unless their gap is this many times its possible rounding error.
_TIED = 4
#: The error for a tie names at most this many arms of each action.
_NAMED_ARMS = 6


@dataclass(frozen=True, eq=False, repr=False)
class LowerBound:
    r"""A bracket on the constant :math:`C` in the lower bound :math:`C \ln T` on regret.

    You receive it from :func:`combwm.regret_lower_bound`, and never need to construct one. Its
    parameters are also its attributes.

    Parameters
    ----------
    low, high : float
        The constant lies from `low` to `high`, even if the search stopped early. Both include an
        allowance for rounding.
    rates : ndarray of float, shape (n_arms,)
        An exploration schedule whose regret is at most ``high`` times :math:`\ln T` plays arm
        :math:`i` in ``rates[i]`` times :math:`\ln T` rounds, and so rules out every worse action.
        The arms with the greatest rates make the instance hard. The rate is 0 for an arm that no
        action has, and for the arms of the best action, which are observed without exploring.
    converged : bool
        Whether the bracket is as narrow as the ``tolerance`` that was asked for.

    See Also
    --------
    combwm.regret_lower_bound : Compute the bracket.
    """

    low: float
    high: float
    rates: Floats
    converged: bool

    @property
    def value(self) -> float:
        """The middle of the bracket, which estimates the constant."""
        return (self.low + self.high) / 2

    def __repr__(self) -> str:
        return f"<LowerBound: C ln T, where C is {bracket_text(self.low, self.high)}>"


class _Instance(NamedTuple):
    """The mean losses of the usable arms, and their only best action."""

    losses: Floats
    best: Bools
    error: float  #: the greatest share of any action's gap that may be due to rounding


def _named(core: DecisionSet, arms: Bools) -> str:
    labels = [core.arms[arm] for arm in np.flatnonzero(arms)]
    more = ", ..." if len(labels) > _NAMED_ARMS else ""
    return f"[{', '.join(map(repr, labels[:_NAMED_ARMS]))}{more}]"


def _instance(core: DecisionSet, means: Floats) -> _Instance:
    """Find the best of two or more actions, and refuse a tie."""
    losses = means
    if common_size(core):  # A common offset changes no gap, and would only add to the rounding.
        losses = means - np.median(means[costs.best_action(core.zdd, means)])
    best, second = islice(by_cost(core.zdd, losses), 2)
    gap = math.fsum([*losses[second], *-losses[best]])
    # The summed sizes of any action's losses exceed its gap by at most twice this.
    sizes = np.abs(losses[best]).sum() + core.cost_range(np.maximum(-losses, 0))[1]
    share = 2 * (core.max_size + 1) * _EPSILON
    as_written = _EPSILON * np.abs(means[best != second]).sum()  # 0.1 + 0.2 ties with 0.3.
    if gap <= _TIED * share * sizes + as_written:
        raise InputError(
            f"Two actions tie for the best, to within rounding: only one has the arms "
            f"{_named(core, best & ~second)}, and only the other has {_named(core, second & ~best)}"
            ". The lower bound needs a single best action, because it divides by each other "
            "action's gap. Change a mean, or remove one of the two actions."
        )
    return _Instance(losses, best, float(share * (sizes / gap + 1)))


def _widened(search: GravesLaiSearch, error: float) -> tuple[float, float]:
    """Return the search's bracket, allowing for gaps that are off by the share `error`."""
    low = search.low * (1 - error) / (1 + error) ** 2
    high = search.high * (1 + error) / (1 - error) ** 2
    return low * (1 - _ALLOWANCE), high * (1 + _ALLOWANCE)


def _narrowed(search: GravesLaiSearch, error: float, tolerance: float, deadline: float) -> bool:
    """Refine until the bracket is narrow enough or the search ends, and return whether it is."""
    improving = True
    while True:
        low, high = _widened(search, error)
        if high - low <= tolerance * low:
            return True
        if not improving or (seconds := deadline - working_seconds()) <= 0:
            return False
        improving = search.refine(seconds)


def regret_lower_bound(
    decision_set: DecisionSet,
    means: ArrayLike,
    deviation: float = 0.5,
    *,
    maximize: bool = False,
    tolerance: float = 1e-3,
    time_limit: float | None = 600.0,
) -> LowerBound:
    r"""Compute how much regret a semi-bandit learner must have on a Gaussian instance.

    Each chosen arm's loss is observed, with independent Gaussian noise. A learner that does well on
    every such instance has an expected regret of at least about :math:`C \ln T` on this one, as the
    number of rounds :math:`T` grows (Graves and Lai 1997). This function returns a proven bracket
    on :math:`C`, without listing the actions.

    The bound is asymptotic. At any fixed horizon, a learner can have less regret.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions. The set must have a ZDD.
    means : array-like of shape (n_arms,) or mapping
        The mean loss of each arm, in the order of the arms or by label. Exactly one action must be
        the best.
    deviation : float, default=0.5
        The standard deviation :math:`\sigma` of every arm's noise, 0 or more.
    maximize : bool, default=False
        If True, ``means`` are rewards, and the best action has the greatest sum.
    tolerance : float, default=1e-3
        The search stops once ``high - low`` is at most this share of ``low``. It is 1e-7 or more.
    time_limit : float or None, default=600.0
        The number of seconds after which the search stops anyway, with a warning. Time spent on
        compiling does not count. With None, there is no limit.

    Returns
    -------
    bound : :class:`~combwm.analysis.lower_bounds.LowerBound`
        Its ``value`` is the middle of the bracket from ``low`` to ``high``. Its ``rates`` say how
        often each arm must be explored.

    Raises
    ------
    combwm.CombWMError
        If two actions tie for the best, if the set has a solver in place of a ZDD, or if the
        :doc:`Pareto fronts </methods/pareto>` outgrow their memory budget.

    See Also
    --------
    combwm.environments.Gaussian : The environment to which the bound applies.
    combwm.BestAction : Identify the best action with a stated confidence.

    Notes
    -----
    Let :math:`x^*` be the best action, and :math:`\Delta(x)` the mean cost of the action :math:`x`
    minus that of :math:`x^*`. :math:`C` is the least :math:`\sum_x \alpha(x) \Delta(x)` over
    :math:`\alpha \ge 0` such that the rates :math:`w = \sum_x \alpha(x)\, x` give every other
    action :math:`y`

    .. math:: \sum_{i \in y \setminus x^*} \frac{1}{w_i} \le \frac{\Delta(y)^2}{2 \sigma^2}.

    :doc:`/methods/lower_bound` explains how it is found.

    Examples
    --------
    With single arms, each worse arm adds :math:`2 \sigma^2` over its gap, which is 5 + 1 here.

    >>> import combwm
    >>> bound = combwm.regret_lower_bound(combwm.m_sets(3, 1), [0.2, 0.3, 0.7], deviation=0.5)
    >>> bound.low <= 6 <= bound.high
    True
    >>> bound.rates.round().tolist()
    [0.0, 50.0, 2.0]
    """
    zdd = require_zdd(require_set(decision_set), "regret_lower_bound", for_a_learner=False)
    losses = decision_set.vector("means", means)[decision_set.usable]
    if checks.flag("maximize", maximize):
        losses = -losses
    deviation, seconds = checks.number("deviation", deviation, 0), allowed_seconds(time_limit)
    tolerance = checks.number("tolerance", tolerance, _LEAST_TOLERANCE)
    deadline, rates = working_seconds() + seconds, np.zeros(len(losses))
    nothing_to_explore = LowerBound(0.0, 0.0, np.zeros(decision_set.n_arms), True)
    if decision_set.count == 1:
        return nothing_to_explore
    losses, best, error = _instance(decision_set.core, losses)
    if best.all() or deviation == 0:
        return nothing_to_explore
    search = GravesLaiSearch(zdd, losses, best, tolerance)
    converged = _narrowed(search, error, tolerance, deadline)
    noise = deviation / search.unit
    low, high = (2 * noise * deviation * end for end in _widened(search, error))
    with np.errstate(over="ignore"):
        rates[~best] = search.rates * (2 * noise * noise * (1 + _ALLOWANCE) / (1 - error) ** 2)
    if not (low >= sys.float_info.min and math.isfinite(high) and np.isfinite(rates).all()):
        raise InputError(
            f"With a deviation of {deviation:g} and a gap of {search.unit:g}, the bound is beyond "
            "the range of floating-point numbers. Check the units of both."
        )
    if not converged:
        cause, remedy = "reached the limit of rounding", "Raise tolerance."
        if working_seconds() >= deadline:
            cause = f"reached its time limit of {seconds:g} s"
            remedy = "Raise time_limit, or tolerance."
        warnings.warn(
            f"regret_lower_bound {cause} before its bracket was as narrow as the tolerance, "
            f"{tolerance:g}. The constant is {bracket_text(low, high)}. {remedy}",
            CombWMWarning,
            stacklevel=2,
        )
    return LowerBound(low, high, decision_set.spread(rates), converged)
