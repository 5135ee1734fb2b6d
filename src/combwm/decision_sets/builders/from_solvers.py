"""Decision sets from a user's own solver, or from linear constraints."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats
from combwm.decision_sets.arms import Arms
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.solver_set import SolverSet
from combwm.decision_sets.user_solver import UserProblem
from combwm.errors import InputError
from combwm.solvers.integer_programs import IntegerProgram


def from_solver(
    solve: Callable[[Floats], Any],
    arms: int | Iterable[Hashable] | nx.Graph,
    contains: Callable[[Bools], Any] | None = None,
    *,
    nonnegative: bool = False,
) -> DecisionSet:
    """The actions that a function of yours chooses among. Regret is only as exact as it is.

    Parameters
    ----------
    solve
        `solve(losses)` gives an action of least total loss: a bool array, or its arms' labels.
        `losses` is an array in the order of the arms, finite and of any sign.
    arms
        Their number, their labels, or a graph whose edges they are.
    contains
        `contains(action)` says whether a bool array is an action. With it, every answer of `solve`
        and every action given to `update` is checked. Without it, any counts as one.
    nonnegative
        True if `solve` needs losses of 0 or more. The set then has the limits of routes.

    Examples
    --------
    >>> pairs = combwm.from_solver(lambda losses: losses.argsort()[:2], 5)
    >>> pairs.decode(pairs.argmin([3, 1, 4, 1, 5]))
    [1, 3]
    """
    if not callable(solve) or not (contains is None or callable(contains)):
        raise InputError(
            "solve and contains must be functions: from_solver(solve, arms, contains)."
        )
    labels, any_sign = Arms(arms), not checks.flag("nonnegative", nonnegative)
    return SolverSet(UserProblem(solve, labels, contains, any_sign), labels)


def integer_program(
    constraints: Any, arms: int | Iterable[Hashable] | nx.Graph, *, time_limit: float | None = None
) -> DecisionSet:
    """The 0/1 vectors that meet linear constraints. scipy's `milp` finds the cheapest.

    Every answer is checked against the constraints. Whole numbers are compared exactly, and other
    numbers are forgiven a relative rounding error of 1e-14, so 0.1 + 0.2 fits in 0.3. A short
    decimal in float32 is forgiven its larger error too.

    Parameters
    ----------
    constraints
        A `scipy.optimize.LinearConstraint` with a column for each arm, or a list of them.
    arms
        Their number, their labels, or a graph whose edges they are.
    time_limit
        The most seconds that one search for the cheapest action may take. Reaching it raises a
        `CombWMError`, because the best action found so far may not be the cheapest. By default
        there is no limit.

    Returns
    -------
    DecisionSet
        A set that is served by a solver.

    Examples
    --------
    >>> from scipy.optimize import LinearConstraint
    >>> loads = combwm.integer_program(LinearConstraint([[2, 3, 4]], ub=6), ["a", "b", "c"])
    >>> loads.decode(loads.argmin([-1, -2, -3]))
    ['a', 'c']
    """
    from scipy import sparse
    from scipy.optimize import LinearConstraint  # Slow to import.

    labels = Arms(arms)
    listed = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for one in listed:
        if not isinstance(one, LinearConstraint):
            raise InputError(
                f"A constraint must be a scipy.optimize.LinearConstraint, not a "
                f"{type(one).__name__}. Write LinearConstraint(matrix, lower, upper)."
            )
        if one.A.shape[1] != len(labels):
            raise InputError(
                f"A constraint has {one.A.shape[1]} columns for {len(labels)} arms. Give it one "
                "for each."
            )
    parts = [sparse.coo_array(one.A) for one in listed] or [sparse.coo_array((0, len(labels)))]
    matrix = sparse.vstack(parts, format="coo")
    lower, upper = (np.hstack([[], *(getattr(c, end) for c in listed)]) for end in ("lb", "ub"))
    places = np.column_stack([matrix.row, matrix.col])
    problem = IntegerProgram(len(labels), places, matrix.data, lower, upper, time_limit)
    return SolverSet(problem, labels, "the integer program is infeasible. Loosen a constraint.")
