"""Learners whose rounds run in compiled code, many at a time and outside Python's lock."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.algorithms.base import Learner, State
from combwm.algorithms.exponential.weights import ExponentialWeights
from combwm.checks import Bools, Floats
from combwm.errors import CombWMWarning, InputError
from combwm.method_marks import Mark
from combwm.numerics.jit import inlined, kernel
from combwm.numerics.kernel_state import Box, boxed, method
from combwm.zdd.costs import cost_of

#: A learner's named tuple of arrays and constants, whose methods are kernels.
Memory = tuple[Any, ...]
#: A memory, its generator, and room for semi-bandit feedback.
Player = Box[tuple[Memory, np.random.Generator, Floats]]

_SELECT, _UPDATE, _BOTH = 1, 2, 3
#: A round's moments are split over threads from this many nodes x basis arms on.
_THREADED_WORK = 5_000_000

#: Marks a `select` or an `update` that only validates its input and calls the learner's kernels.
#: A run may call those kernels in its place.
calls_only_kernels = Mark()

select_with, _update_with, _observe_with = map(method, ("select", "update", "observe"))


@inlined
def update_with(memory: Memory, action: Bools, cost: float, losses: Floats, semi: Floats) -> None:
    """Give a memory its feedback. If `semi` has room, only the chosen arms' losses go there."""
    for arm in range(len(semi)):
        semi[arm] = losses[arm] if action[arm] else 0.0
    _update_with(memory, action, cost)
    _observe_with(memory, action, semi if len(semi) else losses)


@kernel
def _steps(box: Player, steps: int, losses: Floats, actions: Bools, costs: Floats) -> None:
    memory, rng, semi = box.value
    for row in range(len(costs)):
        if steps & _SELECT:
            select_with(memory, rng, actions[row])
            costs[row] = cost_of(actions[row], losses[row])
        if steps & _UPDATE:
            update_with(memory, actions[row], costs[row], losses[row], semi)


