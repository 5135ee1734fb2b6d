"""Totals and single arms together, where the commoner kind alone would mislead."""

import numpy as np
import pytest

from combwm import Belief

MEANS = np.arange(6.0)
ALL = np.ones(6, bool)


@pytest.mark.parametrize("noise", [0.0, 0.01, 0.1])
@pytest.mark.parametrize("seed", range(4))
def test_a_few_single_arms_split_a_total_that_never_varies(seed, noise):
    rng, belief = np.random.default_rng(seed), Belief(6, seed=seed)
    for turn in range(240):
        belief.observe(ALL, MEANS.sum() + rng.normal(0, noise))
        if turn % 4 == 0:
            arm = turn // 4 % 6
            belief.observe_each({arm: MEANS[arm] + rng.normal(0, noise)})
    assert belief.estimates()[0] == pytest.approx(MEANS, abs=0.2)


@pytest.mark.parametrize("seed", range(4))
def test_single_arms_that_begin_late_are_not_taken_for_spikes(seed):
    rng, belief = np.random.default_rng(seed), Belief(6, seed=seed)
    for turn in range(1200):
        belief.observe(ALL, MEANS.sum() + rng.normal(0, 0.02))
        if turn >= 600:
            arm = int(rng.integers(6))
            belief.observe_each({arm: MEANS[arm] + rng.normal(0, 0.02)})
    assert belief.estimates()[0] == pytest.approx(MEANS, abs=0.2)


def test_single_clicks_among_totals_are_not_taken_for_spikes():
    covered = []
    for seed in range(20):
        rng, belief = np.random.default_rng(seed), Belief(6, maximize=True, seed=seed)
        rates = rng.uniform(0.1, 0.2, 6)
        for turn in range(1500):
            clicks = 1.0 * (rng.random(6) < rates)
            if turn % 5:
                shown = rng.random(6) < 0.5
                belief.observe(shown, clicks @ shown)
            else:
                arm = int(rng.integers(6))
                belief.observe_each({arm: clicks[arm]})
        means, deviations = belief.estimates()
        covered.append(np.abs(means - rates) < 1.96 * deviations)
    assert np.mean(covered) >= 0.85
