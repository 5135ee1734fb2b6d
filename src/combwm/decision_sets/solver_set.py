"""A decision set that has no ZDD, only a solver that finds its cheapest action."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks, limits
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.arms import Arms
from combwm.decision_sets.base import NONE_LEFT, DecisionSet
from combwm.decision_sets.pricing import SolverPricer, cost_extent
from combwm.decision_sets.storing import packed_problem
from combwm.decision_sets.user_solver import UserProblem
from combwm.errors import InputError, UnsupportedError
from combwm.solvers.in_python import PythonProblem
from combwm.solvers.integer_programs import IntegerProgram
from combwm.solvers.problem import Problem
from combwm.solvers.programs import ProgramSolver, draw_rows, new_solver
from combwm.zdd.diagram import ZDD

#: The advice in the error for a ZDD that is too large.
USE_A_SOLVER = 'method="solver" (decision_set.method=solver)'
_FITTING = "KalmanTS, LinTS, CUCB, CombTS, FTPL and FrechetFTPL"
#: The builders' defaults for these options. Every other option defaults to None.
_UNSET = {"order": "auto", "effort": 1.0}


def by_solver(method: str, **options: object) -> bool:
    """Return whether `method` asks for a solver, and if so refuse any of `options` that is set."""
    if checks.choice("method", method, ("zdd", "solver")) == "zdd":
        return False
    for name, value in options.items():
        if value != _UNSET.get(name):
            raise UnsupportedError(
                f'method="solver" cannot honour {name}. Leave that out, or use method="zdd".'
            )
    return True


class SolverSet(DecisionSet):
    """The actions of a `Problem`. Every arm counts as usable, since a solver cannot tell.

    If `why_empty` is given, the constructor calls the solver to check that an action exists.
    """

    has_zdd = False
    _format = 4

    def __init__(self, problem: Problem, arms: Arms, why_empty: str | None = None) -> None:
        self.problem, self.arm_index, self.n_arms = problem, arms, len(arms)
        self.any_sign, self.solved_in_python = problem.any_sign, isinstance(problem, PythonProblem)
        if problem.later_options():
            self._format = 5
        probe = np.full(len(arms), problem.probing_loss)
        if problem.program is None or (why_empty and self._cheapest(probe) is None):
            raise InputError(f"No feasible action: {why_empty}")

    @property
    def has_users_solver(self) -> bool:
        return isinstance(self.problem, UserProblem)

    @property
    def _to_a_zdd(self) -> str:
        """The advice on how to build the same actions as a ZDD."""
        if isinstance(self.problem, UserProblem | IntegerProgram):
            return "build a ZDD of the same rules with from_constraint, knapsack or within"
        return 'build the set with method="zdd"'

    @property
    def zdd(self) -> ZDD:  # type: ignore[override]
        raise self.refusal("This")

    def refusal(self, user: str, *, for_a_learner: bool = True) -> UnsupportedError:
        """Return the error which says that `user` needs a ZDD."""
        remedy = f"To use it, {self._to_a_zdd}."
        if for_a_learner:
            remedy = f"The learners that run on it are {_FITTING}. Choose one, or {self._to_a_zdd}."
        return UnsupportedError(
            f"{user} needs a ZDD, and the set has a solver in its place. {remedy}"
        )

    def solver(self) -> ProgramSolver:
        return new_solver(self.problem)

    def pricer(self) -> SolverPricer:
        return SolverPricer(self.problem)

    def _cheapest(self, losses: Floats) -> Bools | None:
        pricer = self.pricer()
        pricer.admit(losses)
        return pricer.action if pricer.least(losses[None])[0] < np.inf else None

    def cost_range(self, losses: ArrayLike) -> tuple[float, float]:
        return cost_extent(self.pricer(), self.vector("losses", losses)[None])

    def best(self, losses: ArrayLike, k: int) -> list[Bools]:
        if checks.integer("k", k) > 1:
            raise UnsupportedError(
                "A solver finds one best action, and more need a ZDD. Use k=1, or "
                f"{self._to_a_zdd}."
            )
        return [self.argmin(losses)] if k else []

    def require_uniform_draws(self) -> None:
        """Raise an error unless the solver can draw actions uniformly."""
        if not self.problem.draws_uniformly:
            raise UnsupportedError(
                "Without a ZDD, uniform draws exist only for spanning trees, m-sets, rankings and "
                "the perfect matchings of a complete bipartite graph. The learners that run on "
                f"this set are {_FITTING}. Choose one, or {self._to_a_zdd}."
            )

    def sample(self, n: int, log_weights: ArrayLike | None = None, *, seed: Seed = None) -> Bools:
        if log_weights is not None:
            return super().sample(n, log_weights, seed=seed)
        self.require_uniform_draws()
        n, rng = checks.integer("n", n), checks.generator(seed)
        limits.require_memory(n * self.n_arms, f"{n:,} actions", "Draw fewer at a time.")
        actions = np.zeros((n, self.n_arms), bool)
        draw_rows(self.solver(), rng, actions)
        return actions

    def some_actions(self, n: int, seed: Seed) -> Bools:
        losses = checks.generator(seed).standard_normal((n, self.n_arms))
        return np.array([self.argmin(row if self.any_sign else row**2) for row in losses])

    def _has(self, mask: Bools) -> bool:
        """Test membership, if need be by giving the mask's arms loss -1 and all others inf."""
        problem = self.problem
        if (problem.required & ~mask).any() or (problem.forbidden & mask).any():
            return False
        if (held := problem.holds(mask)) is not None:
            return held
        found = np.empty_like(mask)
        cost = self.solver().solve(np.where(mask, -1.0, np.inf), found)
        return cost < np.inf and np.array_equal(found, mask)

    def restrict(
        self, *, required: Iterable[Hashable] = (), forbidden: Iterable[Hashable] = ()
    ) -> DecisionSet:
        problem = self.problem.restricted(self.encode(required), self.encode(forbidden))
        return SolverSet(problem, self.arm_index, NONE_LEFT).marking(self.landmarks)

    def __repr__(self) -> str:
        return f"<DecisionSet: {self.problem.title} by a solver, {self.n_arms} arms>"

    def record(self) -> Any:
        return packed_problem(self.problem, self.arm_index)


def require_zdd(decision_set: DecisionSet, user: str, *, for_a_learner: bool = True) -> ZDD:
    """Return the ZDD over a set's usable arms, or refuse a solver's set in the name of `user`."""
    if isinstance(decision_set, SolverSet):
        raise decision_set.refusal(user, for_a_learner=for_a_learner)
    return decision_set.core.zdd
