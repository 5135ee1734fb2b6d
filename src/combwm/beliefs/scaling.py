"""The size of things, from the answers in the log: a unit of cost, and a first guess."""

import math
from typing import NamedTuple

from combwm.beliefs.state import BeliefState
from combwm.numerics.jit import lean_kernel
from combwm.numerics.sorting import sort_order

#: A typical distance from the median is this quantile; or so many times that one, if less.
_TYPICAL, _NEAR, _NEAR_TIMES = 0.7, 0.25, 30.0
#: A distance counts as at most so many typical ones, and is an outlier from so many on.
_CAPPED, _OUTLIER = 3.0, 12.0
#: Costs are *coarse*, as clicks are, if outliers are this frequent. They are then no outliers.
#: The count of outliers is taken so many of its deviations lower.
COARSE, _SURELY = 0.04, 1.5
#: Coarse costs are measured by the third largest distance. This many times that is still usual.
_SLIPS, TOLERANCE_FACTOR = 2, 2.0
#: Distances under this share of the costs are rounding.
_ROUNDING = 1e-13
#: Totals are plain sums if that leaves at most this many times the spread; the least spread left.
_PLAIN_SUMS, _LEAST_LEFT = 3.0, 0.05
#: If costs do not show a prior's unit, its errors are taken to be this share of it.
_PRIOR_ERROR = 0.3
#: With a prior, an arm's variance is at least this share of its squared prior loss.
_PRIOR_SPREAD = 0.3
_LEAST_SQUARED_SCALES = 0.1
#: The rarer kind of answer is measured once there are so many that one slip does not matter.
_ENOUGH = 8
#: Stand-ins for the factor of `_sorted_answers`.
_RAW, _RATIO = 0.0, math.inf


@lean_kernel
def _sorted_observations(state: BeliefState, singles: bool, factor: float) -> int:
    """Sort the answers of one kind, less `factor` times their priors, or over those for _RATIO."""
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
    """Answers of one kind, in the user's unit."""

    centre: float
    unit: float
    tolerance: float  #: 0 unless they are coarse
    informative: int  #: how many of them show the unit
    median: float
    distance: float  #: their mean distance from that


@lean_kernel
def _measure(state: BeliefState, singles: bool, factor: float) -> _Spread:
    """The spread of what `_sorted_answers` gives."""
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
    """Find which kind of answer is the commoner, and the size of a typical one."""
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
    """The unit and the usual error that the rarer kind of answer implies, or 0 if it is too rare.

    The commoner may all be for one action, and then show the noise but not how arms differ. And
    single clicks are coarse even where their totals are not.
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
    """Set `known.scale`. Returns how many answers show the unit."""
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
