"""The environments against their definitions."""

import numpy as np
import pytest
from playing import APART

import combwm
from combwm import plugins
from combwm.environments.games.congestion import Congestion
from combwm.environments.noisy_lengths import NoisyLengths
from combwm.environments.random_signs import Reset, Switching
from combwm.environments.reactive import Reactive
from combwm.testing import check_environment


@pytest.mark.parametrize("name", sorted(set(plugins.available("environment")) - APART))
def test_conformance(name):
    check_environment(plugins.find("environment", name))


def test_switching_turns_the_means_over(five):
    adversary = Switching(five, horizon=60_000, seed=0)
    losses = adversary.losses(60_000)
    assert set(np.unique(losses)) == {-0.2, 0.2}
    assert (losses[:20_000] > 0).mean(axis=0) == pytest.approx(adversary.means, abs=0.02)
    assert (losses[20_000:] > 0).mean(axis=0) == pytest.approx(1 - adversary.means, abs=0.02)


def test_reset_forgets_at_its_rate(five):
    signs = Reset(five, seed=0).losses(200_000) * 5
    for lag in (1, 10):  # E[(2 mu - 1)^2] = 1/3, while no reset comes between.
        assert (signs[lag:] * signs[:-lag]).mean() == pytest.approx(0.9**lag / 3, abs=0.01)


def test_noisy_lengths(five):
    shares = NoisyLengths(five, lengths=[1, 2, 3, 4, 5], seed=0).losses(20_000) / [1, 2, 3, 4, 5]
    assert [shares.min(), shares.max()] == pytest.approx(np.array([0.5, 1.5]) / (1.5 * 9), 1e-3)


def test_congestion(five):
    game = Congestion(five, players=3, lengths=[100, 200, 300, 400, 500])
    losses = game.respond(np.array([[1, 0, 0, 1, 0], [1, 0, 0, 1, 0], [1, 0, 1, 0, 1]], bool))
    assert losses.tolist() == [[100, 2, 30, 40, 50]] * 2 + [[100, 2, 3, 400, 5]]


def test_reactive_punishes_earlier_play_only(five):
    adversary, action = Reactive(five, strength=1, memory=2), np.array([[1, 0, 0, 1, 0]], bool)
    losses = [adversary.respond(action)[0] for _ in range(3)]
    assert np.array(losses) == pytest.approx(np.outer([0, 0.5, 0.75], action) / 5)


def world(name, decision_set, **options):
    return plugins.call(
        plugins.find("environment", name), options, decision_set, seed=1, horizon=30_000
    )


@pytest.mark.parametrize(
    "name",
    sorted(
        set(plugins.available("environment"))
        - {*APART, "congestion", "pursuer", "reactive", "shy_arm"}
    ),
)
def test_the_stated_means_are_the_means(five, name):
    options = {
        "fixed": {"losses": [1, 2, 3, 4, 5]},
        "noisy_lengths": {"lengths": [1, 2, 3, 4, 5]},
        "heavy_tails": {"shape": 3},
    }
    adversary = world(name, five, **options.get(name, {}))
    errors = adversary.losses(30_000) - adversary.mean_losses()
    assert np.all(np.abs(errors.mean(axis=0)) <= 4.5 * errors.std(axis=0) / 30_000**0.5 + 1e-12)


def test_what_changes_in_each_world(five):
    def ratios(name, **options):
        adversary = world(name, five, lengths=[1, 2, 3, 4, 6], **options)
        adversary.losses(12)
        return adversary.mean_losses() / (np.array([1, 2, 3, 4, 6]) / 10)

    down = ratios("outages", start=2, duration=3, every=8)
    assert down.max(axis=1) == pytest.approx([1, 1, 10, 10, 10, 1, 1, 1, 1, 1, 10, 10])
    assert set(np.flatnonzero(down.max(axis=0) > 2)) <= {0, 3}
    assert ratios("common_swing", period=4)[:4, 2] == pytest.approx([1, 1.5, 1, 0.5])
    assert ratios("improvement", start=5)[4:6] == pytest.approx(
        np.array([[1] * 5, [1, 1, 1, 1, 0.05]])
    )
    assert len(np.unique(ratios("shuffled", period=4), axis=0)) == 3
    drift = world("drift", combwm.m_sets(2000, 1), horizon=50, lengths=np.ones(2000))
    drift.losses(50)
    assert np.log(drift.mean_losses()[-1]).std() == pytest.approx(0.7, abs=0.04)
