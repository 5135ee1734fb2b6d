"""Dynamic programming on a ZDD: sampling, marginals and second moments of weighted actions.

Give arm i a weight w[i] > 0, and action x the probability

    p(x) = (product of w[i] over the arms i in x) / Z,

where Z is the sum of that product over all actions. An action is a path from the root to the
1-terminal. At node v, which decides the arm a(v), the path goes to hi[v] if the action has that
arm, and to lo[v] if it does not. The kernels are the five procedures of the COMBWM paper:

    backward         BW, the backward weights
    forward          FW, the forward weights
    draw             Draw, which samples from p
    second_moments   BWC, the backward weighted co-occurrences, together with
                     CPM, the co-occurrence probability matrix E[x x']

They share one table of shape (n_nodes, 4). `backward` stores in it each node's probabilities of
leaving out and of taking its arm, so all later passes work with numbers in [0, 1].
"""

import math

import numpy as np

from combwm.checks import Bools, Floats, Ints
from combwm.numerics.jit import f64, i64, lean_kernel, u32
from combwm.numerics.powers import BIAS, FRACTION, normalized, power_of_two
from combwm.numerics.simd import LANES, aligned, axpy, load, scale, store, unit
from combwm.zdd.diagram import ZDD

#: The columns of the table. The forward pass overwrites the mantissa with the flow.
MANTISSA, EXPONENT, LEAVE, TAKE = 0, 1, 2, 3
FLOW = MANTISSA
#: The number of columns of the co-occurrence matrix that one sweep over the nodes computes.
BLOCK = 2 * LANES

_LN2 = math.log(2)
#: Weights from 2^-_RANGE to 2^_RANGE need no separate exponent, and are kept in column _PLAIN.
_RANGE, _PLAIN = 300, EXPONENT
#: When the 0-terminal's flow has this value, all other flows are already zero.
CLEARED = -1.0


def node_table(zdd: ZDD) -> Floats:
    """Allocate the table of shape (n_nodes, 4) that `backward` and `forward` fill."""
    return aligned(zdd.n_nodes, 4)


def live_rows(zdd: ZDD) -> Floats:
    """Allocate the workspace of `second_moments`, of shape (n_slots, BLOCK)."""
    return aligned(int(zdd.slots.max()) + 1, BLOCK)


@lean_kernel
def _plain_backward(zdd: ZDD, values: Floats, rate: float, table: Floats) -> float:
    """Run `backward` on plain floats. Return Z, or 0 as soon as a weight is out of range.

    Scaling by a power of two does not round, so both versions give the same probabilities to the
    last bit.
    """
    lo, hi, offsets, arms, _ = zdd
    table[0, _PLAIN], table[1, _PLAIN] = 0.0, 1.0
    for level in range(len(arms)):
        binary = rate * values[u32(arms[level])] / _LN2
        if not abs(binary) < _RANGE:
            return 0.0
        shift = np.floor(binary)
        weight = math.exp((binary - shift) * _LN2) * power_of_two(shift)
        for node in range(u32(offsets[level]), u32(offsets[level + 1])):
            leave, take = table[u32(lo[node]), _PLAIN], table[u32(hi[node]), _PLAIN] * weight
            total = leave + take
            if u32((f64(total).view(i64) >> FRACTION) - (BIAS - _RANGE)) > 2 * _RANGE:
                return 0.0
            inverse = 1.0 / total
            table[node, FLOW], table[node, _PLAIN] = 0.0, total
            table[node, LEAVE], table[node, TAKE] = leave * inverse, take * inverse
    table[0, FLOW], table[1, FLOW] = CLEARED, 0.0
    return table[len(lo) - 1, _PLAIN]


