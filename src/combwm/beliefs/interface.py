"""The part of a belief that a learner may use, beyond the public interface.

In Python, a learner uses `HeldBelief`. Its kernels call `draw` and `record` on `HeldBelief.state`.
They call `catch_up` before a draw, and whenever `record` returns True.
"""

import math
from typing import Any

import numpy as np

from combwm.beliefs import moving, reading, storing
from combwm.beliefs.belief import FORMAT, Belief
from combwm.beliefs.context import Declared, Time, Values
from combwm.beliefs.drawing import draw
from combwm.beliefs.observing import catch_up, record
from combwm.beliefs.state import BeliefState
from combwm.checks import Floats, Ints

__all__ = ["FORMAT", "BeliefState", "HeldBelief", "catch_up", "draw", "record"]


class HeldBelief(Belief):
    """A belief that a learner owns. The learner passes arms by position, and has checked them."""

    @classmethod
    def of(cls, belief: Belief) -> "HeldBelief":
        """Return the belief itself if it is a `HeldBelief`, and otherwise a copy that is one."""
        return belief if isinstance(belief, cls) else cls._from_state(belief.__getstate__())

    @property
    def state(self) -> BeliefState:
        """The state that kernels take. It holds losses, so rewards are negated."""
        return self._state

    @property
    def lock(self) -> Any:
        """The lock that a learner must hold around a kernel, and around the methods below."""
        return self._lock

    @property
    def declared(self) -> Declared:
        """The context's declaration, as plain data."""
        return self._context.declared

    @property
    def rounds(self) -> int:
        """The number of rounds that it has observed."""
        return int(self._state.status[0].rounds)

    def changed_by_a_draw(self) -> list[Any]:
        """Return the arrays that must be put back to undo a draw."""
        return [self._state.status, *self._state.factors]

    def allow_any_offset(self) -> None:
        """Stop assuming at first that totals are plain sums. Draws then only rank the actions."""
        self._state.status[0].plain_sums = False

    def moment(self, context: Values, time: Time) -> tuple[Floats, float]:
        """Return the features and the time in seconds, as kernels take them."""
        return self._at(context, time)

    def catch_up(self, time: float) -> None:
        """Learn the logged observations, before a draw at a time in seconds or NaN."""
        self._caught_up(time)

    def take_total(self, arms: Ints, total: float, moment: tuple[Floats, float]) -> None:
        """Learn the total of these arms."""
        self._take(arms, np.zeros(0), total, moment)

    def take_each(self, arms: Ints, losses: Floats, moment: tuple[Floats, float]) -> None:
        """Learn the loss of each of these arms."""
        self._take(arms, losses, math.nan, moment)

    def ranking(self, context: Values, time: Time) -> Floats:
        """Return losses that order actions of any sizes by their expected cost."""
        at = self._at(context, time)
        return reading.ranking(self._caught_up(at[1]), at)

    def estimates_for(
        self, size: float | None, context: Values, time: Time
    ) -> tuple[Floats, Floats]:
        """Return `estimates`, given that every action has `size` arms, unless that is None."""
        return self._estimates(size, context, time)

    def take_over(self, source: Belief, prior: Floats, other_size: bool) -> None:
        """Copy what `source` has learnt about this belief's arms.

        Where `prior` is NaN, an arm keeps its prior, and a new arm gets the average one. Pass
        `other_size` if actions will have a number of arms that none of the source's had.
        """
        self._take_over(source, self._arms, self._sign * prior)
        if other_size:
            moving.allow_other_sizes(self._state)

    def arrays(self) -> dict[str, Any]:
        """Return a copy of the state, in the form that files hold."""
        return storing.to_arrays(self._state)

    def restore(self, arrays: dict[str, Any]) -> None:
        """Validate what `arrays` returned, and make it the state."""
        self._restore(arrays)
