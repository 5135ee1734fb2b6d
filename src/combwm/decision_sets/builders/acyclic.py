"""The ZDD of an acyclic graph's paths, built without a search. Each node decides one arc."""

import numpy as np

from combwm.checks import Bools, Ints
from combwm.networks.distances import hops
from combwm.numerics.jit import kernel
from combwm.zdd.build import Budget
from combwm.zdd.diagram import ZDD, reduced, with_arms


@kernel
def _heights(tails: Ints, starts: Ints, goal: int, waiting: Ints) -> Ints:
    """Return the most arcs from each vertex to the goal, given the tails sorted by their heads."""
    heights, ready, count = np.zeros(len(waiting), np.int64), np.zeros(len(waiting), np.int64), 1
    ready[0] = goal
    while count:
        count -= 1
        vertex = ready[count]
        for tail in tails[starts[vertex] : starts[vertex + 1]]:
            heights[tail] = max(heights[tail], heights[vertex] + 1)
            waiting[tail] -= 1
            if not waiting[tail]:
                ready[count] = tail
                count += 1
    return heights


def _longest(arcs: Ints, n: int, goal: int) -> Ints:
    tails, heads = arcs[np.argsort(arcs[:, 1])].T
    starts = np.searchsorted(heads, np.arange(n + 1))
    return _heights(tails.copy(), starts, goal, np.bincount(tails, minlength=n))


@kernel
def _link(arcs: Ints, offsets: Ints, fewest: Ints, most: Ints, lo: Ints, hi: Ints) -> None:
    """Give each arc a node for each number of hops left, from `fewest` to `most` of its tail."""
    entry = np.full(len(most), 1)  # A vertex's first node so far; the goal's is the 1-terminal.
    for level in range(len(arcs)):
        tail, head = arcs[level]
        for left in range(fewest[tail], most[tail] + 1):
            node, onward = offsets[level] + left - fewest[tail], min(left - 1, most[head])
            lo[node] = entry[tail] + left - fewest[tail] if entry[tail] > 1 else 0
            hi[node] = entry[head] + onward - fewest[head] if onward >= fewest[head] else 0
        entry[tail] = offsets[level]


def acyclic_paths(
    arcs: Ints, usable: Bools, start: int, goal: int, max_hops: int | None, budget: Budget
) -> ZDD | None:
    """Build the ZDD, over all `arcs`, of the paths along the `usable` ones, which form no cycle."""
    n, d = int(arcs.max()) + 1, len(arcs)
    before, after = hops(arcs[usable], n, start), hops(arcs[usable, ::-1], n, goal)
    arms = np.flatnonzero(usable & (before[arcs[:, 0]] < n) & (after[arcs[:, 1]] < n))
    heights = _longest(arcs[arms], n, goal)
    arms = arms[np.lexsort((arcs[arms, 0], heights[arcs[arms, 0]]))]
    arcs, fewest, most = arcs[arms], heights, heights
    if max_hops is not None:  # A path can use no more hops than its vertex's height.
        spent = _longest(arcs[:, ::-1], n, start)
        most = np.minimum(max_hops - before, heights)
        fewest = np.maximum(np.minimum(max_hops - spent, heights), after)
    offsets = np.cumsum(np.append(2, np.maximum(most - fewest + 1, 0)[arcs[:, 0]]))
    budget.check(int(offsets[-1]) - 2, 24 * int(offsets[-1]))
    lo, hi = np.zeros((2, offsets[-1]), np.int32)
    _link(arcs, offsets, fewest, most, lo, hi)
    zdd = reduced(lo, hi, offsets, np.arange(len(arms)), int(offsets[-1]) - 1)
    return zdd and with_arms(zdd, arms, d)
