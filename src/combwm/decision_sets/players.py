"""The decision sets of a game in which each player has a different one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet, require_set
from combwm.errors import InputError, UnsupportedError
from combwm.zdd.diagram import ZDD

#: Marking more end points than this would hide the routes in a drawing.
_MOST_LANDMARKS = 8


class PlayerSets(DecisionSet):
    """The union of the players' decision sets, which the game's environment receives.

    `sets` holds each player's own set. All have the same arms, and every arm counts as usable.
    """

    has_zdd = False

    def __init__(self, sets: Sequence[DecisionSet]) -> None:
        self.sets = tuple(map(require_set, sets))
        self.arm_index, self.n_arms = self.sets[0].arm_index, self.sets[0].n_arms
        for number, own in enumerate(self.sets, 1):
            if own.arm_index.labels != self.arm_index.labels:
                raise InputError(
                    f"The sets of players 1 and {number} have other arms, or another order of "
                    "them. Build all on one graph, or on one list of labels."
                )
        self.any_sign = all(own.any_sign for own in self.sets)
        self.solved_in_python = any(own.solved_in_python for own in self.sets)
        marks: dict[str, list[Any]] = {}
        for own in self.sets:
            for role, nodes in own.landmarks.items():
                marks[role] = list(dict.fromkeys([*marks.get(role, ()), *nodes]))
        self.landmarks = marks if sum(map(len, marks.values())) <= _MOST_LANDMARKS else {}

    @property
    def has_users_solver(self) -> bool:
        return any(own.has_users_solver for own in self.sets)

    @property
    def zdd(self) -> ZDD:  # type: ignore[override]
        raise UnsupportedError(
            "This needs one set, and each player has its own. Give one set, or use a game such as "
            "congestion."
        )

    def _cheapest(self, losses: Floats) -> Bools | None:
        found = [action for own in self.sets if (action := own._cheapest(losses)) is not None]
        return min(found, key=lambda action: losses[action].sum(), default=None)

    def cost_range(self, losses: ArrayLike) -> tuple[float, float]:
        ends = [own.cost_range(losses) for own in self.sets]
        return min(low for low, _ in ends), max(high for _, high in ends)

    def some_actions(self, n: int, seed: Seed) -> Bools:
        """Return `n` random actions, taken from each player's set in turn."""
        rng, sets = checks.generator(seed), self.sets
        return np.array([sets[row % len(sets)].some_actions(1, rng)[0] for row in range(n)])

    def _has(self, mask: Bools) -> bool:
        return any(mask in own for own in self.sets)

    def __repr__(self) -> str:
        return f"<DecisionSet: a set for each of {len(self.sets)} players, {self.n_arms} arms>"


def as_one(given: DecisionSet | Sequence[DecisionSet]) -> DecisionSet:
    """Return a single set unchanged, and wrap a list of several in `PlayerSets`."""
    if not isinstance(given, list | tuple):
        return require_set(given)
    if not given:
        raise InputError("The list of decision sets is empty. Give one for each player.")
    return require_set(given[0]) if len(given) == 1 else PlayerSets(given)


def own_sets(decision_set: DecisionSet, players: int) -> Sequence[DecisionSet]:
    """Return the decision set of each player."""
    if not isinstance(decision_set, PlayerSets):
        return [decision_set] * players
    if len(decision_set.sets) != players:
        raise InputError(
            f"There are {len(decision_set.sets)} sets for {players} player(s). Give one each, and "
            "use a game such as environment=congestion."
        )
    return decision_set.sets


def _equal(first: Any, second: Any) -> bool:
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(_equal(first[k], second[k]) for k in first)
    return np.array_equal(first, second) if isinstance(first, np.ndarray) else bool(first == second)


def same_actions(first: DecisionSet, second: DecisionSet) -> bool:
    """Return whether two sets of one kind have the same actions, comparing arms by position."""
    if first is second:
        return True
    if type(first) is not type(second) or not np.array_equal(first.usable, second.usable):
        return False
    if not first.has_zdd:
        return _equal(first.record(), second.record())
    if first.n_arms != second.n_arms or first.count != second.count:
        return False
    try:
        return (first & DecisionSet(second.zdd, first.arm_index)).count == first.count
    except InputError:
        return False
