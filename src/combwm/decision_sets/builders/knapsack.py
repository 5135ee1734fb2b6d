"""Subsets under a weight limit."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Set
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate

import numpy as np

from combwm import checks
from combwm.checks import Ints
from combwm.decision_sets.arms import Arms
from combwm.decision_sets.base import DecisionSet
from combwm.errors import InputError
from combwm.zdd.build import Budget, build
from combwm.zdd.constraint import REJECT, BlockConstraint, Constraint


class _Room(Constraint):
    """A state is the capacity left, capped at the weight still to come."""

    def __init__(self, weights: list[int], capacity: int) -> None:
        self.weights, self.capacity = weights, capacity
        self.to_come = list(accumulate(reversed(weights), initial=0))[-2::-1]

    def first_state(self) -> int:
        return self.capacity

    def next_state(self, state: int, arm: int, take: bool) -> int | None:
        left = state - self.weights[arm] if take else state
        room = min(left, self.to_come[arm])
        return room if room >= 0 else None


class _FastRoom(BlockConstraint):
    """The block form of `_Room`, for weights that fit in 64 bits."""

    def __init__(self, room: _Room) -> None:
        self._room = room

    def first_state(self) -> Ints:
        return np.array([self._room.capacity])

    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        if take:
            states -= self._room.weights[arm]
        np.minimum(states, self._room.to_come[arm], out=states)
        verdicts[states[:, 0] < 0] = REJECT


def _exact(name: str, value: object) -> Fraction:
    """Return the exact fraction of a number's decimal form, so that 0.1 + 0.2 fits in 0.3."""
    checked = checks.number(name, checks.as_written(value), 0)
    exact = isinstance(value, numbers.Rational | Decimal) and not isinstance(value, bool)
    return Fraction(str(value if exact else checked))


def knapsack(
    weights: Iterable[float], capacity: float, *, max_nodes: int | None = None
) -> DecisionSet:
    """Build the set of all subsets of items whose total weight is at most a capacity.

    The empty subset is an action too. Decimals are added exactly as they are written, so 0.1 + 0.2
    fits in 0.3.

    Parameters
    ----------
    weights : array-like of shape (n_arms,) or mapping
        The weight of each item, which must be 0 or more. The keys of a mapping, or the index of a
        pandas Series, label the arms. Otherwise the arms are numbered from 0.
    capacity : float
        The greatest total weight allowed, which must be 0 or more.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.

    Returns
    -------
    subsets : DecisionSet
        The subsets that fit, stored as a ZDD. Each item is an arm.

    See Also
    --------
    combwm.DecisionSet.within : Put a weight limit on an existing set.
    combwm.integer_program : Impose several linear constraints, with a solver.

    Notes
    -----
    The config option is ``decision_set=knapsack``.

    Examples
    --------
    >>> import combwm
    >>> bags = combwm.knapsack({"book": 2, "lamp": 3, "tent": 4}, capacity=5)
    >>> sorted(bags.decode(action) for action in bags)
    [[], ['book'], ['book', 'lamp'], ['lamp'], ['tent']]
    """
    if isinstance(weights, Set):
        raise InputError("weights is a set, which has no order. Pass a list or a mapping.")
    labels, values = checks.labelled(weights) or (None, weights)
    exact = [_exact("A weight", weight) for weight in checks.collection("weights", values)]
    limit = min(_exact("capacity", capacity), sum(exact, Fraction()))
    unit = math.lcm(*(weight.denominator for weight in exact))
    order = np.array(sorted(range(len(exact)), key=lambda arm: -exact[arm]), np.int64)
    room = _Room([int(exact[arm] * unit) for arm in order], int(limit * unit))
    constraint = _FastRoom(room) if sum(room.weights) < 2**62 else room
    budget = Budget(max_nodes, "Round the weights to fewer digits")
    return DecisionSet(build(constraint, order, budget), Arms(labels or len(exact)))
