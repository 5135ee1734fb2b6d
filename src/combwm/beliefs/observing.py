"""Taking in rounds: when they are learnt, in what order, and when all is fitted again.

During its warm-up a belief keeps every round. At growing intervals it measures them anew, and
replays them through fresh filters. So no first answer fixes a unit or a variance for good.
"""

import math

from combwm.beliefs import outliers
from combwm.beliefs.changes import allow_recovery
from combwm.beliefs.clock import LATE, NEVER, Clock, advance, is_in_past, patience
from combwm.beliefs.features import follow, standardise, wake
from combwm.beliefs.filters import FACTOR, OFFSET, elapse, widen_shared
from combwm.beliefs.gaps import set_context
from combwm.beliefs.learning import learn
from combwm.beliefs.log import arrange, drop, is_full
from combwm.beliefs.models import MODELS, STEADY
from combwm.beliefs.priors import fit_variances, set_priors
from combwm.beliefs.sampling import expect
from combwm.beliefs.scaling import find_scale
from combwm.beliefs.state import Course, Knowledge
from combwm.checks import Floats, Ints
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import blank

_MODELS = len(MODELS)
#: It is fitted again after each of the first rounds, then each time they have grown by a factor.
_EVERY_ROUND, _GROWTH = 16, 1.5
#: The warm-up's rounds, without a context and with one. It lasts until so many show the unit.
_WARM_UP, _WARM_UP_WITH_CONTEXT, _SHOWING = 256, 1024, 30
#: It starts afresh if this share of recent answers are beyond all measure.
_MISFIT = 0.9
#: The answers between two reviews of the outliers.
_REVIEW = 64

_BLANK_COURSE, _BLANK_CLOCK, _BLANK_TALLY = (
    blank(Course),
    blank(Clock),
    blank(outliers.OutlierSummary),
)


@lean_kernel
def _take_stock(known: Knowledge) -> None:
    """Weigh the outliers, given the gap between good and typical actions."""
    course, losses, scale = known.course[0], known.spare, known.scale[0]
    expect(known.filters, course.leader, 1.0, losses)
    mean = squares = 0.0
    for arm in range(len(losses)):
        mean += losses[arm] / len(losses)
    for arm in range(len(losses)):
        squares += (losses[arm] - mean) ** 2 / len(losses)
    gap = max(scale.arms, 1.0) * math.sqrt(squares)
    noise = known.noises[_MODELS + course.leader if scale.singles else course.leader].variance
    outliers.review(known.ledger, course.answers - course.reviewed, gap / math.sqrt(noise))
    course.reviewed, course.review_due = course.answers, False


@lean_kernel
def _learn_round(known: Knowledge, index: int, replayed: bool) -> None:
    """Let the time pass until a round of the log, and learn its answers."""
    log, course, filters, scale = known.log, known.course[0], known.filters, known.scale[0]
    entry, passed, lag = log.entries[index], 1.0, 0.0
    if entry.timed:
        most_late = patience(known.asked[0], known.clock[0], entry.time)
        passed, lag = advance(known.clock[0], entry.time, most_late)
    time = entry.time if entry.timed else known.clock[0].now
    course.rounds += 1
    for model in range(STEADY, _MODELS):
        if filters.each[model].lifetime:
            elapse(filters, model, passed, scale.spread, known.spare)
        variance = passed * known.fits[model].process_noise
        widen_shared(filters, model, OFFSET if entry.total else FACTOR, variance)
    if not follow(known, log.features[index], replayed):
        return
    set_context(known, log.features[index])
    answers = 1 if entry.total else entry.count
    for answer in range(answers):
        count, cost = entry.count, entry.cost
        if not entry.total:
            count, cost = 1, log.losses[entry.first + answer]
        for place in range(count):
            filters.arms[place] = log.arms[entry.first + answer + place]
        learn(known, count, cost / scale.unit, entry.total, time, lag)
    if lag < LATE:  # Only observations of the present can tell whether losses have recovered.
        allow_recovery(known)
    if course.review_due or course.answers >= course.reviewed + min(_REVIEW, course.reviewed):
        _take_stock(known)


