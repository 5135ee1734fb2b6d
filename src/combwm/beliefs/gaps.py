"""Setting the filters' context, in which some values may be missing.

A missing feature takes its average over all the observed values. The true value differs from that,
so the variance of its effect is added to the observation's noise.
"""

from combwm.beliefs.context import MISSING, WAVE_WEIGHT
from combwm.beliefs.filters import FIRST_EFFECT, NOWHERE, moments
from combwm.beliefs.state import BeliefState, Feature
from combwm.checks import Floats
from combwm.numerics.jit import inlined, lean_kernel

#: A standardised feature is clipped to this size.
_MOST_FEATURE = 100.0


@inlined
def is_product(state: BeliefState, index: int) -> bool:
    """Return whether a feature is the product of a category's indicator and a cycle's harmonic."""
    return state.gaps.factors[index, 0] != NOWHERE


@lean_kernel
def _standardised(feature: Feature, value: float) -> float:
    """Return (value - centre) / deviation for a number, clipped, and other features unchanged."""
    if not feature.numeric:
        return value
    value -= feature.centre
    deviation = feature.deviation if feature.deviation else abs(value)
    if not deviation:
        return value
    return min(max(value / deviation, -_MOST_FEATURE), _MOST_FEATURE)


@lean_kernel
def _set_feature(state: BeliefState, index: int, value: float) -> None:
    """Set a feature's loading to its standardised value, or to its average if it is missing."""
    feature, gap, loadings = state.features[index], state.gaps.each[index], state.filters.loadings
    gap.missing, gap.ignored = value == MISSING or feature.dormant, False
    gap.count, variance = feature.count, 0.0
    if feature.dormant:
        loadings[1 + index], gap.ignored = 0.0, value != MISSING
    elif value == MISSING:
        loadings[1 + index], variance = _standardised(feature, feature.average), feature.variance
        if feature.deviation:
            variance /= feature.deviation**2
    else:
        loadings[1 + index] = _standardised(feature, value)
    gap.square = loadings[1 + index] ** 2 + variance


@lean_kernel
def _set_product(state: BeliefState, index: int, value: float) -> None:
    """Set the loading of a product. If one of its factors is missing, the other still counts."""
    gaps, loadings = state.gaps.each, state.filters.loadings
    category, wave = state.gaps.factors[index, 0], state.gaps.factors[index, 1]
    gap = gaps[index]
    gap.missing = gaps[category].missing or gaps[wave].missing
    if gap.missing:
        value = loadings[1 + category] * loadings[1 + wave] / WAVE_WEIGHT
        gap.square = gaps[category].square * gaps[wave].square / WAVE_WEIGHT**2
        gap.count = min(gaps[category].count, gaps[wave].count)
    loadings[1 + index] = value


@lean_kernel
def set_context(state: BeliefState, values: Floats) -> None:
    """Set f, in `filters.loadings`, from a context's raw `values` of shape (features,)."""
    for index in range(len(values)):
        if is_product(state, index):
            _set_product(state, index, values[index])
        else:
            _set_feature(state, index, values[index])


@lean_kernel
def _effect(state: BeliefState, index: int) -> float:
    """Return the leader's estimate of feature j's effect on the sum: sum_i u_i (b_ij + s_i e_j)."""
    filters, leader, shared, effect = state.filters, state.progress[0].leader, 0.0, 0.0
    if index < filters.layout[0].effects:
        shared = filters.means[leader, FIRST_EFFECT + index]
    for place in range(filters.layout[0].chosen):
        arm = filters.arms[place]
        own = moments(filters, leader, 1 + index, arm)[0]
        effect += filters.signs[place] * (own + shared * filters.scales[arm])
    return effect


@lean_kernel
def missing_variances(state: BeliefState) -> tuple[float, float]:
    """Return the variances that missing values add to an observation, and to its estimated mean.

    A missing variable with features f_j and effects B_j on the chosen arms has the variance

        V = sum_j E[f_j^2] B_j^2 - (sum_j E[f_j] B_j)^2.

    This is exact for a number and for categories, and close for a cycle. If the variable has had N
    values, its average has an error of variance V / N. All rounds that lack the variable share this
    error, so the observation gets V max(rounds / N, 1), and the mean gets V / N. A value that is
    given but dormant may have any effect, which adds to the mean's variance.
    """
    gaps, features = state.gaps.each, state.features
    of_cost = of_mean = mean = square = 0.0
    for index in range(len(gaps)):
        if not gaps[index].missing:
            continue
        effect = _effect(state, index)
        mean += state.filters.loadings[1 + index] * effect
        square += gaps[index].square * effect**2
        if index + 1 == len(gaps) or features[index + 1].group != features[index].group:
            variance = max(square - mean**2, 0.0)
            count = max(gaps[index].count, 1)
            of_cost += variance * max(state.progress[0].rounds / count, 1.0)
            of_mean += variance / count
            if gaps[index].ignored:
                of_mean += state.scale[0].variance * state.filters.layout[0].chosen
            mean = square = 0.0
    return of_cost, of_mean
