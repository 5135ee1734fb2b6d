"""The compiled loop in which any number of learners face a game or an adaptive adversary."""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np
from numba import literal_unroll

from combwm.algorithms.compiled import Player, select_with, update_with
from combwm.checks import Bools, Floats, Ints
from combwm.decision_sets.players import Seat
from combwm.environments.built_in import Adversary
from combwm.numerics.jit import INTERPRETED, kernel
from combwm.numerics.kernel_state import Box, boxed, method
from combwm.zdd.costs import cost_of

#: The players whose memories have one type. The loop is compiled for each sequence of such types,
#: however many players each group has.
Group = Box[list[Player]]
_respond_with = method("respond")


class Lineup(NamedTuple):
    """Where to find each player, and its usable arms among those that the adversary models."""

    groups: tuple[Group, ...]
    group_of: Ints  #: (players,) the number of each player's group
    rank: Ints  #: (players,) its position in that group
    places: Ints  #: (players, most arms) the position of each of its usable arms
    counts: Ints  #: (players,) the number of its usable arms
    width: int  #: the number of modelled arms


@kernel
def _new_group(first: Player) -> Group:
    return boxed([first])


@kernel
def _join(group: Group, player: Player) -> int:
    """Add a player to a group, and return its position there."""
    group.value.append(player)
    return len(group.value) - 1


def line_up(seats: Sequence[Seat], modelled: Ints, boxes: Sequence[Player]) -> Lineup:
    """Group the players by the type of their memory, and find their arms among `modelled`."""
    counts = np.array([len(seat.usable) for seat in seats])
    places = np.zeros((len(seats), counts.max()), np.int64)
    group_of, rank = np.zeros((2, len(seats)), np.int64)
    groups: dict[object, Group] = {}
    for player, (box, seat) in enumerate(zip(boxes, seats, strict=True)):
        places[player, : counts[player]] = np.searchsorted(modelled, seat.usable)
        kind = None if INTERPRETED else numba.typeof(box)
        if kind in groups:
            rank[player] = _join(groups[kind], box)
        else:
            groups[kind] = _new_group(box)
        group_of[player] = list(groups).index(kind)
    return Lineup(tuple(groups.values()), group_of, rank, places, counts, len(modelled))


@kernel
def interact(
    lineup: Lineup,
    adversary: Adversary,
    block: tuple[Floats, Floats, Bools, Floats],
    start: int,
    stop: int,
) -> Floats:
    """Play some rounds of a block against an adversary. The means stay NaN if it states none.

    The players move in their own order, which matters if they share a generator or a solver.
    Returns the last round's mean losses on the modelled arms.
    """
    losses, means, actions, costs = block
    groups, group_of, rank, places, counts, width = lineup
    shape = (len(costs), width)
    played, given, expected = np.zeros(shape, np.bool_), np.zeros(shape), np.full(shape, np.nan)
    for row in range(start, stop):
        for player in range(len(costs)):
            chosen, number = actions[player, row, : counts[player]], 0
            for group in literal_unroll(groups):
                if number == group_of[player]:
                    box = group.value[rank[player]]
                    select_with(box.value[0], box.value[1], chosen)
                number += 1  # noqa: SIM113 (An unrolled loop has no enumerate.)
            for arm in range(len(chosen)):
                played[player, places[player, arm]] = chosen[arm]
        _respond_with(adversary, played, given, expected)
        for player in range(len(costs)):
            action = actions[player, row, : counts[player]]
            faced, number = losses[player, row, : counts[player]], 0
            for arm in range(len(action)):
                faced[arm] = given[player, places[player, arm]]
                means[player, row, arm] = expected[player, places[player, arm]]
            cost = costs[player, row] = cost_of(action, faced)
            for same_group in literal_unroll(groups):
                if number == group_of[player]:
                    same_box = same_group.value[rank[player]]
                    update_with(same_box.value[0], action, cost, faced, same_box.value[2])
                number += 1  # noqa: SIM113 (An unrolled loop has no enumerate.)
    return expected
