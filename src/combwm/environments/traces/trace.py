"""The user's own losses, from a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from combwm import checks
from combwm.beliefs.context import Context
from combwm.checks import Floats
from combwm.decision_sets.base import DecisionSet
from combwm.environments.array import Array
from combwm.environments.built_in import Generated
from combwm.environments.traces.cells import TableForm, table_form
from combwm.environments.traces.tables import columns_by_arm, read_table
from combwm.errors import InputError
from combwm.files.disk import PathLike, as_path
from combwm.files.tables import Table, readings
from combwm.files.text import TextFile


def _arranged(decision_set: DecisionSet, arms: list[int], values: Floats) -> Floats:
    """Columns for these arms as rows over all arms, or over the usable ones if most are idle."""
    if decision_set.mostly_idle:
        return values
    rows = np.zeros((len(values), decision_set.n_arms))
    rows[:, arms] = values
    return rows


def _context_column(table: Table, lines: list[int], name: str, cells: list[str]) -> list[Any]:
    """A column's values: numbers if all its cells are, and otherwise text."""
    if "" in cells:
        raise table.file.error(
            lines[cells.index("")],
            f"the context {name!r} is missing. Write a value there, since "
            "the option fill is only for losses.",
        )
    if all(map(readings, cells)):
        return [table.number(line, cell) for line, cell in zip(lines, cells, strict=True)]
    return cells


def _from_npy(path: PathLike, decision_set: DecisionSet) -> Floats:
    arms = decision_set.arm_index
    try:
        array: Any = np.lib.format.open_memmap(as_path(path), mode="r")
    except MemoryError:
        raise
    except Exception as error:  # numpy raises all kinds on a damaged header.
        raise InputError(f"{path} is not a readable .npy file ({error}). Save it again.") from None
    if not array.dtype.names and array.shape == (len(arms),):
        array = array[None]
    if array.dtype.names and array.ndim == 1:
        by_arm = columns_by_arm(decision_set, array.dtype.names, str(path))
        fields = [checks.floats(f"{path}", array[array.dtype.names[c]]) for c in by_arm.values()]
        array = _arranged(decision_set, list(by_arm), np.column_stack(fields))
    elif array.ndim != 2 or array.shape[1] != len(arms) or array.dtype.kind not in "biuf":
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}. Save real numbers of shape "
            f"(rounds, {len(arms)}), with the columns in the order of the arms."
        )
    return checks.finite(f"The losses in {path}", array)


@lru_cache(maxsize=1)
def _read(
    path: PathLike,
    decision_set: DecisionSet,
    options: tuple[str | None, str | float | None, tuple[str, ...], TableForm],
    stamp: tuple[int, ...],
) -> tuple[Floats, dict[str, list[Any]]]:
    """The losses and the context, read once for all trials. `stamp` tells of a changed file."""
    encoding, fill, names, form = options
    if as_path(path).suffix.lower() == ".npy":
        if names or fill is not None or form != TableForm():
            raise InputError(
                f"context, fill, columns, order and interval are for tables, not for {path}. Use a "
                "CSV."
            )
        return _from_npy(path, decision_set), {}
    table = Table(TextFile(path, encoding))
    trace = read_table(table, decision_set, fill, names, form)
    context = {
        name: _context_column(table, trace.lines, name, cells)
        for name, cells in trace.context.items()
    }
    return _arranged(decision_set, trace.arms, trace.values), context


def _stamp(path: PathLike) -> tuple[int, ...]:
    try:
        status = as_path(path).stat()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return status.st_ino, status.st_mtime_ns, status.st_size


def read_row(path: PathLike, decision_set: DecisionSet) -> Floats:
    """A number for each arm, from a trace of one row. Without a header it is in the arms' order."""
    stamp = _stamp(path)
    if as_path(path).suffix.lower() != ".npy":
        table = Table(TextFile(path))
        rows = list(islice(table.rows(), 2))
        if len(rows) == 1:
            numbers = [table.number(rows[0].line, cell) for cell in rows[0].cells]
            return checks.vector(f"The row in {path}", numbers, decision_set.n_arms)
    values = _read(str(path), decision_set, (None, None, (), TableForm()), stamp)[0]
    if len(values) != 1:
        raise InputError(
            f"{path} has {len(values)} rows of numbers. Keep one, or play it as a trace."
        )
    return decision_set.spread(np.array(values[0], float))


def _as_declared(kind: object, values: list[Any]) -> list[Any]:
    """A file's values as the declared categories that are written like them."""
    if not isinstance(kind, list):
        return values
    written = {str(category).casefold(): category for category in kind}
    return [
        value if value in kind else written.get(str(value).removesuffix(".0").casefold(), value)
        for value in values
    ]


class Trace(Array):
    """Losses from a file, one row a round.

    Parameters
    ----------
    decision_set
        The actions.
    path
        CSV with a header of arm names ("u-v" for a link), or .npy. A plain .npy array has its
        columns in the order of the arms; a structured one has them by name. A table may also
        have a row for each time and arm.
    repeat, horizon, hold
        As in `Array`.
    encoding
        The code page of a table that is neither Unicode nor Windows-1252.
    fill
        What a gap in a table becomes: "previous" for the arm's last value, or a number.
    context
        The columns that hold each round's context: a mapping from their names to their kinds, as
        for `Belief`; or a list, and then a column is numbers if it can be and else categories.
    columns
        A mapping from roles to the names of their columns, for a header that leaves a doubt. Every
        table has the role "time", and one with a row for each time and arm also has "arm" and
        "value". "time" and "arm" may each take a list, as in {"arm": ["from", "to"]}.
    order
        By default a table's rounds are sorted by their times. "file" keeps the file's order.
    interval
        The length of a round, for arms that report at different times. Rows within one interval
        become one round, and an arm's values there are averaged. It is a duration such as "5min",
        or a number: of seconds for dates, and otherwise in the unit of the file's times. With 0,
        every time is a round of its own, however few arms it has.
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        path: str,
        repeat: bool = False,
        horizon: int | None = None,
        hold: int = 1,
        encoding: str | None = None,
        fill: str | float | None = None,
        context: Mapping[str, Any] | Sequence[str] | None = None,
        columns: Mapping[str, str | list[str]] | None = None,
        order: str = "auto",
        interval: float | str | None = None,
    ) -> None:
        Generated.__init__(self, decision_set)
        if fill not in (None, "previous"):
            fill = checks.number("fill (unless it is 'previous')", fill)
        names = checks.collection(
            "context", [context] if isinstance(context, str) else context or ()
        )
        options = (encoding, fill, tuple(map(str, names)), table_form(columns, order, interval))
        rows, cells = _read(path, decision_set, options, _stamp(path))
        self._start(str(path), rows, hold, repeat, horizon)
        kinds = Context(context).kinds if isinstance(context, Mapping) else {}
        values = {name: _as_declared(kinds.get(name), cells[str(name)]) for name in names}
        self._set_context(values, kinds)
