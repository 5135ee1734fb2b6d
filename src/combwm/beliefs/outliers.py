"""A model of the outliers. The other filters leave them out, but they belong to the mean cost.

An outlier's *excess* is its innovation. Three hypotheses explain the outliers:

- They are *common* to all actions alike, and so change no choice.
- They come from one *flaky* arm.
- Every arm adds a little to them, which the filter `OUTLIERS` estimates.

An outlier is *open* until later observations show that it was not the start of a change point.
"""

import math
from typing import NamedTuple

import numpy as np

from combwm.beliefs.filters import Filters, predict, set_observation_row, update
from combwm.beliefs.models import OUTLIERS
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Record, Records, blank

#: The prior variance between arms of the mean excess, over the variance of one observation's.
SPREAD = 0.01
#: Counts and evidence are discounted over this many observations, so that an arm that has been
#: repaired gets another chance.
_MEMORY = 20_000.0
#: Two cases of a flaky arm: the relative frequency of outliers without it, and the prior odds.
_RARER, _FLAKY_ODDS = (0.02, 0.3), (0.5, 0.05)
#: An arm becomes a suspect only with more than `_FEW` outliers, since a suspect is avoided and
#: might never be cleared. It stays one while it has more than `_SLIPS` + 1.
_FEW, _SLIPS = 7.5, 2
#: The prior odds that every arm adds a little, and the most that one observation multiplies them
#: by.
_SPREAD_ODDS, _MOST_BET = 0.0001, 4.0
#: Outliers of this frequency are part of the noise, and are always attributed to the arms.
_FREQUENT = 0.05
#: They are also attributed to the arms if the signal-to-noise ratio is below this.
_DROWNED = 0.15
#: A lower confidence limit for a count of outliers is this many standard deviations below it.
_SURELY = 2.0
#: The limits of the filter's log evidence, and the least probability at which a suspect is avoided.
_LEAST_EVIDENCE, _MOST_EVIDENCE, _WORTH_TRYING = -3.0, 30.0, 0.04
#: The exponents that set how sharply `_FREQUENT` and `_DROWNED` take effect.
_FREQUENT_POWER, _DROWNED_POWER = 4, 8
_MOST_LOG = 300.0


class Suspect(Record):
    """The evidence that one arm is the flaky one."""

    plays: float
    outliers: float
    open_outliers: float
    open_excess: float
    probability: float  #: the posterior probability that it is the flaky arm
    mean_excess: float  #: what it adds to an action's mean cost if it is


class OutlierSummary(Record):
    """Discounted statistics of all the outliers."""

    observations: float
    outliers: float
    excess: float  #: the sum of their excesses
    squares: float  #: the sum of their squared excesses
    unsized: float  #: the number of first outliers, whose excess counts as 0
    open_outliers: float
    open_excess: float
    open_squares: float
    open_totals: float  #: the part of `open_excess` that came from totals
    open_evidence: float
    evidence: float  #: the log likelihood ratio of the outliers' filter against a common mean
    probability: float  #: the probability that every arm adds a little
    common_probability: float  #: the probability that outliers strike all actions alike
    largest: float  #: the three largest absolute excesses
    second: float
    third: float


class OutlierModel(NamedTuple):
    """The statistics of the outliers: one summary, and a record for each arm."""

    summary: Records[OutlierSummary]
    suspects: Records[Suspect]


def new_outlier_model(n: int) -> OutlierModel:
    """Return the model for n arms before any observation."""
    return OutlierModel(blank(OutlierSummary), blank(Suspect, n))


@lean_kernel
def note(outlier_model: OutlierModel, filters: Filters, excess: float, total: bool) -> None:
    """Count an observation of the chosen arms, and an open outlier unless `excess` is 0.

    The excess is clipped to the third largest so far, so that one cost in a wrong unit does not
    move the mean. The evidence for the outliers' filter grows by

        ln(1 + (h'm - mean) (excess - mean) / variance),

    within limits, where the mean and the variance are those of all observations' excesses. That
    filter takes R = 1.
    """
    summary, one, size = outlier_model.summary[0], filters.each[OUTLIERS], abs(excess)
    outliers = 1.0 if excess else 0.0
    summary.third = max(summary.third, min(summary.second, size))
    summary.second = max(summary.second, min(summary.largest, size))
    summary.largest = max(summary.largest, size)
    if size and not summary.third:
        summary.unsized += 1
    excess = math.copysign(min(size, summary.third), excess)
    predict(filters, OUTLIERS, 0.0)
    if summary.squares:
        mean = summary.excess / summary.observations
        variance = summary.squares / summary.observations
        bet = 1 + (one.forecast - mean) * (excess - mean) / variance
        evidence = math.log(min(max(bet, 1 / _MOST_BET), _MOST_BET))
        if outliers:
            summary.open_evidence += evidence
        else:
            summary.evidence += evidence
    # The filter learns an excess of 0. Its mean is linear in the data, so `close` can add the rest.
    innovation_variance = one.forecast_variance + 1
    update(filters, OUTLIERS, -one.forecast / innovation_variance, 1 / innovation_variance)
    summary.observations += 1
    summary.open_outliers += outliers
    summary.open_excess += excess
    summary.open_squares += excess**2
    if total:
        summary.open_totals += excess
    for index in range(filters.layout[0].chosen):
        suspect = outlier_model.suspects[filters.arms[index]]
        suspect.plays += 1
        suspect.open_outliers += outliers
        suspect.open_excess += excess


