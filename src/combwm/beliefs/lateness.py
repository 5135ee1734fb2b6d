"""Deciding what a late observation may still be used for.

An observation from before a change point of its arms is *outdated*, and is not learnt. One that is
older than the newest observation of each of its arms is *superseded*. It is never a sign of a
change, and is learnt only if the losses are not expected to have changed much since.
"""

from combwm.beliefs.state import BeliefState
from combwm.numerics.jit import lean_kernel


@lean_kernel
def _is_before(state: BeliefState, time: float, mark: float) -> bool:
    """Return whether `time` precedes `mark`. A mark in the future was a wrong stamp, so is void."""
    return time < mark <= state.clock[0].now


@lean_kernel
def is_outdated(state: BeliefState, count: int, time: float) -> bool:
    """Return whether any of the first `count` of `filters.arms` had a change point since `time`.

    A change point of any other arm counts too if the leader has a moving shared level. If the
    leader takes changes to strike everywhere, it counts for the arms that have been observed since.
    """
    progress, filters = state.progress[0], state.filters
    leader = filters.each[progress.leader]
    any_changed = _is_before(state, time, progress.change_time)
    if any_changed and leader.level_share:
        return True
    for index in range(count):
        arm = state.arms[filters.arms[index]]
        if any_changed and leader.everywhere and arm.time >= progress.change_time:
            return True
        if _is_before(state, time, arm.change_time):
            return True
    return False


@lean_kernel
def note_time(state: BeliefState, count: int, time: float) -> bool:
    """Record `time` for the first `count` of `filters.arms`. Return whether it is superseded."""
    superseded = True
    for index in range(count):
        arm = state.arms[state.filters.arms[index]]
        if not _is_before(state, time, arm.time):
            arm.time, superseded = time, False
    return superseded


@lean_kernel
def note_change_point(state: BeliefState, count: int, time: float) -> None:
    """Record a change point at `time` for the first `count` of `filters.arms`."""
    progress = state.progress[0]
    if not _is_before(state, time, progress.change_time):
        progress.change_time = time
    for index in range(count):
        state.arms[state.filters.arms[index]].change_time = time
