"""The costs that the filters leave out as outliers. They belong to the mean, so they are modelled.

There are three hypotheses: outliers strike all actions alike, and change no choice; they come from
one flaky arm; or every arm adds a little to them, which a filter of its own estimates. An outlier
is *open* until the answers after it show that it was no change point.
"""

import math
from typing import NamedTuple

import numpy as np

from combwm.beliefs.filters import Filters, predict, set_observation_row, update
from combwm.beliefs.models import OUTLIERS
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Record, Records, blank

#: The variance between arms of the mean outlier, over the variance of one answer's.
SPREAD = 0.01
#: Counts and evidence fade over this many answers, so that a mended arm gets another chance.
_MEMORY = 20_000.0
#: Without the flaky arm, outliers are this much rarer; and the prior odds of each such case.
_RARER, _FLAKY_ODDS = (0.02, 0.3), (0.5, 0.05)
#: So few outliers make no suspect. None may follow, and then none could ever be cleared.
_FEW, _SLIPS = 7.5, 2
#: The prior odds that every arm adds a little, and the most that one answer multiplies them by.
_SPREAD_ODDS, _MOST_BET = 0.0001, 4.0
#: Outliers as frequent as this are part of the noise, and are always put down to the arms.
_FREQUENT = 0.05
#: So they are where the arms' other differences are under this share of the noise.
_DROWNED = 0.15
#: A count of outliers is surely no more than so many of its deviations too high.
_SURELY = 2.0
#: The limits of the filter's evidence, and the least chance at which a suspect is avoided.
_LEAST_EVIDENCE, _MOST_EVIDENCE, _WORTH_TRYING = -3.0, 30.0, 0.04
#: How sharply the two reasons to try the filter set in.
_FREQUENT_POWER, _DROWNED_POWER = 4, 8
_MOST_LOG = 300.0


class Suspect(Record):
    """One arm's part in the outliers."""

    plays: float
    outliers: float
    open_outliers: float
    open_excess: float
    probability: float  #: that it is the flaky one
    mean_excess: float  #: what it then adds to a mean cost


class OutlierSummary(Record):
    """All the outliers."""

    observations: float
    outliers: float
    excess: float  #: their sum, and that of their squares
    squares: float
    unsized: float  #: the first outliers, which count as having no size
    open_outliers: float
    open_excess: float
    open_squares: float
    open_totals: float  #: the open excess of totals, as against single arms
    open_evidence: float
    evidence: float  #: the log likelihood of the outliers' filter, over that of an equal mean
    probability: float  #: that the filter is right
    common_probability: float  #: and that they strike all alike
    largest: float  #: the three largest sizes
    second: float
    third: float


class OutlierModel(NamedTuple):
    """The account of outliers."""

    summary: Records[OutlierSummary]
    suspects: Records[Suspect]


def new_outlier_model(n: int) -> OutlierModel:
    """A ledger of no answers."""
    return OutlierModel(blank(OutlierSummary), blank(Suspect, n))


@lean_kernel
def note(outlier_model: OutlierModel, filters: Filters, excess: float, total: bool) -> None:
    """Count an answer for the chosen arms, and an open outlier unless `excess` is 0.

    An outlier counts as no larger than the third largest, so that a slip of unit is not a mean.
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
    # The filter is told of no outlier. Its mean is linear in the answers, so `close` can add them.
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
    """The open ones were outliers, or they were not. If they were, this changes what is chosen."""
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
    """Let so many answers' time pass, and weigh the hypotheses.

    `clarity` is the size of the arms' other differences over the noise.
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
    # Only other actions can show that outliers differ, so the hypothesis that they do is tried in
    # any case: as often as outliers are frequent enough to compare, or all that there is to learn.
    surely = max(summary.outliers - _SURELY * math.sqrt(summary.outliers), 0.0)
    frequency = surely / summary.observations / _FREQUENT
    tried = max(
        min(frequency**_FREQUENT_POWER, 1.0),
        1 / (1 + (signal_to_noise / _DROWNED) ** _DROWNED_POWER),
    )
    summary.probability, summary.common_probability = (odds + tried) / total, (1 - tried) / total


@lean_kernel
def draw_hypothesis(outlier_model: OutlierModel, rng: np.random.Generator) -> int:
    """Draw a hypothesis: a flaky arm; the number of arms, for the filter; or -1, for all alike."""
    uniform = rng.random() - outlier_model.summary[0].probability
    if uniform < 0:
        return len(outlier_model.suspects)
    for arm in range(len(outlier_model.suspects)):
        uniform -= outlier_model.suspects[arm].probability
        if uniform < 0:
            return arm if outlier_model.suspects[arm].probability > _WORTH_TRYING else -1
    return -1
