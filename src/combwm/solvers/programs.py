"""One compiled solver for all problems, which dispatches on the problem's kind."""

import math
from typing import NamedTuple

import numpy as np

from combwm.checks import Bools, Floats, Ints
from combwm.numerics.callbacks import allow_stop
from combwm.numerics.jit import kernel, lean_kernel
from combwm.numerics.kernel_state import method
from combwm.solvers.assignments import cheapest_assignment, draw_assignment
from combwm.solvers.in_python import cheapest_in_python
from combwm.solvers.interface import solve
from combwm.solvers.problem import (
    ASSIGNMENTS,
    ROUTES,
    SUBSETS,
    TREES,
    Problem,
    Program,
    Room,
    new_room,
)
from combwm.solvers.routes import cheapest_route
from combwm.solvers.subsets import cheapest_subset, draw_subset
from combwm.solvers.trees import cheapest_tree, draw_tree

draw_with = method("draw")
#: A solver lets Ctrl-C act after it has read this many losses, which takes milliseconds.
_LOSSES_BETWEEN_STOPS = 2**18


@lean_kernel
def _begin(required: Ints, action: Bools) -> None:
    for arm in range(len(action)):
        action[arm] = False
    for place in range(len(required)):
        action[required[place]] = True


class ProgramSolver(NamedTuple):
    """A `Solver` for one of the problems."""

    program: Program
    room: Room
    required: Ints
    losses_read: Ints  #: shape (1,), the losses read since the last check for Ctrl-C

    @lean_kernel
    def solve(self, losses: Floats, action: Bools) -> float:
        program, room, total = self.program, self.room, 0.0
        self.losses_read[0] += len(action)
        if self.losses_read[0] >= _LOSSES_BETWEEN_STOPS:  # One round may solve thousands of times.
            self.losses_read[0] = 0
            allow_stop()
        _begin(self.required, action)
        if program.kind == SUBSETS:
            found = cheapest_subset(program, room, losses, action)
        elif program.kind == TREES:
            found = cheapest_tree(program, room, losses, action)
        elif program.kind == ROUTES:
            found = cheapest_route(program, room, losses, action)
        elif program.kind == ASSIGNMENTS:
            found = cheapest_assignment(program, room, losses, action)
        else:
            found = cheapest_in_python(program, room, losses, action)
        if not found:
            return math.inf
        for arm in range(len(action)):
            if action[arm]:
                total += losses[arm]
        return total

    @lean_kernel
    def draw(self, rng: np.random.Generator, action: Bools) -> None:
        """Write a uniformly random action to `action`, for a problem that `draws_uniformly`.

        The problem must have at least one action.
        """
        _begin(self.required, action)
        if self.program.kind == SUBSETS:
            draw_subset(self.program, self.room, rng, action)
        elif self.program.kind == TREES:
            draw_tree(self.program, self.room, rng, action)
        else:
            draw_assignment(self.program, self.room, rng, action)


def new_solver(problem: Problem) -> ProgramSolver:
    """Return a solver with its own workspace. The problem's `program` must not be None."""
    program = problem.program
    assert program is not None
    required, losses_read = np.flatnonzero(problem.required), np.zeros(1, np.int64)
    return ProgramSolver(program, new_room(program.width), required, losses_read)


@kernel
def least_by_row(solver: ProgramSolver, losses: Floats, action: Bools) -> Floats:
    """Return the least cost for each row of `losses`, of shape (n_rows, n_arms).

    A row that repeats the previous one is not solved again. The last row's cheapest action is left
    in `action`.
    """
    least = np.empty(len(losses))
    for row in range(len(losses)):
        same = row > 0
        for arm in range(len(action)):
            same = same and losses[row, arm] == losses[row - 1, arm]
        least[row] = least[row - 1] if same else solve(solver, losses[row], action)
    return least


@kernel
def draw_rows(solver: ProgramSolver, rng: np.random.Generator, actions: Bools) -> None:
    """Fill each row of `actions`, of shape (n_draws, n_arms), with a uniformly random action."""
    for row in range(len(actions)):
        draw_with(solver, rng, actions[row])
