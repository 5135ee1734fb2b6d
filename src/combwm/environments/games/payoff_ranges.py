"""Intervals that hold every loss and every cost of a zero-sum game.

The extremes of x'Ay are NP-hard to find. These intervals let each arm of one player meet the
opponent's best or worst action separately, so they may be wider than the truth, but never narrower.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from combwm.checks import Floats
from combwm.decision_sets.base import DecisionSet
from combwm.environments.base import Ranges
from combwm.numerics.intervals import negated

if TYPE_CHECKING:
    from scipy.sparse import csr_array

#: Rows are made dense about this many entries at a time.
_BLOCK_ENTRIES = 2**20


def _greatest_sums(matrix: csr_array, count: int) -> Floats:
    """Return the greatest sum of at most `count` entries of each row."""
    entries = matrix.tocoo()
    order = np.lexsort((-entries.data, entries.row))
    rows, values = entries.row[order], entries.data[order]
    taken = (np.arange(len(rows)) - matrix.indptr[rows] < count) & (values > 0)
    return np.bincount(rows[taken], values[taken], matrix.shape[0]).astype(float)


def _loss_extremes(losses: csr_array, opponent: DecisionSet) -> tuple[Floats, Floats]:
    """Return limits on each row's sum over an action of the opponent, whose arms are the columns.

    They are exact for a row of several entries if the opponent has a ZDD. A solver would need a
    call for each row, so its limits come from the size of an action alone.
    """
    if not opponent.has_zdd:
        size = opponent.max_size
        return -_greatest_sums(-losses, size), _greatest_sums(losses, size)
    sums, pricer = losses.sum(axis=1), opponent.pricer()
    least, most = np.minimum(sums, 0), np.maximum(sums, 0)
    several = np.flatnonzero(np.diff(losses.indptr) > 1)
    step = _BLOCK_ENTRIES // (losses.shape[1] + 1) + 1
    for start in range(0, len(several), step):
        rows = several[start : start + step]
        dense = losses[rows].toarray(order="C")
        least[rows], most[rows] = pricer.least(dense), pricer.most(dense)
    return least, most


def _one_sided(losses: csr_array, own: DecisionSet, opponent: DecisionSet) -> Ranges:
    """Return the ranges of a player whose loss on arm i is row i of `losses` times an action."""
    least, most = _loss_extremes(losses, opponent)
    if not own.any_sign and (least < 0).any():  # The solver could not price these limits.
        costs = float(least[least < 0].sum()), float(most[most > 0].sum())
    else:
        costs = own.cost_range(least)[0], own.cost_range(most)[1]
    return Ranges(costs, (float(least.min()), float(most.max())) if len(least) else None)


def ranges(payoff: csr_array, first: DecisionSet, second: DecisionSet) -> tuple[Ranges, Ranges]:
    """Return both players' ranges. One's cost is minus the other's, which narrows both."""
    usable = payoff[first.usable][:, second.usable]
    payer = _one_sided(usable, first.core, second.core)
    payee = _one_sided(-usable.T.tocsr(), second.core, first.core)
    assert payer.cost_range and payee.cost_range
    low = max(payer.cost_range[0], -payee.cost_range[1]) + 0.0  # This turns -0 into 0.
    high = max(min(payer.cost_range[1], -payee.cost_range[0]), low) + 0.0
    return Ranges((low, high), payer.loss_range), Ranges(negated((low, high)), payee.loss_range)
