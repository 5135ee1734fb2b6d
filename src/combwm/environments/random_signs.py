"""Losses of +1/d or -1/d, with a mean for each arm that is drawn uniformly from [0, 1]."""

from __future__ import annotations

import numpy as np

from combwm import checks
from combwm.checks import Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.built_in import Generated
from combwm.numerics.jit import kernel


@kernel
def _toss(uniforms: Floats, chances: Floats, size: float) -> Floats:
    """Turn `uniforms` into losses of +-size / 2, and return their means."""
    means = np.empty(chances.shape)
    for row in range(len(uniforms)):
        chance = chances[min(row, len(chances) - 1)]
        for arm in range(len(chance)):
            uniforms[row, arm] = size / 2 if uniforms[row, arm] < chance[arm] else -size / 2
        if row < len(chances):
            for arm in range(len(chance)):
                means[row, arm] = (chance[arm] - 0.5) * size
    return means


class Stochastic(Generated):
    """Arm i loses 1/d with probability mu_i, and otherwise -1/d. The means never change."""

    def __init__(self, decision_set: DecisionSet, *, seed: Seed = None) -> None:
        super().__init__(decision_set, seed=seed)
        self.means = self.rng.random(len(self.modelled))
        self._size = 1 / max(decision_set.n_arms, 1)

    def _next_means(self, rounds: int) -> Floats:
        return self.means

    def _next(self, rounds: int) -> tuple[Floats, Floats]:
        losses, chances = self.rng.random((rounds, len(self.modelled))), self._next_means(rounds)
        chances = np.array(chances, float, copy=None, ndmin=2, order="C")
        if chances.shape not in (losses.shape, (1, losses.shape[1])):
            chances = np.broadcast_to(chances, losses.shape).copy()
        return losses, _toss(losses, chances, 2 * self._size)

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(-self._size, self._size)


class Reset(Stochastic):
    """The paper's adversary: before each round, with `probability`, all means are drawn again."""

    def __init__(
        self, decision_set: DecisionSet, *, probability: float = 0.1, seed: Seed = None
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.probability = checks.number("probability", probability, 0, 1)
        self._coins, self._draws = map(np.random.default_rng, self.rng.integers(2**63, size=2))

    def _next_means(self, rounds: int) -> Floats:
        resets = self._coins.random(rounds) < self.probability
        means = np.vstack([self.means, self._draws.random((resets.sum(), len(self.means)))])
        self.means = means[-1]
        return means.take(np.cumsum(resets), axis=0)


class Switching(Stochastic):
    """Means mu for the first third of `horizon` rounds, and then 1 - mu."""

    def __init__(self, decision_set: DecisionSet, *, horizon: int, seed: Seed = None) -> None:
        super().__init__(decision_set, seed=seed)
        self._until_switch = checks.integer("horizon", horizon, 1) // 3

    def _next_means(self, rounds: int) -> Floats:
        before = np.arange(rounds) < self._until_switch
        self._until_switch -= rounds
        return np.where(before[:, None], self.means, 1 - self.means)
