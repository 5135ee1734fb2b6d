"""Exponential weights on a ZDD: set the weights, draw an action, and estimate the losses.

The paper's estimate needs the pseudo-inverse of P = E[x x'], which this module avoids. Every
round's P has the same range, the span of the actions. A basis B is a least set of arms whose
entries determine the rest of any action, and x' P^+ x_t = x[B]' P[B, B]^-1 x_t[B] for all actions
x. An estimate that is zero outside B therefore gives every action the same estimated cost as the
pseudo-inverse does, and takes one Cholesky solve.

"Algorithm 1" is that of the COMBWM paper (Sakaue, Ishihata and Minato 2018).
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.algorithms.exponential.exploration import features, leverage_of
from combwm.algorithms.exponential.given_exploration import Given, exploration_of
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
    """The arrays on which the kernels below work.

    There are d usable arms. An action's n features are its entries for the basis arms, followed by
    a 1 if `constant` is set. Arrays over the features are padded for vector instructions.
    """

    zdd: ZDD
    table: Floats  #: (nodes, 4) the branching probabilities of each node under q
    levels: Ints  #: the ZDD levels of the basis arms
    constant: bool
    uniform: Floats  #: (nodes, 4) the same table under uniform play
    support: Bools  #: (k, d) the actions that the exploration favours; none for COMBWM
    shares: Floats  #: (k,) their cumulative probabilities; the rest of the exploration is uniform
    exploration: Floats  #: (n, n) the second moments M of the features under the exploration
    stream: Stream  #: the random numbers of one draw
    matrix: Floats  #: (n, n) a buffer for P and then its Cholesky factor
    rows: Floats  #: a buffer for `passes.second_moments`
    vectors: Floats  #: (3, n) the solution, the right side and the factor's inverse diagonal
    marginals: Floats  #: (d,) the marginals of q, valid after `solve`
    prepared: Bools  #: (1,) whether `matrix` and `marginals` already hold the moments of q


@lean_kernel
def _require_arms(weights: WeightArrays, length: int) -> None:
    if length != len(weights.marginals):
        raise ValueError("In a kernel, a vector has one entry for each of decision_set.usable.")


@lean_kernel
def weigh(weights: WeightArrays, losses: Floats, rate: float) -> float:
    r"""Set the distribution :math:`q` to the exponential weights of some losses.

    .. math:: q(x) = \exp(-\eta \, \ell^\top x) / Z

    This is step 8 of COMBWM's Algorithm 1. One backward pass over the ZDD sums the weights below
    each node, and stores the probability with which the node takes its arm.

    Parameters
    ----------
    weights : named tuple
        The attribute ``arrays`` of a :class:`~combwm.ExponentialWeights`. It is changed in place.
    losses : ndarray of float, shape (n_usable,)
        The loss :math:`\ell` of each usable arm, which is usually a sum of estimates.
    rate : float
        The learning rate :math:`\eta`.

    Returns
    -------
    log_total : float
        The logarithm of :math:`Z`, the sum of the weights of all actions.

    See Also
    --------
    combwm.ExponentialWeights.weigh : The same step from Python, with validated input.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> weights = combwm.ExponentialWeights(combwm.m_sets(3, 1))
    >>> log_total = combwm.kernels.weigh(weights.arrays, np.log([1.0, 2.0, 2.0]), 1.0)
    >>> print(np.exp(log_total).round(6), weights.marginals(0).round(6).tolist())
    2.0 [0.5, 0.25, 0.25]
    """
    _require_arms(weights, len(losses))
    weights.prepared[0] = False
    return passes.backward(weights.zdd, losses, -rate, weights.table)


@lean_kernel
def draw(weights: WeightArrays, gamma: float, rng: np.random.Generator, action: Bools) -> None:
    r"""Draw an action from the mixture of the distribution :math:`q` and the exploration.

    .. math:: x \sim p = (1 - \gamma) \, q + \gamma \, \mu

    The exploration :math:`\mu` is the one with which the weights were made. If it is uniform play,
    this is step 4 of COMBWM's Algorithm 1. A draw from :math:`q` walks down the ZDD once, and takes
    each node's arm with the probability stored there.

    Parameters
    ----------
    weights : named tuple
        The attribute ``arrays`` of a :class:`~combwm.ExponentialWeights`.
    gamma : float
        The probability :math:`\gamma` of exploring, from 0 to 1.
    rng : numpy.random.Generator
        The source of randomness.
    action : ndarray of bool, shape (n_usable,)
        The array into which the action is written, with an entry for each usable arm.

    See Also
    --------
    combwm.ExponentialWeights.draw : The same step from Python, with validated input.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> weights, action = combwm.ExponentialWeights(combwm.m_sets(3, 1)), np.zeros(3, bool)
    >>> weights.weigh([50, 0, 50], rate=1)
    >>> combwm.kernels.draw(weights.arrays, 0.0, np.random.default_rng(0), action)
    >>> action.tolist()
    [False, True, False]
    """
    _require_arms(weights, len(action))
    uniforms(weights.stream, rng)
    numbers, coin, shares = weights.stream.values, rng.random(), weights.shares
    if len(shares) and coin < gamma * shares[-1]:  # COMBWM has no favoured actions.
        member, last = 0, len(shares) - 1
        while member < last:
            middle = (member + last) // 2
            if coin < gamma * shares[middle]:
                last = middle
            else:
                member = middle + 1
        for arm in range(len(action)):
            action[arm] = weights.support[member, arm]
    elif coin < gamma:
        passes.draw(weights.zdd, weights.uniform, numbers, action)
    else:
        passes.draw(weights.zdd, weights.table, numbers, action)


@lean_kernel
def solve(weights: WeightArrays, gamma: float, action: Bools) -> None:
    """Solve P v = phi(action), for steps 6 and 7 of COMBWM's Algorithm 1.

        P = (1 - gamma) Q + gamma M         (step 6)
        v = P^-1 phi(action)                (step 7, before it is multiplied by the cost)

    `action` has shape (d,), and phi(action), of shape (n,), holds its features: its entries for the
    basis arms, and a 1 if `weights.constant` is set. Q and M, of shape (n, n), are E[phi phi']
    under q and under the exploration. P is invertible on these features, so a Cholesky solve does
    the work of the paper's pseudo-inverse. v is left in `weights.vectors[SOLUTION]`.
    """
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
    r"""Add the importance-weighted estimate of one round's losses to a running sum.

    .. math:: \hat\ell = c \, P^+ x, \qquad P = E_p[x x^\top]

    These are steps 6 and 7 of COMBWM's Algorithm 1, where :math:`p` is the mixture from which
    `draw` drew. The vector that is added is zero outside a basis of the arms. It can differ from
    :math:`\hat\ell` arm by arm, but gives every action the same estimated cost.

    Parameters
    ----------
    weights : named tuple
        The attribute ``arrays`` of a :class:`~combwm.ExponentialWeights`, not weighed again since
        the draw.
    gamma : float
        The probability of exploring that `draw` was given.
    action : ndarray of bool, shape (n_usable,)
        The action :math:`x` that `draw` gave. With any other, the estimate is biased.
    cost : float
        The total cost :math:`c` of that action.
    sums : ndarray of float, shape (n_usable,)
        The sum of the estimates for each usable arm. It is changed in place.

    See Also
    --------
    combwm.ExponentialWeights.estimate : The same step from Python, with validated input.

    Examples
    --------
    An arm that is played with probability 1/3 is charged three times its cost.

    >>> import numpy as np
    >>> import combwm
    >>> weights, sums = combwm.ExponentialWeights(combwm.m_sets(3, 1)), np.zeros(3)
    >>> combwm.kernels.add_estimate(weights.arrays, 0.1, np.array([True, False, False]), 0.5, sums)
    >>> print(sums[0].round(6))
    1.5
    """
    _require_arms(weights, len(action))
    _require_arms(weights, len(sums))
    solve(weights, gamma, action)
    for index in range(len(weights.levels)):
        sums[weights.zdd.arms[weights.levels[index]]] += cost * weights.vectors[SOLUTION, index]


class ExponentialWeights:
    r"""A distribution over all the actions of a set, from which to build a bandit learner.

    It holds the distribution :math:`q`, which starts uniform. A round of a learner calls `draw` for
    an action, `estimate` for the losses, and `weigh` with the sum of the estimates so far. None of
    them lists the actions. `CombWM`, `AdaCombWM` and `Exp2` are built on this class.

    A saved file cannot hold this object. If your learner keeps one in an attribute, list the other
    attributes in ``saved``, and rebuild it in :meth:`~combwm.Learner.restored`.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions. The set must have a ZDD.
    exploration : {"uniform", "design"} or tuple of (actions, probabilities), default="uniform"
        The distribution :math:`\mu` from which a round draws when it explores. "design" is the
        near-optimal design of `Exp2`, which makes `leverage` small. To give your own, pass members
        of the set, of shape (k, n_arms), and their k probabilities. These must add up to 1, and
        every action of the set must be a linear combination of those with a positive probability.

    Attributes
    ----------
    arrays : named tuple
        The state in the form that the kernels :func:`~combwm.kernels.weigh`,
        :func:`~combwm.kernels.draw` and :func:`~combwm.kernels.add_estimate` take. Put it in the
        memory of a :class:`~combwm.CompiledLearner`.

    See Also
    --------
    combwm.CompiledLearner : The base class of learners whose rounds run in compiled code.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> weights = combwm.ExponentialWeights(combwm.m_sets(4, 2))
    >>> losses, sums, rng = np.array([0.4, -0.4, 0.2, -0.3]), np.zeros(4), np.random.default_rng(0)
    >>> for _ in range(500):
    ...     action = weights.draw(0.2, rng)
    ...     sums += weights.estimate(0.2, action, losses @ action)
    ...     weights.weigh(sums, rate=0.02)
    >>> np.flatnonzero(weights.marginals(0.2) > 0.5).tolist()  # The arms that it now prefers.
    [1, 3]

    This exploration tries the first of three arms most often.

    >>> own = (np.eye(3, dtype=bool), [0.5, 0.25, 0.25])
    >>> combwm.ExponentialWeights(combwm.m_sets(3, 1), exploration=own).marginals(1).tolist()
    [0.5, 0.25, 0.25]
    """

    def __init__(self, decision_set: DecisionSet, *, exploration: Given = "uniform") -> None:
        levels, support, shares = exploration_of(require_set(decision_set), exploration)
        self._set_up(decision_set, levels, False, support, shares)

    @classmethod
    def on_basis(
        cls,
        decision_set: DecisionSet,
        levels: Ints,
        constant: bool,
        support: Bools,
        shares: Floats | None = None,
    ) -> Self:
        """Build weights with a given basis and exploration, for a built-in learner.

        `WeightArrays` describes the arguments, but here `shares` are not cumulative.

        :meta private:
        """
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
        """Validate the parts, which may come from a file, and make the arrays.

        Levels and actions refer to `decision_set.core`, the set over the usable arms alone.
        """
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

    @cached_property
    def leverage(self) -> float:
        r"""An upper bound :math:`G` on :math:`x^\top M^+ x` over all actions :math:`x`.

        Here :math:`M = E[x x^\top]` under the exploration. After a cost :math:`c`, no action's
        estimated cost exceeds :math:`G |c| / \gamma` in size, so the usual proofs for costs in
        [-1, 1] need :math:`\gamma \ge \eta G`. It is computed when it is first read.
        """
        core, (levels, _, support, shares) = self.decision_set.core, self._parts
        if not len(levels):
            return 0.0
        least = np.linalg.eigvalsh(self.arrays.exploration[: len(levels), : len(levels)])[0]
        by_eigenvalue = core.max_size / least if least > 0 else np.inf
        return float(min(leverage_of(core, support, shares), by_eigenvalue))

    def __getstate__(self) -> tuple[Any, ...]:
        return self.decision_set, self._parts, self.arrays.table

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._set_up(state[0], *state[1])
        self.arrays.table[:] = state[2]

    def weigh(self, losses: ArrayLike, rate: float) -> None:
        r"""Set the distribution to :math:`q(x) \propto \exp(-\eta \, \ell^\top x)`.

        The new weights replace the old ones, so pass the sum of all the estimates so far.

        Parameters
        ----------
        losses : array-like of shape (n_arms,) or mapping
            The finite loss :math:`\ell` of each arm, in arm order or by label.
        rate : float
            The learning rate :math:`\eta`.
        """
        usable = self.decision_set.vector("losses", losses)[self.decision_set.usable]
        weigh(self.arrays, usable, checks.number("rate", rate))

    def draw(self, gamma: float, rng: np.random.Generator) -> Bools:
        """Draw from the exploration with probability ``gamma``, and otherwise from :math:`q`.

        Parameters
        ----------
        gamma : float
            The probability of exploring, from 0 to 1.
        rng : numpy.random.Generator
            The source of randomness. In a learner, pass ``self.rng``.

        Returns
        -------
        action : ndarray of bool, shape (n_arms,)
            A member of the decision set.
        """
        action = np.empty(len(self._exploring), bool)
        draw(self.arrays, checks.number("gamma", gamma, 0, 1), checks.generator(rng), action)
        return self.decision_set.spread(action)

    def estimate(self, gamma: float, action: ArrayLike, cost: float) -> Floats:
        r"""Estimate the losses of a round from the total cost of the action that was drawn.

        Call it before the next `weigh`. For every action, the estimated cost is that under
        :math:`\hat\ell = c \, P^+ x`, where :math:`P = E[x x^\top]` for the draw.

        Parameters
        ----------
        gamma : float
            The probability of exploring that `draw` was given.
        action : array-like of bool, shape (n_arms,)
            The action :math:`x` that `draw` returned. With any other, the estimate is biased.
        cost : float
            The total cost :math:`c` of that action.

        Returns
        -------
        losses : ndarray of float, shape (n_arms,)
            A vector whose sum over any action is an unbiased estimate of that action's cost. It is
            zero outside a basis of the arms, so one entry need not estimate one arm's loss.
        """
        chosen = self.decision_set.check(action)[self.decision_set.usable]
        gamma, cost = checks.number("gamma", gamma, 0, 1), checks.number("The cost", cost)
        losses = np.zeros(len(chosen))
        add_estimate(self.arrays, gamma, chosen, cost, losses)
        return self.decision_set.spread(losses)

    def marginals(self, gamma: float) -> Floats:
        """Return the probability that each arm is in the action that `draw` returns.

        Parameters
        ----------
        gamma : float
            The probability of exploring, from 0 to 1.

        Returns
        -------
        marginals : ndarray of float, shape (n_arms,)
            The exact probabilities.
        """
        own = passes.table_marginals(self.arrays.zdd, self.arrays.table)
        return self.decision_set.spread((1 - gamma) * own + gamma * self._exploring)

    def prepare(self, pool: Executor, threads: int) -> None:
        """Compute the moments that the next estimate needs, on this thread and the pool's.

        :meta private:
        """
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
