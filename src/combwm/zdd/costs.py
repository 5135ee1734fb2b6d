"""Linear optimisation over a ZDD: the least cost, the greatest cost and the best action.

The least cost of a path from node v to the 1-terminal obeys the recurrence

    least[0] = inf,  least[1] = 0
    least[v] = min(least[lo[v]], losses[arm of v] + least[hi[v]])

and least[root] is the cost of the best action. `losses` and `action` have the shape (n_arms,)
unless a docstring says otherwise.
"""

import numpy as np

from combwm.checks import Bools, Floats
from combwm.numerics.jit import i64, kernel, lean_kernel, u32
from combwm.numerics.simd import LANES, aligned, axpy, load, minimum, store
from combwm.zdd.diagram import ZDD


def cost_table(zdd: ZDD) -> Floats:
    """Allocate the workspace of `extremes` and `cheapest`, of shape (n_nodes, 2)."""
    return np.empty((zdd.n_nodes, 2))


def lane_rows(zdd: ZDD) -> Floats:
    """Allocate the workspace of `least_costs`, of shape (n_slots, LANES)."""
    return aligned(int(zdd.slots.max()) + 1, LANES)


@lean_kernel
def extremes(zdd: ZDD, losses: Floats, table: Floats) -> tuple[float, float]:
    """Return the least and the greatest cost of an action.

    Column 0 of `table`, of shape (n_nodes, 2), receives least[v]. Column 1 receives the greatest
    cost, from the same recurrence with max in place of min, and -inf at the 0-terminal.
    """
    lo, hi, offsets, arms, _ = zdd
    table[0, 0], table[0, 1] = np.inf, -np.inf
    table[1, 0], table[1, 1] = 0.0, 0.0
    for level in range(len(arms)):
        loss = losses[u32(arms[level])]
        for node in range(u32(offsets[level]), u32(offsets[level + 1])):
            low, high = u32(lo[node]), u32(hi[node])
            table[node, 0] = min(table[low, 0], table[high, 0] + loss)
            table[node, 1] = max(table[low, 1], table[high, 1] + loss)
    return table[len(lo) - 1, 0], table[len(lo) - 1, 1]


@lean_kernel
def cheapest(zdd: ZDD, losses: Floats, table: Floats, action: Bools) -> float:
    """Write an action of least cost to `action`, and return that cost.

    A pass from the bottom writes least[v] to column 0 of `table`, of shape (n_nodes, 2), where it
    stays. A walk from the root then takes a node's arm wherever least[v] < least[lo[v]].
    """
    lo, hi, offsets, arms, _ = zdd
    table[0, 0], table[1, 0] = np.inf, 0.0
    for level in range(len(arms)):
        loss = losses[u32(arms[level])]
        for node in range(u32(offsets[level]), u32(offsets[level + 1])):
            low, high = table[u32(lo[node]), 0], table[u32(hi[node]), 0] + loss
            table[node, 0] = low if low < high else high
    node = u32(len(lo) - 1)
    for level in range(len(arms) - 1, -1, -1):
        take = False
        if node >= offsets[level]:
            take = table[node, 0] < table[u32(lo[node]), 0] or lo[node] == 0
            node = u32(hi[node] if take else lo[node])
        action[u32(arms[level])] = take
    return table[len(lo) - 1, 0]


def best_action(zdd: ZDD, losses: Floats) -> Bools:
    """Return an action of least cost."""
    action = np.empty(len(losses), bool)
    cheapest(zdd, losses, cost_table(zdd), action)
    return action


@kernel
def least_costs(zdd: ZDD, losses: Floats, rows: Floats) -> Floats:
    """Return the least cost for each column of `losses`, of shape (n_arms, LANES), in one pass.

    The result, of shape (LANES,), is a view of the workspace `rows`, which comes from `lane_rows`.
    """
    lo, hi, offsets, arms, slots = zdd
    for lane in range(LANES):
        rows[0, lane], rows[1, lane] = np.inf, 0.0
    for level in range(len(arms)):
        loss = load(losses, arms[level] * LANES)
        for node in range(u32(offsets[level]), u32(offsets[level + 1])):
            low = load(rows, i64(slots[u32(lo[node])]) * LANES)
            high = axpy(1.0, loss, load(rows, i64(slots[u32(hi[node])]) * LANES))
            store(rows, i64(slots[node]) * LANES, minimum(low, high))
    return rows[slots[len(lo) - 1]]


@lean_kernel
def contains(zdd: ZDD, action: Bools) -> bool:
    """Return whether `action` is a member, by following its path down from the root."""
    lo, hi, offsets, arms, _ = zdd
    node = len(lo) - 1
    for level in range(len(arms) - 1, -1, -1):
        if node >= offsets[level]:
            node = hi[node] if action[arms[level]] else lo[node]
        elif action[arms[level]]:
            return False
    return node == 1


@lean_kernel
def cost_of(action: Bools, losses: Floats) -> float:
    """Return the sum of the chosen arms' losses, which are always added in the same order."""
    total = 0.0
    for arm in range(len(action)):
        total += losses[arm] * action[arm]
    return total


@kernel
def least_by_row(zdd: ZDD, losses: Floats, sign: float, rows: Floats) -> Floats:
    """Return the least cost for `sign` times each row of `losses`, of shape (n_rows, n_arms).

    One pass over the ZDD serves LANES rows. A row that repeats the previous one reuses its result.
    """
    count, d = losses.shape
    least, lanes = np.empty(count), np.zeros((d, LANES))
    waiting = np.zeros(LANES + 1, np.int64)  # Each lane's first row among equal rows.
    filled = 0
    for row in range(count + 1):
        new = row == 0 or row == count
        if not new:
            for arm in range(d):
                new |= losses[row, arm] != losses[row - 1, arm]
        if not new:
            continue
        waiting[filled] = row
        if filled == LANES or row == count:
            found = least_costs(zdd, lanes, rows)
            for lane in range(filled):
                for member in range(waiting[lane], waiting[lane + 1]):
                    least[member] = found[lane]
            filled, waiting[0] = 0, row
        if row < count:
            for arm in range(d):
                lanes[arm, filled] = sign * losses[row, arm]
        filled += 1
    return least
