"""All that a belief remembers, as kernels take it. Costs are in `Scale.unit` unless it says not."""

from typing import NamedTuple

import numpy as np

from combwm.beliefs.clock import NEVER, Clock, Queries
from combwm.beliefs.context import Context
from combwm.beliefs.filters import BLOCK, Filters, new_filters
from combwm.beliefs.log import Log, new_log
from combwm.beliefs.models import MODELS, NO_PRIOR, STEADY
from combwm.beliefs.outliers import OutlierModel, new_outlier_model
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
    plain_sums: bool  #: whether totals are taken for plain sums, unless they clearly are not
    first_model: int  #: the first of the rival models that runs
    warmed_up: bool  #: False while the first answers are being replayed
    rounds: int  #: all that have been observed
    outstanding: int  #: draws that await an answer
    overlapping: bool  #: whether the log has answers that came while others were awaited
    next_replay: int  #: in rounds
    misfit: float  #: the recent share of answers that are beyond all measure


class Scale(Record):
    """The size of things, as the first answers show it."""

    unit: float  #: in the user's unit; 0 until two answers differ
    factor: float  #: the first guess at an arm's loss, over its prior
    intercept: float  #: what that leaves of a typical answer
    zero_offset: bool  #: whether totals have no offset to speak of
    singles: bool  #: whether most answers are single arms' losses
    arms: float  #: in a typical answer
    prior_sum: float  #: the sum of their priors
    squared_scales: float  #: and of their squared scales
    variance: float  #: of an arm of scale 1; `VarianceGroup.variance` is in this unit
    change_variance: float  #: the same, as later answers have it
    tolerance: float  #: an error up to this size is never a surprise
    mode: float  #: where costs are coarse, their median and mean distance from it, unscaled
    distance: float


class History(Record):
    """What has happened since the filters were last set to their priors."""

    rounds: int
    observations: int
    singles: int
    leader: int  #: the model that has forecast best
    run: float  #: surprises in a row, with their sign
    outliers: float  #: fading counts of surprises that passed, and of those that lasted
    change_points: float
    reviewed: int  #: the answers at the last review of outliers
    review_due: bool
    rise_round: int
    retry_round: int
    rise: float  #: the size of that jump
    change_time: float  #: of the latest change point, in seconds, or NEVER


class Fit(Record):
    """How one model fits."""

    log_likelihood: float  #: its log likelihood behind the leader's
    process_noise: float  #: the variance that its level gains in a round
    recent: float  #: a fading sum of its errors
    innovation: float  #: the answer at hand less its forecast
    noise_variance: float  #: that answer's, and all of its variance
    innovation_variance: float


class Noise(Record):
    """A model's noise, for totals or for single arms."""

    variance: float
    effective_count: float


class Arm(Record):
    """One arm's history."""

    run: float  #: surprises in a row, with their sign: in its totals, and in its single losses
    single_run: float
    risen: bool  #: whether its loss may have jumped up from `former`
    former_loss: float
    time: float  #: of its newest observation, in seconds, or NEVER
    change_time: float  #: of the latest change point at which it was played, or NEVER
    squares: float  #: a fading sum of its single losses' squared noise, over the pooled variance
    effective_count: float  #: the number of answers that this sum is worth


class Feature(Record):
    """One number of the context."""

    group: int
    numeric: bool  #: whether it is in the user's unit, and so must be standardised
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


class BeliefState(NamedTuple):
    """A belief's state."""

    status: Records[Status]
    scale: Records[Scale]
    history: Records[History]
    clock: Records[Clock]
    queries: Records[Queries]
    fits: Records[Fit]
    noises: Records[Noise]  #: each model's for totals, then each model's for single arms
    arms: Records[Arm]
    features: Records[Feature]
    gaps: Gaps
    groups: Records[VarianceGroup]
    filters: Filters
    factors: Factors
    outlier_model: OutlierModel
    log: Log
    scratch: Floats  #: (n,) room to work


def bytes_needed(n: int, features: int) -> int:
    """About what a belief takes, beyond the joint covariances, whose size is bounded."""
    components = features + 2
    return n * (_BYTES_AN_ARM + 8 * len(MODELS) * components * (1 + min(components, BLOCK)))


def new_state(n: int, prior: Floats | None, unit: float, context: Context) -> BeliefState:
    """The state before any answer.

    The prior is counted in `unit`. If that is 0 it is its typical size, and zeros are no prior.
    """
    status, priors, scales = blank(Status), np.ones(n), np.ones(n)
    status[0].plain_sums, status[0].first_model, status[0].prior_unit = True, STEADY, 1.0
    if prior is not None and (unit or prior.any()):
        status[0].has_prior, status[0].first_model = True, NO_PRIOR
        status[0].prior_unit = unit or np.median(np.abs(prior[prior != 0]))
        priors = prior / status[0].prior_unit
        scales = np.sqrt(_LEAST_SCALE + (1 - _LEAST_SCALE) * priors**2)
    groups = context.groups
    features, history = blank(Feature, len(groups)), blank(History)
    features["group"][:], features["numeric"][:] = 1 + groups, context.numeric
    history[0].leader, history[0].change_time = STEADY, NEVER
    arms, queries = blank(Arm, n), blank(Queries)
    queries[0].time = queries[0].furthest = NEVER
    arms["time"][:] = arms["change_time"][:] = NEVER
    filters = new_filters(priors, scales, len(groups), status[0].has_prior)
    state = BeliefState(
        status=status,
        scale=blank(Scale),
        history=history,
        clock=blank(Clock),
        queries=queries,
        fits=blank(Fit, len(MODELS)),
        noises=blank(Noise, 2 * len(MODELS)),
        arms=arms,
        features=features,
        gaps=Gaps(
            blank(Gap, len(groups)), context.factors(), np.zeros((len(groups), FIRST_VALUES))
        ),
        groups=blank(VarianceGroup, 2 + groups.max(initial=-1)),
        filters=filters,
        factors=new_factors(filters),
        outlier_model=new_outlier_model(n),
        log=new_log(n, len(groups)),
        scratch=np.zeros(n),
    )
    return reference(state)
