"""Cascading, against literal versions of its indices and against reference values."""

import copy
import math
from functools import partial

import numpy as np
import pytest
from playing import routes
from scipy import optimize, special, stats

import combwm
from combwm.algorithms.baselines.cascading import least_plausible
from combwm.environments import Cascade
from combwm.errors import InputError, UnsupportedError
from combwm.testing import check_learner

INDICES = ["ucb", "kl_ucb", "thompson"]
UNEVEN = combwm.from_sets([[0], [1, 2], [2, 3, 5], [0, 5], [3, 6]], arms=8)
TWO_ROUTES = combwm.from_sets([[0, 1], [2, 3]])


def kl(p, q):
    return special.rel_entr(p, q) + special.rel_entr(1 - p, 1 - q)


def literal_index(index, successes, count, t):
    if count == 0:
        return 1.0
    mean = successes / count
    if index == "ucb":
        return mean + math.sqrt(1.5 * math.log(t) / count)
    allowed = (math.log(t) + 3 * math.log(math.log(t))) / count if t > 2 else 0
    if kl(mean, 1 - 1e-15) <= allowed or mean == 1:
        return 1.0
    return optimize.brentq(lambda q: kl(mean, q) - allowed, mean, 1 - 1e-15, xtol=1e-15)


def failing(chances, members, need):
    """Return each member's probability of failure."""
    chances = np.clip(chances, 1e-12, 1 - 1e-12)
    if need == "all":
        return 1 - np.where(members, chances, 1).prod(axis=-1)
    return np.where(members, 1 - chances, 1).prod(axis=-1)


@pytest.mark.parametrize("need", ["any", "all"])
@pytest.mark.parametrize("index", ["ucb", "kl_ucb"])
@pytest.mark.parametrize("kind", ["uneven", "solver"])
def test_each_action_is_best_by_the_literal_index(kind, index, need):
    built = UNEVEN if kind == "uneven" else combwm.m_sets(8, 3, method="solver")
    members = np.array(list(UNEVEN if kind == "uneven" else combwm.m_sets(8, 3)))
    cascade = Cascade(built, success=np.random.default_rng(3).random(8), need=need, seed=0)
    learner, (successes, counts) = combwm.Cascading(built, need=need, index=index), np.zeros((2, 8))
    for t in range(1, 400):
        chances = [literal_index(index, *pair, t) for pair in zip(successes, counts, strict=True)]
        action, least = learner.select(), failing(chances, members, need).min()
        assert failing(chances, action, need) == pytest.approx(least, rel=1e-3 if t < 9 else 1e-6)
        seen = cascade.play(action)[1]
        learner.update(action, seen)
        for arm, loss in seen.items():
            counts[arm] += 1
            successes[arm] += 1 - loss


