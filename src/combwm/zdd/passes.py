"""The paper's passes over a ZDD: BW, FW, Draw, and BWC with CPM.

They share one (nodes, 4) table. The backward pass fills it with each node's probabilities of
leaving and taking its arm, so every later pass works in [0, 1].
"""

import math

import numpy as np

from combwm.checks import Bools, Floats, Ints
from combwm.numerics.jit import f64, i64, lean_kernel, u32
from combwm.numerics.simd import LANES, aligned, axpy, load, scale, store, unit
from combwm.zdd.diagram import ZDD

#: Columns of the table. The forward pass replaces the mantissa by the flow.
MANTISSA, EXPONENT, LEAVE, TAKE = 0, 1, 2, 3
FLOW = MANTISSA
#: Columns of the co-occurrence matrix that one sweep over the nodes computes.
BLOCK = 2 * LANES

_LN2 = math.log(2)
#: A float64's bits under its exponent, and that exponent's bias.
_FRACTION, _BIAS = 52, 1023
#: Weights within this many powers of two of 1 need no exponent, and take that column instead.
_RANGE, _PLAIN = 300, EXPONENT
#: As the 0-terminal's flow, it says that all other flows are zero already.
_CLEARED = -1.0


def node_table(zdd: ZDD) -> Floats:
    """Room for `backward` and `forward`."""
    return aligned(zdd.n_nodes, 4)


def live_rows(zdd: ZDD) -> Floats:
    """Room for `second_moments`: a block of columns for each node that is alive at one time."""
    return aligned(int(zdd.slots.max()) + 1, BLOCK)


@lean_kernel
def _power_of_two(exponent: float) -> float:
    """2 ** exponent for a whole exponent, built from its bits; zero once it underflows."""
    return i64(i64(max(exponent, -_BIAS) + _BIAS) << _FRACTION).view(f64)


@lean_kernel
def _plain_backward(zdd: ZDD, values: Floats, rate: float, table: Floats) -> float:
    """`backward` on plain floats. Returns Z, or 0 as soon as a weight is too large or too small.

    Scaling by a power of two does not round, so the probabilities are the same to the last bit.
    """
    lo, hi, offsets, arms, _ = zdd
    table[0, _PLAIN], table[1, _PLAIN] = 0.0, 1.0
    for level in range(len(arms)):
        binary = rate * values[u32(arms[level])] / _LN2
        if not abs(binary) < _RANGE:
            return 0.0
        shift = np.floor(binary)
        weight = math.exp((binary - shift) * _LN2) * _power_of_two(shift)
        for node in range(u32(offsets[level]), u32(offsets[level + 1])):
            leave, take = table[u32(lo[node]), _PLAIN], table[u32(hi[node]), _PLAIN] * weight
            total = leave + take
            if u32((f64(total).view(i64) >> _FRACTION) - (_BIAS - _RANGE)) > 2 * _RANGE:
                return 0.0
            inverse = 1.0 / total
            table[node, FLOW], table[node, _PLAIN] = 0.0, total
            table[node, LEAVE], table[node, TAKE] = leave * inverse, take * inverse
    table[0, FLOW], table[1, FLOW] = _CLEARED, 0.0
    return table[len(lo) - 1, _PLAIN]


@lean_kernel
def backward(zdd: ZDD, values: Floats, rate: float, table: Floats) -> float:
    """BW for the log-weights `rate * values`. Fills in the probabilities and returns ln Z.

    Where plain floats would not do, a backward weight is a mantissa in [1, 2) with a float
    exponent of its own. That covers any weights and any count, with one `exp` a level.
    """
    plain = _plain_backward(zdd, values, rate, table)
    if plain > 0:
        power = (f64(plain).view(i64) >> _FRACTION) - _BIAS
        return math.log(plain * _power_of_two(-power)) + _LN2 * power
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
            leave = table[low, MANTISSA] * _power_of_two(low_exponent - exponent)
            take = table[high, MANTISSA] * weight * _power_of_two(high_exponent - exponent)
            total = leave + take
            bits = f64(total).view(i64)
            carry = (bits >> _FRACTION) - _BIAS
            table[node, MANTISSA] = i64(bits - (carry << _FRACTION)).view(f64)
            table[node, EXPONENT] = exponent + carry
            inverse = 1.0 / total
            table[node, LEAVE], table[node, TAKE] = leave * inverse, take * inverse
    root = len(lo) - 1
    return math.log(table[root, MANTISSA]) + _LN2 * table[root, EXPONENT]


@lean_kernel
def forward(zdd: ZDD, table: Floats, marginals: Floats) -> None:
    """FW: the probability of passing each node, and of playing each arm."""
    lo, hi, offsets, arms, _ = zdd
    if table[0, FLOW] != _CLEARED:
        for node in range(len(lo)):
            table[node, FLOW] = 0.0
    table[0, FLOW] = 0.0
    table[len(lo) - 1, FLOW] = 1.0
    for level in range(len(arms) - 1, -1, -1):
        total = 0.0
        for node in range(u32(offsets[level]), u32(offsets[level + 1])):
            flow = table[node, FLOW]
            taken = flow * table[node, TAKE]
            # Nothing flows to the 0-terminal, and adding to it would make each node wait.
            cell = u32(lo[node]) if lo[node] else u32(node)
            table[cell, FLOW] += flow * table[node, LEAVE]
            table[u32(hi[node]), FLOW] += taken
            total += taken
        marginals[u32(arms[level])] = total


def table_marginals(zdd: ZDD, table: Floats) -> Floats:
    """Run `forward`, and return the marginals."""
    marginals = np.empty(len(zdd.arms))
    forward(zdd, table, marginals)
    return marginals


@lean_kernel
def draw(zdd: ZDD, table: Floats, uniforms: Floats, action: Bools) -> None:
    """Draw: one action, from one uniform number a level."""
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
    """`draw` for each row."""
    for row in range(len(actions)):
        draw(zdd, table, uniforms[row], actions[row])


@lean_kernel
def moment_block(
    zdd: ZDD, table: Floats, levels: Ints, first: int, rows: Floats, out: Floats
) -> None:
    """The columns of `second_moments` from `first` on, `BLOCK` of them. Blocks are independent."""
    lo, hi, offsets, _, slots = zdd
    size, stride = len(levels), out.shape[1]
    floor = offsets[levels[first]]  # Nodes under it have no arm of this block below them.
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
    """BWC and CPM in one: the lower triangle of E[x x'] for the arms of increasing `levels`.

    Needs `forward`. A node's row is the probability of each arm below it, given that the draw
    passes the node. Rows are kept for live nodes only, and for one block of columns at a time.
    `out` comes from `simd.square`; entries above its diagonal mean nothing.
    """
    for first in range(0, len(levels), BLOCK):
        moment_block(zdd, table, levels, first, rows, out)
