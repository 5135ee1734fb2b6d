"""The kernels that give a round of Guarded to the inner learner, an audit or the fallback."""

from typing import NamedTuple

import numpy as np

from combwm.algorithms.compiled import Memory, give_cost, select_with, update_with
from combwm.algorithms.exponential.guard_kernels import FALLBACK, INNER, Guard, account, choose
from combwm.checks import Bools, Floats
from combwm.numerics.jit import inlined, kernel
from combwm.numerics.kernel_state import Box

#: The guard's state, its fallback's memory, and its generator.
GuardBox = Box[tuple[Guard, Memory, np.random.Generator]]


@inlined
def _begin(guard: Guard, fallback: Memory, rng: np.random.Generator, action: Bools) -> int:
    kind = choose(guard, rng, action)
    if kind == FALLBACK:
        select_with(fallback, rng, action)
    return kind


@inlined
def _end(guard: Guard, fallback: Memory, action: Bools, cost: float) -> int:
    kind = account(guard, action, cost)
    if kind == FALLBACK:
        give_cost(fallback, action, cost)
    return kind


@kernel
def begin_round(box: GuardBox, action: Bools) -> int:
    """Return the kind of the round, and fill in `action` unless that kind is INNER."""
    return _begin(box.value[0], box.value[1], box.value[2], action)


@kernel
def end_round(box: GuardBox, action: Bools, cost: float) -> int:
    """Learn from the cost, and return the kind of the round. The inner learner is not told."""
    return _end(box.value[0], box.value[1], action, cost)


class GuardedMemory(NamedTuple):
    """The kernels of whole rounds, for an inner learner that is compiled too."""

    guard: Guard
    fallback: Memory
    inner: Memory
    inner_rng: np.random.Generator
    nothing: Floats

    @kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        if _begin(self.guard, self.fallback, rng, action) == INNER:
            select_with(self.inner, self.inner_rng, action)

    @kernel
    def update(self, action: Bools, cost: float) -> None:
        if _end(self.guard, self.fallback, action, cost) == INNER:
            update_with(self.inner, action, cost, self.nothing, self.nothing)
