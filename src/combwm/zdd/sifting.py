"""Shrinking a ZDD by moving one level at a time (sifting; Rudell 1993), with annealing.

Every move is judged on the true size of the reduced ZDD. Effort is counted in nodes visited and
all arithmetic is on integers, so the result is the same on every machine.
"""

import numpy as np

from combwm.checks import Ints
from combwm.numerics.jit import kernel, lean_kernel
from combwm.numerics.records import Record, Records, blank
from combwm.zdd.diagram import ZDD, from_nodes
from combwm.zdd.reduction import pair_hash, table_size

#: The columns of `nodes`. A variable is a level of the original ZDD, and NEXT links its nodes.
LO, HI, VARIABLE, PARENTS, NEXT = range(5)
#: The annealing schedule: the noise added to a size in each sweep of a cycle, in thousandths of it.
_COOLING = (0, 0, 40, 30, 20, 15, 10, 7, 5, 3, 2, 1, 0, 0)
#: Sizes are scored in thousandths. The noise is reduced for ZDDs of more than _FEW_LEVELS levels.
_PER_MILLE, _FEW_LEVELS = 1000, 40
#: A variable moves at most this many levels from where it began.
_FARTHEST = 64
#: The multiplier and the modulus of Park and Miller's random numbers.
_MULTIPLIER, _MODULUS = 48271, 2147483647
#: A ZDD is sifted only if the work limit allows this many visits of each node.
_LEAST_VISITS = 400


class Counters(Record):
    nodes: int  #: in use
    free: int  #: the first of the chain of unused nodes
    work: int  #: node visits so far
    random: int


@lean_kernel
def _cofactor(nodes: Ints, node: int, variable: int, side: int) -> int:
    """Return a node's members without (LO) or with (HI) a variable at or above its level."""
    if nodes[node, VARIABLE] == variable:
        return nodes[node, side]
    return node if side == LO else 0


@kernel
def _swap(
    nodes: Ints, heads: Ints, order: Ints, table: Ints, all_counters: Records[Counters], level: int
) -> None:
    """Exchange `level` with the level above it. Every node still represents the same family.

    Write f_ab for the part of an upper node's family in which the upper variable is a and the lower
    one is b. The node's children change from ((f_00, f_01), (f_10, f_11)) to
    ((f_00, f_10), (f_01, f_11)). `nodes` has the shape (capacity, 5). `heads` holds each variable's
    first node, and `order` each level's variable. `table` is workspace for hashing.
    """
    counters = all_counters[0]
    lower, upper = order[level], order[level + 1]
    order[level], order[level + 1] = upper, lower
    moving = staying = n_moving = n_staying = 0
    node = heads[upper]
    while node:
        following = nodes[node, NEXT]
        if nodes[nodes[node, LO], VARIABLE] == lower or nodes[nodes[node, HI], VARIABLE] == lower:
            nodes[node, NEXT] = moving
            moving = node
            n_moving += 1
        else:
            nodes[node, NEXT] = staying
            staying = node
            n_staying += 1
        node = following
    counters.work += 4 + n_staying + 4 * n_moving
    heads[upper] = staying
    if not moving:
        return
    mask = table_size(n_staying + 2 * n_moving) - 1
    for place in range(mask + 1):
        table[place] = 0
    while staying:
        place = pair_hash(nodes[staying, LO], nodes[staying, HI]) & mask
        while table[place]:
            place = (place + 1) & mask
        table[place], staying = staying, nodes[staying, NEXT]

    node = last = moving
    while node:
        old_low, old_high = nodes[node, LO], nodes[node, HI]
        for side in (LO, HI):
            low = _cofactor(nodes, old_low, lower, side)
            high = _cofactor(nodes, old_high, lower, side)
            child = low
            if high:
                place = pair_hash(low, high) & mask
                while table[place] and (
                    nodes[table[place], LO] != low or nodes[table[place], HI] != high
                ):
                    place = (place + 1) & mask
                child = table[place]
                if not child:
                    child = table[place] = counters.free
                    counters.free = nodes[child, NEXT]
                    nodes[child, LO], nodes[child, HI], nodes[child, VARIABLE] = low, high, upper
                    nodes[child, NEXT], heads[upper] = heads[upper], child
                    nodes[low, PARENTS] += 1
                    nodes[high, PARENTS] += 1
                    counters.nodes += 1
            nodes[node, side] = child
            nodes[child, PARENTS] += 1
        nodes[old_low, PARENTS] -= 1
        nodes[old_high, PARENTS] -= 1
        nodes[node, VARIABLE] = lower
        last, node = node, nodes[node, NEXT]

    node, heads[lower] = heads[lower], moving
    while node:
        following = nodes[node, NEXT]
        if nodes[node, PARENTS]:
            nodes[last, NEXT], last = node, node
        else:
            nodes[nodes[node, LO], PARENTS] -= 1
            nodes[nodes[node, HI], PARENTS] -= 1
            nodes[node, NEXT], counters.free = counters.free, node
            nodes[node, VARIABLE] = len(order)
            counters.nodes -= 1
        counters.work += 1
        node = following
    nodes[last, NEXT] = 0


