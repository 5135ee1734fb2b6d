"""KalmanTS converges to the best mean, whatever the noise, the masks and the order of answers."""

import numpy as np
import pytest
from playing import routes

import combwm
from benchmarks import generator, random_worlds, soundness
from combwm import CombWMError, KalmanTS, networks


@pytest.mark.parametrize(
    ("case", "runs", "most"),
    [
        (soundness.latency_test, 10, 0.1),
        (soundness.conversion_test, 10, 0.1),
        (soundness.cache_misses, 6, 0.15),
        (soundness.nearly_clicks, 60, 0.15),
        (soundness.blackout, 8, 0.05),
        (soundness.dead_link, 4, 15),
    ],
)
@pytest.mark.long
def test_plain_problems(case, runs, most):
    assert np.mean([case(seed) for seed in range(runs)]) <= most


def test_a_slice_of_the_random_worlds():
    found = []
    for seed in range(2000, 2021):
        world = generator.world(seed, True, rounds=6000)
        found.append((random_worlds.ours(world, seed), random_worlds.baseline(world, seed)))
    assert random_worlds.is_bad(*np.transpose(found)).sum() <= 3


def test_intervals_cover_on_clicks():
    assert 0.9 <= np.mean([soundness.click_coverage(seed) for seed in range(20)]) <= 0.99


def test_a_mask_on_an_unwanted_arm_does_not_stop_a_recovery():
    built, rng = combwm.m_sets(12, 3), np.random.default_rng(0)
    learner, means, uses = KalmanTS(built, seed=0), np.arange(1.0, 13), 0
    for turn in range(3000):
        means[0] = 30 if 1500 <= turn < 1800 else 1
        action = learner.select(forbidden=[11])
        learner.update(action, means[action] @ rng.uniform(0.5, 1.5, 3))
        uses += action[0] and turn >= 2500
    assert uses > 450


def test_the_order_of_arrival_is_not_taken_for_time():
    built = routes(graph := networks.mci())
    means, regrets = np.array([graph.edges[arm]["length"] for arm in built.arms]), []
    for fastest_first in (False, True):
        rng, learner, paid = np.random.default_rng(0), KalmanTS(built, seed=0), []
        for _ in range(30):
            sent = np.array([learner.select() for _ in range(100)])
            took = (sent * means * rng.uniform(0.5, 1.5, sent.shape)).sum(axis=1)
            paid += list(sent @ means)
            for index in np.argsort(took) if fastest_first else range(100):
                learner.update(sent[index], took[index])
        regrets.append(np.mean(paid) - built.cost_range(means)[0])
    assert regrets[1] < 1.5 * regrets[0]


@pytest.mark.parametrize("slip", [None, 0, 30, 5000])
def test_rare_clicks_and_one_in_the_wrong_unit(slip):
    pages = combwm.slots({"item": 34, "position": 3})
    learner = KalmanTS(pages, maximize=True, seed=0)
    clicks = 1.0 * (np.random.default_rng(1).random(6000) < 0.005)
    for view, page in enumerate(pages.sample(6000, seed=0)):
        learner.update(page, 1000 if view == slip else clicks[view])
    mean, deviation = learner.predict(learner.best()[0])
    assert 0.004 < mean < 0.03 and mean - 0.005 < 3 * deviation


def test_best_uses_every_observation():
    choices, costs = combwm.m_sets(["slow", "quick", "slower"], 1), [9, 1, 12]
    learner = KalmanTS(choices, seed=0)
    for name, cost in zip(choices.arms, costs, strict=True):
        learner.update([name], cost)
    assert [choices.decode(action)[0] for action in learner.best(3)] == ["quick", "slow", "slower"]


def test_labels_stay_right_across_a_move():
    old = combwm.slots({"title": ["a", "b", "c"], "image": ["x", "y"]})
    new = combwm.slots({"title": ["b", "c", "d"], "image": ["x", "y"]})
    learner = KalmanTS(old, maximize=True, feedback="semi", seed=0).moved_to(new)
    for _ in range(5):
        learner.update([("image", "x"), ("title", "c")], [0.0, 1.0])
        learner.update([("title", "d"), ("image", "x")], 0.1)
        learner.update([("title", "b"), ("image", "y")], {("image", "y"): 0.1, ("title", "b"): 0})
    assert ("title", "c") in new.decode(learner.best()[0])
    with pytest.raises(CombWMError, match="Unknown arm"):
        learner.update([("title", "a"), ("image", "x")], 1)


@pytest.mark.parametrize("built", [combwm.m_sets(3, 0), combwm.m_sets(3, 3), combwm.m_sets(1, 1)])
@pytest.mark.parametrize("feedback", ["bandit", "semi"])
def test_sets_of_one_action(built, feedback):
    learner = KalmanTS(built, feedback=feedback, seed=0)
    costs = learner.play(np.random.default_rng(0).normal(2, 1, (5000, built.n_arms)))
    assert learner.predict(learner.select())[0] == pytest.approx(costs.mean(), abs=0.2)


@pytest.mark.parametrize("rounds", [10, 100, 1000])
@pytest.mark.parametrize("offset", [0, 1000])
@pytest.mark.parametrize("size", [1, 6])
def test_a_move_to_another_size_is_not_sure_of_it(rounds, offset, size):
    rng, learner = np.random.default_rng(0), KalmanTS(combwm.m_sets(12, 3), seed=0)
    means = rng.uniform(95, 105, 12)
    for turns in (rounds, 300):
        for _ in range(turns):
            action = learner.select()
            learner.update(action, offset + means @ action + rng.normal())
        learner = learner.moved_to(combwm.m_sets(12, size))
        mean, deviation = learner.predict(action := learner.best()[0])
        assert abs(mean - offset - means @ action) < 3 * deviation
    assert deviation < (15 if offset else 2)
