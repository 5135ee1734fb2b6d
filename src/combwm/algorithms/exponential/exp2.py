"""Exp2: exponential weights with a balanced schedule and a certified constant."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.bound import Bound
from combwm.algorithms.compiled import CompiledLearner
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
    """The constants of docs/methods/exp2.md."""

    log_count: float
    leverage: float  #: G
    spread: float  #: A = ((e - 2) n + G) / 2
    horizon: float  #: 0 if there is none


@lean_kernel
def rate(schedule: Exp2Schedule, t: float) -> float:
    """eta_t for costs that span 1. gamma_t is G / 2 times that."""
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
    """Exponential weights (EXP2 of Bubeck, Cesa-Bianchi and Kakade 2012) whose bound bites.

    It explores by a near-optimal design, whose greatest leverage G it computes or certifies. For n
    features, K actions, costs in a range of width R and A = ((e - 2) n + G) / 2, its expected
    regret after T rounds is at most about 2 R sqrt(2 A T ln K); docs/methods/exp2.md has the proof.

    Parameters
    ----------
    decision_set
        The actions.
    cost_range
        An interval (low, high) that holds every action's cost. With None, a run supplies the
        environment's; it is (-1, 1) if that is not known. Other costs are clipped, with a warning.
    horizon
        The number of rounds, if it is known. The bound at that round is then sqrt(2) times smaller.
    seed
        A whole number or a numpy generator.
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
        self.cost_range = checks.interval(
            "cost_range", (-1, 1) if cost_range is None else cost_range
        )
        self.horizon = None if horizon is None else checks.integer("horizon", horizon, 1)
        self.clock, self.sums = first_round(), np.zeros(len(decision_set.usable))
        self.basis, self.support, self.shares, leverage, _ = design(decision_set)
        #: G, the bound on the exploration's leverages.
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
