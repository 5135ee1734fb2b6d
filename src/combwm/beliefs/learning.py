"""Learning one observation: innovations, model scores, noise estimates and the Kalman update."""

import math

from combwm.beliefs import outliers
from combwm.beliefs.changes import allow_change, is_change_point
from combwm.beliefs.clock import LATE
from combwm.beliefs.filters import predict, set_observation_row, update
from combwm.beliefs.gaps import missing_variances
from combwm.beliefs.lateness import is_outdated, note_change_point, note_time
from combwm.beliefs.models import MODELS
from combwm.beliefs.scaling import TOLERANCE_FACTOR
from combwm.beliefs.state import BeliefState
from combwm.numerics.jit import lean_kernel

_MODELS = len(MODELS)
_ORDINARY, _CHANGE_POINT, _OUTLIER = range(3)
#: Limits on an innovation, in standard deviations. It is clipped to the first when the process
#: noise is adapted. Beyond the second it raises an *alarm*, and beyond the third it is an outlier.
_RATE_CLIP, _ALARM_THRESHOLD, OUTLIER_THRESHOLD = 3.0, 4.5, 8.0
#: Innovations are clipped to the first number, and one update leaves at least the second as a share
#: of the forecast variance. Both keep the covariances within double precision.
MOST_INNOVATION, _LEAST_LEFT = 1e4, 1e-7
#: Log likelihoods are discounted over this many observations. No model falls further behind the
#: leader than its penalty plus the second number.
_SCORE_MEMORY, _MOST_BEHIND = 5000.0, 10.0
#: The degrees of freedom of the Student's t likelihood.
_FREEDOM = 20.0
#: Coarse costs get this many more for each unit of squared tolerance. Their likelihood is then
#: nearly Gaussian, since their rare values carry all the signal.
_COARSE_FREEDOM = 10.0
#: The noise variance is averaged over this many observations. Its first guess is worth the second
#: number of observations, and the third number is its floor.
_NOISE_MEMORY, _NOISE_PRIOR, _LEAST_NOISE = 500.0, 3.0, 1e-8
#: An arm's own noise has a prior at the pooled variance, which is worth this many observations.
_ARM_PRIOR = 10.0
#: The share of a total's noise variance that does not grow with its arms.
_FIXED_NOISE = 0.2
#: The step size for the log of the level's process noise, its floor as a share of the noise
#: variance, and its ceiling.
_RATE_STEP, _LEAST_RATE, _MOST_RATE = 0.08, 1e-5, 1e6
#: A late observation is uninformative once the expected change since its time is this many standard
#: deviations of the leader's forecast.
_TOO_LATE = 2.0
#: The share of innovations that reach `MOST_INNOVATION` is averaged over this many observations.
_MISFIT_MEMORY = 200


@lean_kernel
def _arm_noise(state: BeliefState) -> float:
    """Return the chosen arm's noise variance over the pooled one, under an inverse-gamma prior.

    u = (prior + squares) / (prior + effective_count).
    """
    arm = state.arms[state.filters.arms[0]]
    prior = _ARM_PRIOR + (state.scale[0].tolerance / TOLERANCE_FACTOR) ** 2
    return (prior + arm.squares) / (prior + arm.effective_count)


@lean_kernel
def _compute_innovations(state: BeliefState, cost: float, total: bool, lag: float) -> bool:
    """Store each model's innovation and its variance in `state.fits`.

        v = y - h'm,    S = h'Ph + R + V_lag + V_missing.

    Let r be the model's noise variance, and W the sum of s_i^2 over the chosen arms, relative to
    that of a typical observation. Then R = r (F + (1 - F) W) for a total, where F is
    `_FIXED_NOISE`, and R = r W u for a single arm, where u is `_arm_noise`. V_lag is the process
    noise of the `lag` rounds since the observation, and V_missing comes from missing features.

    Return False if the observation is too late to inform the leader, because V_lag is well above
    h'Ph. All observations of that time share the change since then, so it would not average out.
    """
    filters, squared_scales, informative = state.filters, 0.0, True
    for index in range(filters.layout[0].chosen):
        squared_scales += filters.scales[filters.arms[index]] ** 2
    weight = squared_scales / state.scale[0].squared_scales
    if total:
        weight = _FIXED_NOISE + (1 - _FIXED_NOISE) * weight
    else:
        weight *= _arm_noise(state)
    missing_variance = missing_variances(state)[0]
    for model in range(state.status[0].first_model, _MODELS):
        one, fit = filters.each[model], state.fits[model]
        predict(filters, model, lag)
        fit.innovation = min(max(cost - one.forecast, -MOST_INNOVATION), MOST_INNOVATION)
        fit.noise_variance = weight * state.noises[model if total else _MODELS + model].variance
        process_variance = (
            (1 - one.correlation**2)
            * one.transient_std**2
            * state.scale[0].change_variance
            * squared_scales
        )
        process_variance += lag * fit.process_noise
        fit.innovation_variance = (
            one.forecast_variance + fit.noise_variance + process_variance + missing_variance
        )
        if model == state.progress[0].leader:
            informative = process_variance <= _TOO_LATE**2 * one.forecast_variance
    return informative


