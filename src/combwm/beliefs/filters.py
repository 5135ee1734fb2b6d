"""Kalman filters on the arms' losses: one for each model, all with the same states.

An arm has slots: its lasting part, a coefficient for each feature of the context, and its passing
part. As many slots as can be afforded are *joint*: they share one covariance with the states that
all arms have in common. The rest are *local*, and keep a covariance only within their arm.

To use a filter, `choose` the arms, `project` it on them, and perhaps `condition` it on their cost.
"""

import math
from typing import NamedTuple

import numpy as np

from combwm.beliefs.models import MODELS, NO_PRIOR
from combwm.checks import Floats, Ints
from combwm.numerics.jit import inlined, lean_kernel, u32
from combwm.numerics.records import Record, Records, blank
from combwm.numerics.simd import LANES, aligned, axpy, item, load, multiply, scale, store

#: The shared states: an offset on every total, a loss that every arm has, and a factor on the
#: arms' priors. The features' shared effects follow.
OFFSET, COMMON, FACTOR, FIRST_EFFECT = range(4)
PERSISTENT = 0  #: The first slot. The last is the passing part.
NOWHERE = -1
#: The most joint states, and the most features that have a shared effect.
JOINT_STATES, _SHARED_FEATURES = 1040, 128
#: Local slots keep their covariances in groups of this many, so that work is linear in features.
BLOCK = 16
#: Corrections to the joint covariance wait until so many can be applied in one pass.
BATCH = 16
#: Passing parts decay in steps of this share of their lifetime, or of so many rounds.
_DECAY_SHARE, _DECAY_ROUNDS = 0.05, 16.0
_LEAST_DECAY = 0.5
#: Each batch widens the variances by this share, so that rounding never makes one negative.
_JITTER = 1e-11


class Filter(Record):
    """One filter: the fields of its `Model`, where its numbers are, and its latest projection."""

    penalty: float
    time_constant: float
    transient_std: float
    random_walk: bool
    level_share: float
    everywhere: bool
    states: int  #: how many are joint
    stride: int  #: the length of a row of its covariance
    start: int  #: where that begins
    pending_updates: int  #: corrections that the covariance still lacks
    decay: float  #: a joint passing part is this times its state
    pending_rounds: float  #: rounds whose decay is still to be applied
    correlation: float  #: the share of the passing parts that the projection counted
    forecast: float  #: the projection's mean
    forecast_variance: float  #: and its variance
    accumulated_change: float  #: how much it has learnt or been widened; only differences matter


class Layout(Record):
    """Sizes, and the scale_sum of what is chosen."""

    effects: int  #: the features that have a shared effect
    first_transient: int  #: the first joint state that is a passing part, if any is
    chosen: int  #: arms
    entries: int


class Filters(NamedTuple):
    """Every model's filter."""

    each: Records[Filter]
    layout: Records[Layout]
    priors: Floats  #: (n,) the user's prior losses, of typical size 1; or ones
    scales: Floats  #: (n,) how much each arm may vary, of typical size 1
    joint_at: Ints  #: (slots,) the joint state of arm 0, or NOWHERE
    local_components: Ints  #: the slots that are local
    means: Floats  #: (models, states)
    covariances: Floats  #: the models' matrices, one after another
    gains: Floats  #: (models, BATCH, states) vectors g, each to be taken off as w g g'
    weights: Floats  #: (models, BATCH) those w
    local_means: Floats  #: (models, n, local slots)
    local_covariances: Floats  #: (models, n, local slots, GROUP or fewer)
    # What is chosen:
    arms: Ints
    signs: Floats  #: each chosen arm's coefficient
    loadings: Floats  #: each slot's coefficient: 1, the features, 1
    entries: Ints  #: the joint states that count, in increasing order of slot
    values: Floats  #: their coefficients
    # Room to work:
    local_row: Floats
    local_gain: Floats
    scratch: Floats


