"""What a belief does with one answer."""

import math

from combwm.beliefs import spikes
from combwm.beliefs.changes import allow_change, is_jump, windfall_chance
from combwm.beliefs.filters import choose, condition, project
from combwm.beliefs.models import MODELS
from combwm.beliefs.scaling import USUAL
from combwm.beliefs.state import Knowledge
from combwm.numerics.jit import lean_kernel

_MODELS = len(MODELS)
#: In deviations: a plain error, a surprise, and one that the filters leave out.
_PLAIN, _SURPRISE, LEFT_OUT = 3.0, 4.5, 8.0
#: No error counts as larger than this, which keeps the covariances within a double's precision.
#: Nor does one answer leave less than this share of a variance.
MOST_ERROR, _LEAST_LEFT = 1e4, 1e-7
#: Scores fade over so many answers, and no model falls further than this behind its handicap.
_SCORE_MEMORY, _MOST_BEHIND = 5000.0, 20.0
#: Scores are Student's, with these degrees of freedom, and blurred by this many times the upheaval.
_FREEDOM, BLUR = 8.0, 10.0
#: Coarse costs are scored nearly as Gaussian, since their rare values are all the signal.
_COARSE_FREEDOM = 10.0
#: The upheaval's memory, first and last, and the most that one jump counts, in the arms' variances.
_UPHEAVAL_MEMORY, _MOST_UPHEAVAL = (300, 3000), 100.0
#: A jump that the level explains leaves nothing to try, so that model yields the lead by this much.
_YIELD = 2.0
#: The answers that the noise averages over; the evidence of its first guess; and its floor.
_NOISE_MEMORY, _NOISE_PRIOR, _LEAST_NOISE = 500.0, 3.0, 1e-8
#: The log of the most that one arm's noise differs from the others'.
_MOST_ARM_NOISE = 12.0
#: The share of a total's noise that does not grow with its arms.
_FIXED_NOISE = 0.2
#: The step on the log of a level's variance, and its limits: over the noise, and in all.
_STIR_STEP, _LEAST_STIR, _MOST_STIR = 0.08, 1e-5, 1e6
#: The share of answers beyond `MOST_ERROR` is averaged over so many.
_MISFIT_MEMORY = 200


@lean_kernel
def _forecast(known: Knowledge, cost: float, total: bool, lag: float) -> None:
    """Each model's error on the chosen arms' cost, and the variance that it expects of that."""
    filters, extent = known.filters, 0.0
    for index in range(filters.layout[0].chosen):
        extent += filters.scales[filters.arms[index]] ** 2
    weight = extent / known.scale[0].extent
    if total:
        weight = _FIXED_NOISE + (1 - _FIXED_NOISE) * weight
    else:
        weight *= math.exp(known.arms[filters.arms[0]].noise)
    for model in range(known.status[0].first_model, _MODELS):
        one, fit = filters.each[model], known.fits[model]
        project(filters, model, lag)
        fit.error = min(max(cost - one.forecast, -MOST_ERROR), MOST_ERROR)
        fit.noise = weight * known.noises[model if total else _MODELS + model].variance
        missed = (1 - one.reach**2) * one.passing**2 * known.scale[0].spread * extent
        fit.variance = one.doubt + fit.noise + missed + lag * fit.stir


@lean_kernel
def _score(known: Knowledge) -> None:
    """Credit each model with its log likelihood under Student's law, and let the best one lead.

    Where costs jump, all forecasts are blurred alike, so that none wins by the calm in between.
    An answer that no model finds plain says nothing of them.
    """
    course, fits, first = known.course[0], known.fits, known.status[0].first_model
    usual, plain = known.scale[0].usual, False
    for model in range(first, _MODELS):
        plain |= fits[model].error ** 2 <= max(_SURPRISE**2 * fits[model].variance, usual**2)
    if not plain:
        return
    freedom, top = _FREEDOM + _COARSE_FREEDOM * usual**2, -math.inf
    for model in range(first, _MODELS):
        fit = fits[model]
        variance = fit.variance + BLUR * course.upheaval
        fit.score -= math.log(variance) / 2
        fit.score -= (freedom + 1) * math.log1p(fit.error**2 / variance / freedom) / 2
        if fit.score > top:
            top, course.leader = fit.score, model
    for model in range(first, _MODELS):
        behind, handicap = fits[model].score - top, known.filters.each[model].handicap
        behind -= (behind + handicap) / _SCORE_MEMORY
        fits[model].score = max(behind, -_MOST_BEHIND - handicap)


@lean_kernel
def _yield_lead(known: Knowledge) -> None:
    """After a jump, lead with the best of the models that put some of it down to the arms."""
    course, top, models = known.course[0], -math.inf, range(known.status[0].first_model, _MODELS)
    for model in models:
        if known.filters.each[model].to_level < 1 and known.fits[model].score > top:
            top, course.leader = known.fits[model].score, model
    for model in models:
        if known.filters.each[model].to_level == 1:
            known.fits[model].score = min(known.fits[model].score, top - _YIELD)


