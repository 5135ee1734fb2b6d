"""The linear span of a ZDD's members, computed in integers so that rare members are not missed.

A member is a path from the root to the 1-terminal. So the combinations of members are exactly the
flows through the diagram, of either sign, and a random flow is a random vector of the span.
"""

import numpy as np

from combwm.checks import Floats, Ints
from combwm.numerics.blas import one_blas_thread
from combwm.numerics.echelon import Echelon
from combwm.numerics.jit import kernel, u32
from combwm.zdd.diagram import ZDD

#: `_FLOWS` flows are drawn at a time. The span counts as complete once `_SPARE` of them add
#: nothing to it. For an incomplete span, that has a probability of about 2^(-20 x `_SPARE`).
_FLOWS, _SPARE = 64, 4
_MIX = np.uint64(0x9E3779B97F4A7C15)


@kernel
def _random_flows(zdd: ZDD, keys: Ints, rows: Ints, sums: Ints) -> None:
    """Send integer flows down from the root, splitting each at random at every node.

    `rows`, of shape (n_slots, n_flows), starts with the root's flows in the root's slot. `keys`, of
    shape (n_flows,), seeds the splits. `sums`, of shape (n_arms, n_flows), receives the total flow
    along the hi branches of each level.
    """
    lo, hi, offsets, _, slots = zdd
    for level in range(len(offsets) - 2, -1, -1):
        total = sums[level]
        for node in range(offsets[level + 1] - 1, offsets[level] - 1, -1):
            here, low, high = rows[slots[node]], rows[slots[lo[node]]], rows[slots[hi[node]]]
            splits = lo[node] != 0
            for flow in range(u32(len(keys))):
                mixed = (keys[flow] + np.uint64(node)) * _MIX
                mixed = (mixed ^ mixed >> np.uint64(31)) * _MIX
                taken = np.int64(mixed >> np.uint64(44)) if splits else here[flow]
                total[flow] += taken
                high[flow] += taken
                low[flow] += here[flow] - taken
                here[flow] = 0


def _span_vectors(zdd: ZDD, levels: Ints, rng: np.random.Generator) -> Floats:
    rows = np.zeros((int(zdd.slots.max()) + 1, _FLOWS), np.int64)
    sent = rows[zdd.slots[-1]] = rng.integers(2**20, size=_FLOWS)
    sums = np.zeros((len(zdd.arms), _FLOWS), np.int64)
    _random_flows(zdd, rng.integers(2**63, size=_FLOWS, dtype=np.uint64), rows, sums)
    return np.column_stack([sent, sums[levels].T]).astype(float)


def affine_basis(zdd: ZDD) -> tuple[Ints, int]:
    """Return the levels of a basis of arms, and the linear rank of the members.

    In every member, each other arm is the same affine function of the basis arms. The basis arms
    are certainly independent. They could be too few only if the prime of `Echelon` divided every
    largest minor of the matrix of members.
    """
    levels, rng = np.flatnonzero(np.diff(zdd.offsets)), np.random.default_rng(0)
    form = Echelon(len(levels) + 1)  # The constant comes first, so it is a pivot.
    with one_blas_thread():
        while form.add(_span_vectors(zdd, levels, rng)) > _FLOWS - _SPARE:
            pass
    through_zero = not form.rows[form.pivots.index(0), 1:].any()
    rank = len(form.pivots) - 1 if through_zero else len(form.pivots)
    return levels[np.sort(form.pivots)[1:] - 1], rank
