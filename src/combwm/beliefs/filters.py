"""The linear algebra of the Kalman filters. The package's docstring has the notation.

As many of the arms' components as fit in `JOINT_STATES` are *joint*: they share one full covariance
matrix with the states that all arms have in common. The other components are *local*, and have a
covariance only within their own arm.

To learn an observation, call `set_observation_row`, `predict` and `update`, in that order.
`time_update` lets time pass.

Two operations on the joint states are deferred until `flush`, because each needs a pass over the
whole matrix. With C for the stored covariance, the true mean and covariance are

    m = D means,    P = D (C - sum_j w_j g_j g_j') D,

where g_j and w_j are the pending `gains` and `weights`, and the diagonal matrix D has
`Filter.decay` for the transient states and 1 for the others.
"""

import math
from typing import NamedTuple

import numpy as np

from combwm.beliefs.models import MODELS, NO_PRIOR
from combwm.checks import Floats, Ints
from combwm.numerics.jit import inlined, lean_kernel, u32
from combwm.numerics.records import Record, Records, blank
from combwm.numerics.simd import LANES, aligned, axpy, item, load, multiply, scale, store

#: The positions in x of the shared states: the offset o on every total, the loss c that every arm
#: has, the factor k on the arms' priors, and the first of the features' shared effects e.
OFFSET, COMMON, FACTOR, FIRST_EFFECT = range(4)
#: An arm's first component. Its context coefficients follow, and its transient component is last.
PERSISTENT = 0
NOWHERE = -1
#: The largest number of joint states, and the most features that can have a shared effect.
JOINT_STATES, _SHARED_FEATURES = 1040, 128
#: An arm's local covariance is block diagonal, with blocks of this size. So the work is linear in
#: the number of features.
BLOCK = 16
#: This many rank-one updates of the joint covariance are applied together, in one pass.
BATCH = 16
#: Transient components decay in steps of this share of their time constant, or of this many rounds
#: if that is shorter.
_DECAY_SHARE, _DECAY_ROUNDS = 0.05, 16.0
#: A filter is flushed once its deferred decay falls below this factor.
_LEAST_DECAY = 0.5
#: Each batch raises the variances by this share, so that rounding never makes one negative.
_JITTER = 1e-11


class Filter(Record):
    """One filter: the fields of its `Model`, the layout of its arrays, and its latest forecast."""

    penalty: float
    time_constant: float
    transient_std: float
    random_walk: bool
    level_share: float
    everywhere: bool
    states: int  #: the number of its joint states
    stride: int  #: the length of a row of its covariance, padded for vector code
    start: int  #: where that matrix begins in `Filters.covariances`
    pending_updates: int  #: the number of rank-one updates that the matrix still lacks
    decay: float  #: a joint transient component is this times its stored state
    pending_rounds: float  #: the rounds whose decay is still to be applied
    correlation: float  #: exp(-lag / tau), for the lag of the latest forecast
    forecast: float  #: h'm
    forecast_variance: float  #: h'Ph, which leaves out the noise
    #: a running sum of relative changes in the covariance, which tells when a Cholesky factor is
    #: stale
    accumulated_change: float


class Layout(Record):
    """The sizes of the state vector and of the current observation row."""

    effects: int  #: the number of features that have a shared effect
    first_transient: int  #: the first joint state that is a transient component, if any is
    chosen: int  #: the number of arms in the observation row
    entries: int  #: the number of joint states that the row lists


class Filters(NamedTuple):
    """The arrays of all the filters. Here `states` counts the joint states, with padding."""

    each: Records[Filter]
    layout: Records[Layout]
    priors: Floats  #: (n,) g: the user's prior losses, scaled to a typical size of 1; or ones
    scales: Floats  #: (n,) s: how much each arm may vary, of typical size 1
    #: (components,) the position in x of arm 0's component, or NOWHERE if it is local
    joint_at: Ints
    local_components: Ints  #: (local,) the components that are local
    means: Floats  #: (models, states)
    covariances: Floats  #: the models' (stride, stride) matrices, flat and one after another
    gains: Floats  #: (models, BATCH, states) the vectors g = Ph of the pending updates
    weights: Floats  #: (models, BATCH) their weights w = 1 / S, so that w g is the Kalman gain
    local_means: Floats  #: (models, n, local)
    local_covariances: Floats  #: (models, n, local, min(local, BLOCK)) the diagonal blocks
    # The current observation row h:
    arms: Ints  #: (n + 1,) the chosen arms come first
    signs: Floats  #: (n + 1,) each chosen arm's coefficient, which is usually 1
    loadings: Floats  #: (components,) each component's coefficient: 1, the features f, 1
    entries: Ints  #: the positions of the joint part of h, in increasing order of component
    values: Floats  #: the entries of h at those positions
    # Scratch space:
    local_row: Floats
    local_gain: Floats
    scratch: Floats


