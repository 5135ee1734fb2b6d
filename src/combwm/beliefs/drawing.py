"""Thompson sampling's draw of the arms' losses. All the exploration comes from this draw."""

import math

import numpy as np

from combwm.beliefs import outliers
from combwm.beliefs.clock import rounds_until
from combwm.beliefs.filters import NOWHERE, PERSISTENT
from combwm.beliefs.gaps import set_context
from combwm.beliefs.models import NO_PRIOR, OUTLIERS
from combwm.beliefs.sampling import add_posterior_noise, posterior_means
from combwm.beliefs.state import BeliefState
from combwm.checks import Floats
from combwm.numerics.jit import lean_kernel

#: The *width* of a draw is the factor on the posterior's standard deviation. Narrow draws alone
#: would starve an arm that began badly, so the share `WIDE_DRAWS` of them are wide.
_NARROW, _WIDE, WIDE_DRAWS = 0.7, 1.3, 0.15
#: A transient component is worth exploring if it outlasts this many plays of each arm.
_PLAYS = 5.0
#: With a prior, at most this share of the draws ignore it. The share falls once the model without
#: the prior is more than `_BORNE_OUT` behind the leader in log likelihood.
WITHOUT_PRIOR, _BORNE_OUT = 0.08, 5.0
#: The relative error of a prior before two observations differ. It grows linearly, and has doubled
#: after this many rounds.
_PRIOR_ERROR, _DOUBLING = 0.2, 16.0
#: Exploration pays only once observations outnumber the unknowns. So draws start at a share of
#: their width, one with a prior and one without. It grows by 1 in `_RAMP` observations for each
#: unknown.
START_WITH_PRIOR, START, _RAMP = 0.3, 0.6, 20.0


@lean_kernel
def _first_draw(state: BeliefState, rng: np.random.Generator, losses: Floats) -> None:
    """Fill `losses`, of shape (n,), before two observations differ.

        losses_i = size (g_i + error s_i (z + z_i)),    with standard normal z and z_i.

    The shared z makes the best action's number of arms vary between draws.
    """
    status, filters = state.status[0], state.filters
    size = abs(state.scale[0].factor) if state.scale[0].factor else status.prior_unit
    error = _PRIOR_ERROR * (1 + status.rounds / _DOUBLING) if status.has_prior else 1.0
    shared = rng.standard_normal()
    for arm in range(len(losses)):
        noise = error * filters.scales[arm] * (shared + rng.standard_normal())
        losses[arm] = size * (filters.priors[arm] + noise)


@lean_kernel
def _width(state: BeliefState, model: int, rng: np.random.Generator) -> float:
    """Draw the factor on the posterior's standard deviation.

    width = (_NARROW or _WIDE) min(start + observations / (_RAMP unknowns + 1), 1).
    """
    width, start = _NARROW, 1.0
    if state.filters.joint_at[PERSISTENT] != NOWHERE:  # Among more arms, a wide draw is only noise.
        start = START
        if rng.random() < WIDE_DRAWS:
            width = _WIDE
    if model == NO_PRIOR:
        return width
    if state.status[0].has_prior:
        start = START_WITH_PRIOR
    unknowns = len(state.arms) * (1 + len(state.features))
    return width * min(start + state.progress[0].observations / (_RAMP * unknowns + 1), 1.0)


@lean_kernel
def _add_outliers(
    state: BeliefState, width: float, rng: np.random.Generator, losses: Floats
) -> None:
    """Add a draw of each arm's mean excess from outliers to `losses`, of shape (n,).

    One hypothesis is drawn first. The outliers' filter gives a draw from its posterior. A flaky arm
    with K outliers gets mean_excess exp(width z / sqrt(K)), for a standard normal z.
    """
    summary = state.outlier_model.summary[0]
    hypothesis = outliers.draw_hypothesis(state.outlier_model, rng)
    if hypothesis == len(losses):
        widths = (
            width * math.sqrt(summary.squares / summary.observations),
            1.0,
            state.scale[0].arms,
        )
        posterior_means(state.filters, OUTLIERS, 1.0, state.scratch)
        add_posterior_noise(state.filters, state.factors, OUTLIERS, widths, rng, state.scratch)
        for arm in range(len(losses)):
            losses[arm] += state.scratch[arm]
    elif hypothesis >= 0:
        suspect = state.outlier_model.suspects[hypothesis]
        error = width * rng.standard_normal() / math.sqrt(max(suspect.outliers, 1.0))
        losses[hypothesis] += suspect.mean_excess * math.exp(error)


@lean_kernel
def draw(
    state: BeliefState, rng: np.random.Generator, features: Floats, time: float, losses: Floats
) -> None:
    """Fill `losses`, of shape (n,), with a draw in the user's unit. Call `catch_up` first.

        losses = unit (posterior mean + width N(0, posterior covariance) + outliers' excess).

    The posterior is usually the leader's. The transient components' errors are scaled down by
    sqrt(1 + _PLAYS n / tau), and include the process noise up to `time`. That is in seconds, or NaN
    for the present. `features` has shape (features,).
    """
    status = state.status[0]
    progress = state.progress[0]
    scale = state.scale[0]
    filters = state.filters
    status.outstanding += 1
    if not scale.unit:
        _first_draw(state, rng, losses)
        return
    set_context(state, features)
    model = progress.leader
    if status.has_prior:
        plausibility = math.exp(min(state.fits[NO_PRIOR].log_likelihood + _BORNE_OUT, 0.0))
        if rng.random() < WITHOUT_PRIOR * plausibility:
            model = NO_PRIOR
    one, correlation, ratio = filters.each[model], 1.0, 1.0
    if one.time_constant:
        correlation = math.exp(-abs(rounds_until(state.clock[0], time)) / one.time_constant)
        ratio = 1 / math.sqrt(1 + _PLAYS * len(losses) / one.time_constant)
    posterior_means(filters, model, correlation, losses)
    width = _width(state, model, rng)
    add_posterior_noise(filters, state.factors, model, (width, ratio, scale.arms), rng, losses)
    if correlation < 1:
        process_std = (
            width
            * ratio
            * one.transient_std
            * math.sqrt((1 - correlation**2) * scale.change_variance)
        )
        for arm in range(len(losses)):
            losses[arm] += process_std * filters.scales[arm] * rng.standard_normal()
    if state.outlier_model.summary[0].squares:
        _add_outliers(state, width, rng, losses)
    for arm in range(len(losses)):
        losses[arm] *= scale.unit
