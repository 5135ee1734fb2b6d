"""The guard: its one-step inequalities by enumeration, its bound, and its manners."""

import copy
from functools import partial

import numpy as np
import pytest
from playing import routes

import combwm
from combwm import CombWMError, Guarded, networks
from combwm.algorithms.exponential import guard_bound, guard_kernels
from combwm.algorithms.exponential.guard_kernels import ESTIMATE, FORECAST
from combwm.testing import check_environment, check_learner

SETS = [combwm.m_sets(2, 1), combwm.m_sets(5, 2), routes(networks.five_edges())]
TOLERANCE = 1e-9


def extreme_costs(actions, rng):
    """Every action's cost under affine losses that reach both 0 and 1."""
    costs = actions @ rng.normal(size=actions.shape[1]) ** 3
    return (costs - costs.min()) / np.ptp(costs)


def played(built, seed):
    """A guard in a random state, its actions, their features, and the exploration's chances."""
    rng, actions = np.random.default_rng(seed), np.array(list(built))
    horizon = [None, 50, 10**5][seed % 3]
    guard = Guarded(built, learner="uniform", cost_range=(0, 1), horizon=horizon, seed=seed)
    costs = extreme_costs(actions, rng)
    for _ in range(rng.integers(300)):
        action = guard.select()
        noise = rng.random() < 0.7
        guard.update(action, costs[(actions == action).all(axis=1)][0] * noise)
    features = np.c_[actions[:, guard._guard.basis], np.ones(len(actions))]
    favoured = (actions[:, None] == guard.support).all(axis=2) @ guard.shares
    return guard, actions, features, favoured + (1 - guard.shares.sum()) / len(actions), rng


@pytest.mark.parametrize("built", SETS)
@pytest.mark.parametrize("seed", range(6))
def test_a_watched_round_by_enumeration(built, seed):
    guard, actions, features, mu, rng = played(built, seed)
    n, costs, state = features.shape[1], extreme_costs(actions, rng), guard._guard
    forecast = features @ guard.vectors[FORECAST, :n]
    assert forecast.min() >= -TOLERANCE and forecast.max() <= 1 + TOLERANCE
    assert np.linalg.eigvalsh(guard.squares)[-1] <= state.watch[0].top * (1 + TOLERANCE)
    rate = guard_bound.audit_rate(state.schedule, state.watch[0].rounds + 1.0)
    weights = np.array([guard_kernels.audit_weight(state, action) for action in actions])
    chances, gains, white = (
        guard_kernels.audit_chance(state) * weights,
        [],
        features @ state.whitener.T,
    )
    before = guard.vectors[ESTIMATE, :n] + state.watch[0].unbooked * guard.vectors[FORECAST, :n]
    for action, cost, chance in zip(actions, costs, chances, strict=True):
        twin = copy.deepcopy(guard)
        twin._watch[0].kind, twin._watch[0].chance = guard_kernels.AUDIT, chance
        twin.awaited[:] = action
        twin.update(action, cost)
        gains.append(features @ (twin.vectors[ESTIMATE, :n] - before))
        charged = np.einsum("xi,ij,xj->x", white, twin.squares - guard.squares, white)
        assert charged == pytest.approx(rate * (gains[-1] - forecast) ** 2, rel=1e-6, abs=1e-6)
    outcomes, gains = np.append(chances * mu, 1 - chances @ mu), np.vstack([gains, forecast])
    xi = rate * (gains - forecast)
    assert outcomes @ gains == pytest.approx(costs, abs=1e-7)
    assert xi.min() >= -2 / 3 - TOLERANCE
    assert (outcomes @ np.exp(rate * (gains - costs) - xi**2)).max() <= 1 + TOLERANCE


