"""Enumeration of all members of a small ZDD into one array."""

import numpy as np

from combwm.checks import Bools
from combwm.numerics.jit import kernel
from combwm.zdd.diagram import ZDD


@kernel
def listed(zdd: ZDD, count: int) -> Bools:
    """Return all members as an array of shape (count, n_arms). `count` must be their exact number.

    With below[v] the number of members of node v, member r of v is member r of lo[v] if
    r < below[lo[v]]. Otherwise it is v's arm together with member r - below[lo[v]] of hi[v].
    """
    lo, hi, offsets, arms, _ = zdd
    below, actions = np.zeros(len(lo), np.int64), np.zeros((count, len(arms)), np.bool_)
    below[1] = 1
    for node in range(2, len(lo)):
        below[node] = below[lo[node]] + below[hi[node]]
    for row in range(count):
        node, rank = len(lo) - 1, row
        for level in range(len(arms) - 1, -1, -1):
            if node >= offsets[level]:
                if rank < below[lo[node]]:
                    node = lo[node]
                else:
                    actions[row, arms[level]] = True
                    node, rank = hi[node], rank - below[lo[node]]
    return actions
