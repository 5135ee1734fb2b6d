"""The cheapest m of d arms, and a uniformly random choice of m arms."""

import math

import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats
from combwm.numerics.jit import lean_kernel, u32
from combwm.solvers.heap import clear, offer, pop
from combwm.solvers.problem import SUBSETS, Problem, Program, Room, arcs_of, draw_distinct


@lean_kernel
def cheapest_subset(program: Program, room: Room, losses: Floats, action: Bools) -> bool:
    """Set the `program.size` arms of least loss. Return False if too few have a finite loss.

    One pass keeps the best m arms so far in a heap, with the most expensive on top. It takes
    O(d log m) time for d arms.
    """
    arms, heap, size = program.arcs.arms, room.heap, 0
    most_expensive = math.inf if program.size else -math.inf
    clear(heap)
    for place in range(len(arms)):
        loss = losses[u32(arms[place])]
        if loss < most_expensive:
            if size == program.size:
                size = pop(heap, size)
            size = offer(heap, size, place, -loss)
            if size == program.size:
                most_expensive = -heap.keys[heap.items[0]]
    for place in range(size):
        action[arms[heap.items[place]]] = True
    return size == program.size


@lean_kernel
def draw_subset(program: Program, room: Room, rng: np.random.Generator, action: Bools) -> None:
    """Set the arms of a uniformly random subset."""
    draw_distinct(room.via, program.size, rng)
    for place in range(program.size):
        action[program.arcs.arms[room.via[place]]] = True


class Subsets(Problem):
    """Every choice of `size` arms."""

    kind, fields, title = "subsets", ("n_arms", "size"), "m-sets"
    draws_uniformly = True

    def __init__(self, n_arms: int, size: int) -> None:
        super().__init__(checks.integer("d", n_arms))
        self.size = checks.integer("m", size)

    def _program(self) -> Program | None:
        arms, size = np.flatnonzero(self.free), self.size - int(self.required.sum())
        if not 0 <= size <= len(arms):
            return None
        return Program(SUBSETS, arcs_of(np.zeros((len(arms), 2), int), arms, 1), len(arms), size)
