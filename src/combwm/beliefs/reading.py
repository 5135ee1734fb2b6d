"""Predictions and intervals for mean costs, from the leader and the model of the outliers.

The filter's own variances are too small where its Gaussian prior or its approximate covariance does
not fit. The constants below widen them. They affect only what `predict`, `estimates` and `compare`
report, and never a draw or an update.

None of the corrections is derived from theory. ``make bench ARGS=worlds`` gives the coverage of 95%
intervals in its table "The real loop", and `test_intervals_cover_and_are_not_idly_wide` keeps it
between 90% and 99% on two sets. No script derives the values, so check both if you change one.
"""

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

#: Totals leave the offset o uncertain, and its error is shared by all the arms' estimates. Unless
#: |E[o]| is at least this many of its standard deviations, `of_arms` conditions on o = 0:
#:     mean_i -= Cov(i, o) E[o] / Var(o),    variance_i -= Cov(i, o)^2 / Var(o).
#: It is a cautious significance threshold.
_OFFSET_Z_SCORE = 4.0
#: Without joint components, a filter drops the covariances between arms, and is overconfident. So
#:     variance *= _LOCAL_VARIANCE_FACTOR.
#: That widens a standard deviation by about 1.2. The value is empirical, and no benchmark measures
#: the coverage that it gives.
_LOCAL_VARIANCE_FACTOR = 1.5
#: Such a filter also becomes sure of single arms that totals cannot tell apart. So if it has seen
#: only totals, `of_arms` keeps
#:     variance_i >= _LOCAL_VARIANCE_FLOOR sigma^2 s_i^2.
#: That is about 0.4 times the prior standard deviation. The value is empirical, and no benchmark
#: measures the coverage that it gives.
_LOCAL_VARIANCE_FLOOR = 0.17
#: A cost that is inferred from the totals of other actions is less certain than the filter says:
#: real losses are more skewed than its prior, and expensive actions are noisier. With V for the
#: variance and r for the noise variance, the standard deviation is multiplied by
#:     1 + _INFERRED_INFLATION V / (V + r / _DIRECT_OBSERVATIONS).
#: So half of the correction is gone once V is as small as that many observations of the action
#: itself would make it. It applies to joint filters, if most observations are totals and costs are
#: not coarse. Both values are empirical calibrations, which the column "predict covers" measures.
_INFERRED_INFLATION, _DIRECT_OBSERVATIONS = 0.7, 20.0
#: Totals of varying size, such as those of routes, say little about one arm. So if a joint filter
#: has seen only totals, and actions are not known to have one size, `of_arms` multiplies each
#: standard deviation by this factor. It is an empirical calibration, which the column "estimates
#: cover" measures.
_VARYING_SIZE_INFLATION = 1.5
#: `compare` counts a difference between actions in swaps, each of one arm for another. This is a
#: convention, which is exact for actions of the same size.
_ARMS_PER_SWAP = 2
#: The columns that `read` fills.
_COLUMNS = 3
_MEAN, _VARIANCE, _WITH_OFFSET = range(_COLUMNS)


class Comparison(NamedTuple):
    """The estimated difference between two actions, with a confidence interval.

    :meth:`combwm.Belief.compare` and :meth:`combwm.KalmanTS.compare` return this named tuple. For
    costs, the first action is better if ``high < 0``. For rewards, it is better if ``low > 0``.

    Parameters
    ----------
    difference : float
        The first action's expected cost minus the second's, in the unit of the observations. With
        ``maximize=True`` it is the same difference of rewards.
    low : float
        The lower end of the interval. For different actions it is minus infinity until two
        observations differ.
    high : float
        The upper end of the interval, which is as far above ``difference`` as ``low`` is below it.

    See Also
    --------
    combwm.Belief.compare : Compare any two sets of arms.
    combwm.KalmanTS.compare : Compare two actions of a learner's decision set.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> belief, rng = combwm.Belief(["new", "old"], seed=0), np.random.default_rng(0)
    >>> for _ in range(500):
    ...     belief.observe_each({"new": rng.normal(8, 1), "old": rng.normal(10, 1)})
    >>> comparison = belief.compare(["new"], ["old"])
    >>> print(round(comparison.difference), comparison.high < 0)
    -2 True
    """

    difference: float
    low: float
    high: float


@lean_kernel
def _moments(
    state: BeliefState, count: int, totals: float, lag: float
) -> tuple[float, float, float]:
    """Return the mean, the variance and the covariance with the offset, for a signed sum of arms.

    The sum is over the first `count` of `filters.arms`, plus `totals` times the offset, and is
    `lag` rounds from the present:

        mean = h'm + E[excess],
        variance = h'Ph + V_lag + V_missing + Var[excess].

    V_lag is the process noise during the lag, and V_missing comes from missing features. The mean
    excess from outliers is a mixture over the three hypotheses of `outliers`.
    """
    filters, progress, summary = state.filters, state.progress[0], state.outlier_model.summary[0]
    one, of_outliers = filters.each[progress.leader], filters.each[OUTLIERS]
    set_observation_row(filters, count, totals)
    predict(filters, progress.leader, lag)
    mean, variance, size = one.forecast, one.forecast_variance, 0.0
    variance += missing_variances(state)[1]
    variance += totals**2 * lag * state.fits[progress.leader].process_noise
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
    with_offset = filters.gains[progress.leader, one.pending_updates, OFFSET]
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
    """Fill each row of `out`, of shape (rows, 3), with the `_moments` of one sum of arms.

    `sums` has shape (rows, count) and holds the arms. `signs` has shape (count,) and holds their
    coefficients. `at` is the pair of the features and the time.
    """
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
    """Return the estimate of each arm's loss while all observations have been equal."""
    return state.scale[0].factor * state.filters.priors


