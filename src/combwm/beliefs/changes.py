"""Telling a change point, whose effect lasts, from an outlier, whose effect does not.

An *alarm* is an innovation that is too large for the leader's forecast. A run of alarms with one
sign is a *change point* once outliers, at their frequency so far, would rarely produce such a run.
The filters' covariances are then inflated by enough to explain the innovation.
"""

import math

from combwm.beliefs.filters import (
    FACTOR,
    OFFSET,
    PERSISTENT,
    Filters,
    add_shared_variance,
    add_variance,
    flush,
    moments,
    predict,
)
from combwm.beliefs.models import MODELS
from combwm.beliefs.sampling import posterior_means
from combwm.beliefs.state import BeliefState
from combwm.numerics.jit import inlined, lean_kernel

_MODELS = len(MODELS)
#: The counts of outliers and change points are discounted over this many observations.
_MEMORY = 5000.0
#: The prior for the frequency of each, as pseudo-counts of (events, observations).
_PRIOR_OUTLIERS, _PRIOR_CHANGES = (0.3, 100.0), (1.0, 1000.0)
#: The accepted share of change points that are really runs of outliers.
FALSE_ALARMS = 0.02
#: An observation without an alarm multiplies a run by the first number. A run that falls to the
#: second has ended.
_RUN_KEPT, _RUN_OVER = 0.4, 0.5
#: After losses jump up, a recovery is allowed for after this many rounds, plus this share of the
#: time between the jump and the last retry.
RETRY_AFTER, _RETRY_GROWTH = 25.0, 0.3
#: That share grows with the log of the jump over this size, since each retry may cost as much.
_CHEAP_RISE = 3.0
#: The variance that allows for a recovery, as a share of the squared rise.
_RECOVERY = 0.5
#: A change everywhere raises an unplayed arm's variance to at most this multiple of sigma^2 s_i^2.
_MOST_ELSEWHERE = 3.0


@lean_kernel
def _extended(run: float, alarm: float) -> float:
    """Return the signed length of a run after one more observation, whose `alarm` is -1, 0 or 1."""
    if not alarm:
        return run * _RUN_KEPT if abs(run) * _RUN_KEPT > _RUN_OVER else 0.0
    return run + alarm if run * alarm > 0 else alarm


@lean_kernel
def is_change_point(state: BeliefState, alarm: float, total: bool) -> bool:
    """Extend the runs of alarms, and return whether the observation is a change point.

    There is a run over all observations, and one for each arm. An arm's single losses have a
    further run, because its error can cancel in a total. With L for the longest of these, the test
    is

        L > 1  and  (frequency of outliers)^L < FALSE_ALARMS (frequency of change points).

    If losses have jumped up, the chosen arms' former means are kept for `allow_recovery`.
    """
    progress, filters = state.progress[0], state.filters
    progress.outliers *= 1 - 1 / _MEMORY
    progress.change_points *= 1 - 1 / _MEMORY
    progress.run = _extended(progress.run, alarm)
    run = abs(progress.run)
    for index in range(filters.layout[0].chosen):
        arm = state.arms[filters.arms[index]]
        if total:
            arm.run = _extended(arm.run, alarm)
            run = max(run, abs(arm.run))
        else:
            arm.single_run = _extended(arm.single_run, alarm)
            run = max(run, abs(arm.single_run))
    if not alarm:
        return False
    seen = min(progress.observations, _MEMORY)
    by_chance = ((progress.outliers + _PRIOR_OUTLIERS[0]) / (seen + _PRIOR_OUTLIERS[1])) ** run
    rate = (progress.change_points + _PRIOR_CHANGES[0]) / (seen + _PRIOR_CHANGES[1])
    if run <= 1 or by_chance >= FALSE_ALARMS * rate:
        progress.outliers += 1
        return False
    progress.outliers = max(progress.outliers - math.ceil(run - 1), 0.0)
    progress.change_points += 1
    progress.run = 0.0
    if alarm > 0:
        posterior_means(filters, progress.leader, 1.0, state.scratch)
        progress.rise_round = progress.retry_round = progress.rounds
        progress.rise = abs(state.fits[progress.leader].innovation)
    for index in range(filters.layout[0].chosen):
        arm, loss = state.arms[filters.arms[index]], state.scratch[filters.arms[index]]
        arm.run = arm.single_run = 0.0
        if alarm > 0 and (loss < arm.former_loss or not arm.risen):
            arm.risen, arm.former_loss = True, loss
    return True


