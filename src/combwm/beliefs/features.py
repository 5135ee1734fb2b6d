"""The running statistics of each feature of the context, by which numbers are standardised.

Neither an extreme value nor a slow start can spoil the scale. A variable that has mostly been
missing is *dormant*: it counts as missing until it has had enough values to be standardised.
"""

import math

from combwm.beliefs.context import MISSING
from combwm.beliefs.gaps import is_product
from combwm.beliefs.priors import inflate_feature, inflate_persistent
from combwm.beliefs.state import FIRST_VALUES, BeliefState, Feature
from combwm.checks import Floats
from combwm.numerics.jit import lean_kernel
from combwm.numerics.sorting import sort_order

#: A value is *odd* if it is more than this many typical distances from the median.
_ODD = 20.0
#: Recent distances are averaged over this many values. Their average replaces the typical distance
#: once the two differ by the second factor.
_MEMORY, _OFF = 30, 4.0


@lean_kernel
def _median(state: BeliefState, values: Floats, around: float) -> tuple[float, int]:
    """Return the median of the non-zero distances of `values` from `around`, and their number.

    If `around` is MISSING, it is the median of the values themselves.
    """
    log, count = state.log, 0
    for value in values:
        if value != around:
            log.keys[count] = value if around == MISSING else abs(value - around)
            count += 1
    sort_order(log.order[:count], log.keys, log.keys)
    return (log.keys[log.order[(count - 1) // 2]] if count else 0.0), count


@lean_kernel
def _is_odd(feature: Feature, value: float) -> bool:
    """Return whether a number has |value - median| > `_ODD` typical."""
    return feature.numeric and abs(value - feature.median) > _ODD * feature.typical


@lean_kernel
def _measure(state: BeliefState, feature: Feature, values: Floats) -> None:
    """Set a feature's average and variance from `values`, leaving out the odd ones."""
    if feature.numeric:
        feature.median = _median(state, values, MISSING)[0]
        feature.typical, feature.seen = _median(state, values, feature.median)
        feature.recent = feature.typical
    feature.count, shift, squares = 0, 0.0, 0.0
    for value in values:
        if not _is_odd(feature, value):
            feature.count += 1
            shift += value - feature.median
            squares += (value - feature.median) ** 2
    count = max(feature.count, 1)
    feature.average = feature.median + shift / count
    feature.variance = max(squares / count - (shift / count) ** 2, 0.0)
    if feature.numeric:
        feature.centre, feature.deviation = feature.average, math.sqrt(feature.variance)


@lean_kernel
def standardise(state: BeliefState) -> None:
    """Estimate each feature's statistics anew from the log, and mark the dormant features."""
    log, rounds = state.log, state.log.extent[0].rounds
    for index in range(len(state.features)):
        if is_product(state, index):
            continue
        feature, count = state.features[index], 0
        for entry in range(rounds):
            if log.features[entry, index] != MISSING:
                log.ties[count] = log.features[entry, index]
                count += 1
        feature.dormant = count < FIRST_VALUES and 2 * count < rounds
        if feature.dormant:
            feature.count = count
            for place in range(count):
                state.gaps.first_values[index, place] = log.ties[place]
        else:
            _measure(state, feature, log.ties[:count])
            feature.count = 1  # The replay counts them again, so that no average sees the future.


@lean_kernel
def activate_dormant(state: BeliefState) -> None:
    """Begin to learn the effects of the dormant features that have had enough values.

    The persistent components have absorbed the average effect so far, so their variances are
    inflated as well.
    """
    factors, activated = state.gaps.factors, False
    for index in range(len(state.features)):
        feature = state.features[index]
        if feature.dormant and feature.count == FIRST_VALUES:
            feature.dormant, activated = False, True
            _measure(state, feature, state.gaps.first_values[index])
            for other in range(len(state.features)):
                if index in (other, factors[other, 0], factors[other, 1]):
                    inflate_feature(state, other)
    if activated:
        inflate_persistent(state)


@lean_kernel
def _follow_scale(state: BeliefState, index: int, value: float) -> None:
    """Let a new value correct a number's scale, through a running geometric mean.

        recent <- recent^(1 - w) |value - median|^w,    w = 1 / min(seen, _MEMORY).

    The scale may always grow. It shrinks only while it rests on few values, since a slow variable
    may stay near its median for long.
    """
    feature = state.features[index]
    distance = abs(value - feature.median)
    if not distance:
        return
    feature.seen += 1
    weight = 1 / min(feature.seen, _MEMORY) if feature.typical else 1.0
    feature.recent = feature.recent ** (1 - weight) * distance**weight
    shrunk = feature.recent < feature.typical / _OFF and feature.seen < _MEMORY
    if shrunk or feature.recent > _OFF * feature.typical:
        feature.centre = feature.median
        feature.typical = feature.deviation = feature.recent
        inflate_feature(state, index)


@lean_kernel
def track_features(state: BeliefState, values: Floats, replayed: bool) -> bool:
    """Add a context's `values`, of shape (features,), to the statistics of the features.

    Return False if a value is odd. If the round is `replayed`, `standardise` has seen it already.
    """
    usable = True
    for index in range(len(values)):
        feature, value = state.features[index], values[index]
        if value == MISSING or is_product(state, index):
            continue
        if feature.dormant:
            if not replayed and feature.count < FIRST_VALUES:
                state.gaps.first_values[index, feature.count] = value
                feature.count += 1
            continue
        if feature.numeric:
            _follow_scale(state, index, value)
        if _is_odd(feature, value):
            usable = False
            continue
        feature.count += 1
        step = value - feature.average
        feature.average += step / feature.count
        if not replayed:
            square = step * (value - feature.average)
            feature.variance += (square - feature.variance) / feature.count
    return usable
