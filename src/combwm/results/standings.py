"""Which learner of a setting is the best, and which cannot be told from it."""

from collections.abc import Mapping
from typing import NamedTuple

from combwm.results.sheets import BEST, TIED
from combwm.simulation.result import Result
from combwm.simulation.statistics import Difference

#: The learner that is truly the best goes without a mark with at most this chance.
_LEVEL = 0.05
BEHIND = "behind"


class Standing(NamedTuple):
    mark: str  #: BEST, TIED or BEHIND
    over_best: Difference | None  #: None if it shares no trial with the best


def shared_difference(first: Result, second: Result, measure: str) -> Difference | None:
    """The paired difference, if the two have a trial in common."""
    if first.trials.keys() & second.trials.keys():
        return first.compare(second, measure)
    return None


def standings(results: Mapping[str, Result], measure: str = "final_regret") -> dict[str, Standing]:
    """Each learner against the one of least mean, by a paired test with Bonferroni's correction."""
    if len(results) < 2:
        return {}
    best = min(results, key=lambda name: getattr(results[name], measure).mean())
    found = {}
    for name, result in results.items():
        gap = shared_difference(result, results[best], measure)
        if name == best:
            mark = BEST
        elif gap and gap.difference > 0 and gap.p_value * (len(results) - 1) <= _LEVEL:
            mark = BEHIND
        else:
            mark = TIED
        found[name] = Standing(mark, gap)
    return found
