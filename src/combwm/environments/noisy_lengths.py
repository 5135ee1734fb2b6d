"""Travel times that vary around the lengths of the links."""

from __future__ import annotations

import networkx as nx

from combwm.checks import Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.built_in import Generated
from combwm.environments.lengths import arm_lengths, unit_lengths


class NoisyLengths(Generated):
    """Each arm loses its length x U(0.5, 1.5), over 1.5 x the length of the longest action."""

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self._means = unit_lengths(self, arm_lengths(self, graph, lengths))[None] / 1.5

    def _next(self, rounds: int) -> tuple[Floats, Floats]:
        noise = self.rng.random((rounds, len(self.modelled))) + 0.5
        return self._means * noise, self._means.copy()

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(0.5 * self._means[0], 1.5 * self._means[0])
