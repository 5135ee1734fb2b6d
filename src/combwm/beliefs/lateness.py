"""What a late observation may still be used for.

One from before a change point of its arms is *outdated*, and is not learnt. One that is older than
the newest observation of each of its arms is *superseded*: it is no sign of a change, and is
learnt only if the losses are not expected to have changed much since.
"""

from combwm.beliefs.state import Knowledge
from combwm.numerics.jit import lean_kernel


@lean_kernel
def _is_before(known: Knowledge, time: float, mark: float) -> bool:
    """Whether a time is before a mark. A mark in the future had a wrong stamp, and is void."""
    return time < mark <= known.clock[0].now


@lean_kernel
def is_outdated(known: Knowledge, count: int, time: float) -> bool:
    """Whether one of the first `count` of `filters.arms` has had a change point since this time.

    A change point of any other arm counts too if the leading model has a level that all share. If
    it takes changes to strike everywhere, that counts for the arms that have been observed since.
    """
    course, filters = known.course[0], known.filters
    leader = filters.each[course.leader]
    any_changed = _is_before(known, time, course.change_time)
    if any_changed and leader.to_level:
        return True
    for index in range(count):
        arm = known.arms[filters.arms[index]]
        if any_changed and leader.everywhere and arm.time >= course.change_time:
            return True
        if _is_before(known, time, arm.change_time):
            return True
    return False


@lean_kernel
def note_time(known: Knowledge, count: int, time: float) -> bool:
    """Note an observation of the first `count` of `filters.arms`. True if it is superseded."""
    superseded = True
    for index in range(count):
        arm = known.arms[known.filters.arms[index]]
        if not _is_before(known, time, arm.time):
            arm.time, superseded = time, False
    return superseded


@lean_kernel
def note_change_point(known: Knowledge, count: int, time: float) -> None:
    """Note a change point of the first `count` of `filters.arms`."""
    course = known.course[0]
    if not _is_before(known, time, course.change_time):
        course.change_time = time
    for index in range(count):
        known.arms[known.filters.arms[index]].change_time = time
