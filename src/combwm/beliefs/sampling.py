"""Each arm's loss as a filter has it: its mean, and a draw of its error."""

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

#: A Cholesky factor for n arms serves at least n^2 over this many draws, so that it costs no more
#: than they do. Then it is renewed if the filter has had this much news.
_RENEWAL, _STALE_CHANGE = 4000.0, 0.5
#: The share of a local slot's deviation that is drawn, for one arm. With k it is k^(1/4) as much.
_LOCAL_WIDTH = 0.4


class Factor(Record):
    """What a Cholesky factor was made from."""

    model: int
    accumulated_change: float
    draws: float  #: that it is still to serve; negative if there is no factor


class Factors(NamedTuple):
    """Cholesky factors of the arms' joint covariance: for OUTLIERS, NO_PRIOR and the others."""

    each: Records[Factor]
    matrices: Floats
    loadings: Floats  #: (factors, slots) the context that each was made for
    row: Floats  #: room to work


def new_factors(filters: Filters) -> Factors:
    """Room for the factors."""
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
    """Set each arm's mean loss in the chosen context, with `reach` of its passing part."""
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
    """Factor the covariance of the arms' joint slots, with `ratio` of the passing parts."""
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
        for other in range(arm + 1, matrix.shape[1]):  # What is left there would grow without end.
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
    """Add a draw of a filter's errors.

    `widths` are the share of the deviation that is drawn, the passing parts' share of that, and
    the number of arms in a typical answer. The more arms a total has, the surer a filter without
    joint slots is than it should be.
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
