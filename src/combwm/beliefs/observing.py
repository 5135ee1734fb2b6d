"""Taking in rounds: when they are learnt, in what order, and when everything is fitted again.

During its *warm-up* a belief keeps every round. At growing intervals it estimates the scale and the
prior variances anew, and replays the rounds through fresh filters. So no early observation fixes a
unit or a variance for good.
"""

import math

from combwm.beliefs import outliers
from combwm.beliefs.changes import allow_recovery
from combwm.beliefs.clock import LATE, NEVER, Clock, advance, is_in_past, patience
from combwm.beliefs.features import activate_dormant, standardise, track_features
from combwm.beliefs.filters import FACTOR, OFFSET, add_shared_variance, time_update
from combwm.beliefs.gaps import set_context
from combwm.beliefs.learning import learn
from combwm.beliefs.log import arrange, drop, is_full
from combwm.beliefs.models import MODELS, STEADY
from combwm.beliefs.priors import fit_variances, set_priors
from combwm.beliefs.sampling import posterior_means
from combwm.beliefs.scaling import find_scale
from combwm.beliefs.state import BeliefState, Progress
from combwm.checks import Floats, Ints
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import blank

_MODELS = len(MODELS)
#: The log is replayed after each of this many first rounds, and then each time that it has grown by
#: this factor.
_EVERY_ROUND, _GROWTH = 16, 1.5
#: The least length of the warm-up in rounds, without a context and with one. It also lasts until
#: `_INFORMATIVE` observations bear on the unit of cost, unless the log fills up first.
_WARM_UP, _WARM_UP_WITH_CONTEXT, _INFORMATIVE = 256, 1024, 30
#: The warm-up starts again if more than this share of recent innovations reach `MOST_INNOVATION`.
_MISFIT = 0.9
#: The largest number of observations between two reviews of the outliers.
_REVIEW = 64

_BLANK_HISTORY = blank(Progress)
_BLANK_CLOCK = blank(Clock)
_BLANK_SUMMARY = blank(outliers.OutlierSummary)


@lean_kernel
def _review_outliers(state: BeliefState) -> None:
    """Weigh the hypotheses about the outliers, given the current signal-to-noise ratio.

    ratio = (arms in an observation) (standard deviation of the arms' means) / sqrt(noise).
    """
    progress, losses, scale = state.progress[0], state.scratch, state.scale[0]
    posterior_means(state.filters, progress.leader, 1.0, losses)
    mean = squares = 0.0
    for arm in range(len(losses)):
        mean += losses[arm] / len(losses)
    for arm in range(len(losses)):
        squares += (losses[arm] - mean) ** 2 / len(losses)
    gap = max(scale.arms, 1.0) * math.sqrt(squares)
    noise = state.noises[_MODELS + progress.leader if scale.singles else progress.leader].variance
    outliers.review(
        state.outlier_model, progress.observations - progress.reviewed, gap / math.sqrt(noise)
    )
    progress.reviewed, progress.review_due = progress.observations, False


@lean_kernel
def _learn_round(state: BeliefState, index: int, replayed: bool) -> None:
    """Do the time update up to one logged round, and then learn its observations.

    The transient components decay, and the level gains the variance Q for each round that has
    passed. The level is the offset o for a total, and the factor k for single arms. A round with an
    odd value in its context is not learnt.
    """
    log, progress, filters, scale = state.log, state.progress[0], state.filters, state.scale[0]
    entry, passed, lag = log.entries[index], 1.0, 0.0
    if entry.timed:
        most_late = patience(state.queries[0], state.clock[0], entry.time)
        passed, lag = advance(state.clock[0], entry.time, most_late)
    time = entry.time if entry.timed else state.clock[0].now
    progress.rounds += 1
    for model in range(STEADY, _MODELS):
        if filters.each[model].time_constant:
            time_update(filters, model, passed, scale.change_variance, state.scratch)
        variance = passed * state.fits[model].process_noise
        add_shared_variance(filters, model, OFFSET if entry.total else FACTOR, variance)
    if not track_features(state, log.features[index], replayed):
        return
    set_context(state, log.features[index])
    observations = 1 if entry.total else entry.count
    for observation in range(observations):
        count, cost = entry.count, entry.cost
        if not entry.total:
            count, cost = 1, log.losses[entry.first + observation]
        for place in range(count):
            filters.arms[place] = log.arms[entry.first + observation + place]
        learn(state, count, cost / scale.unit, entry.total, time, lag)
    if lag < LATE:  # Only observations of the present can tell whether losses have recovered.
        allow_recovery(state)
    next_review = progress.reviewed + min(_REVIEW, progress.reviewed)
    if progress.review_due or progress.observations >= next_review:
        _review_outliers(state)


