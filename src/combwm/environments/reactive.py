"""An adaptive adversary that punishes what was played lately."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.base import verified
from combwm.environments.built_in import Responsive
from combwm.numerics.jit import lean_kernel


class ReactiveMemory(NamedTuple):
    chances: Floats
    use: Floats
    rng: np.random.Generator
    strength: float
    rounds: float
    d: int

    @lean_kernel
    def respond(self, actions: Bools, losses: Floats, means: Floats) -> None:
        chances, use, rng, strength, rounds, d = self
        size, penalty = 2 / d, strength / d
        for arm in range(len(use)):
            losses[0, arm] = rng.random()
        for arm in range(len(use)):
            toss = size / 2 if losses[0, arm] < chances[arm] else -size / 2
            losses[0, arm] = (1 - strength) * toss + penalty * use[arm]
            means[0, arm] = (1 - strength) * (chances[arm] - 0.5) * size + penalty * use[arm]
            use[arm] += (actions[0, arm] - use[arm]) / rounds


class Reactive(Responsive):
    """Loss = (1 - strength) x the `stochastic` loss + strength x use / d.

    An arm's use is the moving average of its being played, over about `memory` earlier rounds:
    use += (played - use) / memory.
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        strength: float = 0.5,
        memory: float = 100,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.strength = checks.number("strength", strength, 0, 1)
        self.memory = checks.number("memory", memory, 1)
        self._chances = self.rng.random(len(self.modelled))
        self._use = np.zeros(len(self.modelled))

    @verified
    def compiled(self) -> ReactiveMemory:
        d = max(self.decision_set.n_arms, 1)
        return ReactiveMemory(self._chances, self._use, self.rng, self.strength, self.memory, d)

    def cost_range(self) -> tuple[float, float]:
        d = max(self.decision_set.n_arms, 1)
        return self._cost_range((self.strength - 1) / d, 1 / d)
