"""The posterior of the arms' losses under one filter: its means, and draws of its errors."""

import math
from typing import NamedTuple

import numpy as np

from combwm.beliefs.filters import (
    COMMON,
    FACTOR,
    FIRST_EFFECT,
    NOWHERE,
    PERSISTENT,
    Filters,
    flush,
    local_gain,
    set_local_row,
)
from combwm.beliefs.models import STEADY
from combwm.checks import Floats
from combwm.numerics.cholesky import factorize
from combwm.numerics.jit import lean_kernel, u32
from combwm.numerics.records import Record, Records, blank
from combwm.numerics.simd import LANES, aligned, axpy, load, scale, square, store

#: A Cholesky factor for n arms serves at least n^2 / `_RENEWAL` draws, so that it costs no more
#: than they do. After that it is renewed once `Filter.accumulated_change` has grown by the second
#: number.
_RENEWAL, _STALE_CHANGE = 4000.0, 0.5
#: Without joint components, and with totals of k > 1 arms, a draw's width is multiplied by this
#: number times k^(1/4).
_LOCAL_WIDTH = 0.4


class Factor(Record):
    """The filter from which a Cholesky factor was computed, and the age of the factor."""

    model: int  #: NOWHERE if there is no factor yet
    accumulated_change: float  #: the filter's, when the factor was computed
    draws: float  #: the number of draws that it must still serve


class Factors(NamedTuple):
    """Cholesky factors of the losses' covariance, for OUTLIERS, NO_PRIOR and the leader."""

    each: Records[Factor]
    matrices: Floats  #: (factors, n, n), with padding
    loadings: Floats  #: (factors, components) the context for which each was computed
    row: Floats  #: scratch space


def new_factors(filters: Filters) -> Factors:
    """Allocate the factors. They are empty if the filters have no joint components."""
    n = 0 if filters.joint_at[PERSISTENT] == NOWHERE else len(filters.priors)
    each = blank(Factor, STEADY + 1)
    each["model"][:] = NOWHERE
    return Factors(
        each,
        aligned(len(each), *square(n).shape),
        np.zeros((len(each), len(filters.loadings))),
        aligned(filters.means.shape[1] + LANES),
    )


@lean_kernel
def posterior_means(filters: Filters, model: int, correlation: float, losses: Floats) -> None:
    """Fill `losses`, of shape (n,), with the arms' posterior mean losses in the current context.

        losses_i = c + k g_i + s_i e'f + a_i + b_i'f + correlation p_i,

    with each state at its mean. The offset is left out.
    """
    one, layout, loadings = filters.each[model], filters.layout[0], filters.loadings
    means, effect = filters.means[model], 0.0
    for feature in range(layout.effects):
        effect += means[FIRST_EFFECT + feature] * loadings[1 + feature]
    common, factor = means[COMMON], means[FACTOR]
    for arm in range(len(losses)):
        losses[arm] = common + factor * filters.priors[arm] + effect * filters.scales[arm]
    for component in range(len(loadings)):
        first, value = filters.joint_at[component], loadings[component]
        if first != NOWHERE and first < one.states and value != 0:
            if first >= layout.first_transient:
                value *= one.decay * correlation
            for arm in range(len(losses)):
                losses[arm] += value * means[u32(first + arm)]
    row, local = filters.local_row, filters.local_means[model]
    set_local_row(row, filters.local_components, loadings, correlation)
    for place in range(len(row)):
        if row[place] != 0:
            for arm in range(len(losses)):
                losses[arm] += row[place] * local[arm, place]


@lean_kernel
def _factor(filters: Filters, model: int, ratio: float, matrix: Floats, row: Floats) -> None:
    """Set `matrix` to the lower triangular L with L'L = H P H', of shape (n, n) before padding.

    Row i of H takes c + k g_i + a_i + b_i'f + ratio p_i from the joint states. So it leaves out the
    offset, the shared effects of the context and the local components. `row` is scratch space.
    """
    one, covariances, loadings = filters.each[model], filters.covariances, filters.loadings
    flush(filters, model)
    for arm in range(len(filters.priors)):
        for tile in range(0, one.stride, LANES):
            at = one.start + tile
            total = scale(filters.priors[arm], load(covariances, at + FACTOR * one.stride))
            store(row, tile, axpy(1.0, load(covariances, at + COMMON * one.stride), total))
        for component in range(len(loadings)):
            first = filters.joint_at[component]
            value = ratio if component == len(loadings) - 1 else loadings[component]
            if first != NOWHERE and first < one.states and value != 0:
                at = one.start + (first + arm) * one.stride
                for tile in range(0, one.stride, LANES):
                    store(row, tile, axpy(value, load(covariances, at + tile), load(row, tile)))
        for other in range(arm + 1, matrix.shape[1]):  # Stale entries would grow without end.
            matrix[arm, other] = 0.0
        for other in range(u32(arm + 1)):
            matrix[arm, other] = row[COMMON] + row[FACTOR] * filters.priors[other]
        for component in range(len(loadings)):
            first = filters.joint_at[component]
            value = ratio if component == len(loadings) - 1 else loadings[component]
            if first != NOWHERE and first < one.states and value != 0:
                for other in range(u32(arm + 1)):
                    matrix[arm, other] += value * row[u32(first + other)]
    factorize(matrix, row)


@lean_kernel
def add_posterior_noise(
    filters: Filters,
    factors: Factors,
    model: int,
    widths: tuple[float, float, float],
    rng: np.random.Generator,
    losses: Floats,
) -> None:
    """Add a zero-mean draw of a filter's posterior errors to `losses`, of shape (n,).

        losses += width L'z + width sqrt(V) z_local,

    where L comes from `_factor`, V holds each arm's local variance, and z and z_local are standard
    normal vectors. L is reused for some draws, so it may lag behind the filter.

    `widths` holds the width, a further factor for the transient components, and the number of arms
    in a typical observation. The more arms a total has, the more overconfident a filter without
    joint components is.
    """
    (width, ratio, size), n = widths, len(losses)
    if filters.joint_at[PERSISTENT] != NOWHERE:
        which, accumulated_change = min(model, STEADY), filters.each[model].accumulated_change
        factor, matrix = factors.each[which], factors.matrices[which]
        renew = factor.model != model or (
            factor.draws <= 0 and accumulated_change > factor.accumulated_change + _STALE_CHANGE
        )
        for component in range(len(filters.loadings)):
            if filters.joint_at[component] != NOWHERE:
                renew |= factors.loadings[which, component] != filters.loadings[component]
                factors.loadings[which, component] = filters.loadings[component]
        if renew:
            _factor(filters, model, ratio, matrix, factors.row)
            factor.model = model
            factor.accumulated_change = accumulated_change
            factor.draws = n * n / _RENEWAL
        factor.draws = max(factor.draws - 1, 0.0)
        for row in range(n):
            normal = width * rng.standard_normal()
            for arm in range(u32(row + 1)):
                losses[arm] += normal * matrix[row, arm]
    elif size > 1:
        width *= _LOCAL_WIDTH * size**0.25
    if len(filters.local_row):
        set_local_row(filters.local_row, filters.local_components, filters.loadings, ratio)
        for arm in range(n):
            covariance = filters.local_covariances[model, arm]
            variance = local_gain(covariance, filters.local_row, filters.local_gain)
            losses[arm] += width * math.sqrt(max(variance, 0.0)) * rng.standard_normal()
