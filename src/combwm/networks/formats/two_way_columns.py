"""Pairs of columns that give one quantity for each direction of a link."""

import re
from typing import NamedTuple

#: Words that turn a column's name into that of the opposite direction, as in `reverse_cost_s`.
_REVERSING = ("reverse", "rev", "backward", "backwards", "bwd", "back", "return", "opposite")
#: A cost may be reversed by one letter too, as in `rcost`.
_SHORT_REVERSE_COST = re.compile(r"r_?(cost.*)")
#: Words that mean the opposite direction even if there is no matching forward column.
_TELLING = ("reverse", "rev", "backward", "backwards", "bwd", "ba")
#: The word of a backward column and that of its forward one, as in `capacity_ba` and `capacity_ab`.
_OPPOSITES = (
    *(("ba", "ab"), ("tf", "ft"), ("bw", "fw"), ("bwd", "fwd"), ("rev", "fwd")),
    *(("backward", "forward"), ("reverse", "forward"), ("back", "forward")),
)


class Pair(NamedTuple):
    """A quantity's name, and its columns for the direction as written and for the reverse."""

    name: str
    forward: str
    backward: str

    @property
    def is_cost(self) -> bool:
        """Whether the quantity is a cost, for which a negative value closes a direction."""
        return self.name.split("_")[0] == "cost"


def _candidates(backward: str) -> list[Pair]:
    """Return the pairs in which this column could be the backward one."""
    words, found = backward.split("_"), []
    for place, word in enumerate(words):
        before, after = words[:place], words[place + 1 :]
        name = "_".join(before + after)
        for other in (forward for back, forward in _OPPOSITES if back == word):
            found.append(Pair(name, "_".join([*before, other, *after]), backward))
        if word in _REVERSING:
            found.append(Pair(name, name, backward))
    for prefix in _REVERSING:  # As in `ReverseCost`.
        name = backward.removeprefix(prefix)
        found.append(Pair(name, name, backward))
    if short := _SHORT_REVERSE_COST.fullmatch(backward):
        found.append(Pair(short[1], short[1], backward))
    return [pair for pair in found if pair.name and pair.forward != backward]


def pairs_among(columns: list[str]) -> list[Pair]:
    """Return the pairs among these column names, which must be in lower case."""
    pairs: dict[str, Pair] = {}
    for column in columns:
        for pair in _candidates(column):
            if pair.forward in columns:
                pairs.setdefault(pair.forward, pair)
                break
    return list(pairs.values())


def looks_reversed(column: str) -> bool:
    """Return whether a column seems to hold a value for the reverse direction."""
    words = column.split("_")
    return len(words) > 1 and any(word in _TELLING for word in words)
