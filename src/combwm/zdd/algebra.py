"""Set operations on ZDDs and changes of the arms' order, mostly built as constraints."""

from collections.abc import Callable

import numpy as np

from combwm.checks import Bools, Ints
from combwm.zdd.build import Budget, build
from combwm.zdd.constraint import REJECT, BlockConstraint
from combwm.zdd.diagram import ZDD, reduced, refrozen
from combwm.zdd.reduction import reduce_nodes

Rule = Callable[[Bools, Bools], Bools]


def _follow(zdd: ZDD, nodes: Ints, step: int, take: bool) -> Ints:
    """Return the node that each of `nodes` leads to after decision number `step`."""
    here = nodes >= zdd.offsets[len(zdd.arms) - 1 - step]
    return np.where(here, zdd.hi[nodes], 0) if take else np.where(here, zdd.lo[nodes], nodes)


class _Product(BlockConstraint):
    """A constraint that walks down two ZDDs with the same order of arms at the same time."""

    def __init__(self, left: ZDD, right: ZDD, rule: Rule) -> None:
        self._sides, self._rule = (left, right), rule

    def first_state(self) -> Ints | None:
        if not len(self._sides[0].arms) and not self._rule(*np.ones((2, 1), bool))[0]:
            return None
        return np.array([side.n_nodes - 1 for side in self._sides], np.int32)

    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        for column, side in enumerate(self._sides):
            states[:, column] = _follow(side, states[:, column], arm, take)
        left, right = states.T
        possible = self._rule(left > 0, right > 0)
        if arm < len(self._sides[0].arms) - 1:  # A side may still reject the set later.
            never = np.zeros(len(states), bool)
            possible |= self._rule(left > 0, never) | self._rule(never, right > 0)
        verdicts[~possible] = REJECT


class _Reordered(BlockConstraint):
    """A constraint that rebuilds a ZDD with its arms in another order.

    A state is the family that remains after the decisions so far, stored as a node of a shared
    forest. Each decision splits the whole forest into the halves without and with the arm. It then
    reduces the forest, so that equal families are again equal nodes.
    """

    def __init__(self, zdd: ZDD, order: Ints, budget: Budget) -> None:
        self._lo, self._hi, self._offsets = zdd.lo, zdd.hi, zdd.offsets
        self._levels = np.argsort(zdd.arms)[order]
        self._halves = np.array([[zdd.n_nodes - 1]], np.int32)
        self._step, self._budget = -1, budget

    def first_state(self) -> Ints:
        return np.array([len(self._lo) - 1])

    def _split(self, level: int) -> None:
        n, start, stop = len(self._lo), *self._offsets[level : level + 2]
        self._budget.check(n, 64 * n)
        copies = np.arange(-2, 2 * n - 2, dtype=np.int32).reshape(n, 2)
        copies[:2] = [[0, 0], [1, 0]]
        lo, hi = copies[self._lo], copies[self._hi]
        lo[:start, 1] = hi[:start, 1] = 0  # Below the level, no member has the arm.
        lo[start:stop, 1] = hi[start:stop, 0]
        hi[start:stop] = 0
        alive = np.unique(self._halves)
        roots = copies[alive].ravel()
        lo, hi, self._offsets = lo.ravel()[2:], hi.ravel()[2:], 2 * self._offsets - 2
        lo[:2] = hi[:2] = 0
        kept = reduce_nodes(lo, hi, self._offsets, roots)
        self._lo, self._hi = lo[:kept], hi[:kept]
        self._halves = np.zeros((n, 2), np.int32)
        self._halves[alive] = roots.reshape(-1, 2)

    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        if arm != self._step:
            self._step = arm
            self._split(self._levels[arm])
        states[:, 0] = self._halves[states[:, 0], int(take)]
        verdicts[states[:, 0] == 0] = REJECT


def reordered(zdd: ZDD, order: Ints, advice: str) -> ZDD:
    """Return the ZDD of the same family whose k-th decision from the root is on arm `order[k]`."""
    used = zdd.arms[np.diff(zdd.offsets) > 0]
    if np.array_equal(order[np.isin(order, used)], used[::-1]):  # Only unused arms move.
        sizes = np.diff(zdd.offsets)[np.argsort(zdd.arms)][order[::-1]]
        return refrozen(
            zdd._replace(offsets=np.cumsum(np.append(2, sizes)), arms=order[::-1].copy())
        )
    budget = Budget(advice=advice)
    result = build(_Reordered(zdd, order, budget), order, budget)
    assert result is not None
    return result


def combine(left: ZDD, right: ZDD, rule: Rule) -> ZDD | None:
    """Return the ZDD of the sets for which `rule(in left, in right)` holds, or None if none does.

    The result has the arm order of the larger ZDD.
    """
    order = (left if right.n_nodes <= left.n_nodes else right).arms[::-1]
    advice = 'Build both sets from one graph with order="given"'
    left, right = (reordered(side, order, advice) for side in (left, right))
    return build(_Product(left, right, rule), order, Budget(advice=advice))


def restrict(zdd: ZDD, required: set[int], forbidden: set[int]) -> ZDD | None:
    """Return the ZDD of the members with all required arms and no forbidden one, or None."""
    lo, hi, offsets = zdd.lo.copy(), zdd.hi.copy(), zdd.offsets
    root = zdd.n_nodes - 1
    for arm, level in enumerate(np.argsort(zdd.arms).tolist()):
        if arm not in required and arm not in forbidden:
            continue
        start, stop = offsets[level : level + 2].tolist()
        if arm in forbidden:
            hi[start:stop] = 0
        if arm in required:  # No path may leave the arm out, or skip its level.
            lo[start:stop] = 0
            for child in (lo[stop:], hi[stop:]):
                child[child < start] = 0
            if root < start:
                root = 0
    return reduced(lo, hi, offsets.copy(), zdd.arms, root)
