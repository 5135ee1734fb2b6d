"""A trace's table as people export it: wide or long, with gaps, units and columns of context."""

import math
import re
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from combwm.checks import Floats
from combwm.decision_sets.arms import Arms, arm_name
from combwm.decision_sets.base import DecisionSet
from combwm.errors import CombWMWarning, InputError, suggestion
from combwm.files.tables import Row, Table, key, readings
from combwm.files.times import in_time_order
from combwm.files.units import Units, split_unit, unit_in_name

_HEADER_WITHIN = 50
_GAP = re.compile(r"|-+|na|n/a|#n/a|nan|null|none", re.IGNORECASE)
_SUMMARY = re.compile("(grand_)?total|sum|mean|average")
_TIME_WORDS = {"time", "timestamp", "date", "datetime", "round", "t", "ts", "step", "day", "epoch"}
#: What tools write for a lost measurement.
_LOST = (-1.0, -999.0, -9999.0)
_FILL = "Set fill=previous, or fill= a number (environment.fill)."


class Sheet(NamedTuple):
    """A trace in wide form."""

    arms: list[int]  #: each column's position in the set
    values: Floats  #: NaN for a gap
    lines: list[int]  #: where each row starts in the file
    context: dict[str, list[str]]  #: the cells of each column that was asked for


def _arm_text(arms: Arms, name: str) -> str | None:
    """The part of a column's name that names an arm: not its unit, or one label of a metric."""
    bare = unit_in_name(name)[0]
    labels = re.findall(r'\w+\s*=\s*"?([^",}]*)', bare.partition("{")[2])
    for text in (name, bare, *labels, "-".join(labels)):
        if text and arms.matches(text):
            return text
    return None


def columns_by_arm(decision_set: DecisionSet, names: Sequence[str], where: str) -> dict[int, int]:
    """The column of each arm. Columns that name no arm, such as a time stamp, are left out."""
    arms = decision_set.arm_index
    columns: dict[int, int] = {}
    for column, name in enumerate(names):
        try:
            if (text := _arm_text(arms, name)) is None:
                continue
            arm = arms.find(text)
            if columns.setdefault(arm, column) != column:
                raise InputError(f"{names[columns[arm]]!r} and {name!r} are one arm. Remove one.")
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    if missing := [arms.labels[arm] for arm in decision_set.usable if arm not in columns]:
        spare = [name for column, name in enumerate(names) if column not in columns.values()]
        hint = f" {suggestion(arm_name(missing[0]), spare)}" if spare else ""
        raise InputError(
            f"{where}: {len(missing)} of {len(arms)} arms have no column. The header must name "
            f"each arm, and {arm_name(missing[0])!r} is missing.{hint}"
        )
    if decision_set.mostly_idle:
        return {int(arm): columns[arm] for arm in decision_set.usable}
    return columns


def _named(arms: Arms, row: Row) -> int:
    texts = (_arm_text(arms, cell) for cell in row.cells)
    return len({arm for text in texts if text for arm in arms.matches(text)})


def _header(table: Table, arms: Arms, needed: int) -> Row:
    """The first of the rows that name the most arms."""
    rows = []
    for row in islice(table.rows(), _HEADER_WITHIN):
        rows.append(row)
        if not row.comment and sum(bool(readings(cell)) for cell in row.cells) >= max(needed, 2):
            break  # Below a row of numbers there is no header.
    if not rows:
        raise table.file.error(None, "there is no header. Name the arms in the first row.")
    return max(rows, key=lambda row: _named(arms, row))


def _context_columns(table: Table, header: Row, names: Sequence[str]) -> dict[str, int]:
    columns = {}
    for name in names:
        found = [column for column, cell in enumerate(header.cells) if cell == name]
        found = found or [c for c, cell in enumerate(header.cells) if key(cell) == key(name)]
        if len(found) != 1:
            problem = f"the context needs one column {name!r}. {suggestion(name, header.cells)}"
            raise table.file.error(header.line, problem)
        columns[name] = found[0]
    return columns


def _numbers(
    table: Table, units: Units, line: int, cells: list[str], names: list[str]
) -> list[float]:
    """The numbers in some cells of a row, in the trace's unit. `names` are their columns'."""
    if not units.named and (plain := table.plain_numbers(cells)) is not None:
        units.count_plain(line)
        return plain
    values = []
    for cell, name in zip(cells, names, strict=True):
        if _GAP.fullmatch(cell):
            values.append(math.nan)
        else:
            number, unit = split_unit(cell)
            values.append(table.number(line, number) * units.factor(line, unit, name))
    return values


def _wide(table: Table, header: Row, decision_set: DecisionSet, context: Sequence[str]) -> Sheet:
    extra = _context_columns(table, header, context)
    cells = ["" if column in extra.values() else cell for column, cell in enumerate(header.cells)]
    by_arm = columns_by_arm(decision_set, cells, f"{table.file.path}, line {header.line}")
    columns = dict.fromkeys(by_arm.values())
    names = [header.cells[column] for column in columns]
    plain_names = [name if not decision_set.arm_index.matches(name) else "" for name in names]
    units, values, rows = Units(table.file, plain_names), [], []
    for row in table.body(header, len(header.cells), header.line):
        spare = (cell for column, cell in enumerate(row.cells) if column not in columns)
        if _SUMMARY.fullmatch(key(next(spare, ""))):
            raise table.file.error(row.line, "this is a summary, not a round. Remove the row.")
        given = [row.cells[column] for column in columns]
        values.append(np.array(_numbers(table, units, row.line, given, plain_names)))
        rows.append((row.line, [row.cells[column] for column in extra.values()]))
    return Sheet(
        list(by_arm),
        np.array(values).reshape(len(values), len(columns)),
        [line for line, _ in rows],
        {name: [cells[place] for _, cells in rows] for place, name in enumerate(extra)},
    )


