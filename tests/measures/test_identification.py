"""The measures of a learner that stops, in results and in reports."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import combwm
from combwm.environments import Gaussian
from combwm.results import Report
from combwm.simulation.statistics import binomial_limits

BOTH = ["stopping_round", "wrong_answer"]
SWEEP = (
    "combwm -m decision_set=m_set decision_set.d=4 decision_set.m=2 environment=gaussian "
    "environment.gap=1 measures=[stopping_round,wrong_answer] trials=8"
)


class Hasty(combwm.Learner):
    """It names a given arm after seven rounds."""

    def __init__(self, decision_set, *, arm, tolerance=0.0, seed=None):
        super().__init__(decision_set, seed=seed)
        self.arm, self.tolerance, self.rounds, self.stopping_round = arm, tolerance, 0, None

    def select(self):
        return np.arange(self.decision_set.n_arms) == self.arm

    def marginals(self):
        return self.select().astype(float)

    def update(self, action, cost):
        self.rounds += 1
        if self.rounds == 7:
            self.stopping_round = 7


@pytest.mark.parametrize(
    ("arm", "tolerance", "maximize", "wrong"),
    [(0, 0, False, 0), (1, 0, False, 1), (1, 0.2, False, 0), (2, 0.2, False, 1), (2, 0, True, 0)],
)
def test_the_values_are_nan_until_the_learner_stops(arm, tolerance, maximize, wrong):
    learner = partial(Hasty, arm=arm, tolerance=tolerance)
    gaussian = partial(Gaussian, means=[0.6, 0.8, 0.9])  # As floats, 0.8 - 0.6 exceeds 0.2.
    run = partial(combwm.simulate, rounds=10, trials=1, maximize=maximize, measures=BOTH)
    found = run(combwm.m_sets(3, 1), learner, gaussian).measures
    np.testing.assert_array_equal(found["stopping_round"][0], [np.nan] * 6 + [7] * 4)
    np.testing.assert_array_equal(found["wrong_answer"][0], [np.nan] * 6 + [wrong] * 4)


def test_the_round_does_not_depend_on_the_checkpoints():
    run = partial(combwm.simulate, combwm.m_sets(4, 2), "best_action", partial(Gaussian, gap=1))
    few, many = (run(rounds=900, checkpoints=n, measures=BOTH).measures for n in (1, 90))
    assert np.all(few["stopping_round"][:, -1] == many["stopping_round"][:, -1])


def test_a_report_marks_the_trials_that_did_not_stop(command, undrawn):
    command(f"{SWEEP} algorithm=best_action rounds=2000 hydra.sweep.dir=long")
    (result,), (row,) = Report("long").results, Report("long").table.rows
    stops = result.measures["stopping_round"][:, -1]
    assert row["stopping_round"] == stops.mean() and row["wrong_answer"] == 0
    assert (row["wrong_answer_low"], row["wrong_answer_high"]) == (
        0,
        pytest.approx(1 - 0.025**0.125),
    )
    assert "stopping_round_missing" not in row and not Report("long").notes

    rounds = int(np.median(stops))
    mark = f"not stopped in {(stops > rounds).sum()} of 8 trials"
    status, output = command(f"{SWEEP} algorithm=best_action,cucb {rounds=} hydra.sweep.dir=short")
    assert status == 0 and f"stopping_round {mark}" in output
    cut, never = Report("short").table.rows
    for name in BOTH:
        assert np.isnan(cut[name]) and cut[f"{name}_missing"] == mark
        assert never[f"{name}_missing"] == "not stopped in 8 of 8 trials"
        assert f"{name}_standing" not in cut
    status, output = command("combwm-report short")
    assert status == 0 and mark in output and "A measure has no mean" in output
    assert all(mark in Path(f"short/report.{end}").read_text() for end in ("md", "csv", "tex"))
    for name in ("summary", "learners_stopping_round"):
        assert "not stopped" in Path(f"short/report_{name}.tex").read_text()
    figure = Report("short").figures()["stopping_round"]
    assert "not stopped" in figure.legends[0].get_title().get_text()
    assert figure.axes[0].get_xlim() == (0, rounds)


@pytest.mark.parametrize(("count", "trials"), [(0, 1), (3, 10), (10, 10), (1, 400)])
def test_the_interval_of_a_share(count, trials):
    assert binomial_limits(count, trials) == pytest.approx(binomtest(count, trials).proportion_ci())
