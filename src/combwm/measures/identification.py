"""The measures `stopping_round` and `wrong_answer`, for a learner that stops."""

import math

from combwm.algorithms.base import Learner
from combwm.environments.base import Environment
from combwm.measures.base import Measure
from combwm.measures.simple_regret import SimpleRegret

_NOT_STOPPED = "not stopped"


def _stopping_round(learner: Learner) -> float:
    rounds = getattr(learner, "stopping_round", None)
    return math.nan if rounds is None else rounds


class StoppingRound(Measure):
    """Each learner's attribute `stopping_round`. It is NaN while that is None or absent."""

    label = "Stopping round"
    missing = _NOT_STOPPED

    def value(self, learners: list[Learner], environment: Environment) -> list[float]:
        return [_stopping_round(learner) for learner in learners]


class WrongAnswer(SimpleRegret):
    """1 if a learner's simple regret exceeds its `tolerance`, 0 if not, and NaN until it stops."""

    label = "Share of wrong answers"
    binary = True
    missing = _NOT_STOPPED

    def _judged(self, player: int, learner: Learner) -> float:
        if math.isnan(_stopping_round(learner)):
            return math.nan
        excess, rounding = self._excess(player, learner)
        if math.isnan(excess):
            return math.nan
        return float(excess > getattr(learner, "tolerance", 0.0) + rounding)

    def value(self, learners: list[Learner], environment: Environment) -> list[float]:
        return [self._judged(player, learner) for player, learner in enumerate(learners)]