@lean_kernel
def _learn_rates(known: Knowledge, total: bool) -> None:
    """Move each model's noise and its level's rate toward what its errors show.

    The noise takes a step of Fisher scoring. A level's rate grows while the errors follow their
    own recent average, and shrinks while they go against it.
    """
    usual = known.scale[0].usual
    apart = (usual / USUAL) ** 2  # About how many answers lie between two rare ones.
    for model in range(known.status[0].first_model, _MODELS):
        fit, noise = known.fits[model], known.noises[model if total else _MODELS + model]
        score, share = fit.error / math.sqrt(fit.variance), fit.noise / fit.variance
        excess = min(score**2, max(_SURPRISE**2, usual**2 / fit.variance)) - 1
        noise.evidence += share**2 - noise.evidence / (_NOISE_MEMORY * (1 + apart))
        noise.variance *= 1 + excess * share / (noise.evidence + _NOISE_PRIOR + apart)
        noise.variance = max(noise.variance, _LEAST_NOISE)
        if model == known.course[0].leader and not total:
            arm = known.arms[known.filters.arms[0]]
            arm.evidence += share**2 - arm.evidence / _NOISE_MEMORY
            arm.noise += math.log1p(excess * share / (arm.evidence + _NOISE_PRIOR + apart))
            arm.noise = min(max(arm.noise, -_MOST_ARM_NOISE), _MOST_ARM_NOISE)
        if known.filters.each[model].wanders:
            score = min(max(score, -_PLAIN), _PLAIN)
            gain = min(math.sqrt(fit.stir / fit.variance), 1.0)
            fit.stir *= math.exp(_STIR_STEP * (score * fit.recent + (score**2 - 1) * gain**2))
            fit.stir = min(max(fit.stir, _LEAST_STIR * noise.variance), _MOST_STIR)
            fit.recent += math.sqrt(gain * (2 - gain)) * score - gain * fit.recent


@lean_kernel
def _update(known: Knowledge, chance: float, rest: float, total: bool) -> None:
    """Condition each filter on its error, after allowing for a change that has this chance.

    An error that a filter would leave out, and the leader would not, is a change for that filter.
    """
    filters, usual = known.filters, known.scale[0].usual
    for model in range(known.status[0].first_model, _MODELS):
        one, fit = filters.each[model], known.fits[model]
        others, deviation = fit.variance - one.doubt, math.sqrt(fit.variance)
        if abs(fit.error) > max(LEFT_OUT * deviation, usual):
            allow_change(known, model, fit.error**2, rest, total)
        elif chance:
            allow_change(known, model, chance * fit.error**2, rest, total)
        else:
            limit = max(_SURPRISE * deviation, usual)
            fit.error = min(max(fit.error, -limit), limit)
        weight = 1 / (one.doubt + max(others, _LEAST_LEFT * one.doubt))
        condition(filters, model, weight * fit.error, weight)


@lean_kernel
def learn(known: Knowledge, count: int, cost: float, total: bool, lag: float) -> None:
    """Learn the cost of the first `count` of `filters.arms`, as it was `lag` rounds ago."""
    course, filters, usual = known.course[0], known.filters, known.scale[0].usual
    course.answers += 1
    choose(filters, count, 1.0 if total else 0.0)
    _forecast(known, cost, total, lag)
    _score(known)
    error, variance = known.fits[course.leader].error, known.fits[course.leader].variance
    surprise = 0.0
    if abs(error) > max(_SURPRISE * math.sqrt(variance), usual):
        surprise = math.copysign(1.0, error)
    windfall, rest, jump = 0.0, 0.0, False
    if lag < 1:
        windfall, rest = windfall_chance(known, error, variance)
        jump = is_jump(known, 0.0 if windfall else surprise, total)
    memory = min(course.answers + _UPHEAVAL_MEMORY[0], _UPHEAVAL_MEMORY[1])
    most = _MOST_UPHEAVAL * known.scale[0].spread * known.scale[0].extent
    course.upheaval += ((min(error**2, most) if jump else 0.0) - course.upheaval) / memory
    changed, excess = jump or windfall > 0, 0.0
    if not changed and abs(error) > max(LEFT_OUT * math.sqrt(variance), usual):
        excess = error
    elif not changed:
        _learn_rates(known, total)
    if jump:
        spikes.close(known.ledger, filters, False)
        _yield_lead(known)
    if not excess:
        _update(known, 1.0 if jump else windfall, rest, total)
    spikes.note(known.ledger, filters, excess, total)
    for index in range(count):
        arm = known.arms[filters.arms[index]]
        course.credit -= arm.price
        arm.played, arm.price = course.rounds, 0.0
    if known.ledger.tally[0].open_spikes and not course.run:
        spikes.close(known.ledger, filters, True)
        course.review_due = True
    beyond = 1.0 if abs(error) == MOST_ERROR else 0.0
    known.status[0].misfit += (beyond - known.status[0].misfit) / _MISFIT_MEMORY
