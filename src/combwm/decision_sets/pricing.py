"""Finding the least and the greatest cost of an action, for many rows of validated losses.

Each thread needs a pricer of its own.
"""

from typing import Protocol

import numpy as np

from combwm.checks import Floats
from combwm.errors import UnsupportedError
from combwm.solvers import programs
from combwm.solvers.interface import Solver, ZDDSolver
from combwm.solvers.problem import Problem
from combwm.zdd import costs
from combwm.zdd.diagram import ZDD

#: The built-in environments whose losses are never negative, unless the user supplies such losses.
_FITTING = (
    "bernoulli, phases, noisy_lengths, fixed, trace, congestion, drift, common_swing, outages, "
    "improvement, shuffled, heavy_tails, timeouts and flaky_link"
)


def negative_losses(found: str) -> UnsupportedError:
    """Return the error for negative losses, which a shortest-route solver cannot handle."""
    return UnsupportedError(
        f"{found}, and this set's solver needs losses of 0 or more: the cheapest route is "
        'otherwise NP-hard. Keep them at 0 or more, or use method="zdd". The environments that '
        f"fit are {_FITTING}."
    )


class Pricer(Protocol):
    """An object that finds the extreme costs for each row of losses over the usable arms."""

    @property
    def solver(self) -> Solver: ...

    def admit(self, losses: Floats) -> None:
        """Raise an error for losses whose cheapest action cannot be found."""

    def least(self, losses: Floats) -> Floats: ...

    def most(self, losses: Floats) -> Floats:
        """Return each row's greatest cost, or an upper bound if losses must be 0 or more."""


class ZDDPricer:
    """A pricer that handles several rows in one pass over the ZDD."""

    def __init__(self, zdd: ZDD) -> None:
        self.solver, self._lanes = ZDDSolver(zdd, costs.cost_table(zdd)), costs.lane_rows(zdd)

    def admit(self, losses: Floats) -> None:
        pass

    def least(self, losses: Floats) -> Floats:
        return costs.least_by_row(self.solver.zdd, losses, 1.0, self._lanes)

    def most(self, losses: Floats) -> Floats:
        return -costs.least_by_row(self.solver.zdd, losses, -1.0, self._lanes)


class SolverPricer:
    """A pricer that calls a solver. It caches its last rows, since mean losses often repeat."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.solver = problem, programs.new_solver(problem)
        #: The cheapest action for the last row.
        self.action = np.zeros(problem.n_arms, bool)
        self._asked: Floats = np.zeros(0)
        self._least: Floats = np.zeros(0)

    def admit(self, losses: Floats) -> None:
        if not self._problem.any_sign and (least := losses.min(initial=0)) < 0:
            raise negative_losses(f"A loss is negative ({least:.3g})")

    def least(self, losses: Floats) -> Floats:
        if not np.array_equal(losses, self._asked):
            self._least = programs.least_by_row(self.solver, losses, self.action)
            self._asked = losses.copy()
        return self._least

    def most(self, losses: Floats) -> Floats:
        return -self.least(-losses) if self._problem.any_sign else self._problem.ceilings(losses)


def cost_extent(pricer: Pricer, losses: Floats) -> tuple[float, float]:
    """Return the least and the greatest cost of any action in any row of `losses`."""
    pricer.admit(losses)
    return float(pricer.least(losses).min()), float(pricer.most(losses).max())
