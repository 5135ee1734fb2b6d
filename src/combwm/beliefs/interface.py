"""All that a learner may use of a belief, beyond what a user may.

In Python that is `HeldBelief`. Its kernels `draw` from `HeldBelief.known`, and `record` a round in
it; they `catch_up` before a draw, and when `record` says so.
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
    """A belief that a learner holds. Arms go by position, and the learner has checked them."""

    @classmethod
    def of(cls, belief: Belief) -> "HeldBelief":
        """The belief itself if it is held already, and else a copy that is."""
        return belief if isinstance(belief, cls) else cls._from_state(belief.__getstate__())

    @property
    def state(self) -> BeliefState:
        """The state that kernels take. It holds losses, so rewards are negated."""
        return self._state

    @property
    def lock(self) -> Any:
        """To be held around a kernel, and around the methods below."""
        return self._lock

    @property
    def declared(self) -> Declared:
        """The context's declaration, as plain data."""
        return self._context.declared

    @property
    def rounds(self) -> int:
        """How many rounds it has been told of."""
        return int(self._state.status[0].rounds)

    def changed_by_a_draw(self) -> list[Any]:
        """The arrays to put back, if a draw is to count as never made."""
        return [self._state.status, *self._state.factors]

    def allow_any_offset(self) -> None:
        """Do not begin by taking totals for plain sums. Draws then only rank actions."""
        self._state.status[0].plain_sums = False

    def moment(self, context: Values, time: Time) -> tuple[Floats, float]:
        """The features and the seconds, as kernels take them."""
        return self._at(context, time)

    def catch_up(self, time: float) -> None:
        """Learn the answers that wait, for a draw at a time in seconds or NaN."""
        self._caught_up(time)

    def take_total(self, arms: Ints, total: float, moment: tuple[Floats, float]) -> None:
        """Learn the total of these arms."""
        self._take(arms, np.zeros(0), total, moment)

    def take_each(self, arms: Ints, losses: Floats, moment: tuple[Floats, float]) -> None:
        """Learn the loss of each of these arms."""
        self._take(arms, losses, math.nan, moment)

    def ranking(self, context: Values, time: Time) -> Floats:
        """Losses that order actions of any sizes by their expected cost."""
        at = self._at(context, time)
        return reading.ranking(self._caught_up(at[1]), at)

    def estimates_for(
        self, size: float | None, context: Values, time: Time
    ) -> tuple[Floats, Floats]:
        """`estimates`, for actions that all have `size` arms unless that is None."""
        return self._estimates(size, context, time)

    def take_over(self, source: Belief, prior: Floats, other_size: bool) -> None:
        """Know of these arms what `source` does. Where `prior` is NaN, it stays or is typical.

        With `other_size`, actions will have a number of arms that none of the source's had.
        """
        self._take_over(source, self._arms, self._sign * prior)
        if other_size:
            moving.allow_other_sizes(self._state)

    def arrays(self) -> dict[str, Any]:
        """A copy of the state, for a file."""
        return storing.to_arrays(self._state)

    def restore(self, arrays: dict[str, Any]) -> None:
        """Check and take on what `arrays` gave."""
        self._restore(arrays)
