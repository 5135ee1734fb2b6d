"""The Graves-Lai lower bound, against closed forms and a general solver on listed sets."""

import networkx as nx
import numpy as np
import pytest
from oracles import random_family
from playing import routes
from scipy.optimize import linprog, minimize

import combwm
from combwm import regret_lower_bound

pytestmark = pytest.mark.filterwarnings("error::combwm.CombWMWarning")


def assert_brackets(bound, constant, width=1e-3):
    assert bound.low <= constant <= bound.high
    assert bound.converged and bound.high - bound.low <= width * bound.low


def planted(built, gap):
    return np.where(built.sample(1, seed=0)[0], 0, gap)


def gaps_and_arms(listed, means):
    """The gap of each action that has arms outside the best one, and those arms."""
    best = listed[(listed @ means).argmin()]
    outside = listed & ~best
    kept = outside.any(axis=1)
    return ((listed - 1.0 * best) @ means)[kept], outside[kept].astype(float)


def general_solver(listed, means, deviation):
    """Solve the convex program by SLSQP, with a variable and a constraint for each action."""
    gaps, arms = gaps_and_arms(listed, means)
    if not len(gaps):
        return 0.0
    arms = arms[:, arms.any(axis=0)]

    def loads(amounts):
        return arms @ (1 / (amounts / gaps**2 @ arms)) / gaps**2

    found = minimize(
        lambda amounts: amounts @ (gaps.min() / gaps),
        np.full(len(gaps), float(arms.shape[1])),
        method="SLSQP",
        bounds=[(1e-9, None)] * len(gaps),
        constraints={"type": "ineq", "fun": lambda amounts: 1 / loads(amounts) - 1},
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    return 2 * deviation**2 * loads(found.x).max() * found.x @ (1 / gaps)


def assert_rates_suffice(bound, listed, means, deviation):
    """The rates rule out every action, and can be had for `high`."""
    gaps, arms = gaps_and_arms(listed, means)
    explored = arms.any(axis=0)
    assert not bound.rates[~explored].any()
    if explored.any():
        arms, rates = arms[:, explored], bound.rates[explored]
        assert np.all(arms @ (1 / rates) <= gaps**2 / (2 * deviation**2))
        assert linprog(gaps, A_ub=-arms.T, b_ub=-rates).fun <= bound.high * (1 + 1e-7)


@pytest.mark.parametrize(("d", "m"), [(2, 1), (10, 1), (10, 4), (10, 9), (60, 10)])
def test_m_of_d_arms(d, m):
    means = np.random.default_rng(d + m).normal(size=d)
    gaps = means - np.sort(means)[m - 1]
    bound = regret_lower_bound(combwm.m_sets(d, m), means, deviation=0.7)
    assert_brackets(bound, np.sum(2 * 0.7**2 / gaps[gaps > 0]))
    hardest = np.argsort(means)[m]
    assert bound.rates.argmax() == hardest
    assert bound.rates[hardest] == pytest.approx(2 * 0.7**2 / gaps[hardest] ** 2, rel=2e-3)


@pytest.mark.parametrize("n", [2, 3, 4, 5, 7])
def test_a_planted_perfect_matching(n):
    built = combwm.matchings(nx.complete_bipartite_graph(n, n), perfect=True)
    assert_brackets(regret_lower_bound(built, planted(built, 1.0), 0.5**0.5), n * (n - 1) / 2)


@pytest.mark.parametrize(("n", "constant"), [(6, 40), (8, 84)])
def test_a_planted_spanning_tree(n, constant):
    built = combwm.spanning_trees(nx.complete_graph(n))
    assert_brackets(regret_lower_bound(built, planted(built, 0.125)), constant)


def test_disjoint_routes_pay_for_each_of_their_arms():
    built = combwm.from_sets([[0], [1, 2, 3], [4, 5]])
    assert_brackets(regret_lower_bound(built, [1, 2, 0, 0, -1, 6], 1), 2 * 3 / 1 + 2 * 2 / 4)


@pytest.mark.parametrize("seed", range(40))
def test_random_sets_against_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    built, listed = random_family(rng)
    means, deviation = rng.normal(size=built.n_arms), rng.uniform(0.1, 3)
    bound = regret_lower_bound(built, means, deviation)
    constant = general_solver(listed, means, deviation)
    assert bound.low <= constant <= bound.high * (1 + 1e-5)
    assert bound.high - bound.low <= 1e-3 * bound.low
    assert_rates_suffice(bound, listed, means, deviation)


def test_the_rates_rule_out_every_route_of_a_network():
    built = routes(combwm.networks.mci())
    means = np.random.default_rng(0).random(built.n_arms)
    bound, narrow = (regret_lower_bound(built, means, tolerance=x) for x in (1e-3, 1e-6))
    assert_rates_suffice(bound, np.array(list(built)), means, 0.5)
    assert_brackets(narrow, narrow.value, 1e-6)
    assert_brackets(bound, narrow.value)


@pytest.mark.parametrize(("unit", "offset"), [(1e-90, 0), (1e90, 0), (1, 2.0**40), (-1, 0)])
def test_units_offsets_and_rewards(unit, offset):
    means = np.array([0, 0.25, 0.5, 1]) * unit + offset
    bound = regret_lower_bound(combwm.m_sets(4, 2), means, abs(unit), maximize=unit < 0)
    assert_brackets(bound, abs(unit) * (2 / 0.25 + 2 / 0.75))


@pytest.mark.parametrize("span", [3, 6, 9, 12, 30])
def test_gaps_of_many_magnitudes(span):
    gaps = np.logspace(0, span, 12)
    bound = regret_lower_bound(combwm.m_sets(15, 3), [-2, -1, 0, *gaps], 1)
    assert_brackets(bound, np.sum(2 / gaps))


def test_means_by_label_and_arms_in_no_action():
    built = combwm.from_sets([["a"], ["c"]], arms=list("abc"))
    bound = regret_lower_bound(built, {"c": 3, "b": -9, "a": 1}, 1)
    assert_brackets(bound, 1)
    assert bound.rates == pytest.approx([0, 0, 0.5])
    assert repr(bound) == "<LowerBound: C ln T, where C is from 0.99999999999 to 1.00000000001>"


@pytest.mark.parametrize(
    ("sets", "deviation"), [([[0, 1]], 1), ([[]], 1), ([[0, 1], [0], []], 1), ([[0], [1]], 0)]
)
def test_nothing_to_explore(sets, deviation):
    bound = regret_lower_bound(combwm.from_sets(sets, arms=2), [-1, -2], deviation)
    assert (bound.low, bound.high, bound.rates.tolist()) == (0, 0, [0, 0])


@pytest.mark.parametrize(
    "means", [[1, 2, 2, 1], [0.1, 0.2, 0.3, 0], [100.1, 100.2, 100.3, 100], [0, 0, 0, 0]]
)
def test_a_tie_is_refused_with_the_reason(means):
    with pytest.raises(combwm.CombWMError, match=r"tie for the best.*\[2, 3\].*divides by"):
        regret_lower_bound(combwm.from_sets([[0, 1], [2, 3]]), means)


def test_a_tie_among_worse_actions_is_no_obstacle():
    assert_brackets(regret_lower_bound(combwm.m_sets(3, 1), [0, 1, 1], 1), 4)


def test_a_search_that_stops_early_still_brackets():
    built = routes(combwm.networks.mci())
    means = np.random.default_rng(0).random(built.n_arms)
    with pytest.warns(combwm.CombWMWarning, match="time limit of 0 s"):
        early = regret_lower_bound(built, means, time_limit=0)
    assert not early.converged and early.low <= regret_lower_bound(built, means).value <= early.high
    assert_rates_suffice(early, np.array(list(built)), means, 0.5)


def test_a_gap_near_the_rounding_widens_the_bracket():
    built = combwm.from_sets([[0], [1, 2]])
    with pytest.warns(combwm.CombWMWarning, match="limit of rounding"):
        bound = regret_lower_bound(built, [1, 0.5, 0.5 + 2.0**-42], 1)
    assert bound.low <= 4 * 2.0**42 <= bound.high < 1.1 * bound.low


def test_fronts_over_the_budget_are_refused(monkeypatch):
    monkeypatch.setenv("COMBWM_FRONT_MB", "0")
    with pytest.raises(combwm.CombWMError, match="outgrew their memory budget"):
        regret_lower_bound(combwm.m_sets(4, 2), [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"means": [1, 2]}, "means"),
        ({"means": [1, 2, np.nan]}, "means"),
        ({"deviation": -1}, "deviation"),
        ({"tolerance": 0}, "tolerance"),
        ({"time_limit": -1}, "time_limit"),
        ({"means": [0, 1e-200, 1]}, "too wide"),
        ({"means": [0, 1e-200, 2e-200]}, "beyond the range"),
        ({"decision_set": [[0], [1]]}, "Expected a DecisionSet"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(combwm.CombWMError, match=message):
        regret_lower_bound(**{"decision_set": combwm.m_sets(3, 1), "means": [1, 2, 3]} | options)
