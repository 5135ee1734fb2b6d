"""Finding the best learner of a setting, and those that are statistically tied with it."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from combwm.checks import Floats
from combwm.results.sheets import BEST, TIED
from combwm.simulation.result import Result
from combwm.simulation.statistics import Difference, paired, unpaired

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
    return unpaired(getattr(first, measure), getattr(second, measure))


def _ranked(names: Sequence[Name], gap: Callable[[Name, Name], Difference]) -> dict[Name, Standing]:
    """Rank the names, using tests with Bonferroni's correction.

    The best is the one whose greatest excess over another is least, so it is chosen and tested on
    the same trials.
    """
    if len(names) < 2:
        return {}
    best = min(names, key=lambda one: max(gap(one, x).difference for x in names if x != one))
    found = {}
    for name in names:
        excess, mark = gap(name, best), TIED
        if name == best:
            mark = BEST
        elif excess.difference > 0 and excess.p_value * (len(names) - 1) <= _LEVEL:
            mark = BEHIND
        found[name] = Standing(mark, excess)
    return found


def standings(results: Mapping[str, Result], measure: str = "final_regret") -> dict[str, Standing]:
    """Return each learner's standing against the best."""
    return _ranked(list(results), lambda one, x: difference(results[one], results[x], measure))


def player_standings(values: Floats) -> dict[int, Standing]:
    """Return each player's standing against the best, from `values` of shape (trials, players)."""
    players = range(values.shape[1])
    return _ranked(players, lambda one, x: paired(values[:, one] - values[:, x], 1 - _LEVEL))
