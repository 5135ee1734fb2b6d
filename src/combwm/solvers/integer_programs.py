"""Linear constraints on 0/1 variables, solved by scipy's `milp` and then checked exactly."""

import math
import time
from functools import cached_property
from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats, Ints
from combwm.errors import CombWMError, InputError
from combwm.solvers import highs
from combwm.solvers.in_python import PythonProblem
from combwm.solvers.inequalities import Inequalities, Relaxation
from combwm.solvers.problem import checked_links

#: HiGHS ignores differences in cost below 1e-6, so the largest loss is scaled to 2 to this power.
_LOSS_BITS = 30
#: Losses under this share of the largest one are solved for again, at their own scale.
_SMALL_LOSS = 1e-6
#: In that second solve, arms whose losses are above this share stay as the first one set them.
_LARGE_LOSS = 1e-3
_SIMPLIFY = "Round the coefficients to fewer digits, or bring your own solver with from_solver."


class _Query(NamedTuple):
    """One search for the cheapest action."""

    losses: Floats
    required: Bools
    allowed: Bools
    deadline: float  #: on the clock of `time.monotonic`


def _cheaper(losses: Floats, first: Bools | None, second: Bools | None) -> Bools | None:
    """Return the cheaper of two actions in exact arithmetic, or the one that is not None."""
    if first is None or second is None:
        return second if first is None else first
    return second if math.fsum([*losses[second], *-losses[first]]) < 0 else first


class IntegerProgram(PythonProblem):
    """The x with `lower` <= A x <= `upper`, where A has `values` at the (row, arm) `places`."""

    kind, title = "integer program", "an integer program"
    fields = ("n_arms", "places", "values", "lower", "upper")
    later_fields = ("time_limit",)
    time_limit: float | None = None
    probing_loss = 0.0

    def __init__(
        self,
        n_arms: int,
        places: Ints,
        values: Floats,
        lower: Floats,
        upper: Floats,
        time_limit: float | None = None,
    ) -> None:
        super().__init__(checks.integer("The number of arms", n_arms, 1))
        self.places = checked_links(places, len(lower), n_arms)
        self.values = checks.vector("The constraints' coefficients", values, len(places))
        self.lower, self.upper = limits = checks.floats("The constraints' limits", [lower, upper])
        if np.isnan(limits).any():
            raise InputError("A constraint's limit is NaN. Use inf or -inf where there is none.")
        if time_limit is not None:
            self.time_limit = checks.positive("time_limit", time_limit)

    @cached_property
    def _inequalities(self) -> Inequalities:
        from scipy.sparse import csr_array  # Slow to import.

        rows, arms = self.places.T.astype(np.int32)
        matrix = csr_array((self.values, (rows, arms)), (len(self.lower), self.n_arms))
        return Inequalities(matrix, self.lower, self.upper)

    def holds(self, action: Bools) -> bool:
        return not self._inequalities.broken_by(action)

    def _call(self, query: _Query, relaxation: Relaxation, presolve: bool) -> Bools | None:
        """Return the cheapest action of a relaxation as HiGHS finds it, or None if it has none."""
        from scipy.optimize import Bounds, LinearConstraint  # Slow to import.

        matrix, limits, most_carries = relaxation
        losses, zeros = query.losses, np.zeros(len(most_carries))
        scaled = np.ldexp(losses, _LOSS_BITS - np.frexp(np.abs(losses).max())[1])
        seconds = max(query.deadline - time.monotonic(), 0.0)
        found = highs.call(
            "milp",
            c=np.append(scaled, zeros),
            integrality=1,
            bounds=Bounds(np.append(query.required, zeros), np.append(query.allowed, most_carries)),
            constraints=[LinearConstraint(matrix, ub=limits)] if len(limits) else [],
            options={"mip_rel_gap": 0, "time_limit": seconds, "presolve": presolve},
        )
        if found.status == highs.INFEASIBLE:
            return None
        if found.status == highs.OUT_OF_TIME and self.time_limit is not None:
            raise CombWMError(
                f"The integer program was not solved within its time_limit of {self.time_limit:g} "
                "seconds. Raise time_limit, or simplify the constraints."
            )
        if found.status != highs.OPTIMAL:
            raise CombWMError(f"scipy's milp failed ({found.message}). {_SIMPLIFY}")
        return np.asarray(found.x[: self.n_arms] > 0.5)

    def _refine(self, query: _Query, depths: dict[int, int], presolve: bool) -> Bools | None:
        """Add digits to `depths` until the answer meets the true constraints."""
        inequalities = self._inequalities
        while True:
            action = self._call(query, inequalities.relaxation(depths), presolve)
            if action is None or not (broken := inequalities.broken_by(action)):
                return action
            for row in broken:
                if not inequalities.has_digits_after(row, depths.get(row, 0)):
                    raise CombWMError(f"scipy's milp breaks one of the constraints. {_SIMPLIFY}")
                depths[row] = depths.get(row, 0) + 1

    def _solve(self, query: _Query) -> Bools | None:
        """Return the cheapest action for a query, or None if there is none.

        With carries, HiGHS now and then misses the best action. It does so on different programs
        with its presolve and without, so those programs are solved both ways.
        """
        depths: dict[int, int] = {}
        action = self._refine(query, depths, presolve=True)
        if depths:
            action = _cheaper(query.losses, action, self._refine(query, depths, presolve=False))
        return action

    def cheapest(self, losses: Floats) -> Bools | None:
        deadline = time.monotonic() + (self.time_limit or math.inf)
        required, allowed = self.required, losses < np.inf
        if (required & ~allowed).any():
            return None
        losses = np.where(allowed & ~required, losses, 0.0)
        best, sizes = self._solve(_Query(losses, required, allowed, deadline)), np.abs(losses)
        while best is not None and ((sizes > 0) & (sizes < _SMALL_LOSS * sizes.max())).any():
            large = sizes > _LARGE_LOSS * sizes.max()
            required, allowed = np.where(large, best, required), np.where(large, best, allowed)
            losses[large] = sizes[large] = 0.0
            best = _cheaper(losses, best, self._solve(_Query(losses, required, allowed, deadline)))
        return best
