"""Exact counting of a ZDD's members."""

import math

import numpy as np

from combwm.checks import Ints
from combwm.numerics.jit import kernel
from combwm.zdd.diagram import ZDD

_BITS = 62


@kernel
def _add_up(zdd: ZDD, counts: Ints) -> None:
    """Compute count[v] = count[lo[v]] + count[hi[v]], from count[0] = 0 and count[1] = 1.

    `counts` has the shape (n_slots, n_limbs). A row is one integer in base 2^62, low digits first.
    """
    lo, hi, _, _, slots = zdd
    counts[1, 0] = 1
    for node in range(2, len(lo)):
        carry = 0
        for limb in range(counts.shape[1]):
            total = counts[slots[lo[node]], limb] + counts[slots[hi[node]], limb] + carry
            carry = total >> _BITS
            counts[slots[node], limb] = total - (carry << _BITS)


def exact_count(zdd: ZDD, log_count: float) -> int:
    """Return the number of members. Its natural logarithm `log_count` sets the integers' width."""
    limbs = int(log_count / math.log(2) + 1) // _BITS + 1
    counts = np.zeros((int(zdd.slots.max()) + 1, limbs), np.int64)
    _add_up(zdd, counts)
    return sum(int(limb) << _BITS * place for place, limb in enumerate(counts[zdd.slots[-1]]))


def count_text(count: int) -> str:
    """Format a count in full if it has up to 40 digits, and otherwise to four significant ones."""
    if count < 10**40:
        return f"{count:,}"
    exponent, fraction = divmod(math.log10(count), 1)
    return f"{10**fraction:.3f}e{exponent:.0f}"
