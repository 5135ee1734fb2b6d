"""Finding the action of a ZDD whose index, mean - sqrt(V), is least.

The mean and the variance V are sums over the action's arms. `spreads` holds the arms' negated
variances, so that the index rises with both scores of the Pareto fronts.
"""

import math

import numpy as np

from combwm.checks import Bools, Floats
from combwm.numerics.jit import kernel, lean_kernel
from combwm.solvers.interface import Solver, solve
from combwm.zdd.costs import cost_of
from combwm.zdd.diagram import ZDD
from combwm.zdd.pareto import ROUNDING, Cuts, Fronts, member_at, pareto_fronts

#: The search for a cut calls the solver at most this often, or until its bracket is this narrow.
_MOST_STEPS, _NARROW = 20, 1.0001
#: The first guess at the least index lies this share of the way up its range. The share then grows.
_FIRST_GUESS, _GROWTH = 1 / 64, 4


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
    solver: Solver, means: Floats, spreads: Floats, action: Bools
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
        if right <= _NARROW * left:
            break
    return best, low, high


@kernel
def _fronts_near_the_least(
    solver: Solver,
    zdd: ZDD,
    budget: int,
    means: Floats,
    spreads: Floats,
    slack: float,
    action: Bools,
) -> Fronts:
    """Return fronts that represent every action whose index is within `slack` of the least.

    ESCB plays so that many actions nearly tie, which makes the whole fronts very large. So a cut
    keeps only the actions whose linear score is under a guess at the least index. The guess rises
    until an action's index confirms it.
    """
    root, low, high = _relaxed(solver, means, spreads, action)
    cuts, share = Cuts(np.full(1, _slope(root)), np.empty(1)), _FIRST_GUESS
    width = high - low
    while True:
        guess = min(low + share * width, high)
        cuts.limits[0] = guess + root / 2 + 2 * slack
        fronts = pareto_fronts(zdd, means, spreads, cuts, budget)
        high = min(high, _least_index(fronts, len(zdd.lo) - 1, 0.0, 0.0)[0])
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
def least_index_action(
    solver: Solver,
    zdd: ZDD,
    budget: int,
    means: Floats,
    spreads: Floats,
    visits_ties: bool,
    action: Bools,
) -> None:
    """Write an action of least index to `action`. With `visits_ties`, it is the first such one."""
    sizes = variances = 0.0
    for arm in range(len(action)):
        sizes, variances = sizes + abs(means[arm]), variances - spreads[arm]
    rounding = ROUNDING * len(action) * (sizes + math.sqrt(variances))
    fronts = _fronts_near_the_least(solver, zdd, budget, means, spreads, rounding, action)
    least, point = _least_index(fronts, len(zdd.lo) - 1, 0.0, 0.0)
    if not least < math.inf:  # Only the numbers of a damaged file lead here.
        return
    member_at(zdd, fronts, point, action)
    if visits_ties:
        _settle_ties(zdd, fronts, means, spreads, least + rounding, action)
