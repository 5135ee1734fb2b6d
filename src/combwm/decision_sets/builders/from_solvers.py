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
    """Build a decision set from your own function that finds the cheapest action.

    The set has no ZDD, so it supports only the learners that need nothing but the cheapest action,
    such as `KalmanTS`, `CombTS` and `CUCB`. Regret is measured with your function too, so it is
    exact only if your function is.

    Parameters
    ----------
    solve : callable
        ``solve(losses)`` returns an action of least total loss, as a bool array or as the labels of
        its arms. It receives an array of finite losses in the order of `arms`, which may have
        either sign. Only one thread at a time calls it, so it may keep a model between calls.
    arms : int, iterable or networkx.Graph
        The number of arms, their labels, or a graph whose edges are the arms.
    contains : callable, default=None
        ``contains(action)`` returns whether a bool array is an action. It checks every answer of
        `solve`, and every action that is passed to a learner's ``update``. With None, any set of
        arms counts as an action.
    nonnegative : bool, default=False
        Pass True if `solve` needs losses of 0 or more. The set then refuses negative losses and
        required arms, and gives only an upper bound on the cost of its most expensive action.

    Returns
    -------
    decision_set : DecisionSet
        A set that calls `solve` in place of a ZDD.

    See Also
    --------
    combwm.integer_program : Define a set by linear constraints.
    combwm.load : Load a saved set or learner, which needs your function again.

    Notes
    -----
    :doc:`/how-to/own_solver` walks through an example. This builder has no ``decision_set=`` option
    of its own. To use your set in a config, register a function that builds it, as
    :doc:`/how-to/plugins` shows.

    Examples
    --------
    >>> import combwm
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
    """Build the set of the 0/1 vectors that satisfy linear constraints.

    The set has no ZDD, and ``scipy.optimize.milp`` finds its cheapest action. It therefore supports
    only the learners that need nothing but the cheapest action, such as `KalmanTS`, `CombTS` and
    `CUCB`.

    Parameters
    ----------
    constraints : scipy.optimize.LinearConstraint or list of them
        The constraints. Each matrix has one column for each arm, in the order of `arms`.
    arms : int, iterable or networkx.Graph
        The number of arms, their labels, or a graph whose edges are the arms.
    time_limit : float, default=None
        The most seconds that one search for the cheapest action may take. Reaching the limit raises
        a `CombWMError`, because the best action found so far may not be the cheapest. With None,
        there is no limit.

    Returns
    -------
    decision_set : DecisionSet
        A set that calls the solver in place of a ZDD.

    See Also
    --------
    combwm.knapsack : A ZDD for a single constraint with non-negative weights.
    combwm.from_solver : Define a set by your own solver.

    Notes
    -----
    Every answer of the solver is checked against the constraints. Whole numbers are compared
    exactly. Other numbers may have a relative rounding error of 1e-14, so 0.1 + 0.2 fits in 0.3.
    The larger rounding error of a short decimal in float32 is tolerated too.

    This builder has no ``decision_set=`` option of its own. To use the set in a config, save it and
    choose ``decision_set=saved``.

    Examples
    --------
    >>> from scipy.optimize import LinearConstraint
    >>> import combwm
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
