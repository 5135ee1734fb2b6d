"""Converting times into rounds, in such a way that no wrong time stamp has a lasting effect.

Rounds are cut into spans of growing length. The *pace*, in seconds a round, is the median over the
last three spans. So one pause or wrong stamp does not move it, and regular pauses count once the
spans are long enough to hold them.
"""

import math

from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Record, Records

#: A span lasts this share of the rounds before it, and until the clock has moved.
_SPAN = 0.25
#: A time before any that a user can give.
NEVER = -1e150
#: An observation is late if it is at least this many rounds older than the present.
LATE = 1.0
#: This many late observations in a row can show that the clock itself is wrong.
_PATIENCE = 32
#: An observation that is not late advances the filters by at least this many rounds.
_LEAST_ROUND = 0.5
_MOST_ROUNDS = 1e6


class Clock(Record):
    """The present time, and the number of seconds that a round takes."""

    rounds: int  #: the number of rounds that had a time
    now: float
    late: int  #: the number of observations in a row from before `now`
    latest: float  #: the latest of their times
    leap_from: float  #: the present before it last leapt ahead by `_PATIENCE` rounds or more
    leap_round: int  #: the round of that leap
    first: float  #: the time of the first observation
    span_round: int  #: the round and the time at which the current span began
    span_time: float
    last: float  #: the paces of the last two spans
    earlier: float
    pace: float  #: seconds a round; 0 until it is known


class Queries(Record):
    """The times of draws and predictions, which show what the user takes as the present."""

    time: float  #: that of the last query, or NEVER if the present has been observed since
    furthest: float  #: the latest time of any query, or NEVER


@lean_kernel
def rounds_until(clock: Clock, time: float) -> float:
    """Return (time - now) / pace, within limits. It is 0 if the time or the pace is unknown."""
    if math.isnan(time) or clock.pace <= 0:
        return 0.0
    return min(max((time - clock.now) / clock.pace, -_MOST_ROUNDS), _MOST_ROUNDS)


@lean_kernel
def is_in_past(clock: Clock, time: float) -> bool:
    """Return whether a time is so far before the present that the clock may have been set back."""
    return rounds_until(clock, time) < -_PATIENCE


def note_query(queries: Records[Queries], time: float) -> None:
    """Record the time of a draw or a prediction. In Python, columns are quicker than fields."""
    queries["time"][0] = time
    queries["furthest"][0] = max(queries["furthest"][0], time)


@lean_kernel
def patience(queries: Queries, clock: Clock, time: float) -> float:
    """Return how many late observations in a row it takes to set the clock back to their time.

    `time` is that of the observation at hand. There are two signs that the clock is wrong. Either a
    few stamps made it leap ahead and `time` is from after the leap's start, or the last query
    was for a time nearer to `time` than to the present. One sign makes the number `_PATIENCE`. Both
    make it 1, if no query has been about the present. Without a sign the observations are a
    correctly stamped backlog, and the number is infinite.
    """
    since_leap = clock.rounds - clock.late - clock.leap_round
    leapt = since_leap < _PATIENCE and time >= clock.leap_from
    queried_then = queries.time != NEVER and queries.time < (time + clock.now) / 2
    if leapt and queried_then and is_in_past(clock, queries.furthest):
        return 1.0
    return _PATIENCE if leapt or queried_then else math.inf


@lean_kernel
def advance(clock: Clock, time: float, most_late: float = _PATIENCE) -> tuple[float, float]:
    """Take in an observation's time. Return the rounds that have passed, and its lag in rounds.

    After `most_late` late observations in a row, the clock is set back to the latest of them.
    """
    if not clock.rounds:
        clock.now = clock.span_time = clock.first = time
    ahead = rounds_until(clock, time) if clock.pace > 0 else 1.0
    if time >= clock.now:
        if ahead >= _PATIENCE or clock.pace <= 0:
            clock.leap_from, clock.leap_round = clock.now, clock.rounds
        clock.now, clock.late = time, 0
    else:
        clock.latest = max(clock.latest, time) if clock.late else time
        clock.late += 1
        if clock.late >= most_late:
            clock.now, clock.late = clock.latest, 0
            clock.first, ahead = min(clock.first, clock.now), rounds_until(clock, time)
    rounds = clock.rounds - clock.span_round
    if rounds > _SPAN * clock.span_round and clock.now != clock.span_time:
        pace, last, earlier = (clock.now - clock.span_time) / rounds, clock.last, clock.earlier
        clock.pace = max(min(last, earlier), min(max(last, earlier), pace))
        clock.last, clock.earlier = pace, last
        clock.span_round, clock.span_time = clock.rounds, clock.now
    clock.rounds += 1
    if ahead <= -LATE:
        return 0.0, -ahead
    return max(ahead, _LEAST_ROUND), max(-ahead, 0.0)
