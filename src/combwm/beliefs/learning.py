"""What a belief does with one answer."""

import math

from combwm.beliefs import outliers
from combwm.beliefs.changes import allow_change, is_change_point
from combwm.beliefs.clock import LATE
from combwm.beliefs.filters import choose, condition, project
from combwm.beliefs.gaps import missing_variances
from combwm.beliefs.lateness import is_outdated, note_change_point, note_time
from combwm.beliefs.models import MODELS
from combwm.beliefs.scaling import USUAL
from combwm.beliefs.state import Knowledge
from combwm.numerics.jit import lean_kernel

_MODELS = len(MODELS)
_ORDINARY, _CHANGE_POINT, _OUTLIER = range(3)
#: In deviations: a plain error, a surprise, and one that the filters leave out.
_PLAIN, _SURPRISE, LEFT_OUT = 3.0, 4.5, 8.0
#: No innovation counts as more than this, which keeps the covariances in a double's precision.
#: Nor does one answer leave less than this share of a variance.
MOST_INNOVATION, _LEAST_LEFT = 1e4, 1e-7
#: Scores fade over so many answers, and no model falls further than this behind its handicap.
_SCORE_MEMORY, _MOST_BEHIND = 5000.0, 10.0
#: Scores are Student's, with these degrees of freedom.
_FREEDOM = 20.0
#: Coarse costs are scored nearly as Gaussian, since their rare values are all the signal.
_COARSE_FREEDOM = 10.0
#: The answers that the noise averages over; the evidence of its first guess; and its floor.
_NOISE_MEMORY, _NOISE_PRIOR, _LEAST_NOISE = 500.0, 3.0, 1e-8
#: An arm's own noise has a prior at the pooled variance, which is worth so many answers.
_ARM_PRIOR = 10.0
#: The share of a total's noise that does not grow with its arms.
_FIXED_NOISE = 0.2
#: The step on the log of a level's variance, and its limits: over the noise, and in all.
_RATE_STEP, _LEAST_RATE, _MOST_RATE = 0.08, 1e-5, 1e6
#: A late observation is useless if the change since then is this many times the leader's deviation.
_TOO_LATE = 2.0
#: The share of answers beyond `MOST_INNOVATION` is averaged over so many.
_MISFIT_MEMORY = 200


@lean_kernel
def _arm_noise(known: Knowledge) -> float:
    """The chosen arm's noise over the pooled one: the posterior of an inverse-gamma prior."""
    arm = known.arms[known.filters.arms[0]]
    prior = _ARM_PRIOR + (known.scale[0].usual / USUAL) ** 2
    return (prior + arm.squares) / (prior + arm.evidence)


@lean_kernel
def _predict(known: Knowledge, cost: float, total: bool, lag: float) -> bool:
    """Each model's innovation e = y - h'm, and its variance h'Ph + noise.

    Returns False if the observation is too late to tell the leading model anything: the change that
    it expects since then is well above its doubt. All observations of that time share that change,
    so it would not average out over many of them.
    """
    filters, extent, informative = known.filters, 0.0, True
    for index in range(filters.layout[0].chosen):
        extent += filters.scales[filters.arms[index]] ** 2
    weight = extent / known.scale[0].extent
    if total:
        weight = _FIXED_NOISE + (1 - _FIXED_NOISE) * weight
    else:
        weight *= _arm_noise(known)
    unknown = missing_variances(known)[0]
    for model in range(known.status[0].first_model, _MODELS):
        one, fit = filters.each[model], known.fits[model]
        project(filters, model, lag)
        fit.innovation = min(max(cost - one.forecast, -MOST_INNOVATION), MOST_INNOVATION)
        fit.noise = weight * known.noises[model if total else _MODELS + model].variance
        missed = (1 - one.reach**2) * one.passing**2 * known.scale[0].spread * extent
        missed += lag * fit.process_noise
        fit.variance = one.doubt + fit.noise + missed + unknown
        if model == known.course[0].leader:
            informative = missed <= _TOO_LATE**2 * one.doubt
    return informative


@lean_kernel
def _score(known: Knowledge) -> None:
    """Credit each model with its log likelihood under Student's law, and let the best one lead."""
    course, fits, first = known.course[0], known.fits, known.status[0].first_model
    freedom, top = _FREEDOM + _COARSE_FREEDOM * known.scale[0].usual ** 2, -math.inf
    for model in range(first, _MODELS):
        fit = fits[model]
        fit.score -= math.log(fit.variance) / 2
        fit.score -= (freedom + 1) * math.log1p(fit.innovation**2 / fit.variance / freedom) / 2
        if fit.score > top:
            top, course.leader = fit.score, model
    for model in range(first, _MODELS):
        behind, handicap = fits[model].score - top, known.filters.each[model].handicap
        behind -= (behind + handicap) / _SCORE_MEMORY
        fits[model].score = max(behind, -_MOST_BEHIND - handicap)


