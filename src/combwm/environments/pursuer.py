"""An adaptive adversary that aims at the learner's current play."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.base import Learner, by_sampling
from combwm.checks import Bools, Floats, Ints, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.base import verified
from combwm.environments.built_in import Responsive
from combwm.errors import CombWMError
from combwm.numerics.jit import lean_kernel

#: Play is averaged over about this many rounds, for a learner that has no exact marginals.
_MEMORY = 100
#: Marginals get noise of this width, so that no tiny difference picks the rewarded action.
_BLUR = 0.1
#: An aim whose costs are smaller than this is not scaled up in full, since it may be mere rounding.
_LEAST_AIM = 0.01


class PursuerMemory(NamedTuple):
    aim: Floats
    use: Floats  #: the moving average of the actions
    played: Ints  #: (1,) the number of rounds so far
    edge: float
    rng: np.random.Generator

    @lean_kernel
    def respond(self, actions: Bools, losses: Floats, means: Floats) -> None:
        sign = 1.0 if self.rng.random() < (1 + self.edge) / 2 else -1.0
        self.played[0] += 1
        for arm in range(len(self.aim)):
            losses[0, arm], means[0, arm] = sign * self.aim[arm], self.edge * self.aim[arm]
            self.use[arm] += (actions[0, arm] - self.use[arm]) / _MEMORY


class Pursuer(Responsive):
    r"""An adaptive adversary that charges for the arms that the learner is about to play.

    It also rewards one action that the learner neglects, and hides both effects behind noise. Use
    it to try to break a regret bound.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set must have a ZDD. A run supplies it.
    edge : float, default=0.3
        The strength :math:`\varepsilon` of the signal, from 0 to 1. With 1 there is no noise, and
        with 0 there is only noise.
    every : int, default=100
        The number of rounds between the times at which the adversary takes aim, at least 1.
    patience : float, default=4.0
        The factor by which the round number must grow before the rewarded action is chosen again,
        at least 1.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.Reactive : An adversary that charges for recent play.

    Notes
    -----
    To take aim, the adversary reads the learner's marginals :math:`m`, the probability with which
    it plays each arm. It uses the average play over about 100 rounds instead if the learner states
    no marginals, or if it is a built-in learner that could only estimate them by many draws, as
    `~combwm.KalmanTS` is.

    The rewarded action :math:`x` minimises :math:`(m - \bar m + \xi)^\top x`, where :math:`\bar m`
    holds the marginals of uniform play. The entries of :math:`\xi` are drawn anew for each choice,
    uniformly from [-0.05, 0.05], so learners that play nearly alike are treated alike. The losses
    are

    .. math:: \ell_t = s_t\, \frac{m - x}{\max(0.01,\ \max_y |(m - x)^\top y|)},

    where :math:`y` ranges over the actions. The sign :math:`s_t` is 1 with probability
    :math:`(1 + \varepsilon) / 2`, and otherwise -1.

    The environment states its mean losses, and [-1, 1] as the range of costs. The config option is
    ``environment=pursuer``. :doc:`/methods/exp2` shows it in use.

    Examples
    --------
    >>> from functools import partial
    >>> import combwm
    >>> pursuer = partial(combwm.environments.Pursuer, edge=1)
    >>> result = combwm.simulate(combwm.m_sets(4, 1), "uniform", pursuer, rounds=1000, trials=2)
    >>> print(round(result.final_dynamic_regret.mean() / 1000))  # The regret per round.
    1
    """

    _usable_only = True

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        edge: float = 0.3,
        every: int = 100,
        patience: float = 4.0,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self._edge = checks.number("edge", edge, 0, 1)
        self._every = checks.integer("every", every, 1)
        self._patience = checks.number("patience", patience, 1)
        self._learners: list[Learner] = []
        self._played, self._next_aim, self._next_choice = np.zeros(1, np.int64), 0, 0.0
        self._uniform = decision_set.core.marginals()
        self._use = self._uniform.copy()
        self._favourite: Floats = np.zeros(len(self._use))
        self._aim: Floats = np.zeros(len(self._use))

    def watch(self, learners: list[Learner]) -> None:
        self._learners = list(learners)

    def _coming_play(self) -> Floats:
        if not self._learners or by_sampling.is_on(self._learners[0].marginals):
            return self._use
        stated = None
        with suppress(CombWMError):
            stated = self._learners[0].marginals()
        if stated is None:
            return self._use
        return self.decision_set.vector("The learner's marginals", stated)[self.modelled]

    def _take_aim(self, played: int) -> None:
        core, play = self.decision_set.core, self._coming_play()
        if played >= self._next_choice:
            blur = _BLUR * (self.rng.random(len(play)) - 0.5)
            self._favourite = 1.0 * core.argmin(play - self._uniform + blur)
            self._next_choice = self._patience * max(played, 1)
        aim = play - self._favourite
        least, most = core.cost_range(aim)
        self._aim = aim / max(-least, most, _LEAST_AIM)

    def rounds_until_pause(self, rounds: int) -> int:
        played = int(self._played[0])
        if played >= self._next_aim:
            self._take_aim(played)
            self._next_aim = played + self._every
        return min(rounds, self._next_aim - played)

    @verified
    def compiled(self) -> PursuerMemory:
        self._require_one_player()
        return PursuerMemory(self._aim, self._use, self._played, self._edge, self.rng)

    def mean_losses(self) -> Floats:
        return self.decision_set.spread(self._edge * self._aim)

    def cost_range(self) -> tuple[float, float]:
        return -1.0, 1.0
