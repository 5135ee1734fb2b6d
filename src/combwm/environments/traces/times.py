"""Putting a trace's rows in order of time, and grouping them into rounds."""

import math
import re
from collections.abc import Sequence

import numpy as np

from combwm.checks import Bools, Floats, Ints
from combwm.environments.traces.cells import TableForm, WideTrace
from combwm.environments.traces.time_columns import COUNTERS
from combwm.errors import InputError
from combwm.files.tables import Table, readings
from combwm.files.times import (
    PERIODS,
    Stamp,
    is_date,
    is_time,
    is_unix_time,
    positions_of,
    rounds_of,
)

#: Rows are the probes of fewer rounds if joining them would fill this share of those rounds' cells.
_FULL = 0.8
#: Times are probes of one round if they leave this share of every interval empty.
_CLUSTERED = 0.75
#: A time without a zone, at an hour to which clocks are put back.
_SMALL_HOURS = re.compile(r"\d[T ]0?[1-3]:\d\d(:[\d.]+)?$")
#: A time that is this share of an interval before its end counts as at its end.
_ROUNDING = 1e-6


def uncertain_order(table: Table, stamp: Stamp) -> InputError:
    """Return the error for times whose order cannot be determined."""
    return table.file.error(
        None,
        f"the order of times such as {' '.join(stamp)!r} is not certain. Write them as "
        "2026-01-31 08:00, or set order=file (environment.order) if the file is in order.",
    )


def require_time(table: Table, line: int, stamp: Stamp) -> None:
    """Refuse a row that lacks its time, or a part of it."""
    if not all(stamp):
        raise table.file.error(line, "the time is missing. Fill it, or remove the row.")


def warn_if_unreadable(table: Table, stamps: Sequence[Stamp]) -> None:
    """Warn of what looks like dates in an unknown format, for which the file's order must stand."""
    if len(stamps) < 2:
        return
    for stamp in (stamps[0], stamps[-1]):
        if any(re.search(r"\d\D+\d", cell) and not is_time(cell) for cell in stamp):
            table.file.warn(
                f"the time {' '.join(stamp)!r} is in no known format, so the rows are played in "
                "the file's order. Write times as 2026-01-31 08:00, or set order=file "
                "(environment.order) if that order is right."
            )
            return


def in_order_of_time(table: Table, trace: WideTrace, named: bool) -> WideTrace:
    """Sort the rows of a wide trace by time. Rows with the same time stay separate rounds.

    Unless the user has `named` the time columns, warn if those may not hold times at all.
    """
    stamps = [stamp for stamp in dict.fromkeys(trace.stamps) if all(stamp)]
    if len(stamps) < 2:
        return trace
    if (numbers := rounds_of(stamps, trace.period)) is None:
        raise uncertain_order(table, stamps[0])
    if list(numbers) == sorted(numbers):
        warn_if_unreadable(table, stamps)
        return trace
    for line, stamp in zip(trace.lines, trace.stamps, strict=True):
        require_time(table, line, stamp)
    by_stamp = dict(zip(stamps, numbers, strict=True))
    rounds = np.array([by_stamp[stamp] for stamp in trace.stamps])
    newest_first = list(numbers) == sorted(numbers, reverse=True)
    steps_back = [" ".join(trace.stamps[row + 1]) for row in np.flatnonzero(np.diff(rounds) < 0)]
    if not newest_first and all(map(_SMALL_HOURS.search, steps_back)):
        table.file.warn(
            f"the time goes back to {steps_back[0]!r}, as it does when the clocks go back, so the "
            "file's order is kept. Give the times their zone, or set order=file "
            "(environment.order)."
        )
        return trace
    if len(set(numbers)) < len(rounds):
        if not newest_first:
            raise uncertain_order(table, stamps[0])
        table.file.warn(
            "the newest rows come first, so the file is played backwards. Rows that share a time "
            "are reversed too. Give each row a time of its own, or sort the file."
        )
    name, first = trace.time_names[0], stamps[0][0]
    plain = name in COUNTERS or (newest_first and name in PERIODS)
    if not (named or plain or is_date(first) or is_unix_time(first)):
        table.file.warn(
            f"the rows are sorted by {name!r}, which is taken for their time. If it is not, set "
            f"order=file (environment.order). If it is, columns={{time: {name}}} says so."
        )
    return trace.rows(np.arange(len(rounds))[::-1] if newest_first else np.argsort(rounds))


