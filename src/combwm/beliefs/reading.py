"""What the leading filter and the outliers' ledger together say of a mean cost."""

import math
from typing import Any, NamedTuple

import numpy as np

from combwm.beliefs.clock import rounds_until
from combwm.beliefs.filters import NOWHERE, OFFSET, PERSISTENT, predict, set_observation_row
from combwm.beliefs.gaps import missing_variances, set_context
from combwm.beliefs.models import MODELS, OUTLIERS
from combwm.beliefs.state import BeliefState
from combwm.checks import Bools, Floats, Ints
from combwm.numerics.jit import lean_kernel

#: Totals have an offset if its estimate is this many deviations from zero.
_OFFSET_Z_SCORE = 4.0
#: Without joint slots a filter cannot tell what totals hide, and is too sure. So its variances
#: are raised by this factor, and an arm that only totals have shown keeps this share of its first.
_LOCAL_VARIANCE_FACTOR = 1.5
_LOCAL_VARIANCE_FLOOR = 0.17
#: What totals leave to be inferred is less sure than the filter says: real losses are more skewed
#: than its prior, and dear actions are noisier. So a deviation grows by up to this share, unless it
#: is as small as so many answers for that very action would make it.
_INFERRED_INFLATION, _DIRECT_OBSERVATIONS = 0.7, 20.0
#: Totals of varying size, as of routes, hide most of an arm. Its deviation grows by this factor.
_VARYING_SIZE_INFLATION = 1.5
_ARMS_PER_SWAP = 2
_COLUMNS = 3
_MEAN, _VARIANCE, _WITH_OFFSET = range(_COLUMNS)


class Comparison(NamedTuple):
    """The first action's mean less the second's, and an interval for that."""

    difference: float
    low: float
    high: float


@lean_kernel
def _moments(
    state: BeliefState, count: int, totals: float, lag: float
) -> tuple[float, float, float]:
    """A signed sum of `filters.arms`: its mean, variance, and covariance with the offset."""
    filters, history, summary = state.filters, state.history[0], state.outlier_model.summary[0]
    one, of_outliers = filters.each[history.leader], filters.each[OUTLIERS]
    set_observation_row(filters, count, totals)
    predict(filters, history.leader, lag)
    mean, variance, size = one.forecast, one.forecast_variance, 0.0
    variance += missing_variances(state)[1]
    variance += totals**2 * lag * state.fits[history.leader].process_noise
    process_variance = (
        (1 - one.correlation**2) * one.transient_std**2 * state.scale[0].change_variance
    )
    for index in range(count):
        arm, sign = filters.arms[index], filters.signs[index]
        suspect = state.outlier_model.suspects[arm]
        size += sign
        mean += sign * suspect.probability * suspect.mean_excess
        relative_variance = 1 - suspect.probability + 1 / max(suspect.outliers, 1.0)
        variance += (
            suspect.probability * relative_variance * suspect.mean_excess**2
            + process_variance * filters.scales[arm] ** 2
        )
    with_offset = filters.gains[history.leader, one.pending_updates, OFFSET]
    observations = size if state.scale[0].singles else totals
    if summary.squares:
        predict(filters, OUTLIERS, 0.0)
        square = summary.squares / summary.observations
        common = observations * summary.excess / summary.observations
        mean += summary.probability * of_outliers.forecast + summary.common_probability * common
        variance += summary.probability * (square * of_outliers.forecast_variance)
        variance += (
            summary.probability * summary.common_probability * (of_outliers.forecast - common) ** 2
        )
        variance += summary.common_probability * observations**2 * square / summary.observations
    elif summary.second:
        variance += (observations * summary.second / summary.observations) ** 2
    return mean, variance, with_offset


@lean_kernel
def read(
    state: BeliefState,
    sums: Ints,
    signs: Floats,
    totals: float,
    at: tuple[Floats, float],
    out: Floats,
) -> None:
    """Fill a row of `out` with `_moments` for each row of arms in `sums`, at (features, time)."""
    filters, lag = state.filters, abs(rounds_until(state.clock[0], at[1]))
    set_context(state, at[0])
    for row in range(len(sums)):
        for index in range(len(signs)):
            filters.arms[index], filters.signs[index] = sums[row, index], signs[index]
        found = _moments(state, len(signs), totals, lag)
        out[row, _MEAN], out[row, _VARIANCE], out[row, _WITH_OFFSET] = found
    for index in range(len(signs)):
        filters.signs[index] = 1.0


def _is_local(state: BeliefState) -> bool:
    return bool(state.filters.joint_at[PERSISTENT] == NOWHERE)


def _initial_losses(state: BeliefState) -> Floats:
    """Each arm's loss while all answers have been equal."""
    return state.scale[0].factor * state.filters.priors


def _read(
    state: BeliefState, sums: Ints, signs: Floats, totals: float, at: tuple[Floats, float]
) -> Floats:
    out = np.zeros((len(sums), _COLUMNS))
    read(state, np.ascontiguousarray(sums), signs, totals, at, out)
    if _is_local(state):
        out[:, _VARIANCE] *= _LOCAL_VARIANCE_FACTOR
    elif not (state.scale[0].singles or state.scale[0].tolerance):
        direct_variance = state.noises[state.history[0].leader].variance / _DIRECT_OBSERVATIONS
        variances = out[:, _VARIANCE]
        factor = (1 + _INFERRED_INFLATION * variances / (variances + direct_variance)) ** 2
        out[:, _VARIANCE:] *= factor[:, None]
    return out


