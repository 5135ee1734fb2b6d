"""Rare rewards."""

from __future__ import annotations

import numpy as np

from combwm import checks
from combwm.checks import Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.built_in import Generated


class Clicks(Generated):
    """Each arm is clicked at a rate drawn from U(0, `rate`). A click is a loss of -1."""

    _usable_only = True

    def __init__(
        self, decision_set: DecisionSet, *, rate: float = 0.014, seed: Seed = None
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self._rates = self.rng.uniform(
            0, checks.number("rate", rate, 0, 1), (1, len(self.modelled))
        )

    def _next(self, rounds: int) -> tuple[Floats, Floats]:
        clicked = self.rng.random((rounds, len(self.modelled))) < self._rates
        return np.where(clicked, -1.0, 0.0), -self._rates

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(-1, 0)
