"""KalmanTS: what it learns, and the real loop."""

from collections import deque
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import networkx as nx
import numpy as np
import pytest
from playing import routes

import combwm
from combwm import KalmanTS, environments, networks
from combwm.beliefs import filters
from combwm.testing import check_learner

SUBSETS = combwm.m_sets(30, 5)


@pytest.fixture(scope="module")
def att():
    built = routes(graph := networks.att())
    return built, np.array([graph.edges[arm]["length"] for arm in built.arms])


@pytest.fixture(params=["joint", "local"])
def either_covariance(request, monkeypatch):
    if request.param == "local":
        monkeypatch.setattr(filters, "JOINT_STATES", 0)


def loop(learner, means, rounds, seed=0, delay=0, change=lambda cost: cost, noise=0.5):
    """Regret by the means, as a share of uniform play's."""
    rng, waiting, paid, built = np.random.default_rng(seed), deque(), 0.0, learner.decision_set
    for _ in range(rounds):
        action = learner.select()
        paid += action @ means
        waiting.append(
            (action, change(action @ (means * rng.uniform(1 - noise, 1 + noise, len(means)))))
        )
        if len(waiting) > delay:
            waiting.rotate(rng.integers(len(waiting)))
            learner.update(*waiting.popleft())
    least = built.cost_range(means)[0]
    return (paid / rounds - least) / (built.marginals() @ means - least)


def test_conformance(either_covariance):
    check_learner(KalmanTS, prior=np.arange(12.0), maximize=True)
    check_learner(KalmanTS, feedback="semi")


@pytest.mark.parametrize(
    ("world", "most"),
    [
        *[("timeouts", 2), ("common_swing", 2), ("drift", 4), ("outages", 3), ("heavy_tails", 12)],
        *[("improvement", 5), ("shuffled", 12), ("flaky_link", 5), ("clicks", 85)],
    ],
)
def test_it_follows_each_world(world, most):
    ours, uniform = (
        combwm.simulate(SUBSETS, name, world, rounds=20_000, trials=2).final_dynamic_regret.mean()
        for name in ("kalman_ts", "uniform")
    )
    assert 100 * ours / uniform < most


def test_it_beats_the_best_fixed_route_on_measured_latencies(shared_data):
    graph = combwm.read_network(shared_data / "traces/seattle_links.csv", directed=True)
    trace = partial(environments.Trace, path=shared_data / "traces/seattle_losses.csv", hold=30)
    built = combwm.st_paths(graph, 93, 92, max_hops=3)
    assert combwm.simulate(built, KalmanTS, trace, rounds=688 * 30, trials=2).mean_cost.mean() < 460


@pytest.mark.parametrize(("factor", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e7), (-1, 3)])
def test_units_offsets_and_rewards(att, factor, shift):
    plain = loop(KalmanTS(att[0], seed=0), att[1], 600)
    learner = KalmanTS(att[0], maximize=factor < 0, seed=0)
    assert loop(learner, att[1], 600, change=lambda cost: factor * cost + shift) == pytest.approx(
        plain
    )
    action = learner.best(1)[0]
    assert learner.predict(action)[0] == pytest.approx(
        factor * action @ att[1] + shift, abs=abs(factor) * 500
    )


def test_late_and_shuffled_observations(att):
    learner = KalmanTS(att[0], seed=0)
    assert loop(learner, att[1], 8000, delay=100) < 0.04
    fresh = KalmanTS(att[0], seed=0)
    loop(fresh, att[1], 10)
    early, late = (len({one.select().tobytes() for _ in range(100)}) for one in (fresh, learner))
    assert early > 2 * late


def test_threads_can_share_it(att):
    learner = KalmanTS(att[0], seed=0)
    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(lambda seed: loop(learner, att[1], 1000, seed), range(4))) < 0.1
    assert learner.knowledge["now"][0]["answers"] == 4000


def test_another_policys_log_helps(att):
    (built, km), rng, learner = att, np.random.default_rng(0), KalmanTS(att[0], seed=0)
    for action in built.sample(1500, seed=1):
        learner.update(action, action @ (km * rng.uniform(0.5, 1.5, len(km))))
    assert loop(learner, km, 200) < 0.3 * loop(KalmanTS(built, seed=0), km, 200)


def test_forbidden(att, either_covariance):
    (built, km), learner = att, KalmanTS(att[0], seed=0)
    down = built.decode(built.argmin(km))[:2]
    for rounds in (0, 3000):
        loop(learner, km, rounds) if rounds else None
        drawn = np.array([learner.select(forbidden=down) for _ in range(50)])
        assert all(x in built for x in drawn) and not drawn[:, built.encode(down)].any()
    assert np.median(drawn @ km) < 1.3 * built.restrict(forbidden=down).cost_range(km)[0]
    with pytest.raises(combwm.CombWMError, match="No action is left"):
        learner.select(forbidden=[arm for arm in built.arms if "LA03" in arm])
    with pytest.raises(combwm.CombWMError, match="Unknown arm"):
        learner.select(forbidden=["nowhere"])


