"""CombEXP, with the total cost only."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from combwm import checks
from combwm.algorithms.base import Learner
from combwm.algorithms.baselines.polytopes import hull
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.errors import InputError


class CombExp(Learner):
    """CombEXP (Combes, Talebi, Proutiere and Lelarge 2015), for losses.

    It keeps a point q in the convex hull of the actions, which all have m arms. A round plays
    (1 - gamma) (a mixture of few actions with mean q) + gamma uniform, estimates
    est = cost P^+ x, and replaces q by the KL projection of q exp(-eta est). With
    C = lambda / m^1.5 and mu the least marginal of uniform play, eta = gamma C and
    gamma = sqrt(m ln(1 / mu)) / (sqrt(m ln(1 / mu)) + sqrt(C (C m^2 d + m) horizon)).

    Parameters
    ----------
    decision_set
        m-sets, or the perfect matchings of a bipartite graph.
    horizon
        The number of rounds.
    loss_range
        Bounds an arm's loss: 1 in the paper. Costs are divided by it.
    seed
        A whole number or a numpy generator.
    """

    saved = ("point", "gamma", "eta")

    def __init__(
        self, decision_set: DecisionSet, *, horizon: int, loss_range: float = 1.0, seed: Seed = None
    ) -> None:
        super().__init__(decision_set, seed=seed)
        horizon = checks.integer("horizon", horizon, 1)
        self.loss_range = checks.positive("loss_range", loss_range)
        uniform = decision_set.marginals()
        self._arms = decision_set.usable
        self._hull = hull(decision_set, self._arms)
        self._uniform = decision_set.core.cooccurrence()
        null = np.linalg.eigh(self._uniform)[1][:, : len(self._arms) - decision_set.rank]
        self._null_projector = null @ null.T
        self.point = uniform[self._arms]
        m, d = decision_set.max_size, len(self._arms)
        c = decision_set.min_eigenvalue / m**1.5
        entropy = math.sqrt(m * max(-math.log(self.point.min()), 0))
        self.gamma = entropy / (entropy + math.sqrt(c * (c * m * m * d + m) * horizon))
        self.eta = self.gamma * c
        self.restored()

    def restored(self) -> None:
        if self.point.min() <= 0 or not np.allclose(self._hull.project(self.point), self.point):
            raise InputError("the learner's point is outside the convex hull")
        self._shares, self._actions = self._hull.decompose(self.point)

    def select(self) -> Bools:
        if self.rng.random() < self.gamma:
            return self.decision_set.sample(1, seed=self.rng)[0]
        ends = np.cumsum(self._shares)
        action = np.zeros(self.decision_set.n_arms, bool)
        action[self._arms] = self._actions[np.searchsorted(ends, self.rng.random() * ends[-1])]
        return action

    def update(self, action: ArrayLike, cost: Any) -> None:
        action, cost = self.checked(action, cost)
        moments = (1 - self.gamma) * (self._actions.T * self._shares) @ self._actions
        moments += self.gamma * self._uniform + self._null_projector
        direction = scipy.linalg.lapack.dposv(moments, action[self._arms].astype(float))[1]
        steps = -self.eta * cost / self.loss_range * direction
        # The floor only acts on costs far beyond `loss_range`, and keeps the projection defined.
        weights = np.maximum(self.point * np.exp(steps - steps.max()), 1e-100)
        self.point = self._hull.project(weights)
        self._shares, self._actions = self._hull.decompose(self.point)

    def marginals(self) -> Floats:
        result = self.gamma * self.decision_set.marginals()
        result[self._arms] += (1 - self.gamma) * self.point
        return result
