"""Runs with a context each round, and with rewards."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import combwm
from combwm import CombWMError, KalmanTS, environments

CHOICES = combwm.m_sets(["a", "b"], 1)


def table(rounds=600):
    rng = np.random.default_rng(0)
    mobile = rng.random(rounds) < 0.5
    columns = {"device": np.where(mobile, "mobile", "desktop"), "hour": np.arange(rounds) % 24}
    noise = rng.normal(0, 0.1, (2, rounds))
    return pd.DataFrame(columns | {"a": mobile + noise[0], "b": 1 - mobile + noise[1]})


@pytest.mark.parametrize("feedback", ["bandit", "semi"])
@pytest.mark.parametrize("maximize", [False, True])
def test_an_environment_supplies_the_context(feedback, maximize):
    rows = table()
    world = partial(environments.Array, losses=rows[["a", "b"]], contexts=rows[["device", "hour"]])
    knowing, blind, partly, uniform = (
        combwm.simulate(CHOICES, one, world, rounds=600, trials=1, maximize=maximize)
        for one in (
            partial(KalmanTS, feedback=feedback),
            partial(KalmanTS, context={}),
            partial(KalmanTS, context={"device": ["mobile", "desktop"]}),
            "uniform",
        )
    )
    assert max(knowing.final_dynamic_regret, partly.final_dynamic_regret) < 30
    assert min(blind.final_dynamic_regret, uniform.final_dynamic_regret) > 200
    assert knowing.earning[1] == pytest.approx(float(maximize), abs=0.06)


def test_a_context_that_nothing_supplies_is_refused():
    with pytest.raises(CombWMError, match="the environment has none"):
        combwm.simulate(CHOICES, partial(KalmanTS, context=2), "stochastic", rounds=5)


@pytest.mark.parametrize("context", ["[device]", "{device:[mobile,desktop],hour:{cyclic:24}}"])
def test_the_command_takes_a_traces_context_and_rewards(summary, context):
    table().to_csv(Path("rows.csv"), index=False)
    found = summary(
        "decision_set=m_set decision_set.d=[a,b] decision_set.m=1 environment=trace "
        f"environment.path=rows.csv environment.context={context} algorithm=kalman_ts "
        "algorithm.feedback=semi algorithm.maximize=true rounds=600 trials=8"
    )
    assert np.mean(found["final_dynamic_regret"]) < 30 and np.mean(found["mean_cost"]) < -0.9


def test_rewards_are_scored_as_rewards():
    rewards, built = np.random.default_rng(0).normal([0.1, 0.7], 0.05, (2000, 2)), CHOICES
    ours = combwm.simulate(built, partial(KalmanTS, maximize=True), rewards, trials=1)
    assert ours.final_regret[0] < 10 and "mean reward 0.69" in repr(ours)
    for name in ("exp2", "kalman_ts", "hedge"):
        earned = combwm.simulate(built, name, rewards, trials=1, maximize=True)
        paid = combwm.simulate(built, name, -rewards, trials=1)
        assert earned.regret.tolist() == paid.regret.tolist()
    with pytest.raises(CombWMError, match="set maximize=True"):
        combwm.simulate(built, lambda s: KalmanTS(s, maximize=True), rewards)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("means", [[0.9, 0.8, 0.2, 0.2, 0.2, 0.2], [0, 0, 0, 0, 0.05, 0.05]])
def test_beta_thompson_sampling_learns_from_bernoulli_rewards(means):
    coins = partial(combwm.environments.Bernoulli, means=means)
    result = combwm.simulate(combwm.m_sets(6, 2), "beta_ts", coins, rounds=3000, maximize=True)
    assert result.final_dynamic_regret.max() < 60


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("learner", ["beta_ts", "comb_ts"])
def test_thompson_sampling_treats_negated_losses_as_it_treats_the_losses(five, learner):
    losses = np.random.default_rng(0).random((300, 5)) * [0.01, 0.01, 0.01, 0.5, 1]
    costs = combwm.simulate(five, learner, losses)
    assert np.array_equal(
        combwm.simulate(five, learner, -losses, maximize=True).regret, costs.regret
    )


def test_beta_thompson_sampling_saves_its_rewards_and_warns_of_unfit_ones(five, tmp_path):
    make = partial(combwm.CombTS, posterior="beta", maximize=True, seed=0)
    learner, rewards = make(five), np.tile([1.0, 0, 0, 1, 0], (50, 1))
    learner.play(rewards)
    learner.save(tmp_path / "learner")
    assert np.array_equal(combwm.load(tmp_path / "learner").play(rewards), learner.play(rewards))
    with pytest.warns(combwm.CombWMWarning, match="both signs"):
        learner.play(-rewards)
    with pytest.warns(combwm.CombWMWarning, match="reward beyond its loss_range"):
        make(five).play(2 * rewards)
    solved = combwm.st_paths(combwm.networks.five_edges(), "s", "t", method="solver")
    with pytest.warns(combwm.CombWMWarning, match="cannot maximise"):
        make(solved).play(rewards + 0.1)


def test_a_subclass_of_thompson_sampling_still_receives_negated_rewards():
    class Shifted(combwm.CombTS):
        def update(self, action, cost):
            super().update(action, 1 + cost)

    rewards, pairs = np.tile([1.0, 1, 0, 0], (200, 1)), combwm.m_sets(4, 2)
    shifted = combwm.simulate(pairs, partial(Shifted, posterior="beta"), rewards, maximize=True)
    assert np.array_equal(shifted.regret, combwm.simulate(pairs, "beta_ts", 1 - rewards).regret)
