"""The ZDDs of sets that are made from other sets."""

import numpy as np

from combwm.checks import Floats
from combwm.decision_sets.arms import Arms
from combwm.errors import InputError
from combwm.zdd import algebra
from combwm.zdd.budgets import within
from combwm.zdd.build import Budget
from combwm.zdd.diagram import ZDD, with_arms

#: The relative error that is tolerated in weights that are not whole numbers.
_ROUNDING = 1e-14


def within_budget(zdd: ZDD, weights: Floats, limit: float, max_nodes: int | None) -> ZDD | None:
    """Return the ZDD of the members whose total weight is at most `limit`, up to rounding."""
    slack = _ROUNDING if np.any(weights % 1) else 0.0
    room = Budget(max_nodes, "Round the weights to fewer digits, tighten the budget")
    return within(zdd, weights - slack * np.abs(weights), limit + slack * abs(limit), room)


def combined(
    left: tuple[ZDD, Arms], right: tuple[ZDD, Arms], rule: algebra.Rule
) -> tuple[ZDD | None, Arms]:
    """Apply `algebra.combine` over the arms of whichever set has all the arms of the other."""
    sides = (left, right)
    for _, arms in sides:
        places = [arms.positions_of(own) for _, own in sides]
        if None not in places:
            first, second = (
                with_arms(zdd, np.array(place, np.int64)[zdd.arms], len(arms))
                for (zdd, _), place in zip(sides, places, strict=True)
            )
            return algebra.combine(first, second, rule), arms
    raise InputError(
        "Each of the two sets has arms that the other lacks. Build both on one graph, or "
        "give them the same labels with from_sets(sets, arms=...)."
    )
