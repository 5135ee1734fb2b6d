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
    """Turn `uniforms` in place into losses of size / 2 or -size / 2, and return their means."""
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
    r"""An environment with losses of +1/d or -1/d, whose random means never change.

    Here d is the number of arms, so every cost lies in [-1, 1].

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it. The losses can be negative,
        so the set must not use a solver that needs non-negative losses.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.Reset : The means are drawn again at random times.
    combwm.environments.Bernoulli : Losses of 0 or 1, with means that you choose.

    Notes
    -----
    Each arm's probability :math:`\mu_i` is drawn once, uniformly from [0, 1]. The losses are
    independent, with

    .. math::

        \ell_{t,i} = \begin{cases}
            +1/d & \text{with probability } \mu_i, \\
            -1/d & \text{otherwise.}
        \end{cases}

    The environment states its mean losses and a range of costs. The config option is
    ``environment=stochastic``.

    Examples
    --------
    >>> import combwm
    >>> stochastic = combwm.environments.Stochastic(combwm.m_sets(4, 2), seed=0)
    >>> sorted(set(stochastic.losses(100).ravel().tolist()))
    [-0.25, 0.25]
    >>> stochastic.cost_range()
    (-0.5, 0.5)
    """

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
    r"""The adversary of the COMBWM paper, whose mean losses are drawn again at random times.

    Each loss is +1/d or -1/d, where d is the number of arms, so every cost lies in [-1, 1].

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it. The losses can be negative,
        so the set must not use a solver that needs non-negative losses.
    probability : float, default=0.1
        The probability that all the means are drawn again before a round, from 0 to 1.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.Stochastic : The means never change.
    combwm.environments.Switching : The means change once.

    Notes
    -----
    The loss of arm :math:`i` in round :math:`t` is

    .. math::

        \ell_{t,i} = \begin{cases}
            +1/d & \text{with probability } \mu_{t,i}, \\
            -1/d & \text{otherwise.}
        \end{cases}

    Each :math:`\mu_{t,i}` is drawn uniformly from [0, 1] at the start and at every reset, and stays
    the same in between.

    The environment states its mean losses and a range of costs. The config option is
    ``environment=reset``, which is the default.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> reset = combwm.environments.Reset(combwm.m_sets(4, 2), probability=0.2, seed=0)
    >>> losses = reset.losses(10_000)
    >>> changed = np.diff(reset.mean_losses(), axis=0).any(axis=1)
    >>> print(changed.mean().round(1))
    0.2
    """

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
    r"""An environment whose mean losses change sign after a third of the rounds.

    Each loss is +1/d or -1/d, where d is the number of arms. The action that was best before the
    switch is the worst after it.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it. The losses can be negative,
        so the set must not use a solver that needs non-negative losses.
    horizon : int
        The number of rounds, :math:`T`. A run supplies it.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.Stochastic : The means never change.
    combwm.environments.Reset : The means are drawn again at random times.

    Notes
    -----
    The loss of arm :math:`i` in round :math:`t` is

    .. math::

        \ell_{t,i} = \begin{cases}
            +1/d & \text{with probability } \mu_{t,i}, \\
            -1/d & \text{otherwise.}
        \end{cases}

    Each :math:`\mu_i` is drawn once, uniformly from [0, 1]. Then :math:`\mu_{t,i}` is :math:`\mu_i`
    in the first :math:`\lfloor T / 3 \rfloor` rounds, and :math:`1 - \mu_i` afterwards.

    The environment states its mean losses and a range of costs. The config option is
    ``environment=switching``.

    Examples
    --------
    >>> import combwm
    >>> switching = combwm.environments.Switching(combwm.m_sets(4, 2), horizon=6, seed=0)
    >>> losses = switching.losses(6)
    >>> means = switching.mean_losses()[:, 0]
    >>> (means / means[0]).round(6).tolist()
    [1.0, 1.0, -1.0, -1.0, -1.0, -1.0]
    """

    def __init__(self, decision_set: DecisionSet, *, horizon: int, seed: Seed = None) -> None:
        super().__init__(decision_set, seed=seed)
        self._until_switch = checks.integer("horizon", horizon, 1) // 3

    def _next_means(self, rounds: int) -> Floats:
        before = np.arange(rounds) < self._until_switch
        self._until_switch -= rounds
        return np.where(before[:, None], self.means, 1 - self.means)
