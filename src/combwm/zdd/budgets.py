"""Restriction of a ZDD to the members whose total weight is within a budget, for any real weights.

Let S(v, b) be the members of node v whose weight is at most b. A depth-first search computes it as
the node with the children

    S(lo[v], b)  and  S(hi[v], b - weight of v's arm).

S(v, b) is the same for a whole interval of budgets b, so each result is memoised with its interval
(Minato et al., "Interval-memoized backtracking on ZDDs for fast enumeration of all lower cost
solutions", 2022). The work therefore grows with the size of the result, and not with the number
of different sums.
"""

import math

import numpy as np

from combwm.checks import Floats, Ints
from combwm.numerics.jit import kernel
from combwm.numerics.records import Record, Records, blank
from combwm.zdd.build import Budget
from combwm.zdd.costs import cost_table, extremes
from combwm.zdd.diagram import ZDD, from_nodes
from combwm.zdd.reduction import pair_hash

#: The columns of `links` hold a result's two children, the node v that it restricts, and its two
#: children in v's search tree of intervals. That tree is a treap whose priorities are hashes.
_LO, _HI, _NODE, _LEFT, _RIGHT = range(5)
#: The columns of `spans` hold the interval [from, until) of the budgets that give a result.
_FROM, _UNTIL = range(2)
#: The size limits and Ctrl-C are checked at least every _STEP results. A result counts as 3 nodes.
_STEP, _NODES_A_RESULT = 2**18, 3


class _Frame(Record):
    """An entry of the search's stack, for a node whose result is not yet known."""

    node: int
    room: float  #: the budget that is left
    low: int  #: the result of its low child, or -1 while that is being searched
    low_from: float  #: that result's interval
    low_until: float


@kernel
def _insert(links: Ints, spans: Floats, roots: Ints, new: int) -> None:
    """Insert result number `new` into its node's search tree of intervals."""
    node, key, priority = links[new, _NODE], spans[new, _FROM], pair_hash(new, 0)
    parent, side, other = 0, _LEFT, roots[node]
    while other and pair_hash(other, 0) > priority:
        parent, side = other, _LEFT if key < spans[other, _FROM] else _RIGHT
        other = links[other, side]
    if parent:
        links[parent, side] = new
    else:
        roots[node] = new
    below, below_side, above, above_side = new, _LEFT, new, _RIGHT
    while other:  # Split the displaced subtree into the results below and above the new one.
        if key < spans[other, _FROM]:
            links[above, above_side], above, above_side = other, other, _LEFT
            other = links[other, _LEFT]
        else:
            links[below, below_side], below, below_side = other, other, _RIGHT
            other = links[other, _RIGHT]
    links[below, below_side] = links[above, above_side] = 0


@kernel
def _search(
    zdd: ZDD,
    weights: Floats,
    table: Floats,
    budget: float,
    results: tuple[Ints, Floats, Ints],
    stack: Records[_Frame],
    count: int,
    stop: int,
) -> tuple[int, int]:
    """Add results until there are `stop`. Return their number, and the root's result or -1.

    `weights`, of shape (n_nodes,), is the weight of each node's arm, and `table[v, 0]` is the least
    weight of a member of node v. A later call finds the memoised results again, and continues.
    """
    (links, spans, roots), depth = results, 0
    stack[0].node, stack[0].room = len(zdd.lo) - 1, budget
    while count < stop:
        node, room = stack[depth].node, stack[depth].room
        if room < table[node, 0]:
            found, least, beyond = 0, -math.inf, table[node, 0]
        elif node == 1:
            found, least, beyond = 1, 0.0, math.inf
        else:
            found = roots[node]
            while found and not spans[found, _FROM] <= room < spans[found, _UNTIL]:
                found = links[found, _LEFT if room < spans[found, _FROM] else _RIGHT]
            if not found:
                stack[depth].low = -1
                depth += 1
                stack[depth].node, stack[depth].room = zdd.lo[node], room
                continue
            least, beyond = spans[found, _FROM], spans[found, _UNTIL]
        while depth and stack[depth - 1].low >= 0:  # Both children are known.
            depth -= 1
            node, room = stack[depth].node, stack[depth].room
            least = min(max(stack[depth].low_from, least + weights[node]), room)
            beyond = max(
                min(stack[depth].low_until, beyond + weights[node]), np.nextafter(room, math.inf)
            )
            links[count, _LO], links[count, _HI], links[count, _NODE] = (
                stack[depth].low,
                found,
                node,
            )
            spans[count, _FROM], spans[count, _UNTIL] = least, beyond
            _insert(links, spans, roots, count)
            found = count
            count += 1
        if not depth:
            return count, found
        parent = stack[depth - 1]
        parent.low, parent.low_from, parent.low_until = found, least, beyond
        stack[depth].node = zdd.hi[parent.node]
        stack[depth].room = parent.room - weights[parent.node]
    return count, -1


def within(zdd: ZDD, weights: Floats, limit: float, budget: Budget) -> ZDD | None:
    """Return the ZDD of the members whose summed `weights` are at most `limit`, or None."""
    table, levels = cost_table(zdd), zdd.levels
    if extremes(zdd, weights, table)[1] <= limit:
        return zdd
    by_node = np.append(weights[zdd.arms], 0)[levels]
    links: Ints = np.zeros((0, 5), np.int32)
    spans: Ints = np.zeros((0, 2))
    roots, count, root = np.zeros(zdd.n_nodes, np.int32), 2, -1
    stack = blank(_Frame, len(zdd.arms) + 2)
    while root < 0:
        stop = count + min(4 * (count + zdd.n_nodes), _STEP)
        if len(links) < (needed := stop + len(zdd.arms) + 2):
            links, spans = (np.pad(array, ((0, needed), (0, 0))) for array in (links, spans))
        count, root = _search(zdd, by_node, table, limit, (links, spans, roots), stack, count, stop)
        budget.check(_NODES_A_RESULT * (count - 2), links.nbytes + spans.nbytes + 40 * count)
    lo, hi, nodes = links[:count, :_LEFT].T
    return from_nodes(lo, hi, levels[nodes], zdd.arms, root)
