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
    LASTING,
    NOWHERE,
    OFFSET,
    clear,
    moments,
    settle,
    widen,
    widen_shared,
)
from combwm.beliefs.gaps import is_product
from combwm.beliefs.models import LEVEL, MODELS, NO_PRIOR, OUTLIERS, STEADY
from combwm.beliefs.state import Knowledge
from combwm.numerics.jit import inlined, lean_kernel

_MODELS = len(MODELS)
#: First variances, over `Scale.variance`: of a lasting part, without a prior and with one; of all
#: the context's effects on an arm; and of a loss that all arms share.
_LASTING, _WITH_PRIOR, _CONTEXT, _SHARED = 2.0, 0.2, 0.3, 4.0
#: The variance of the offset, if totals have one and if they seem not to.
_FLOATING, _GROUNDED = 100.0, 1.0
#: The relative error of the factor on a prior.
_FACTOR_ERROR = 0.5
#: A first variance counts as so many determined slots: for the lasting parts, and for the context.
LASTING_WEIGHT, CONTEXT_WEIGHT = 3.0, 1.0
#: It fades over so many rounds for each arm, since a block may be worth nothing.
_FADING = 3.0
#: First guesses at the variances of the noise, unless costs are coarse, and of a level's step.
_FIRST_NOISE, _FIRST_RATE = 0.7, 0.03
#: The variance by which changes are measured, over that of the lasting parts; and its floor.
_SPREAD, _LEAST_SPREAD = 0.5, 0.7


@inlined
def _block_of(known: Knowledge, slot: int) -> int:
    return 0 if slot == LASTING else known.features[slot - 1].block


@lean_kernel
def _first_variance(known: Knowledge, block: int) -> float:
    rounds = known.course[0].rounds
    for index in range(len(known.features)):  # Only rounds that had a variable tell of its worth.
        if known.features[index].block == block and not is_product(known, index):
            rounds = min(rounds, known.features[index].count)
    fading = 1 + rounds / (_FADING * len(known.arms) + 1)
    if block:
        return _CONTEXT / (len(known.blocks) - 1) / fading
    return (_WITH_PRIOR if known.status[0].has_prior else _LASTING) / fading


@lean_kernel
def _set_spread(known: Knowledge) -> None:
    """Losses are taken to change by about as much as they differ.

    Small lasting parts are no proof of small changes, unless costs are coarse and nearly all noise.
    """
    scale, share = known.scale[0], _SPREAD * known.blocks[0].variance
    if known.status[0].has_prior:
        share = 1.0
    elif not scale.usual:
        share = max(share, _LEAST_SPREAD)
    scale.spread = share * scale.variance


@lean_kernel
def set_priors(known: Knowledge) -> None:
    """Set every filter to its prior."""
    filters, scale, amounts = known.filters, known.scale[0], known.spare
    has_prior, passing = known.status[0].has_prior, len(filters.slots) - 1
    for block in range(len(known.blocks)):
        if not known.blocks[block].variance:
            known.blocks[block].variance = _first_variance(known, block)
    _set_spread(known)
    for model in range(_MODELS):
        if model == NO_PRIOR and not has_prior:
            continue
        clear(filters, model)
        one, means = filters.each[model], filters.means[model]
        one.news += 1
        if model == OUTLIERS:
            variance = outliers.SPREAD / max(scale.arms, 1.0) ** 0.5
            for arm in range(len(amounts)):
                amounts[arm] = variance
            widen(filters, model, LASTING, amounts)
            widen_shared(filters, model, COMMON, 1.0 if scale.singles else variance)
            widen_shared(filters, model, OFFSET, 1.0)
            continue
        slots = passing + 1 if one.lifetime else passing
        for slot in range(slots):
            variance = one.passing**2 * scale.spread
            if slot < passing:
                variance = scale.variance * known.blocks[_block_of(known, slot)].variance
            for arm in range(len(amounts)):
                amounts[arm] = variance * filters.scales[arm] ** 2
                if model == NO_PRIOR and slot == LASTING:
                    amounts[arm] = _LASTING * scale.variance
            widen(filters, model, slot, amounts)
        for feature in range(filters.layout[0].effects):
            widen_shared(filters, model, FIRST_EFFECT + feature, _CONTEXT * scale.variance)
        means[COMMON if scale.singles else OFFSET] = scale.rest
        widen_shared(filters, model, OFFSET, _GROUNDED if scale.grounded else _FLOATING)
        if has_prior and model != NO_PRIOR:
            means[FACTOR] = scale.factor
            widen_shared(filters, model, FACTOR, (_FACTOR_ERROR * scale.factor) ** 2)
            if scale.singles:
                widen_shared(filters, model, COMMON, 1.0)
        else:
            means[COMMON] += scale.factor * scale.prior_sum / (scale.arms if scale.arms else 1.0)
            widen_shared(filters, model, COMMON, _SHARED * scale.variance)
        fit = known.fits[model]
        fit.score, fit.recent = -one.handicap, 0.0
        if one.wanders:
            fit.process_noise = min(max(fit.process_noise, _FIRST_RATE), 1.0)
        for kind in (0, _MODELS):
            known.noises[kind + model].variance = 1.0 if scale.usual else _FIRST_NOISE
            known.noises[kind + model].evidence = 0.0


@lean_kernel
def _reopen_slot(known: Knowledge, slot: int, shared: int) -> None:
    """Make a slot, and a shared state unless that is NOWHERE, as unsure as a new arm's loss."""
    filters, amounts = known.filters, known.spare
    variance = _LASTING * known.scale[0].variance
    for arm in range(len(amounts)):
        amounts[arm] = variance * filters.scales[arm] ** 2
    for model in range(known.status[0].first_model, _MODELS):
        widen(filters, model, slot, amounts)
        if shared != NOWHERE:
            widen_shared(filters, model, shared, variance)


@lean_kernel
def reopen(known: Knowledge, feature: int) -> None:
    """Make a feature's effects unsure, since its scale is new."""
    has_shared = feature < known.filters.layout[0].effects
    _reopen_slot(known, 1 + feature, FIRST_EFFECT + feature if has_shared else NOWHERE)


@lean_kernel
def reopen_lasting(known: Knowledge) -> None:
    """Make the arms' lasting parts unsure."""
    _reopen_slot(known, LASTING, COMMON)


@lean_kernel
def fit_variances(known: Knowledge) -> None:
    """Set each block's variance for the next replay. Slots that were widened do not count."""
    filters, blocks, leader = known.filters, known.blocks, known.course[0].leader
    settle(filters, leader)
    steady = LEVEL if filters.each[leader].wanders else STEADY
    settle(filters, steady)
    for index in range(len(blocks)):
        blocks[index].freedom = CONTEXT_WEIGHT if index else LASTING_WEIGHT
        blocks[index].squares = blocks[index].freedom * _first_variance(known, index)
    for slot in range(len(filters.slots) - 1):
        block, model = blocks[_block_of(known, slot)], steady if slot == LASTING else leader
        for arm in range(len(known.arms)):
            unit = known.scale[0].variance * filters.scales[arm] ** 2
            mean, variance = moments(filters, model, slot, arm)
            if variance <= unit * block.variance:
                block.squares += mean**2 / unit
                block.freedom += 1 - variance / (unit * block.variance)
    for index in range(len(blocks)):
        blocks[index].variance = blocks[index].squares / blocks[index].freedom
