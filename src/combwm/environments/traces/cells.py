"""The options and cell readers that wide and long traces share."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from combwm import checks
from combwm.checks import Floats, Ints
from combwm.errors import InputError, suggestion
from combwm.files.tables import Row, Table, key
from combwm.files.times import PERIODS, Stamp
from combwm.files.units import Units, duration_in_seconds, split_unit

GAP = re.compile(r"|-+|na|n/a|#n/a|nan|null|none", re.IGNORECASE)
ROLES = ("time", "arm", "value")


class WideTrace(NamedTuple):
    """A trace in wide form."""

    arms: list[int]  #: each column's position in the set
    values: Floats  #: NaN for a gap
    lines: list[int]  #: where each row starts in the file
    context: dict[str, list[str]]  #: the cells of each column that was asked for
    stamps: list[Stamp]  #: each row's cells in the columns of time, of which there may be none
    time_names: list[str]  #: those columns' names, in lower case

    @property
    def period(self) -> float:
        """The period after which the numbers in the first column of time start over, or 0."""
        return PERIODS.get(self.time_names[0], 0) if self.time_names else 0

    def rows(self, chosen: Ints) -> "WideTrace":
        """Return a trace of the chosen rows, in that order."""
        return self._replace(
            values=self.values[chosen],
            lines=[self.lines[row] for row in chosen],
            context={name: [cells[row] for row in chosen] for name, cells in self.context.items()},
            stamps=[self.stamps[row] for row in chosen],
        )


class TableForm(NamedTuple):
    """The user's choices of column names, and of how times become rounds."""

    time: tuple[str, ...] = ()
    arm: tuple[str, ...] = ()
    value: tuple[str, ...] = ()
    in_file_order: bool = False
    interval: float | None = None
    in_seconds: bool = False  #: whether the interval was a duration, and not a bare number


def _interval(given: object) -> float | None:
    if given is None:
        return None
    if isinstance(given, datetime.timedelta):
        given = given.total_seconds()
    elif isinstance(given, str):
        if (seconds := duration_in_seconds(given)) is None:
            raise InputError(
                f"interval must be a number, or a duration such as '5min', not {given!r}. The "
                "units are ms, s, min, h, d and w."
            )
        given = seconds
    return checks.number("interval", given, 0)


def table_form(columns: object, order: str, interval: object) -> TableForm:
    """Check a trace's options `columns`, `order` and `interval`, and return them together."""
    if not isinstance(columns, Mapping | None):
        raise InputError(
            f"columns must map roles to names, such as {{value: rtt}}, not {columns!r}."
        )
    names = {}
    for role, given in (columns or {}).items():
        listed = given if isinstance(given, list | tuple) else [given]
        names[checks.choice("A role in columns", role, ROLES)] = tuple(map(str, listed))
    in_file_order = checks.choice("order", order, ("auto", "file")) == "file"
    in_seconds = isinstance(interval, str | datetime.timedelta)
    return TableForm(
        **names, in_file_order=in_file_order, interval=_interval(interval), in_seconds=in_seconds
    )


def context_columns(
    table: Table, header: Row, names: Sequence[str], what: str = "the context"
) -> dict[str, int]:
    """Return the column of each name. `what` says in an error what the column is needed for."""
    columns = {}
    for name in names:
        found = [column for column, cell in enumerate(header.cells) if cell == name]
        found = found or [c for c, cell in enumerate(header.cells) if key(cell) == key(name)]
        if len(found) != 1:
            problem = f"{what} needs one column {name!r}. {suggestion(name, header.cells)}"
            raise table.file.error(header.line, problem)
        columns[name] = found[0]
    return columns


def numbers_in(
    table: Table, units: Units, line: int, cells: list[str], names: list[str]
) -> list[float]:
    """Return the numbers in some cells of a row, in the trace's unit. `names` are the headers."""
    if not units.named and (plain := table.plain_numbers(cells)) is not None:
        units.count_plain(line)
        return plain
    values = []
    for cell, name in zip(cells, names, strict=True):
        if GAP.fullmatch(cell):
            values.append(math.nan)
        else:
            number, unit = split_unit(cell)
            values.append(table.number(line, number) * units.factor(line, unit, name))
    return values
