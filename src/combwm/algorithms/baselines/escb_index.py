"""Finding the action of a ZDD whose index, mean - sqrt(V), is least.

The mean and the variance V are sums over the action's arms. `spreads` holds the arms' negated
variances, so that the index rises with both scores of the Pareto fronts.
"""

import math
from typing import NamedTuple

import numpy as np

from combwm.checks import Bools, Floats
from combwm.numerics.jit import kernel, lean_kernel
from combwm.solvers.interface import Solver, solve
from combwm.zdd.costs import cost_of
from combwm.zdd.diagram import ZDD
from combwm.zdd.pareto import ROUNDING, Cuts, Fronts, fronts_or_none, member_at, pareto_fronts

#: The bisection calls the solver at most this often. It ends at one of these relative widths.
_MOST_STEPS, _COARSE, _FINE = 40, 1e-2, 1e-10
#: A first, quick try gives up at this many points for each node.
_QUICK_POINTS = 16
#: The first guess at the least index lies this share of the way up its range. The share then grows.
_FIRST_GUESS, _GROWTH = 1 / 256, 4
#: Beyond this many points, an index will do if it is within this share of sqrt(V) of the least.
_MANY_POINTS, _NEAR_ENOUGH = 2**22, 1e-9


class Indices(NamedTuple):
    """The scores of one round, on a ZDD."""

    zdd: ZDD
    budget: int  #: the most points that the fronts may have
    means: Floats
    spreads: Floats
    #: Whether to visit all the actions that tie, and take the first. The set must be small.
    visits_ties: bool


@lean_kernel
def _slope(root: float) -> float:
    """Return the slope of the square root where its value is `root`, or 0 if nothing varies."""
    return 1 / (2 * root) if root > 0 else 0.0


@lean_kernel
def _least_index(fronts: Fronts, node: int, mean: float, spread: float) -> tuple[float, int]:
    """Return the least index among the paths through a node, and that path's point in its front.

    `mean` and `spread` are the two scores of the path from the root to the node.
    """
    least, best = math.inf, fronts.starts[node]
    for point in range(fronts.starts[node], fronts.starts[node + 1]):
        index = mean + fronts.points[point, 0] - math.sqrt(-spread - fronts.points[point, 1])
        if index < least:
            least, best = index, point
    return least, best


@kernel
def _relaxed(
    solver: Solver, means: Floats, spreads: Floats, width: float, action: Bools
) -> tuple[float, float, float]:
    """Return a number s, and a low and a high limit on the least index. Write a member to `action`.

    For any s > 0, sqrt(V) <= V / 2s + s / 2, so an action's index is at least its linear score
    mean - V / 2s - s / 2. The least score is the low limit. It is greatest if the action that has
    it has sqrt(V) near s, and a bisection looks for that s.
    """
    scores, variances = np.empty(len(action)), 0.0
    for arm in range(len(action)):
        variances -= spreads[arm]
    left, right, best, low, high = 0.0, math.sqrt(variances), 0.0, -math.inf, math.inf
    for _ in range(_MOST_STEPS):
        middle = (left + right) / 2
        for arm in range(len(action)):
            scores[arm] = means[arm] + _slope(middle) * spreads[arm]
        solve(solver, scores, action)
        score = cost_of(action, scores) - middle / 2
        if score > low:
            best, low = middle, score
        root = math.sqrt(-cost_of(action, spreads))
        high = min(high, cost_of(action, means) - root)
        if root > middle:
            left, right = middle, min(right, root)
        else:
            left, right = max(left, root), middle
        if right - left <= width * left:
            break
    return best, low, high


@kernel
def _cuts(root: float, low: float, guess: float, grain: float) -> Cuts:
    """Return cuts that an action obeys if its index is at most `guess`.

    They are the linear scores for s = root, and for the two s beyond which sqrt(V) is too far from
    root to leave room between `low` and `guess`.
    """
    reach = math.sqrt(2 * root * max(guess - low, 0.0))
    cuts = Cuts(np.empty(3), np.empty(3), grain)
    for cut, s in enumerate((root, root + reach, max(root - reach, root / 2))):
        cuts.slopes[cut], cuts.limits[cut] = _slope(s), guess + s / 2
    return cuts