@pytest.mark.long
def test_a_good_prior_helps_and_a_wrong_one_is_overruled(att):
    built, km = att

    def regret(prior, rounds):
        return np.mean(
            [
                loop(KalmanTS(built, prior=prior(np.random.default_rng(s)), seed=s), km, rounds, s)
                for s in range(4)
            ]
        )

    none = regret(lambda rng: None, 200)
    for unit in (1, 1e-3):
        assert regret(lambda rng, u=unit: u * km * rng.normal(1, 0.15, len(km)), 200) < none / 3
    assert regret(lambda rng: rng.permutation(km), 5000) < 0.03
    assert regret(lambda rng: km.max() - km, 5000) < 0.03


@pytest.mark.parametrize("routes", [True, False])
@pytest.mark.long
def test_intervals_cover_and_are_not_idly_wide(att, routes):
    built, km = att if routes else (SUBSETS, np.random.default_rng(0).uniform(0.1, 1, 30))
    covered, arms = [], []
    for seed in range(12):
        loop(learner := KalmanTS(built, seed=seed), km, 1500, seed)
        for action in [*learner.best(5), *built.sample(20, seed=seed)]:
            mean, deviation = learner.predict(action)
            covered.append(abs(mean - action @ km) < 1.96 * deviation)
        means, deviations = learner.estimates()
        arms.append(np.mean(abs(means - km) < 1.96 * deviations))
    assert 0.9 < np.mean(covered) < 0.99 and 0.9 < np.mean(arms) < 0.99


@pytest.mark.long
def test_a_recovery_is_noticed_though_the_outage_was_noisy():
    slots, found = combwm.slots([6, 8, 5, 7]), 0
    for seed in range(12):
        learner, world = KalmanTS(slots, seed=seed), combwm.environments.Outages(slots, seed=seed)
        for losses in world.losses(12_000):  # The outage ends after 10,000 rounds.
            action = learner.select()
            learner.update(action, losses @ action)
        means = world.mean_losses()
        found += learner.best(1)[0][(means[9000] - means[-1]).argmax()]
    assert found >= 9


def test_arms_in_series_stay_uncertain(either_covariance):
    built = combwm.st_paths(nx.Graph(["sa", "at", "sb", "bt"]), "s", "t")
    learner, means = KalmanTS(built, seed=0), np.array([1.0, 2, 3, 5])
    assert learner.predict(built.argmin(means))[1] == np.inf
    loop(learner, means, 3000)
    mean, deviation = learner.predict(built.argmin(means))
    assert mean == pytest.approx(4, abs=0.1)
    assert learner.estimates()[1].min() > 3 * deviation


@pytest.mark.parametrize(("before", "after"), [(512, 512), (512, 0), (0, 512), (0, 0)])
def test_moving_keeps_what_it_knows(before, after, monkeypatch):
    means = dict(zip(range(34), np.random.default_rng(0).uniform(0.2, 1, 34), strict=True)) | {
        33: 0.02
    }
    monkeypatch.setattr(filters, "JOINT_STATES", before)
    loop(old := KalmanTS(SUBSETS, seed=0), np.array(list(means.values())[:30]), 3000)
    monkeypatch.setattr(filters, "JOINT_STATES", after)
    built = combwm.m_sets(list(range(33, 1, -1)), 5)
    new, losses = old.moved_to(built), np.array([means[arm] for arm in built.arms])
    action = old.decision_set.restrict(forbidden=[0, 1]).argmin(old.estimates()[0])
    assert new.predict(built.encode(SUBSETS.decode(action)))[0] == pytest.approx(
        old.predict(action)[0]
    )
    share = 0.7 if before and after else 1.1  # Local filters leave more unexplored.
    assert loop(new, losses, 300) < share * loop(KalmanTS(built, seed=0), losses, 300)
    loop(new, losses, 2000)
    assert 33 in built.decode(new.best(1)[0])


@pytest.mark.parametrize("first", ["equal", "all but equal", "one outlier"])
def test_odd_first_costs_and_no_noise(att, first):
    km, learner, rng = att[1], KalmanTS(att[0], seed=0), np.random.default_rng(0)
    for round_number in range(100):
        cost = 5000 + 1e-6 * rng.normal() * (first == "all but equal")
        learner.update(
            learner.select(), 1e9 if first == "one outlier" and round_number == 3 else cost
        )
    loop(learner, km, 3000, noise=0)
    assert loop(learner, km, 2000, noise=0) < 0.01


def test_thousands_of_arms():
    ours, uniform = (
        combwm.simulate(
            combwm.m_sets(5000, 3), name, "common_swing", rounds=200, trials=1
        ).mean_cost
        for name in ("kalman_ts", "uniform")
    )
    assert ours < 1.1 * uniform
