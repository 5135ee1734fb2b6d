"""Converting a saved learner's state to the current format."""

from combwm.algorithms.base import Learner, State
from combwm.algorithms.exponential.guarded import Guarded
from combwm.algorithms.kalman_ts import KalmanTS
from combwm.compat.migrations import version_1, version_2, version_3, version_4


def upgraded(learner: Learner, state: State, version: int) -> State:
    """Return the current form of a state that a file of this `version` holds.

    `learner` is a new learner with the file's decision set and options.
    """
    if version == 1:
        state = version_1.to_version_2(learner, state)
    if isinstance(learner, Guarded):
        return state | {"inner": upgraded(learner.learner, state["inner"], version)}
    if isinstance(learner, KalmanTS) and version == 2:
        return version_2.to_today(learner, state)
    if isinstance(learner, KalmanTS) and version in (3, 4):
        belief = version_3.to_version_4(state["belief"]) if version == 3 else state["belief"]
        return state | {"belief": version_4.to_version_5(belief, learner._belief._context)}
    return state
