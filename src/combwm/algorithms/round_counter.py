"""The number of the round, for learners whose rates depend on it."""

from combwm.numerics.records import Record, Records, blank


class RoundCounter(Record):
    t: int  #: the round about to be played


def first_round() -> Records[RoundCounter]:
    """Return a counter that stands at round 1."""
    clock = blank(RoundCounter)
    clock[0].t = 1
    return clock
