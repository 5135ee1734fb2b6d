"""AdaCombWM: its estimator exactly, its invariances, and that it learns."""

import copy

import numpy as np
import pytest
from oracles import softmax

import combwm
from combwm import networks
from combwm.algorithms.exponential import ada_kernels as kernels
from combwm.environments.noisy_lengths import NoisyLengths
from combwm.environments.random_signs import Stochastic, Switching
from combwm.simulation.rounds import play


def distributions(learner, x):
    """q and p over all the actions, from the node table and the exploration rule."""
    zdd, table = learner.decision_set.zdd, learner._weights.arrays.table
    q, levels = np.ones(len(x)), zdd.levels
    for row, action in enumerate(x):
        node = zdd.n_nodes - 1
        while node > 1:
            take = int(action[zdd.arms[levels[node]]])
            q[row] *= table[node, 2 + take]
            node = (zdd.lo, zdd.hi)[take][node]
    spanner = (x[:, None] == learner.spanner).all(axis=2).mean(axis=1)
    gamma = kernels.gamma_of(learner.memory())
    return q, (1 - gamma) * q + gamma * (0.75 / len(x) + 0.25 * spanner)


def estimate(learner, action, cost):
    twin = copy.deepcopy(learner)
    kernels.estimate_losses(memory := twin.memory(), action, cost)
    return memory.losses


@pytest.mark.parametrize("opening", [True, False])
@pytest.mark.parametrize("history", [8, 12, 300])
@pytest.mark.parametrize("with_empty_action", [True, False])
def test_estimate_is_unbiased_for_differences(small_grid, opening, history, with_empty_action):
    built = combwm.matchings(networks.grid(2, 3)) if with_empty_action else small_grid
    x, rng = np.array(list(built)), np.random.default_rng(history)
    learner = combwm.AdaCombWM(built, opening=opening, seed=0)
    learner.play(rng.normal(rng.random(built.n_arms), 0.3, (history, built.n_arms)))
    p, losses = distributions(learner, x)[1], rng.normal(size=built.n_arms)
    assert p @ x == pytest.approx(learner.marginals(), abs=1e-12)
    mean = p @ np.array([estimate(learner, action, action @ losses + 3) for action in x])
    assert np.ptp(x @ (mean - losses)) < 1e-9


def test_rate_is_adahedges(small_grid):
    x, rng = np.array(list(small_grid)), np.random.default_rng(0)
    learner = combwm.AdaCombWM(small_grid, opening=False, seed=0)
    for cost in np.linspace(0, 1, kernels.WARM_UP):
        learner.update(learner.select(), cost)
    totals, gaps = np.zeros(len(x)), 0.0
    for _ in range(40):
        eta = np.log(len(x)) / gaps if gaps else 0.0
        q = softmax(-eta * totals)
        assert distributions(learner, x)[0] == pytest.approx(q, abs=1e-9)
        action, cost = learner.select(), rng.random()
        costs = x @ estimate(learner, action, cost)
        gaps += q @ costs - (-np.log(q @ np.exp(-eta * costs)) / eta if gaps else costs.min())
        totals += costs
        learner.update(action, cost)


def actions_under(decision_set, change, opening):
    learner, actions = combwm.AdaCombWM(decision_set, opening=opening, seed=3), []
    for row in Switching(decision_set, horizon=1500, seed=4).losses(1500):
        actions.append(learner.select())
        learner.update(actions[-1], change(row @ actions[-1]))
    return np.array(actions)


@pytest.mark.parametrize("opening", [True, False])
@pytest.mark.parametrize(("factor", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6), (1, -1e-6)])
def test_play_ignores_scale_and_shift(paths, opening, factor, shift):
    moved = actions_under(paths, lambda cost: factor * cost + shift, opening)
    assert np.array_equal(moved, actions_under(paths, lambda cost: cost, opening))


