"""The two convex hulls that CombEXP can project on: m-sets, and perfect bipartite matchings.

A point is a vector of marginals over the arms that are in some action.
"""

import math

import networkx as nx
import numpy as np

from combwm.checks import Bools, Floats, Ints
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.builders.matchings import matchings
from combwm.errors import InputError, UnsupportedError

_TINY = 1e-12


class MSets:
    """The convex hull of the m-sets: the vectors with entries in [0, 1] that sum to m."""

    def __init__(self, m: int) -> None:
        self._m = m

    def project(self, weights: Floats) -> Floats:
        """Return the KL projection onto the hull, which scales the weights and caps them at 1."""
        ordered = np.sort(weights)[::-1]
        scales = (self._m - np.arange(self._m)) / np.cumsum(ordered[::-1])[::-1][: self._m]
        return np.minimum(weights * scales[np.argmax(scales * ordered[: self._m] <= 1)], 1)

    def decompose(self, point: Floats) -> tuple[Floats, Bools]:
        """Return probabilities and actions whose mean is `point`, by systematic sampling."""
        ends = np.append(0, np.cumsum(point))
        cuts = np.append(np.sort(ends % 1), 1)
        shares = np.diff(cuts)
        offsets = (cuts[:-1] + shares / 2)[shares > _TINY, None]
        return shares[shares > _TINY], np.diff(np.floor(ends - offsets)) > 0


class AssignmentHull:
    """The convex hull of perfect bipartite matchings, whose points are doubly stochastic.

    Arm i is the link from `rows[i]` to `columns[i]`. Links may be parallel.
    """

    def __init__(self, rows: Ints, columns: Ints) -> None:
        self._rows, self._columns = rows, columns

    def project(self, weights: Floats) -> Floats:
        """Return the KL projection onto the hull, by Sinkhorn's scaling."""
        for _ in range(10_000):
            weights = weights / np.bincount(self._rows, weights)[self._rows]
            sums = np.bincount(self._columns, weights)
            if np.abs(sums - 1).max() < _TINY:
                break
            weights = weights / sums[self._columns]
        return weights

    def decompose(self, point: Floats) -> tuple[Floats, Bools]:
        """Return probabilities and actions whose mean is `point`, by Birkhoff's method."""
        from scipy.optimize import linear_sum_assignment  # Slow to import.

        size, left = self._rows.max() + 1, point.copy()
        shares: list[float] = []
        actions: list[Bools] = []
        while True:
            links, heaviest = np.zeros((size, size), int), np.zeros((size, size))
            order = np.argsort(left)
            links[self._rows[order], self._columns[order]] = order
            heaviest[self._rows[order], self._columns[order]] = left[order]
            chosen = linear_sum_assignment(np.where(heaviest > _TINY, -heaviest, size + 1))
            if (share := heaviest[chosen].min()) <= _TINY:
                return np.array(shares), np.array(actions)
            shares.append(share)
            actions.append(np.bincount(links[chosen], minlength=len(left)) > 0)
            left -= share * actions[-1]


def _assignments(decision_set: DecisionSet, arms: Ints) -> AssignmentHull | None:
    labels = decision_set.arms
    edges = [labels[arm] for arm in arms]
    if not decision_set.arm_index.undirected:
        return None
    graph = (nx.MultiGraph if len(edges[0]) == 3 else nx.Graph)(edges)
    if not nx.is_bipartite(graph) or len(graph) != 2 * decision_set.max_size:
        return None
    try:
        perfect = matchings(graph, perfect=True, effort=0)
        if not perfect.count == decision_set.count == (decision_set & perfect).count:
            return None
    except InputError:
        return None
    sides = nx.bipartite.color(graph)
    numbers = {node: number for number, node in enumerate(graph)}
    ends = np.array([[numbers[node] for node in sorted(e[:2], key=sides.get)] for e in edges])
    return AssignmentHull(*(np.unique(side, return_inverse=True)[1] for side in ends.T))


def hull(decision_set: DecisionSet, arms: Ints) -> MSets | AssignmentHull:
    """Return the convex hull of a set over its usable `arms`, recognised from its actions."""
    least, m = map(round, decision_set.cost_range(np.ones(decision_set.n_arms)))
    if least == m > 0:
        if decision_set.count == math.comb(len(arms), m):
            return MSets(m)
        if assignments := _assignments(decision_set, arms):
            return assignments
    raise UnsupportedError(
        "CombEXP projects onto the convex hull of the actions, which it can do only for m-sets "
        "(m >= 1) and the perfect matchings of a bipartite graph. Use Exp2 or KalmanTS on this set."
    )
