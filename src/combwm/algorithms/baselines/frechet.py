"""Follow the perturbed leader with Frechet perturbations, on the loss of each chosen arm."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.base import sampled_marginals
from combwm.algorithms.baselines.resampling import Leader, add_estimates, follow, new_leader
from combwm.algorithms.compiled import CompiledLearner, most_loss
from combwm.algorithms.round_counter import RoundCounter, first_round
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Records


@lean_kernel
def _rate(memory: FrechetMemory) -> float:
    return 1 / (memory.loss_range * math.sqrt(memory.clock[0].t))


class FrechetMemory(NamedTuple):
    leader: Leader
    clock: Records[RoundCounter]
    loss_range: float
    resamples: int  #: 0 if the cap grows with the rounds

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        follow(self.leader, _rate(self), rng, action)

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        most = self.resamples if self.resamples else max(self.clock[0].t, len(action))
        add_estimates(self.leader, _rate(self), most, action, losses)
        self.clock[0].t += 1


class FrechetFTPL(CompiledLearner):
    """Follow the perturbed leader with Frechet perturbations (Honda, Ito and Tsuchiya 2023).

    Round t plays the best action for (summed estimates) / (loss_range sqrt t) - Z, where
    P(Z <= z) = exp(-1 / z^2) in each arm. A chosen arm's estimate is its loss times the number of
    fresh draws until it is chosen again. It needs only a solver, and no horizon. The paper's proof
    is for single arms, and no guarantee is claimed here.

    Parameters
    ----------
    decision_set
        The actions.
    loss_range
        An arm's losses are from 0 to this. With None, a run supplies the environment's; it is 1 if
        that is not known.
    resamples
        The most draws in a round, M. By default it is t, and at least the number of arms. An arm
        that is played with probability p gets the share 1 - (1 - p)^M of its loss on average, so
        rare arms look too good, and a fixed M keeps them played in about one round in M.
    seed
        A whole number or a numpy generator.
    """

    feedback = "semi"
    saved = ("clock", "sums")
    takes_loss_range = True
    _format = 4

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        loss_range: float | None = None,
        resamples: int | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.loss_range = self._most_loss = most_loss(loss_range)
        self.resamples = None if resamples is None else checks.integer("resamples", resamples, 1)
        self.clock, self.sums = first_round(), np.zeros(len(decision_set.usable))

    def restored(self) -> None:
        super().restored()
        checks.integer("t", int(self.clock[0].t), 1)

    def memory(self) -> FrechetMemory:
        leader = new_leader(self.decision_set, self.sums, self.rng, frechet=True)
        return FrechetMemory(leader, self.clock, self.loss_range, self.resamples or 0)

    def marginals(self) -> Floats:
        """An estimate from 2,000 draws; there is no closed form."""
        return sampled_marginals(self)
