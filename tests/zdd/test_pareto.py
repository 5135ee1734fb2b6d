"""Pareto fronts and the cheapest member with each arm, against enumeration."""

import numpy as np
import psutil
import pytest
from oracles import random_family

import combwm
from combwm.errors import TooLargeError
from combwm.zdd.pareto import Cuts, member_at, pareto_fronts, point_budget, root_points
from combwm.zdd.ranking import cheapest_with_each_arm

#: The sums of all these scores are exact.
SCORES = {
    "ties and zeros": lambda rng, d: rng.integers(-1, 2, (2, d)).astype(float),
    "negative": lambda rng, d: -rng.integers(0, 9, (2, d)).astype(float),
    "distinct": lambda rng, d: rng.integers(-(2**30), 2**30, (2, d)) / 2**20,
    "all zero": lambda rng, d: np.zeros((2, d)),
    "opposed": lambda rng, d: np.outer([1, -1], rng.integers(1, 50, d)).astype(float),
}


def front(built, scores, budget=10**7, slopes=(), limits=()):
    cuts = Cuts(np.array(slopes, float), np.array(limits, float), 0.0)
    fronts = pareto_fronts(built.zdd, *scores, cuts, budget)
    begin, end = root_points(fronts)
    members = np.ones((end - begin, built.n_arms), bool)
    for point, member in enumerate(members, begin):
        member_at(built.zdd, fronts, point, member)
    return fronts.points[begin:end], members


def undominated(points):
    points = np.unique(points, axis=0)
    return [p.tolist() for p in points if (points <= p).all(axis=1).sum() == 1]


def every_subset(d):
    return combwm.knapsack([0] * d, 0)


@pytest.mark.parametrize("kind", SCORES)
def test_the_front_is_that_of_the_listed_members(kind):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        built, listed = random_family(rng, 9, 100)
        scores = SCORES[kind](rng, built.n_arms)
        points, members = front(built, scores)
        assert points.tolist() == undominated(listed @ scores.T)
        assert all(member in built for member in members)
        assert np.array_equal(members @ scores.T, points)


@pytest.mark.parametrize("kind", SCORES)
def test_cuts_keep_exactly_the_points_that_obey_them(kind):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        built, listed = random_family(rng, 9, 100)
        scores, slopes = SCORES[kind](rng, built.n_arms), rng.integers(0, 9, 3) / 4
        whole = np.array(undominated(listed @ scores.T))
        sides = whole[:, :1] + slopes * whole[:, 1:]
        limits = np.array([rng.choice(side) for side in sides.T])  # Each passes through a point.
        points, members = front(built, scores, slopes=slopes, limits=limits)
        assert np.array_equal(points, whole[(sides <= limits).all(axis=1)])
        assert np.array_equal(members @ scores.T, points)


@pytest.mark.parametrize(("slope", "limit"), [(np.inf, 0), (np.nan, 0), (1, np.inf), (1, np.nan)])
def test_a_cut_that_overflows_has_no_effect(slope, limit):
    scores = np.array([[1.0, 2, 4], [-1, -2, 0]])
    assert len(front(every_subset(3), scores, slopes=[slope], limits=[limit])[0]) == 4


@pytest.mark.parametrize("built", [combwm.m_sets(3, 0), combwm.m_sets(0, 0), combwm.m_sets(3, 3)])
def test_one_member_is_its_own_front(built):
    points, members = front(built, np.ones((2, built.n_arms)))
    assert points.tolist() == [[built.max_size] * 2] and members[0] in built


def test_points_that_rounding_makes_equal_are_merged():
    scores = np.array([[1e-20, 2e-20, 1.0], [-1.0, -2.0, 0.0]])
    for order in ([0, 1, 2], [2, 1, 0]):
        built = combwm.from_sets([[0, 2], [1, 2]], arms=order)
        assert front(built, scores[:, order].copy())[0].tolist() == [[1.0, -2.0]]


def test_the_arrays_grow_up_to_the_budget():
    scores = np.outer([1, -1], 2.0 ** np.arange(12))  # Every subset is on the front.
    points, members = front(every_subset(12), scores, 2**13 - 1)
    assert points[:, 0].tolist() == list(range(2**12)) == (members @ scores[0]).tolist()
    for budget in (2**13 - 2, 1, 0):
        with pytest.raises(TooLargeError, match=r"memory budget.*COMBWM_FRONT_MB"):
            front(every_subset(12), scores, budget)


def test_a_refusal_frees_the_fronts():
    scores, process = np.outer([1, -1], 2.0 ** np.arange(40)), psutil.Process()
    used = []
    for _ in range(5):
        with pytest.raises(TooLargeError):
            front(every_subset(40), scores, 2**23)
        used.append(process.memory_info().rss)
    assert used[-1] - used[0] < 20 * 2**23


def test_the_budget_is_set_in_megabytes(monkeypatch):
    monkeypatch.setenv("COMBWM_FRONT_MB", "4")
    assert point_budget() == 100_000
    monkeypatch.setenv("COMBWM_FRONT_MB", "lots")
    with pytest.raises(combwm.CombWMError, match="COMBWM_FRONT_MB must be a whole number"):
        point_budget()


@pytest.mark.parametrize("name", ["ESCB", "BestAction", "regret_lower_bound"])
def test_a_solver_is_refused_by_name(name):
    means = [[0, 1, 2, 3]] * (name == "regret_lower_bound")
    with pytest.raises(combwm.CombWMError, match=f'^{name} needs a ZDD.*solver.*method="zdd"'):
        getattr(combwm, name)(combwm.m_sets(4, 2, method="solver"), *means)


def test_the_cheapest_member_with_each_arm():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        core = random_family(rng, 9, 60)[0].core
        listed, losses = np.array(list(core)), rng.integers(-3, 4, core.n_arms).astype(float)
        for arm, member in enumerate(cheapest_with_each_arm(core.zdd, losses)):
            assert member in core and member[arm]
            assert member @ losses == (listed[listed[:, arm]] @ losses).min()
