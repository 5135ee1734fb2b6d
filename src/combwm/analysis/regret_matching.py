"""Predictive regret matching+ on ZDDs (Farina, Kroer and Sandholm 2021).

A strategy gives each node the probabilities of leaving out and of taking its arm, in the table that
`zdd.passes` describes. docs/methods/equilibrium.md explains the method.
"""

from typing import NamedTuple

import numpy as np

from combwm.checks import Floats
from combwm.numerics.jit import kernel, lean_kernel, u32
from combwm.numerics.kernel_state import Box
from combwm.numerics.simd import aligned
from combwm.numerics.sparse_rows import SparseRows, combine_rows
from combwm.zdd.diagram import ZDD
from combwm.zdd.passes import CLEARED, EXPONENT, FLOW, LEAVE, TAKE, forward, node_table

#: The column of the table that holds a node's expected cost.
_VALUE = EXPONENT
#: The columns of `Matcher.totals`.
_LEAVE_REGRET, _TAKE_REGRET, _LEAVE_FLOW, _TAKE_FLOW = range(4)


class Matcher(NamedTuple):
    """One player's state."""

    zdd: ZDD
    against: SparseRows  #: a row of this player's losses for each arm of its opponent
    table: Floats  #: (n_nodes, 4) the current strategy, and its flows
    totals: Floats  #: (n_nodes, 4) each edge's clipped regret, and its weighted sum of flows
    marginals: Floats  #: (n_arms,) those of the current strategy
    losses: Floats  #: (n_arms,) a workspace


def new_matcher(zdd: ZDD, against: SparseRows) -> Matcher:
    """Return a player with no regrets, who takes both edges of a node equally often."""
    table, totals = node_table(zdd), aligned(zdd.n_nodes, 4)
    table[:], totals[:] = 0.0, 0.0
    table[:, LEAVE] = np.where(zdd.lo > 0, 0.5, 0.0)
    table[:, TAKE] = 1 - table[:, LEAVE]
    marginals, losses = np.zeros((2, len(zdd.arms)))
    forward(zdd, table, marginals)
    return Matcher(zdd, against, table, totals, marginals, losses)


@lean_kernel
def _step(player: Matcher, opponent: Floats, weight: float) -> None:
    """Add the player's strategy to its average, and update it against the opponent's marginals.

    With children before parents, a node v that decides arm a has the expected costs

        c[leave] = value[lo[v]],  c[take] = losses[a] + value[hi[v]]
        value[v] = the sum of chance[e] c[e] over both edges e

    What each edge would have gained in this iteration is r[e] = value[v] - c[e], and

        regret[e] = max(regret[e] + r[e], 0)
        the next chance[e] is proportional to max(regret[e] + r[e], 0), or 1/2 if both are 0

    The second line adds r once more, as the prediction of the next iteration.
    """
    zdd, against, table, totals, marginals, losses = player
    lo, hi, offsets, arms, _ = zdd
    combine_rows(against, opponent, losses)
    for level in range(len(arms)):
        loss = losses[u32(arms[level])]
        for node in range(u32(offsets[level]), u32(offsets[level + 1])):
            flow, taking = weight * table[node, FLOW], loss + table[u32(hi[node]), _VALUE]
            table[node, FLOW] = 0.0
            if lo[node] == 0:
                table[node, _VALUE] = taking
                continue
            leave, take = table[node, LEAVE], table[node, TAKE]
            totals[node, _LEAVE_FLOW] += flow * leave
            totals[node, _TAKE_FLOW] += flow * take
            leaving = table[u32(lo[node]), _VALUE]
            leave_gain, take_gain = take * (taking - leaving), leave * (leaving - taking)
            table[node, _VALUE] = leaving + leave_gain
            leave_regret = max(totals[node, _LEAVE_REGRET] + leave_gain, 0.0)
            take_regret = max(totals[node, _TAKE_REGRET] + take_gain, 0.0)
            totals[node, _LEAVE_REGRET], totals[node, _TAKE_REGRET] = leave_regret, take_regret
            leave_weight = max(leave_regret + leave_gain, 0.0)
            take_weight = max(take_regret + take_gain, 0.0)
            total = leave_weight + take_weight
            chance = take_weight / total if total > 0 else 0.5
            table[node, LEAVE], table[node, TAKE] = 1.0 - chance, chance
    table[0, FLOW], table[1, FLOW] = CLEARED, 0.0
    forward(zdd, table, marginals)


@kernel
def iterate(players: Box[tuple[Matcher, Matcher]], weight: float) -> None:
    """Update the first player, and then the second against the first's new strategy."""
    first, second = players.value
    _step(first, second.marginals, weight)
    _step(second, first.marginals, weight)


@lean_kernel
def write_average(player: Matcher, table: Floats) -> None:
    """Fill a table with the strategy whose flows are the weighted average of the player's.

    A node that no flow has reached keeps its current probabilities.
    """
    for node in range(len(table)):
        leave, take = player.totals[node, _LEAVE_FLOW], player.totals[node, _TAKE_FLOW]
        take = take / (leave + take) if leave + take > 0 else player.table[node, TAKE]
        table[node, FLOW], table[node, LEAVE], table[node, TAKE] = 0.0, 1.0 - take, take
