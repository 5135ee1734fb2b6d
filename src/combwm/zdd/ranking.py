"""The cheapest members of a ZDD: in order of increasing cost, or the cheapest with each arm."""

import heapq
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from combwm.checks import Bools, Floats
from combwm.numerics.jit import kernel
from combwm.numerics.records import Record, Records, blank
from combwm.zdd.costs import cheapest, cost_table
from combwm.zdd.diagram import ZDD


class Turn(Record):
    """A branch that leaves a member's path down the ZDD."""

    extra: float  #: how much the branch adds to the cost
    level: int
    node: int  #: the node that the branch leads to


@kernel
def _complete(
    zdd: ZDD, losses: Floats, table: Floats, node: int, action: Bools, turns: Records[Turn]
) -> int:
    """Complete `action` along the cheapest path from `node`, and return the number of turns.

    `table[v, 0]` must be the least cost below node v, as `cheapest` leaves it. Each branch that
    the path does not follow is written to `turns`, of shape (n_arms,).
    """
    lo, hi, offsets, arms, _ = zdd
    level, count = len(arms) - 1, 0
    while node > 1:
        while node < offsets[level]:
            level -= 1
        low, high = table[lo[node], 0], table[hi[node], 0] + losses[arms[level]]
        action[arms[level]] = take = high < low
        if lo[node]:
            turns[count].extra, turns[count].level = abs(high - low), level
            turns[count].node = lo[node] if take else hi[node]
            count += 1
        node = hi[node] if take else lo[node]
    return count


def by_cost(zdd: ZDD, losses: Floats) -> Iterator[Bools]:
    """Yield every member, the cheapest first, with one walk down the ZDD for each.

    Each new member follows an earlier member's path up to some turn, and then continues as cheaply
    as it can. A heap holds the cheapest unused turn of every member found so far.
    """
    table, action = cost_table(zdd), np.zeros(len(losses), bool)
    room, node = blank(Turn, len(losses)), len(table) - 1
    cost = cheapest(zdd, losses, table, action)
    found: list[tuple[Bools, float, NDArray[np.void]]] = []
    offers: list[tuple[float, int, int]] = []

    def offer(member: int, turn: int) -> None:
        _, base, turns = found[member]
        if turn < len(turns):
            heapq.heappush(offers, (base + turns["extra"][turn], member, turn))

    while True:
        turns = room[: _complete(zdd, losses, table, node, action, room)]
        found.append((action, cost, turns[np.argsort(turns["extra"], kind="stable")]))
        yield action.copy()
        offer(len(found) - 1, 0)
        if not offers:
            return
        cost, member, turn = heapq.heappop(offers)
        offer(member, turn + 1)
        action, _, turns = found[member]
        action, level, node = action.copy(), int(turns["level"][turn]), int(turns["node"][turn])
        action[zdd.arms[:level]] = False
        action[zdd.arms[level]] ^= True


@kernel
def _through_each_arm(
    zdd: ZDD, losses: Floats, table: Floats, turns: Records[Turn], actions: Bools
) -> None:
    """Mark in each row of `actions`, of shape (n_arms, n_arms), the cheapest member with that arm.

    A pass from the top finds the cheapest path down to each node. The cheapest member with an arm
    takes such a path to one of the arm's nodes, and continues as `_complete` does.
    """
    lo, hi, offsets, arms, _ = zdd
    root = len(lo) - 1
    # For each node, that path's cost, its node before this one, and the arm taken there or -1.
    above, parents, taken = np.full(len(lo), np.inf), np.full(len(lo), root), np.full(len(lo), -1)
    above[root] = 0.0
    for level in range(len(arms) - 1, -1, -1):
        arm, least, best = arms[level], np.inf, offsets[level]
        for node in range(offsets[level], offsets[level + 1]):
            with_arm = above[node] + losses[arm]
            if above[node] < above[lo[node]]:
                above[lo[node]], parents[lo[node]], taken[lo[node]] = above[node], node, -1
            if with_arm < above[hi[node]]:
                above[hi[node]], parents[hi[node]], taken[hi[node]] = with_arm, node, arm
            if with_arm + table[hi[node], 0] < least:
                least, best = with_arm + table[hi[node], 0], node
        actions[arm, arm] = True
        _complete(zdd, losses, table, hi[best], actions[arm], turns)
        while best != root:
            if taken[best] >= 0:
                actions[arm, taken[best]] = True
            best = parents[best]


def cheapest_with_each_arm(zdd: ZDD, losses: Floats) -> Bools:
    """Return an array whose row i is a cheapest member with arm i. Every arm must be usable."""
    d, table = len(losses), cost_table(zdd)
    cheapest(zdd, losses, table, np.zeros(d, bool))
    actions = np.zeros((d, d), bool)
    _through_each_arm(zdd, losses, table, blank(Turn, d), actions)
    return actions