@kernel
def _fronts_near_the_least(solver: Solver, indices: Indices, slack: float, action: Bools) -> Fronts:
    """Return fronts that represent every action whose index is within `slack` of the least.

    Cuts keep only the actions whose index may be under a guess at the least. The high limit is a
    safe guess, and usually a good one. But ESCB can make very many actions nearly tie. The guess
    then starts near the low limit, and rises until an action's index confirms it.

    With losses of 0 or 1, countless actions can have the least linear score, each with its own V.
    A thinned front then has one whose index is so near the low limit that it will do.
    """
    zdd, budget, means, spreads, visits_ties = indices
    top = len(zdd.lo) - 1
    root, low, high = _relaxed(solver, means, spreads, _COARSE, action)
    cuts = Cuts(np.full(1, _slope(root)), np.full(1, high + root / 2 + 2 * slack), 0.0)
    fronts = fronts_or_none(zdd, means, spreads, cuts, min(_QUICK_POINTS * len(zdd.lo), budget))
    if len(fronts.origins):
        return fronts
    root, low, high = _relaxed(solver, means, spreads, _FINE, action)
    share, width, near = _FIRST_GUESS, high - low, _NEAR_ENOUGH * root + slack
    while True:
        guess = min(low + share * width, high)
        cuts = _cuts(root, low, guess + 2 * slack, 0.0)
        fronts = fronts_or_none(zdd, means, spreads, cuts, min(_MANY_POINTS, budget))
        if not len(fronts.origins):
            if not visits_ties:
                grain = root * math.sqrt(root * near)  # So much V adds near / 8 to the index.
                thinning = _cuts(root, low, low + near, grain)
                fronts = fronts_or_none(zdd, means, spreads, thinning, budget)
                if len(fronts.origins) and _least_index(fronts, top, 0.0, 0.0)[0] <= low + near:
                    return fronts
            fronts = pareto_fronts(zdd, means, spreads, cuts, budget)
        high = min(high, _least_index(fronts, top, 0.0, 0.0)[0])
        if high <= guess + slack or share >= 1:
            return fronts
        share *= _GROWTH


@kernel
def _settle_ties(
    zdd: ZDD, fronts: Fronts, means: Floats, spreads: Floats, limit: float, action: Bools
) -> None:
    """Visit the actions whose index is at most `limit`, and write the best to `action`.

    Each index is summed again in the order of the arms, and the first of equals wins, in the order
    of `zdd.listing`. Seeded results depend on both rules, so they must not change.
    """
    lo, hi, offsets, arms, _ = zdd
    d, least = len(arms), math.inf
    visited = np.zeros(d, np.bool_)
    # A stack of branches. Each has a node, the level whose arm leads to it, and the scores so far.
    nodes, levels = np.full(d + 1, len(lo) - 1), np.full(d + 1, d)
    path_means, path_spreads, pending = np.zeros(d + 1), np.zeros(d + 1), 1
    while pending:
        pending -= 1
        node, level = nodes[pending], levels[pending]
        mean, spread = path_means[pending], path_spreads[pending]
        for below in range(min(level + 1, d)):
            visited[arms[below]] = below == level
        while node > 1 and _least_index(fronts, node, mean, spread)[0] <= limit:
            while node < offsets[level]:
                level -= 1
            with_mean, with_spread = mean + means[arms[level]], spread + spreads[arms[level]]
            if _least_index(fronts, hi[node], with_mean, with_spread)[0] <= limit:
                nodes[pending], levels[pending] = hi[node], level
                path_means[pending], path_spreads[pending] = with_mean, with_spread
                pending += 1
            node = lo[node]
        if node != 1:
            continue
        index = cost_of(visited, means) - math.sqrt(-cost_of(visited, spreads))
        if index < least:
            least = index
            for arm in range(d):
                action[arm] = visited[arm]


@kernel
def least_index_action(solver: Solver, indices: Indices, action: Bools) -> None:
    """Write an action of least index to `action`."""
    zdd, _, means, spreads, visits_ties = indices
    sizes = variances = 0.0
    for arm in range(len(action)):
        sizes, variances = sizes + abs(means[arm]), variances - spreads[arm]
    rounding = ROUNDING * len(action) * (sizes + math.sqrt(variances))
    fronts = _fronts_near_the_least(solver, indices, rounding, action)
    least, point = _least_index(fronts, len(zdd.lo) - 1, 0.0, 0.0)
    if not least < math.inf:  # Only the numbers of a damaged file lead here.
        return
    member_at(zdd, fronts, point, action)
    if visits_ties:
        _settle_ties(zdd, fronts, means, spreads, least + rounding, action)
