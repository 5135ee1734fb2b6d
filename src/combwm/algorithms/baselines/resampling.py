"""The kernels that FTPL and FrechetFTPL share: the perturbed leader and geometric resampling."""

import math
from typing import NamedTuple

import numpy as np

from combwm.checks import Bools, Floats
from combwm.decision_sets.base import DecisionSet
from combwm.numerics.jit import lean_kernel
from combwm.solvers.interface import Solver, solve


class Leader(NamedTuple):
    """Each arm's summed loss estimates, with the solver and the buffers that a round needs."""

    solver: Solver
    any_sign: bool
    frechet: bool  #: True: perturbations have P(Z <= z) = exp(-1 / z^2). False: exponential
    sums: Floats
    rng: np.random.Generator  #: for resampling
    scores: Floats
    counts: Floats
    drawn: Bools
    waiting: Bools


def new_leader(
    decision_set: DecisionSet, sums: Floats, rng: np.random.Generator, *, frechet: bool
) -> Leader:
    """Return a `Leader` whose kernels change `sums` in place."""
    n = len(sums)
    room = (np.zeros(n), np.zeros(n), np.zeros(n, bool), np.zeros(n, bool))
    return Leader(decision_set.solver(), decision_set.any_sign, frechet, sums, rng, *room)


@lean_kernel
def follow(leader: Leader, rate: float, rng: np.random.Generator, action: Bools) -> None:
    """Choose the cheapest action for the scores rate * sums - Z, with a fresh perturbation Z.

    If the solver takes no negative loss, a score is replaced by ln(1 + exp(score)). Clipping the
    scores at 0 would make every action tie at first.
    """
    for arm in range(len(action)):
        noise = rng.standard_exponential()
        if leader.frechet:
            noise = 1 / math.sqrt(max(noise, 1e-300))
        score = rate * leader.sums[arm] - noise
        if not leader.any_sign:
            score = max(score, 0.0) + math.log1p(math.exp(-abs(score)))
        leader.scores[arm] = score
    solve(leader.solver, leader.scores, action)


@lean_kernel
def add_estimates(leader: Leader, rate: float, most: int, action: Bools, losses: Floats) -> None:
    """Add each chosen arm's loss times the number of draws, up to `most`, until it recurs."""
    waiting, counts, left = leader.waiting, leader.counts, 0
    for arm in range(len(action)):
        waiting[arm], counts[arm] = action[arm], 0.0
        # A loss of 0 needs no resampling. FTPL resamples for it all the same, as its paper does.
        if leader.frechet and not losses[arm]:
            waiting[arm] = False
        if waiting[arm]:
            left += 1
    for _ in range(most):
        if not left:
            break
        follow(leader, rate, leader.rng, leader.drawn)
        for arm in range(len(action)):
            if not waiting[arm]:
                continue
            counts[arm] += 1
            if leader.drawn[arm]:
                waiting[arm] = False
                left -= 1
    for arm in range(len(action)):
        leader.sums[arm] += counts[arm] * losses[arm]