def _bins(times: Floats, interval: float) -> Ints:
    """Return the number of each time's interval, counting only intervals that hold a time.

    Intervals begin at multiples of their length. If the times come in clusters that such a boundary
    would split, the intervals begin midway between the clusters.
    """
    shares = times / interval + _ROUNDING
    phases = np.unique(shares % 1)
    gaps = np.diff(phases)
    if gaps.max(initial=0) > _CLUSTERED:
        shares = shares - (phases[gaps.argmax()] + gaps.max() / 2)
    return np.unique(np.floor(shares), return_inverse=True)[1]


def grouped(table: Table, trace: WideTrace, interval: float, in_seconds: bool) -> WideTrace:
    """Merge the rows of each interval into one round, with the mean of each arm's values."""
    if (times := positions_of(trace.stamps, trace.period)) is None:
        raise table.file.error(
            None,
            "interval needs a time in every row, as a number or written like 2026-01-31 08:00, "
            "and times that go forward. Correct them, leave out order=file, or name their column "
            "with columns={time: NAME} (environment.columns).",
        )
    first = trace.stamps[0][0]
    if in_seconds and readings(first) and not is_unix_time(first, in_seconds=True):
        raise table.file.error(
            trace.lines[0],
            f"the unit of times such as {first!r} is not known, so interval cannot be a duration. "
            "Give it as a number in that unit.",
        )
    firsts = np.unique(_bins(np.array(times), interval), return_index=True)[1]
    known = ~np.isnan(trace.values)
    if len(firsts) == 1 and (known.sum(axis=0) > 1).all():
        table.file.warn(
            f"all rows fall in one interval of {interval:g}, so they are averaged into one round. "
            f"Check that it has the unit of times such as {first!r}."
        )
    sums = np.add.reduceat(np.where(known, trace.values, 0.0), firsts)
    counts = np.add.reduceat(known.astype(int), firsts)
    return trace.rows(firsts)._replace(
        values=np.where(counts, sums / np.maximum(counts, 1), np.nan)
    )


def _joined_rounds(known: Bools) -> int:
    """Count the rounds that remain if each row joins the one before, unless they share an arm."""
    rounds, taken = 1, np.zeros(known.shape[1], bool)
    for row in known:
        if (taken & row).any():
            rounds, taken = rounds + 1, np.zeros_like(taken)
        taken |= row
    return rounds


def check_staggering(table: Table, trace: WideTrace, form: TableForm) -> None:
    """Refuse, or warn of, rows that seem to be one round's probes at slightly different times.

    Two consecutive rows seem so if they share no arm, and are at most half as far apart as the
    most frequent arm's values usually are. It is only a warning if they look like a log of changes.
    """
    if set(trace.time_names) & set(COUNTERS):
        return
    known = ~np.isnan(trace.values)
    reporting = np.asarray(known.any(axis=1))
    apart = ~(known[1:] & known[:-1]).any(axis=1) & reporting[1:] & reporting[:-1]
    if not apart.any() or (positions := positions_of(trace.stamps, trace.period)) is None:
        return
    times = np.array(positions)
    periods = [np.median(np.diff(times[own])) for own in known.T if own.sum() > 1]
    period = min(periods, default=math.inf)
    if not len(close := np.flatnonzero(apart & (np.diff(times) <= period / 2))):
        return
    first, second = (" ".join(trace.stamps[row]) for row in (close[0], close[0] + 1))
    example = f", such as interval={period:g}" if 0 < period < math.inf else ""
    problem = (
        f"different arms report at {first!r} and at {second!r}, and each time would be a round "
        f"with gaps. Set interval= the length of a round (environment.interval){example}, to group "
        "them. With interval=0 every time is a round of its own."
    )
    measured = known[:, known.any(axis=0)]
    probes = measured.sum() >= _FULL * _joined_rounds(measured) * measured.shape[1]
    if form.interval is None and probes:
        raise table.file.error(trace.lines[close[0] + 1], problem)
    table.file.warn(problem)
