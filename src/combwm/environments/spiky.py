"""Worlds whose means stay, and whose losses are now and then far above them."""

from __future__ import annotations

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Floats, Ints, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.varying import Varying


class HeavyTails(Varying):
    """Each loss is its mean times a Pareto variable of mean 1 and this `shape`."""

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        shape: float = 1.5,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, graph=graph, lengths=lengths, seed=seed)
        self._shape = checks.number("shape", shape, 1.001)

    def _noisy(self, means: Floats, count: int) -> Floats:
        draws = 1 + self.rng.pareto(self._shape, (count, len(self._typical)))
        return means * draws * (1 - 1 / self._shape)


class Timeouts(Varying):
    """With `probability`, every loss of a round is `factor` times as large."""

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        probability: float = 0.01,
        factor: float = 100.0,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, graph=graph, lengths=lengths, seed=seed)
        self._probability = checks.number("probability", probability, 0, 1)
        self._factor = checks.number("factor", factor, 1, 1e12)

    def _means(self, rounds: Ints) -> Floats:
        return self._typical[None] * (1 + self._probability * (self._factor - 1))

    def _noisy(self, means: Floats, count: int) -> Floats:
        late = self._events.random((count, 1)) < self._probability
        return super()._noisy(self._typical, count) * np.where(late, self._factor, 1)

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(0.5 * self._typical, 1.5 * self._factor * self._typical)


class FlakyLink(Varying):
    """With `probability`, an arm of the cheapest action adds `factor` times that action's cost."""

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        probability: float = 0.03,
        factor: float = 40.0,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, graph=graph, lengths=lengths, seed=seed)
        self._probability = checks.number("probability", probability, 0, 1)
        size = checks.number("factor", factor, 0, 1e12) * self._cost_range(self._typical, 0)[0]
        self._extra = size * self._arm_of_best_action()

    def _means(self, rounds: Ints) -> Floats:
        return (self._typical + self._probability * self._extra)[None]

    def _noisy(self, means: Floats, count: int) -> Floats:
        late = self._events.random((count, 1)) < self._probability
        return super()._noisy(self._typical, count) + np.where(late, self._extra, 0.0)

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(0.5 * self._typical, 1.5 * self._typical + self._extra)
