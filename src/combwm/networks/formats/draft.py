"""A network as a file states it, before direction, lengths and parallel links are settled."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from combwm.checks import LARGEST, Label
from combwm.files.text import TextFile

#: A declared node count may exceed the nodes that links use by this many.
_MOST_ISOLATED = 1_000_000


class Link(NamedTuple):
    """A link, with its ends in the order that they are written."""

    tail: Hashable
    head: Hashable
    attributes: dict[str, Any]
    one_way: bool = False
    line: int | None = None


@dataclass
class Draft:
    """Nodes and graph attributes by name, and the links in file order."""

    nodes: dict[Label, dict[str, Any]] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    attributes: dict[str, Any] = field(default_factory=dict)
    #: The names in the header of an edge list, with those of the two ends.
    columns: set[str] = field(default_factory=set)

    def number_nodes(self, file: TextFile, declared: int | None) -> None:
        """Add the nodes 1 to `declared`. If links use other numbers, add only those they use."""
        used: list[Any] = sorted({end for link in self.links for end in link[:2]})
        if declared is not None:
            if not len(used) <= declared <= len(used) + _MOST_ISOLATED:
                raise file.error(
                    None,
                    f"the file declares {declared:,} nodes, but its links use {len(used):,}. "
                    "Correct the count or the links.",
                )
            if all(1 <= node <= declared for node in used):
                used = list(range(1, declared + 1))
        self.nodes = {node: {} for node in used}

    def require_nodes(self, file: TextFile, named: list[tuple[int, int]]) -> list[int]:
        """Return the nodes of (line, node) pairs, after checking that the network has them all."""
        for line, node in named:
            if node not in self.nodes:
                raise file.error(line, f"node {node} is not in the network. Correct its number.")
        return [node for _, node in named]


def real(file: TextFile, line: int, word: str) -> float:
    """Parse a finite number, in a format whose only decimal mark is the point."""
    try:
        value = math.nan if "_" in word else float(word)
    except ValueError:
        value = math.nan
    if not abs(value) <= LARGEST:
        raise file.error(line, f"{word!r} is not a finite number. Write it like 12 or 1.5.")
    return value


def whole(file: TextFile, line: int, word: str) -> int:
    """Parse a count or a node number, which may be written as 12.000."""
    value = real(file, line, word)
    if value < 0 or not value.is_integer():
        raise file.error(line, f"{word!r} must be a whole number from 0. Correct it.")
    return int(word) if word.isdecimal() and len(word) < 200 else int(value)


def require_count(file: TextFile, what: str, declared: int | None, found: int) -> None:
    """Refuse a file that was cut short or has gained lines."""
    if declared not in (None, found):
        raise file.error(
            None,
            f"the file declares {declared:,} {what} but lists {found:,}. Fetch it again if it "
            "was cut short, or correct the count.",
        )
