"""The state of a belief, in the form that kernels take.

Costs are in multiples of `Scale.unit`, unless a field says otherwise. If you rename a field, give
its name in files in `storing.py`.
"""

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

#: An arm whose prior loss is 0 still has this share of a typical arm's variance.
_LEAST_SCALE = 0.1
_BYTES_AN_ARM = 900
#: A variable that has mostly been missing is standardised once it has had this many values.
FIRST_VALUES = 16


class Status(Record):
    """The settings of a belief, and its progress through the warm-up."""

    has_prior: bool  #: whether the user gave a prior
    prior_unit: float  #: the user's prior is this times `Filters.priors`
    plain_sums: bool  #: whether totals are assumed to have no offset, unless they clearly do
    first_model: int  #: the index of the first model that competes for the lead
    warmed_up: bool  #: False while the first observations are still being replayed
    rounds: int  #: the number of rounds that have been observed
    outstanding: int  #: the number of draws that still await their feedback
    overlapping: bool  #: whether the log has feedback that arrived while more was outstanding
    next_replay: int  #: the number of logged rounds at which the warm-up is next replayed
    misfit: float  #: the recent share of innovations that reached `MOST_INNOVATION`


class Scale(Record):
    """The scale of the costs, as estimated from the observations of the warm-up."""

    unit: float  #: a robust standard deviation in the user's unit; 0 until two costs differ
    factor: float  #: the first estimate of k, the ratio of an arm's loss to its prior
    intercept: float  #: the part of a typical observation that `factor` leaves unexplained
    zero_offset: bool  #: whether totals seem to have no offset
    singles: bool  #: whether most observations are losses of single arms
    arms: float  #: the mean number of arms in an observation
    prior_sum: float  #: the mean sum of their priors g_i
    squared_scales: float  #: the mean sum of their squared scales s_i^2
    variance: float  #: the variance of an arm of scale 1, and the unit of `VarianceGroup.variance`
    change_variance: float  #: sigma^2, the variance by which such an arm is expected to change
    tolerance: float  #: an innovation up to this size raises no alarm; 0 unless costs are coarse
    mode: float  #: the median cost, in the user's unit
    distance: float  #: the mean distance from `mode`, in the user's unit; 0 unless costs are coarse


class Progress(Record):
    """Counts and events since the filters were last set to their priors."""

    rounds: int
    observations: int  #: one for each total, and one for each single arm's loss
    singles: int  #: how many of those were losses of single arms
    leader: int  #: the model with the highest log likelihood
    run: float  #: the length of the current run of alarms, with their sign
    outliers: float  #: a discounted count of the alarms that were no change point
    change_points: float  #: a discounted count of the change points
    reviewed: int  #: the number of observations at the last review of the outliers
    review_due: bool
    rise_round: int  #: the round in which losses last jumped up, or 0
    retry_round: int  #: the round in which a recovery from that jump was last allowed for
    rise: float  #: the size of that jump
    change_time: float  #: the time of the latest change point, in seconds, or NEVER


class Fit(Record):
    """How well one model fits, and its forecast error for the current observation."""

    log_likelihood: float  #: discounted, and relative to the leader's
    process_noise: float  #: Q, the variance that the shared level gains in a round
    recent: float  #: a discounted sum of the standardised innovations
    innovation: float  #: v = y - h'm
    noise_variance: float  #: R, for the current observation
    innovation_variance: float  #: S


class Noise(Record):
    """A model's estimate of the noise variance, either for totals or for single arms."""

    variance: float
    effective_count: float  #: the number of observations that the estimate is worth


class Arm(Record):
    """The history of one arm."""

    run: float  #: the signed length of the run of alarms in the totals that include the arm
    single_run: float  #: the same for the arm's own losses
    risen: bool  #: whether its loss may have jumped up at a change point
    former_loss: float  #: its mean loss before that jump
    time: float  #: the time of its newest observation, in seconds, or NEVER
    change_time: float  #: the time of the latest change point at which it was played, or NEVER
    squares: float  #: a discounted sum of its squared noise, over the pooled noise variance
    effective_count: float  #: the number of observations that this sum is worth


