"""Sums over the rounds of a term that never rises, for bounds at any horizon."""

import math
from collections.abc import Callable

import numpy as np

from combwm.checks import Floats

#: The first _EXACT_TERMS terms are summed exactly. Later ones go in blocks of the relative length
#: _STEP, and each counts as the greatest term of its block.
_EXACT_TERMS, _STEP = 1000, 0.001


def summed(terms_of: Callable[[Floats], Floats], counts: Floats) -> Floats:
    """Return a tight upper bound on the sum of the first k terms, for each k in `counts`.

    `terms_of` returns the terms of the given rounds, which count from 1.
    """
    last = max(float(counts.max(initial=0)), _EXACT_TERMS + 1)
    steps = np.ceil(np.geomspace(_EXACT_TERMS, last, 2 + int(math.log(last) / _STEP)))
    ends = np.unique(np.concatenate([np.arange(_EXACT_TERMS), steps, [last]]))
    return np.interp(counts, ends, np.append(0, np.cumsum(terms_of(ends[:-1] + 1) * np.diff(ends))))
