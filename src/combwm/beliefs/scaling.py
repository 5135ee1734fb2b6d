"""Robust estimates from the logged observations: a unit of cost, and the first prior means."""

import math
from typing import NamedTuple

from combwm.beliefs.state import BeliefState
from combwm.numerics.jit import lean_kernel
from combwm.numerics.sorting import sort_order

#: The typical distance from the median is the quantile `_TYPICAL` of the distances, or
#: `_NEAR_TIMES` times the quantile `_NEAR` if that is less.
_TYPICAL, _NEAR, _NEAR_TIMES = 0.7, 0.25, 30.0
#: A distance is clipped to this many typical ones, and is an outlier beyond the second number.
_CAPPED, _OUTLIER = 3.0, 12.0
#: Costs are *coarse*, as clicks are, if outliers have this frequency. The rare values then count as
#: noise. The count of outliers is first lowered by `_SURELY` of its standard deviations.
COARSE, _SURELY = 0.04, 1.5
#: For coarse costs, distances are clipped to the largest but `_SLIPS`. The tolerance is
#: `TOLERANCE_FACTOR` times that distance.
_SLIPS, TOLERANCE_FACTOR = 2, 2.0
#: Distances under this share of the median cost are rounding errors.
_ROUNDING = 1e-13
#: Totals are taken for plain sums if the residuals of that fit have at most this many times the
#: spread of the costs. The unit is then at least the second share of that spread.
_PLAIN_SUMS, _LEAST_LEFT = 3.0, 0.05
#: If the costs do not show a prior's unit, the prior is taken to have this relative error.
_PRIOR_ERROR = 0.3
#: With a prior, an arm's variance is at least this share of its squared prior loss.
_PRIOR_SPREAD = 0.3
_LEAST_SQUARED_SCALES = 0.1
#: The rarer kind of observation is used once there are this many, so that one error does no harm.
_ENOUGH = 8
#: Special values for the argument `factor` of `_sorted_observations`.
_RAW, _RATIO = 0.0, math.inf


@lean_kernel
def _sorted_observations(state: BeliefState, singles: bool, factor: float) -> int:
    """Sort the residuals of the logged single losses or totals, and return their number.

    With G for the sum of an observation's priors, its residual is y - factor G, or y / G if
    `factor` is _RATIO. The residuals go in `log.keys`, and their order in `log.order`.
    """
    log, priors, count = state.log, state.filters.priors, 0
    for index in range(log.extent[0].rounds):
        entry, prior_sum = log.entries[index], 0.0
        if entry.total == singles:
            continue
        for item in range(entry.first, entry.first + entry.count):
            prior_sum += priors[log.arms[item]]
            if singles:
                log.keys[count], log.ties[count] = log.losses[item], priors[log.arms[item]]
                count += 1
        if not singles:
            log.keys[count], log.ties[count] = entry.cost, prior_sum
            count += 1
    for index in range(count):
        if factor != _RATIO:
            log.keys[index] -= factor * log.ties[index]
        elif log.ties[index]:
            log.keys[index] /= log.ties[index]
        else:
            log.keys[index] = 0.0
    sort_order(log.order[:count], log.keys, log.keys)
    return count


class _Spread(NamedTuple):
    """The robust location and scale of one kind of observation, in the user's unit."""

    centre: float
    unit: float
    tolerance: float  #: 0 unless the costs are coarse
    informative: int  #: the number of observations that bear on the unit
    median: float
    distance: float  #: the mean clipped distance from the median


