"""The log of rounds: those of the warm-up, to be replayed, and later ones that wait their turn."""

from typing import NamedTuple

import numpy as np

from combwm.checks import Floats, Ints
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Record, Records, blank
from combwm.numerics.sorting import sort_order

#: The log holds this many rounds and chosen arms, and in any case `_FULL_ROUNDS` rounds of all
#: arms.
_ROUNDS, _ITEMS, _FULL_ROUNDS = 4096, 2**16, 16
#: Multiples of the golden ratio, modulo 1, spread any run of rounds evenly over the whole order.
_GOLDEN = 0.6180339887498949


class Entry(Record):
    """One logged round."""

    first: int  #: the position of its first arm in `Log.arms`
    count: int  #: the number of its arms
    total: bool  #: True if it has a total `cost`, and False if it has each arm's loss
    cost: float
    timed: bool
    time: float  #: in seconds


class Extent(Record):
    """How much of the log is in use."""

    rounds: int
    items: int
    learnt: int  #: the number of rounds that the filters have seen


class Log(NamedTuple):
    """The logged rounds, in order of arrival. Costs are in the user's unit."""

    extent: Records[Extent]
    entries: Records[Entry]
    arms: Ints  #: (items,) the chosen arms of one round after another
    losses: Floats  #: (items,) their losses, in the rounds that have no total
    features: Floats  #: (rounds, features), before they are standardised
    # Scratch space for sorting:
    order: Ints
    keys: Floats
    ties: Floats


def new_log(n: int, features: int) -> Log:
    """Return an empty log for n arms."""
    items = min(_ROUNDS * n, max(_ITEMS, _FULL_ROUNDS * n))
    return Log(
        extent=blank(Extent),
        entries=blank(Entry, _ROUNDS),
        arms=np.zeros(items, np.int64),
        losses=np.zeros(items),
        features=np.zeros((_ROUNDS, features)),
        order=np.zeros(_ROUNDS + items, np.int64),
        keys=np.zeros(_ROUNDS + items),
        ties=np.zeros(_ROUNDS + items),
    )


@lean_kernel
def is_full(log: Log, n: int) -> bool:
    """Return whether another round of n arms might not fit."""
    return log.extent[0].rounds == len(log.entries) or log.extent[0].items + n > len(log.arms)


@lean_kernel
def arrange(log: Log, first: int, shuffle: bool) -> None:
    """Sort the rounds from `first` on by time, and put their offsets from `first` in `log.order`.

    The order of arrival is biased, since cheap actions often report first. So with `shuffle`,
    rounds that have the same time, or none, are spread evenly.
    """
    count, latest = log.extent[0].rounds - first, -np.inf
    for index in range(count):
        entry = log.entries[first + index]
        if entry.timed:
            latest = entry.time
        log.keys[index] = latest
        log.ties[index] = (index * _GOLDEN) % 1.0 if shuffle else index
    sort_order(log.order[:count], log.keys, log.ties)


@lean_kernel
def drop(log: Log, rounds: int) -> None:
    """Remove the oldest `rounds` rounds, and move the others to the front."""
    extent = log.extent[0]
    items = log.entries[rounds].first if rounds < extent.rounds else extent.items
    extent.rounds, extent.items = extent.rounds - rounds, extent.items - items
    extent.learnt = max(extent.learnt - rounds, 0)
    for index in range(extent.rounds):
        log.entries[index] = log.entries[rounds + index]
        log.entries[index].first -= items
        for feature in range(log.features.shape[1]):
            log.features[index, feature] = log.features[rounds + index, feature]
    for index in range(extent.items):
        log.arms[index], log.losses[index] = log.arms[items + index], log.losses[items + index]