class CompiledLearner(Learner):
    """A learner that a run plays in compiled code. A subclass writes `memory`.

    `memory()` returns a named tuple of the learner's arrays and constants, whose methods are
    kernels. `select(self, rng, action)` fills in a bool array. `update(self, action, cost)` takes
    bandit feedback; for the other kinds write `observe(self, action, losses)` in its place. Every
    vector there has one entry for each of `decision_set.usable`. `select`, `update` and `play` of
    the learner all call these kernels, so they give the same numbers.
    """

    _box: tuple[Player, np.random.Generator] | None = None
    #: If it is set, a chosen arm's loss outside [0, this] gets a warning.
    _most_loss: float | None = None

    @property
    def compiles(self) -> bool:
        """False if this one's rounds need Python after all."""
        return True

    @abstractmethod
    def memory(self) -> Memory:
        """The named tuple that the kernels work on. `load` and copies ask for it again."""

    def box(self) -> Player:
        """The memory, the generator, and room for semi-bandit feedback, as kernels take them."""
        if self._box is None or self._box[1] is not self.rng:
            memory, taker = self.memory(), "update" if self.feedback == "bandit" else "observe"
            methods = [name for name in ("select", "update", "observe") if hasattr(memory, name)]
            if not isinstance(memory, tuple) or methods != ["select", taker]:
                raise InputError(
                    f"{type(self).__name__}.memory() must return a named tuple whose kernels are "
                    f"select and {taker}. See docs/how-to/plugins.md."
                )
            semi = np.zeros(len(self.decision_set.usable) if self.feedback == "semi" else 0)
            self._box = boxed((memory, self.rng, semi)), self.rng
        return self._box[0]

    def __getstate__(self) -> State:
        return super().__getstate__() | {"_box": None}

    def state(self) -> State:
        return {name: value for name, value in super().state().items() if name != "_box"}

    def restored(self) -> None:
        self._box = None

    def _changed_by_a_draw(self) -> list[Any]:
        """The arrays of its state that change before the solver has answered."""
        return []

    def _whole_or_not_at_all(self, step: Callable[..., None], *args: object) -> None:
        """Call a kernel. If a solver in Python fails, the learner is left as it was."""
        if not self.decision_set.solved_in_python:
            step(*args)
            return
        stream, arrays = self.rng.bit_generator.state, self._changed_by_a_draw()
        kept = [array.copy() for array in arrays]
        try:
            step(*args)
        except BaseException:
            self.rng.bit_generator.state = stream
            for array, before in zip(arrays, kept, strict=True):
                array[...] = before
            raise

    @calls_only_kernels
    def select(self) -> Bools:
        shape = (1, len(self.decision_set.usable))
        actions = np.zeros(shape, bool)
        self._whole_or_not_at_all(
            _steps, self.box(), _SELECT, np.zeros(shape), actions, np.zeros(1)
        )
        return self.decision_set.spread(actions[0])

    @calls_only_kernels
    def update(self, action: ArrayLike, cost: Any) -> None:
        action, given = self.checked(action, cost)
        usable = self.decision_set.usable
        action = action if len(action) == len(usable) else action[usable]
        losses, costs = np.zeros((1, len(usable))), np.zeros(1)
        if self.feedback == "bandit":
            self.paid(given, given)
            costs[0] = given
        elif self.feedback == "semi":
            losses[0, action] = given
        else:
            losses[0] = given[usable]
        self._whole_or_not_at_all(_steps, self.box(), _UPDATE, losses, action[None], costs)
        self.faced(losses, action[None])

    def paid(self, least: float, most: float) -> None:
        """Called with the range of some rounds' costs, to warn of ones that it did not expect."""

    def faced(self, losses: Floats, actions: Bools) -> None:
        """Called with some rounds' losses and actions, to warn once of a loss out of its range."""
        if self._most_loss is None or self._warned:
            return
        seen, rounding = losses * actions, checks.slack(0, self._most_loss)
        if seen.min(initial=0) < -rounding:
            self._warn_of_loss(
                "has met a negative loss. It needs losses from 0 up, and may otherwise stay on a "
                "bad action for good. If all actions have as many arms, add a constant to every "
                "loss"
            )
        elif seen.max(initial=0) > self._most_loss + rounding:
            self._warn_of_loss(
                f"has met a loss above its loss_range, {self._most_loss:g}. Raise it"
            )

    def _warn_of_loss(self, what: str) -> None:
        self._warned = True
        message = f"{type(self).__name__} {what}; or use KalmanTS(feedback='semi')."
        warnings.warn(message, CombWMWarning, stacklevel=4)

    def play(self, losses: ArrayLike) -> Floats:
        """The costs of one round for each row of the (rounds, d) `losses`.

        They are what `select` and `update` would give, and the learner sees only its feedback.
        """
        rows = self.decision_set.rows("losses", losses)
        return self.play_usable(rows.take(self.decision_set.usable, axis=1))[1]

    def play_usable(self, losses: Floats, threads: int = 1) -> tuple[Bools, Floats]:
        """The actions and costs for checked losses of the usable arms."""
        box, actions, costs = self.box(), np.zeros(losses.shape, bool), np.zeros(len(losses))
        weights = [part for part in vars(self).values() if isinstance(part, ExponentialWeights)]
        work = self.decision_set.zdd.n_nodes * losses.shape[1] if weights else 0
        if threads > 1 and work >= _THREADED_WORK:
            with ThreadPoolExecutor(threads - 1) as pool:
                for row in range(len(losses)):
                    one = (losses[row : row + 1], actions[row : row + 1], costs[row : row + 1])
                    _steps(box, _SELECT, *one)
                    weights[0].prepare(pool, threads)
                    _steps(box, _UPDATE, *one)
        else:
            _steps(box, _BOTH, losses, actions, costs)
        if len(costs):
            self.paid(costs.min(), costs.max())
            self.faced(losses, actions)
        return actions, costs


def most_loss(loss_range: float | None) -> float:
    """A learner's `loss_range`, checked. It is 1 if neither the user nor a run gave one."""
    return checks.positive("loss_range", 1.0 if loss_range is None else loss_range)


def runs_compiled(learner: Learner) -> bool:
    """Return whether a run may call the learner's kernels in place of `select` and `update`."""
    if not isinstance(learner, CompiledLearner) or not learner.compiles:
        return False
    return calls_only_kernels.is_on(learner.select, learner.update)
