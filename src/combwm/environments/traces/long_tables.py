"""Reading a long trace, which has a row for each time and arm. Ambiguous columns are an error."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from combwm.decision_sets.arms import Arms, arm_name
from combwm.decision_sets.base import DecisionSet
from combwm.environments.traces.cells import (
    ROLES,
    TableForm,
    WideTrace,
    context_columns,
    numbers_in,
)
from combwm.environments.traces.time_columns import long_time_columns, time_word
from combwm.environments.traces.times import require_time, uncertain_order, warn_if_unreadable
from combwm.errors import InputError, suggestion
from combwm.files.tables import Row, Table, key, readings
from combwm.files.times import PERIODS, Stamp, rounds_of
from combwm.files.units import Units, split_unit
from combwm.networks.formats.edge_lists import end_columns

#: A warning lists at most this many unknown names.
_LISTED = 5


def is_long_header(row: Row, form: TableForm) -> bool:
    """Return whether a row names a time column, and has room for an arm and a value."""
    if form.time:
        return len(row.cells) > 2 and key(form.time[0]) in map(key, row.cells)
    return len(row.cells) > 2 and any(map(time_word, row.cells))


def _doubt(table: Table, header: Row, role: str, options: Sequence[Sequence[int]]) -> InputError:
    names = [" with ".join(repr(header.cells[column]) for column in one) for one in options]
    found = f"the {role} may be in {' or '.join(names)}" if names else f"no column holds the {role}"
    remedy = f"Name its column with columns={{{role}: NAME}} (environment.columns)."
    if role == "value":
        remedy = f"Call that one 'value'. Or: {remedy}"
    return table.file.error(header.line, f"with a row for each time and arm, {found}. {remedy}")


def _arm_options(arms: Arms, header: Row, rows: list[Row], free: list[int]) -> list[list[int]]:
    """Return the columns headed as a link's ends, or else those whose cells name the most arms."""

    def named(option: list[int]) -> tuple[int, float]:
        texts = {"-".join(row.cells[column] for column in option) for row in rows}
        count = sum(bool(arms.matches(text)) for text in texts)
        return count, count / len(texts)

    if (ends := end_columns(header.cells)) and set(ends) <= set(free) and named(ends)[0]:
        return [ends]
    options = [[column] for column in free] + [[c, c + 1] for c in free if c + 1 in free]
    scores = [named(option) for option in options]
    best = [
        one for one, score in zip(options, scores, strict=True) if score == max(scores) > (0, 0)
    ]
    meant = {
        tuple(frozenset(arms.matches("-".join(row.cells[c] for c in one))) for row in rows)
        for one in best
    }
    return best[:1] if len(meant) == 1 else best


class _Columns(NamedTuple):
    time: list[int]
    arm: list[int]
    value: int
    unit: int | None


def _columns(
    table: Table, header: Row, rows: list[Row], arms: Arms, form: TableForm, context: list[int]
) -> _Columns | None:
    """Return the columns of each role, or None if none names the arms or the time."""
    time, arm, value = (
        list(context_columns(table, header, getattr(form, role), f"the {role}").values())
        for role in ROLES
    )
    names = [key(cell) for cell in header.cells]
    free = [c for c in range(len(names)) if c not in (*time, *arm, *value, *context)]
    time = time or long_time_columns(header, rows, free, context)
    value = value or [column for column in free if names[column] == "value"]
    free = [column for column in free if column not in (*time, *value)]
    options = [arm] if arm else _arm_options(arms, header, rows, free)
    if not options or not time:
        return None
    if len(options) > 1:
        raise _doubt(table, header, "arm", options)
    free = [column for column in free if column not in options[0]]
    value = value or [c for c in free if any(readings(split_unit(r.cells[c])[0]) for r in rows)]
    if len(value) != 1:
        raise _doubt(table, header, "value", [[column] for column in value])
    unit = next((column for column in free if names[column] in ("unit", "units")), None)
    return _Columns(time, options[0], value[0], unit)


class _Entry(NamedTuple):
    """One row's value."""

    row: Row
    name: str  #: the arm's name, as the file writes it
    place: int  #: the arm's position among the usable arms
    stamp: Stamp


def _entries(
    table: Table, rows: list[Row], decision_set: DecisionSet, columns: _Columns
) -> list[_Entry]:
    """Return the rows of usable arms, and warn of rows that name no arm at all."""
    arms, entries, unknown = decision_set.arm_index, [], dict[str, int]()
    places = {arm: place for place, arm in enumerate(decision_set.usable.tolist())}
    for row in rows:
        name = "-".join(row.cells[column] for column in columns.arm)
        if not arms.matches(name):
            unknown.setdefault(name, row.line)
        elif (place := places.get(arms.find(name))) is not None:
            stamp = tuple(row.cells[column] for column in columns.time)
            require_time(table, row.line, stamp)
            entries.append(_Entry(row, name, place, stamp))
    if unknown:
        listed = [f"{name!r} (line {line})" for name, line in unknown.items()]
        more = f" and {len(listed) - _LISTED:,} more" if len(listed) > _LISTED else ""
        advice = suggestion(next(iter(unknown)), map(arm_name, arms.labels))
        table.file.warn(
            f"rows are left out because they name no arm: {', '.join(listed[:_LISTED])}{more}. "
            f"Correct or remove them. {advice}"
        )
    return entries


