"""Slots, rankings, allocations and conflicts."""

import math
from itertools import combinations, permutations, product

import numpy as np
import pytest
from oracles import members

import combwm
from combwm.testing import check_decision_set


def listed(built):
    return {frozenset(built.decode(action)) for action in built}


def test_slots():
    built = combwm.slots({"title": ["a", "b"], "image": 3, "foot": ["x"]})
    choices = product("ab", range(3), "x")
    assert listed(built) == {
        frozenset(zip(("title", "image", "foot"), c, strict=True)) for c in choices
    }
    assert (combwm.slots([4, 7, 3]).count, combwm.slots([4, 7, 3]).arms[4]) == (84, (1, 0))


@pytest.mark.parametrize(("n", "k"), [(1, 1), (4, 1), (5, 3), (4, 4)])
def test_rankings(n, k):
    orders = permutations("abcde"[:n], k)
    wanted = {frozenset((item, place) for place, item in enumerate(order)) for order in orders}
    assert listed(combwm.rankings(list("abcde"[:n]), k)) == wanted


@pytest.mark.parametrize(("n", "budget"), [(1, 3), (3, 0), (3, 5), (5, 2)])
def test_allocations(n, budget):
    amounts = (a for a in product(range(budget + 1), repeat=n) if sum(a) == budget)
    assert listed(combwm.allocations(n, budget)) == {frozenset(enumerate(a)) for a in amounts}


@pytest.mark.parametrize("seed", range(25))
def test_conflicts(seed):
    rng = np.random.default_rng(seed)
    pairs, m = [rng.choice(10, 2, replace=False).tolist() for _ in range(seed)], 1 + seed % 5
    allowed = (c for c in combinations(range(10), m) if not any(set(p) <= set(c) for p in pairs))
    wanted = sorted(tuple(arm in c for arm in range(10)) for c in allowed)
    assert members(lambda: combwm.m_sets(10, m, conflicts=pairs)) == wanted


def test_sizes_and_closed_forms():
    pairs = np.random.default_rng(0).permutation(2000)[:60].reshape(30, 2)
    built = combwm.m_sets(2000, 10, conflicts=pairs)
    assert built.count == sum(math.comb(30, j) * 2**j * math.comb(1940, 10 - j) for j in range(11))
    assert built.zdd.n_nodes < 50_000
    assert (ranked := combwm.rankings(50, 5)).count == math.perm(50, 5)
    assert ranked.zdd.n_nodes < 4000
    assert combwm.allocations(12, 40).count == math.comb(51, 11)
    assert combwm.m_sets(80, 2, conflicts=combinations(range(70), 2)).count == 700 + 45


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: combwm.slots([]), "empty"),
        (lambda: combwm.slots([3, 0]), "slot 1 must be a whole number"),
        (lambda: combwm.slots({"title": "ab"}), "must be a list"),
        (lambda: combwm.slots([["a", "a"]]), "listed twice"),
        (lambda: combwm.slots([10**9]), "too large"),
        (lambda: combwm.rankings(3, 4), "k=4 of 3"),
        (lambda: combwm.rankings(100, 40), "too large.*Lower k"),
        (lambda: combwm.allocations(3, 2.5), "budget must be a whole"),
        (lambda: combwm.allocations(3, 10**6), "too large.*larger units"),
        (lambda: combwm.m_sets(4, 2, conflicts=[(0, 9)]), "Unknown arm 9"),
        (lambda: combwm.m_sets(4, 2, conflicts=[(0, 1, 2)]), "two different arms"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(combwm.CombWMError, match=message):
        build()


@pytest.mark.parametrize(
    ("overrides", "count"),
    [
        ("slots decision_set.options=[4,7,3]", 84),
        ("slots +decision_set.options={title:[a,b],image:[x,y,z]}", 6),
        ("ranking decision_set.items=5 decision_set.k=2", 20),
        ("allocation decision_set.channels=[tv,web] decision_set.budget=4", 5),
        ("m_set decision_set.d=4 decision_set.m=2 decision_set.conflicts=[[0,1]]", 5),
        ("cycle network.cols=3", 13),
        ("subgraph network.cols=3 decision_set.size=8 decision_set.acyclic=true", 192),
        ("efficient_route", 55),
    ],
)
def test_every_builder_is_an_option(command, overrides, count):
    status, output = command(f"combwm decision_set={overrides} rounds=20 trials=1")
    assert (status, f"set      {count} actions" in output) == (0, True), output


@pytest.mark.parametrize("sizes", [range(4), [5, 2], (0, 7), {3, 99}])
@pytest.mark.parametrize("conflicts", [[], [(0, 1), (2, 6)]])
def test_m_sets_of_several_sizes(sizes, conflicts):
    def accepts(action):
        return action.sum() in sizes and not any(action[list(pair)].all() for pair in conflicts)

    check_decision_set(combwm.m_sets(7, sizes, conflicts=conflicts), accepts)


def test_a_page_given_as_a_dict_is_in_its_set():
    pages = combwm.slots({"title": ["plain", "offer"], "image": ["none", "cat"]})
    assert {"title": "plain", "image": "cat"} in pages
    assert {"title": "plain"} not in pages
    assert {"title": "plain", "image": "dog"} not in pages
