"""An environment with rare rewards."""

from __future__ import annotations

import numpy as np

from combwm import checks
from combwm.checks import Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.built_in import Generated


class Clicks(Generated):
    r"""An environment with rare rewards, such as clicks on advertisements.

    A click is a loss of -1, so run this environment without ``maximize``.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it. The losses can be negative,
        so the set must not use a solver that needs non-negative losses.
    rate : float, default=0.014
        The upper limit of an arm's probability of a click, from 0 to 1.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.Bernoulli : Losses of 0 or 1, with means that you choose.

    Notes
    -----
    Each arm's probability :math:`p_i` is drawn once, uniformly between 0 and ``rate``. The losses
    are independent, with

    .. math:: \ell_{t,i} \sim -\mathrm{Bernoulli}(p_i).

    The environment states its mean losses and a range of costs. The config option is
    ``environment=clicks``.

    Examples
    --------
    >>> import combwm
    >>> clicks = combwm.environments.Clicks(combwm.m_sets(10, 3), rate=0.05, seed=0)
    >>> sorted(set(clicks.losses(1000).ravel().tolist()))
    [-1.0, 0.0]
    >>> clicks.cost_range()
    (-3.0, 0.0)
    """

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
