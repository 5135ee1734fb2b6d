"""Finding the columns that hold a trace's times, among others whose names may sound alike."""

from collections.abc import Sequence

import numpy as np

from combwm.files.tables import Row, key, readings
from combwm.files.times import PERIODS, is_date, is_unix_time

#: The columns that count rounds, and those that divide a day.
COUNTERS, _PARTS_OF_A_DAY = ("round", "step"), ("hour", "minute", "second")
#: Words that mark a column of Unix times, as in `created_at`.
_UNIX_WORDS = {"at", "unix", "utc", "created", "updated", "stamp"}


def time_word(name: str) -> str | None:
    """Return the word for a time that a column's name contains, if any."""
    return next((word for word in PERIODS if word in key(name).split("_")), None)


def _ends(rows: list[Row], column: int) -> list[str]:
    """Return the first and the last non-empty cell of a column."""
    cells = [row.cells[column] for row in rows if row.cells[column]] or [""]
    return [cells[0], cells[-1]]


def _is_instant(rows: list[Row], column: int) -> bool:
    """Return whether a column alone fixes the time, by dates with a time of day or Unix times."""
    return all(
        (is_date(cell) and ":" in cell) or is_unix_time(cell) for cell in _ends(rows, column)
    )


def _named_just_a_time(header: Row, among: Sequence[int]) -> list[int]:
    """Return the columns called `date`, `hour` or the like, with the most significant first."""
    names, words = [key(cell) for cell in header.cells], list(PERIODS)
    plain = [column for column in among if names[column] in PERIODS]
    return sorted(plain, key=lambda column: words.index(names[column]))


def long_time_columns(
    header: Row, rows: list[Row], free: list[int], context: list[int]
) -> list[int]:
    """Return the columns whose whole name is a time, or else the first that mentions one.

    A context column is used only if there is no other.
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
    """Return 1 if a column's numbers only rise, -1 if they only fall, and otherwise 0."""
    steps = np.diff([min(readings(row.cells[column]).values(), default=np.nan) for row in rows])
    if (steps > 0).all():
        return 1
    return -1 if (steps < 0).all() else 0


def _dated(header: Row, rows: list[Row], among: list[int], plain: list[int]) -> list[int]:
    """Return the first column of dates, with the `plain` columns that add its time of day."""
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
    """Return the time columns among a wide trace's `spare` ones, which may hold anything.

    The first choice is dates in a column that is named as a time. Next is such a column whose
    numbers only rise, then any dates, and then any other column that is named as a time and is not
    part of the context.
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
