"""`Belief` as a user meets it: any arms, context, time, comparisons, files and threads."""

import copy
import datetime
import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import combwm
from combwm import Belief, CombWMError, Cyclic, KalmanTS

CONTEXT = {"hour": Cyclic(24), "day": ["work", "rest"], "rain": float}
NOW = {"hour": 8.5, "day": "work", "rain": 0.2}


def taught(n=8, rounds=600, seed=0, **options):
    rng, belief = np.random.default_rng(seed), Belief(n, seed=seed, **options)
    means = rng.uniform(1, 3, n)
    for _ in range(rounds):
        arms = rng.choice(n, rng.integers(1, 5), replace=False).tolist()
        losses = means[arms] + rng.normal(0, 0.2, len(arms))
        if rng.random() < 0.3:
            belief.observe_each(dict(zip(arms, losses, strict=True)))
        else:
            belief.observe(arms, losses.sum())
    return belief, means


@pytest.mark.parametrize(("n", "rounds"), [(8, 600), (600, 9000)])
def test_totals_and_single_arms_mix(n, rounds):
    belief, means = taught(n, rounds)
    found, deviations = belief.estimates()
    assert np.abs(found - means).mean() < 0.06
    assert np.mean(np.abs(found - means) < 2.5 * deviations) > 0.85
    assert belief.predict([0, 3])[0] == pytest.approx(means[[0, 3]].sum(), abs=0.25)
    assert np.abs(belief.draw() - means).mean() < 0.1


def test_it_uses_the_first_observations_and_labels_in_any_form():
    belief = Belief(nx.path_graph("abc"), maximize=True)
    assert belief.predict([("a", "b")])[1] == np.inf
    belief.observe([("b", "a")], 4)
    assert belief.predict([True, False])[0] == pytest.approx(4)
    belief.observe_each(pd.Series({"b-c": 9.0, "a-b": 4.5}))
    assert belief.estimates()[0].argmax() == 1
    assert belief.compare(["b-c"], ["a-b"]).difference > 0


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_it_learns_each_kind_of_context(unit):
    def means(hour, day, rain):
        return np.array(
            [3 + np.sin(hour / 24 * 2 * np.pi), 3 + (day == "rest"), 2 + rain / unit, 3]
        )

    rng, belief = np.random.default_rng(0), Belief(4, context=CONTEXT)
    for _ in range(1500):
        now = rng.uniform(0, 24), rng.choice(CONTEXT["day"]), unit * rng.uniform(0, 2)
        arms = rng.random(4) < 0.5
        belief.observe(arms, means(*now) @ arms + rng.normal(0, 0.3), context=now)
    for now in [(6, "rest", 0), (42, "work", 2 * unit)]:
        named = pd.Series(dict(zip(CONTEXT, now, strict=True))).iloc[::-1]
        assert belief.estimates(context=named)[0] == pytest.approx(means(*now), abs=0.2)