@lean_kernel
def _score(state: BeliefState) -> None:
    """Add each model's Student's t log likelihood to its score, and make the best the leader.

        log_likelihood -= (ln S + (nu + 1) ln(1 + v^2 / (nu S))) / 2,

    where nu is the degrees of freedom. The scores are then taken relative to the leader's, and each
    is discounted toward minus its model's penalty.
    """
    progress, fits, first = state.progress[0], state.fits, state.status[0].first_model
    freedom, top = _FREEDOM + _COARSE_FREEDOM * state.scale[0].tolerance ** 2, -math.inf
    for model in range(first, _MODELS):
        fit = fits[model]
        fit.log_likelihood -= math.log(fit.innovation_variance) / 2
        fit.log_likelihood -= (
            (freedom + 1) * math.log1p(fit.innovation**2 / fit.innovation_variance / freedom) / 2
        )
        if fit.log_likelihood > top:
            top, progress.leader = fit.log_likelihood, model
    for model in range(first, _MODELS):
        behind, penalty = fits[model].log_likelihood - top, state.filters.each[model].penalty
        behind -= (behind + penalty) / _SCORE_MEMORY
        fits[model].log_likelihood = max(behind, -_MOST_BEHIND - penalty)


@lean_kernel
def _classify(state: BeliefState, total: bool, superseded: bool) -> int:
    """Return _ORDINARY, _CHANGE_POINT or _OUTLIER, by the leader's value of |v| / sqrt(S)."""
    status = state.status[0]
    fit = state.fits[state.progress[0].leader]
    tolerance = state.scale[0].tolerance
    beyond = 1.0 if abs(fit.innovation) == MOST_INNOVATION else 0.0
    status.misfit += (beyond - status.misfit) / _MISFIT_MEMORY
    alarm, deviation = 0.0, math.sqrt(fit.innovation_variance)
    if abs(fit.innovation) > max(_ALARM_THRESHOLD * deviation, tolerance):
        alarm = math.copysign(1.0, fit.innovation)
    if not superseded and is_change_point(state, alarm, total):
        return _CHANGE_POINT
    if abs(fit.innovation) > max(OUTLIER_THRESHOLD * deviation, tolerance):
        return _OUTLIER
    return _ORDINARY


