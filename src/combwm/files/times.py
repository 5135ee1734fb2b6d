"""Turning a table's time stamps into rounds, without guessing their order."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from combwm.checks import Floats
from combwm.files.tables import readings

#: The cells of a time stamp, with the most significant first.
Stamp = tuple[str, ...]

_CLOCKS = ("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p")
_DATES = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%d.%m.%y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d %b %Y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d, %Y",
)
_MONTHS = ("%Y-%m", "%b %Y", "%B %Y")
_DAYS = ("%d.%m", "%d.%m.", "%d/%m", "%m/%d", "%m-%d")
#: A number in this range may be a Unix time, from the years 1973 to 2286.
_UNIX_TIMES = (1e8, 1e10)
_LEAP_YEAR, _DAY_SECONDS = 2000, 86_400
#: The names of time columns, most significant first, each with its period or 0 if it never wraps.
PERIODS = {
    **{"year": 0, "month": 12, "week": 53, "date": 0, "datetime": 0, "day": 31, "epoch": 0},
    **{"hour": 24, "minute": 60, "timestamp": 0, "ts": 0, "time": 0, "t": 0, "second": 60},
    **{"round": 0, "step": 0},
}


class _Reader(NamedTuple):
    read: Callable[[str], Any]
    period: float = 0  #: the period after which the values wrap around, or 0 if they never do


def _by_format(form: str) -> Callable[[str], datetime.datetime]:
    return lambda text: datetime.datetime.strptime(text, form)


def _in_cycle(form: str, unit: int) -> Callable[[str], float]:
    """Return a parser of a time of the day or year, which counts in units of `unit` seconds."""
    read, start = _by_format(f"%Y {form}"), datetime.datetime(_LEAP_YEAR, 1, 1)
    return lambda text: (read(f"{_LEAP_YEAR} {text}") - start).total_seconds() / unit


def _by_mark(mark: str) -> Callable[[str], float]:
    return lambda text: int(text) if text.isdecimal() else readings(text)[mark]


def _day(form: str) -> Callable[[str], float]:
    read = _in_cycle(form, _DAY_SECONDS)
    return lambda text: read(text if re.fullmatch(r"\d\d?[/-].*|\d\d?\.\d\d\.?", text) else "")


_NUMBERS = [_by_mark("."), _by_mark(",")]
_OTHERS = [
    _Reader(lambda text: datetime.datetime.fromisoformat(re.sub(" UTC$", "Z", text))),
    *(_Reader(_by_format(date)) for date in (*_DATES, *_MONTHS)),
    *(_Reader(_by_format(f"{date} {clock}")) for date in _DATES for clock in _CLOCKS),
    *(_Reader(_in_cycle(clock, 1), _DAY_SECONDS) for clock in _CLOCKS),
    *(_Reader(_day(form), 366) for form in _DAYS),
]


def _column_readings(cells: list[str], period: float) -> Iterator[tuple[list[Any], float]]:
    """Yield a column's values and their period, for each format that parses all of its cells."""
    for reader in (*(_Reader(read, period) for read in _NUMBERS), *_OTHERS):
        with suppress(KeyError, TypeError, ValueError):
            values = [reader.read(cell) for cell in cells]
            span = max(values) - min(values)
            yield values, reader.period if reader.period and span < reader.period else 0


def _stamp_readings(
    stamps: list[Stamp], period: float
) -> Iterator[tuple[tuple[list[Any], float], ...]]:
    """Iterate over all ways to parse the columns. `period` applies to the first one's numbers."""
    columns = [list(cells) for cells in zip(*stamps, strict=True)]
    each = (_column_readings(cells, 0 if n else period) for n, cells in enumerate(columns))
    return product(*each)


def _goes_forward(times: list[tuple[Any, ...]], period: float) -> bool:
    """Return whether the times never decrease, except to wrap around within half a period."""
    return all(
        later >= earlier or (period and 0 < (later[0] - earlier[0]) % period <= period / 2)
        for earlier, later in pairwise(times)
    )


def _numbered(times: list[Any], order: Sequence[Any]) -> tuple[int, ...]:
    numbers = {time: number for number, time in enumerate(dict.fromkeys(order))}
    return tuple(numbers[time] for time in times)


def rounds_of(stamps: list[Stamp], period: float = 0) -> tuple[int, ...] | None:
    """Return the round of each distinct stamp, given in file order, or None if that is ambiguous.

    The file's order is kept if the times increase under some way of parsing them, or if they cannot
    be parsed. Otherwise all ways of parsing them must agree on the order. `period` is the period of
    the first column's numbers.
    """
    own: set[tuple[int, ...]] = set()
    resorted: set[tuple[int, ...] | None] = set()
    for reading in _stamp_readings(stamps, period):
        times, cycle = list(zip(*(values for values, _ in reading), strict=True)), reading[0][1]
        if _goes_forward(list(dict.fromkeys(times)), cycle):
            own.add(_numbered(times, times))
        elif cycle and max(times)[0] - min(times)[0] > cycle / 2:
            resorted.add(None)
        else:
            resorted.add(_numbered(times, sorted(times)))
    finest = {order for order in own if max(order) == max(map(max, own))}
    found = finest or resorted or {tuple(range(len(stamps)))}
    return next(iter(found)) if len(found) == 1 else None


def is_time(cell: str) -> bool:
    """Return whether a cell is a number, or a date or a time of day in a known format."""
    return next(_column_readings([cell], 0), None) is not None


def is_date(cell: str) -> bool:
    """Return whether a cell is a date with a year, and perhaps a time, in a known format."""
    found = (values[0] for values, _ in _column_readings([cell], 0))
    return not readings(cell) and any(isinstance(value, datetime.datetime) for value in found)


def is_unix_time(cell: str, *, in_seconds: bool = False) -> bool:
    """Return whether a cell could be a Unix time in seconds, milli-, micro- or nanoseconds."""
    units = (1,) if in_seconds else (1, 1e3, 1e6, 1e9)
    value, (first, last) = min(readings(cell).values(), default=0), _UNIX_TIMES
    return any(first <= value / unit <= last for unit in units)


def _as_numbers(values: list[Any]) -> Floats:
    """Convert values to floats. Dates become seconds, in the time zone of the first date."""
    if not isinstance(values[0], datetime.datetime):
        return np.array(values, float)
    start = datetime.datetime(1970, 1, 1, tzinfo=values[0].tzinfo)
    return np.array([(value - start).total_seconds() for value in values])


def positions_of(stamps: list[Stamp], period: float = 0) -> list[float] | None:
    """Return the positions of increasing stamps on one time axis, or None if there are none.

    Dates and times of day are in seconds, and numbers are as they are written. There may be one
    column, or a date and a time of day. If the stamps can be parsed in several ways, the one with
    the shortest span is used.
    """
    if not stamps or len(stamps[0]) not in (1, 2):
        return None
    found = []
    for (values, cycle), *clocks in _stamp_readings(stamps, period):
        times = _as_numbers(values)
        if clocks:
            if not isinstance(values[0], datetime.datetime) or clocks[0][1] != _DAY_SECONDS:
                continue
            times += clocks[0][0]
        elif cycle:
            times = np.unwrap(times, period=cycle)
        if (np.diff(times) >= 0).all():
            found.append(times.tolist())
    return min(found, key=lambda times: times[-1] - times[0], default=None)
