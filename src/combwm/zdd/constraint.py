"""The base classes of constraints: one for plain Python, and one for blocks of states."""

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
    """The base class of a rule that defines actions by deciding one arm after another.

    Write `first_state` and `next_state` in a subclass, and pass an instance to
    :func:`combwm.from_constraint`. A state summarises what the remaining decisions need to know
    about the earlier ones. Equal states are merged, so the less a state holds, the smaller the
    search. Every sequence of decisions that neither `next_state` nor `end` rejects is an action.

    `next_state` receives the **position** of an arm, from 0 to ``n_arms - 1``, even when the arms
    have labels. To use a label, keep the list of labels in your constraint and index it, as the
    example does.

    See Also
    --------
    combwm.from_constraint : Build the decision set of a constraint.
    combwm.GraphConstraint : A rule on the edges of a graph.
    combwm.BlockConstraint : The faster form, for millions of states.

    Notes
    -----
    :doc:`/how-to/own_constraint` walks through an example.

    Examples
    --------
    Allow every basket of fruit that costs at most 5. The state is the amount spent so far.

    >>> import combwm
    >>> prices = {"apple": 2, "pear": 3, "mango": 4}
    >>> labels = list(prices)
    >>> class Affordable(combwm.Constraint):
    ...     def first_state(self):
    ...         return 0
    ...     def next_state(self, state, arm, take):
    ...         spent = state + prices[labels[arm]] if take else state  # arm is 0, 1 or 2.
    ...         return spent if spent <= 5 else None
    >>> baskets = combwm.from_constraint(Affordable(), labels)
    >>> sorted(baskets.decode(action) for action in baskets)
    [[], ['apple'], ['apple', 'pear'], ['mango'], ['pear']]
    """

    @abstractmethod
    def first_state(self) -> Hashable | None:
        """Return the state before any arm is decided.

        Returns
        -------
        state : hashable or None
            The initial state, such as a number, a tuple or a frozenset. None means that there is no
            feasible action.
        """

    @abstractmethod
    def next_state(self, state: Any, arm: int, take: bool) -> Hashable | None:
        """Return the state after one arm is taken or skipped, or None to reject that decision.

        Parameters
        ----------
        state : hashable
            The state before this decision.
        arm : int
            The position of the arm among those given to :func:`combwm.from_constraint`, and never
            its label. The arms come in increasing order, from 0.
        take : bool
            True if the arm is added to the action, and False if it is skipped.

        Returns
        -------
        state : hashable or None
            The next state. Only None rejects: False and 0 are states like any other.
        """

    def end(self, state: Any) -> bool:
        """Return whether the arms taken form an action, after the last arm is decided.

        By default, every final state is accepted.

        Parameters
        ----------
        state : hashable
            The state after the last arm.

        Returns
        -------
        accepted : bool
            True to accept the action, and False to reject it.
        """
        return True


class BlockConstraint(ABC):
    """The base class of a fast rule that advances many states at once, with numpy or numba.

    Use it in place of `Constraint` when the search has millions of states. Write `first_state` and
    `next_states` in a subclass, and pass an instance to :func:`combwm.from_constraint`. A state is
    a row of integers, and equal rows are merged. A row that has not been rejected after the last
    arm is an action.

    `next_states` receives the **position** of an arm, from 0 to ``n_arms - 1``, even when the arms
    have labels. To use a label, keep the list of labels in your constraint and index it.

    Attributes
    ----------
    REJECT : int
        The verdict that no action continues from a state.
    ACCEPT : int
        The verdict that the arms taken so far form an action, to which no further arm may be added.

    See Also
    --------
    combwm.Constraint : The simpler form, in plain Python.
    combwm.BlockGraphConstraint : The fast form of a rule on the edges of a graph.

    Examples
    --------
    Allow every basket of fruit that costs at most 5. Column 0 holds the amount spent so far.

    >>> import numpy as np
    >>> import combwm
    >>> prices = {"apple": 2, "pear": 3, "mango": 4}
    >>> labels = list(prices)
    >>> class Affordable(combwm.BlockConstraint):
    ...     def first_state(self):
    ...         return np.array([0])
    ...     def next_states(self, states, arm, take, verdicts):
    ...         if take:
    ...             states[:, 0] += prices[labels[arm]]  # arm is 0, 1 or 2.
    ...             verdicts[states[:, 0] > 5] = self.REJECT
    >>> combwm.from_constraint(Affordable(), labels).count
    5
    """

    REJECT: ClassVar[int] = REJECT
    ACCEPT: ClassVar[int] = ACCEPT

    @abstractmethod
    def first_state(self) -> Ints | None:
        """Return the state before any arm is decided.

        Returns
        -------
        state : ndarray of int, shape (n_columns,), or None
            The initial state, whose dtype and length all later states share. None means that there
            is no feasible action.
        """

    @abstractmethod
    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        """Advance a block of states in place, by taking or skipping one arm.

        Parameters
        ----------
        states : ndarray of int, shape (n_states, n_columns)
            One state in each row, to be changed in place. A row may end in columns of padding,
            which must stay zero.
        arm : int
            The position of the arm among those given to :func:`combwm.from_constraint`, and never
            its label. The arms come in increasing order, and each may come with several blocks.
        take : bool
            True if the arm is added to the action, and False if it is skipped.
        verdicts : ndarray of int, shape (n_states,)
            Set a row's entry to ``REJECT`` or ``ACCEPT`` to finish that row. Leave it unchanged to
            continue.
        """

    def held_bytes(self) -> int:
        """Return the bytes that the constraint itself holds, which count against the memory limit.

        :meta private:
        """
        return 0


def _size(state: object) -> int:
    parts = state if isinstance(state, tuple | frozenset) else ()
    return sys.getsizeof(state) + sum(map(_size, parts))


def _takes_a_state(end: Any) -> bool:
    """Return False if a subclass uses the name `end` for something else, such as a number."""
    try:
        inspect.signature(end).bind(None)
    except (TypeError, ValueError):
        return False
    return True


class Numbered(BlockConstraint):
    """An adapter that runs a `Constraint` in blocks, by numbering the states of each level."""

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
        """Warn if False appears among states that are not bools, since it probably meant None."""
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
