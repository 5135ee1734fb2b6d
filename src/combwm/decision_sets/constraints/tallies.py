"""Counters in a state, such as a degree or a size, whose final value must be an allowed one."""

from collections.abc import Iterable

import numpy as np

from combwm import checks
from combwm.checks import Ints
from combwm.numerics.jit import kernel
from combwm.zdd.constraint import REJECT

Counts = int | Iterable[int]
_HOPELESS = -1


def allowed_counts(name: str, given: Counts, most: int) -> list[int]:
    """Return the sorted allowed counts up to `most`, from a number or a collection of numbers."""
    if isinstance(given, range):
        return [count for count in range(most + 1) if count in given]
    listed = checks.collection(name, given) if isinstance(given, Iterable) else [given]
    return sorted(count for count in {checks.integer(name, x) for x in listed} if count <= most)


def merged_counts(allowed: list[int], left: int) -> Ints:
    """Map each count so far to the least equivalent count, or to -1 if it can no longer succeed.

    Two counts are equivalent if the same additions, from 0 to `left`, make them allowed counts.
    """
    wanted, reachable = sum(1 << count for count in allowed), (2 << left) - 1  # As sets of bits.
    firsts = {0: _HOPELESS}
    outlooks = ((wanted >> count) & reachable for count in range(max(allowed, default=0) + 2))
    return np.array([firsts.setdefault(outlook, count) for count, outlook in enumerate(outlooks)])


@kernel
def tally(states: Ints, column: int, take: bool, merged: Ints, verdicts: Ints) -> None:
    """Advance a column of counts, with the table that `merged_counts` made."""
    added = 1 if take else 0
    for row in range(len(states)):
        count = merged[min(states[row, column] + added, len(merged) - 1)]
        states[row, column] = max(count, 0)
        if count == _HOPELESS:
            verdicts[row] = REJECT
