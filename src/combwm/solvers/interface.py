"""The interface through which kernels get the cheapest action, from a ZDD or from a solver."""

from typing import NamedTuple, Protocol

from combwm.checks import Bools, Floats
from combwm.numerics.jit import lean_kernel
from combwm.numerics.kernel_state import method
from combwm.zdd.costs import cheapest
from combwm.zdd.diagram import ZDD


class Solver(Protocol):
    """A named tuple with the workspace of one thread. Kernels call it as `solve(solver, ...)`."""

    def solve(self, losses: Floats, action: Bools) -> float:
        """Write an action of least cost to `action`, and return that cost.

        A loss of inf forbids an arm, and the cost is inf if no action is left. `losses` may be
        longer than `action`.
        """


solve = method("solve")


class ZDDSolver(NamedTuple):
    """The `Solver` of a set that has a ZDD."""

    zdd: ZDD
    table: Floats

    @lean_kernel
    def solve(self, losses: Floats, action: Bools) -> float:
        return cheapest(self.zdd, losses, self.table, action)
