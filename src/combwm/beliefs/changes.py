"""Telling a spike, which passes, from a change, which lasts.

Surprises in a row are a *jump* once spikes, as frequent as they have been, would rarely line up so.
A pleasant error on arms that have long gone unplayed is a *windfall*: they may have changed
meanwhile. Either widens the filters, by as much as explains the error.
"""

import math

from combwm.beliefs.filters import FACTOR, LASTING, OFFSET, project, widen, widen_shared
from combwm.beliefs.sampling import expect
from combwm.beliefs.state import Knowledge
from combwm.numerics.jit import lean_kernel

#: Counts of spikes and jumps fade over this many answers.
_MEMORY = 5000.0
#: Before any are seen, there are taken to be so many spikes and jumps, in so many answers.
_PRIOR_SPIKES, _PRIOR_JUMPS = (0.3, 100.0), (1.0, 1000.0)
#: The share of declared jumps that may be spikes in a row.
FALSE_JUMPS = 0.02
#: A plain answer leaves this share of a run of surprises, and a run under the second has ended.
_RUN_KEPT, _RUN_OVER = 0.4, 0.5
#: A jump widens the arms that were not played by at most this many times their first variance.
_MOST_ELSEWHERE = 2.0
#: A windfall needs an arm unplayed for so many rounds, and an error of so many deviations.
STALE, _PLEASANT = 20.0, 1.8
#: An arm changes unseen with these odds for each calm spell, which is at least so long.
WINDFALL_ODDS, _LEAST_CALM = 0.03, 2000.0
#: The variance of such a change, over that of the arms' losses; and the least chance that counts.
_CHANGE, _LEAST_CHANCE = 20.0, 0.02
#: An error within this factor of a pleasant spike, such as a rare click, is taken for another.
_LIKE_A_SPIKE = 2.0
_MOST_LOG = 50.0


@lean_kernel
def windfall_chance(known: Knowledge, error: float, variance: float) -> tuple[float, float]:
    """The probability that chosen arms have improved unseen, and for how long those have rested."""
    course, filters = known.course[0], known.filters
    if error > -max(_PLEASANT * math.sqrt(variance), known.scale[0].usual):
        return 0.0, 0.0
    if 1 / _LIKE_A_SPIKE < error / min(known.ledger.tally[0].lowest, -1e-300) < _LIKE_A_SPIKE:
        return 0.0, 0.0
    rest = change = 0.0
    for index in range(filters.layout[0].chosen):
        arm = filters.arms[index]
        if known.arms[arm].played:
            rest = max(rest, course.rounds - known.arms[arm].played)
        change = max(change, _CHANGE * known.scale[0].spread * filters.scales[arm] ** 2)
    if rest < STALE:
        return 0.0, 0.0
    odds = WINDFALL_ODDS * rest / (course.rounds - course.calm_since + _LEAST_CALM)
    odds *= math.exp(min(change / (change + variance) * error**2 / variance / 2, _MOST_LOG))
    if odds < _LEAST_CHANCE:
        return 0.0, 0.0
    return odds / (1 + odds), max(rest / 2, STALE)


@lean_kernel
def _extended(run: float, surprise: float) -> float:
    """A run of surprises after one more answer, whose surprise is -1, 0 or 1."""
    if not surprise:
        return run * _RUN_KEPT if abs(run) * _RUN_KEPT > _RUN_OVER else 0.0
    return run + surprise if run * surprise > 0 else surprise


@lean_kernel
def is_jump(known: Knowledge, surprise: float, total: bool) -> bool:
    """Follow the runs of surprises, of all answers and of each arm's. True if one is a jump.

    An arm's errors can cancel in a total, so its single losses have a run of their own.
    """
    course, filters = known.course[0], known.filters
    course.spikes *= 1 - 1 / _MEMORY
    course.jumps *= 1 - 1 / _MEMORY
    course.run = _extended(course.run, surprise)
    run = abs(course.run)
    for index in range(filters.layout[0].chosen):
        arm = known.arms[filters.arms[index]]
        if total:
            arm.run = _extended(arm.run, surprise)
            run = max(run, abs(arm.run))
        else:
            arm.single_run = _extended(arm.single_run, surprise)
            run = max(run, abs(arm.single_run))
    if not surprise:
        return False
    seen = min(course.answers, _MEMORY)
    by_chance = ((course.spikes + _PRIOR_SPIKES[0]) / (seen + _PRIOR_SPIKES[1])) ** run
    jumps = (course.jumps + _PRIOR_JUMPS[0]) / (seen + _PRIOR_JUMPS[1])
    if run <= 1 or by_chance >= FALSE_JUMPS * jumps:
        course.spikes += 1
        return False
    course.spikes = max(course.spikes - math.ceil(run - 1), 0.0)
    course.jumps += 1
    course.run, course.calm_since = 0.0, course.rounds
    if surprise > 0:
        expect(filters, course.leader, 1.0, known.spare)
        course.rose = course.retried = course.rounds
        course.rise = abs(known.fits[course.leader].error)
    for index in range(filters.layout[0].chosen):
        arm, loss = known.arms[filters.arms[index]], known.spare[filters.arms[index]]
        arm.run = arm.single_run = 0.0
        if surprise > 0 and (loss < arm.former or not arm.risen):
            arm.risen, arm.former = True, loss
    return True


@lean_kernel
def allow_change(known: Knowledge, model: int, square: float, rest: float, total: bool) -> None:
    """Widen a filter so that its doubt about the chosen arms grows by `square`.

    With `rest` it is a windfall, on the arms unplayed for so long. With 0 it is a jump.
    """
    filters, amounts, spread = known.filters, known.spare, known.scale[0].spread
    one, count = filters.each[model], filters.layout[0].chosen
    since, extent = known.course[0].rounds - rest, 0.0
    for index in range(count):
        if known.arms[filters.arms[index]].played <= since:
            extent += filters.scales[filters.arms[index]] ** 2
    level = elsewhere = 0.0
    if not extent:
        level = square
    elif not rest:
        level = one.to_level * square
        if one.everywhere:
            elsewhere = min(square / extent, _MOST_ELSEWHERE * spread)
    for arm in range(len(amounts)):
        amounts[arm] = elsewhere * filters.scales[arm] ** 2
    for index in range(count):
        arm = filters.arms[index]
        if known.arms[arm].played <= since:
            amounts[arm] += (square - level) / extent * filters.scales[arm] ** 2
    widen(filters, model, len(filters.slots) - 1 if one.lifetime else LASTING, amounts)
    if total:
        widen_shared(filters, model, OFFSET, level)
    else:
        widen_shared(filters, model, FACTOR, level / extent)
    project(filters, model, 0.0)
    one.news += 1
