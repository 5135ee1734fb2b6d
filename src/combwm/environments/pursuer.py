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
    """Charges for what the learner is about to play, and rewards one action that it neglects.

    Every `every` rounds it reads the learner's marginals m, and aims its losses along m - x. The
    action x is the one that m neglects most; it is chosen again whenever the round number has
    grown by the factor `patience`. Costs are scaled to reach -1 or 1. The losses' sign is flipped
    with probability (1 - `edge`) / 2, so that a small edge hides behind the greatest noise.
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