@lean_kernel
def close(outlier_model: OutlierModel, filters: Filters, confirmed: bool) -> None:
    """Accept the open outliers if `confirmed`, and otherwise discard them.

    Accepting them adds P sum_t h_t excess_t to the mean of the outliers' filter, and overwrites the
    observation row.
    """
    summary, count = outlier_model.summary[0], 0
    for arm in range(len(outlier_model.suspects)):
        suspect = outlier_model.suspects[arm]
        if confirmed and suspect.open_outliers:
            suspect.outliers += suspect.open_outliers
            filters.arms[count], filters.signs[count] = arm, suspect.open_excess
            count += 1
        suspect.open_outliers = suspect.open_excess = 0.0
    if confirmed:
        set_observation_row(filters, count, summary.open_totals)
        predict(filters, OUTLIERS, 0.0)
        update(filters, OUTLIERS, 1.0, 0.0)
        for index in range(count):
            filters.signs[index] = 1.0
        summary.outliers += summary.open_outliers
        summary.excess += summary.open_excess
        summary.squares += summary.open_squares
        summary.evidence += summary.open_evidence
    summary.open_outliers = summary.open_excess = summary.open_squares = 0.0
    summary.open_totals = summary.open_evidence = 0.0


@lean_kernel
def review(outlier_model: OutlierModel, observations: float, signal_to_noise: float) -> None:
    """Discount the statistics over so many `observations`, and weigh the three hypotheses.

    Suppose that N observations had K outliers, and that arm i had N_i and K_i of them. If outliers
    are rho times as frequent without that arm, the likelihood ratio against a common frequency is

        (N / E)^K rho^(K - K_i),    with the exposure E = N_i + rho (N - N_i).

    The arm's `mean_excess` is then (1 - rho) (sum of excesses) / E. `signal_to_noise` is the size
    of the arms' other differences over the noise's standard deviation.
    """
    summary = outlier_model.summary[0]
    suspects = outlier_model.suspects
    kept = math.exp(-observations / _MEMORY)
    summary.observations *= kept
    summary.outliers *= kept
    summary.excess *= kept
    summary.unsized *= kept
    summary.squares *= kept
    summary.evidence = max(kept * summary.evidence, _LEAST_EVIDENCE)
    plays = 0.0
    for arm in range(len(suspects)):
        suspects[arm].plays *= kept
        suspects[arm].outliers *= kept
        plays += suspects[arm].plays
    if not summary.squares:
        return
    odds = _SPREAD_ODDS * math.exp(min(summary.evidence, _MOST_EVIDENCE))
    total = 1 + odds
    excess = summary.excess * summary.outliers / max(summary.outliers - summary.unsized, 1.0)
    for arm in range(len(suspects)):
        suspect = suspects[arm]
        enough = _SLIPS + 1 if suspect.probability else _FEW
        suspect.probability = suspect.mean_excess = 0.0
        if suspect.outliers > enough:
            for case in range(len(_RARER)):
                other_plays = max(summary.observations - suspect.plays, 0.0)
                exposure = suspect.plays + _RARER[case] * other_plays
                log = summary.outliers * math.log(summary.observations / exposure)
                log += (summary.outliers - suspect.outliers) * math.log(_RARER[case])
                log -= max(summary.evidence - _MOST_EVIDENCE, 0.0)
                weight = _FLAKY_ODDS[case] * suspect.plays / plays * math.exp(min(log, _MOST_LOG))
                suspect.probability += weight
                suspect.mean_excess += weight * (1 - _RARER[case]) * excess / exposure
            suspect.mean_excess /= max(suspect.probability, 1e-300)
            total += suspect.probability
    for arm in range(len(suspects)):
        suspects[arm].probability /= total
    # Only play of other actions can show that outliers differ between arms. So the filter gets some
    # probability in any case: if outliers are frequent enough to compare, or little else differs.
    surely = max(summary.outliers - _SURELY * math.sqrt(summary.outliers), 0.0)
    frequency = surely / summary.observations / _FREQUENT
    tried = max(
        min(frequency**_FREQUENT_POWER, 1.0),
        1 / (1 + (signal_to_noise / _DROWNED) ** _DROWNED_POWER),
    )
    summary.probability, summary.common_probability = (odds + tried) / total, (1 - tried) / total


@lean_kernel
def draw_hypothesis(outlier_model: OutlierModel, rng: np.random.Generator) -> int:
    """Draw a hypothesis: a flaky arm's index, n for the outliers' filter, or -1 for common ones."""
    uniform = rng.random() - outlier_model.summary[0].probability
    if uniform < 0:
        return len(outlier_model.suspects)
    for arm in range(len(outlier_model.suspects)):
        uniform -= outlier_model.suspects[arm].probability
        if uniform < 0:
            return arm if outlier_model.suspects[arm].probability > _WORTH_TRYING else -1
    return -1
