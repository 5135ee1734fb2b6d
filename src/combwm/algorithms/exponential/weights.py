"""Exponential weights on a ZDD: weigh, draw, and solve for the loss estimate.

Every P = E[x x'] of a round has the same range, so the arms of a basis B determine the rest, and
x' P^+ x_t = x[B]' P[B, B]^-1 x_t[B] for all actions x. An estimate that is zero outside B therefore
gives every action the estimated cost of the paper's pseudo-inverse, with one Cholesky solve.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.checks import Bools, Floats, Ints
from combwm.decision_sets.base import DecisionSet, require_set
from combwm.errors import InputError
from combwm.numerics import simd
from combwm.numerics.blas import one_blas_thread
from combwm.numerics.cholesky import factorize, solve_transposed, solve_triangular
from combwm.numerics.jit import lean_kernel
from combwm.numerics.simd import LANES, axpy, load, scale, store
from combwm.numerics.streams import Stream, uniforms
from combwm.zdd import passes
from combwm.zdd.diagram import ZDD

#: Rows of `WeightArrays.vectors`.
SOLUTION, _RIGHT_SIDE, _INVERSE = range(3)


class WeightArrays(NamedTuple):
    """What the kernels work on. Features are the basis arms, then perhaps the constant 1."""

    zdd: ZDD
    table: Floats  #: the node table of q
    levels: Ints  #: the levels of the basis arms
    constant: bool
    uniform: Floats  #: the node table of uniform play
    support: Bools  #: actions that exploration favours
    shares: Floats  #: their cumulative probabilities; the rest of the exploration is uniform
    exploration: Floats  #: second moments of the features under exploration
    stream: Stream
    matrix: Floats
    rows: Floats
    vectors: Floats
    marginals: Floats  #: of q, after `add_estimate`
    prepared: Bools  #: (1,) `matrix` and `marginals` hold the moments of q already


@lean_kernel
def _require_arms(weights: WeightArrays, length: int) -> None:
    if length != len(weights.marginals):
        raise ValueError("In a kernel, a vector has one entry for each of decision_set.usable.")


@lean_kernel
def weigh(weights: WeightArrays, losses: Floats, rate: float) -> float:
    """Make q(x) proportional to exp(-rate x . losses). Returns the log of the weights' sum."""
    _require_arms(weights, len(losses))
    weights.prepared[0] = False
    return passes.backward(weights.zdd, losses, -rate, weights.table)


@lean_kernel
def draw(weights: WeightArrays, gamma: float, rng: np.random.Generator, action: Bools) -> None:
    """Draw into `action`: from the exploration with probability `gamma`, and otherwise from q."""
    _require_arms(weights, len(action))
    uniforms(weights.stream, rng)
    numbers, coin, shares = weights.stream.values, rng.random(), weights.shares
    if len(shares) and coin < gamma * shares[-1]:
        member = 0
        while coin >= gamma * shares[member]:
            member += 1
        for arm in range(len(action)):
            action[arm] = weights.support[member, arm]
    elif coin < gamma:
        passes.draw(weights.zdd, weights.uniform, numbers, action)
    else:
        passes.draw(weights.zdd, weights.table, numbers, action)


@lean_kernel
def solve(weights: WeightArrays, gamma: float, action: Bools) -> None:
    """Put P^-1 (features of `action`) in `vectors[SOLUTION]`, for P = (1 - gamma) Q + gamma M."""
    zdd, levels, matrix, vectors = weights.zdd, weights.levels, weights.matrix, weights.vectors
    size, stride, exploration = len(levels), matrix.shape[1], weights.exploration
    if not weights.prepared[0]:
        passes.forward(zdd, weights.table, weights.marginals)
        passes.second_moments(zdd, weights.table, levels, weights.rows, matrix)
    weights.prepared[0] = False
    right_side = vectors[_RIGHT_SIDE]
    for index in range(stride):
        right_side[index] = action[zdd.arms[levels[index]]] if index < size else 0.0
    if weights.constant:
        for index in range(size):
            matrix[size, index] = matrix[index, index]
        matrix[size, size] = right_side[size] = 1.0
    features = size + 1 if weights.constant else size
    for row in range(features):
        for at in range(row * stride, row * stride + row + 1, LANES):
            store(
                matrix, at, axpy(gamma, load(exploration, at), scale(1 - gamma, load(matrix, at)))
            )
    factorize(matrix, vectors[_INVERSE])
    solve_transposed(matrix, vectors[_INVERSE], right_side, vectors[SOLUTION])
    solve_triangular(matrix, vectors[_INVERSE], vectors[SOLUTION])


@lean_kernel
def add_estimate(
    weights: WeightArrays, gamma: float, action: Bools, cost: float, sums: Floats
) -> None:
    """Add the loss estimate cost P^+ action to `sums`, for an action that `draw` gave."""
    _require_arms(weights, len(action))
    _require_arms(weights, len(sums))
    solve(weights, gamma, action)
    for index in range(len(weights.levels)):
        sums[weights.zdd.arms[weights.levels[index]]] += cost * weights.vectors[SOLUTION, index]


def features(zdd: ZDD, levels: Ints, actions: Bools) -> Floats:
    """Each action's basis arms, followed by a 1."""
    return np.column_stack([actions[:, zdd.arms[levels]], np.ones(len(actions))])


