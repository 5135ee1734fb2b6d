"""`combwm-report --lower-bound`."""

from pathlib import Path

import numpy as np
import pytest

import combwm
from combwm.cli.lower_bounds import with_lower_bounds
from combwm.results import Report

pytestmark = pytest.mark.usefixtures("undrawn")

PAIRS = "combwm -m decision_set=m_set decision_set.d=4 decision_set.m=2 rounds=50 algorithm=cucb"


def drawn(report, figure="regret"):
    """Return the constant of the line in each panel that has one."""
    lines = [
        line for axes in with_lower_bounds(report).figures()[figure].axes for line in axes.lines
    ]
    found = [line.get_xydata() for line in lines if "asymptotic" in line.get_label()]
    for points in found:
        assert points[1:, 1] == pytest.approx(points[1, 1] * np.log2(points[1:, 0]))
    return [points[-1, 1] / np.log(points[-1, 0]) for points in found]


def test_each_gaussian_setting_gets_its_line(command):
    command(f"{PAIRS},uniform environment=gaussian environment.gap=0.1,0.5 hydra.sweep.dir=s/a")
    command(f"{PAIRS} environment=bernoulli hydra.sweep.dir=s/b")
    for figure in ("regret", "dynamic_regret", "loglog"):
        assert drawn(Report("s"), figure) == pytest.approx([10, 2], rel=1e-3)
    status, output = command("combwm-report s --lower-bound --order uniform")
    assert status == 0 and "C is 10.0 as a mean over 10 trial(s)" in output
    assert "asymptotic" in Path("s/report.md").read_text()
    assert "asymptotic" not in command("combwm-report s --brief")[1]


def test_the_constant_is_a_mean_over_the_trials_own_means(command):
    line = "combwm -m network.rows=3 network.cols=3 environment=gaussian environment.gap=0.4"
    command(f"{line} rounds=20 trials=3 algorithm=cucb seed=1,2 hydra.sweep.dir=s")
    grid, constants = combwm.networks.grid(3, 3), []
    routes = combwm.st_paths(grid, (0, 0), (2, 2))

    class Noted(combwm.environments.Gaussian):
        def watch(self, learners):
            constants.append(combwm.regret_lower_bound(routes, self.means).value)

    for seed in (1, 2):
        environment = lambda actions, seed: Noted(actions, gap=0.4, seed=seed)  # noqa: E731
        combwm.simulate(routes, "cucb", environment, rounds=1, trials=3, seed=seed, workers=1)
    assert len(constants) == 6 and np.ptp(constants) > 0.1
    by_seed = np.reshape(constants, (2, 3)).mean(axis=1)
    assert drawn(Report("s")) == pytest.approx(by_seed)
    assert drawn(Report("s", pool="seed")) == pytest.approx([by_seed.mean()])


def test_rewards_and_a_file_of_means(command):
    Path("means.csv").write_text("0,1,3,7\n")
    line = f"{PAIRS} environment=gaussian environment.means=means.csv environment.deviation=1"
    command(f"{line} maximize=false,true hydra.sweep.dir=s")
    assert drawn(Report("s")) == pytest.approx([2 / 2 + 2 / 6, 2 / 2 + 2 / 3], rel=1e-3)
    Path("means.csv").write_text("0,1,3,8\n")
    assert drawn(Report("s")) == []
    assert (
        "environment.means is missing or has changed" in command("combwm-report s --lower-bound")[1]
    )


@pytest.mark.parametrize(
    ("key", "reason"), [("environment.gap=0", "tie"), ("decision_set.method=solver", "needs a ZDD")]
)
def test_a_setting_without_a_bound_gets_a_note(command, key, reason):
    command(f"{PAIRS} environment=gaussian {key} hydra.sweep.dir=s")
    status, output = command("combwm-report s --lower-bound --brief")
    assert status == 0 and "There is no lower bound" in output and reason in output


def test_other_environments_are_refused(command):
    command(f"{PAIRS} environment=bernoulli hydra.sweep.dir=s")
    status, output = command("combwm-report s --lower-bound")
    assert status == 1 and "environment=gaussian" in output


def test_means_from_an_attribute_of_the_links(command):
    Path("links.csv").write_text("source,target,reward\nb,c,1\na,b,4\na,c,2\n")
    line = "combwm -m network=file network.path=links.csv decision_set=spanning_tree rounds=50"
    command(f"{line} environment=gaussian environment.means=reward maximize=true hydra.sweep.dir=s")
    assert drawn(Report("s")) == pytest.approx([0.5 / (2 - 1)], rel=1e-3)
    status, output = command(f"{line} environment=gaussian environment.means=rewards")
    assert status == 1 and "Did you mean 'reward'?" in output
    Path("links.csv").write_text("source,target,reward\nb,c,1\na,b,n/a\na,c,2\n")
    status, output = command(f"{line} environment=gaussian environment.means=reward")
    assert status == 1 and "The attribute 'reward' of ('b', 'a')" in output