@lean_kernel
def _measure(state: BeliefState, singles: bool, factor: float) -> _Spread:
    """Return the winsorised location and scale of the residuals of `_sorted_observations`.

    With d for a residual less the median, clipped to plus or minus a cap,

        centre = median + mean(d),    unit = sqrt(mean(d^2)).
    """
    count = _sorted_observations(state, singles, factor)
    keys = state.log.keys
    order = state.log.order
    centre = (keys[order[count // 2]] + keys[order[(count - 1) // 2]]) / 2
    distances, differing = state.log.ties, 0
    for index in range(count):
        distances[index] = abs(keys[index] - centre)
        if distances[index] <= _ROUNDING * abs(centre):
            distances[index] = 0.0
        else:
            differing += 1
    if not differing:
        return _Spread(centre, 0.0, 0.0, 0, centre, 0.0)
    sort_order(order[:count], distances, distances)
    typical = distances[order[int(_TYPICAL * count)]]
    near = distances[order[int(_NEAR * count)]]
    if near:
        typical = min(typical, _NEAR_TIMES * near)
    outliers = 0
    for index in range(count):
        if distances[index] > _OUTLIER * typical:
            outliers += 1
    cap, tolerance, informative = _CAPPED * typical, 0.0, count
    if not typical or outliers - _SURELY * math.sqrt(outliers) >= COARSE * count:
        cap = distances[order[count - min(_SLIPS + 1, differing)]]
        tolerance, informative = TOLERANCE_FACTOR * cap, outliers
    squares = shift = distance = 0.0
    for index in range(count):
        squares += (min(distances[index], cap) / cap) ** 2
        shift += min(max(keys[index] - centre, -cap), cap) / count
        distance += min(distances[index], cap) / count
    unit = cap * math.sqrt(squares / count)
    return _Spread(centre + shift, unit, tolerance, informative, centre, distance)


@lean_kernel
def _describe_observations(state: BeliefState) -> None:
    """Find whether totals or single losses are commoner, and average the sizes of that kind."""
    log, scale, filters = state.log, state.scale[0], state.filters
    totals = singles = 0
    for index in range(log.extent[0].rounds):
        if log.entries[index].total:
            totals += 1
        else:
            singles += log.entries[index].count
    scale.singles = singles > totals
    scale.arms = scale.prior_sum = scale.squared_scales = 0.0
    share = 1 / max(singles, totals)
    for index in range(log.extent[0].rounds):
        entry = log.entries[index]
        if entry.total != scale.singles:
            for item in range(entry.first, entry.first + entry.count):
                scale.arms += share
                scale.prior_sum += share * filters.priors[log.arms[item]]
                scale.squared_scales += share * filters.scales[log.arms[item]] ** 2
    scale.arms = round(scale.arms, 6)
    scale.squared_scales = max(scale.squared_scales, _LEAST_SQUARED_SCALES)


@lean_kernel
def _measure_rarer_kind(state: BeliefState, factor: float) -> tuple[float, float]:
    """Return the unit and the tolerance that the rarer kind of observation implies, or zeros.

    The commoner kind may all be for one action, and then shows the noise but not how arms differ.
    Also, single clicks are coarse even where their totals are not.
    """
    log, scale = state.log, state.scale[0]
    observations = arms = 0
    for index in range(log.extent[0].rounds):
        entry = log.entries[index]
        if entry.total == scale.singles:
            observations += 1 if entry.total else entry.count
            arms += entry.count
    if observations < _ENOUGH or not arms:
        return 0.0, 0.0
    rarer = _measure(state, not scale.singles, factor)
    return rarer.unit * math.sqrt(scale.arms * observations / arms), rarer.tolerance


@lean_kernel
def find_scale(state: BeliefState) -> int:
    """Set `state.scale`, and return the number of observations that bear on the unit.

    It fits y = intercept + factor G, where G is the sum of the observed arms' priors. The factor is
    the robust mean of y / G if that fits well enough, and the unit is the scale of the residuals.
    """
    status, scale = state.status[0], state.scale[0]
    _describe_observations(state)
    raw = _measure(state, scale.singles, _RAW)
    intercept, unit, tolerance = raw.centre, raw.unit, raw.tolerance
    factor, scale.zero_offset = 0.0, False
    if status.plain_sums or status.has_prior or scale.singles:
        ratio = _measure(state, scale.singles, _RATIO).centre
        if ratio > 0 or not status.has_prior:
            left = _measure(state, scale.singles, ratio)
            if left.unit <= _PLAIN_SUMS * unit or not unit:
                factor, scale.zero_offset = ratio, True
                intercept = left.centre
                unit = max(left.unit, _LEAST_LEFT * unit)
                tolerance = left.tolerance
                if raw.tolerance:  # Ties among the costs would not be seen in what is left.
                    unit, tolerance = raw.unit, raw.tolerance
    rarer_unit, rarer_tolerance = _measure_rarer_kind(state, factor)
    unit, tolerance = max(unit, rarer_unit), max(tolerance, rarer_tolerance)
    if status.has_prior and not scale.zero_offset:
        factor = unit / (_PRIOR_ERROR * math.sqrt(scale.squared_scales))
        intercept -= factor * scale.prior_sum
    scale.unit = unit
    divisor = unit if unit else 1.0
    scale.factor = factor / divisor
    scale.intercept = intercept / divisor
    scale.tolerance = tolerance / divisor
    scale.variance = 1 / scale.squared_scales
    if status.has_prior:
        scale.variance = max(scale.variance, _PRIOR_SPREAD * scale.factor**2)
    scale.mode, scale.distance = raw.median, raw.distance if raw.tolerance else 0.0
    return raw.informative
