"""Times as they come."""

import numpy as np
import pytest
from scipy.stats import gmean

from benchmarks import odd_worlds
from benchmarks.generator import ODDITIES
from combwm.beliefs.clock import Clock, advance, rounds_until
from combwm.numerics.records import blank

ROUNDS = np.arange(3000)
STEADY = 1.7e9 + 2.0 * ROUNDS


def clock_after(times):
    clock = blank(Clock)[0]
    for time in times:
        advance(clock, time)
    return clock


@pytest.mark.parametrize("when", [0, 1, 5, 700, 2900])
@pytest.mark.parametrize("oddity", ["milliseconds", "zero", "set back", "pause"])
def test_one_oddity_leaves_the_pace_and_the_present_right(oddity, when):
    times = {
        "milliseconds": np.where(when == ROUNDS, 1000 * STEADY, STEADY),
        "zero": np.where(when == ROUNDS, 0, STEADY),
        "set back": STEADY - 3600 * (when < ROUNDS),
        "pause": STEADY + 3e5 * (when < ROUNDS),
    }[oddity]
    assert rounds_until(clock_after(times), times[-1] + 200) == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("within", [0, 0.001])
def test_regular_batches_have_their_mean_pace(within):
    times = 100 * (ROUNDS // 50) + within * (ROUNDS % 50)
    assert clock_after(times).pace == pytest.approx(2, rel=0.2)


def test_a_few_late_observations_leave_the_present_alone():
    clock = clock_after([*STEADY, *STEADY[:20]])
    assert clock.now == STEADY[-1] and advance(clock, STEADY[-1] - 200)[1] == pytest.approx(100)


@pytest.mark.long
def test_a_slice_of_the_odd_worlds():
    assert gmean([odd_worlds.run(seed)[1] for seed in range(2000, 2000 + len(ODDITIES))]) < 1.5
