"""Exp2, exponential weights with near-optimal exploration and a non-vacuous bound."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.bound import Bound
from combwm.algorithms.compiled import CompiledLearner, cost_interval
from combwm.algorithms.exponential.exploration import design
from combwm.algorithms.exponential.weights import (
    ExponentialWeights,
    WeightArrays,
    add_estimate,
    draw,
    weigh,
)
from combwm.algorithms.round_counter import RoundCounter, first_round
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Records


class Exp2Schedule(NamedTuple):
    """The constants of Exp2's rates, with the symbols of docs/methods/exp2.md."""

    log_count: float
    leverage: float  #: G
    spread: float  #: A = ((e - 2) n + G) / 2
    horizon: float  #: 0 if there is none


@lean_kernel
def rate(schedule: Exp2Schedule, t: float) -> float:
    """Return eta_t for costs in a range of width 1. The exploration gamma_t is G eta_t / 2."""
    log_count, leverage, spread, horizon = schedule
    return min(1 / leverage, math.sqrt(log_count / (spread * (horizon or 2 * t))))


def _bound(schedule: Exp2Schedule, width: float, _: DecisionSet, t: Floats) -> Floats:
    log_count, leverage, spread, horizon = schedule
    scale = np.sqrt(spread * log_count * (horizon or 2 * t))
    share_played = t / horizon if horizon else 1
    return width * (np.maximum(leverage * log_count, scale) + scale * share_played)


class Exp2Memory(NamedTuple):
    weights: WeightArrays
    sums: Floats
    clock: Records[RoundCounter]
    schedule: Exp2Schedule
    middle: float
    width: float

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        gamma = self.schedule.leverage / 2 * rate(self.schedule, float(self.clock[0].t))
        draw(self.weights, gamma, rng, action)

    @lean_kernel
    def update(self, action: Bools, cost: float) -> None:
        clock, centred = self.clock[0], min(max((cost - self.middle) / self.width, -0.5), 0.5)
        gamma = self.schedule.leverage / 2 * rate(self.schedule, float(clock.t))
        add_estimate(self.weights, gamma, action, centred, self.sums)
        clock.t += 1
        weigh(self.weights, self.sums, rate(self.schedule, float(clock.t)))


class Exp2(CompiledLearner):
    r"""Exponential weights with near-optimal exploration (Bubeck, Cesa-Bianchi and Kakade 2012).

    The learner takes bandit feedback. The losses may be adversarial, but every cost must lie in
    ``cost_range``. Its bound on the expected regret is non-vacuous at practical horizons on sets of
    moderate size, although it learns more slowly than `KalmanTS`. Its estimates are
    importance-weighted, so a log of another policy's actions biases them.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set must have a ZDD.
    cost_range : tuple of (float, float), default=None
        An interval ``(low, high)`` that holds every action's cost. Other costs are clipped, with
        one warning. A wider interval slows learning in proportion. With None, a simulation supplies
        the environment's range, and it is ``(-1, 1)`` if that is not known.
    horizon : int, default=None
        The number of rounds :math:`T \ge 1`, if it is known. The bound at that round is then about
        :math:`\sqrt 2` times smaller. With None the rate decays, in a simulation too.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    Attributes
    ----------
    leverage : float
        The constant :math:`G` below, which the learner computes or certifies for its set.

    See Also
    --------
    combwm.Guarded : A bound that holds with high probability.
    combwm.AdaCombWM : Exponential weights that need no range of costs.

    Notes
    -----
    Costs are shifted, and divided by the width :math:`R` of their range, to lie in
    :math:`[-1/2, 1/2]`. The :math:`n` features :math:`\phi(x)` of an action are its entries for a
    set of affinely independent arms, and a 1. The exploration :math:`\mu` is a near-optimal design
    with :math:`M = E_\mu[\phi \phi^\top]`, and :math:`G` bounds :math:`\phi(x)^\top M^{-1} \phi(x)`
    over all :math:`K` actions. With :math:`A = ((e - 2) n + G) / 2`, round :math:`t` has the rate

    .. math:: \eta_t = \min\Big(\frac1G, \sqrt{\frac{\ln K}{2 A t}}\Big),

    where a horizon :math:`T` replaces :math:`2 t`. The round draws from :math:`\mu` with
    probability :math:`G \eta_t / 2`, and otherwise from

    .. math:: q_t(x) \propto \exp\Big(-\eta_t \sum_{s<t} \hat\ell_s^\top \phi(x)\Big).

    After the action :math:`x_t` has the scaled cost :math:`c_t`, the estimate is
    :math:`\hat\ell_t = c_t P_t^{-1} \phi(x_t)`, where :math:`P_t = E[\phi \phi^\top]` for that
    round's draw.

    The learner's ``guarantee``, without a horizon and with :math:`S = \sqrt{2 A t \ln K}`, is an
    expected regret after :math:`t` rounds of at most

    .. math:: R \, \big(\max(G \ln K, S) + S\big).

    :doc:`/methods/exp2` has the proof, and the bound with a horizon. The config option is
    ``algorithm=exp2``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> losses = np.array([0.9, 0.1, 0.7, 0.2])
    >>> learner = combwm.Exp2(combwm.m_sets(4, 2), cost_range=(0, 2), seed=0)
    >>> for _ in range(1000):
    ...     action = learner.select()
    ...     learner.update(action, losses @ action)
    >>> np.flatnonzero(learner.marginals() > 0.5).tolist()  # The arms that it now prefers.
    [1, 3]
    """

    saved = ("clock", "sums", "basis", "support", "shares", "leverage", "_warned")
    takes_cost_range = True
    _any_shape = ("support", "shares")

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        cost_range: tuple[float, float] | None = None,
        horizon: int | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.cost_range = cost_interval(cost_range)
        self.horizon = None if horizon is None else checks.integer("horizon", horizon, 1)
        self.clock, self.sums = first_round(), np.zeros(len(decision_set.usable))
        self.basis, self.support, self.shares, leverage, _ = design(decision_set)
        self.leverage = float(leverage)
        self.restored()

    def restored(self) -> None:
        super().restored()
        leverage, (low, high) = checks.number("G", self.leverage, 1), self.cost_range
        spread = ((math.e - 2) * (len(self.basis) + 1) + leverage) / 2
        log_count, horizon = max(self.decision_set.log_count, 0.0), float(self.horizon or 0)
        self._schedule = Exp2Schedule(log_count, leverage, spread, horizon)
        formula = partial(_bound, self._schedule, high - low)
        self.guarantee = Bound("exp2", formula, costs=self.cost_range, title="Exp2's bound")
        parts = (self.basis, True, self.support, self.shares)
        self._weights = ExponentialWeights.on_basis(self.decision_set, *parts)
        weigh(self._weights.arrays, self.sums, self._rate())

    def _rate(self) -> float:
        return rate(self._schedule, checks.number("t", self.clock[0].t, 1))

    def memory(self) -> Exp2Memory:
        low, high = self.cost_range
        arrays = self._weights.arrays
        return Exp2Memory(
            arrays, self.sums, self.clock, self._schedule, (low + high) / 2, high - low
        )

    def paid(self, least: float, most: float) -> None:
        self._expect_range(least, most, self.cost_range, "cost_range")

    def marginals(self) -> Floats:
        return self._weights.marginals(self.leverage / 2 * self._rate())