@lean_kernel
def _adapt_noise(state: BeliefState, total: bool) -> None:
    """Adapt each model's noise variance r, and its level's process noise Q, to its innovation.

    With z = v / sqrt(S), clipped, and q = R / S, the noise takes a step of Fisher scoring:

        r <- r (1 + q (z^2 - 1) / N),

    where N is a discounted sum of q^2 plus the weight of the first guess. With the level's
    approximate Kalman gain K = min(sqrt(Q / S), 1),

        Q <- Q exp(_RATE_STEP (z recent + (z^2 - 1) K^2)),
        recent <- (1 - K) recent + sqrt(K (2 - K)) z.

    So Q grows while the innovations are positively autocorrelated, and shrinks while they are
    negatively autocorrelated.
    """
    tolerance = state.scale[0].tolerance
    # With coarse costs, about this many observations lie between two rare values.
    spacing = (tolerance / TOLERANCE_FACTOR) ** 2
    for model in range(state.status[0].first_model, _MODELS):
        fit, noise = state.fits[model], state.noises[model if total else _MODELS + model]
        standardised = fit.innovation / math.sqrt(fit.innovation_variance)
        share = fit.noise_variance / fit.innovation_variance
        most_square = max(_ALARM_THRESHOLD**2, tolerance**2 / fit.innovation_variance)
        excess = min(standardised**2, most_square) - 1
        noise.effective_count += share**2 - noise.effective_count / (_NOISE_MEMORY * (1 + spacing))
        noise.variance *= 1 + excess * share / (noise.effective_count + _NOISE_PRIOR + spacing)
        noise.variance = max(noise.variance, _LEAST_NOISE)
        if model == state.progress[0].leader and not total:
            arm, factor = state.arms[state.filters.arms[0]], _arm_noise(state)
            arm.squares += factor * share * (share + excess) - arm.squares / _NOISE_MEMORY
            arm.squares = max(arm.squares, 0.0)
            arm.effective_count += share**2 - arm.effective_count / _NOISE_MEMORY
        if state.filters.each[model].random_walk:
            standardised = min(max(standardised, -_RATE_CLIP), _RATE_CLIP)
            gain = min(math.sqrt(fit.process_noise / fit.innovation_variance), 1.0)
            fit.process_noise *= math.exp(
                _RATE_STEP * (standardised * fit.recent + (standardised**2 - 1) * gain**2)
            )
            fit.process_noise = min(
                max(fit.process_noise, _LEAST_RATE * noise.variance), _MOST_RATE
            )
            fit.recent += math.sqrt(gain * (2 - gain)) * standardised - gain * fit.recent


@lean_kernel
def _update_filters(state: BeliefState, changed: bool, total: bool, superseded: bool) -> bool:
    """Do each filter's Kalman update, and return whether any of them allowed for a change.

        m <- m + Ph v / S,    P <- P - Ph h'P / S.

    If `changed`, each filter's covariance is inflated first. So is that of a filter for which v is
    an outlier, unless the observation is `superseded`. Otherwise v is clipped to the alarm
    threshold.
    """
    filters, tolerance, any_change = state.filters, state.scale[0].tolerance, False
    for model in range(state.status[0].first_model, _MODELS):
        one, fit = filters.each[model], state.fits[model]
        noise_variance = fit.innovation_variance - one.forecast_variance
        deviation = math.sqrt(fit.innovation_variance)
        is_outlier = abs(fit.innovation) > max(OUTLIER_THRESHOLD * deviation, tolerance)
        if changed or (is_outlier and not superseded):
            allow_change(state, model, total)
            any_change = True
        else:
            limit = max(_ALARM_THRESHOLD * deviation, tolerance)
            fit.innovation = min(max(fit.innovation, -limit), limit)
        weight = 1 / (
            one.forecast_variance + max(noise_variance, _LEAST_LEFT * one.forecast_variance)
        )
        update(filters, model, weight * fit.innovation, weight)
    return any_change


@lean_kernel
def learn(
    state: BeliefState, count: int, cost: float, total: bool, time: float, lag: float
) -> None:
    """Learn one observation: the `cost` of the first `count` of `filters.arms`.

    `total` is False for the loss of a single arm. The observation was made at `time`, in seconds,
    which is `lag` rounds before the present. The context must have been set.
    """
    if lag >= LATE and is_outdated(state, count, time):
        return
    superseded = note_time(state, count, time) and lag >= LATE
    progress, filters, excess, changed = state.progress[0], state.filters, 0.0, False
    progress.observations += 1
    if not total:
        progress.singles += 1
    set_observation_row(filters, count, 1.0 if total else 0.0)
    informative = _compute_innovations(state, cost, total, lag) or not superseded
    if informative:
        _score(state)
    kind = _classify(state, total, superseded)
    if kind == _CHANGE_POINT:
        outliers.close(state.outlier_model, filters, False)
        changed = _update_filters(state, True, total, superseded)
    elif kind == _OUTLIER:
        # An outlier from before the first observation may only show that losses differed then.
        if not superseded or time >= state.clock[0].first:
            excess = state.fits[progress.leader].innovation
    elif informative:
        _adapt_noise(state, total)
        changed = _update_filters(state, False, total, superseded)
    if changed:
        note_change_point(state, count, time)
    outliers.note(state.outlier_model, filters, excess, total)
    if state.outlier_model.summary[0].open_outliers and not progress.run:
        outliers.close(state.outlier_model, filters, True)
        progress.review_due = True
