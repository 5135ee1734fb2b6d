"""Thompson sampling: linear, on the total cost, and combinatorial, on each chosen arm's loss."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from combwm import checks, limits
from combwm.algorithms.base import sampled_marginals
from combwm.algorithms.baselines.arm_means import ArmMeans, Tally, count
from combwm.algorithms.compiled import CompiledLearner, Memory, most_loss
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.errors import InputError
from combwm.numerics.jit import lean_kernel
from combwm.numerics.least_squares import Regression, coefficients, observe, prior, regression
from combwm.numerics.streams import Stream, normals
from combwm.solvers.interface import Solver, solve


class LinearMemory(NamedTuple):
    solver: Solver
    stream: Stream
    model: Regression
    scale: float
    features: Floats
    drawn: Floats

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        normals(self.stream, rng)
        coefficients(self.model, self.scale, self.stream.values, self.drawn)
        solve(self.solver, self.drawn[0], action)

    @lean_kernel
    def update(self, action: Bools, cost: float) -> None:
        for arm in range(len(action)):
            self.features[arm] = action[arm]
        observe(self.model, self.features, cost)


class LinTS(CompiledLearner):
    """Linear Thompson sampling (Agrawal and Goyal 2013), for stationary losses.

    With B = I + sum x x' and f = sum cost x, it plays the best action for a loss vector drawn
    from N(B^-1 f, scale^2 B^-1).

    Parameters
    ----------
    decision_set
        The actions.
    scale
        It should be near the noise of a cost, and matters a lot.
    seed
        A whole number or a numpy generator.
    """

    saved = ("factor", "whitened")

    def __init__(self, decision_set: DecisionSet, *, scale: float = 0.1, seed: Seed = None) -> None:
        super().__init__(decision_set, seed=seed)
        self.scale = checks.number("scale", scale, 0)
        limits.require_matrices(len(decision_set.usable), 3)
        self.factor, self.whitened = prior(np.eye(len(decision_set.usable)))

    def restored(self) -> None:
        super().restored()
        regression(self.factor, self.whitened)

    def memory(self) -> LinearMemory:
        solver, model = self.decision_set.solver(), Regression(self.factor, self.whitened)
        stream, features = self.decision_set.stream(), np.zeros(len(self.decision_set.usable))
        drawn = np.zeros((2, len(self.factor)))
        return LinearMemory(solver, stream, model, self.scale, features, drawn)

    def marginals(self) -> Floats:
        """An estimate from 2,000 draws; there is no closed form."""
        return sampled_marginals(self)


class BetaMemory(NamedTuple):
    tally: Tally  #: of the rounded losses
    rounder: np.random.Generator
    loss_range: float

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        plays, ones, guess = self.tally.plays, self.tally.totals, self.tally.guess
        for arm in range(len(action)):
            guess[arm] = rng.beta(1 + ones[arm], 1 + plays[arm] - ones[arm])
        solve(self.tally.solver, guess, action)

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        rounded = self.tally.guess
        for arm in range(len(action)):
            if action[arm]:
                rounded[arm] = 1.0 if self.rounder.random() < losses[arm] / self.loss_range else 0.0
        count(self.tally, action, rounded)


class CombTS(ArmMeans):
    """Combinatorial Thompson sampling: the best action for an independent draw of each arm's loss.

    Parameters
    ----------
    decision_set
        The actions.
    loss_range
        As in `CUCB`. With Beta posteriors, losses are from 0 to this, by default 1.
    posterior
        "gaussian" plays each arm once, and then draws from N(mean_i, (loss_range / 2)^2 / plays_i)
        (Perrault, Boursier, Perchet and Valko 2020). "beta" starts each arm at Beta(1, 1), and
        rounds each loss at random to an end of its range (Wang and Chen 2018).
    seed
        A whole number or a numpy generator.
    """

    posterior = "gaussian"
    _sampled = True
    _format = 4

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        loss_range: float | None = None,
        posterior: Literal["gaussian", "beta"] = "gaussian",
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, loss_range=loss_range, seed=seed)
        self.posterior = checks.choice("posterior", posterior, ("gaussian", "beta"))
        if posterior == "beta":
            self._most_loss = most_loss(loss_range)

    def restored(self) -> None:
        super().restored()
        if self.posterior == "beta" and ((self.totals < 0) | (self.totals > self.plays)).any():
            raise InputError("an arm's losses do not match its plays")

    def memory(self) -> Memory:
        if self.posterior == "beta":
            return BetaMemory(self._tally(), self.rng, most_loss(self.loss_range))
        return super().memory()

    def marginals(self) -> Floats:
        """An estimate from 2,000 draws; there is no closed form."""
        return sampled_marginals(self)