@pytest.mark.long
def test_a_useless_context_costs_little():
    built, regrets = combwm.m_sets(12, 3), np.zeros(2)
    for seed in range(6):
        for with_context in (0, 1):
            rng, other = np.random.default_rng(seed), np.random.default_rng(99)
            means, learner = rng.random(12), KalmanTS(built, context=3 * with_context, seed=seed)
            for _ in range(1500):
                now = other.normal(size=3 * with_context)
                action = learner.select(context=now)
                learner.update(action, action @ means + rng.normal(0, 0.3), context=now)
                regrets[with_context] += action @ means - built.cost_range(means)[0]
    assert regrets[1] < 1.3 * regrets[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: b.observe([0], 1, context=NOW | {"huor": 1}), "Did you mean 'hour'"),
        (lambda b: b.observe([0], 1, context=NOW | {"day": "wrok"}), "Did you mean 'work'"),
        (lambda b: b.observe([0], 1, context=NOW | {"rain": np.nan}), "'rain' must be a finite"),
        (lambda b: b.observe([0], 1, context={"hour": 1, "day": "work"}), "lacks a value"),
        (lambda b: b.observe([0], 1), "pass context="),
        (lambda b: b.draw(context=[1, "work"]), "needs 3 value"),
        (lambda b: b.observe([0], 1, context=NOW, time="noon"), "seconds or a datetime"),
        (lambda b: b.observe([0], 1, context=NOW, time=pd.NaT), "seconds or a datetime"),
        (lambda b: b.observe([0], np.inf, context=NOW), "finite"),
        (lambda b: b.observe([2, 2], 1, context=NOW), "twice"),
        (lambda b: b.observe_each({0: 1, 7: 2}, context=NOW), "Unknown arm"),
        (lambda b: b.observe_each({0: 1, 1: None}, context=NOW), "finite"),
        (lambda b: b.observe_each([1, 2, 3], context=NOW), "Pass a dict"),
        (lambda b: b.compare([0], [1], context=NOW, level=95), "between 0 and 1"),
        (lambda b: b.add_arms([5, 2]), "listed twice"),
        (lambda b: b.add_arms([5], prior=[1, 2]), "1 entries"),
        (lambda b: Belief(3).draw(context=NOW), "No context is declared"),
        (lambda b: Belief(3, context={"day": "work"}), "list of categories"),
        (lambda b: Belief(3, context=["day"]), "must map each name"),
        (lambda b: Cyclic(0), "period"),
    ],
)
def test_bad_input_changes_nothing(call, message):
    belief = Belief(3, context=CONTEXT, seed=0)
    for cost in range(5):
        belief.observe([cost % 3], cost, context=NOW)
    before = pickle.dumps(belief)
    with pytest.raises(CombWMError, match=message):
        call(belief)
    assert pickle.dumps(belief) == before


def drifting(times):
    rng, belief, losses = np.random.default_rng(0), Belief(4, seed=0), np.zeros(4)
    for time in times:
        losses = 0.997 * losses + rng.normal(0, 0.05, 4)
        belief.observe_each(dict(enumerate(5 + losses + rng.normal(0, 0.1, 4))), time=time)
    return belief, 5 + losses


def test_a_quiet_night_adds_variance_and_a_stale_observation_counts_for_little():
    start = datetime.datetime(2026, 1, 1)
    times = [start + datetime.timedelta(seconds=second) for second in range(2000)]
    belief, losses = drifting(times)
    morning = times[-1] + datetime.timedelta(hours=8)
    assert belief.predict([0], time=morning)[1] > 4 * belief.predict([0], time=times[-1])[1]
    assert belief.draw().tolist() == drifting(range(2000))[0].draw().tolist()
    moved = []
    for time in (times[-1], times[500]):
        told = copy.deepcopy(belief)
        for _ in range(3):
            told.observe_each({0: losses[0] + 0.3}, time=time)
        moved.append(told.predict([0])[0] - belief.predict([0])[0])
    assert abs(moved[1]) < 0.2 * moved[0]


@pytest.mark.parametrize("rounds", [0, 40, 600])
@pytest.mark.parametrize("prior", [None, np.full(8, 2.0)])
def test_new_arms_leave_the_old_as_they_were(rounds, prior):
    belief, _ = taught(rounds=rounds, prior=prior)
    before = belief.estimates()[0]
    belief.add_arms(["x", "y"], prior={"y": 9, "x": 2})
    means, deviations = belief.estimates()
    assert belief.arms[-2:] == ("x", "y") and len(belief.draw()) == 10
    assert means[:8] == pytest.approx(before, abs=0.15)
    if rounds == 600:
        assert means[8:] == pytest.approx([2, 9], rel=0.3)
        assert deviations[8:].min() > 3 * deviations[:8].max()


