"""Which columns of a trace hold its times. A table may have others whose names sound alike."""

from collections.abc import Sequence

import numpy as np

from combwm.files.tables import Row, key, readings
from combwm.files.times import PERIODS, is_date, is_unix_time

#: The columns that count rounds, and those that divide a day.
COUNTERS, _PARTS_OF_A_DAY = ("round", "step"), ("hour", "minute", "second")
#: Words that mark a column of Unix times, as in `created_at`.
_UNIX_WORDS = {"at", "unix", "utc", "created", "updated", "stamp"}


def time_word(name: str) -> str | None:
    """The word for a time that a column's name holds, if any."""
    return next((word for word in PERIODS if word in key(name).split("_")), None)


def _ends(rows: list[Row], column: int) -> list[str]:
    """The first and the last cell of a column that has any text."""
    cells = [row.cells[column] for row in rows if row.cells[column]] or [""]
    return [cells[0], cells[-1]]


def _is_instant(rows: list[Row], column: int) -> bool:
    """Whether a column has dates with a time of day, or Unix times, and so needs no other."""
    return all(
        (is_date(cell) and ":" in cell) or is_unix_time(cell) for cell in _ends(rows, column)
    )


def _named_just_a_time(header: Row, among: Sequence[int]) -> list[int]:
    """The columns that are called `date`, `hour` or the like, from the most significant."""
    names, words = [key(cell) for cell in header.cells], list(PERIODS)
    plain = [column for column in among if names[column] in PERIODS]
    return sorted(plain, key=lambda column: words.index(names[column]))


def long_time_columns(
    header: Row, rows: list[Row], free: list[int], context: list[int]
) -> list[int]:
    """Those that are called just a time; or else the first that mentions one.

    A column of the context counts only if there is no other.
    """
    for among in (free, context):
        if plain := _named_just_a_time(header, among):
            instants = [column for column in plain if _is_instant(rows, column)]
            counted = any(key(header.cells[column]) in COUNTERS for column in plain)
            return instants[:1] if instants and not counted else plain
        if mentioning := [column for column in among if time_word(header.cells[column])]:
            return mentioning[:1]
    return []


def _trend(rows: list[Row], column: int) -> int:
    """1 if a column has numbers that only rise, -1 if they only fall, and otherwise 0."""
    steps = np.diff([min(readings(row.cells[column]).values(), default=np.nan) for row in rows])
    if (steps > 0).all():
        return 1
    return -1 if (steps < 0).all() else 0


def _dated(header: Row, rows: list[Row], among: list[int], plain: list[int]) -> list[int]:
    """The first column of dates, with those of `plain` that give the time of day if it has none."""
    dates = [column for column in among if all(map(is_date, _ends(rows, column)))]
    if instants := [c for c in among if (c in dates or c in plain) and _is_instant(rows, c)]:
        return instants[:1]
    if not dates:
        return []
    clocks = [column for column in plain if ":" in _ends(rows, column)[0]]
    parts = [column for column in plain if key(header.cells[column]) in _PARTS_OF_A_DAY]
    return dates[:1] + (clocks[:1] or parts)


def wide_time_columns(
    header: Row, rows: list[Row], spare: list[int], context: list[int]
) -> list[int]:
    """The columns of time among the `spare` ones of a wide trace, which may hold any measurements.

    Dates under a name for a time come first. Then comes such a column whose numbers only rise, then
    any dates, and then other columns that are called a time and are no context.
    """
    plain = _named_just_a_time(header, spare)
    if dated := _dated(header, rows, plain, plain):
        return dated
    if rising := [column for column in plain if _trend(rows, column) > 0]:
        return rising[:1]
    free = [column for column in spare if column not in context]
    if dated := _dated(header, rows, free, plain):
        return dated
    if plain := [column for column in plain if column in free]:
        return [column for column in plain if key(header.cells[column]) in COUNTERS][:1] or plain
    for column in free:
        words = set(key(header.cells[column]).split("_"))
        unix = words & _UNIX_WORDS and _is_instant(rows, column)
        if unix or (time_word(header.cells[column]) and _trend(rows, column)):
            return [column]
    return []
