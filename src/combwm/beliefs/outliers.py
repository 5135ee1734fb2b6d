"""The costs that the filters leave out as outliers. They belong to the mean, so they are modelled.

There are three hypotheses: outliers strike all actions alike, and change no choice; they come from
one flaky arm; or every arm adds a little to them, which a filter of its own estimates. An outlier
is *open* until the answers after it show that it was no change point.
"""

import math
from typing import NamedTuple

import numpy as np

from combwm.beliefs.filters import Filters, choose, condition, project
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
    chance: float  #: that it is the flaky one
    charge: float  #: what it then adds to a mean cost


class OutlierSummary(Record):
    """All the outliers."""

    answers: float
    outliers: float
    excess: float  #: their sum, and that of their squares
    squares: float
    slips: float  #: the first outliers, which count as having no size
    open_outliers: float
    open_excess: float
    open_squares: float
    open_totals: float  #: the open excess of totals, as against single arms
    open_evidence: float
    evidence: float  #: the log likelihood of the outliers' filter, over that of an equal mean
    chance: float  #: that the filter is right
    alike: float  #: and that they strike all alike
    largest: float  #: the three largest sizes
    second: float
    third: float


class Ledger(NamedTuple):
    """The account of outliers."""

    tally: Records[OutlierSummary]
    suspects: Records[Suspect]


def new_ledger(n: int) -> Ledger:
    """A ledger of no answers."""
    return Ledger(blank(OutlierSummary), blank(Suspect, n))


@lean_kernel
def note(ledger: Ledger, filters: Filters, excess: float, total: bool) -> None:
    """Count an answer for the chosen arms, and an open outlier unless `excess` is 0.

    An outlier counts as no larger than the third largest, so that a slip of unit is not a mean.
    """
    tally, one, size = ledger.tally[0], filters.each[OUTLIERS], abs(excess)
    outliers = 1.0 if excess else 0.0
    tally.third = max(tally.third, min(tally.second, size))
    tally.second = max(tally.second, min(tally.largest, size))
    tally.largest = max(tally.largest, size)
    if size and not tally.third:
        tally.slips += 1
    excess = math.copysign(min(size, tally.third), excess)
    project(filters, OUTLIERS, 0.0)
    if tally.squares:
        mean, variance = tally.excess / tally.answers, tally.squares / tally.answers
        bet = 1 + (one.forecast - mean) * (excess - mean) / variance
        evidence = math.log(min(max(bet, 1 / _MOST_BET), _MOST_BET))
        if outliers:
            tally.open_evidence += evidence
        else:
            tally.evidence += evidence
    # The filter is told of no outlier. Its mean is linear in the answers, so `close` can add them.
    condition(filters, OUTLIERS, -one.forecast / (one.doubt + 1), 1 / (one.doubt + 1))
    tally.answers += 1
    tally.open_outliers += outliers
    tally.open_excess += excess
    tally.open_squares += excess**2
    if total:
        tally.open_totals += excess
    for index in range(filters.layout[0].chosen):
        suspect = ledger.suspects[filters.arms[index]]
        suspect.plays += 1
        suspect.open_outliers += outliers
        suspect.open_excess += excess


@lean_kernel
def close(ledger: Ledger, filters: Filters, confirmed: bool) -> None:
    """The open ones were outliers, or they were not. If they were, this changes what is chosen."""
    tally, count = ledger.tally[0], 0
    for arm in range(len(ledger.suspects)):
        suspect = ledger.suspects[arm]
        if confirmed and suspect.open_outliers:
            suspect.outliers += suspect.open_outliers
            filters.arms[count], filters.signs[count] = arm, suspect.open_excess
            count += 1
        suspect.open_outliers = suspect.open_excess = 0.0
    if confirmed:
        choose(filters, count, tally.open_totals)
        project(filters, OUTLIERS, 0.0)
        condition(filters, OUTLIERS, 1.0, 0.0)
        for index in range(count):
            filters.signs[index] = 1.0
        tally.outliers += tally.open_outliers
        tally.excess += tally.open_excess
        tally.squares += tally.open_squares
        tally.evidence += tally.open_evidence
    tally.open_outliers = tally.open_excess = tally.open_squares = 0.0
    tally.open_totals = tally.open_evidence = 0.0


@lean_kernel
def review(ledger: Ledger, answers: float, clarity: float) -> None:
    """Let so many answers' time pass, and weigh the hypotheses.

    `clarity` is the size of the arms' other differences over the noise.
    """
    tally, suspects, kept = ledger.tally[0], ledger.suspects, math.exp(-answers / _MEMORY)
    tally.answers *= kept
    tally.outliers *= kept
    tally.excess *= kept
    tally.slips *= kept
    tally.squares *= kept
    tally.evidence = max(kept * tally.evidence, _LEAST_EVIDENCE)
    plays = 0.0
    for arm in range(len(suspects)):
        suspects[arm].plays *= kept
        suspects[arm].outliers *= kept
        plays += suspects[arm].plays
    if not tally.squares:
        return
    odds = _SPREAD_ODDS * math.exp(min(tally.evidence, _MOST_EVIDENCE))
    total, excess = 1 + odds, tally.excess * tally.outliers / max(tally.outliers - tally.slips, 1.0)
    for arm in range(len(suspects)):
        suspect = suspects[arm]
        enough = _SLIPS + 1 if suspect.chance else _FEW
        suspect.chance = suspect.charge = 0.0
        if suspect.outliers > enough:
            for case in range(len(_RARER)):
                exposure = suspect.plays + _RARER[case] * max(tally.answers - suspect.plays, 0.0)
                log = tally.outliers * math.log(tally.answers / exposure)
                log += (tally.outliers - suspect.outliers) * math.log(_RARER[case])
                log -= max(tally.evidence - _MOST_EVIDENCE, 0.0)
                weight = _FLAKY_ODDS[case] * suspect.plays / plays * math.exp(min(log, _MOST_LOG))
                suspect.chance += weight
                suspect.charge += weight * (1 - _RARER[case]) * excess / exposure
            suspect.charge /= max(suspect.chance, 1e-300)
            total += suspect.chance
    for arm in range(len(suspects)):
        suspects[arm].chance /= total
    # Only other actions can show that outliers differ, so the hypothesis that they do is tried in
    # any case: as often as outliers are frequent enough to compare, or all that there is to learn.
    surely = max(tally.outliers - _SURELY * math.sqrt(tally.outliers), 0.0)
    frequency = surely / tally.answers / _FREQUENT
    tried = max(
        min(frequency**_FREQUENT_POWER, 1.0), 1 / (1 + (clarity / _DROWNED) ** _DROWNED_POWER)
    )
    tally.chance, tally.alike = (odds + tried) / total, (1 - tried) / total


@lean_kernel
def blame(ledger: Ledger, rng: np.random.Generator) -> int:
    """Draw a hypothesis: a flaky arm; the number of arms, for the filter; or -1, for all alike."""
    coin = rng.random() - ledger.tally[0].chance
    if coin < 0:
        return len(ledger.suspects)
    for arm in range(len(ledger.suspects)):
        coin -= ledger.suspects[arm].chance
        if coin < 0:
            return arm if ledger.suspects[arm].chance > _WORTH_TRYING else -1
    return -1
