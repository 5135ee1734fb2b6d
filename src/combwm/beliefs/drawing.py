"""A draw of plausible losses. It carries all the exploration, whatever is done with it."""

import math

import numpy as np

from combwm.beliefs import outliers
from combwm.beliefs.clock import rounds_until
from combwm.beliefs.filters import LASTING, NOWHERE
from combwm.beliefs.gaps import set_context
from combwm.beliefs.models import NO_PRIOR, OUTLIERS
from combwm.beliefs.sampling import expect, perturb
from combwm.beliefs.state import Knowledge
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
def _first_draw(known: Knowledge, rng: np.random.Generator, losses: Floats) -> None:
    """A draw before two answers differ. A loss that all arms share varies the actions' sizes."""
    status, filters = known.status[0], known.filters
    size = abs(known.scale[0].factor) if known.scale[0].factor else status.prior_unit
    error = _PRIOR_ERROR * (1 + status.rounds / _DOUBLING) if status.has_prior else 1.0
    shared = rng.standard_normal()
    for arm in range(len(losses)):
        noise = error * filters.scales[arm] * (shared + rng.standard_normal())
        losses[arm] = size * (filters.priors[arm] + noise)


@lean_kernel
def _width(known: Knowledge, model: int, rng: np.random.Generator) -> float:
    """The share of the posterior's deviation that this draw takes."""
    width, start = _NARROW, 1.0
    if known.filters.joint_at[LASTING] != NOWHERE:  # Among more arms, a wide draw is only noise.
        start = START
        if rng.random() < WIDE_DRAWS:
            width = _WIDE
    if model == NO_PRIOR:
        return width
    if known.status[0].has_prior:
        start = START_WITH_PRIOR
    unknowns = len(known.arms) * (1 + len(known.features))
    return width * min(start + known.course[0].answers / (_RAMP * unknowns + 1), 1.0)


@lean_kernel
def _add_outliers(known: Knowledge, width: float, rng: np.random.Generator, losses: Floats) -> None:
    """Add a draw of what outliers cost each arm on average."""
    tally, culprit = known.ledger.tally[0], outliers.blame(known.ledger, rng)
    if culprit == len(losses):
        widths = (width * math.sqrt(tally.squares / tally.answers), 1.0, known.scale[0].arms)
        expect(known.filters, OUTLIERS, 1.0, known.spare)
        perturb(known.filters, known.factors, OUTLIERS, widths, rng, known.spare)
        for arm in range(len(losses)):
            losses[arm] += known.spare[arm]
    elif culprit >= 0:
        suspect = known.ledger.suspects[culprit]
        error = width * rng.standard_normal() / math.sqrt(max(suspect.outliers, 1.0))
        losses[culprit] += suspect.charge * math.exp(error)


@lean_kernel
def draw(
    known: Knowledge, rng: np.random.Generator, features: Floats, time: float, losses: Floats
) -> None:
    """Fill `losses`, in the user's unit, for a context and a time or NaN. First `catch_up`."""
    status, course, scale, filters = known.status[0], known.course[0], known.scale[0], known.filters
    status.unanswered += 1
    if not scale.unit:
        _first_draw(known, rng, losses)
        return
    set_context(known, features)
    model = course.leader
    if status.has_prior:
        doubt = math.exp(min(known.fits[NO_PRIOR].score + _BORNE_OUT, 0.0))
        if rng.random() < WITHOUT_PRIOR * doubt:
            model = NO_PRIOR
    one, reach, ratio = filters.each[model], 1.0, 1.0
    if one.lifetime:
        reach = math.exp(-abs(rounds_until(known.clock[0], time)) / one.lifetime)
        ratio = 1 / math.sqrt(1 + _PLAYS * len(losses) / one.lifetime)
    expect(filters, model, reach, losses)
    width = _width(known, model, rng)
    perturb(filters, known.factors, model, (width, ratio, scale.arms), rng, losses)
    if reach < 1:
        unseen = width * ratio * one.passing * math.sqrt((1 - reach**2) * scale.spread)
        for arm in range(len(losses)):
            losses[arm] += unseen * filters.scales[arm] * rng.standard_normal()
    if known.ledger.tally[0].squares:
        _add_outliers(known, width, rng, losses)
    for arm in range(len(losses)):
        losses[arm] *= scale.unit
