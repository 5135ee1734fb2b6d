"""ESCB on the Pareto front, against the index of every listed action."""

import math
from itertools import product

import networkx as nx
import numpy as np
import pytest
from oracles import random_family

import combwm
from combwm.algorithms.baselines import escb
from combwm.zdd.listing import listed

LOSSES = {
    "bernoulli": lambda rng, d: (rng.random((150, d)) < 0.4).astype(float),
    "tenths": lambda rng, d: np.tile(rng.integers(-2, 3, d) / 10, (150, 1)),
    "constant": lambda rng, d: np.full((150, d), 0.3),
    "one huge arm": lambda rng, d: rng.random((150, d)) + 1e15 * (np.arange(d) == 1),
    "gaussian": lambda rng, d: rng.normal(rng.normal(size=d), 1, (150, d)),
}


def indices(learner, members):
    """Each member's index, with the terms added in the order in which release 0.3 added them."""
    seen, core = learner.seen[0], learner.decision_set.core
    weight = 4 * core.max_size * (learner.confidence == "theorem")
    log = math.log(max(learner.t, 3) if weight else learner.t)
    factor = (seen.highest - seen.lowest) ** 2 * (log + weight * math.log(log)) / 2
    means, variances = np.zeros((2, len(members)))
    for arm, has in enumerate(members.T):
        means += learner.totals[arm] / learner.plays[arm] * has
        variances += factor / learner.plays[arm] * has
    return means - np.sqrt(variances)


@pytest.mark.parametrize("kind", LOSSES)
def test_small_sets_are_played_as_if_they_were_listed(kind):
    rng = np.random.default_rng(0)
    sets = [combwm.m_sets(7, 3), combwm.spanning_trees(nx.complete_graph(5))]
    sets += [random_family(rng, 8, 60)[0].core for _ in range(4)]
    for built, confidence in product(sets, ("theorem", "log")):
        learner, members = combwm.ESCB(built, confidence=confidence), listed(built.zdd, built.count)
        for row in LOSSES[kind](rng, built.n_arms):
            action = learner.select()
            if learner.plays.all():
                assert np.array_equal(action, members[indices(learner, members).argmin()])
            learner.update(action, row)


@pytest.mark.parametrize("kind", ["bernoulli", "gaussian"])
def test_the_index_is_least_without_visiting_the_ties(kind, monkeypatch):
    monkeypatch.setattr(escb, "_MOST_ENTRIES", 0)
    built, rng = combwm.spanning_trees(nx.complete_graph(5)), np.random.default_rng(1)
    learner, members = combwm.ESCB(built), np.array(list(built))
    for row in LOSSES[kind](rng, built.n_arms):
        action = learner.select()
        if learner.plays.all():
            least = indices(learner, members).min()
            assert indices(learner, action[None])[0] == pytest.approx(least, abs=1e-12)
        learner.update(action, row)


@pytest.mark.parametrize("name", ["trees", "10 of 100"])
def test_it_learns_on_sets_that_cannot_be_listed(name):
    grid = combwm.networks.grid()
    built = combwm.m_sets(100, 10)
    if name == "trees":
        built = combwm.steiner_trees(grid, grid.graph["terminals"])
    losses = combwm.environments.Bernoulli(built, gap=0.6, seed=0).losses(1500)
    costs = combwm.ESCB(built, confidence="log").play(losses)
    least, uniform = (
        built.cost_range(losses.mean(axis=0))[0],
        built.marginals() @ losses.mean(axis=0),
    )
    assert costs[-500:].mean() - least < 0.1 * (uniform - least)


def test_fronts_over_the_budget_are_refused(monkeypatch):
    monkeypatch.setenv("COMBWM_FRONT_MB", "0")
    with pytest.raises(combwm.CombWMError, match="outgrew their memory budget"):
        combwm.simulate(combwm.m_sets(100, 10), "escb", "bernoulli", rounds=50, trials=2)


def test_countless_near_ties_are_no_obstacle():
    """Every arm has lost 2 in all, so an action's index depends only on u, its sum of 1 / plays.

    It is 2 u - sqrt(u ln(t) / 2), whose least value over all real u is -ln(t) / 16.
    """
    learner = combwm.ESCB(combwm.m_sets(100, 10), loss_range=1, confidence="log")
    learner.plays[:], learner.totals[:], learner.seen[0].t = np.arange(10, 110), 2, 3000
    u = learner.select() @ (1 / learner.plays)
    index = 2 * u - math.sqrt(u * math.log(3000) / 2)
    assert index == pytest.approx(-math.log(3000) / 16, abs=2e-9)
