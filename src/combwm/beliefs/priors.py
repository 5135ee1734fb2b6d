"""The filters' priors, and the empirical Bayes estimate of their variances.

Each group of components has one prior variance, which the warm-up fits by MacKay's rule (see
`fit_variances`). So the effects of a variable that does not matter shrink to zero.
"""

from combwm.beliefs import outliers
from combwm.beliefs.filters import (
    COMMON,
    FACTOR,
    FIRST_EFFECT,
    NOWHERE,
    OFFSET,
    PERSISTENT,
    add_shared_variance,
    add_variance,
    clear,
    flush,
    moments,
)
from combwm.beliefs.gaps import is_product
from combwm.beliefs.models import LEVEL, MODELS, NO_PRIOR, OUTLIERS, STEADY
from combwm.beliefs.state import BeliefState
from combwm.numerics.jit import inlined, lean_kernel

_MODELS = len(MODELS)
#: Initial prior variances, in units of `Scale.variance`: of a persistent component, without a prior
#: and with one; of all the context's effects on an arm together; and of the common loss c.
_PERSISTENT_VARIANCE, _WITH_PRIOR, _CONTEXT, _SHARED = 2.0, 0.2, 0.3, 4.0
#: The prior variance of the offset if totals may have one, and if they seem not to.
_FREE_OFFSET, _ZERO_OFFSET = 100.0, 1.0
#: The relative error of the first estimate of k, the factor on the user's prior.
_FACTOR_ERROR = 0.5
#: An initial variance has the weight of this many well-determined components: for the persistent
#: ones, and for the context's effects.
PERSISTENT_WEIGHT, CONTEXT_WEIGHT = 3.0, 1.0
#: An initial variance has halved after this many rounds for each arm, since a group may not matter.
_FADING = 3.0
#: Initial values of the noise variance, unless costs are coarse, and of a level's process noise.
_FIRST_NOISE, _FIRST_RATE = 0.7, 0.03
#: `Scale.change_variance` is this share of the persistent components' prior variance, and at least
#: the second share of `Scale.variance`.
_CHANGE_SHARE, _LEAST_CHANGE_SHARE = 0.5, 0.7


@inlined
def _group_of(state: BeliefState, component: int) -> int:
    """Return the variance group of a persistent component or of a context coefficient."""
    return 0 if component == PERSISTENT else state.features[component - 1].group


@lean_kernel
def _first_variance(state: BeliefState, group: int) -> float:
    """Return a group's initial variance, divided by 1 + rounds / (_FADING n + 1)."""
    rounds = state.progress[0].rounds
    for index in range(len(state.features)):  # Only rounds that had the variable count.
        if state.features[index].group == group and not is_product(state, index):
            rounds = min(rounds, state.features[index].count)
    fading = 1 + rounds / (_FADING * len(state.arms) + 1)
    if group:
        return _CONTEXT / (len(state.groups) - 1) / fading
    return (_WITH_PRIOR if state.status[0].has_prior else _PERSISTENT_VARIANCE) / fading


@lean_kernel
def _set_change_variance(state: BeliefState) -> None:
    """Set sigma^2, on the assumption that losses change by about as much as arms differ.

    Small differences between arms are no proof of small changes, so there is a floor, unless costs
    are coarse and nearly all noise.
    """
    scale, share = state.scale[0], _CHANGE_SHARE * state.groups[0].variance
    if state.status[0].has_prior:
        share = 1.0
    elif not scale.tolerance:
        share = max(share, _LEAST_CHANGE_SHARE)
    scale.change_variance = share * scale.variance


