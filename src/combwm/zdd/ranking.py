"""Lazy enumeration of a ZDD's members in order of increasing cost."""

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
