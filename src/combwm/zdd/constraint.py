"""The two forms of a constraint: plain Python, and a block of states at a time."""

from __future__ import annotations

import inspect
import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar

import numpy as np

from combwm.checks import Ints
from combwm.errors import CombWMWarning, InputError

REJECT, ACCEPT, OPEN = 0, 1, 2


class Constraint(ABC):
    """A family of actions, described by deciding the arms one after another.

    A state holds what the remaining decisions need to know about the earlier ones. Equal states
    are merged, so the less it holds, the smaller the search. Whatever survives the last arm,
    and `end`, is an action.
    """

    @abstractmethod
    def first_state(self) -> Hashable | None:
        """The state before any decision, or None if nothing is feasible."""

    @abstractmethod
    def next_state(self, state: Any, arm: int, take: bool) -> Hashable | None:
        """The state after taking or leaving arm number `arm`, or None to reject."""

    def end(self, state: Any) -> bool:
        """Whether the arms taken are an action, given the state after the last arm."""
        return True


class BlockConstraint(ABC):
    """The fast form of `Constraint`: states are rows of integers, advanced by numpy or numba."""

    #: No action continues from this state.
    REJECT: ClassVar[int] = REJECT
    #: The arms taken so far are an action, and no further arm may be added.
    ACCEPT: ClassVar[int] = ACCEPT

    @abstractmethod
    def first_state(self) -> Ints | None:
        """A vector of integers, whose dtype and length all states share; None if infeasible."""

    @abstractmethod
    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        """Advance the rows of `states` in place, and mark finished rows in `verdicts`.

        Rows may end in zero padding, which must stay zero. Arms come in increasing order.
        """

    def held_bytes(self) -> int:
        """Memory that the constraint itself holds now, to be counted against the budget."""
        return 0


def _size(state: object) -> int:
    parts = state if isinstance(state, tuple | frozenset) else ()
    return sys.getsizeof(state) + sum(map(_size, parts))


def _takes_a_state(end: Any) -> bool:
    """False if a subclass uses the name `end` for something else, such as a number."""
    try:
        inspect.signature(end).bind(None)
    except (TypeError, ValueError):
        return False
    return True


class Numbered(BlockConstraint):
    """A plain constraint in block form: each level's states are numbered as they appear."""

    def __init__(self, constraint: Constraint, arms: int) -> None:
        self._constraint, self._last = constraint, arms - 1
        self._has_end = _takes_a_state(constraint.end)
        self._gave_false = self._gave_other = False
        self._arm = -1
        self._current: list[Hashable] = []
        self._next: dict[Hashable, int] = {}

    def _number(self, state: Hashable) -> int:
        try:
            return self._next.setdefault(state, len(self._next))
        except TypeError:
            raise InputError(
                f"{type(self._constraint).__name__} gave the state {state!r}, which cannot be "
                "hashed. Use numbers, tuples or frozensets."
            ) from None

    def first_state(self) -> Ints | None:
        state = self._constraint.first_state()
        if state is None or (self._last < 0 and not self._ends(state)):
            return None
        return np.array([self._number(state)])

    def _ends(self, state: Hashable) -> bool:
        verdict = self._constraint.end(state) if self._has_end else True
        if verdict is None:
            name = type(self._constraint).__name__
            raise InputError(f"{name}.end returned None. Return True to accept, or False.")
        return bool(verdict)

    def _watch_for_false(self, state: Hashable) -> None:
        """False is a state like any other. Among states that are no bools, it is likely a slip."""
        if self._gave_false and self._gave_other:
            return
        self._gave_false |= state is False or state is np.False_
        self._gave_other |= state is not None and not isinstance(state, bool | np.bool_)
        if self._gave_false and self._gave_other:
            warnings.warn(
                f"{type(self._constraint).__name__}.next_state returned False, which is a state "
                "and does not reject. Return None to reject, or 0 for a state.",
                CombWMWarning,
                stacklevel=1,
            )

    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        if arm != self._arm:
            self._arm, self._current, self._next = arm, list(self._next), {}
        for row, number in enumerate(states[:, 0].tolist()):
            state = self._constraint.next_state(self._current[number], arm, take)
            self._watch_for_false(state)
            if state is None or (arm == self._last and not self._ends(state)):
                verdicts[row] = REJECT
            else:
                states[row, 0] = self._number(state)

    def held_bytes(self) -> int:
        latest = next(reversed(self._next), None)
        return (len(self._current) + len(self._next)) * (_size(latest) + 150)