def _read(
    state: BeliefState, sums: Ints, signs: Floats, totals: float, at: tuple[Floats, float]
) -> Floats:
    """Return the table of `read`, with the corrections that apply to every variance."""
    out = np.zeros((len(sums), _COLUMNS))
    read(state, np.ascontiguousarray(sums), signs, totals, at, out)
    if _is_local(state):
        out[:, _VARIANCE] *= _LOCAL_VARIANCE_FACTOR
    elif not (state.scale[0].singles or state.scale[0].tolerance):
        direct_variance = state.noises[state.progress[0].leader].variance / _DIRECT_OBSERVATIONS
        variances = out[:, _VARIANCE]
        factor = (1 + _INFERRED_INFLATION * variances / (variances + direct_variance)) ** 2
        out[:, _VARIANCE:] *= factor[:, None]
    return out


def _noise_inflation(state: BeliefState, means: Any) -> Any:
    """Return the factor on the standard deviation of an estimate whose mean is `means`.

    The more often a rare cost such as a click occurs, the more it varies, but the filters know only
    the average noise variance r. So for coarse costs the factor is

        sqrt(max(|means - mode| / (distance r), 1)),

    with `mode` and `distance` from `Scale`. It has no fitted constant. ``make bench
    ARGS=soundness`` measures the coverage on clicks.
    """
    scale, leader = state.scale[0], state.progress[0].leader
    if not scale.distance:
        return 1.0
    noise = state.noises[len(MODELS) + leader if scale.singles else leader].variance
    return np.sqrt(np.maximum(np.abs(means - scale.mode) / scale.distance / noise, 1.0))


def _of_sum(
    state: BeliefState, signs: Floats, totals: float, at: tuple[Floats, float]
) -> tuple[float, float]:
    """Return the mean and standard deviation of signs'losses + totals o. `signs` is (n,)."""
    scale, arms = state.scale[0], np.flatnonzero(signs)
    if not scale.unit:
        return float(signs @ _initial_losses(state) + totals * scale.intercept), math.inf
    mean, variance, _ = _read(state, arms[None], signs[arms], totals, at)[0]
    return float(scale.unit * mean), float(scale.unit * math.sqrt(variance))


def _offsets(state: BeliefState) -> float:
    """Return the offset's coefficient in a total: 1, or 0 if only single arms were observed."""
    progress = state.progress[0]
    return 0.0 if progress.singles and progress.singles == progress.observations else 1.0


def of_action(state: BeliefState, action: Bools, at: tuple[Floats, float]) -> tuple[float, float]:
    """Return the mean and standard deviation of an action's expected total, in the user's unit."""
    mean, deviation = _of_sum(state, 1.0 * action, _offsets(state), at)
    return mean, deviation * _total_noise_inflation(state, mean, action)


def _total_noise_inflation(state: BeliefState, mean: float, action: Bools) -> float:
    observations = max(int(np.count_nonzero(action)), 1) if state.scale[0].singles else 1
    return float(_noise_inflation(state, mean / observations))


def of_arms(
    state: BeliefState, size: float | None, at: tuple[Floats, float]
) -> tuple[Floats, Floats]:
    """Return the arms' means and standard deviations in the user's unit, each of shape (n,).

    If every action is known to have `size` arms, each arm gets an equal share of the offset. If
    `size` is None, the offset is taken to be 0, unless it clearly is not.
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
    if not (size or state.progress[0].singles or _is_local(state)):
        variances = _VARYING_SIZE_INFLATION**2 * variances
    floor: Any = 0.0
    if _is_local(state) and not state.progress[0].singles:
        floor = _LOCAL_VARIANCE_FLOOR * scale.change_variance * state.filters.scales**2
    means, deviations = scale.unit * means, scale.unit * np.sqrt(np.maximum(variances, floor))
    if scale.singles or size == 1:
        deviations *= _noise_inflation(state, means)
    return means, deviations


def ranking(state: BeliefState, at: tuple[Floats, float]) -> Floats:
    """Return the arms' mean losses without the offset, in an arbitrary unit, with shape (n,)."""
    n = len(state.arms)
    if not state.scale[0].unit:
        return state.filters.priors if state.status[0].has_prior else np.zeros(n)
    return _read(state, np.arange(n)[:, None], np.ones(1), 0.0, at)[:, _MEAN]


def compare(
    state: BeliefState, first: Bools, second: Bools, level: float, at: tuple[Floats, float]
) -> Comparison:
    """Return an interval for a difference of actions that allows for repeated looks and selection.

    It extends z standard deviations to each side, where

        z^2 = ln(1 + observations) + 2 ln(choices / (1 - level)).

    This is the boundary of a normal mixture (Robbins 1970), with a union bound over the choices =
    binomial(n, swaps) ways to pick the arms in which the first action differs.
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
    for_looks = math.log1p(state.progress[0].observations)
    z = math.sqrt(for_looks + 2 * (log_choices - math.log1p(-level)))
    return Comparison(difference, difference - z * deviation, difference + z * deviation)
