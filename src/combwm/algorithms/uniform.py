"""The baseline that learns nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from combwm.algorithms.base import sampled_marginals
from combwm.algorithms.compiled import CompiledLearner
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.solver_set import SolverSet
from combwm.numerics.jit import lean_kernel
from combwm.numerics.streams import Stream, uniforms
from combwm.solvers.programs import ProgramSolver, draw_with
from combwm.zdd.diagram import ZDD
from combwm.zdd.passes import draw


class UniformMemory(NamedTuple):
    zdd: ZDD
    table: Floats
    stream: Stream

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        uniforms(self.stream, rng)
        draw(self.zdd, self.table, self.stream.values, action)
        rng.random()  # COMBWM draws this number too, so with one seed the two stay in step.

    @lean_kernel
    def update(self, action: Bools, cost: float) -> None:
        pass


class SolverMemory(NamedTuple):
    solver: ProgramSolver

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        draw_with(self.solver, rng, action)

    @lean_kernel
    def update(self, action: Bools, cost: float) -> None:
        pass


class Uniform(CompiledLearner):
    """The baseline that plays every action with equal probability, and learns nothing.

    It takes bandit feedback and ignores it, so it assumes nothing of the losses, and a log of other
    actions changes nothing. It has no bound on its regret.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. Any set with a ZDD will do. With a solver, the
        set must be spanning trees, m-sets, rankings, or the perfect matchings of a complete
        bipartite graph.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    See Also
    --------
    combwm.DecisionSet.sample : Draw uniform actions without a learner.

    Notes
    -----
    In a set of :math:`K` actions, every round draws the action :math:`x` with probability

    .. math:: p(x) = 1 / K.

    The config option is ``algorithm=uniform``.

    Examples
    --------
    >>> import combwm
    >>> learner = combwm.Uniform(combwm.m_sets(5, 2), seed=0)
    >>> print(learner.select().sum())
    2
    >>> learner.marginals().round(2).tolist()
    [0.4, 0.4, 0.4, 0.4, 0.4]
    """

    saved = ("_warned",)

    def __init__(self, decision_set: DecisionSet, *, seed: Seed = None) -> None:
        super().__init__(decision_set, seed=seed)
        if isinstance(decision_set, SolverSet):
            decision_set.require_uniform_draws()

    def memory(self) -> UniformMemory | SolverMemory:
        if isinstance(self.decision_set, SolverSet):
            return SolverMemory(self.decision_set.solver())
        core = self.decision_set.core
        return UniformMemory(
            core.zdd, core.geometry.uniform, self.decision_set.stream(by_level=True)
        )

    def marginals(self) -> Floats:
        """Return the probability that each arm is in the next action.

        Returns
        -------
        marginals : ndarray of float, shape (n_arms,)
            The exact probabilities if the set has a ZDD, and otherwise the mean of 2,000 draws.
        """
        return (
            self.decision_set.marginals() if self.decision_set.has_zdd else sampled_marginals(self)
        )