def test_files_and_copies_continue_bit_for_bit(tmp_path):
    belief = Belief(["a", ("b", 1), 3], prior=[1, 2, 3], context=CONTEXT, maximize=True, seed=0)

    def go_on(one, rounds):
        for turn in range(rounds):
            one.draw(context=NOW)  # It is never answered.
            one.observe(
                one.draw(context=NOW) > 2, turn % 7, context=NOW | {"rain": turn}, time=turn
            )
        return one.draw(context=NOW).tolist()

    for rounds in (0, 20, 1200):
        go_on(belief, rounds)
        belief.observe(["a"], 1, context=NOW)
        belief.save(tmp_path / "belief")
        twins = [combwm.load(tmp_path / "belief"), copy.deepcopy(belief), copy.copy(belief)]
        twins.append(pickle.loads(pickle.dumps(belief)))
        wanted = go_on(belief, 30)
        assert all(go_on(twin, 30) == wanted for twin in twins)
    draws = [combwm.load(tmp_path / "belief", seed=seed).draw(context=NOW) for seed in (1, 1, 2)]
    assert draws[0].tolist() == draws[1].tolist() != draws[2].tolist()


def test_a_belief_that_has_drawn_for_long_still_copies():
    belief, rng = Belief(3, context=2, seed=0), np.random.default_rng(0)
    for _ in range(1500):
        now = rng.normal(size=2)
        belief.observe(belief.draw(context=now) < 1, rng.normal(), context=now)
    assert copy.copy(belief).draw(context=now).tolist() == belief.draw(context=now).tolist()


def test_threads_can_share_it():
    belief = Belief(6, seed=0)

    def work(seed):
        rng = np.random.default_rng(seed)
        for turn in range(400):
            arms = belief.draw() < 3
            belief.observe(arms, np.arange(6) @ arms + rng.normal(0, 0.1))
            belief.observe_each({turn % 6: turn % 6 + rng.normal(0, 0.1)})
            if turn % 100 == 0:
                copy.deepcopy(belief).draw()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert belief.estimates()[0] == pytest.approx(np.arange(6), abs=0.25)
    assert belief._state.status[0].rounds == 3200


@pytest.mark.long
def test_compare_is_honest_and_finds_a_lift():
    from benchmarks.soundness import concludes

    assert sum(concludes(seed, 0.0, visitors=4000) for seed in range(10)) <= 1
    assert sum(concludes(seed, 0.05) for seed in range(4)) >= 3


def test_many_arms_and_features():
    rng, belief = np.random.default_rng(0), Belief(3000, context=40, seed=0)
    assert belief._state.filters.local_covariances.shape[-1] == 16
    for _ in range(600):
        now = rng.normal(size=40)
        belief.observe_each({7: now[30] + rng.normal(0, 0.1), 8: rng.normal(0, 0.1)}, context=now)
    assert belief.estimates(context=np.eye(40)[30])[0][7:9] == pytest.approx([1, 0], abs=0.25)


@pytest.mark.parametrize("rounds", [0, 8, 60, 600])
@pytest.mark.parametrize("prior", [None, np.arange(1.0, 701)], ids=["no prior", "prior"])
def test_removed_arms_are_gone_and_the_others_are_as_they_were(rounds, prior):
    belief, rng = combwm.Belief(700, prior=prior, seed=0), np.random.default_rng(0)
    for _ in range(rounds):
        belief.observe_each({arm: arm + 1 + rng.normal(0, 0.1) for arm in (1, 2, 4)})
    before, size = belief.estimates()[0], len(pickle.dumps(belief))
    with pytest.raises(combwm.CombWMError, match="Unknown arm"):
        belief.remove_arms([3, 700])
    belief.remove_arms([0, 3, *range(6, 700)])
    assert belief.arms == (1, 2, 4, 5) and len(pickle.dumps(belief)) < size / 2
    assert belief.estimates()[0][:3] == pytest.approx(before[[1, 2, 4]], abs=0.1)
    belief.remove_arms(set(belief.arms))
    assert belief.draw().shape == (0,)
