"""Reading a trace's table as people export it: wide or long, with gaps, units and context."""

import re
import warnings
from collections.abc import Sequence
from itertools import islice

import numpy as np

from combwm.checks import Floats
from combwm.decision_sets.arms import Arms, arm_name
from combwm.decision_sets.base import DecisionSet
from combwm.environments.traces.cells import GAP, TableForm, WideTrace, context_columns, numbers_in
from combwm.environments.traces.long_tables import is_long_header, read_long
from combwm.environments.traces.time_columns import wide_time_columns
from combwm.environments.traces.times import (
    check_staggering,
    grouped,
    in_order_of_time,
)
from combwm.errors import CombWMWarning, InputError, suggestion
from combwm.files.tables import Row, Table, is_summary, is_unit, key, readings
from combwm.files.times import is_time
from combwm.files.units import Units, is_known_unit, unit_in_name

_HEADER_WITHIN = 50
#: The values that tools write in place of a lost measurement.
_LOST = (-1.0, -999.0, -9999.0)
_FILL = "Set fill=previous, or fill= a number (environment.fill)."


def _arm_text(arms: Arms, name: str) -> str | None:
    """Return the part of a column's name that names an arm, without its unit or metric name."""
    bare = unit_in_name(name)[0]
    labels = re.findall(r'\w+\s*=\s*"?([^",}]*)', bare.partition("{")[2])
    for text in (name, bare, *labels, "-".join(labels)):
        if text and arms.matches(text):
            return text
    return None


def columns_by_arm(decision_set: DecisionSet, names: Sequence[str], where: str) -> dict[int, int]:
    """Return the column of each arm. Columns that name no arm, such as a time, are left out."""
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
    """Return the first of the rows that name the most arms."""
    rows = []
    for row in islice(table.rows(), _HEADER_WITHIN):
        rows.append(row)
        if not row.comment and sum(bool(readings(cell)) for cell in row.cells) >= max(needed, 2):
            break  # Below a row of numbers there is no header.
    if not rows:
        raise table.file.error(None, "there is no header. Name the arms in the first row.")
    return max(rows, key=lambda row: _named(arms, row))


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", cell))


def _refuse_notes(table: Table, rows: list[Row], empty: set[int]) -> None:
    """Raise an error if a row without losses is a note. `empty` holds such rows' line numbers.

    A row is a note if its first text is not a time, and is unlike the rest of that column.
    """
    shapes: dict[int, set[str]] = {}
    for row in (row for row in rows if row.line in empty):
        column, text = next((column, cell) for column, cell in enumerate(row.cells) if cell)
        if column not in shapes:
            shapes[column] = {_shape(r.cells[column]) for r in rows if r.line not in empty}
        if _shape(text) not in shapes[column] and not is_time(text):
            raise table.file.error(
                row.line,
                f"{text!r} has no losses, and looks like a note and not a round. Remove the line, "
                "or start it with #. If it is a round, write NA for its losses.",
            )


def _keeping(row: Row, columns: list[int]) -> Row:
    """Return the row with only these cells filled, since its losses take much memory as text."""
    cells = [""] * len(row.cells)
    for column in columns:
        cells[column] = row.cells[column]
    return row._replace(cells=cells)