class Feature(Record):
    """The statistics of one feature of the context."""

    group: int  #: the index of its `VarianceGroup`
    numeric: bool  #: whether it is a number in the user's unit, and so must be standardised
    centre: float  #: the filters see (value - centre) / deviation
    deviation: float  #: 0 until two values differ
    median: float
    typical: float  #: the median distance from `median`, among the values that differ from it
    recent: float  #: the geometric mean of recent such distances
    seen: int  #: the number of such distances so far
    count: int  #: the number of observed values, whose average and variance follow
    average: float
    variance: float
    dormant: bool  #: whether it has had too few values, and so counts as missing


class Gap(Record):
    """Whether one feature is missing from the current context."""

    missing: bool
    ignored: bool  #: whether it was given, but is dormant
    square: float  #: the expected square of the standardised feature
    count: int  #: the number of values on which its average rests


class Gaps(NamedTuple):
    """The arrays that deal with missing values in a context."""

    each: Records[Gap]
    factors: Ints  #: (features, 2) the two features whose product it is, or NOWHERE
    first_values: Floats  #: (features, FIRST_VALUES) the values so far of each dormant feature


class VarianceGroup(Record):
    """Components that share a prior variance: the persistent ones, or one variable's effects."""

    variance: float
    squares: float  #: the sum of the components' squared posterior means
    freedom: float  #: the effective number of components that the data have determined


class BeliefState(NamedTuple):
    """Everything that a belief has learnt, and its scratch space."""

    status: Records[Status]
    scale: Records[Scale]
    progress: Records[Progress]
    clock: Records[Clock]
    queries: Records[Queries]
    fits: Records[Fit]  #: (models,)
    #: (2 models,) each model's for totals, then each model's for single arms
    noises: Records[Noise]
    arms: Records[Arm]
    features: Records[Feature]
    gaps: Gaps
    groups: Records[VarianceGroup]
    filters: Filters
    factors: Factors
    outlier_model: OutlierModel
    log: Log
    scratch: Floats  #: (n,)


def bytes_needed(n: int, features: int) -> int:
    """Estimate a belief's memory, apart from the joint covariances, whose size is bounded."""
    components = features + 2
    return n * (_BYTES_AN_ARM + 8 * len(MODELS) * components * (1 + min(components, BLOCK)))


def new_state(n: int, prior: Floats | None, unit: float, context: Context) -> BeliefState:
    """Return the state before any observation.

    `prior` has shape (n,), and is divided by `unit`. If `unit` is 0, the prior's median size is
    used, and a prior of zeros counts as no prior.
    """
    status, priors, scales = blank(Status), np.ones(n), np.ones(n)
    status[0].plain_sums, status[0].first_model, status[0].prior_unit = True, STEADY, 1.0
    if prior is not None and (unit or prior.any()):
        status[0].has_prior, status[0].first_model = True, NO_PRIOR
        status[0].prior_unit = unit or np.median(np.abs(prior[prior != 0]))
        priors = prior / status[0].prior_unit
        scales = np.sqrt(_LEAST_SCALE + (1 - _LEAST_SCALE) * priors**2)
    groups = context.groups
    features, progress = blank(Feature, len(groups)), blank(Progress)
    features["group"][:], features["numeric"][:] = 1 + groups, context.numeric
    progress[0].leader, progress[0].change_time = STEADY, NEVER
    arms, queries = blank(Arm, n), blank(Queries)
    queries[0].time = queries[0].furthest = NEVER
    arms["time"][:] = arms["change_time"][:] = NEVER
    filters = new_filters(priors, scales, len(groups), status[0].has_prior)
    state = BeliefState(
        status=status,
        scale=blank(Scale),
        progress=progress,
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