@pytest.mark.parametrize("opening", [True, False])
@pytest.mark.parametrize("cost", [0.0, 0.1, -3e7])
def test_constant_costs_leave_play_near_uniform(five, opening, cost):
    learner = combwm.AdaCombWM(five, opening=opening, seed=0)
    for _ in range(2000):
        learner.update(learner.select(), cost)
    assert learner.marginals() == pytest.approx(five.marginals(), abs=0.01)


def regret_of(learner, losses):
    return learner.play(losses).sum() - learner.decision_set.cost_range(losses.sum(axis=0))[0]


@pytest.mark.parametrize("opening", [True, False])
@pytest.mark.parametrize("when", [0, 5, 8, 30, 3000])
@pytest.mark.parametrize("outlier", [1e6, -1e6])
def test_it_learns_on_after_an_outlier(paths, opening, when, outlier):
    learner, adversary = combwm.AdaCombWM(paths, opening=opening, seed=0), Stochastic(paths, seed=1)
    learner.play(adversary.losses(when))
    learner.update(learner.select(), outlier)
    losses = adversary.losses(15_000)
    assert regret_of(learner, losses) < 0.25 * regret_of(combwm.Uniform(paths, seed=0), losses)


@pytest.mark.parametrize("opening", [True, False])
@pytest.mark.long
def test_a_million_rounds(small_grid, opening):
    learner = combwm.AdaCombWM(small_grid, opening=opening, seed=0)
    ours, uniform = (
        play([one], Stochastic(small_grid, seed=1), [10**6]).regret[0][0]
        for one in (learner, combwm.Uniform(small_grid, seed=0))
    )
    assert ours < 0.01 * uniform
    assert np.isfinite(learner.marginals()).all()


def test_it_learns_lengths_and_follows_a_switch(paths):
    graph = networks.mci()
    routes = combwm.st_paths(graph, "Los Angeles", "New York")
    for seed in range(3):
        losses = NoisyLengths(routes, graph=graph, seed=seed).losses(20_000)
        uniform = regret_of(combwm.Uniform(routes, seed=seed), losses)
        assert regret_of(combwm.AdaCombWM(routes, seed=seed), losses) < 0.03 * uniform
        losses = Switching(paths, horizon=20_000, seed=seed).losses(20_000)
        assert regret_of(combwm.AdaCombWM(paths, seed=seed), losses) < 0


def test_the_opening_ends_when_its_audit_fails(five):
    learner = combwm.AdaCombWM(five, seed=0)
    learner.play(np.random.default_rng(0).random((20, 5)))
    now = learner.scalars[0]
    assert now["opening"]
    now["spent"] += 1e5
    learner.update(learner.select(), 1.0)
    assert (now["opening"], now["start"]) == (0, 22)


@pytest.mark.parametrize("opening", [True, False])
@pytest.mark.parametrize("rounds", [(1000, 2000), (2, 5, 700), (9, 40, 1500, 1600, 2500)])
@pytest.mark.parametrize("factor", [1e3, -1e3])
def test_a_few_spikes_do_not_spoil_the_rest(opening, rounds, factor):
    graph = networks.mci()
    routes = combwm.st_paths(graph, "Los Angeles", "New York")
    losses = NoisyLengths(routes, graph=graph, seed=0).losses(13_000)
    losses[list(rounds)] *= factor
    learner = combwm.AdaCombWM(routes, opening=opening, seed=0)
    learner.play(losses[:3000])
    uniform = regret_of(combwm.Uniform(routes, seed=0), losses[3000:])
    assert regret_of(learner, losses[3000:]) < 0.1 * uniform


def test_spikes_are_set_aside_only_as_often_as_the_proof_allows(five):
    learner = combwm.AdaCombWM(five, seed=0)
    learner.play(np.random.default_rng(0).random((130, 5)))
    for _ in range(kernels.SPIKES):
        learner.update(learner.select(), 1e3)
    assert learner.scalars[0]["highest"] < 3
    learner.update(learner.select(), 1e3)
    assert learner.scalars[0]["highest"] == 1e3