@lean_kernel
def backward(zdd: ZDD, values: Floats, rate: float, table: Floats) -> float:
    """Compute the backward weights (the paper's BW), and return ln Z.

    Arm i has the weight w[i] = exp(rate * values[i]). The backward weight B[v] is the total
    weight of the paths from node v to the 1-terminal. With a(v) the arm of node v, and children
    visited before their parents,

        B[0] = 0,  B[1] = 1
        B[v] = B[lo[v]] + w[a(v)] B[hi[v]]
        Z = B[root]

    The later passes need only the probabilities of a node's two branches:

        leave[v] = B[lo[v]] / B[v]
        take[v] = w[a(v)] B[hi[v]] / B[v]

    Plain floats are tried first. If a weight is too large or too small for them, each B[v] is
    kept as a mantissa in [1, 2) and a separate exponent, which covers any weights and any number
    of actions. The pass takes O(n_nodes) time, and needs `exp` only for each level.

    Parameters
    ----------
    zdd : ZDD
        The decision set.
    values : ndarray of shape (n_arms,)
        The arms' log-weights, up to the factor `rate`.
    rate : float
        The factor that multiplies `values`.
    table : ndarray of shape (n_nodes, 4)
        Output, from `node_table`. Its columns LEAVE and TAKE receive the probabilities.
    """
    plain = _plain_backward(zdd, values, rate, table)
    if plain > 0:
        mantissa, power = normalized(plain)
        return math.log(mantissa) + _LN2 * power
    lo, hi, offsets, arms, _ = zdd
    table[0, MANTISSA], table[0, EXPONENT] = 0.0, -np.inf
    table[1, MANTISSA], table[1, EXPONENT] = 1.0, 0.0
    for level in range(len(arms)):
        binary = rate * values[u32(arms[level])] / _LN2
        shift = np.floor(binary)
        weight = math.exp((binary - shift) * _LN2)
        for node in range(u32(offsets[level]), u32(offsets[level + 1])):
            low, high = u32(lo[node]), u32(hi[node])
            low_exponent, high_exponent = table[low, EXPONENT], table[high, EXPONENT] + shift
            exponent = max(low_exponent, high_exponent)
            leave = table[low, MANTISSA] * power_of_two(low_exponent - exponent)
            take = table[high, MANTISSA] * weight * power_of_two(high_exponent - exponent)
            total = leave + take
            table[node, MANTISSA], carry = normalized(total)
            table[node, EXPONENT] = exponent + carry
            inverse = 1.0 / total
            table[node, LEAVE], table[node, TAKE] = leave * inverse, take * inverse
    root = len(lo) - 1
    return math.log(table[root, MANTISSA]) + _LN2 * table[root, EXPONENT]


@lean_kernel
def forward(zdd: ZDD, table: Floats, marginals: Floats) -> None:
    """Compute the flow through each node (the paper's FW), and each arm's marginal.

    The flow of node v is the probability that a drawn path visits v. It equals F[v] B[v] / Z,
    where the paper's forward weight F[v] is the total weight of the paths from the root to v.
    The root has flow 1, and the other nodes start at 0. With parents visited before their children,

        flow[lo[v]] += flow[v] leave[v]
        flow[hi[v]] += flow[v] take[v]

    The probability that arm i is played is a sum over the nodes v that decide arm i:

        marginals[i] = sum of flow[v] take[v]

    Parameters
    ----------
    zdd : ZDD
        The decision set.
    table : ndarray of shape (n_nodes, 4)
        The table that `backward` has filled. Its column FLOW receives the flows.
    marginals : ndarray of shape (n_arms,)
        Output.
    """
    lo, hi, offsets, arms, _ = zdd
    if table[0, FLOW] != CLEARED:
        for node in range(len(lo)):
            table[node, FLOW] = 0.0
    table[0, FLOW] = 0.0
    table[len(lo) - 1, FLOW] = 1.0
    for level in range(len(arms) - 1, -1, -1):
        total = 0.0
        for node in range(u32(offsets[level]), u32(offsets[level + 1])):
            flow = table[node, FLOW]
            taken = flow * table[node, TAKE]
            # The flow to the 0-terminal is zero. Add that zero to the node itself, because many
            # additions to one cell would have to wait for each other.
            cell = u32(lo[node]) if lo[node] else u32(node)
            table[cell, FLOW] += flow * table[node, LEAVE]
            table[u32(hi[node]), FLOW] += taken
            total += taken
        marginals[u32(arms[level])] = total


def table_marginals(zdd: ZDD, table: Floats) -> Floats:
    """Run `forward`, and return the marginals, of shape (n_arms,)."""
    marginals = np.empty(len(zdd.arms))
    forward(zdd, table, marginals)
    return marginals


@lean_kernel
def draw(zdd: ZDD, table: Floats, uniforms: Floats, action: Bools) -> None:
    """Sample one action with probability proportional to its weight (the paper's Draw).

    The walk starts at the root, and ends at the 1-terminal. From node v it moves

        to hi[v], taking v's arm, with probability take[v]
        to lo[v], without that arm, with probability leave[v]

    An arm whose level the walk skips is not taken. The probabilities along a path multiply to
    the action's weight divided by Z. A draw takes O(n_arms) time.

    Parameters
    ----------
    zdd : ZDD
        The decision set.
    table : ndarray of shape (n_nodes, 4)
        The table that `backward` has filled.
    uniforms : ndarray of shape (n_arms,)
        Independent uniform numbers in [0, 1), one for each level.
    action : ndarray of bool, shape (n_arms,)
        Output.
    """
    lo, hi, offsets, arms, _ = zdd
    node = u32(len(lo) - 1)
    for level in range(len(arms) - 1, -1, -1):
        take = False
        if node >= offsets[level]:
            take = uniforms[level] >= table[node, LEAVE] and table[node, TAKE] > 0
            node = u32(hi[node] if take else lo[node])
        action[u32(arms[level])] = take