def _arm_columns(arms: Arms, rows: list[Row], free: list[int]) -> tuple[int, ...] | None:
    """The column, or the two side by side, whose cells name the most arms."""
    options = [(column,) for column in free] + [(c, c + 1) for c in free if c + 1 in free]

    def found(option: tuple[int, ...]) -> tuple[int, float]:
        texts = {"-".join(row.cells[column] for column in option) for row in rows}
        named = sum(bool(arms.matches(text)) for text in texts)
        return named, named / len(texts)

    best = max(options, key=found, default=None)
    return best if best and found(best)[0] else None


def _timed(names: list[str]) -> list[int]:
    """The columns whose names speak of time."""
    return [column for column, name in enumerate(names) if _TIME_WORDS & set(key(name).split("_"))]


def _long(
    table: Table, header: Row, decision_set: DecisionSet, context: Sequence[str]
) -> Sheet | None:
    """A table with a row for each time and arm; None if it is not one."""
    arms, names = decision_set.arm_index, header.cells
    timed = _timed(names)
    if not timed or not (rows := list(table.body(header, len(names), header.line))):
        return None
    whole = [column for column in timed if key(names[column]) in _TIME_WORDS] or timed[:1]
    extra = _context_columns(table, header, context)
    free = [c for c in range(len(names)) if c not in whole and c not in extra.values()]
    if (naming := _arm_columns(arms, rows, free)) is None:
        return None
    numeric = [
        column
        for column in free
        if column not in naming and any(readings(split_unit(r.cells[column])[0]) for r in rows)
    ]
    chosen = [column for column in numeric if key(names[column]) in ("value", "loss")] or numeric
    if len(chosen) != 1:
        raise table.file.error(
            header.line,
            f"with a row for each time and arm, one column must hold the values, and {len(chosen)} "
            "might. Call that one 'value'.",
        )
    units, usable = Units(table.file, [names[chosen[0]]]), decision_set.usable.tolist()
    places = {arm: place for place, arm in enumerate(usable)}
    by_time: dict[str, tuple[Row, Floats]] = {}
    for row in rows:
        text = "-".join(row.cells[column] for column in naming)
        if not arms.matches(text) or (place := places.get(arms.find(text))) is None:
            continue
        time = " ".join(row.cells[column] for column in whole)
        if time not in by_time:
            by_time[time] = row, np.full(len(usable), np.nan)
        values = by_time[time][1]
        if not np.isnan(values[place]):
            raise table.file.error(row.line, f"{text!r} has a second value at {time!r}. Keep one.")
        cell = [row.cells[chosen[0]]]
        values[place] = _numbers(table, units, row.line, cell, [names[chosen[0]]])[0]
    ordered = [by_time[time] for time in in_time_order(list(by_time), table.file)]
    return Sheet(
        usable,
        np.array([values for _, values in ordered]).reshape(len(ordered), len(usable)),
        [row.line for row, _ in ordered],
        {name: [row.cells[column] for row, _ in ordered] for name, column in extra.items()},
    )


def _filled(table: Table, sheet: Sheet, arms: Arms, fill: str | float | None) -> Floats:
    values, gaps = sheet.values, np.isnan(sheet.values)
    if not gaps.any():
        return values
    row, column = np.argwhere(gaps)[0]
    if gaps.all(axis=0).any():
        name = arm_name(arms.labels[sheet.arms[gaps.all(axis=0).argmax()]])
        if fill is None or fill == "previous":
            problem = (
                f"a number is missing for {name!r} in every row. Add its values, or forbid it."
            )
            raise table.file.error(sheet.lines[0], problem)
    if fill is None:
        name, share = arm_name(arms.labels[sheet.arms[column]]), gaps.any(axis=1).mean()
        problem = f"a number is missing for {name!r}, and {share:.0%} of rows have a gap. {_FILL}"
        raise table.file.error(sheet.lines[row], problem)
    if fill != "previous":
        return np.where(gaps, fill, values)
    known = np.where(gaps, gaps.argmin(axis=0), np.arange(len(values))[:, None])
    return np.take_along_axis(values, np.maximum.accumulate(known, axis=0), axis=0)


def _warn_of_lost(table: Table, sheet: Sheet) -> None:
    negative = sheet.values < 0
    kinds = np.unique(sheet.values[negative])
    if len(kinds) == 1 and kinds[0] in _LOST and len(np.unique(sheet.values[sheet.values > 0])) > 2:
        line = sheet.lines[negative.any(axis=1).argmax()]
        warnings.warn(
            f"{table.file.path}, line {line}: {kinds[0]:g} is the only negative value, and will "
            f"count as the best of losses. If it marks a lost measurement, empty those cells. "
            f"{_FILL}",
            CombWMWarning,
            stacklevel=1,
        )


def read_table(
    table: Table, decision_set: DecisionSet, fill: str | float | None, context: Sequence[str]
) -> Sheet:
    """The trace in a table, with its gaps filled. A gap before an arm's first value gets that."""
    arms, needed = decision_set.arm_index, len(decision_set.usable)
    header, sheet = _header(table, arms, needed), None
    top = (row for row in islice(table.rows(), _HEADER_WITHIN) if not row.comment)
    first = next((row for row in top if len(row.cells) > 2 and _timed(row.cells)), header)
    if not _named(arms, first) and (_named(arms, header) < needed or needed <= len(first.cells)):
        try:
            sheet = _long(table, first, decision_set, context)
        except InputError:
            if _named(arms, header) < needed:
                raise
    sheet = sheet or _wide(table, header, decision_set, context)
    _warn_of_lost(table, sheet)
    return sheet._replace(values=_filled(table, sheet, arms, fill))