class ExponentialWeights:
    """A distribution q over the actions, mixed with uniform exploration, and its loss estimate.

    COMBWM, AdaCombWM and Exp2 are built on it. It starts uniform. Its attribute `arrays` is for
    the functions of `combwm.kernels`.

    Parameters
    ----------
    decision_set
        The actions.
    """

    def __init__(self, decision_set: DecisionSet) -> None:
        levels = require_set(decision_set).core.geometry.linear[0]
        self._set_up(decision_set, levels, False, np.zeros((0, len(decision_set.usable)), bool))

    @classmethod
    def on_basis(
        cls,
        decision_set: DecisionSet,
        levels: Ints,
        constant: bool,
        support: Bools,
        shares: Floats | None = None,
    ) -> Self:
        """The weights of a built-in learner. `WeightArrays` describes the arguments."""
        weights = cls.__new__(cls)
        weights._set_up(decision_set, levels, constant, support, shares)
        return weights

    def _set_up(
        self,
        decision_set: DecisionSet,
        levels: Ints,
        constant: bool,
        support: Bools,
        shares: Floats | None = None,
    ) -> None:
        """All is in terms of `decision_set.core`, and is checked, since it may be from a file."""
        self.decision_set, core = decision_set, decision_set.core
        zdd, levels = core.zdd, np.array(levels, np.int64)
        support, shares = np.array(support, bool), np.array([] if shares is None else shares)
        self._parts = (levels, constant, support, shares)
        if np.any(np.diff(levels, prepend=-1, append=core.n_arms) <= 0):
            raise InputError("the learner's basis does not fit its decision set")
        sound = shares.shape == (len(support),) and (shares >= 0).all() and shares.sum() < 1 + 1e-9
        if not sound or support.shape[1:] != (core.n_arms,) or not all(x in core for x in support):
            raise InputError("the learner's exploration does not fit its decision set")
        size = len(levels) + 1 if constant else len(levels)
        favoured, exploration = features(zdd, levels, support)[:, :size], simd.square(size)
        uniform = core.geometry.moments(levels, constant=constant)
        with one_blas_thread():
            exploration[:size, :size] = (1 - shares.sum()) * uniform
            exploration[:size, :size] += (favoured.T * shares) @ favoured
        self._exploring = (1 - shares.sum()) * core.marginals() + shares @ support
        self.arrays = WeightArrays(
            zdd=zdd,
            table=passes.node_table(zdd),
            levels=levels,
            constant=constant,
            uniform=core.geometry.uniform,
            support=support,
            shares=np.cumsum(shares),
            exploration=exploration,
            stream=decision_set.stream(by_level=True),
            matrix=simd.square(size),
            rows=passes.live_rows(zdd),
            vectors=simd.aligned(3, exploration.shape[1]),
            marginals=np.zeros(core.n_arms),
            prepared=np.zeros(1, bool),
        )
        self._spare_rows: list[Floats] = []
        self.arrays.table[:] = core.geometry.uniform

    def __getstate__(self) -> tuple[Any, ...]:
        return self.decision_set, self._parts, self.arrays.table

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._set_up(state[0], *state[1])
        self.arrays.table[:] = state[2]

    def weigh(self, losses: ArrayLike, rate: float) -> None:
        """Make q(x) proportional to exp(-rate x . losses), for a loss of each arm."""
        usable = self.decision_set.vector("losses", losses)[self.decision_set.usable]
        weigh(self.arrays, usable, checks.number("rate", rate))

    def draw(self, gamma: float, rng: np.random.Generator) -> Bools:
        """An action: a uniform one with probability `gamma`, and otherwise one from q."""
        action = np.empty(len(self._exploring), bool)
        draw(self.arrays, checks.number("gamma", gamma, 0, 1), checks.generator(rng), action)
        return self.decision_set.spread(action)

    def estimate(self, gamma: float, action: ArrayLike, cost: float) -> Floats:
        """A loss for each arm, unbiased for every action's cost, after `draw` gave `action`."""
        chosen = self.decision_set.check(action)[self.decision_set.usable]
        gamma, cost = checks.number("gamma", gamma, 0, 1), checks.number("The cost", cost)
        losses = np.zeros(len(chosen))
        add_estimate(self.arrays, gamma, chosen, cost, losses)
        return self.decision_set.spread(losses)

    def marginals(self, gamma: float) -> Floats:
        """The probability of each arm in `draw`."""
        own = passes.table_marginals(self.arrays.zdd, self.arrays.table)
        return self.decision_set.spread((1 - gamma) * own + gamma * self._exploring)

    def prepare(self, pool: Executor, threads: int) -> None:
        """Compute the moments that the next estimate needs, on this thread and the pool's."""
        zdd, table, levels = self.arrays[:3]
        passes.forward(zdd, table, self.arrays.marginals)
        firsts: Iterator[int] = iter(range(0, len(levels), passes.BLOCK))

        def work(rows: Floats) -> None:
            for first in firsts:
                passes.moment_block(zdd, table, levels, first, rows, self.arrays.matrix)

        while len(self._spare_rows) < threads - 1:
            self._spare_rows.append(passes.live_rows(zdd))
        started = [pool.submit(work, rows) for rows in self._spare_rows[: threads - 1]]
        work(self.arrays.rows)
        for future in started:
            future.result()
        self.arrays.prepared[0] = True