@lean_kernel
def set_priors(state: BeliefState) -> None:
    """Set every filter to its diagonal prior, and reset its noise and its log likelihood.

        Var a_i = Scale.variance (the variance of group 0) s_i^2,
        Var b_ij = Scale.variance (the variance of feature j's group) s_i^2,
        Var p_i = (transient_std sigma s_i)^2.

    These components have the mean 0. The shared states start from the estimates in `state.scale`.
    """
    filters, scale, amounts = state.filters, state.scale[0], state.scratch
    has_prior, transient = state.status[0].has_prior, len(filters.loadings) - 1
    for group in range(len(state.groups)):
        if not state.groups[group].variance:
            state.groups[group].variance = _first_variance(state, group)
    _set_change_variance(state)
    for model in range(_MODELS):
        if model == NO_PRIOR and not has_prior:
            continue
        clear(filters, model)
        one, means = filters.each[model], filters.means[model]
        one.accumulated_change += 1
        if model == OUTLIERS:
            variance = outliers.SPREAD / max(scale.arms, 1.0) ** 0.5
            for arm in range(len(amounts)):
                amounts[arm] = variance
            add_variance(filters, model, PERSISTENT, amounts)
            add_shared_variance(filters, model, COMMON, 1.0 if scale.singles else variance)
            add_shared_variance(filters, model, OFFSET, 1.0)
            continue
        components = transient + 1 if one.time_constant else transient
        for component in range(components):
            variance = one.transient_std**2 * scale.change_variance
            if component < transient:
                variance = scale.variance * state.groups[_group_of(state, component)].variance
            for arm in range(len(amounts)):
                amounts[arm] = variance * filters.scales[arm] ** 2
                if model == NO_PRIOR and component == PERSISTENT:
                    amounts[arm] = _PERSISTENT_VARIANCE * scale.variance
            add_variance(filters, model, component, amounts)
        for feature in range(filters.layout[0].effects):
            add_shared_variance(filters, model, FIRST_EFFECT + feature, _CONTEXT * scale.variance)
        means[COMMON if scale.singles else OFFSET] = scale.intercept
        add_shared_variance(
            filters, model, OFFSET, _ZERO_OFFSET if scale.zero_offset else _FREE_OFFSET
        )
        if has_prior and model != NO_PRIOR:
            means[FACTOR] = scale.factor
            add_shared_variance(filters, model, FACTOR, (_FACTOR_ERROR * scale.factor) ** 2)
            if scale.singles:
                add_shared_variance(filters, model, COMMON, 1.0)
        else:
            means[COMMON] += scale.factor * scale.prior_sum / (scale.arms if scale.arms else 1.0)
            add_shared_variance(filters, model, COMMON, _SHARED * scale.variance)
        fit = state.fits[model]
        fit.log_likelihood, fit.recent = -one.penalty, 0.0
        if one.random_walk:
            fit.process_noise = min(max(fit.process_noise, _FIRST_RATE), 1.0)
        for kind in (0, _MODELS):
            state.noises[kind + model].variance = 1.0 if scale.tolerance else _FIRST_NOISE
            state.noises[kind + model].effective_count = 0.0


@lean_kernel
def _inflate_component(state: BeliefState, component: int, shared: int) -> None:
    """Add the prior variance of an unknown arm's loss to one component of every arm.

    The state `shared` gets it too, unless that is NOWHERE.
    """
    filters, amounts = state.filters, state.scratch
    variance = _PERSISTENT_VARIANCE * state.scale[0].variance
    for arm in range(len(amounts)):
        amounts[arm] = variance * filters.scales[arm] ** 2
    for model in range(state.status[0].first_model, _MODELS):
        add_variance(filters, model, component, amounts)
        if shared != NOWHERE:
            add_shared_variance(filters, model, shared, variance)


@lean_kernel
def inflate_feature(state: BeliefState, feature: int) -> None:
    """Inflate the variances of a feature's effects, because its scale has changed."""
    has_shared = feature < state.filters.layout[0].effects
    _inflate_component(state, 1 + feature, FIRST_EFFECT + feature if has_shared else NOWHERE)


@lean_kernel
def inflate_persistent(state: BeliefState) -> None:
    """Inflate the variances of the persistent components and of the common loss."""
    _inflate_component(state, PERSISTENT, COMMON)


@lean_kernel
def fit_variances(state: BeliefState) -> None:
    """Set each group's prior variance for the next replay, by MacKay's rule.

    With the prior variance V, and the posterior means m_j and variances P_jj of the group's
    components, all in units of `Scale.variance` s_i^2,

        V <- (w V_0 + sum_j m_j^2) / (w + sum_j (1 - P_jj / V)),

    where V_0 is the initial variance and w is its weight. Components whose variance has been
    inflated beyond V do not count.
    """
    filters, groups, leader = state.filters, state.groups, state.progress[0].leader
    flush(filters, leader)
    steady = LEVEL if filters.each[leader].random_walk else STEADY
    flush(filters, steady)
    for index in range(len(groups)):
        groups[index].freedom = CONTEXT_WEIGHT if index else PERSISTENT_WEIGHT
        groups[index].squares = groups[index].freedom * _first_variance(state, index)
    for component in range(len(filters.loadings) - 1):
        group = groups[_group_of(state, component)]
        model = steady if component == PERSISTENT else leader
        for arm in range(len(state.arms)):
            unit = state.scale[0].variance * filters.scales[arm] ** 2
            mean, variance = moments(filters, model, component, arm)
            if variance <= unit * group.variance:
                group.squares += mean**2 / unit
                group.freedom += 1 - variance / (unit * group.variance)
    for index in range(len(groups)):
        groups[index].variance = groups[index].squares / groups[index].freedom
