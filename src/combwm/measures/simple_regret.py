"""The measure `simple_regret`, which judges the action that a learner recommends."""

import warnings
from collections.abc import Sequence

import numpy as np

from combwm import checks
from combwm.algorithms.base import Learner
from combwm.checks import Floats
from combwm.environments.base import Environment
from combwm.errors import CombWMWarning
from combwm.measures.base import Faced, Measure, added_in_order

_NO_MEANS = (
    "simple_regret is NaN for a learner with a context, because the environment does not state "
    "the mean losses of each round. Compare such learners by mean_cost."
)


class SimpleRegret(Measure):
    """The mean cost of each learner's `recommendation`, minus that of the best action.

    The mean losses are those that the environment states for the checkpoint's round. If it states
    none, they are the averages of the losses so far. Those averages say nothing about one context,
    so the value for a learner that is given a context is then NaN. In a `Nonlinear` environment,
    the mean costs are those of its `mean_cost`.
    """

    label = "Simple regret"

    def __init__(self) -> None:
        self._latest: Sequence[Faced] = ()
        self._sums: dict[int, Floats] = {}
        self._rounds = 0

    def add_faced(self, faced: Sequence[Faced]) -> None:
        self._latest = faced
        self._rounds += len(faced[0].losses)
        for player, own in enumerate(faced):
            self._sums[player] = added_in_order(self._sums.get(player), own.losses)

    def _excess(self, player: int, learner: Learner) -> tuple[float, float]:
        """Return a learner's simple regret, and how much of it may be due to rounding."""
        own, faced = learner.decision_set, self._latest[player]
        if faced.regret_of is not None:
            return faced.regret_of(own.check(learner.recommendation())), 0.0
        means = faced.means
        if means is None and faced.told:
            warnings.warn(_NO_MEANS, CombWMWarning, stacklevel=1)
            return np.nan, 0.0
        if means is None:
            means = self._sums[player] / self._rounds
        losses = own.spread(means)
        recommended = own.check(learner.recommendation(**faced.told))
        best = own.argmin(losses)
        size = float(np.abs(losses[recommended | best]).sum())
        excess = float(losses[recommended].sum() - losses[best].sum())
        return max(excess, 0.0), checks.slack(size, size)

    def value(self, learners: list[Learner], environment: Environment) -> list[float]:
        return [self._excess(player, learner)[0] for player, learner in enumerate(learners)]
