"""Merging equal states and equal nodes by hashing."""

import numpy as np

from combwm.checks import Ints
from combwm.numerics.jit import kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel
def table_size(entries: int) -> int:
    """Return a power of two that keeps an open-addressed hash table under two thirds full."""
    size = 4
    while 2 * size <= 3 * entries:
        size *= 2
    return size


@kernel
def pair_hash(lo: int, hi: int) -> int:
    """Return a non-negative hash of two node ids."""
    mixed = (np.uint64(lo) << np.uint64(32) | np.uint64(hi)) * _GOLDEN
    return np.int64((mixed ^ mixed >> np.uint64(29)) * _GOLDEN >> np.uint64(32))  # type: ignore[return-value]


@kernel
def merge_states(
    states: Ints, verdicts: Ints, known: Ints, count: int, table: Ints, children: Ints
) -> int:
    """Give equal states the same number, and return how many distinct states are now known.

    `states` has the shape (n, n_words), in uint64 words. New states are appended to the first
    `count` rows of `known`, which the hash table `table` indexes. `children`, of shape (n,),
    receives a terminal if the state's verdict is 0 or 1, and otherwise 2 + its row in `known`.
    """
    words = states.shape[1]
    mask = np.uint64(len(table) - 1)
    for row in range(len(states)):
        if verdicts[row] < 2:
            children[row] = verdicts[row]
            continue
        mixed = np.uint64(0)
        for word in range(words):
            mixed = (mixed ^ states[row, word]) * _GOLDEN
            mixed ^= mixed >> np.uint64(32)
        place = (mixed * _GOLDEN >> np.uint64(32)) & mask
        while table[place]:
            other = np.uint64(table[place] - 2)
            difference = np.uint64(0)
            for word in range(words):
                difference |= known[other, word] ^ states[row, word]
            if difference == 0:
                break
            place = (place + np.uint64(1)) & mask
        if not table[place]:
            for word in range(words):
                known[count, word] = states[row, word]
            table[place] = count + 2
            count += 1
        children[row] = table[place]
    return count


@kernel
def reduce_nodes(lo: Ints, hi: Ints, offsets: Ints, roots: Ints) -> int:
    """Reduce a diagram in place, and return the number of nodes that remain.

    Nodes that no root reaches are dropped. Then, from the bottom level up, a node whose hi child is
    the 0-terminal is replaced by its lo child, and nodes of one level with equal children are
    merged. `lo` and `hi`, of shape (n_nodes,), and `offsets` and `roots` are all renumbered.
    """
    number = np.zeros(len(lo), np.int32)  # First whether it is reachable, then its new id.
    for root in roots:
        number[root] = 1
    for node in range(len(lo) - 1, 1, -1):
        if number[node]:
            number[lo[node]] = 1
            number[hi[node]] = 1
    number[0], number[1] = 0, 1
    count = start = 2
    for level in range(1, len(offsets)):
        stop = offsets[level]
        table = np.zeros(table_size(stop - start), np.int32)
        mask = len(table) - 1
        for node in range(start, stop):
            if not number[node]:
                continue
            low, high = number[lo[node]], number[hi[node]]
            if high == 0:
                number[node] = low
                continue
            place = pair_hash(low, high) & mask
            while table[place] and (lo[table[place]] != low or hi[table[place]] != high):
                place = (place + 1) & mask
            if not table[place]:
                lo[count], hi[count], table[place] = low, high, count
                count += 1
            number[node] = table[place]
        offsets[level], start = count, stop
    for index in range(len(roots)):
        roots[index] = number[roots[index]]
    return count