def _padded(size: int) -> int:
    return -(-size // LANES) * LANES


def new_filters(priors: Floats, scales: Floats, features: int, has_prior: bool) -> Filters:
    """Return filters whose means and covariances are zero. `priors` and `scales` are (n,).

    All components are joint if they fit. Otherwise only the persistent and the transient ones are,
    and if those do not fit either, all are local.
    """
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
        local = np.roll(local, 1)  # The transient component shares the persistent one's block.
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
    """Set h to the signed sum of the first `count` of `filters.arms`, in the current context.

    With u_i for the arms' `filters.signs`, the row is such that

        h'x = totals o + sum_i u_i (c + k g_i + s_i e'f + a_i + b_i'f + p_i).

    So `totals` is 1 for a total and 0 for a single arm's loss. The joint part of h is stored
    sparsely, in `filters.entries` and `filters.values`.
    """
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
    """Set gain = Ph and return h'Ph, for one arm's local components.

    `row` is h and `gain` is the output, both of shape (local,). `covariance` holds the diagonal
    blocks of P, and has shape (local, min(local, BLOCK)).
    """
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
    """Fill `row`, of shape (local,), with the local components' entries of h.

    They are the `loadings`, with that of the transient component multiplied by `correlation`.
    """
    for place in range(len(row)):
        row[place] = loadings[local_components[place]]
        if local_components[place] == len(loadings) - 1:
            row[place] *= correlation


@lean_kernel
def predict(filters: Filters, model: int, lag: float) -> None:
    """Forecast the observation, as it was or will be `lag` rounds from the present.

        forecast = h'm,    forecast_variance = h'Ph.

    The transient entries of h are first multiplied by correlation = exp(-lag / tau). The process
    noise during the lag is for the caller to add. The results go in the model's `Filter`, and Ph,
    of shape (states,), stays in `filters.gains[model, pending_updates]` for `update`.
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
    """Apply a filter's deferred updates and decay to its stored mean and covariance.

        means <- D means,    C <- D (C - sum_j w_j g_j g_j') D.

    C has shape (stride, stride), and is processed four rows at a time.
    """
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
    """Do the measurement update for the latest `predict`.

        m <- m + step Ph,    P <- P - weight Ph h'P.

    The Kalman update has step = v / S and weight = 1 / S. The change to the joint covariance is
    deferred. Local covariances change at once, and drop the terms between different arms.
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
    """Return the position of a component among an arm's local components."""
    return (component - filters.local_components[0]) % len(filters.loadings)


@lean_kernel
def moments(filters: Filters, model: int, component: int, arm: int) -> tuple[float, float]:
    """Return the posterior mean and variance of one component of an arm. Call `flush` first."""
    one = filters.each[model]
    if filters.joint_at[component] == NOWHERE:
        place = local_place(filters, component)
        variance = filters.local_covariances[model, arm, place, place % BLOCK]
        return filters.local_means[model, arm, place], variance
    state = filters.joint_at[component] + arm
    return filters.means[model, state], filters.covariances[one.start + state * (one.stride + 1)]


@lean_kernel
def add_variance(filters: Filters, model: int, component: int, variances: Floats) -> None:
    """Add diag(`variances`), of shape (n,), to the covariance of one component of the arms."""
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
    """Add `variance` to the diagonal entry of P for one shared state."""
    one = filters.each[model]
    filters.covariances[one.start + state * (one.stride + 1)] += variance


@lean_kernel
def time_update(
    filters: Filters, model: int, rounds: float, change_variance: float, scratch: Floats
) -> None:
    """Let `rounds` pass for the transient components, each of which is an AR(1) process.

    With rho = exp(-rounds / tau), and sigma^2 for `change_variance`,

        p_i <- rho p_i + N(0, (1 - rho^2) (transient_std sigma s_i)^2).

    This process noise keeps the prior variance constant. Short intervals are saved up, and applied
    as one step. `scratch` has shape (n,).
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
    """Set a filter's means and covariances to zero, and drop its deferred work."""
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