@kernel
def _sweep(
    nodes: Ints,
    heads: Ints,
    order: Ints,
    table: Ints,
    all_counters: Records[Counters],
    noise: int,
    work: int,
) -> None:
    """Move each variable down and up while the ZDD stays small, and leave it at its best level."""
    counters = all_counters[0]
    for variable in range(len(order)):
        if not heads[variable] or counters.work > work or 8 * counters.nodes > len(nodes):
            continue
        level = 0
        while order[level] != variable:
            level += 1
        start = best_level = level
        size = counters.nodes
        ceiling = size + min(size // 6, 8 * size // len(order)) + 4
        spread = size * noise * _FEW_LEVELS // max(len(order), _FEW_LEVELS) + _PER_MILLE - 1
        best = _PER_MILLE * size + spread // 2
        for direction in (-1, 1, 0):
            while direction or level != best_level:
                move = direction or (1 if level < best_level else -1)
                if not 0 <= level + move < len(order):
                    break
                _swap(nodes, heads, order, table, all_counters, min(level, level + move))
                level += move
                if (level - start) * direction > 0:
                    counters.random = counters.random * _MULTIPLIER % _MODULUS
                    score = _PER_MILLE * counters.nodes + counters.random % spread
                    if score < best:
                        best, best_level = score, level
                    if counters.nodes > ceiling or abs(level - start) > _FARTHEST:
                        break


def sift(zdd: ZDD, sweeps: int, work: int) -> ZDD:
    """Return the smallest equivalent ZDD found within `sweeps` sweeps and `work` node visits."""
    n, d = zdd.n_nodes, len(zdd.arms)
    if d < 2 or _LEAST_VISITS * n > work:
        return zdd
    # A move starts only while at most an eighth of `nodes` is in use, and needs under six eighths.
    nodes = np.zeros((12 * n + 64, 5), np.int32)
    nodes[:n, LO], nodes[:n, HI], nodes[:n, VARIABLE] = zdd.lo, zdd.hi, zdd.levels
    nodes[n:, VARIABLE] = d
    nodes[:n, PARENTS] = np.bincount(np.concatenate([zdd.lo, zdd.hi, [n - 1]]))
    nodes[:, NEXT] = np.arange(1, len(nodes) + 1)
    nodes[zdd.offsets[1:] - 1, NEXT] = 0
    heads = np.where(np.diff(zdd.offsets), zdd.offsets[:-1], 0)
    order = np.arange(d)
    table = np.zeros(table_size(len(nodes)), np.int32)
    all_counters = blank(Counters)
    counters = all_counters[0]
    counters.nodes, counters.free, counters.random = n, n, 1
    smallest, best = n, None
    for sweep in range(sweeps):
        # Anneal only while a whole cycle is affordable.
        if sweep % len(_COOLING) == 2:
            hot = counters.work * (sweep + len(_COOLING)) < work * sweep
        noise = _COOLING[sweep % len(_COOLING)] if sweep >= 2 and hot else 0
        _sweep(nodes, heads, order, table, all_counters, noise, work)
        if counters.nodes < smallest:
            smallest, best = counters.nodes, (nodes[:, :PARENTS].copy(), order.copy())
        if counters.work > work:
            break
    if best is None:
        return zdd
    nodes, order = best
    levels = np.concatenate([np.argsort(order), [d, -1]])[nodes[:, VARIABLE]]
    result = from_nodes(nodes[:, LO], nodes[:, HI], levels, zdd.arms[order], n - 1)
    assert result is not None
    return result
