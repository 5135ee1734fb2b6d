"""The distribution that gives an action the weight exp(sum of its arms' log-weights)."""

from typing import NamedTuple

import numpy as np

from combwm.checks import Bools, Floats
from combwm.errors import InputError
from combwm.zdd import passes
from combwm.zdd.diagram import ZDD

#: Stands in for a log-weight of minus infinity.
_NEVER = -1e250
#: How many random numbers are drawn at a time.
_BLOCK = 2**20


class Distribution(NamedTuple):
    table: Floats  #: the node table, after both passes
    log_total: float  #: the logarithm of the total weight of all actions
    marginals: Floats


def distribution(zdd: ZDD, log_weights: Floats) -> Distribution:
    """Return the distribution for validated log-weights, which may be -inf."""
    table = passes.node_table(zdd)
    finite = np.where(np.isneginf(log_weights), _NEVER, log_weights)
    log_total = passes.backward(zdd, finite, 1.0, table)
    if log_total < _NEVER / 2:
        raise InputError("Every action has an arm of log-weight -inf. Make some finite.")
    return Distribution(table, log_total, passes.table_marginals(zdd, table))


def draws(zdd: ZDD, table: Floats, n: int, rng: np.random.Generator) -> Bools:
    """Draw independent actions, as an (n, d) array."""
    actions = np.empty((n, len(zdd.arms)), bool)
    step = _BLOCK // (len(zdd.arms) + 1) + 1
    for start in range(0, n, step):
        block = actions[start : start + step]
        passes.draw_many(zdd, table, rng.random(block.shape), block)
    return actions