@lean_kernel
def _weigh(known: Knowledge, total: bool, superseded: bool) -> int:
    """Tell by the leader's innovation what kind of answer this is."""
    status, fit, usual = known.status[0], known.fits[known.course[0].leader], known.scale[0].usual
    beyond = 1.0 if abs(fit.innovation) == MOST_INNOVATION else 0.0
    status.misfit += (beyond - status.misfit) / _MISFIT_MEMORY
    surprise, deviation = 0.0, math.sqrt(fit.variance)
    if abs(fit.innovation) > max(_SURPRISE * deviation, usual):
        surprise = math.copysign(1.0, fit.innovation)
    if not superseded and is_change_point(known, surprise, total):
        return _CHANGE_POINT
    if abs(fit.innovation) > max(LEFT_OUT * deviation, usual):
        return _OUTLIER
    return _ORDINARY


@lean_kernel
def _learn_rates(known: Knowledge, total: bool) -> None:
    """Move each model's noise and its level's rate toward what its innovations show.

    The noise takes a step of Fisher scoring. A level's rate grows while the innovations follow
    their own recent average, and shrinks while they go against it.
    """
    usual = known.scale[0].usual
    apart = (usual / USUAL) ** 2  # About how many answers lie between two rare ones.
    for model in range(known.status[0].first_model, _MODELS):
        fit, noise = known.fits[model], known.noises[model if total else _MODELS + model]
        score, share = fit.innovation / math.sqrt(fit.variance), fit.noise / fit.variance
        excess = min(score**2, max(_SURPRISE**2, usual**2 / fit.variance)) - 1
        noise.evidence += share**2 - noise.evidence / (_NOISE_MEMORY * (1 + apart))
        noise.variance *= 1 + excess * share / (noise.evidence + _NOISE_PRIOR + apart)
        noise.variance = max(noise.variance, _LEAST_NOISE)
        if model == known.course[0].leader and not total:
            arm, factor = known.arms[known.filters.arms[0]], _arm_noise(known)
            arm.squares += factor * share * (share + excess) - arm.squares / _NOISE_MEMORY
            arm.squares = max(arm.squares, 0.0)
            arm.evidence += share**2 - arm.evidence / _NOISE_MEMORY
        if known.filters.each[model].wanders:
            score = min(max(score, -_PLAIN), _PLAIN)
            gain = min(math.sqrt(fit.process_noise / fit.variance), 1.0)
            fit.process_noise *= math.exp(
                _RATE_STEP * (score * fit.recent + (score**2 - 1) * gain**2)
            )
            fit.process_noise = min(
                max(fit.process_noise, _LEAST_RATE * noise.variance), _MOST_RATE
            )
            fit.recent += math.sqrt(gain * (2 - gain)) * score - gain * fit.recent


@lean_kernel
def _condition(known: Knowledge, changed: bool, total: bool, superseded: bool) -> bool:
    """Condition each filter on its innovation, after allowing for a change if there was one.

    An innovation that only this filter would leave out is a change for it, unless the observation
    is `superseded`. Returns whether any filter allowed for a change.
    """
    filters, usual, any_change = known.filters, known.scale[0].usual, False
    for model in range(known.status[0].first_model, _MODELS):
        one, fit = filters.each[model], known.fits[model]
        others, deviation = fit.variance - one.doubt, math.sqrt(fit.variance)
        left_out = abs(fit.innovation) > max(LEFT_OUT * deviation, usual)
        if changed or (left_out and not superseded):
            allow_change(known, model, total)
            any_change = True
        else:
            limit = max(_SURPRISE * deviation, usual)
            fit.innovation = min(max(fit.innovation, -limit), limit)
        weight = 1 / (one.doubt + max(others, _LEAST_LEFT * one.doubt))
        condition(filters, model, weight * fit.innovation, weight)
    return any_change


@lean_kernel
def learn(known: Knowledge, count: int, cost: float, total: bool, time: float, lag: float) -> None:
    """Learn the cost of the first `count` of `filters.arms` at a time, `lag` rounds ago."""
    if lag >= LATE and is_outdated(known, count, time):
        return
    superseded = note_time(known, count, time) and lag >= LATE
    course, filters, excess, changed = known.course[0], known.filters, 0.0, False
    course.answers += 1
    if not total:
        course.singles += 1
    choose(filters, count, 1.0 if total else 0.0)
    informative = _predict(known, cost, total, lag) or not superseded
    if informative:
        _score(known)
    kind = _weigh(known, total, superseded)
    if kind == _CHANGE_POINT:
        outliers.close(known.ledger, filters, False)
        changed = _condition(known, True, total, superseded)
    elif kind == _OUTLIER:
        # A surprise from before the first observation may only show that losses differed then.
        if not superseded or time >= known.clock[0].first:
            excess = known.fits[course.leader].innovation
    elif informative:
        _learn_rates(known, total)
        changed = _condition(known, False, total, superseded)
    if changed:
        note_change_point(known, count, time)
    outliers.note(known.ledger, filters, excess, total)
    if known.ledger.tally[0].open_outliers and not course.run:
        outliers.close(known.ledger, filters, True)
        course.review_due = True
