"""`equilibrium` against a linear program on listed strategies, and against known values."""

import _thread
import pickle
import threading
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from oracles import frequencies_fit
from scipy import optimize, sparse

import combwm
from combwm.environments import Blotto, HideAndSeek
from combwm.errors import CombWMWarning, InputError, UnsupportedError
from combwm.networks import grid, mci


class Even(combwm.Constraint):
    def first_state(self):
        return 0

    def next_state(self, state, arm, take):
        return (state + take) % 2

    def end(self, state):
        return state == 0


def network(rng):
    graph = nx.connected_watts_strogatz_graph(6, 4, 0.5, seed=int(rng.integers(1000)))
    graph.remove_edges_from([(0, 2), (3, 5)])
    nx.add_cycle(graph, range(6))
    nx.set_edge_attributes(graph, {link: rng.uniform(1, 2) for link in graph.edges}, "length")
    return graph


def random_sets(rng):
    members = {tuple(np.flatnonzero(row).tolist()) for row in rng.random((9, 7)) < 0.4}
    return combwm.from_sets([set(member) for member in sorted(members)], arms=range(8))


BUILDERS = {
    "st_paths": lambda rng: combwm.st_paths(network(rng), 0, 3),
    "efficient_routes": lambda rng: combwm.efficient_routes(network(rng), 0, 3),
    "steiner_trees": lambda rng: combwm.steiner_trees(network(rng), [0, 2, 4]),
    "spanning_trees": lambda rng: combwm.spanning_trees(network(rng)),
    "matchings": lambda rng: combwm.matchings(network(rng)),
    "cycles": lambda rng: combwm.cycles(network(rng)),
    "subgraphs": lambda rng: combwm.subgraphs(network(rng), size=3, connected=True),
    "vertex_sets": lambda rng: combwm.vertex_sets(network(rng), 3, connected=True),
    "m_sets": lambda rng: combwm.m_sets(7, int(rng.integers(1, 5))),
    "knapsack": lambda rng: combwm.knapsack(rng.integers(1, 9, 7), 7),
    "slots": lambda rng: combwm.slots(rng.integers(1, 4, 3).tolist()),
    "rankings": lambda rng: combwm.rankings(4, int(rng.integers(1, 4))),
    "allocations": lambda rng: combwm.allocations(3, int(rng.integers(1, 6))),
    "from_sets": random_sets,
    "from_constraint": lambda rng: combwm.from_constraint(Even(), int(rng.integers(2, 7))),
    "within": lambda rng: combwm.m_sets(7, 3).within(rng.random(7), 2).restrict(forbidden=[1]),
}


def listed(own):
    return np.array(list(own), float)


def value_by_listing(first, second, payoff):
    table = listed(first) @ payoff @ listed(second).T
    rows, columns = table.shape
    return optimize.linprog(
        np.r_[np.zeros(rows), 1],
        np.c_[table.T, -np.ones(columns)],
        np.zeros(columns),
        [np.r_[np.ones(rows), 0]],
        [1],
        [(0, None)] * rows + [(None, None)],
    ).fun


def is_mixture(own, marginals):
    return optimize.nnls(np.r_[listed(own).T, [np.ones(own.count)]], np.r_[marginals, 1])[1] < 1e-9


@pytest.mark.parametrize("name", BUILDERS)
def test_against_a_linear_program(name):
    for seed in range(4):
        rng = np.random.default_rng([seed, *name.encode()])
        sets = [BUILDERS[name](rng), BUILDERS[rng.choice(list(BUILDERS))](rng)][:: (-1) ** seed]
        shape = [own.n_arms for own in sets]
        payoff = rng.normal(size=shape) * (rng.random(shape) < 0.7)
        found = combwm.equilibrium(*sets, payoff, gap=1e-5)
        assert found.converged and found.high - found.low <= 1e-5
        assert found.low - 1e-8 <= value_by_listing(*sets, payoff) <= found.high + 1e-8
        x, y = found.marginals
        assert is_mixture(sets[0], x) and is_mixture(sets[1], y)
        assert found.high == pytest.approx((x @ payoff @ listed(sets[1]).T).max())
        assert found.low == pytest.approx((listed(sets[0]) @ payoff @ y).min())
        for player, own in enumerate(sets):
            drawn = found.sample(player, 4000, seed=seed)
            assert all(action in own for action in drawn[:50])
            assert drawn.mean(axis=0) == pytest.approx(found.marginals[player], abs=0.04)


@pytest.mark.parametrize(
    ("fields", "troops", "value"),
    [(3, (6, 5), -0.155814), (10, (20, 25), 0.181818), (20, (30, 36), 0.139778)],
)
def test_the_values_of_blotto(fields, troops, value):
    sets = [combwm.allocations(fields, count) for count in troops]
    found = combwm.equilibrium(*sets, Blotto(sets).payoff)
    assert found.low - 5e-7 <= value <= found.high + 5e-7
    assert found.value == pytest.approx(value, abs=1e-4)


@pytest.mark.long
def test_a_large_blotto():
    sets = [combwm.allocations(30, 80), combwm.allocations(30, 100)]
    found = combwm.equilibrium(*sets, Blotto(sets).payoff, progress=False)
    assert found.converged and found.low <= 0.18664 and found.high >= 0.18653


