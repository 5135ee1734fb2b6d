"""Hybrid, which follows the regularised leader on m-sets under semi-bandit feedback.

Each round finds the marginals x that minimise the regularised sum of the loss estimates. At the
optimum, every arm satisfies slope(x_i) = level - sums_i / sqrt(t). Here
slope(x) = -1 / (2 sqrt x) - gamma ln(1 - x) is the regulariser's derivative, up to a constant, and
the level is the Lagrange multiplier that makes the x_i sum to m.

The code solves for an arm's "depth", -ln(1 - x), in place of x. The depth stays accurate when x is
near 1, and the slope is concave in it, so Newton's method cannot overshoot from below.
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
#: The tolerance on the sum of the marginals, and the limit on the steps of either Newton search.
_TOLERANCE, _STEPS = 1e-9, 200


class Search(Record):
    t: int  #: the round about to be played
    level: float


@lean_kernel
def _least_depth(slope: float, gamma: float) -> float:
    """Return a lower bound on the depth at which the regulariser has this slope."""
    if slope < gamma - 0.5:
        return 0.25 / (gamma - slope) ** 2
    return (slope + 0.5) / gamma


@lean_kernel
def _settle(memory: HybridMemory, arm: int, slope: float) -> float:
    """Set an arm's marginal to the x that has this slope, and return dx / dslope there."""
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
    """Find the round's marginals, by Newton's method on the level inside a bracket."""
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
    """Hybrid's state. `sums`, `depths` and `point` have an entry for each arm in `arms`."""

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
        """Draw m arms with the marginals `point`, by systematic sampling.

        The marginals are laid end to end, and m points at unit spacing from a random start pick
        the arms in which they fall.
        """
        for arm in range(len(action)):
            action[arm] = self.fixed[arm]
        ahead, wanted = rng.random(), self.m
        for place in range(len(self.arms)):
            ahead -= self.point[place]
            if wanted and (ahead < 0 or wanted == len(self.arms) - place):
                action[self.arms[place]], ahead, wanted = True, ahead + 1, wanted - 1

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        """Add the estimates without their term -1, which is equal for all arms and cancels."""
        for place in range(len(self.arms)):
            if action[self.arms[place]]:
                estimate = 2 * losses[self.arms[place]] / self.loss_range / self.point[place]
                self.sums[place] += min(max(estimate, -checks.LARGEST), checks.LARGEST)
        self.search[0].t += 1
        _lead(self)


def _choice(decision_set: DecisionSet) -> tuple[Bools, Ints, int]:
    """Return the arms that every action has, the arms to choose among, and how many to choose."""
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
    r"""Follow the regularised leader with the hybrid regulariser (Zimmert, Luo and Wei 2019).

    The learner takes semi-bandit feedback on m-sets, and needs no horizon. It is designed for
    stationary and adversarial losses alike, but every arm's loss must lie between 0 and
    ``loss_range``. Its estimates are importance-weighted, so a log of another policy's actions
    biases them. No bound on its regret is claimed or checked here.

    Parameters
    ----------
    decision_set : DecisionSet
        All the subsets of :math:`m` out of :math:`d` arms, with a ZDD or a solver. Further arms
        that are in every action or in none are allowed, and do not count in :math:`m` or :math:`d`.
    loss_range : float, default=None
        The greatest loss :math:`R > 0` of an arm. A loss outside :math:`[0, R]` gives one warning.
        None means 1, unless a simulation's environment states a range of losses. Of the built-in
        ones only ``bernoulli`` and ``phases`` do. :doc:`/how-to/benchmark` shows how to tune it.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    See Also
    --------
    combwm.m_sets : Build the set on which this learner plays.
    combwm.FrechetFTPL : An adversarial semi-bandit learner for any set.

    Notes
    -----
    Round :math:`t` draws an action :math:`X` whose mean :math:`x` minimises
    :math:`\hat L^\top x + \sqrt t \sum_i \psi(x_i)` over the convex hull of the actions, where

    .. math:: \psi(u) = -\sqrt u + \gamma (1 - u) \ln(1 - u).

    With :math:`\ell_i` the loss of arm :math:`i`, the learner then updates

    .. math:: \hat L_i \leftarrow \hat L_i + \frac{2 X_i \ell_i}{R x_i} - 1.

    The weight :math:`\gamma` is 1 if :math:`m \le d / 2`, and otherwise
    :math:`\min(1, 1 / \sqrt{\ln(d - m)})`. The authors' own program differs here, and takes
    :math:`1 / \sqrt{\ln m}` if :math:`m \ge d / 2`. The config option is ``algorithm=hybrid``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> losses = np.array([0.9, 0.1, 0.7, 0.2])
    >>> learner = combwm.Hybrid(combwm.m_sets(4, 2), seed=0)
    >>> for _ in range(500):
    ...     action = learner.select()
    ...     learner.update(action, losses[action])
    >>> np.flatnonzero(learner.marginals() > 0.5).tolist()  # The arms that it now prefers.
    [1, 3]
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