def _wide(
    table: Table, header: Row, decision_set: DecisionSet, context: Sequence[str], form: TableForm
) -> WideTrace:
    extra = context_columns(table, header, context)
    cells = ["" if column in extra.values() else cell for column, cell in enumerate(header.cells)]
    by_arm = columns_by_arm(decision_set, cells, f"{table.file.path}, line {header.line}")
    columns = dict.fromkeys(by_arm.values())
    names = [header.cells[column] for column in columns]
    plain_names = [name if not decision_set.arm_index.matches(name) else "" for name in names]
    after, below = header.line, next(table.body(header, len(header.cells), header.line), None)
    if below and all(map(is_unit, below.cells)):
        said = [below.cells[column].strip("()[]") for column in columns]
        given = {unit for unit in said if not GAP.fullmatch(unit)}
        known = all(is_known_unit(below.cells[c]) for c in columns if below.cells[c].strip("-"))
        if given and known and (len(given) == 1 or given == set(said)):
            after = below.line
            plain_names = [f"value ({unit if unit in given else min(given)})" for unit in said]
    arms = decision_set.arm_index
    of_arms = {c for c, cell in enumerate(cells) if _arm_text(arms, cell) is not None}
    spare = [column for column in range(len(cells)) if column not in of_arms]
    times = list(context_columns(table, header, form.time, "the time").values())
    units, values, rows, empty = Units(table.file, plain_names), [], [], set()
    for row in table.body(header, len(header.cells), after):
        others = (cell for column, cell in enumerate(row.cells) if column not in columns)
        if is_summary(next(others, "")):
            raise table.file.error(row.line, "this is a summary, not a round. Remove the row.")
        numbers = [row.cells[column] for column in columns]
        values.append(np.array(numbers_in(table, units, row.line, numbers, plain_names)))
        if not any(row.cells[column] for column in of_arms):
            empty.add(row.line)
        rows.append(_keeping(row, [*spare, *times]))
    _refuse_notes(table, rows, empty)
    times = times or wide_time_columns(header, rows, spare, list(extra.values()))
    trace = WideTrace(
        list(by_arm),
        np.array(values).reshape(len(values), len(columns)),
        [row.line for row in rows],
        {name: [row.cells[column] for row in rows] for name, column in extra.items()},
        [tuple(row.cells[column] for column in times) for row in rows],
        [key(header.cells[column]) for column in times],
    )
    for line, stamp, losses in zip(trace.lines, trace.stamps, trace.values, strict=True):
        if times and not any(stamp) and np.isnan(losses).all():
            raise table.file.error(line, "this row has neither a time nor a loss. Remove it.")
    return trace if form.in_file_order else in_order_of_time(table, trace, bool(form.time))


def _filled(table: Table, trace: WideTrace, arms: Arms, fill: str | float | None) -> Floats:
    values, gaps = trace.values, np.isnan(trace.values)
    if not gaps.any():
        return values
    row, column = np.argwhere(gaps)[0]
    if gaps.all(axis=0).any():
        name = arm_name(arms.labels[trace.arms[gaps.all(axis=0).argmax()]])
        if fill is None or fill == "previous":
            problem = (
                f"a number is missing for {name!r} in every row. Add its values, or forbid it."
            )
            raise table.file.error(trace.lines[0], problem)
    if fill is None:
        name, share = arm_name(arms.labels[trace.arms[column]]), gaps.any(axis=1).mean()
        problem = f"a number is missing for {name!r}, and {share:.0%} of rows have a gap. {_FILL}"
        raise table.file.error(trace.lines[row], problem)
    if fill != "previous":
        return np.where(gaps, fill, values)
    known = np.where(gaps, gaps.argmin(axis=0), np.arange(len(values))[:, None])
    return np.take_along_axis(values, np.maximum.accumulate(known, axis=0), axis=0)


def _warn_of_lost(table: Table, trace: WideTrace) -> None:
    negative = trace.values < 0
    kinds = np.unique(trace.values[negative])
    if len(kinds) == 1 and kinds[0] in _LOST and len(np.unique(trace.values[trace.values > 0])) > 2:
        line = trace.lines[negative.any(axis=1).argmax()]
        warnings.warn(
            f"{table.file.path}, line {line}: {kinds[0]:g} is the only negative value, and will "
            f"count as the best of losses. If it marks a lost measurement, empty those cells. "
            f"{_FILL}",
            CombWMWarning,
            stacklevel=1,
        )


def read_table(
    table: Table,
    decision_set: DecisionSet,
    fill: str | float | None,
    context: Sequence[str],
    form: TableForm,
) -> WideTrace:
    """Read a trace and fill its gaps. "previous" fills a leading gap with the arm's first value."""
    arms, needed = decision_set.arm_index, len(decision_set.usable)
    header, trace = _header(table, arms, needed), None
    top = (row for row in islice(table.rows(), _HEADER_WITHIN) if not row.comment)
    first = next((row for row in top if is_long_header(row, form)), header)
    if not _named(arms, first) and (_named(arms, header) < needed or needed <= len(first.cells)):
        try:
            trace = read_long(table, first, decision_set, context, form)
        except InputError:
            if _named(arms, header) < needed:
                raise
    if trace is None and (form.arm or form.value):
        raise table.file.error(
            None,
            "the columns of arm and value are for a table with a row for each time and arm, and "
            "this is not one. Check the names, or leave them out.",
        )
    trace = trace or _wide(table, header, decision_set, context, form)
    _warn_of_lost(table, trace)
    if form.interval and trace.lines:
        trace = grouped(table, trace, form.interval, form.in_seconds)
    if form.interval != 0:
        check_staggering(table, trace, form)
    return trace._replace(values=_filled(table, trace, arms, fill))