@lean_kernel
def _restart(known: Knowledge) -> int:
    """Measure the log anew, and set the filters to their priors. Returns as `find_scale` does."""
    scale, course = known.scale[0], known.course[0]
    if scale.unit and course.answers:
        fit_variances(known)
    showing = find_scale(known)
    if not scale.unit:
        return 0
    standardise(known)
    set_priors(known)
    known.course[0], known.ledger.tally[0] = _BLANK_COURSE[0], _BLANK_TALLY[0]
    known.clock[0], course.leader, course.change_time = _BLANK_CLOCK[0], STEADY, NEVER
    for index in range(len(known.arms)):
        arm, suspect = known.arms[index], known.ledger.suspects[index]
        arm.risen, arm.time, arm.change_time = False, NEVER, NEVER
        arm.run = arm.single_run = arm.squares = arm.evidence = 0.0
        suspect.plays = suspect.outliers = suspect.open_outliers = suspect.open_excess = 0.0
        suspect.chance = 0.0
    for index in range(len(known.factors.each)):
        known.factors.each[index].model = -1
    return showing


@lean_kernel
def catch_up(known: Knowledge) -> None:
    """Learn the rounds that wait in the log."""
    status, log, extent = known.status[0], known.log, known.log.extent[0]
    if extent.learnt == extent.rounds:
        return
    full = is_full(log, len(known.arms))
    replayed = not status.warm and (full or extent.rounds >= status.next_review)
    if replayed:
        showing, warm_up = (
            _restart(known),
            _WARM_UP_WITH_CONTEXT if len(known.features) else _WARM_UP,
        )
        extent.learnt, status.next_review = 0, extent.rounds + 1
        if extent.rounds >= _EVERY_ROUND:
            status.next_review = int(_GROWTH * extent.rounds)
        status.warm = showing > 0 and (full or (extent.rounds >= warm_up and showing >= _SHOWING))
    if known.scale[0].unit:
        arrange(log, extent.learnt, status.crowded)
        for index in range(extent.rounds - extent.learnt):
            _learn_round(known, extent.learnt + log.order[index], replayed)
        wake(known)
    extent.learnt = extent.rounds
    if status.warm:
        drop(log, extent.rounds)
        status.crowded = False
        if status.misfit > _MISFIT:
            status.warm, status.misfit, status.next_review = False, 0.0, _EVERY_ROUND
            for block in range(len(known.blocks)):
                known.blocks[block].variance = 0.0
            known.course[0].answers = 0
    elif full:
        drop(log, extent.rounds // 2)
        while is_full(log, len(known.arms)):
            drop(log, 1)


@lean_kernel
def record(
    known: Knowledge, arms: Ints, losses: Floats, cost: float, features: Floats, time: float
) -> bool:
    """Log a round: the `cost` of some arms, or if that is NaN their `losses`.

    Returns whether to `catch_up` now. While other draws await their answers, that can wait until
    the belief is next used. A very late round waits too, because the time of that use tells
    whether the clock was set back.
    """
    status, log, extent = known.status[0], known.log, known.log.extent[0]
    entry = log.entries[extent.rounds]
    if math.isnan(cost) and not len(arms):  # An empty action costs nothing, which is a total.
        cost = 0.0
    entry.first, entry.count = extent.items, len(arms)
    entry.total, entry.timed = not math.isnan(cost), not math.isnan(time)
    entry.cost, entry.time = cost if entry.total else 0.0, time if entry.timed else 0.0
    for index in range(len(arms)):
        log.arms[extent.items + index] = arms[index]
        log.losses[extent.items + index] = 0.0 if entry.total else losses[index]
    for index in range(len(features)):
        log.features[extent.rounds, index] = features[index]
    if not known.scale[0].unit and not (entry.total and cost == log.entries[0].cost):
        status.next_review = 0
    extent.rounds, extent.items = extent.rounds + 1, extent.items + len(arms)
    status.rounds += 1
    status.unanswered = max(status.unanswered - 1, 0)
    status.crowded |= status.unanswered > 0
    very_late = is_in_past(known.clock[0], time)
    if entry.timed and time >= known.clock[0].now:
        known.asked[0].time = NEVER
    return is_full(log, len(known.arms)) or not (status.unanswered or very_late)
