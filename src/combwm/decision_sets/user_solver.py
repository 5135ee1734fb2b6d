"""A user's own function as a solver, with every answer checked."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from combwm.checks import Bools, Floats
from combwm.decision_sets.arms import Arms
from combwm.errors import InputError, UnsupportedError
from combwm.numerics.forks import ProcessLock
from combwm.solvers.in_python import PythonProblem
from combwm.solvers.problem import Program


def _called(name: str, function: Callable[[Any], Any], argument: object) -> Any:
    try:
        return function(argument)
    except Exception as error:
        raise InputError(
            f"The function `{name}` given to from_solver raised {type(error).__name__}: {error}. "
            "Repair it."
        ) from error


class UserProblem(PythonProblem):
    """The problem that a user's `solve` function defines. That function gets only finite losses.

    The user's functions may keep a model between calls, so only one thread at a time calls them.
    """

    kind, fields, title = "function", (), "a user's actions"
    _lock = ProcessLock()  # For sets that were pickled before each had its own.

    def __init__(
        self,
        solve: Callable[[Floats], Any],
        arms: Arms,
        contains: Callable[[Bools], Any] | None,
        any_sign: bool,
    ) -> None:
        super().__init__(len(arms))
        self._solve, self._arms, self.contains, self.any_sign = solve, arms, contains, any_sign
        self._lock = ProcessLock()

    def _program(self) -> Program | None:
        if self.required.any() and not self.any_sign:
            raise UnsupportedError(
                "A solver that takes no negative loss cannot honour `required`. Put the rule in "
                "your function."
            )
        return super()._program()

    def holds(self, action: Bools) -> bool:
        if (contains := self.contains) is None:
            return True
        with self._lock.here():
            return bool(_called("contains", lambda x: bool(contains(x)), action.copy()))

    @cached_property
    def _answers_with_masks(self) -> bool:
        """Whether `solve` returns a 0 or 1 for each arm, in a set where [0, 1] could be labels.

        The function is called once for each arm, with losses that favour that arm. The first
        unambiguous answer decides. Failing that, the answers are masks if each marks its favoured
        arm.
        """
        arms, favoured = self._arms, np.eye(self.n_arms, dtype=bool)
        least = -1.0 if self.any_sign else 0.0
        answers = [self._asked(np.where(row, least, 1.0)) for row in favoured]
        if clear := [answer for answer in answers if not arms.is_ambiguous(answer)]:
            return not arms.are_labels(clear[0])
        return np.array_equal([arms.mask("It", answer) for answer in answers], favoured)

    def _asked(self, losses: Floats) -> Any:
        """Call `solve`, and copy its answer, because `solve` may reuse the same array."""
        answer = _called("solve", self._solve, losses)
        if isinstance(answer, Iterator):
            return list(answer)
        return answer.copy() if isinstance(answer, np.ndarray | list) else answer

    def _answer(self, losses: Floats) -> Bools:
        with self._lock.here():
            answer = self._asked(losses)
            if self._arms.is_ambiguous(answer) and not self._answers_with_masks:
                answer = set(answer)
            try:
                return self._arms.mask("It", answer)
            except InputError as error:
                raise InputError(f"The solver's answer is no action. {error}") from None

    def cheapest(self, losses: Floats) -> Bools:
        barred = losses == np.inf
        losses[barred] = 0
        outweighing = 2 * np.abs(losses).sum() or 1.0
        losses[barred], losses[self.required] = outweighing, -outweighing
        action = self._answer(losses)
        if not self.holds(action):
            labels = [self._arms.labels[arm] for arm in np.flatnonzero(action)]
            raise InputError(
                f"The solver answered {labels}, which `contains` rejects. Repair one of the two."
            )
        if (action & barred).any() or (self.required & ~action).any():
            raise InputError(
                "No feasible action: the solver finds none that has every required arm, and no arm "
                "that is forbidden or whose loss is inf. Drop some of these conditions."
            )
        return action