@inlined
def _changing_component(filters: Filters, model: int) -> int:
    """Return the component that absorbs a change: the transient one, if the model has it."""
    return len(filters.loadings) - 1 if filters.each[model].time_constant else PERSISTENT


@lean_kernel
def _inflate_arms(state: BeliefState, model: int, variance: float) -> None:
    """Add `variance` s_i^2 to the variance of each chosen arm i.

    In a model whose changes strike everywhere, all arms' variances are first raised to that amount,
    within the limit of `_MOST_ELSEWHERE`.
    """
    filters, amounts, one = state.filters, state.scratch, state.filters.each[model]
    elsewhere = 0.0
    if one.everywhere:
        elsewhere = min(variance, _MOST_ELSEWHERE * state.scale[0].change_variance)
        flush(filters, model)
    for arm in range(len(amounts)):
        wanted = elsewhere * filters.scales[arm] ** 2
        amounts[arm] = max(wanted - moments(filters, model, PERSISTENT, arm)[1], 0.0)
    for index in range(filters.layout[0].chosen):
        arm = filters.arms[index]
        amounts[arm] += variance * filters.scales[arm] ** 2
    add_variance(filters, model, _changing_component(filters, model), amounts)


@lean_kernel
def allow_change(state: BeliefState, model: int, total: bool) -> None:
    """Inflate a filter's covariance so that h'Ph grows by about v^2, and forecast again.

    The shared level gets `level_share` v^2. The chosen arms share the remainder in proportion to
    s_i^2.
    """
    filters = state.filters
    one, count, squared_scales = filters.each[model], filters.layout[0].chosen, 0.0
    for index in range(count):
        squared_scales += filters.scales[filters.arms[index]] ** 2
    square = state.fits[model].innovation ** 2
    level = one.level_share * square if squared_scales else square
    if level < square:
        _inflate_arms(state, model, (square - level) / squared_scales)
    add_shared_variance(
        filters, model, OFFSET if total else FACTOR, level if total else level / squared_scales
    )
    predict(filters, model, 0.0)
    one.accumulated_change += 1


@lean_kernel
def allow_recovery(state: BeliefState) -> None:
    """At growing intervals after a rise, allow that the losses are back where they were.

    Each arm that rose has its variance raised to `_RECOVERY` (mean - former_loss)^2, so that draws
    try it again.
    """
    progress, filters, amounts = state.progress[0], state.filters, state.scratch
    since = progress.retry_round - progress.rise_round
    wait = RETRY_AFTER + _RETRY_GROWTH * max(math.log1p(progress.rise / _CHEAP_RISE), 1.0) * since
    if not progress.rise_round or progress.rounds <= progress.retry_round + wait:
        return
    progress.retry_round = progress.rounds
    for model in range(state.status[0].first_model, _MODELS):
        component = _changing_component(filters, model)
        posterior_means(filters, model, 1.0, amounts)
        flush(filters, model)
        for index in range(len(amounts)):
            arm = state.arms[index]
            rise = max(amounts[index] - arm.former_loss, 0.0) if arm.risen else 0.0
            amounts[index] = max(
                _RECOVERY * rise**2 - moments(filters, model, component, index)[1], 0.0
            )
        add_variance(filters, model, component, amounts)
        filters.each[model].accumulated_change += 1