@pytest.mark.parametrize("count", [1, 7, 10**3, 10**6, 10**10])
def test_the_kl_index_is_the_root_at_any_count(count):
    for failures in {0, 1, count // 3, count - 1, count}:
        for limit in (0.1, 3, 40):
            mean, allowed = failures / count, limit / count
            found = least_plausible(mean, allowed)
            if failures == 0:
                assert found == 0
            else:
                assert found < mean and kl(mean, found) == pytest.approx(allowed, rel=1e-4)


@pytest.mark.parametrize("need", ["any", "all"])
def test_thompson_plays_each_action_as_often_as_literal_draws_do(need):
    built = combwm.from_sets([[0, 1], [2, 3], [4]])
    learner = combwm.Cascading(built, need=need, index="thompson", seed=0)
    members, successes, failures = np.array(list(built)), [5, 2, 0, 9, 3], [1, 3, 2, 0, 4]
    for arm in range(5):
        for loss in [0] * successes[arm] + [1] * failures[arm]:
            learner.update(members[members[:, arm]][0], {arm: loss})
    posterior = stats.beta(np.add(successes, 1), np.add(failures, 1))
    draws = posterior.rvs((20_000, 1, 5), random_state=0)
    wanted = members[failing(draws, members, need).argmin(axis=1)].mean(axis=0)
    assert np.mean([learner.select() for _ in range(20_000)], axis=0) == pytest.approx(
        wanted, abs=0.02
    )
    assert (
        learner.recommendation() == members[failing(posterior.mean(), members, need).argmin()]
    ).all()


@pytest.mark.long
@pytest.mark.parametrize(
    ("index", "m", "wanted", "its_error"),
    [("ucb", 2, 1211, 7), ("kl_ucb", 4, 240, 7), ("thompson", 4, 107, 2)],
)
def test_the_regret_matches_the_reference(index, m, wanted, its_error):
    learner, lists = partial(combwm.Cascading, index=index), partial(Cascade, planted=0.2, gap=0.15)
    regrets = combwm.simulate(combwm.m_sets(16, m), learner, lists, rounds=100_000, trials=5).final
    assert abs(regrets.mean() - wanted) < 3 * math.hypot(stats.sem(regrets), its_error)


@pytest.mark.parametrize("name", ["cascading", "cascading_ucb", "cascading_thompson", "beta_ts"])
def test_only_the_logarithm_learns_the_route_that_delivers_more_often(name):
    cascade = partial(Cascade, success=[0.7, 0.7, 0.45, 1], need="all")
    result = combwm.simulate(TWO_ROUTES, name, cascade, rounds=8000, trials=3, record=True)
    share = np.mean([result.history(trial).actions[4000:, 0, 0] for trial in range(3)])
    assert share < 0.2 if name == "beta_ts" else share > 0.6


@pytest.mark.parametrize("index", INDICES)
def test_conformance_on_a_solver(index):
    built = routes(combwm.networks.grid(3, 3), method="solver")
    check_learner(combwm.Cascading, built, index=index, need="all")
    with pytest.raises(UnsupportedError, match="negative scores"):
        combwm.Cascading(built, index=index)


@pytest.mark.parametrize("index", INDICES)
def test_a_loaded_learner_continues_and_rewards_mirror_losses(index, tmp_path):
    built = routes(combwm.networks.grid(3, 3))
    make = partial(combwm.Cascading, built, need="all", index=index, seed=0)
    learner, mirror, cascade = make(), make(maximize=True), Cascade(built, need="all", seed=0)
    for round_number in range(200):
        if round_number == 100:
            mirror.save(tmp_path / "learner")
            mirror = combwm.load(tmp_path / "learner")
        action = learner.select()
        assert (mirror.select() == action).all()
        seen = cascade.play(action)[1]
        learner.update(action, seen)
        mirror.update(action, {link[::-1]: loss == 0 for link, loss in seen.items()})


@pytest.mark.parametrize(
    ("action", "seen", "message"),
    [
        ([1, 1, 0, 0], {0: 1, 1: 2}, "1 for a failure and 0 for a success, and was given 2"),
        ([1, 1, 0, 0], [0, -1], "was given -1"),
        ([1, 1, 0, 0], {0: 0, 1: np.nan}, "finite"),
        ([1, 1, 0, 0], {0: 0, 2: 1}, "2 was not chosen"),
        ([1, 1, 0, 0], {0: 0, "0": 1}, "twice"),
        ([1, 1, 0, 0], {9: 1}, "Unknown arm"),
        ([1, 1, 0, 0], [1], "2 entries.*pass a dict"),
        ([1, 1, 0, 0], 1.0, "a single number"),
        ([1, 0, 1, 0], {0: 1}, "not in the decision set"),
    ],
)
def test_a_bad_update_changes_nothing(action, seen, message):
    learner = combwm.Cascading(TWO_ROUTES, seed=0)
    before = copy.deepcopy(learner)
    with pytest.raises(InputError, match=message):
        learner.update(action, seen)
    assert learner.t == before.t and not learner.observations.any() and not learner.failures.any()
