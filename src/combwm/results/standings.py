"""Finding the best learner of a setting, and those that are statistically tied with it."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from combwm.checks import Floats
from combwm.results.sheets import BEST, TIED
from combwm.simulation.measure_table import GREATEST, REGRET, MeasureEntry, entries
from combwm.simulation.result import Result
from combwm.simulation.statistics import Difference, gaps_between, paired, unpaired

#: The learner that is truly the best is called "behind" with at most this probability.
_LEVEL = 0.05
BEHIND = "behind"

Name = TypeVar("Name")


class Standing(NamedTuple):
    mark: str  #: BEST, TIED or BEHIND
    over_best: Difference


def difference(first: Result, second: Result, measure: str) -> Difference:
    """Compare two results on their shared trials, or on all trials if they share too few."""
    shared = len(first.trials.keys() & second.trials.keys())
    if shared > 1 or shared == len(first.trials) == len(second.trials):
        return first.compare(second, measure)
    return unpaired(first.finals(measure), second.finals(measure))


def _ranked(excesses: Mapping[Name, Difference], best: Name, sign: int = 1) -> dict[Name, Standing]:
    """Test each name's excess over the best, with Bonferroni's correction."""
    found = {}
    for name, excess in excesses.items():
        mark = TIED
        if name == best:
            mark = BEST
        elif sign * excess.difference > 0 and excess.p_value * (len(excesses) - 1) <= _LEVEL:
            mark = BEHIND
        found[name] = Standing(mark, excess)
    return found


def measured(results: Mapping[str, Result], entry: MeasureEntry) -> dict[str, Result]:
    """Return the results in which every trial has a final value of a measure."""
    having = {name: one for name, one in results.items() if entry.name in entries([one])}
    return {name: one for name, one in having.items() if not np.isnan(entry.finals(one)).any()}


def standings(results: Mapping[str, Result], entry: MeasureEntry = REGRET) -> dict[str, Standing]:
    """Return each learner's standing against the best, among those that have the measure.

    The best is the one whose greatest excess over another is least, so it is chosen and tested on
    the same trials.
    """
    results = measured(results, entry)
    if len(results) < 2 or entry.best is None:
        return {}
    sign = -1 if entry.best == GREATEST else 1
    gaps = {
        name: {other: difference(one, results[other], entry.name) for other in results}
        for name, one in results.items()
    }
    best = min(gaps, key=lambda x: max(sign * gaps[x][y].difference for y in gaps if y != x))
    return _ranked({name: gaps[name][best] for name in gaps}, best, sign)


def player_standings(values: Floats) -> dict[int, Standing]:
    """Return each player's standing against the best, from `values` of shape (trials, players)."""
    if values.shape[1] < 2:
        return {}
    best = int(values.mean(axis=0).argmin())
    gaps = gaps_between(values, values[:, [best]]).T
    return _ranked({player: paired(own, 1 - _LEVEL) for player, own in enumerate(gaps)}, best)
