"""The filters' priors, and how their variances are learnt.

Each block of slots has one prior variance, which the warm-up fits by MacKay's rule: the sum of the
slots' squared means, over the number of them that the answers have determined. So a context that
does not matter shrinks away.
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
#: First variances, over `Scale.variance`: of a lasting part, without a prior and with one; of all
#: the context's effects on an arm; and of a loss that all arms share.
_PERSISTENT_VARIANCE, _WITH_PRIOR, _CONTEXT, _SHARED = 2.0, 0.2, 0.3, 4.0
#: The variance of the offset, if totals have one and if they seem not to.
_FREE_OFFSET, _ZERO_OFFSET = 100.0, 1.0
#: The relative error of the factor on a prior.
_FACTOR_ERROR = 0.5
#: A first variance counts as so many determined slots: for the lasting parts, and for the context.
PERSISTENT_WEIGHT, CONTEXT_WEIGHT = 3.0, 1.0
#: It fades over so many rounds for each arm, since a block may be worth nothing.
_FADING = 3.0
#: First guesses at the variances of the noise, unless costs are coarse, and of a level's step.
_FIRST_NOISE, _FIRST_RATE = 0.7, 0.03
#: The variance by which changes are measured, over that of the lasting parts; and its floor.
_CHANGE_SHARE, _LEAST_CHANGE_SHARE = 0.5, 0.7


@inlined
def _group_of(state: BeliefState, component: int) -> int:
    return 0 if component == PERSISTENT else state.features[component - 1].group


@lean_kernel
def _first_variance(state: BeliefState, group: int) -> float:
    rounds = state.history[0].rounds
    for index in range(len(state.features)):  # Only rounds that had a variable tell of its worth.
        if state.features[index].group == group and not is_product(state, index):
            rounds = min(rounds, state.features[index].count)
    fading = 1 + rounds / (_FADING * len(state.arms) + 1)
    if group:
        return _CONTEXT / (len(state.groups) - 1) / fading
    return (_WITH_PRIOR if state.status[0].has_prior else _PERSISTENT_VARIANCE) / fading


@lean_kernel
def _set_change_variance(state: BeliefState) -> None:
    """Losses are taken to change by about as much as they differ.

    Small lasting parts are no proof of small changes, unless costs are coarse and nearly all noise.
    """
    scale, share = state.scale[0], _CHANGE_SHARE * state.groups[0].variance
    if state.status[0].has_prior:
        share = 1.0
    elif not scale.tolerance:
        share = max(share, _LEAST_CHANGE_SHARE)
    scale.change_variance = share * scale.variance


@lean_kernel
def set_priors(state: BeliefState) -> None:
    """Set every filter to its prior."""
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
    """Make a slot, and a shared state unless that is NOWHERE, as unsure as a new arm's loss."""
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
    """Make a feature's effects unsure, since its scale is new."""
    has_shared = feature < state.filters.layout[0].effects
    _inflate_component(state, 1 + feature, FIRST_EFFECT + feature if has_shared else NOWHERE)


@lean_kernel
def inflate_persistent(state: BeliefState) -> None:
    """Make the arms' lasting parts unsure."""
    _inflate_component(state, PERSISTENT, COMMON)


@lean_kernel
def fit_variances(state: BeliefState) -> None:
    """Set each block's variance for the next replay. Slots that were widened do not count."""
    filters, groups, leader = state.filters, state.groups, state.history[0].leader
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