def _second_value(table: Table, entry: _Entry) -> InputError:
    return table.file.error(
        entry.row.line,
        f"{entry.name!r} has a second value at {' '.join(entry.stamp)!r}. Keep one. If the clocks "
        "went back, give the times their zone, or set order=file (environment.order).",
    )


def _rounds_in_file_order(table: Table, entries: list[_Entry]) -> list[int]:
    """Return each entry's round, numbered by the first appearance of its time.

    A time that comes again for most of its arms, as when the clocks go back, is a new round.
    """
    counts, keys = Counter[tuple[Stamp, int]](), []
    for entry in entries:
        keys.append((entry.stamp, counts[entry.stamp, entry.place]))
        counts[entry.stamp, entry.place] += 1
    sizes = Counter(keys)
    numbers = {one: number for number, one in enumerate(sizes)}
    repeats, latest = any(repeat for _, repeat in sizes), dict[int, int]()
    for entry, (stamp, repeat) in zip(entries, keys, strict=True):
        if 2 * sizes[stamp, repeat] <= sizes[stamp, 0] and repeat:
            raise _second_value(table, entry)
        if repeats and numbers[stamp, repeat] < latest.get(entry.place, 0):
            raise table.file.error(
                entry.row.line,
                f"{' '.join(stamp)!r} comes twice, and it is not clear to which of the two this "
                "row belongs. Give the times their zone.",
            )
        latest[entry.place] = numbers[stamp, repeat]
    return [numbers[one] for one in keys]


def _rounds_by_time(table: Table, entries: list[_Entry], period: float) -> list[int]:
    """Return each entry's round, numbered in order of time."""
    if not (stamps := list(dict.fromkeys(entry.stamp for entry in entries))):
        return []
    if (found := rounds_of(stamps, period)) is None:
        raise uncertain_order(table, stamps[0])
    numbers = dict(zip(stamps, found, strict=True))
    if found == tuple(range(len(stamps))) and rounds_of(stamps[::-1], period) == found:
        by_arm: dict[int, list[int]] = {}  # Only the file tells the order, so the arms must agree.
        for entry in entries:
            by_arm.setdefault(entry.place, []).append(numbers[entry.stamp])
        steps = {step for own in by_arm.values() for step in pairwise(own)}
        if any(a > b for a, b in steps) or not steps >= set(pairwise(found)):
            raise uncertain_order(table, stamps[0])
    warn_if_unreadable(table, stamps)
    return [numbers[entry.stamp] for entry in entries]


def read_long(
    table: Table, header: Row, decision_set: DecisionSet, context: Sequence[str], form: TableForm
) -> WideTrace | None:
    """Read a table with a row for each time and arm. Return None if it is not such a table."""
    arms, names, usable = decision_set.arm_index, header.cells, decision_set.usable.tolist()
    if not is_long_header(header, form):
        return None
    rows, extra = (
        list(table.body(header, len(names), header.line)),
        context_columns(table, header, context),
    )
    if not rows or not (columns := _columns(table, header, rows, arms, form, [*extra.values()])):
        return None
    entries = _entries(table, rows, decision_set, columns)
    time_names = [key(names[column]) for column in columns.time]
    if form.in_file_order:
        rounds = _rounds_in_file_order(table, entries)
    else:
        rounds = _rounds_by_time(table, entries, PERIODS.get(time_names[0], 0))
    values, firsts = np.full((len(set(rounds)), len(usable)), np.nan), dict[int, _Entry]()
    labels = [names[columns.value]] * len(entries)
    if columns.unit is not None:
        given = [entry.row.cells[columns.unit] for entry in entries]
        labels = [f"value ({unit})" if unit else labels[0] for unit in given]
    units = Units(table.file, list(set(labels)))
    for entry, number, label in zip(entries, rounds, labels, strict=True):
        if not np.isnan(values[number, entry.place]):
            raise _second_value(table, entry)
        cell = [entry.row.cells[columns.value]]
        values[number, entry.place] = numbers_in(table, units, entry.row.line, cell, [label])[0]
        firsts.setdefault(number, entry)
    ordered = [firsts[number] for number in range(len(values))]
    cells = {name: [one.row.cells[column] for one in ordered] for name, column in extra.items()}
    lines, stamps = [one.row.line for one in ordered], [one.stamp for one in ordered]
    return WideTrace(usable, values, lines, cells, stamps, time_names)
