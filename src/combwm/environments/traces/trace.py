"""An environment that replays the user's own losses from a file."""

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
    """Return these arms' columns as rows over all arms, or the usable ones if most are unused."""
    if decision_set.mostly_idle:
        return values
    rows = np.zeros((len(values), decision_set.n_arms))
    rows[:, arms] = values
    return rows


def _context_column(table: Table, lines: list[int], name: str, cells: list[str]) -> list[Any]:
    """Return a column's values as numbers if all its cells are numeric, and otherwise as text."""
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
    """Read the losses and the context, once for all trials. `stamp` changes if the file does."""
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
    """Read a number for each arm from a one-row file. Without a header, the arms are in order."""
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
    """Replace each of a file's values with the declared category that is spelt the same way."""
    if not isinstance(kind, list):
        return values
    written = {str(category).casefold(): category for category in kind}
    return [
        value if value in kind else written.get(str(value).removesuffix(".0").casefold(), value)
        for value in values
    ]


class Trace(Array):
    r"""An environment that replays losses from a CSV or .npy file.

    A table may be wide, with a row for each round and a header that names the arms (``u-v`` for a
    link). It may also be long, with a row for each time and arm. :doc:`/reference/trace_files`
    describes the formats.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    path : str or path-like
        The file. A plain .npy array has shape (n_rows, n_arms), with its columns in the order of
        the arms. A structured array names the arms in its fields. The options ``fill``,
        ``context``, ``columns``, ``order`` and ``interval`` are only for tables.
    repeat : bool, default=False
        Whether to start again from the first row after the last. If False, it is an error to run
        out of rows.
    horizon : int, default=None
        The number of rounds that will be played, so that too few rows are refused at once. A run
        supplies it. With None, the error comes when the rows run out.
    hold : int, default=1
        The number of consecutive rounds for which each row is played.
    encoding : str, default=None
        The text encoding of a table. With None, Unicode and Windows-1252 are recognised.
    fill : "previous" or float, default=None
        What replaces a missing loss: the arm's previous value (or its first, at the start), or a
        number. With None, a missing loss is an error.
    context : mapping or list of str, default=None
        The columns that hold each round's context. A mapping gives the kind of each: ``float``, a
        list of categories or a :class:`~combwm.Cyclic`. With a list of names, a column is numeric
        if all its values are numbers, and otherwise categorical. With None there is no context.
    columns : mapping, default=None
        The name of the column for each role, if the header is ambiguous. Every table has the role
        "time", and a long table also has "arm" and "value". The time and the arm may each take a
        list, as in ``{"arm": ["from", "to"]}``. With None, the roles are inferred.
    order : {"auto", "file"}, default="auto"
        With "auto", the rounds are sorted by their times. With "file", they keep the file's order.
    interval : float or str, default=None
        The length of a round, for arms that report at different times. The rows within one interval
        become one round, and each arm's values there are averaged. Give a duration such as
        ``"5min"``, or a number, which is in seconds for dates and otherwise in the unit of the
        file's times. With 0, every time is a round of its own, however few arms it has. None does
        the same, but raises an error or warns if the rows seem to need grouping.

    See Also
    --------
    combwm.environments.Array : Replay losses that are in memory.

    Notes
    -----
    With the table :math:`A` of :math:`n` rows and ``hold`` :math:`h`, and with rounds and rows
    counted from 0, the loss of arm :math:`i` in round :math:`t` is

    .. math:: \ell_{t,i} = A_{r,i}, \qquad r = \lfloor t / h \rfloor \bmod n.

    The environment states the range of the costs, but no mean losses. The config option is
    ``environment=trace``, with ``environment.path``. The option ``environment=daily_cycle`` replays
    a made-up trace for the MCI network.

    Examples
    --------
    >>> from pathlib import Path
    >>> import combwm
    >>> _ = Path("times.csv").write_text("round,bus,train\n1,30,25\n2,,40\n")
    >>> modes = combwm.m_sets(["bus", "train"], 1)
    >>> trace = combwm.environments.Trace(modes, path="times.csv", fill="previous")
    >>> trace.losses(2).tolist()
    [[30.0, 25.0], [30.0, 40.0]]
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
