"""A draw of plausible losses. It carries all the exploration, whatever is done with it."""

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

#: A draw's share of the posterior's deviation. Narrow draws alone starve an arm that began badly,
#: so a share of them are wide.
_NARROW, _WIDE, WIDE_DRAWS = 0.7, 1.3, 0.15
#: A passing part is worth exploring if it outlasts this many plays of each arm.
_PLAYS = 5.0
#: With a prior, at most this share of the draws ignore it, until it is this far ahead in score.
WITHOUT_PRIOR, _BORNE_OUT = 0.08, 5.0
#: Before any unit is known, a prior's relative error, which doubles in so many rounds.
_PRIOR_ERROR, _DOUBLING = 0.2, 16.0
#: Exploring pays only over answers that outnumber the unknowns. So draws start at a share of their
#: width, with a prior and without, and gain the whole of it in so many answers for each unknown.
START_WITH_PRIOR, START, _RAMP = 0.3, 0.6, 20.0


@lean_kernel
def _first_draw(state: BeliefState, rng: np.random.Generator, losses: Floats) -> None:
    """A draw before two answers differ. A loss that all arms share varies the actions' sizes."""
    status, filters = state.status[0], state.filters
    size = abs(state.scale[0].factor) if state.scale[0].factor else status.prior_unit
    error = _PRIOR_ERROR * (1 + status.rounds / _DOUBLING) if status.has_prior else 1.0
    shared = rng.standard_normal()
    for arm in range(len(losses)):
        noise = error * filters.scales[arm] * (shared + rng.standard_normal())
        losses[arm] = size * (filters.priors[arm] + noise)


@lean_kernel
def _width(state: BeliefState, model: int, rng: np.random.Generator) -> float:
    """The share of the posterior's deviation that this draw takes."""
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
    return width * min(start + state.history[0].observations / (_RAMP * unknowns + 1), 1.0)


@lean_kernel
def _add_outliers(
    state: BeliefState, width: float, rng: np.random.Generator, losses: Floats
) -> None:
    """Add a draw of what outliers cost each arm on average."""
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
    """Fill `losses`, in the user's unit, for a context and a time or NaN. First `catch_up`."""
    status = state.status[0]
    history = state.history[0]
    scale = state.scale[0]
    filters = state.filters
    status.outstanding += 1
    if not scale.unit:
        _first_draw(state, rng, losses)
        return
    set_context(state, features)
    model = history.leader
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
