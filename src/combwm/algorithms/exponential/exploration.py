"""Exploration for Exp2, and a certified bound G on its leverages.

With features phi(x) and M = E[phi phi'] under the exploration, an action's leverage is
phi(x)' M^-1 phi(x). G bounds it over all actions. It is at least n, the number of features, and an
optimal design reaches that (Kiefer and Wolfowitz 1960). docs/methods/exp2.md proves the
certificate.
"""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.linalg

from combwm.checks import Bools, Floats, Ints
from combwm.decision_sets.base import DecisionSet
from combwm.errors import UnsupportedError
from combwm.numerics.blas import one_blas_thread
from combwm.zdd import costs, passes
from combwm.zdd.diagram import ZDD
from combwm.zdd.listing import listed

#: A set's actions are listed, which makes G exact, if actions x usable arms is at most this.
_LISTED_ENTRIES = 30_000_000
#: The budget of arithmetic operations for the design, and again for the certificate.
_WORK = 3e10
_UNIFORM_SHARE = 0.05
_EPSILON = 2.0**-52
#: The limit on turns of `_improved`, the multiplicative steps in each turn, and the ascent steps
#: from each starting action.
_TURNS, _STEPS, _CLIMBS = 12, 20, 3
#: A turn's new actions share the first weight. An action with under the second / n is dropped.
_FRESH_SHARE, _LEAST_SHARE = 0.1, 1e-3
#: The number of actions whose leverages are computed at a time.
_BATCH = 4096
#: The limit on the steps of `_certified`, and the size of its first step.
_CERTIFICATE_STEPS, _FIRST_STEP = 400, 0.15


class Design(NamedTuple):
    """An exploration distribution over a set's core, which has the usable arms alone.

    It plays each action of `support` with its probability in `shares`, and otherwise uniformly.
    """

    basis: Ints
    support: Bools
    shares: Floats
    leverage: float  #: G
    exact: bool  #: whether G is the greatest leverage itself, apart from a rounding margin


def features(zdd: ZDD, levels: Ints, actions: Bools) -> Floats:
    """Return a row for each action, with its entries for the basis arms followed by a 1."""
    return np.column_stack([actions[:, zdd.arms[levels]], np.ones(len(actions))])


class _Problem:
    def __init__(self, core: DecisionSet) -> None:
        self.core, self.zdd = core, core.zdd
        self.basis, self.spanner = core.geometry.affine
        self.n, self.uniform = len(self.spanner), core.geometry.moments(self.basis, constant=True)
        self.every = (
            listed(core.zdd, core.count) if core.count * core.n_arms <= _LISTED_ENTRIES else None
        )
        #: Column i writes arm i as a linear combination of the features.
        self.loadings = np.linalg.solve(self.features(self.spanner), self.spanner.astype(float))

    def features(self, actions: Bools) -> Floats:
        return features(self.zdd, self.basis, actions)

    def moments(self, support: Bools, shares: Floats) -> Floats:
        rows = self.features(support)
        return (1 - shares.sum()) * self.uniform + (rows.T * shares) @ rows

    def leverages(self, whitener: Floats, actions: Bools) -> Floats:
        parts = (actions[start : start + _BATCH] for start in range(0, len(actions), _BATCH))
        whitened = (self.features(part) @ whitener.T for part in parts)
        return np.concatenate([np.einsum("ij,ij->i", rows, rows) for rows in whitened])

    def climbed(self, whitener: Floats, starts: Bools) -> Iterator[Bools]:
        """Yield actions of high leverage, by ascent from each of `starts`.

        The leverage is convex, so the action that maximises its tangent has at least as much.
        """
        for action in starts:
            for _ in range(_CLIMBS):
                slope = whitener.T @ (whitener @ self.features(action[None])[0])
                losses = np.zeros(len(action))
                losses[self.zdd.arms[self.basis]] = -slope[:-1]
                yield (action := costs.best_action(self.zdd, losses))


def _whitener(moments: Floats) -> Floats:
    """Return a matrix W with W'W = M^-1, where M is `moments`."""
    return scipy.linalg.solve_triangular(
        np.linalg.cholesky(moments), np.eye(len(moments)), lower=True
    )


def _improved(problem: _Problem) -> tuple[Bools, Floats]:
    """Return a design's actions and shares, found by moving weight to actions of high leverage."""
    n, support, rng = problem.n, problem.spanner, np.random.default_rng(0)
    shares = np.full(n, (1 - _UNIFORM_SHARE) / n)
    every = problem.every
    search = 150 * n * problem.zdd.n_nodes if every is None else 2 * len(every) * n * n
    if n == 1:
        return support, shares
    for _ in range(min(int(_WORK / (400 * n**3 + search + 1)), _TURNS)):
        whitener = _whitener(problem.moments(support, shares))
        if every is None:
            starts = problem.core.sample(n + 20, rng.normal(size=problem.core.n_arms), seed=rng)
            pool = np.array(list(problem.climbed(whitener, starts)))
        else:
            pool = every
        fresh = pool[np.argsort(-problem.leverages(whitener, pool), kind="stable")[: 2 * n]]
        support, places = np.unique(np.vstack([support, fresh]), axis=0, return_inverse=True)
        offered = np.append(shares, np.full(len(fresh), _FRESH_SHARE / len(fresh)))
        shares = np.bincount(places.ravel(), offered).astype(float)
        for step in range(_STEPS + 1):  # Silvey, Titterington and Torsney's multiplicative steps.
            shares *= (1 - _UNIFORM_SHARE) / shares.sum()
            if step < _STEPS:
                shares *= problem.leverages(_whitener(problem.moments(support, shares)), support)
        kept = shares > _LEAST_SHARE / n
        support, shares = support[kept], shares[kept]
    return support, shares


