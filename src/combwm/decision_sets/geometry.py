"""The linear algebra of a decision set: independent arms, rank, lambda and a spanner.

Everything here is computed once for a set, with BLAS on one thread so that the last bits do not
depend on how a job was launched.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from combwm import limits
from combwm.checks import Bools, Floats, Ints
from combwm.errors import CombWMWarning
from combwm.numerics import simd
from combwm.numerics.blas import one_blas_thread
from combwm.zdd import costs, passes
from combwm.zdd.diagram import ZDD
from combwm.zdd.span import affine_basis

#: An arm is linearly dependent if the others explain all but this share of its second moment.
_DEPENDENT = 1e-11
#: An arm played less often than this under uniform play would overflow the estimates.
_RAREST = 1e-150
#: No action needs a coefficient above this when it is written in terms of the spanner.
SPANNER_SLACK = 1.5


def cooccurrence(zdd: ZDD, table: Floats, levels: Ints) -> Floats:
    """Return E[x x'] for the arms of `levels`, from a table that both passes have filled."""
    size = len(levels)
    limits.require_matrices(size, 4)
    out = simd.square(size)
    passes.second_moments(zdd, table, levels, passes.live_rows(zdd), out)
    lower = np.tril(out[:size, :size])
    return lower + np.tril(lower, -1).T


def independent(gram: Floats) -> tuple[Ints, Floats]:
    """Return the sorted indices B of a basis, and A with x = x[B] @ A, given second moments."""
    norms = np.sqrt(np.diag(gram))
    norms[norms**2 < _RAREST] = np.inf
    scaled = gram / np.outer(norms, norms)
    if not scaled.any():
        return np.arange(0), np.zeros((0, len(gram)))
    factor, pivots, rank, _ = scipy.linalg.lapack.dpstrf(scaled, tol=_DEPENDENT)
    pivots = pivots.astype(np.int64) - 1
    weights = np.zeros((rank, len(gram)))
    weights[:, pivots] = scipy.linalg.solve_triangular(factor[:rank, :rank], np.triu(factor[:rank]))
    weights[np.abs(weights) < 1e-9] = 0  # Rounding, which a rare arm's norm would magnify.
    weights *= np.sqrt(np.diag(gram)) / norms[pivots[:rank], None]
    order = np.argsort(pivots[:rank])
    return pivots[:rank][order], weights[order]


@dataclass(frozen=True)
class Geometry:
    """The facts about the span of the actions that learners need. U is the uniform E[x x']."""

    zdd: ZDD
    #: The node table of uniform play, after both passes.
    uniform: Floats

    @cached_property
    def _levels(self) -> Ints:
        """The levels of the arms that are in some action."""
        return np.flatnonzero(np.diff(self.zdd.offsets))

    @cached_property
    def _moments(self) -> Floats:
        """U for the arms of `_levels`, bordered by the constant feature 1."""
        limits.require_matrices(len(self._levels), 12)
        inner = cooccurrence(self.zdd, self.uniform, self._levels)
        means = np.diag(inner)
        return np.block([[inner, means[:, None]], [means, 1.0]])

    def moments(self, levels: Ints, *, constant: bool = False) -> Floats:
        """Return U for the arms of `levels`, followed by the constant feature if requested."""
        places = np.searchsorted(self._levels, levels)
        places = np.append(places, -1) if constant else places
        return self._moments[np.ix_(places, places)]

    def extreme(self, levels: Ints, weights: Floats) -> tuple[Bools, Floats]:
        """Return the action that maximises |weights . (x[levels], 1)|, and those features."""
        arms = self.zdd.arms[levels]
        losses = np.zeros(len(self.zdd.arms))
        losses[arms] = weights[:-1]
        least, most = costs.extremes(self.zdd, losses, costs.cost_table(self.zdd))
        sign = 1.0 if abs(least + weights[-1]) >= abs(most + weights[-1]) else -1.0
        action = costs.best_action(self.zdd, sign * losses)
        return action, np.append(action[arms], 1.0)

    @cached_property
    def _span(self) -> tuple[Ints, int]:
        limits.require_matrices(len(self._levels), 12)
        return affine_basis(self.zdd)

    @property
    def rank(self) -> int:
        """The dimension of the span of the actions, which is the rank of U."""
        return self._span[1]

    @cached_property
    def linear(self) -> tuple[Ints, float]:
        """The levels of independent arms, and the smallest non-zero eigenvalue of U."""
        with one_blas_thread():
            basis, weights = independent(self._moments[:-1, :-1])
            eigenvalue = 0.0
            if len(basis):
                # U = A' U_B A. Working with the inverse keeps a tiny eigenvalue accurate.
                outer = np.linalg.cholesky(weights @ weights.T)
                inner = np.linalg.cholesky(self._moments[np.ix_(basis, basis)])
                root = scipy.linalg.solve_triangular(inner, np.eye(len(basis)), lower=True)
                root = scipy.linalg.solve_triangular(outer, root.T, lower=True)
                eigenvalue = 1 / float(np.linalg.eigvalsh(root @ root.T)[-1])
        if len(basis) < self.rank:
            warnings.warn(
                "Some actions are so rare under uniform play that float64 cannot resolve every "
                "eigenvalue of U. Lambda is the smallest one that it can, and the paper's "
                "algorithms ignore the other directions. The other learners are not affected.",
                CombWMWarning,
                stacklevel=2,
            )
        return self._levels[basis], eigenvalue

    @cached_property
    def affine(self) -> tuple[Ints, Bools]:
        """The levels of affinely independent arms, and a barycentric spanner of the actions.

        The spanner is one more action than there are such arms, and every action is an affine
        combination of them with coefficients up to `SPANNER_SLACK` in size. It is found by
        swapping actions in while that grows the determinant (Awerbuch and Kleinberg 2004).
        """
        levels = self._span[0]
        with one_blas_thread():
            size = len(levels) + 1
            spanner = np.zeros((size, len(self.zdd.arms)), bool)
            inverse = np.eye(size, order="F")  # Row i gives an action's coefficient on member i.
            turn = settled = 0
            while settled < size:
                member = turn % size
                action, features = self.extreme(levels, inverse[member])
                coefficients = inverse @ features
                settled += 1
                if turn < size or abs(coefficients[member]) > SPANNER_SLACK - 1e-6:
                    row = inverse[member] / coefficients[member]
                    inverse = scipy.linalg.blas.dger(
                        -1.0, coefficients, row, a=inverse, overwrite_a=True
                    )
                    inverse[member], spanner[member], settled = row, action, 0
                turn += 1
        return levels, spanner

    @cached_property
    def unit_costs(self) -> Floats | None:
        """The losses of least norm under which every action costs 1, or None if there are none."""
        if self.rank == len(self._span[0]):  # The origin is an affine combination of actions.
            return None
        spanner = self.affine[1].astype(float)
        with one_blas_thread():
            return np.asarray(np.linalg.lstsq(spanner, np.ones(len(spanner)))[0])