@pytest.mark.parametrize("graph", [mci(), grid(8, 8)])
@pytest.mark.parametrize("watched", [1, 2])
def test_hide_and_seek_is_decided_by_the_least_cut(graph, watched):
    ends = graph.graph["source"], graph.graph["target"]
    sets = [combwm.st_paths(graph, *ends), combwm.m_sets(graph, watched)]
    found = combwm.equilibrium(*sets, HideAndSeek(sets).payoff)
    assert found.value == pytest.approx(watched / nx.edge_connectivity(graph, *ends), abs=1e-4)


HANDS = combwm.m_sets(["rock", "paper", "scissors"], 1)
#: The unique equilibrium plays the hands in the ratio 3 : 2 : 1.
UNEVEN = np.array([[0, 1, -2], [-1, 0, 3], [2, -3, 0]])


def test_the_draws_follow_the_strategy():
    found = pickle.loads(pickle.dumps(combwm.equilibrium(HANDS, HANDS, UNEVEN, gap=1e-8)))
    for player in (0, 1):
        drawn = found.sample(player=player, count=20_000, seed=player)
        assert frequencies_fit(drawn, np.eye(3, dtype=bool), np.array([3, 2, 1]) / 6)
    assert np.array_equal(found.sample(0, 9, seed=1), found.sample(0, 9, seed=1))
    with pytest.raises(InputError, match="counted from 0"):
        found.sample(player=2)


@pytest.mark.parametrize("scale", [1e-90, 1e-9, 1e90])
def test_the_scale_of_the_payoffs_does_not_matter(scale):
    found = combwm.equilibrium(HANDS, HANDS, scale * (UNEVEN + 5), gap=1e-6 * scale)
    assert found.value / scale == pytest.approx(5, abs=1e-6)


def test_every_form_of_the_matrix_gives_one_answer():
    frame = pd.DataFrame(UNEVEN, HANDS.arms, HANDS.arms).iloc[[2, 0, 1], ::-1]
    plain = combwm.equilibrium(HANDS, HANDS, UNEVEN)
    for payoff in (sparse.csc_matrix(UNEVEN), frame):
        assert np.array_equal(combwm.equilibrium(HANDS, HANDS, payoff).marginals, plain.marginals)


def test_players_without_a_choice():
    nothing, forced = combwm.m_sets(2, 0), combwm.m_sets(2, 2)
    assert combwm.equilibrium(nothing, HANDS, np.ones((2, 3))).value == 0
    assert combwm.equilibrium(forced, HANDS, [[1, 2, 3], [4, 9, 6]]).value == pytest.approx(11)
    assert combwm.equilibrium(forced, nothing, np.ones((2, 2))).sample(1, 2).shape == (2, 2)


def test_more_actions_than_a_float_can_count():
    """One watched arm among n: a player that takes half of them is seen half of the time."""
    half, one = combwm.slots([2] * 1500), combwm.m_sets(3000, 1)
    found = combwm.equilibrium(half, one, sparse.eye_array(3000), gap=1e-3)
    assert found.low - 1e-9 <= 0.5 <= found.high + 1e-9


@pytest.mark.parametrize("seconds", [0, 0.05])
def test_the_time_limit_returns_a_true_bracket(seconds):
    sets = [combwm.allocations(10, 20), combwm.allocations(10, 25)]
    with pytest.warns(CombWMWarning, match="time limit"):
        found = combwm.equilibrium(*sets, Blotto(sets).payoff, gap=1e-30, time_limit=seconds)
    assert not found.converged and found.low <= 2 / 11 <= found.high


def test_ctrl_c_stops_it_and_names_the_bracket(interruptible):
    sets = [combwm.allocations(20, 30), combwm.allocations(20, 36)]
    payoff = Blotto(sets).payoff
    combwm.equilibrium(*sets, payoff, gap=0.1)
    threading.Timer(1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt) as caught, warnings.catch_warnings():
        warnings.simplefilter("error")
        combwm.equilibrium(*sets, payoff, gap=1e-30, time_limit=60, progress=False)
    assert "The value is from" in caught.value.__notes__[0]


def test_progress(capsys):
    combwm.equilibrium(HANDS, HANDS, UNEVEN, progress=False)
    assert "iterations" not in capsys.readouterr().err
    combwm.equilibrium(HANDS, HANDS, UNEVEN, progress=True)
    assert "down to 0.0001" in capsys.readouterr().err


def test_refusals():
    with pytest.raises(UnsupportedError, match="second set has none"):
        combwm.equilibrium(HANDS, combwm.m_sets(3, 1, method="solver"), UNEVEN)
    for name, value in (("gap", 0), ("gap", np.nan), ("time_limit", -1), ("progress", "no")):
        with pytest.raises(InputError, match=name):
            combwm.equilibrium(HANDS, HANDS, UNEVEN, **{name: value})


@pytest.mark.parametrize("offset", [1e12, 1e14])
def test_rounding_widens_the_bracket(offset):
    payoff = np.array([[0, 1, -1], [-1, 0, 2], [1, -1, 0]]) + offset
    with pytest.warns(CombWMWarning, match="limit of rounding"):
        found = combwm.equilibrium(HANDS, HANDS, payoff)
    assert not found.converged and found.low - offset <= 1 / 12 <= found.high - offset
    assert repr(found).split()[5] + "," != repr(found).split()[7]


def test_a_gap_beyond_every_payment_gets_a_warning():
    with pytest.warns(CombWMWarning, match="says little"):
        combwm.equilibrium(HANDS, HANDS, UNEVEN * 1e-5)
