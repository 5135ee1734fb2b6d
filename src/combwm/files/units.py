"""Units in a table's cells and column names, such as `12.5 ms` and `a-b (ms)`."""

import re

from combwm.files.text import TextFile

_SECONDS = {
    **dict.fromkeys(("ns", "nsec"), 1e-9),
    **dict.fromkeys(("us", "\u00b5s", "\u03bcs", "usec"), 1e-6),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
}
_LONG_DURATIONS = {
    **dict.fromkeys(("d", "day", "days"), 86_400.0),
    **dict.fromkeys(("w", "week", "weeks"), 604_800.0),
}
_IN_CELL = re.compile(r"(.*\d\.?)\s*(%|[^\W\d_]+(?:/[^\W\d_]+)?)")
_IN_NAME = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]+)[)\]]")


def split_unit(cell: str) -> tuple[str, str]:
    """Split a cell into its number and its unit, if any. The only one-letter units are s and h."""
    found = _IN_CELL.fullmatch(cell)
    if found and (len(found[2]) > 1 or found[2] in (*_SECONDS, "%")):
        return found[1], found[2]
    return cell, ""


def is_known_unit(cell: str) -> bool:
    """Return whether a cell is a unit of time, a percent sign, or anything in brackets."""
    return cell.lower() in (*_SECONDS, "%") or bool(re.fullmatch(r"[(\[].+[)\]]", cell))


def unit_in_name(name: str) -> tuple[str, str]:
    """Split a column's name into the name itself and the unit in brackets at its end."""
    found = _IN_NAME.fullmatch(name)
    return (found[1], found[2].strip()) if found else (name, "")


class Units:
    """A converter of durations to a file's first unit, which refuses any other mixture of units."""

    def __init__(self, file: TextFile, columns: list[str]) -> None:
        self._file = file
        self._of_column = {name: unit_in_name(name)[1] for name in columns}
        self._first: str | None = None
        #: Whether any column's name has a unit.
        self.named = any(self._of_column.values())

    def count_plain(self, line: int) -> None:
        """Take note of a row that has no units."""
        self.factor(line, "", "")

    def factor(self, line: int, unit: str, column: str) -> float:
        """Return the factor that converts from `unit`, or from the column's unit if it is empty."""
        unit = unit or self._of_column.get(column, "")
        if self._first is None:
            self._first = unit
        if unit == self._first:
            return 1.0
        if unit.lower() in _SECONDS and self._first.lower() in _SECONDS:
            return _SECONDS[unit.lower()] / _SECONDS[self._first.lower()]
        new, old = (f"in {one!r}" if one else "without a unit" for one in (unit, self._first))
        raise self._file.error(line, f"a value is {new}, and an earlier one {old}. Use one unit.")


def duration_in_seconds(text: str) -> float | None:
    """Return the seconds in a duration such as "5 min" or "1d", or None for any other text."""
    found = re.fullmatch(r"(\d+\.?\d*)\s*(\w+)", text.strip().lower())
    units = _SECONDS | _LONG_DURATIONS
    return float(found[1]) * units[found[2]] if found and found[2] in units else None