def _noise_inflation(state: BeliefState, means: Any) -> Any:
    """The factor on a deviation for these mean answers.

    The more often a rare cost such as a click occurs, the more it varies, and the filters know only
    the average noise.
    """
    scale, leader = state.scale[0], state.history[0].leader
    if not scale.distance:
        return 1.0
    noise = state.noises[len(MODELS) + leader if scale.singles else leader].variance
    return np.sqrt(np.maximum(np.abs(means - scale.mode) / scale.distance / noise, 1.0))


def _of_sum(
    state: BeliefState, signs: Floats, totals: float, at: tuple[Floats, float]
) -> tuple[float, float]:
    """The mean and deviation of the arms' losses times `signs`, plus the offset `totals` times."""
    scale, arms = state.scale[0], np.flatnonzero(signs)
    if not scale.unit:
        return float(signs @ _initial_losses(state) + totals * scale.intercept), math.inf
    mean, variance, _ = _read(state, arms[None], signs[arms], totals, at)[0]
    return float(scale.unit * mean), float(scale.unit * math.sqrt(variance))


def _offsets(state: BeliefState) -> float:
    """How often a total has the offset: 0 if only single arms have been observed."""
    history = state.history[0]
    return 0.0 if history.singles and history.singles == history.observations else 1.0


def of_action(state: BeliefState, action: Bools, at: tuple[Floats, float]) -> tuple[float, float]:
    """The mean and deviation of an action's expected total."""
    mean, deviation = _of_sum(state, 1.0 * action, _offsets(state), at)
    return mean, deviation * _total_noise_inflation(state, mean, action)


def _total_noise_inflation(state: BeliefState, mean: float, action: Bools) -> float:
    observations = max(int(np.count_nonzero(action)), 1) if state.scale[0].singles else 1
    return float(_noise_inflation(state, mean / observations))


def of_arms(
    state: BeliefState, size: float | None, at: tuple[Floats, float]
) -> tuple[Floats, Floats]:
    """Each arm's mean and deviation. The offset goes to the arms, unless it clearly is one.

    `size` is the number of arms in every action, if that is known to be the same for all.
    """
    scale, n = state.scale[0], len(state.arms)
    if not scale.unit:
        return _initial_losses(state), np.full(n, np.inf)
    totals = _offsets(state) / size if size else 0.0
    means, variances, shared = _read(state, np.arange(n)[:, None], np.ones(1), totals, at).T
    offset, offset_variance, _ = _read(state, np.zeros((1, 0), np.int64), np.ones(0), 1.0, at)[0]
    if not size and offset**2 < _OFFSET_Z_SCORE**2 * offset_variance:
        means = means - shared * offset / offset_variance
        variances = variances - shared**2 / offset_variance
    if not (size or state.history[0].singles or _is_local(state)):
        variances = _VARYING_SIZE_INFLATION**2 * variances
    floor: Any = 0.0
    if _is_local(state) and not state.history[0].singles:
        floor = _LOCAL_VARIANCE_FLOOR * scale.change_variance * state.filters.scales**2
    means, deviations = scale.unit * means, scale.unit * np.sqrt(np.maximum(variances, floor))
    if scale.singles or size == 1:
        deviations *= _noise_inflation(state, means)
    return means, deviations


def ranking(state: BeliefState, at: tuple[Floats, float]) -> Floats:
    """The arms' mean losses without the offset, in some unit."""
    n = len(state.arms)
    if not state.scale[0].unit:
        return state.filters.priors if state.status[0].has_prior else np.zeros(n)
    return _read(state, np.arange(n)[:, None], np.ones(1), 0.0, at)[:, _MEAN]


def compare(
    state: BeliefState, first: Bools, second: Bools, level: float, at: tuple[Floats, float]
) -> Comparison:
    """An interval for a difference of actions that holds at every look and for every choice.

    It is z deviations wide on each side, where z^2 = ln(1 + answers) + 2 ln(choices / (1 - level)).
    That is the boundary of a normal mixture (Robbins 1970), with a union over the `choices`: the
    ways to pick the arms in which the first action differs.
    """
    signs = 1.0 * first - second
    if not signs.any():
        return Comparison(0.0, 0.0, 0.0)
    difference, deviation = _of_sum(state, signs, 0.0, at)
    deviation *= max(
        _total_noise_inflation(state, of_action(state, x, at)[0], x) for x in (first, second)
    )
    n, swaps = len(signs), math.ceil(np.count_nonzero(signs) / _ARMS_PER_SWAP)
    log_choices = math.lgamma(n + 1) - math.lgamma(swaps + 1) - math.lgamma(n - swaps + 1)
    for_looks = math.log1p(state.history[0].observations)
    z = math.sqrt(for_looks + 2 * (log_choices - math.log1p(-level)))
    return Comparison(difference, difference - z * deviation, difference + z * deviation)
