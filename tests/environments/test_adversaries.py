"""The needle against its definition, and the pursuer's treatment of learners."""

from functools import partial

import numpy as np
import pytest
from playing import routes

import combwm
from combwm import networks
from combwm.algorithms.base import by_sampling
from combwm.environments import Needle, Pursuer
from combwm.simulation import blocks

GRID = networks.grid(3, 3)
#: On these, some losses make every action cost 1.
LEVEL = [
    combwm.m_sets(6, 2),
    routes(GRID).restrict(forbidden=[((0, 1), (1, 1))]),
    combwm.from_sets([[0], [0, 1]], arms=3),
]
UNEVEN = [
    combwm.steiner_trees(GRID, GRID.graph["terminals"]),
    combwm.matchings(networks.grid(2, 3)),
    combwm.knapsack([0, 0], 0),
]


@pytest.mark.parametrize("built", [*LEVEL, *UNEVEN])
@pytest.mark.parametrize("seed", range(4))
def test_the_needle_by_enumeration(built, seed):
    needle, x = Needle(built, horizon=2000, multiple=2, seed=seed), np.array(list(built))
    losses, means = needle.losses(40_000), x @ needle.mean_losses()[0]
    costs, planted = losses[:2000] @ x.T, (x == needle.planted).all(axis=1)
    assert needle.gap == pytest.approx(2 * np.sqrt(len(built.usable) / 2000))
    assert means.mean() - means[planted] == pytest.approx(needle.gap)
    assert means[~planted].min() > means[planted] + 1e-9
    assert x @ losses.mean(axis=0) == pytest.approx(means, abs=0.025)
    assert np.abs(costs).max() == pytest.approx(1)
    if any(built is one for one in LEVEL):
        assert np.abs(costs).min() == pytest.approx(1)


def test_a_gap_that_does_not_fit_is_reduced_with_a_warning():
    with pytest.warns(combwm.CombWMWarning, match="Play more rounds"):
        needle = Needle(combwm.m_sets(2, 1), horizon=4, multiple=9, seed=0)
    assert needle.gap == 1 and (needle.losses(50) @ needle.planted == -1).all()


@pytest.mark.filterwarnings("error")
def test_the_needle_on_one_action_and_on_too_many_arms_for_a_matrix(monkeypatch):
    for built in (combwm.m_sets(3, 3), combwm.m_sets(3, 0), combwm.m_sets(0, 0)):
        assert not combwm.simulate(built, "exp3p", "needle", rounds=5).dynamic_regret.any()
    monkeypatch.setenv("COMBWM_MAX_ARMS", "5")
    built = routes(networks.grid(2, 4))
    costs = Needle(built, horizon=1000, seed=0).losses(500) @ np.array(list(built)).T
    assert np.abs(costs).max() == pytest.approx(1)


class Flat(combwm.Learner):
    """Uniform play, whose stated marginals are off by about `error`."""

    def __init__(self, decision_set, *, error=0.0, seed=None):
        super().__init__(decision_set, seed=seed)
        self.error, self.noise = error, np.random.default_rng(0)

    def select(self):
        return self.decision_set.sample(1, seed=self.rng)[0]

    def update(self, action, cost):
        pass

    def marginals(self):
        noise = self.noise.standard_normal(self.decision_set.n_arms)
        return self.decision_set.marginals() + self.error * noise


@pytest.mark.parametrize("built", [combwm.m_sets(10, 3), combwm.m_sets(3, 3)])
def test_the_pursuer_is_not_moved_by_rounding(built):
    run = partial(combwm.simulate, built, environment="pursuer", rounds=500, trials=3)
    exact, nudged = run(Flat), run(partial(Flat, error=1e-9))
    assert nudged.final_regret == pytest.approx(exact.final_regret, abs=1e-3)
    assert nudged.mean_cost == pytest.approx(exact.mean_cost, abs=1e-5)


def test_the_pursuer_treats_combwm_like_the_uniform_play_that_it_is():
    run = partial(combwm.simulate, routes(networks.mci()), environment="pursuer", rounds=3000)
    ratio = run("combwm_a2").final_regret.mean() / run("uniform").final_regret.mean()
    assert ratio == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("learner", ["exp3p", "lin_ts"])
def test_the_pursuer_is_the_same_in_compiled_blocks(five, learner, monkeypatch):
    run = partial(combwm.simulate, five, learner, partial(Pursuer, every=7), rounds=300, trials=2)
    compiled = run()
    monkeypatch.setattr(blocks, "is_compiled", lambda learners, environment: False)
    in_python = run()
    assert np.array_equal(compiled.regret, in_python.regret)
    assert np.array_equal(compiled.dynamic_regret, in_python.dynamic_regret)


def test_the_pursuer_follows_the_play_of_a_learner_whose_marginals_are_sampled(five):
    learner, played = combwm.KalmanTS(five), np.array([[1, 0, 0, 1, 0]], bool)
    assert by_sampling.is_on(learner.marginals)
    adversary = Pursuer(five, edge=1, seed=0)
    adversary.watch([learner])
    for _ in range(500):
        losses = adversary.respond(played)[0]
    assert np.array_equal(five.argmin(-losses), played[0])


@pytest.mark.parametrize("name", ["Pursuer", "Reactive", "ShyArm"])
def test_an_adversary_for_one_player_refuses_two(five, name):
    game = type("Two", (getattr(combwm.environments, name),), {"players": 2})
    with pytest.raises(combwm.CombWMError, match="has 2 players"):
        combwm.simulate(five, "uniform", game, rounds=5)
