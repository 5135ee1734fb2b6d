"""Follow the perturbed leader with geometric resampling, on the loss of each chosen arm."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.algorithms.base import sampled_marginals
from combwm.algorithms.compiled import CompiledLearner
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.errors import CombWMWarning
from combwm.numerics.jit import lean_kernel
from combwm.zdd.costs import cheapest, cost_table
from combwm.zdd.diagram import ZDD


@lean_kernel
def _leader(memory: PerturbedMemory, rng: np.random.Generator, action: Bools) -> None:
    guess = memory.guess
    for arm in range(len(guess)):
        guess[arm] = memory.eta * memory.sums[arm] - rng.standard_exponential()
    cheapest(memory.zdd, guess, memory.table, action)


class PerturbedMemory(NamedTuple):
    zdd: ZDD
    table: Floats
    sums: Floats
    eta: float
    resamples: int
    resampler: np.random.Generator
    guess: Floats
    counts: Floats
    drawn: Bools
    waiting: Bools
    negative: Bools  #: (1,) whether a loss has been

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        _leader(self, rng, action)

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        """Each chosen arm's loss counts as many times as it takes draws to choose it again."""
        waiting, counts, left = self.waiting, self.counts, 0
        for arm in range(len(action)):
            waiting[arm], counts[arm] = action[arm], 0.0
            if action[arm]:
                left += 1
                self.negative[0] |= losses[arm] < 0
        for _ in range(self.resamples):
            if not left:
                break
            _leader(self, self.resampler, self.drawn)
            for arm in range(len(action)):
                if not waiting[arm]:
                    continue
                counts[arm] += 1
                if self.drawn[arm]:
                    waiting[arm] = False
                    left -= 1
        for arm in range(len(action)):
            self.sums[arm] += counts[arm] * losses[arm]


class FTPL(CompiledLearner):
    """Follow the perturbed leader with geometric resampling (Neu and Bartok 2016).

    It plays the best action for eta x (summed estimates) - Z, with Z exponential in each arm. A
    chosen arm's estimate is its loss times the number of fresh draws, at most M, until that arm is
    chosen again. For d usable arms, actions of at most m, and D = ln(d / m) + 1, the rates are
    eta = sqrt(D / (2 d T)) and M = ceil(sqrt(d T) / (e m sqrt(2 D))).

    Parameters
    ----------
    decision_set
        The actions.
    horizon
        The number of rounds, T.
    loss_range
        An arm's losses are divided by it. The paper has them in [0, 1]. Its proof fails for
        negative ones, and so may the learner, which warns of them.
    seed
        A whole number or a numpy generator.
    """

    feedback = "semi"
    saved = ("sums",)

    def __init__(
        self, decision_set: DecisionSet, *, horizon: int, loss_range: float = 1.0, seed: Seed = None
    ) -> None:
        super().__init__(decision_set, seed=seed)
        horizon, d = checks.integer("horizon", horizon, 1), max(len(decision_set.usable), 1)
        m = max(decision_set.max_size, 1)
        complexity = math.log(d / m) + 1
        self.eta = math.sqrt(complexity / (2 * d * horizon)) / checks.positive(
            "loss_range", loss_range
        )
        self.resamples = math.ceil(math.sqrt(d * horizon / (2 * complexity)) / (math.e * m))
        self.sums, self._negative = np.zeros(len(decision_set.usable)), np.zeros(1, bool)

    def memory(self) -> PerturbedMemory:
        zdd, n = self.decision_set.core.zdd, len(self.sums)
        room = (np.zeros(n), np.zeros(n), np.zeros(n, bool), np.zeros(n, bool), self._negative)
        return PerturbedMemory(
            zdd, cost_table(zdd), self.sums, self.eta, self.resamples, self.rng, *room
        )

    def update(self, action: ArrayLike, cost: Any) -> None:
        super().update(action, cost)
        self.paid(0.0, 0.0)

    def paid(self, least: float, most: float) -> None:
        if self._negative[0] and not self._warned:
            self._warned = True
            warnings.warn(
                "FTPL has met a negative loss. It needs losses from 0 up, and may otherwise stay "
                "on a bad action for good. If all actions have as many arms, add a constant to "
                "every loss; or use KalmanTS(feedback='semi').",
                CombWMWarning,
                stacklevel=3,
            )

    def marginals(self) -> Floats:
        """An estimate from 2,000 draws; there is no closed form."""
        return sampled_marginals(self)
