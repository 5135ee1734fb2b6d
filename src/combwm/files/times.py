"""Putting a table's time stamps in order."""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from combwm.files.text import TextFile

_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_DATES = ("", "%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y")


def _by_format(form: str) -> Callable[[str], Any]:
    return lambda text: datetime.datetime.strptime(text, form)


_READERS: list[Callable[[str], Any]] = [
    lambda text: [float(part.replace(",", ".")) for part in text.split()],
    lambda text: datetime.datetime.fromisoformat(re.sub(" UTC$", "Z", text)),
    *(_by_format((date + clock).strip()) for date in _DATES for clock in _CLOCKS if date or clock),
]


def in_time_order(times: list[str], file: TextFile) -> list[str]:
    """Numbers, dates or times of day, from the first to the last."""
    orders = []
    for reader in _READERS:
        with suppress(TypeError, ValueError):
            orders.append(sorted(times, key=reader))
    if orders and all(order == orders[0] for order in orders):
        return orders[0]
    if times in orders:  # Days and months could be swapped, and one way the file is in order.
        return times
    raise file.error(
        None,
        f"the order of times such as {times[0]!r} is not certain. Write them as numbers, or as "
        "2026-01-31 08:00.",
    )