@pytest.mark.parametrize("built", SETS)
@pytest.mark.parametrize("seed", range(6))
def test_a_fallback_round_by_enumeration(built, seed):
    guard, actions, features, mu, rng = played(built, seed)
    guard.sums[:], guard._watch[0].fallbacks = rng.normal(0, 30, len(guard.sums)), 10 ** (seed + 1)
    guard.restored()
    gamma = guard_bound.exploration(guard._schedule, guard.fallback_rounds + 1.0)
    eta, n, costs = gamma / guard.leverage, features.shape[1], extreme_costs(actions, rng) - 0.5
    q = np.exp(-eta * actions @ guard.sums)
    q, nu = q / q.sum(), eta * min(1, 7 * gamma)
    p = (1 - gamma) * q + gamma * mu
    estimates = costs[:, None] * features @ np.linalg.solve(features.T * p @ features, features.T)
    twin = copy.deepcopy(guard)
    twin._watch[0].kind, twin.awaited[:] = guard_kernels.FALLBACK, actions[0]
    twin.update(actions[0], costs[0] + 0.5)
    assert np.ptp(actions @ (twin.sums - guard.sums) - estimates[0]) < 1e-7
    z = costs[:, None] - estimates
    assert np.abs(eta * z).max() <= 0.5 + TOLERANCE
    allowed = np.exp(nu * costs + 0.15 * nu**2 * guard.leverage / gamma)
    assert (p @ np.exp(nu * estimates) <= allowed + TOLERANCE).all()
    assert p @ np.exp(eta * z) @ q <= np.exp(eta * (gamma + 0.15 * eta * n / (1 - gamma)))


@pytest.mark.parametrize("horizon", [1.0, 40_000.0])
@pytest.mark.parametrize("t", [10, 3000, 40_000])
def test_the_bound_covers_every_split_into_watched_and_fallback_rounds(horizon, t):
    schedule, k = guard_bound.GuardSchedule(12.0, 30.0, 26.0, horizon, 0.0, 1.0), np.arange(t + 1.0)
    watched = np.minimum(t - k, 5 / 3 * guard_bound.margin(schedule, 1.0 * t) + 1)
    worst = (watched + guard_bound.fallback_regret(schedule, k)).max()
    assert worst <= guard_bound.bound(schedule, 0.05, None, np.array([1.0 * t]), 0.05)[0] * 1.0001


def test_the_bound_is_at_least_its_plain_sum():
    schedule, k = guard_bound.GuardSchedule(12.0, 30.0, 26.0, 1.0, 0.0, 1.0), np.arange(1, 50_001)
    gamma = np.minimum(0.5, (0.15 * 30 * 12 / k) ** (1 / 3))
    eta, nu = gamma / 30, gamma / 30 * np.minimum(1, 7 * gamma)
    logs = 12 + 2 * np.log(1 + np.log(nu[0] / nu))
    terms = gamma + 0.15 * eta * 26 / (1 - gamma) + 0.15 * nu * 30 / gamma
    plain = (logs / eta + logs / nu + terms.cumsum())[::499]
    ratios = guard_bound.fallback_regret(schedule, 1.0 * k[::499]) / plain
    assert ratios.min() > 1 - TOLERANCE and ratios.max() < 1.001


class Stubborn(combwm.Learner):
    def select(self):
        return self.decision_set.argmin(-np.arange(self.decision_set.n_arms))

    def update(self, action, cost):
        self.checked(action, cost)


@pytest.mark.parametrize("fallback", ["exp2", "exp3p"])
def test_it_falls_back_from_a_bad_learner_and_certifies_its_regret(fallback):
    guard = Guarded(
        SETS[0], learner=Stubborn, fallback=fallback, cost_range=(5, 7), horizon=20_000, seed=0
    )
    regret = 0.0
    for _ in range(20):
        regret += (guard.play(np.tile([5.0, 7.0], (1000, 1))) - 5).sum()
        assert regret <= guard.certificate()
    assert guard.fallback_rounds > 15_000
    assert regret < guard.guarantee.values(SETS[0], [20_000])[0] < 20_000


def test_its_fallback_rounds_are_those_of_exp3p_alone_and_survive_a_file(tmp_path):
    options, losses = {"cost_range": (0, 2), "horizon": 9000}, np.array([0, 0, 0, 1.0, 1.0])
    guard = Guarded(SETS[1], learner=Stubborn, fallback="exp3p", delta=0.3, seed=0, **options)
    alone = combwm.Exp3P(SETS[1], delta=0.2, **options)
    for _ in range(4000):
        before, action = guard.fallback_rounds, guard.select()
        guard.update(action, losses @ action)
        if guard.fallback_rounds > before:
            alone.update(action, losses @ action)
    assert guard.fallback_rounds > 1000
    assert guard._exp3p.marginals() == pytest.approx(alone.marginals())
    guard.save(tmp_path / "guard")
    copies, rows = (combwm.load(tmp_path / "guard"), copy.copy(guard)), np.tile(losses, (99, 1))
    expected = guard.play(rows)
    for twin in copies:
        assert np.array_equal(twin.play(rows), expected)
        assert twin.certificate() == guard.certificate()


