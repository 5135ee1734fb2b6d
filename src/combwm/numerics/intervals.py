"""Arithmetic on intervals (low, high). None stands for an interval that is unknown."""

from collections.abc import Iterable

Interval = tuple[float, float]


def hull(intervals: Iterable[Interval | None]) -> Interval | None:
    """Return the least interval that holds all the known ones."""
    known = [one for one in intervals if one]
    return (min(low for low, _ in known), max(high for _, high in known)) if known else None


def negated(known: Interval | None) -> Interval | None:
    """Return the interval of the negated numbers. An end at 0 stays 0, and does not become -0."""
    return None if known is None else (0.0 - known[1], 0.0 - known[0])