def _padded(size: int) -> int:
    return -(-size // LANES) * LANES


def new_filters(priors: Floats, scales: Floats, features: int, has_prior: bool) -> Filters:
    """Filters that are all zero."""
    n, components = len(priors), np.arange(features + 2)
    effects = features if features <= _SHARED_FEATURES else 0
    shared = FIRST_EFFECT + effects
    joint = components
    for fewer in (components[[0, -1]], components[:0]):
        if shared + n * len(joint) > JOINT_STATES:
            joint = fewer
    joint_at = np.full(len(components), NOWHERE)
    joint_at[joint] = shared + n * np.arange(len(joint))
    local = components[joint_at == NOWHERE]
    if len(local) == len(components):
        local = np.roll(local, 1)  # The passing part is in the lasting one's group.
    states = shared + n * len(joint)
    layout = blank(Layout)
    layout[0].effects, layout[0].first_transient = effects, states - n * min(len(joint), 1)
    each, end = blank(Filter, len(MODELS)), 0
    for number, model in enumerate(MODELS):
        for name, value in model._asdict().items():
            each[name][number] = value
        one = each[number]
        one.states = states if model.time_constant else layout[0].first_transient
        one.stride, one.start, one.decay = _padded(one.states), end, 1.0
        if has_prior or number != NO_PRIOR:
            end += one.stride**2
    block = min(len(local), BLOCK)
    return Filters(
        each=each,
        layout=layout,
        priors=priors,
        scales=scales,
        joint_at=joint_at,
        local_components=local,
        means=aligned(len(MODELS), _padded(states)),
        covariances=aligned(end),
        gains=aligned(len(MODELS), BATCH, _padded(states)),
        weights=np.zeros((len(MODELS), BATCH)),
        local_means=np.zeros((len(MODELS), n, len(local))),
        local_covariances=np.zeros((len(MODELS), n, len(local), block)),
        arms=np.zeros(n + 1, np.int64),
        signs=np.ones(n + 1),
        loadings=np.ones(len(components)),
        entries=np.zeros(states, np.int64),
        values=np.zeros(states),
        local_row=np.zeros(len(local)),
        local_gain=np.zeros(len(local)),
        scratch=aligned(_padded(states)),
    )


@lean_kernel
def set_observation_row(filters: Filters, count: int, totals: float) -> None:
    """Choose the sum of the first `count` of `filters.arms`, with the offset `totals` times."""
    layout, entries, values = filters.layout[0], filters.entries, filters.values
    arms, signs, loadings = filters.arms, filters.signs, filters.loadings
    size = prior_sum = scale_sum = 0.0
    for index in range(count):
        size += signs[index]
        prior_sum += signs[index] * filters.priors[arms[index]]
        scale_sum += signs[index] * filters.scales[arms[index]]
    used = FIRST_EFFECT + layout.effects
    for state in range(used):
        entries[state] = state
    values[OFFSET], values[COMMON], values[FACTOR] = totals, size, prior_sum
    for feature in range(layout.effects):
        values[FIRST_EFFECT + feature] = scale_sum * loadings[1 + feature]
    for component in range(len(loadings)):
        if filters.joint_at[component] != NOWHERE and loadings[component] != 0:
            for index in range(count):
                entries[used] = filters.joint_at[component] + arms[index]
                values[used] = signs[index] * loadings[component]
                used += 1
    layout.chosen, layout.entries = count, used


@lean_kernel
def local_gain(covariance: Floats, row: Floats, gain: Floats) -> float:
    """Set `gain` to one arm's local covariance times `row`, and return the variance of `row`."""
    for component in range(len(row)):
        gain[component] = 0.0
    variance = 0.0
    for component in range(len(row)):
        if row[component] != 0:
            first = component - component % BLOCK
            for other in range(first, min(first + BLOCK, len(row))):
                gain[other] += row[component] * covariance[component, other - first]
    for component in range(len(row)):
        variance += row[component] * gain[component]
    return variance


@lean_kernel
def set_local_row(
    row: Floats, local_components: Ints, loadings: Floats, correlation: float
) -> None:
    """The local slots' coefficients, with `reach` of the passing part."""
    for place in range(len(row)):
        row[place] = loadings[local_components[place]]
        if local_components[place] == len(loadings) - 1:
            row[place] *= correlation


@lean_kernel
def predict(filters: Filters, model: int, lag: float) -> None:
    """Forecast what is chosen, as it was or will be `lag` rounds away.

    With h for its coefficients, forecast = h'm, doubt = h'Ph, and Ph is kept for `condition`.
    """
    one, layout, entries = filters.each[model], filters.layout[0], filters.entries
    covariances, gains, values = filters.covariances, filters.gains, filters.scratch
    one.correlation = math.exp(-lag / one.time_constant) if lag and one.time_constant else 1.0
    used = 0
    while used < layout.entries and entries[used] < one.states:
        values[used] = filters.values[used]
        if entries[used] >= layout.first_transient:
            values[used] *= one.decay * one.correlation
        used += 1
    width = gains.shape[2]
    first, newest = model * BATCH * width, (model * BATCH + one.pending_updates) * width
    for tile in range(0, one.stride, LANES):
        total = scale(0.0, load(covariances, one.start))
        for entry in range(used):
            at = one.start + entries[u32(entry)] * one.stride + tile
            total = axpy(item(values, entry), load(covariances, at), total)
        store(gains, newest + tile, total)
    for step in range(one.pending_updates):
        at, overlap = first + step * width, 0.0
        for entry in range(used):
            overlap += item(values, entry) * item(gains, at + entries[u32(entry)])
        overlap *= -filters.weights[model, step]
        for tile in range(0, one.stride, LANES):
            lanes = axpy(overlap, load(gains, at + tile), load(gains, newest + tile))
            store(gains, newest + tile, lanes)
    forecast = variance = 0.0
    for entry in range(used):
        state = entries[u32(entry)]
        forecast += item(values, entry) * item(filters.means, model * width + state)
        variance += item(values, entry) * item(gains, newest + state)
    row = filters.local_row
    if len(row):
        set_local_row(row, filters.local_components, filters.loadings, one.correlation)
        for index in range(layout.chosen):
            arm, sign = filters.arms[index], filters.signs[index]
            covariance = filters.local_covariances[model, arm]
            variance += sign * sign * local_gain(covariance, row, filters.local_gain)
            for component in range(len(row)):
                forecast += sign * row[component] * filters.local_means[model, arm, component]
    one.forecast, one.forecast_variance = forecast, max(variance, 0.0)


@lean_kernel
def flush(filters: Filters, model: int) -> None:
    """Apply a filter's waiting corrections to its covariance, and its decay to its states."""
    one, covariances, gains = filters.each[model], filters.covariances, filters.gains
    stride, width, factors = one.stride, gains.shape[2], filters.scratch
    for state in range(stride):
        factors[state] = one.decay if state >= filters.layout[0].first_transient else 1.0
        filters.means[model, state] *= factors[state]
    for row in range(0, one.states, 4):
        for tile in range(0, stride, LANES):
            at = one.start + row * stride + tile
            v0, v1 = load(covariances, at), load(covariances, at + stride)
            v2, v3 = load(covariances, at + 2 * stride), load(covariances, at + 3 * stride)
            for step in range(model * BATCH, model * BATCH + one.pending_updates):
                gain = scale(-item(filters.weights, step), load(gains, step * width + tile))
                v0 = axpy(item(gains, step * width + row), gain, v0)
                v1 = axpy(item(gains, step * width + row + 1), gain, v1)
                v2 = axpy(item(gains, step * width + row + 2), gain, v2)
                v3 = axpy(item(gains, step * width + row + 3), gain, v3)
            both = load(factors, tile)
            store(covariances, at, multiply(scale(item(factors, row), both), v0))
            store(covariances, at + stride, multiply(scale(item(factors, row + 1), both), v1))
            store(covariances, at + 2 * stride, multiply(scale(item(factors, row + 2), both), v2))
            store(covariances, at + 3 * stride, multiply(scale(item(factors, row + 3), both), v3))
    for state in range(one.states):
        covariances[one.start + state * (stride + 1)] *= 1 + _JITTER * one.pending_updates / BATCH
    one.pending_updates, one.decay = 0, 1.0


@lean_kernel
def update(filters: Filters, model: int, step: float, weight: float) -> None:
    """Learn from the latest projection: m += step Ph, and P -= weight Ph h'P.

    For an error e of variance v, Kalman's rule is step = e / v and weight = 1 / v.
    """
    one, gains, means = filters.each[model], filters.gains, filters.means
    width = gains.shape[2]
    newest = (model * BATCH + one.pending_updates) * width
    for tile in range(0, one.stride, LANES):
        at = model * width + tile
        store(means, at, axpy(step, load(gains, newest + tile), load(means, at)))
    row, gain = filters.local_row, filters.local_gain
    if len(row):
        set_local_row(row, filters.local_components, filters.loadings, one.correlation)
        for index in range(filters.layout[0].chosen):
            arm, sign = filters.arms[index], filters.signs[index]
            covariance = filters.local_covariances[model, arm]
            local_gain(covariance, row, gain)
            for component in range(len(row)):
                if gain[component] != 0:
                    filters.local_means[model, arm, component] += step * sign * gain[component]
                    first = component - component % BLOCK
                    part = weight * sign * sign * gain[component]
                    for other in range(first, min(first + BLOCK, len(row))):
                        covariance[component, other - first] -= part * gain[other]
    one.accumulated_change += abs(weight) * one.forecast_variance
    filters.weights[model, one.pending_updates] = weight
    one.pending_updates += 1
    if one.pending_updates == BATCH:
        flush(filters, model)


@inlined
def local_place(filters: Filters, component: int) -> int:
    """Where a local slot is among an arm's."""
    return (component - filters.local_components[0]) % len(filters.loadings)


@lean_kernel
def moments(filters: Filters, model: int, component: int, arm: int) -> tuple[float, float]:
    """The mean and variance of one slot of a settled filter."""
    one = filters.each[model]
    if filters.joint_at[component] == NOWHERE:
        place = local_place(filters, component)
        variance = filters.local_covariances[model, arm, place, place % BLOCK]
        return filters.local_means[model, arm, place], variance
    state = filters.joint_at[component] + arm
    return filters.means[model, state], filters.covariances[one.start + state * (one.stride + 1)]


@lean_kernel
def add_variance(filters: Filters, model: int, component: int, variances: Floats) -> None:
    """Add to the variance of one slot of each arm."""
    one, first = filters.each[model], filters.joint_at[component]
    if first == NOWHERE:
        place = local_place(filters, component)
        for arm in range(len(variances)):
            filters.local_covariances[model, arm, place, place % BLOCK] += variances[arm]
        return
    factor = one.decay**-2 if first >= filters.layout[0].first_transient else 1.0
    for arm in range(len(variances)):
        filters.covariances[one.start + (first + arm) * (one.stride + 1)] += factor * variances[arm]


@inlined
def add_shared_variance(filters: Filters, model: int, state: int, variance: float) -> None:
    """Add to the variance of a shared state."""
    one = filters.each[model]
    filters.covariances[one.start + state * (one.stride + 1)] += variance


@lean_kernel
def time_update(
    filters: Filters, model: int, rounds: float, change_variance: float, scratch: Floats
) -> None:
    """Let the passing parts decay, with the process noise that keeps their prior variance.

    `spread` is the variance of a typical arm's loss, and `spare` has room for a number an arm.
    """
    one, component = filters.each[model], len(filters.loadings) - 1
    one.pending_rounds += rounds
    if one.pending_rounds < min(_DECAY_SHARE * one.time_constant, _DECAY_ROUNDS):
        return
    kept, one.pending_rounds = math.exp(-one.pending_rounds / one.time_constant), 0.0
    if filters.joint_at[component] == NOWHERE:
        covariances = filters.local_covariances[model]
        for arm in range(len(scratch)):
            filters.local_means[model, arm, 0] *= kept
            for other in range(covariances.shape[2]):
                covariances[arm, 0, other] *= kept
                covariances[arm, other, 0] *= kept
    else:
        one.decay *= kept
        if one.decay < _LEAST_DECAY:
            flush(filters, model)
    for arm in range(len(scratch)):
        scratch[arm] = (
            (1 - kept**2) * one.transient_std**2 * change_variance * filters.scales[arm] ** 2
        )
    add_variance(filters, model, component, scratch)
    one.accumulated_change += 1 - kept


@lean_kernel
def clear(filters: Filters, model: int) -> None:
    """Set a filter's means and covariances to zero."""
    one = filters.each[model]
    one.pending_updates, one.decay, one.pending_rounds = 0, 1.0, 0.0
    for state in range(one.stride):
        filters.means[model, state] = 0.0
    for index in range(one.start, one.start + one.stride**2):
        filters.covariances[index] = 0.0
    means, covariances = filters.local_means[model], filters.local_covariances[model]
    for arm in range(len(means)):
        for component in range(means.shape[1]):
            means[arm, component] = 0.0
            for other in range(covariances.shape[2]):
                covariances[arm, component, other] = 0.0
