"""Hybrid: follow the regularised leader on m-sets, on the loss of each chosen arm.

At the optimum, slope(x_i) = level - sums_i / sqrt(t) for each arm, where
slope(x) = -1 / (2 sqrt x) - gamma ln(1 - x), and the level makes the x_i sum to m. An arm's x is
held as its depth, -ln(1 - x): that stays exact near 1, and the slope is concave in it, so Newton's
method cannot overshoot from below.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.compiled import CompiledLearner, most_loss
from combwm.checks import Bools, Floats, Ints, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.solver_set import SolverSet
from combwm.errors import UnsupportedError
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Record, Records, blank
from combwm.solvers.subsets import Subsets

#: A Newton step of this relative size leaves an error of about its square.
_LAST_STEP = 1e-5
#: How far the point's sum may be from m, and the most steps of either search.
_TOLERANCE, _STEPS = 1e-9, 200


class Search(Record):
    t: int  #: the round about to be played
    level: float


@lean_kernel
def _least_depth(slope: float, gamma: float) -> float:
    """A depth that is not above the one with this slope."""
    if slope < gamma - 0.5:
        return 0.25 / (gamma - slope) ** 2
    return (slope + 0.5) / gamma


@lean_kernel
def _settle(memory: HybridMemory, arm: int, slope: float) -> float:
    """Give an arm the x that has this slope. Returns how fast that grows with the slope."""
    least, gamma = _least_depth(slope, memory.gamma), memory.gamma
    depth, growth = max(memory.depths[arm], least), 0.0
    for _ in range(_STEPS):
        x = -math.expm1(-depth)
        half = 0.5 / math.sqrt(x)
        inverse = 1 / (gamma + 2 * half**3 * (1 - x))
        step = (slope + half - gamma * depth) * inverse
        growth, memory.point[arm] = (1 - x) * inverse, x + (1 - x) * step
        depth = max(depth + step, least)
        if abs(step) <= _LAST_STEP * depth:
            break
    memory.depths[arm] = depth
    return growth


@lean_kernel
def _lead(memory: HybridMemory) -> None:
    """Find the round's point, by Newton's method on the level inside a bracket."""
    search, sums, point = memory.search[0], memory.sums, memory.point
    rate, low, high = 1 / math.sqrt(search.t), math.inf, -math.inf
    if not len(sums):
        return
    for arm in range(len(sums)):
        low, high = min(low, sums[arm]), max(high, sums[arm])
    low, high = memory.even + rate * low, memory.even + rate * high
    level = min(max(search.level, low), high)
    for _ in range(_STEPS):
        excess, growth = -float(memory.m), 0.0
        for arm in range(len(sums)):
            growth += _settle(memory, arm, level - rate * sums[arm])
            excess += point[arm]
        if abs(excess) <= _TOLERANCE:
            break
        if excess > 0:
            high = level
        else:
            low = level
        level -= excess / growth
        if not low < level < high:
            level = (low + high) / 2
    search.level = level


class HybridMemory(NamedTuple):
    """Arrays are over the arms that it chooses among."""

    search: Records[Search]
    sums: Floats
    depths: Floats
    point: Floats
    arms: Ints
    fixed: Bools  #: the usable arms that every action has
    m: int
    gamma: float
    even: float  #: the slope at m / d
    loss_range: float

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        """Systematic sampling: the point's entries lie end to end, and m spaced pins pick some."""
        for arm in range(len(action)):
            action[arm] = self.fixed[arm]
        ahead, wanted = rng.random(), self.m
        for place in range(len(self.arms)):
            ahead -= self.point[place]
            if wanted and (ahead < 0 or wanted == len(self.arms) - place):
                action[self.arms[place]], ahead, wanted = True, ahead + 1, wanted - 1

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        """The rule's -1 for every arm is left out, since it moves no point."""
        for place in range(len(self.arms)):
            if action[self.arms[place]]:
                estimate = 2 * losses[self.arms[place]] / self.loss_range / self.point[place]
                self.sums[place] += min(max(estimate, -checks.LARGEST), checks.LARGEST)
        self.search[0].t += 1
        _lead(self)


def _choice(decision_set: DecisionSet) -> tuple[Bools, Ints, int]:
    """Of the usable arms: those in every action, those to choose among, and how many to choose."""
    core, size = decision_set.core, decision_set.max_size
    if isinstance(core, SolverSet):
        fixed, free = core.problem.required.copy(), core.problem.free
        fits = isinstance(core.problem, Subsets)
    else:
        fixed = core.marginals() > 1 - _TOLERANCE
        free, least = ~fixed, core.cost_range(np.ones(core.n_arms))[0]
        fits = least == size and core.count == math.comb(free.sum(), size - fixed.sum())
    if not fits:
        raise UnsupportedError(
            "Hybrid is defined for m-sets only. Use FrechetFTPL or KalmanTS on this set."
        )
    m = size - int(fixed.sum())
    if m in (0, free.sum()):
        return core.argmin(np.zeros(core.n_arms)), np.zeros(0, np.int64), 0
    return fixed, np.flatnonzero(free), m


class Hybrid(CompiledLearner):
    """Hybrid (Zimmert, Luo and Wei 2019), for m of d arms, in steady and adversarial worlds alike.

    Round t plays an action whose mean is the x that minimises
    x . L + sqrt(t) sum(-sqrt(x_i) + gamma (1 - x_i) ln(1 - x_i)). L sums the estimates
    2 loss_i X_i / x_i - 1, where X is the action played. gamma is 1 up to m = d / 2, and above that
    min(1, 1 / sqrt(ln(d - m))). The authors' program takes 1 / sqrt(ln m) from m = d / 2 on.

    Parameters
    ----------
    decision_set
        m-sets, with a ZDD or a solver.
    loss_range
        An arm's losses are from 0 to this, and are divided by it. With None, a run supplies the
        environment's; it is 1 if that is not known.
    seed
        A whole number or a numpy generator.
    """

    feedback = "semi"
    saved = ("search", "sums", "depths", "point")
    takes_loss_range = True
    _format = 4

    def __init__(
        self, decision_set: DecisionSet, *, loss_range: float | None = None, seed: Seed = None
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.loss_range = self._most_loss = most_loss(loss_range)
        self._fixed, self._arms, self._m = _choice(decision_set)
        d, m = len(self._arms), self._m
        self.gamma = 1.0 if 2 * m <= d else 1 / math.sqrt(max(math.log(d - m), 1))
        share = m / d if d else 0.5
        self._even = -0.5 / math.sqrt(share) - self.gamma * math.log1p(-share)
        self.search, self.sums = blank(Search), np.zeros(d)
        self.search[0] = (1, self._even)
        self.depths, self.point = np.full(d, -math.log1p(-share)), np.full(d, share)

    def restored(self) -> None:
        super().restored()
        checks.integer("t", int(self.search[0].t), 1)

    def memory(self) -> HybridMemory:
        arrays = (self.search, self.sums, self.depths, self.point, self._arms, self._fixed)
        return HybridMemory(*arrays, self._m, self.gamma, self._even, self.loss_range)

    def marginals(self) -> Floats:
        result = self._fixed.astype(float)
        result[self._arms] = self.point
        return self.decision_set.spread(result)