@lean_kernel
def draw_many(zdd: ZDD, table: Floats, uniforms: Floats, actions: Bools) -> None:
    """Call `draw` for each row of `uniforms` and `actions`, both of shape (n_draws, n_arms)."""
    for row in range(len(actions)):
        draw(zdd, table, uniforms[row], actions[row])


@lean_kernel
def moment_block(
    zdd: ZDD, table: Floats, levels: Ints, first: int, rows: Floats, out: Floats
) -> None:
    """Compute BLOCK columns of E[x x'] in one sweep from the bottom of the ZDD to the top.

    Let c[v] be the vector whose entry j is the probability that a drawn path takes arm j at node
    v or below it, given that the path visits v. It equals C[v] / B[v], where C is the paper's
    backward weighted co-occurrence (BWC). With e[i] the unit vector of arm i, and a(v) the arm of
    node v,

        c[0] = c[1] = 0
        taken[v] = take[v] (e[a(v)] + c[hi[v]])
        c[v] = leave[v] c[lo[v]] + taken[v]

    For an arm j at or below the level of arm i, summing over the nodes v that decide arm i gives

        E[x_i x_j] = sum of flow[v] taken[v][j]

    Only the block's entries of c[v] are computed, as two SIMD vectors with the suffixes _a and
    _b. They are kept in rows[slots[v]], which is reused once all of v's parents are done. Blocks
    are independent, so threads may compute them side by side, each with its own `rows`.

    Parameters
    ----------
    zdd : ZDD
        The decision set.
    table : ndarray of shape (n_nodes, 4)
        The table that `backward` and `forward` have filled.
    levels : ndarray of int, shape (n,)
        The levels of the n arms that index the matrix, in increasing order.
    first : int
        The block's first column, which is a multiple of BLOCK.
    rows : ndarray of shape (n_slots, BLOCK)
        Workspace, from `live_rows`.
    out : ndarray of shape (n, n) plus padding
        Output, from `simd.square`. Only the block's columns are written.
    """
    lo, hi, offsets, _, slots = zdd
    size, stride = len(levels), out.shape[1]
    floor = offsets[levels[first]]  # For the nodes before this one, the block's c is zero.
    column = first
    for level in range(levels[first], levels[size - 1] + 1):
        wanted = levels[column] == level
        lane = column - first if wanted else -1
        own_a, own_b = unit(lane), unit(lane - LANES)
        sum_a = sum_b = unit(-1)
        for node in range(u32(offsets[level]), u32(offsets[level + 1])):
            low, high = u32(lo[node]), u32(hi[node])
            at_low = i64(slots[low]) * BLOCK if low >= floor else 0
            at_high = i64(slots[high]) * BLOCK if high >= floor else 0
            at = i64(slots[node]) * BLOCK
            flow, leave, take = table[node, FLOW], table[node, LEAVE], table[node, TAKE]
            taken_a = scale(take, axpy(1.0, own_a, load(rows, at_high)))
            taken_b = scale(take, axpy(1.0, own_b, load(rows, at_high + LANES)))
            sum_a, sum_b = axpy(flow, taken_a, sum_a), axpy(flow, taken_b, sum_b)
            store(rows, at, axpy(leave, load(rows, at_low), taken_a))
            store(rows, at + LANES, axpy(leave, load(rows, at_low + LANES), taken_b))
        if wanted:
            store(out, column * stride + first, sum_a)
            if lane >= LANES:
                store(out, column * stride + first + LANES, sum_b)
            column += 1


@lean_kernel
def second_moments(zdd: ZDD, table: Floats, levels: Ints, rows: Floats, out: Floats) -> None:
    """Compute the lower triangle of E[x x'], the paper's co-occurrence probability matrix (CPM).

    Its entries are the probabilities that two arms are played together:

        out[r, s] = P(x has the arms of levels[r] and levels[s]),  for s <= r

    The paper first stores a backward weighted co-occurrence (BWC) for every node and arm, and
    then sums those. `moment_block` does both steps in one sweep, for BLOCK columns at a time, so
    that table is never stored. The time is O(n * n_nodes), and the workspace does not grow with n.

    Parameters
    ----------
    zdd : ZDD
        The decision set.
    table : ndarray of shape (n_nodes, 4)
        The table that `backward` and `forward` have filled.
    levels : ndarray of int, shape (n,)
        The levels of the n arms that index the matrix, in increasing order.
    rows : ndarray of shape (n_slots, BLOCK)
        Workspace, from `live_rows`.
    out : ndarray of shape (n, n) plus padding
        Output, from `simd.square`. The entries above its diagonal are meaningless.
    """
    for first in range(0, len(levels), BLOCK):
        moment_block(zdd, table, levels, first, rows, out)