def test_the_compiled_guard_plays_exp3p_as_its_own_loop_does():
    fast, slow = (Guarded(SETS[1], learner="uniform", fallback="exp3p", seed=0) for _ in range(2))
    losses, costs = np.array([-0.5, -0.5, 0.5, 0.5, 0.5]), []
    for _ in range(4000):
        action = slow.select()
        costs.append(losses @ action)
        slow.update(action, costs[-1])
    assert fast.play(np.tile(losses, (4000, 1))).tolist() == costs and fast.fallback_rounds > 500


@pytest.mark.parametrize("horizon", [None, 1000])
def test_the_bound_with_exp3p_grows_as_a_square_root_also_beyond_the_horizon(horizon):
    guards = [Guarded(SETS[1], fallback=name, horizon=horizon) for name in ("exp3p", "exp2")]
    (early, late), (_, default) = (g.guarantee.values(SETS[1], [10**10, 10**12]) for g in guards)
    assert 10 < late / early < 10.3 and late < default / 10


def test_the_bound_with_exp3p_is_the_sum_of_its_two_parts():
    guard = Guarded(SETS[1], fallback="exp3p", cost_range=(0, 3), delta=0.06)
    t, confidence = np.array([10.0, 1e4, 1e7]), np.log(6 * 10 / 0.06)
    rates = 2 / 3 * np.minimum(1 / guard.leverage, np.sqrt(confidence / guard.leverage / t))
    margins = (confidence + 2 * np.log(1 + np.log(2 / 3 / guard.leverage / rates))) / rates
    alone = combwm.Exp3P(SETS[1], cost_range=(0, 3), delta=0.04).guarantee.values(SETS[1], t, 0.04)
    expected = 3 * (5 / 3 * margins + 1) + alone
    assert guard.guarantee.values(SETS[1], t, 0.06) == pytest.approx(expected)


@pytest.mark.parametrize("fallback", ["exp2", "exp3p"])
@pytest.mark.parametrize("learner", ["kalman_ts", Stubborn])
@pytest.mark.long
def test_conformance(learner, fallback):
    check_learner(Guarded, learner=learner, fallback=fallback, cost_range=(0, 1))


def test_it_takes_turns_and_only_learners_of_total_costs():
    guard = Guarded(SETS[0], learner="uniform", seed=0)
    with pytest.raises(CombWMError, match="has just returned"):
        guard.update([1, 0], 0.5)
    action = guard.select()
    with pytest.raises(CombWMError, match="before the next draw"):
        guard.select()
    with pytest.raises(CombWMError, match="has just returned"):
        guard.update(~action, 0.5)
    with pytest.warns(combwm.CombWMWarning, match="outside"):
        guard.update(action, 9)
    assert guard.certificate() == np.inf
    for learner in ("hedge", partial(combwm.KalmanTS, maximize=True), combwm.Uniform(SETS[0])):
        with pytest.raises(CombWMError, match="The guard"):
            Guarded(SETS[0], learner=learner)
    with pytest.raises(CombWMError, match="fallback must be one of exp2, exp3p"):
        Guarded(SETS[0], fallback="exp3")


def test_the_command_supplies_the_range_and_the_horizon(summary):
    found = summary(
        "network=mci algorithm=guarded environment=noisy_lengths rounds=100000 trials=1"
    )
    assert found["final_regret"][0] < 700 and found["bound"]["verdict"] == "holds"


@pytest.mark.parametrize("built", [*SETS, combwm.m_sets(3, 3)])
def test_the_shy_arm_conforms(built):
    check_environment(combwm.environments.ShyArm, built)


def test_equal_costs_are_in_the_range_that_a_run_supplies():
    for loss in (0, 0.1, 1, -1e9):
        equal = partial(combwm.environments.Fixed, losses=[loss] * 6)
        for name in ("guarded", "exp2"):
            result = combwm.simulate(combwm.m_sets(6, 3), name, equal, rounds=50, trials=2)
            assert result.verdict.verdict == "holds, but vacuous"


def test_marginals_leave_the_guard_as_it_is(five):
    guard, twin = (combwm.Guarded(five, learner="uniform", seed=0) for _ in range(2))
    assert guard.marginals() == pytest.approx(five.marginals(), abs=0.06)
    assert np.array_equal(guard.play(np.eye(5)), twin.play(np.eye(5)))
