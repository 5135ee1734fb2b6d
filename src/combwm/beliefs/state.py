"""All that a belief remembers, as kernels take it. Costs are in `Scale.unit` unless it says not."""

from typing import NamedTuple

import numpy as np

from combwm.beliefs.clock import NEVER, Asked, Clock
from combwm.beliefs.context import Context
from combwm.beliefs.filters import GROUP, Filters, new_filters
from combwm.beliefs.log import Log, new_log
from combwm.beliefs.models import MODELS, NO_PRIOR, STEADY
from combwm.beliefs.outliers import Ledger, new_ledger
from combwm.beliefs.sampling import Factors, new_factors
from combwm.checks import Floats, Ints
from combwm.numerics.records import Record, Records, blank
from combwm.numerics.references import reference

#: An arm whose prior loss is 0 still varies with this share of a typical arm's variance.
_LEAST_SCALE = 0.1
_BYTES_AN_ARM = 900
#: A variable that has mostly been missing is measured once it has had this many values.
FIRST_VALUES = 16


class Status(Record):
    """What a belief is, and how far it has come."""

    has_prior: bool  #: whether the user gave a prior
    prior_unit: float  #: that prior is this times `Filters.priors`
    absolute: bool  #: whether totals are taken for plain sums, unless they clearly are not
    first_model: int  #: the first of the rival models that runs
    warm: bool  #: False while the first answers are being replayed
    rounds: int  #: all that have been observed
    unanswered: int  #: draws that await an answer
    crowded: bool  #: whether the log has answers that came while others were awaited
    next_review: int  #: in rounds
    misfit: float  #: the recent share of answers that are beyond all measure


class Scale(Record):
    """The size of things, as the first answers show it."""

    unit: float  #: in the user's unit; 0 until two answers differ
    factor: float  #: the first guess at an arm's loss, over its prior
    rest: float  #: what that leaves of a typical answer
    grounded: bool  #: whether totals have no offset to speak of
    singles: bool  #: whether most answers are single arms' losses
    arms: float  #: in a typical answer
    prior_sum: float  #: the sum of their priors
    extent: float  #: and of their squared scales
    variance: float  #: of an arm of scale 1; `VarianceGroup.variance` is in this unit
    spread: float  #: the same, as later answers have it
    usual: float  #: an error up to this size is never a surprise
    mode: float  #: where costs are coarse, their median and mean distance from it, unscaled
    distance: float


class Course(Record):
    """What has happened since the filters were last set to their priors."""

    rounds: int
    answers: int
    singles: int
    leader: int  #: the model that has forecast best
    run: float  #: surprises in a row, with their sign
    outliers: float  #: fading counts of surprises that passed, and of those that lasted
    change_points: float
    reviewed: int  #: the answers at the last review of outliers
    review_due: bool
    rose: int  #: when losses last jumped up, and when they were last tried as they were before
    retried: int
    rise: float  #: the size of that jump
    change_time: float  #: of the latest change point, in seconds, or NEVER


class Fit(Record):
    """How one model fits."""

    score: float  #: its log likelihood behind the leader's
    process_noise: float  #: the variance that its level gains in a round
    recent: float  #: a fading sum of its errors
    innovation: float  #: the answer at hand less its forecast
    noise: float  #: that answer's, and all of its variance
    variance: float


class Noise(Record):
    """A model's noise, for totals or for single arms."""

    variance: float
    evidence: float


class Arm(Record):
    """One arm's history."""

    run: float  #: surprises in a row, with their sign: in its totals, and in its single losses
    single_run: float
    risen: bool  #: whether its loss may have jumped up from `former`
    former: float
    time: float  #: of its newest observation, in seconds, or NEVER
    change_time: float  #: of the latest change point at which it was played, or NEVER
    squares: float  #: a fading sum of its single losses' squared noise, over the pooled variance
    evidence: float  #: the number of answers that this sum is worth


