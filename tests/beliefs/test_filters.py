"""The filters against the textbook's Kalman filter, written out with dense matrices."""

import numpy as np
import pytest

from combwm.beliefs import filters as module
from combwm.beliefs import sampling
from combwm.beliefs.models import MODELS
from combwm.beliefs.moving import joint_covariance
from combwm.numerics.references import reference

N, FEATURES, TRANSIENT = 5, 2, 5


def started(seed=0):
    rng = np.random.default_rng(seed)
    plain = module.new_filters(rng.uniform(0.5, 2, N), rng.uniform(0.5, 2, N), FEATURES, True)
    filters = reference(plain)
    for component in range(FEATURES + 2):
        module.add_variance(filters, TRANSIENT, component, rng.uniform(0.5, 1, N))
    return filters, rng


def row(filters, arms, context):
    chosen, shared = np.isin(np.arange(N), arms), filters.scales[arms].sum() * context
    own = np.outer([1, *context, 1], chosen).ravel()
    return np.r_[1, len(arms), filters.priors[arms].sum(), shared, own]


def observe(filters, arms, context, cost):
    filters.arms[: len(arms)], filters.loadings[1:-1] = arms, context
    module.set_observation_row(filters, len(arms), 1.0)
    module.predict(filters, TRANSIENT, 0.0)
    one = filters.each[TRANSIENT]
    forecast, variance = one.forecast, one.forecast_variance + 0.3
    module.update(filters, TRANSIENT, (cost - forecast) / variance, 1 / variance)
    return forecast, variance


def test_joint_filters_and_their_draws_equal_the_textbooks():
    filters, rng = started()
    joint_covariance(filters, TRANSIENT)[range(5), range(5)] = 1
    covariance = joint_covariance(filters, TRANSIENT).copy()
    mean, model = np.zeros(len(covariance)), MODELS[TRANSIENT]
    for _ in range(70):
        arms, context, cost = np.flatnonzero(rng.random(N) < 0.5), rng.normal(size=2), rng.normal()
        h = row(filters, arms, context)
        variance = h @ covariance @ h + 0.3
        assert observe(filters, arms, context, cost) == pytest.approx((h @ mean, variance))
        gain, rounds = covariance @ h / variance, rng.uniform(20, 60)
        module.time_update(filters, TRANSIENT, rounds, 2.0, np.zeros(N))
        decay = np.where(np.arange(len(h)) < len(h) - N, 1, np.exp(-rounds / model.time_constant))
        mean = decay * (mean + gain * (cost - h @ mean))
        covariance = (covariance - np.outer(gain, h @ covariance)) * np.outer(decay, decay)
        process_noise = (
            2.0 * model.transient_std**2 * np.r_[np.zeros(len(h) - N), filters.scales**2]
        )
        covariance += np.diag((1 - decay**2) * process_noise)
    rows = np.array([row(filters, [arm], context) for arm in range(N)])
    rows[:, 0], losses = 0, np.zeros(N)
    sampling.posterior_means(filters, TRANSIENT, 1.0, losses)
    assert losses == pytest.approx(rows @ mean)
    rows[:, 3:5], rows[:, -N:] = 0, 0.4 * rows[:, -N:]
    draws, factors = np.zeros((10_000, N)), reference(sampling.new_factors(filters))
    for draw in draws:
        sampling.add_posterior_noise(filters, factors, TRANSIENT, (0.7, 0.4, 1.0), rng, draw)
    wanted = 0.49 * rows @ covariance @ rows.T
    assert np.cov(draws.T) == pytest.approx(wanted, abs=0.05 * wanted.max())


@pytest.mark.parametrize("states", [0, 15])
def test_local_components_are_exact_for_single_arms(states, monkeypatch):
    joint, _ = started()
    monkeypatch.setattr(module, "JOINT_STATES", states)
    local, rng = started()
    assert len(local.local_components) == (4 if states == 0 else 2)
    for _ in range(60):
        observation = rng.integers(N, size=1), rng.normal(size=2), rng.normal()
        found, wanted = observe(local, *observation), observe(joint, *observation)
        assert found == pytest.approx(wanted, abs=1e-8 if states == 0 else 3)
        for filters in (joint, local):
            module.time_update(filters, TRANSIENT, 20.0, 1.0, np.zeros(N))
