"""Missing values and late observations, against the means that made the data."""

import copy

import numpy as np
import pytest

import combwm
from combwm import Belief

DEVICES = ["mobile", "desktop"]


@pytest.mark.parametrize("noise", [0.05, 1])
@pytest.mark.parametrize("missing", [0.02, 0.3, 0.7])
def test_a_category_that_is_missing_at_random_biases_nothing(missing, noise):
    rng, seen = np.random.default_rng(0), []
    belief = Belief(["a", "b"], context={"device": DEVICES}, unknown="neutral", seed=0)
    for _ in range(3000):
        desktop, told = rng.random() < 0.1, rng.random() >= missing
        losses = np.array([5 + 10 * desktop, 13]) + noise * rng.normal(size=2)
        context = {"device": DEVICES[desktop] if told else None}
        belief.observe_each(dict(zip("ab", losses, strict=True)), context=context)
        seen += [desktop] * told
    gap = belief.compare(["a"], ["b"], context={"device": "desktop"})
    assert 2 - 1.5 * noise < gap.low < 2 < gap.high < 2 + 1.5 * noise
    average = belief.predict(["a"], context={"device": None})[0]
    assert average == pytest.approx(5 + 10 * np.mean(seen), abs=0.15 * noise)


KINDS = {"x": float, "day": ["work", "rest", "feast"], "hour": combwm.Cyclic(24)}


def random_context(rng):
    day = rng.choice(KINDS["day"], p=[0.7, 0.2, 0.1])
    return {"x": 1000 + rng.exponential(), "day": day, "hour": rng.normal(10, 5) % 24}


def true_mean(context):
    wave, rest = np.sin(context["hour"] * np.pi / 12), context["day"] == "rest"
    return 5 + 3 * (context["x"] - 1000) + 4 * rest + (2 - 4 * rest) * wave


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("how", ["at random", "at first", "nearly always at first", "at last"])
def test_each_kind_of_variable_may_be_missing(name, how, tmp_path):
    rng, belief = np.random.default_rng(0), Belief(2, context=KINDS, unknown="neutral", seed=0)
    for turn in range(4000):
        context = random_context(rng)
        losses = {0: true_mean(context) + 0.1 * rng.normal(), 1: 0.1 * rng.normal()}
        missing = {
            "at random": rng.random() < 0.3,
            "at first": turn < 2000,
            "nearly always at first": turn < 2000 and turn % 700 != 5,
            "at last": turn >= 2000,
        }[how]
        belief.observe_each(losses, context=context | {name: None} if missing else context)
        if turn == 2005:
            belief.save(tmp_path / "belief")
            belief = combwm.load(tmp_path / "belief")
    for context in (random_context(rng) for _ in range(5)):
        assert belief.predict([0], context=context)[0] == pytest.approx(true_mean(context), abs=0.2)
    others = [context | {name: random_context(rng)[name]} for _ in range(4000)]
    average = belief.predict([0], context=context | {name: None})[0]
    assert average == pytest.approx(np.mean([true_mean(one) for one in others]), abs=0.3)


@pytest.mark.parametrize("seed", range(6))
def test_a_category_that_is_nearly_always_missing(seed):
    rng = np.random.default_rng(seed)
    belief = Belief(["a", "b"], context={"device": DEVICES}, unknown="neutral", seed=0)
    for _ in range(3000):
        desktop = rng.random() < 0.3
        losses = {"a": 5 + 4 * desktop + 0.3 * rng.normal(), "b": 7 + 0.3 * rng.normal()}
        belief.observe_each(losses, context=[DEVICES[desktop] if rng.random() < 0.03 else None])
    assert belief.predict(["a"], context=["desktop"])[0] == pytest.approx(9, abs=0.35)


def test_a_missing_number_is_not_filled_in_from_its_future():
    rng, belief = np.random.default_rng(0), Belief(2, context=1, unknown="neutral", seed=0)
    for turn in range(2000):
        value = rng.normal(20, 5) if turn >= 300 else 0
        losses = {0: 5 + value / 2 + 0.3 * rng.normal(), 1: 7 + 0.3 * rng.normal()}
        belief.observe_each(losses, context=[value if rng.random() < 0.7 else ""])
    assert belief.predict({0}, context=[25])[0] == pytest.approx(17.5, abs=0.1)


def test_a_number_that_comes_late_and_begins_with_a_sentinel():
    rng, belief = np.random.default_rng(0), Belief(1, context=1, unknown="neutral", seed=0)
    for turn in range(3000):
        value = 10 * rng.random()
        told = None if turn < 2000 else -9999 if turn == 2000 else 1000 + value
        belief.observe_each({0: 5 + value + 0.1 * rng.normal()}, context=[told])
        if turn == 2002:  # Its effect is not known yet, and the deviation says so.
            mean, deviation = belief.predict({0}, context=[1009])
            assert abs(mean - 14) < 3 * deviation
    assert belief.predict({0}, context=[1009])[0] == pytest.approx(14, abs=0.1)


