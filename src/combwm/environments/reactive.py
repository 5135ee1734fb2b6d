"""An adaptive adversary that charges for the arms that were played recently."""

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
    r"""An adaptive adversary that charges more for the arms that were played recently.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it. The losses can be negative,
        so the set must not use a solver that needs non-negative losses.
    strength : float, default=0.5
        The weight :math:`s` of recent play in the loss, from 0 to 1. With 0 the losses ignore play.
    memory : float, default=100
        The approximate number of rounds :math:`M` over which play is averaged, at least 1.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.Stochastic : The random part of these losses.
    combwm.environments.Pursuer : An adversary that aims at the learner's next action.

    Notes
    -----
    With :math:`d` arms, the loss of arm :math:`i` in round :math:`t` is

    .. math:: \ell_{t,i} = \frac{(1 - s)\, z_{t,i} + s\, v_{t,i}}{d}.

    The sign :math:`z_{t,i}` is 1 with probability :math:`\mu_i` and otherwise -1, where
    :math:`\mu_i` is drawn once, uniformly from [0, 1]. The use :math:`v_t` starts at 0, and is a
    moving average of the earlier actions :math:`x_t`:

    .. math:: v_{t+1} = v_t + (x_t - v_t) / M.

    The environment states its mean losses and a range of costs. The config option is
    ``environment=reactive``.

    Examples
    --------
    An arm becomes more expensive while it is played.

    >>> import combwm
    >>> reactive = combwm.environments.Reactive(combwm.m_sets(2, 1), strength=1, memory=2)
    >>> [reactive.respond([[True, False]])[0].tolist() for _ in range(3)]
    [[0.0, 0.0], [0.25, 0.0], [0.375, 0.0]]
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
        self._require_one_player()
        d = max(self.decision_set.n_arms, 1)
        return ReactiveMemory(self._chances, self._use, self.rng, self.strength, self.memory, d)

    def cost_range(self) -> tuple[float, float]:
        d = max(self.decision_set.n_arms, 1)
        return self._cost_range((self.strength - 1) / d, 1 / d)