class Feature(Record):
    """One number of the context."""

    block: int
    measured: bool  #: whether it is in the user's unit, and so must be standardised
    centre: float
    deviation: float  #: 0 until two values differ
    median: float
    typical: float  #: distance from that, among the values that differ from it
    recent: float  #: the geometric mean of recent such distances
    seen: int  #: how many there have been
    count: int  #: the values that have been observed, with their average and variance
    average: float
    variance: float
    dormant: bool  #: whether it has had too few values, and so counts as missing


class Gap(Record):
    """Whether one feature is missing in the context at hand."""

    missing: bool
    ignored: bool  #: whether it was given, but is dormant
    square: float  #: the expected square of its slot
    count: int  #: the values that its average rests on


class Gaps(NamedTuple):
    """What a belief needs for contexts with missing values."""

    each: Records[Gap]
    factors: Ints  #: (features, 2) the two features whose product it is, or NOWHERE
    first_values: Floats  #: (features, FIRST_VALUES) those of a dormant feature


class VarianceGroup(Record):
    """Slots that have one prior variance: the lasting parts, or a variable of the context."""

    variance: float
    squares: float  #: the sum of the slots' squared means
    freedom: float  #: the number of slots that the answers have determined


class Knowledge(NamedTuple):
    """A belief's state."""

    status: Records[Status]
    scale: Records[Scale]
    course: Records[Course]
    clock: Records[Clock]
    asked: Records[Asked]
    fits: Records[Fit]
    noises: Records[Noise]  #: each model's for totals, then each model's for single arms
    arms: Records[Arm]
    features: Records[Feature]
    gaps: Gaps
    blocks: Records[VarianceGroup]
    filters: Filters
    factors: Factors
    ledger: Ledger
    log: Log
    spare: Floats  #: (n,) room to work


def bytes_needed(n: int, features: int) -> int:
    """About what a belief takes, beyond the joint covariances, whose size is bounded."""
    slots = features + 2
    return n * (_BYTES_AN_ARM + 8 * len(MODELS) * slots * (1 + min(slots, GROUP)))


def new_knowledge(n: int, prior: Floats | None, unit: float, context: Context) -> Knowledge:
    """The state before any answer.

    The prior is counted in `unit`. If that is 0 it is its typical size, and zeros are no prior.
    """
    status, priors, scales = blank(Status), np.ones(n), np.ones(n)
    status[0].absolute, status[0].first_model, status[0].prior_unit = True, STEADY, 1.0
    if prior is not None and (unit or prior.any()):
        status[0].has_prior, status[0].first_model = True, NO_PRIOR
        status[0].prior_unit = unit or np.median(np.abs(prior[prior != 0]))
        priors = prior / status[0].prior_unit
        scales = np.sqrt(_LEAST_SCALE + (1 - _LEAST_SCALE) * priors**2)
    blocks = context.blocks
    features, course = blank(Feature, len(blocks)), blank(Course)
    features["block"][:], features["measured"][:] = 1 + blocks, context.measured
    course[0].leader, course[0].change_time = STEADY, NEVER
    arms, asked = blank(Arm, n), blank(Asked)
    asked[0].time = asked[0].furthest = NEVER
    arms["time"][:] = arms["change_time"][:] = NEVER
    filters = new_filters(priors, scales, len(blocks), status[0].has_prior)
    known = Knowledge(
        status=status,
        scale=blank(Scale),
        course=course,
        clock=blank(Clock),
        asked=asked,
        fits=blank(Fit, len(MODELS)),
        noises=blank(Noise, 2 * len(MODELS)),
        arms=arms,
        features=features,
        gaps=Gaps(
            blank(Gap, len(blocks)), context.factors(), np.zeros((len(blocks), FIRST_VALUES))
        ),
        blocks=blank(VarianceGroup, 2 + blocks.max(initial=-1)),
        filters=filters,
        factors=new_factors(filters),
        ledger=new_ledger(n),
        log=new_log(n, len(blocks)),
        spare=np.zeros(n),
    )
    return reference(known)
