"""Follow the perturbed leader with geometric resampling, on the loss of each chosen arm."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.base import sampled_marginals
from combwm.algorithms.baselines.resampling import Leader, add_estimates, follow, new_leader
from combwm.algorithms.compiled import CompiledLearner
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.numerics.jit import lean_kernel


class PerturbedMemory(NamedTuple):
    leader: Leader
    eta: float
    resamples: int

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        follow(self.leader, self.eta, rng, action)

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        add_estimates(self.leader, self.eta, self.resamples, action, losses)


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
        negative ones, and so may the learner, which warns of any outside its range.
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
        self._most_loss = checks.positive("loss_range", loss_range)
        self.eta = math.sqrt(complexity / (2 * d * horizon)) / self._most_loss
        self.resamples = math.ceil(math.sqrt(d * horizon / (2 * complexity)) / (math.e * m))
        self.sums = np.zeros(len(decision_set.usable))

    def memory(self) -> PerturbedMemory:
        leader = new_leader(self.decision_set, self.sums, self.rng, frechet=False)
        return PerturbedMemory(leader, self.eta, self.resamples)

    def marginals(self) -> Floats:
        """An estimate from 2,000 draws; there is no closed form."""
        return sampled_marginals(self)
