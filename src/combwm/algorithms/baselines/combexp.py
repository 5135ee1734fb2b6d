"""CombEXP, a learner for bandit feedback on m-sets and perfect bipartite matchings."""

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
    r"""CombEXP (Combes, Talebi, Proutiere and Lelarge 2015), stated for losses.

    The learner takes bandit feedback, and keeps a point in the convex hull of the actions. The
    losses may be adversarial, but ``loss_range`` must bound them. Its estimates are
    importance-weighted, so a log of another policy's actions biases them. No bound on its regret is
    claimed or checked here. Its rounds run in Python, so it has no method ``play``.

    Parameters
    ----------
    decision_set : DecisionSet
        The m-sets for some :math:`m \ge 1`, or the perfect matchings of a bipartite graph. The set
        must have a ZDD.
    horizon : int
        The number of rounds :math:`T \ge 1` for which the rates are tuned. A simulation supplies
        it.
    loss_range : float, default=1.0
        A bound :math:`R > 0` on an arm's loss, which is 1 in the paper. Costs are divided by it,
        and are not checked against it.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    See Also
    --------
    combwm.Exp2 : An adversarial learner for bandit feedback on any set with a ZDD.

    Notes
    -----
    The point :math:`q` starts at the marginals of uniform play. A round draws a uniform action with
    probability :math:`\gamma`, and otherwise draws from a mixture of a few actions whose mean is
    :math:`q`. Let :math:`P = E[x x^\top]` for that draw. After the action :math:`x` has cost
    :math:`c`, the learner computes

    .. math:: \hat\ell = \frac{c}{R} P^+ x, \qquad \tilde q_i = q_i \exp(-\eta \hat\ell_i),

    and replaces :math:`q` by the Kullback-Leibler projection of :math:`\tilde q` onto the hull.

    Every action has :math:`m` of the :math:`d` usable arms. Under uniform play, let :math:`\mu` be
    the least marginal and :math:`\lambda` the least non-zero eigenvalue of :math:`E[x x^\top]`.
    With :math:`C = \lambda / m^{3/2}` and :math:`H = \sqrt{m \ln(1 / \mu)}`, the rates are
    :math:`\eta = \gamma C` and

    .. math:: \gamma = \frac{H}{H + \sqrt{C (C m^2 d + m) T}}.

    The config option is ``algorithm=combexp``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> losses = np.array([0.9, 0.1, 0.7, 0.2])
    >>> learner = combwm.CombExp(combwm.m_sets(4, 2), horizon=1000, seed=0)
    >>> for _ in range(1000):
    ...     action = learner.select()
    ...     learner.update(action, losses @ action)
    >>> np.flatnonzero(learner.marginals() > 0.5).tolist()  # The arms that it now prefers.
    [1, 3]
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
