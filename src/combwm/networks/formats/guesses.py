"""Checks that a table is really a list of links, when no header names the links' two ends."""

from collections import Counter

from combwm.files.tables import Row
from combwm.files.text import TextFile
from combwm.networks.formats.draft import Link

ADD_HEADER = "Make the header name two columns source and target."
#: A cell with more words than this is taken for a record of another format, and not for a name.
_NAME_WORDS = 4


def links_meet(links: list[Link]) -> bool:
    """Return whether any two links share a node."""
    return max(Counter(end for link in links for end in set(link[:2])).values(), default=0) > 1


def _counts(row: Row) -> list[int]:
    words = " ".join(row.cells).split()
    return (
        [int(word) for word in words] if all(w.isdecimal() and len(w) < 19 for w in words) else []
    )


def refuse_sections(file: TextFile, rows: list[Row]) -> None:
    """Raise an error if the first line counts nodes and links, and rows for both follow it."""
    counts, rest = _counts(rows[0]), rows[1:]
    if len(counts) == 2 and all(counts) and sum(counts) == len(rest):
        numbers = [row.cells[0] for row in rest[: counts[0]]]
        numbered = any(numbers == [str(n + first) for n in range(counts[0])] for first in (0, 1))
        if len(rows[0].cells) < len(rest[0].cells) and (numbered or len(rows[0].cells) == 1):
            raise file.error(
                rows[0].line,
                f"this seems to count {counts[0]} rows of nodes and then {counts[1]} of links, and "
                "an edge list has only links. Keep those, under the header source,target,length.",
            )


def check_guess(file: TextFile, rows: list[Row], links: list[Link]) -> None:
    """Warn of signs that the guessed layout is wrong.

    `rows` are the rows above the data, and its first row.
    """
    if len(links) > 1 and not links_meet(links):
        if any(len(str(end).split()) > _NAME_WORDS for link in links for end in link[:2]):
            problem = "this is not an edge list: its cells are not names, and none is in two rows."
            raise file.error(links[0].line, f"{problem} Write one link a row, such as a,b,1.5.")
        file.warn(f"as it is read, no two links meet. If that is right: {ADD_HEADER}")
    for row in rows:
        own = bool(links) and row.line == links[0].line
        rest = links[1:] if own else links
        sizes = [len({end for link in rest for end in link[:2]}), len(rest)]
        if own and _counts(row) == sizes:
            file.warn(
                f"line {row.line} is read as a link, but may count the nodes and the links. If it "
                "does, start it with #."
            )
        elif not own and not (_counts(row) and set(_counts(row)) <= set(sizes)):
            file.warn(f"line {row.line} is not a link, and is left out. Start a title with #.")