def _certified(problem: _Problem, moments: Floats) -> float:
    """Return an upper bound on every action's leverage, without listing the actions.

    For any diagonal D >= 0, 1 + max_x sum_i D_i (x_i - mu_i)^2 / lambda_min(B' D B) is such a
    bound, where mu is the arms' mean and B B' their covariance. This searches for a good D.
    """
    zdd, n, centre = problem.zdd, problem.n, moments[-1, :-1]
    root = np.linalg.cholesky(moments[:-1, :-1] - np.outer(centre, centre))
    spread, mean = problem.loadings[:-1].T @ root, moments[-1] @ problem.loadings  # B and mu
    variances, table = (spread**2).sum(axis=1), passes.node_table(zdd)
    varying = variances > 1e-12
    spread, logs = spread * varying[:, None], -np.log(np.where(varying, variances, 1.0))
    steps = int(
        np.clip(_WORK / (30 * n * n * len(mean) + 1000 * zdd.n_nodes), 1, _CERTIFICATE_STEPS)
    )
    best, momentum, power = np.inf, 0 * logs, 0 * logs
    for step in range(1, steps + 1):
        d = np.exp(logs) * varying
        values, vectors = np.linalg.eigh((spread.T * d) @ spread)
        slopes, base = d * (1 - 2 * mean), d @ mean**2
        most = (
            base
            + costs.extremes(zdd, slopes, costs.cost_table(zdd))[1]
            + 4 * len(d) * _EPSILON * d.sum()
        )
        if (least := values[0] - 64 * len(d) * _EPSILON * values[-1]) > 0:
            best = min(best, 1 + most / least)
        # Adam on the logarithm of a smoothed ratio, which sharpens as the steps go on.
        sharpness = 8 + 60 * step / steps
        passes.backward(zdd, slopes, 3 * sharpness / most, table)
        played, weights = passes.table_marginals(zdd, table), (values[0] / values) ** sharpness
        gradient = (d * mean**2 + slopes * played) / most
        gradient -= d * ((spread @ vectors) ** 2 @ (weights / values)) / weights.sum()
        momentum, power = 0.9 * momentum + 0.1 * gradient, 0.99 * power + 0.01 * gradient**2
        size = _FIRST_STEP * (1 - step / (steps + 1)) * np.sqrt(1 - 0.99**step) / (1 - 0.9**step)
        logs -= size * momentum / (np.sqrt(power) + 1e-12)
    return float(best)


def _greatest_leverage(problem: _Problem, support: Bools, shares: Floats) -> float:
    """Return G for an exploration, or infinity if float64 cannot certify one."""
    moments, every = problem.moments(support, shares), problem.every
    # Each ZDD level adds a few rounding errors to M's entries. A leverage's relative error is at
    # most their total divided by M's least eigenvalue.
    rounding = 16 * (problem.core.n_arms + len(support)) * problem.n * _EPSILON
    least = np.linalg.eigvalsh(moments)[0]
    if not rounding < 0.1 * least:
        return np.inf
    if every is None:
        leverage = _certified(problem, moments)
    else:
        leverage = float(problem.leverages(_whitener(moments), every).max())
    return float(leverage / (1 - rounding / least))


def leverage_of(core: DecisionSet, support: Bools, shares: Floats) -> float:
    """Return G for any exploration of a core, or infinity if none can be certified."""
    with one_blas_thread():
        return _greatest_leverage(_Problem(core), support, shares)


def _designed(core: DecisionSet) -> Design:
    problem = _Problem(core)
    support, shares = _improved(problem)
    leverage = _greatest_leverage(problem, support, shares)
    if not np.isfinite(leverage):
        raise UnsupportedError(
            "The actions are too nearly dependent to certify Exp2's constant in float64. Use "
            "AdaCombWM or KalmanTS on this set."
        )
    return Design(problem.basis, support, shares, leverage, problem.every is not None)


_DESIGNS: WeakKeyDictionary[DecisionSet, Design] = WeakKeyDictionary()


def design(decision_set: DecisionSet) -> Design:
    """Return the exploration design of a set, which is computed once and then cached."""
    core = decision_set.core
    if core not in _DESIGNS:
        with one_blas_thread():
            _DESIGNS[core] = _designed(core)
    return _DESIGNS[core]
