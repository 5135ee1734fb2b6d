"""The field's standard worlds: given means, or one planted action that is better by a gap."""

from __future__ import annotations

import math
import os

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.checks import Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.pricing import negative_losses
from combwm.environments.built_in import Generated
from combwm.environments.traces.trace import read_row
from combwm.errors import InputError
from combwm.files.disk import PathLike

#: A phase lasts while the round's number grows by this factor so many times.
_GROWTH, _STEPS = 1.1, 5


class _Steady(Generated):
    """An environment whose `means`, over the arms that it models, are given or planted."""

    def __init__(
        self, decision_set: DecisionSet, means: ArrayLike | PathLike | None, gap: float, seed: Seed
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.gap = gap
        self.means: Floats
        if means is None:
            self.means = np.where(self._planted(), 1 - gap, 1 + gap) / 2
        elif isinstance(means, str | os.PathLike):
            self.means = read_row(means, decision_set)[self.modelled]
        else:
            self.means = decision_set.vector("means", means)[self.modelled]

    def _planted(self) -> Floats:
        """A random one of the actions with the fewest arms, since a larger one may not be best."""
        count = len(self.modelled)
        losses = self.decision_set.spread(1 + self.rng.random(count) / (count + 1))
        return self.decision_set.argmin(losses)[self.modelled].astype(float)

    def mean_losses(self) -> Floats | None:
        last = self.means[None] if self._last_means is None else self._last_means
        return self.decision_set.spread(last.copy())


class Bernoulli(_Steady):
    """Each arm loses 1 with the probability of its mean, and otherwise 0.

    Parameters
    ----------
    decision_set
        The actions.
    means
        From 0 to 1: a list, a mapping by arm, or a file of one row, with or without a header.
    gap
        Without `means`, one action is planted: its arms have the mean (1 - gap) / 2, and all others
        (1 + gap) / 2. It is drawn among the actions with the fewest arms, and so is the best.
    seed
        A whole number or a numpy generator.
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        means: ArrayLike | PathLike | None = None,
        gap: float = 0.1,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, means, checks.number("gap", gap, 0, 1), seed)
        for place in np.flatnonzero((self.means < 0) | (self.means > 1)):
            arm = decision_set.arm_index.labels[self.modelled[place]]
            raise InputError(
                f"A coin's mean is from 0 to 1, and that of {arm!r} is {self.means[place]:g}. "
                "Rescale the means, or use the environment gaussian."
            )

    def _chances(self, rounds: int) -> Floats:
        return self.means[None].copy()

    def _next(self, rounds: int) -> tuple[Floats, Floats]:
        losses, chances = self.rng.random((rounds, len(self.means))), self._chances(rounds)
        return np.less(losses, chances, out=losses), chances

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(0, 1)

    def loss_range(self) -> tuple[float, float]:
        return 0.0, 1.0


class Phases(Bernoulli):
    """Coins with a planted action, whose means all move together (Zimmert, Luo and Wei 2019).

    In round t they are raised by (1 - gap) / 2 while floor(ln t / ln 1.1) mod 10 < 5, and lowered
    by as much otherwise. That misleads a learner that averages each arm over its own plays.
    """

    def __init__(self, decision_set: DecisionSet, *, gap: float = 0.1, seed: Seed = None) -> None:
        super().__init__(decision_set, gap=gap, seed=seed)
        self._played = 0

    def _chances(self, rounds: int) -> Floats:
        steps = np.log(self._played + 1 + np.arange(rounds)) // math.log(_GROWTH)
        self._played += rounds
        shifts = np.where(steps % (2 * _STEPS) < _STEPS, 1, -1) * (1 - self.gap) / 2
        return np.clip(self.means + shifts[:, None], 0, 1)


class Gaussian(_Steady):
    """Each arm loses its mean plus Gaussian noise of this `deviation`.

    `means` and `gap` are as in `Bernoulli`, and may be of any size.
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        means: ArrayLike | PathLike | None = None,
        gap: float = 0.1,
        deviation: float = 0.5,
        seed: Seed = None,
    ) -> None:
        self.deviation = checks.number("deviation", deviation, 0)
        super().__init__(decision_set, means, checks.number("gap", gap, 0), seed)
        if not decision_set.any_sign:
            raise negative_losses("Gaussian losses go negative")

    def _next(self, rounds: int) -> tuple[Floats, Floats]:
        noise = self.rng.standard_normal((rounds, len(self.means)))
        return self.means + self.deviation * noise, self.means[None].copy()