@lean_kernel
def _restart(state: BeliefState) -> int:
    """Estimate the scales anew from the log, and set the filters to their priors.

    Return the number of observations that bear on the unit of cost.
    """
    scale, progress = state.scale[0], state.progress[0]
    if scale.unit and progress.observations:
        fit_variances(state)
    informative = find_scale(state)
    if not scale.unit:
        return 0
    standardise(state)
    set_priors(state)
    state.progress[0], state.outlier_model.summary[0] = _BLANK_HISTORY[0], _BLANK_SUMMARY[0]
    state.clock[0], progress.leader, progress.change_time = _BLANK_CLOCK[0], STEADY, NEVER
    for index in range(len(state.arms)):
        arm, suspect = state.arms[index], state.outlier_model.suspects[index]
        arm.risen, arm.time, arm.change_time = False, NEVER, NEVER
        arm.run = arm.single_run = arm.squares = arm.effective_count = 0.0
        suspect.plays = suspect.outliers = suspect.open_outliers = suspect.open_excess = 0.0
        suspect.probability = 0.0
    for index in range(len(state.factors.each)):
        state.factors.each[index].model = -1
    return informative


@lean_kernel
def catch_up(state: BeliefState) -> None:
    """Learn the rounds that wait in the log, or replay the whole log if that is due."""
    status, log, extent = state.status[0], state.log, state.log.extent[0]
    if extent.learnt == extent.rounds:
        return
    full = is_full(log, len(state.arms))
    replayed = not status.warmed_up and (full or extent.rounds >= status.next_replay)
    if replayed:
        informative = _restart(state)
        warm_up = _WARM_UP_WITH_CONTEXT if len(state.features) else _WARM_UP
        extent.learnt, status.next_replay = 0, extent.rounds + 1
        if extent.rounds >= _EVERY_ROUND:
            status.next_replay = int(_GROWTH * extent.rounds)
        status.warmed_up = informative > 0 and (
            full or (extent.rounds >= warm_up and informative >= _INFORMATIVE)
        )
    if state.scale[0].unit:
        arrange(log, extent.learnt, status.overlapping)
        for index in range(extent.rounds - extent.learnt):
            _learn_round(state, extent.learnt + log.order[index], replayed)
        activate_dormant(state)
    extent.learnt = extent.rounds
    if status.warmed_up:
        drop(log, extent.rounds)
        status.overlapping = False
        if status.misfit > _MISFIT:
            status.warmed_up, status.misfit, status.next_replay = False, 0.0, _EVERY_ROUND
            for group in range(len(state.groups)):
                state.groups[group].variance = 0.0
            state.progress[0].observations = 0
    elif full:
        drop(log, extent.rounds // 2)
        while is_full(log, len(state.arms)):
            drop(log, 1)


@lean_kernel
def record(
    state: BeliefState, arms: Ints, losses: Floats, cost: float, features: Floats, time: float
) -> bool:
    """Log a round: the total `cost` of some `arms`, or their `losses` if `cost` is NaN.

    `arms` has shape (count,), and `losses` is in the same order. `features` has shape (features,),
    and `time` is in seconds or NaN.

    Return whether to `catch_up` now. While other draws await their feedback, that can wait until
    the belief is next used. A very late round waits too, because the time of that use tells whether
    the clock was set back.
    """
    status, log, extent = state.status[0], state.log, state.log.extent[0]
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
    if not state.scale[0].unit and not (entry.total and cost == log.entries[0].cost):
        status.next_replay = 0
    extent.rounds, extent.items = extent.rounds + 1, extent.items + len(arms)
    status.rounds += 1
    status.outstanding = max(status.outstanding - 1, 0)
    status.overlapping |= status.outstanding > 0
    very_late = is_in_past(state.clock[0], time)
    if entry.timed and time >= state.clock[0].now:
        state.queries[0].time = NEVER
    return is_full(log, len(state.arms)) or not (status.outstanding or very_late)
