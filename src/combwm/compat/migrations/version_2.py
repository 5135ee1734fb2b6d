"""Converting a KalmanTS from version 2 of the file format.

That version had 17 filters of another design. Only its leader's posterior is kept, and every
current filter starts from it. The strings here are the field names of those files.
"""

from typing import Any

import numpy as np

from combwm import checks
from combwm.algorithms.base import State
from combwm.algorithms.kalman_ts import KalmanTS
from combwm.beliefs.filters import FACTOR, FIRST_EFFECT, NOWHERE, OFFSET, PERSISTENT
from combwm.beliefs.models import MODELS, STEADY
from combwm.beliefs.moving import component_moments, joint_covariance
from combwm.beliefs.observing import record
from combwm.beliefs.priors import set_priors
from combwm.beliefs.state import BeliefState
from combwm.checks import Floats

#: The models that ran on more than 128 arms, the first model with transient components, and the
#: number of models.
_ALWAYS, _FIRST_CHANGING, _MODELS = (0, 1, 3, 4, 8, 13), 6, 17
_NARROW, _FEW_ARMS, _LANES = 2, 128, 16
#: The rows of the saved arrays "fits" and "marks", and on the next line those of "spike_arms".
_NOISE, _EVIDENCE, _LATEST = 1, 2, 3
_PLAYS, _OUTLIERS, _EXCESS, _FLAKY, _CHANCE, _CHARGE = 0, 1, 2, 5, 6, 7


def _dense(filters: dict[str, Floats], n: int, leader: int) -> tuple[Floats, Floats]:
    """Return the mean (n + 1,) and covariance (n + 1, n + 1) of the arms' losses and the level."""
    sizes = np.where(np.arange(_MODELS) < _FIRST_CHANGING, n + 1, 2 * n + 1)
    strides = -(-sizes // _LANES) * _LANES
    has_prior = len(filters["covariance"]) > (strides**2).sum()  # Only then did the narrow one run.
    running = [model for model in range(_MODELS) if has_prior or model != _NARROW]
    joint = running if n <= _FEW_ARMS else _ALWAYS
    before = [model for model in joint if model < leader]
    start, size, stride = (strides[before] ** 2).sum(), sizes[leader], strides[leader]
    matrix = filters["covariance"][start : start + stride**2].reshape(stride, stride)[:size, :size]
    gains = filters["pending"][leader, : int(filters["waiting"][leader]), :size]
    adding = np.eye(n + 1, size) + filters["faded"][leader] * np.eye(n + 1, size, n + 1)
    return adding @ filters["mean"][leader, :size], adding @ (matrix - gains.T @ gains) @ adding.T


def _diagonal(filters: dict[str, Floats], leader: int) -> tuple[Floats, Floats]:
    """Return the means and variances, each (n + 1,), of the arms' losses and then the level."""
    persistent, transient, of_persistent, of_transient, of_both = filters["parts"][leader]
    (level, shared, factor), variances = filters["common"][leader]
    means = persistent + transient + shared + factor * filters["prior"]
    level -= shared * filters["typical"][0] + factor * filters["typical"][1]
    of_arms = of_persistent + of_transient + 2 * of_both
    return np.append(means, level), np.append(of_arms, variances[0])


def _carry_outliers(state: BeliefState, arms: Floats, pool: Any) -> None:
    """Fill the model of the outliers from the old counts for each arm and for the pool of arms."""
    summary = state.outlier_model.summary[0]
    suspects = state.outlier_model.suspects
    flaky = arms[_FLAKY] > 0
    summary.observations = pool["plays"] + arms[_PLAYS, flaky].sum()
    summary.outliers = pool["spikes"] + arms[_OUTLIERS, flaky].sum()
    summary.excess = pool["excess"] + arms[_EXCESS, flaky].sum()
    if summary.outliers and summary.observations:
        summary.squares = summary.excess**2 / summary.outliers
        summary.largest = summary.second = summary.third = abs(summary.excess) / summary.outliers
    suspects["plays"][:], suspects["outliers"][:] = arms[_PLAYS], arms[_OUTLIERS]
    suspects["probability"][:] = np.maximum(arms[_CHANCE], flaky)
    suspects["mean_excess"][:] = arms[_CHARGE]
    summary.common_probability = max(1 - suspects["probability"].sum(), 0.0)


def _fill(
    state: BeliefState,
    knowledge: dict[str, Any],
    filters: dict[str, Floats],
    spike_arms: Floats,
    spike_pool: Any,
) -> None:
    """Fill a new learner's state from an old one's."""
    now, n = knowledge["now"][0], len(state.arms)
    status, scale, progress = state.status[0], state.scale[0], state.progress[0]
    observations = checks.integer("answers", float(now["answers"]))
    if not now["unit"]:
        actions = knowledge["first_actions"][:observations]
        costs = knowledge["first_costs"][:observations]
        for action, cost in zip(actions.reshape(len(costs), n), costs, strict=True):
            record(state, np.flatnonzero(action), np.zeros(0), float(cost), np.zeros(0), np.nan)
        status.rounds = observations
        return
    leader = checks.integer("leader", float(now["leader"]))
    if "parts" in filters:
        means, variances = _diagonal(filters, leader)
    else:
        means, covariance = _dense(filters, n, leader)
        variances = covariance.diagonal()
    status.warmed_up, status.rounds = True, observations
    scale.unit, scale.tolerance = now["unit"], 6 * now["step"] * max(now["ties"] - 0.4, 0.0)
    scale.variance = knowledge["sizes"].mean() if n else 1.0
    scale.arms = scale.squared_scales = max(knowledge["marks"][_LATEST].sum(), 1.0)
    set_priors(state)
    state.noises["variance"][:] = knowledge["fits"][_NOISE, leader]
    state.noises["effective_count"][:] = knowledge["fits"][_EVIDENCE, leader]
    progress.rounds = progress.observations = progress.reviewed = observations
    progress.leader, progress.outliers = STEADY, now["spikes"]
    progress.change_points = now["jumps"]
    _carry_outliers(state, spike_arms, spike_pool[0])
    for model in range(status.first_model, len(MODELS)):
        joint = joint_covariance(state.filters, model)
        state.filters.means[model, : FACTOR + 1] = joint[: FACTOR + 1] = joint[:, : FACTOR + 1] = 0
        state.filters.means[model, OFFSET] = means[n] + now["origin"] / now["unit"]
        joint[OFFSET, OFFSET] = variances[n]
        persistent = component_moments(state.filters, model, PERSISTENT)
        persistent[0][:], persistent[1][:] = means[:n], variances[:n]
        if "parts" not in filters and state.filters.joint_at[PERSISTENT] != NOWHERE:
            states = np.append(FIRST_EFFECT + np.arange(n), OFFSET)
            joint[np.ix_(states, states)] = covariance


def to_today(learner: KalmanTS, state: State) -> State:
    """Return the state in the current format. It is built inside `learner`, which must be new."""
    names = ("knowledge", "filters", "spike_arms", "spike_pool")
    _fill(learner.memory().state, **{name: state.pop(name) for name in names})
    return state | {"belief": learner.state()["belief"]}