def report(belief, rng, means, minute, start=0.0):
    losses = means + 0.3 * rng.normal(size=len(means))
    belief.observe_each(dict(enumerate(losses)), time=start + 60 * minute)


@pytest.mark.parametrize("start", [1.7e9, -1e6])
@pytest.mark.parametrize("change", ["a jump", "a small jump", "all jump", "drift"])
def test_a_backlog_does_not_overrule_the_present(change, start):
    minutes = np.arange(3000)[:, None]
    means = [5, 7, 6] + {
        "a jump": (minutes >= 2000) * [4, 0, 0],
        "a small jump": (minutes >= 2000) * [0.8, 0, 0],
        "all jump": (minutes >= 2000) * [3, -3, 2],
        "drift": 2 * np.sin(minutes / 700 + [0, 2, 4]),
    }[change]
    rng, belief = np.random.default_rng(0), Belief(3, seed=0)
    for minute, row in enumerate(means):
        report(belief, rng, row, minute, start)
    for late in (2, 20, 600):
        twin = copy.deepcopy(belief)
        for minute in range(1200, 1200 + late):
            report(twin, rng, means[minute], minute, start)
        found, deviations = twin.estimates(time=start + 60 * 3000)
        assert found == pytest.approx(means[-1], abs=0.25) and deviations.max() < 0.25


def test_late_observations_of_steady_losses_are_learnt():
    rng, belief = np.random.default_rng(0), Belief(2, seed=0)
    for minute in range(2000):
        belief.observe_each({0: 5 + 0.3 * rng.normal()}, time=60 * minute)
    for minute in rng.permutation(1000)[:400]:
        belief.observe_each({1: 5.5 + 0.3 * rng.normal()}, time=60 * minute)
    mean, deviation = belief.predict([1], time=60 * 2000)
    assert mean == pytest.approx(5.5, abs=0.06) and deviation < 0.06


def test_an_arm_that_always_reports_late_is_followed_through_a_jump():
    rng, belief = np.random.default_rng(0), Belief(2, seed=0)
    for minute in range(2400):
        belief.observe_each({0: 5 + 0.3 * rng.normal()}, time=60 * minute)
        loss = 7 + 4 * (minute >= 2300) + 0.3 * rng.normal()
        belief.observe_each({1: loss}, time=60 * (minute - 300))
    assert belief.predict([1], time=60 * 2400)[0] == pytest.approx(11, abs=0.2)


@pytest.mark.parametrize("late", [100, 1000, 5000])
@pytest.mark.parametrize("first", [0, 20_000])
def test_a_backlog_may_outnumber_the_present_and_precede_all_else(late, first):
    rng, belief = np.random.default_rng(0), Belief(2, seed=0)
    for minute in range(10_000, 10_500) if first else ():
        report(belief, rng, np.array([10, 20]), minute)
    for minute in range(30_000, 30_300):
        report(belief, rng, np.array([30, 20]), minute)
    for minute in range(first, first + late):
        report(belief, rng, np.array([10, 20]), minute)
    assert belief.estimates(time=60 * 30_300)[0] == pytest.approx([30, 20], abs=0.15)


def test_a_change_of_one_arm_does_not_outdate_the_only_observations_of_another():
    rng, belief = np.random.default_rng(0), Belief(2, seed=0)
    for minute in range(2000):
        report(belief, rng, np.array([5 + 4 * (minute >= 1900)]), minute)
    for minute in range(1500, 1800):
        belief.observe_each({1: 1 + 0.3 * rng.normal()}, time=60 * minute)
    assert belief.estimates(time=60 * 2000)[0] == pytest.approx([9, 1], abs=0.15)


@pytest.mark.parametrize(
    ("wrong", "draws"),
    [
        ("one stamp ahead", False),
        ("one stamp ahead", True),
        ("many stamps ahead", True),
        ("set back", False),
        ("set back", True),
    ],
)
def test_a_wrong_clock_is_no_backlog(wrong, draws):
    rng, belief = np.random.default_rng(0), Belief(2, seed=0)
    for turn in range(2225):
        now = stamp = turn - 2000 * (wrong == "set back" and turn >= 2000)
        if {"one stamp ahead": turn == 2199, "many stamps ahead": turn % 20 == 19}.get(wrong):
            stamp += 1440
        if draws:
            belief.draw(time=60 * now)
        report(belief, rng, np.array([5 + 4 * (turn >= 2200), 7]), stamp)
    assert belief.predict([0], time=60 * now)[0] == pytest.approx(9, abs=0.3)
