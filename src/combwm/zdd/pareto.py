"""The Pareto fronts of two linear scores over the members of a ZDD.

Each member x has a point (first . x, second . x). Its front holds the points that no other point
is at least as low as in both scores. Any function that rises with both scores is least at a point
of the front. With (a, b) the scores of node v's arm, the fronts obey the recurrence

    front[0] = {},  front[1] = {(0, 0)}
    front[v] = the undominated points of front[lo[v]] and of front[hi[v]] + (a, b)

A front is kept in order of rising first score, and so of falling second score. One merge of the
children's fronts therefore finds it. Members with equal points are represented by one of them.

A caller that wants only a part of the front gives *cuts*, each of the form

    first . x + slope * second . x <= limit,    with slope >= 0.

A node then keeps a point only if, for each cut, some path from the root completes it to a member
that obeys the cut. The root keeps exactly the points of its front that obey all cuts, and those
that miss by no more than rounding.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from combwm import limits
from combwm.checks import Bools, Floats, Ints
from combwm.errors import TooLargeError
from combwm.numerics.callbacks import allow_stop
from combwm.numerics.jit import kernel, lean_kernel, u32
from combwm.zdd.diagram import ZDD

#: A point takes 20 bytes, and twice that while the arrays are copied to larger ones.
_POINT_BYTES = 40
#: The arrays start with room for this many points for each node.
_FIRST_POINTS = 8
#: Ctrl-C may act after this many points, which take about a millisecond.
_POINTS_BETWEEN_STOPS = 2**18
#: For each arm, this share of the summed sizes of the terms covers the rounding of a score.
ROUNDING = 8 * sys.float_info.epsilon
_TOO_LARGE = (
    "The Pareto fronts outgrew their memory budget, because too many actions trade a lower mean "
    "against a higher variance. Use a smaller set, or raise the budget with the environment "
    f"variable COMBWM_FRONT_MB (the default is {limits.DEFAULT_FRONT_MB}). CUCB and BestAction's "
    "proved threshold need no fronts."
)


class Fronts(NamedTuple):
    """The fronts of all nodes. That of node v is `points[starts[v] : starts[v + 1]]`."""

    starts: Ints  #: (n_nodes + 1,) int64
    points: Floats  #: (room, 2)
    #: (room,) int32, the child's point that each point extends: p of lo, or ~p of hi
    origins: Ints


class Cuts(NamedTuple):
    """The slope and the limit of each cut. There may be none."""

    slopes: Floats
    limits: Floats
    #: If positive, a front is thinned until its second scores are this far apart, and is not exact.
    grain: float


def point_budget() -> int:
    """Return the greatest number of points that the fronts of one ZDD may have."""
    return min(limits.front_bytes() // _POINT_BYTES, int(np.iinfo(np.int32).max))


@kernel
def _ceilings(zdd: ZDD, first: Floats, second: Floats, cuts: Cuts) -> Floats:
    """Return what is left of each cut's limit after the best path down to each node.

    The shape is (n_nodes, n_cuts). A cut whose numbers overflow has no effect.
    """
    lo, hi, offsets, arms, _ = zdd
    ceilings = np.empty((len(lo), len(cuts.slopes)))
    for cut, slope in enumerate(cuts.slopes):
        sizes = abs(cuts.limits[cut])
        for arm in range(len(arms)):
            sizes += abs(first[arm]) + slope * abs(second[arm])
        for node in range(len(lo)):
            ceilings[node, cut] = -math.inf if sizes < math.inf else math.inf
        if not sizes < math.inf:
            continue
        ceilings[len(lo) - 1, cut] = cuts.limits[cut] + ROUNDING * len(arms) * sizes
        for level in range(len(arms) - 1, -1, -1):
            score = first[arms[level]] + slope * second[arms[level]]
            for node in range(u32(offsets[level]), u32(offsets[level + 1])):
                left, low, high = ceilings[node, cut], u32(lo[node]), u32(hi[node])
                ceilings[low, cut] = max(ceilings[low, cut], left)
                ceilings[high, cut] = max(ceilings[high, cut], left - score)
    return ceilings


@lean_kernel
def _is_cut_off(first: float, second: float, slopes: Floats, ceilings: Floats, node: int) -> bool:
    for cut in range(len(slopes)):  # noqa: SIM110 (numba compiles no generator.)
        if first + slopes[cut] * second > ceilings[node, cut]:
            return True
    return False


@lean_kernel
def _merge(
    zdd: ZDD,
    first: Floats,
    second: Floats,
    cuts: Cuts,
    ceilings: Floats,
    fronts: Fronts,
    resume: int,
) -> int:
    """Write the fronts from the node `resume` on. Return the first that lacks room, or n_nodes."""
    lo, hi, offsets, arms, _ = zdd
    starts, points, origins = fronts
    slopes, grain = cuts.slopes, cuts.grain
    for level in range(len(arms)):
        shift_first, shift_second = first[arms[level]], second[arms[level]]
        for node in range(max(offsets[level], resume), offsets[level + 1]):
            low, low_end = starts[lo[node]], starts[lo[node] + 1]
            high, high_end = starts[hi[node]], starts[hi[node] + 1]
            begin = end = starts[node]
            if begin + (low_end - low) + (high_end - high) > len(origins):
                return node
            last_first = last_second = np.nan
            while low < low_end or high < high_end:
                if low == low_end or (
                    high < high_end and points[u32(high), 0] + shift_first < points[u32(low), 0]
                ):
                    next_first = points[u32(high), 0] + shift_first
                    next_second, origin = points[u32(high), 1] + shift_second, ~high
                    high += 1
                else:
                    next_first, next_second, origin = points[u32(low), 0], points[u32(low), 1], low
                    low += 1
                if next_second >= last_second - grain:
                    continue
                if _is_cut_off(next_first, next_second, slopes, ceilings, node):
                    continue
                if next_first == last_first:  # The new point dominates the last one.
                    end -= 1
                points[u32(end), 0] = last_first = next_first
                points[u32(end), 1] = last_second = next_second
                origins[u32(end)] = origin
                end += 1
            starts[node + 1] = end
            if end // _POINTS_BETWEEN_STOPS > begin // _POINTS_BETWEEN_STOPS:
                allow_stop()
    return len(lo)


@kernel
def _with_room(fronts: Fronts, used: int, room: int) -> Fronts:
    """Return fronts that have room for `room` points, and hold the first `used` of the old ones."""
    points, origins = np.empty((room, 2)), np.empty(room, np.int32)
    for point in range(used):
        points[point, 0], points[point, 1] = fronts.points[point, 0], fronts.points[point, 1]
        origins[point] = fronts.origins[point]
    return Fronts(fronts.starts, points, origins)


@kernel
def fronts_or_none(zdd: ZDD, first: Floats, second: Floats, cuts: Cuts, budget: int) -> Fronts:
    """Do as `pareto_fronts`, but return fronts with empty `origins` if they outgrow the budget."""
    n_nodes, ceilings = len(zdd.lo), _ceilings(zdd, first, second, cuts)
    room = max(min(_FIRST_POINTS * n_nodes, budget), 1)
    fronts = Fronts(np.empty(n_nodes + 1, np.int64), np.empty((room, 2)), np.empty(room, np.int32))
    fronts.starts[0], fronts.starts[1], fronts.starts[2] = 0, 0, 1
    fronts.points[0, 0], fronts.points[0, 1] = 0.0, 0.0
    node = _merge(zdd, first, second, cuts, ceilings, fronts, 2)
    while node < n_nodes:
        if room >= budget:
            return _with_room(fronts, 0, 0)
        room = min(2 * room, budget)
        fronts = _with_room(fronts, fronts.starts[node], room)
        node = _merge(zdd, first, second, cuts, ceilings, fronts, node)
    return fronts


@kernel
def pareto_fronts(zdd: ZDD, first: Floats, second: Floats, cuts: Cuts, budget: int) -> Fronts:
    """Return every node's front for two finite scores, each of shape (n_arms,), within the cuts.

    It raises TooLargeError if they need room for more than `budget` points in all.
    """
    fronts = fronts_or_none(zdd, first, second, cuts, budget)
    # A kernel that raises does not free its arrays, so the large ones must be gone by now.
    if len(fronts.origins) == 0:
        raise TooLargeError(_TOO_LARGE)
    return fronts


@lean_kernel
def root_points(fronts: Fronts) -> tuple[int, int]:
    """Return the ends of the range of points that make up the front of the whole ZDD."""
    return fronts.starts[len(fronts.starts) - 2], fronts.starts[len(fronts.starts) - 1]


@lean_kernel
def member_at(zdd: ZDD, fronts: Fronts, point: int, action: Bools) -> None:
    """Write to `action` a member whose scores are those of one of the `root_points`."""
    lo, hi, offsets, arms, _ = zdd
    node = len(lo) - 1
    for level in range(len(arms) - 1, -1, -1):
        take = False
        if node >= offsets[level]:
            origin = fronts.origins[point]
            take = origin < 0
            if take:
                node, point = hi[node], ~origin
            else:
                node, point = lo[node], origin
        action[arms[level]] = take
