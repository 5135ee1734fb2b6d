"""An adaptive adversary that aims at the learner's current play."""

from __future__ import annotations

import numpy as np

from combwm import checks
from combwm.algorithms.base import Learner
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.base import Environment, verified
from combwm.errors import CombWMError

#: Play is averaged over about this many rounds, for a learner that does not state its marginals.
_MEMORY = 100


class Pursuer(Environment):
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
    it plays each arm. If the learner does not state them, it uses the average play over about 100
    rounds. The rewarded action :math:`x` minimises :math:`(m - \bar m)^\top x`, where
    :math:`\bar m` holds the marginals of uniform play. The losses are

    .. math:: \ell_t = s_t\, \frac{m - x}{\max_y |(m - x)^\top y|},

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
        self._round, self._due = 0, 0.0
        self._use = decision_set.marginals()
        self._favourite: Floats = np.zeros(decision_set.n_arms)
        self._aim: Floats = np.zeros(decision_set.n_arms)

    def watch(self, learners: list[Learner]) -> None:
        self._learners = list(learners)

    def _take_aim(self) -> None:
        try:
            play = self._learners[0].marginals() if self._learners else self._use
        except CombWMError:
            play = self._use
        if self._round >= self._due:
            self._favourite = 1.0 * self.decision_set.argmin(play - self.decision_set.marginals())
            self._due = self._patience * max(self._round, 1)
        aim = play - self._favourite
        self._aim = aim / (max(map(abs, self.decision_set.cost_range(aim))) or 1)

    @verified
    def respond(self, actions: Bools) -> Floats:
        if self._round % self._every == 0:
            self._take_aim()
        self._round += 1
        self._use = self._use + (np.asarray(actions)[0] - self._use) / _MEMORY
        return self._aim[None] * (1 if self.rng.random() < (1 + self._edge) / 2 else -1)

    def mean_losses(self) -> Floats:
        return self._edge * self._aim

    def cost_range(self) -> tuple[float, float]:
        return -1.0, 1.0
