"""Problems whose solver is Python code. Kernels call back into it, so learners work unchanged."""

import ctypes
from abc import abstractmethod

import numpy as np

from combwm.checks import Bools, Floats
from combwm.numerics.callbacks import call_python
from combwm.numerics.jit import lean_kernel
from combwm.numerics.stopping import check_for_stop
from combwm.solvers.problem import IN_PYTHON, Problem, Program, Room, arcs_of


@lean_kernel
def cheapest_in_python(program: Program, room: Room, losses: Floats, action: Bools) -> bool:
    """Set the arms of the action that a `PythonProblem` returns. Return False if there is none."""
    for arm in range(len(action)):
        room.prices[arm] = losses[arm]
    if not call_python(program.function, room.prices.ctypes.data, room.taken.ctypes.data):
        return False
    for arm in range(len(action)):
        action[arm] = room.taken[arm] != 0
    return True


class PythonProblem(Problem):
    """A problem whose subclass implements `cheapest`. It must outlive any use of its program."""

    @abstractmethod
    def cheapest(self, losses: Floats) -> Bools | None:
        """Return the cheapest action with all required arms and no infinite loss, or None.

        The method may overwrite `losses`.
        """

    def _program(self) -> Program | None:
        arcs = arcs_of(np.zeros((0, 2), int), np.zeros(0, int), 0)
        return Program(IN_PYTHON, arcs, self.n_arms, function=id(self))

    def __call__(self, losses_address: int, action_address: int) -> bool:
        check_for_stop()
        losses = np.array((ctypes.c_double * self.n_arms).from_address(losses_address))
        losses[self.forbidden] = np.inf
        if not self.any_sign:
            losses = np.maximum(losses, 0)
        if (action := self.cheapest(losses)) is None:
            return False
        np.asarray((ctypes.c_int64 * self.n_arms).from_address(action_address))[:] = action
        return True
