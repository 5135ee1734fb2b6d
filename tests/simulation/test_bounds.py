"""Bounds, whoever states them, and the verdicts on them."""

import math
from functools import partial

import numpy as np
import pytest

import combwm
from combwm.algorithms.exponential import paper_bounds
from combwm.algorithms.exponential.paper_bounds import THEOREM_1, THEOREM_2
from combwm.environments import Fixed
from combwm.simulation.verdict import BoundCurve

BITING = partial(Fixed, losses=[-0.5, 0.5, 0, -0.5, 0.5])


def root(factor, **options):
    return combwm.Bound("mine", lambda built, t: factor * np.sqrt(t), **options)


def verdict(five, learner=combwm.Uniform, **options):
    return combwm.simulate(five, learner, BITING, rounds=10_000, trials=2, **options).verdict


@pytest.mark.parametrize(
    ("bound", "over", "holds"),
    [(THEOREM_1, 1, True), (THEOREM_1, 2, None), (THEOREM_1, 5, False), (THEOREM_2, 1, True)],
)
def test_theorem_1_counts_trials_and_theorem_2_takes_the_mean(five, bound, over, holds):
    regrets = np.where(np.arange(20) < over, 9e4, 0.0)[:, None]
    curve = BoundCurve.of(bound, five, [100_000], 0.05)
    assert curve.judge(100_000, regrets, 2.0, True).holds is holds


@pytest.mark.parametrize("bound", [THEOREM_1, THEOREM_2])
def test_the_theorems_at_horizons_too_long_to_sum(five, bound, monkeypatch):
    marks = [100, 40_000, 300_000]
    exact = bound.values(five, marks)
    monkeypatch.setattr(paper_bounds, "_EXACT_ROUNDS", 2**15)
    assert bound.values(five, marks) == pytest.approx(exact, rel=1e-7)
    early, late = bound.values(five, [1e18, 1e24])
    assert late / early == pytest.approx(1e4 if bound.high_probability else 1e3, rel=0.01)


def test_the_adaptive_bound_grows_as_a_square_root_and_with_the_range(five):
    early, late = combwm.AdaCombWM.guarantee.values(five, [10**12, 10**14])
    assert late / early == pytest.approx(10, rel=1e-3)
    curve = BoundCurve.of(combwm.AdaCombWM.guarantee, five, [10**12], 0.05)
    assert curve.judge(10**12, np.array([[1.5 * early]]), 2.0, False).holds
    assert not curve.judge(10**12, np.array([[1.5 * early]]), 1.0, False).holds


def test_a_learner_owns_its_bound(five):
    class Boastful(combwm.Uniform):
        guarantee = root(3)

    found = verdict(five, Boastful)
    assert (found.theorem, found.value, found.verdict) == ("mine", 300, "BROKEN")
    assert verdict(five, Boastful, bound="mine") == found
    assert verdict(five, Boastful, bound=None) is None


@pytest.mark.parametrize(
    ("bound", "word", "value"),
    [
        (root(150), "holds", 15_000),
        (root(300), "holds, but vacuous", 30_000),
        (root(3, costs=(0, 1)), "does not apply", 300),
        (root(3, costs=None), "BROKEN", 600),
        (combwm.Bound("mine", lambda built, t: math.sqrt(t)), "BROKEN", 100),
        (combwm.Bound("mine", lambda b, t, delta: t * delta, high_probability=True), "BROKEN", 500),
    ],
)
def test_any_learner_can_be_held_to_any_bound(five, bound, word, value):
    found = verdict(five, bound=bound)
    assert (found.verdict, found.value) == (word, pytest.approx(value))


@pytest.mark.parametrize("name", ["theorem1", "theorem2", "ada_combwm"])
def test_the_released_strings(five, name):
    assert verdict(five, type("Old", (combwm.Uniform,), {"guarantee": name})).theorem == name
    assert combwm.CombWM(five).guarantee == "theorem2"


def test_unknown_and_faulty_bounds_are_errors(five):
    with pytest.raises(combwm.CombWMError, match="Unknown bound 'mine'"):
        verdict(five, type("Vague", (combwm.Uniform,), {"guarantee": "mine"}))
    with pytest.raises(combwm.CombWMError, match="Did you mean 'theorem2'"):
        verdict(five, bound="theorem_2")
    with pytest.raises(combwm.CombWMError, match="states no bound"):
        verdict(five, bound="cucb")
    with pytest.raises(combwm.CombWMError, match="Repair its formula"):
        verdict(five, bound=root(np.nan))
    with pytest.raises(combwm.CombWMError, match=r"must take \(decision_set, rounds, delta\)"):
        verdict(five, bound=root(1, high_probability=True))


def test_combands_published_bound(five):
    found = verdict(five, "comband_horizon")
    b2, d, eigenvalue = 3, 5, 0.19098300562505266
    published = 2 * math.sqrt((2 * b2 / (d * eigenvalue) + 1) * 10_000 * d * math.log(4))
    assert (found.value, found.verdict) == (pytest.approx(published), "holds")
    assert verdict(five, bound="comband_horizon").verdict == "BROKEN"
