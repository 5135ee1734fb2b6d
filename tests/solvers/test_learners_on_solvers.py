"""Learners, environments and runs on sets without a ZDD."""

import threading
from concurrent.futures import CancelledError
from functools import partial

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import combwm
from combwm import plugins
from combwm.errors import UnsupportedError
from combwm.networks import complete, complete_bipartite, grid, mci
from combwm.numerics.stopping import stopped_by
from combwm.testing import check_environment, check_learner

FITTING = ["kalman_ts", "lin_ts", "cucb", "comb_ts", "ftpl", "frechet_ftpl"]
BUILDERS = {
    "trees": partial(combwm.spanning_trees, complete(6)),
    "matchings": partial(combwm.matchings, complete_bipartite(4, 4), perfect=True),
    "m_sets": partial(combwm.m_sets, 12, 4),
    "routes": partial(combwm.st_paths, mci(), "Los Angeles", "New York"),
    "one way": partial(combwm.st_paths, grid(4, 4, one_way=True), (0, 0), (3, 3)),
}


class Coins(combwm.Oblivious):
    def __init__(self, decision_set, *, seed=None):
        super().__init__(decision_set, seed=seed)
        self.means = self.rng.random(decision_set.n_arms)

    def losses(self, rounds):
        return 1.0 * (self.rng.random((rounds, len(self.means))) < self.means)

    def mean_losses(self):
        return self.means


@pytest.mark.parametrize("kind", BUILDERS)
@pytest.mark.parametrize("name", FITTING)
@pytest.mark.long
def test_regret_is_that_on_the_zdd(name, kind):
    learner = partial(combwm.LinTS, scale=0.7) if name == "lin_ts" else name
    sets = BUILDERS[kind](), BUILDERS[kind](method="solver")
    exact, solved = (combwm.simulate(one, learner, Coins, rounds=600, trials=20) for one in sets)
    gap = solved.compare(exact, "final_dynamic_regret", level=0.999)
    if sets[1].any_sign:
        assert gap.low <= 1e-6 and gap.high >= -1e-6
    else:
        assert gap.difference < 0.3 * exact.final_dynamic_regret.mean()


@pytest.mark.parametrize("name", [*FITTING, "uniform"])
def test_conformance(name):
    check_learner(plugins.find("algorithm", name), BUILDERS["trees"](method="solver"))


def test_other_learners_name_those_that_fit():
    built = BUILDERS["m_sets"](method="solver")
    others = ["combwm_a2", "comband", "ada_combwm", "exp2", "guarded", "hedge", "escb", "exp_ix"]
    for name in others:
        with pytest.raises(UnsupportedError, match="KalmanTS, LinTS, CUCB"):
            plugins.call(plugins.find("algorithm", name), {}, built, horizon=10)
    with pytest.raises(UnsupportedError, match="uniform draws"):
        combwm.Uniform(BUILDERS["routes"](method="solver"))


@pytest.mark.parametrize("name", ["reset", "stochastic", "reactive", "clicks", "shy_arm"])
def test_routes_refuse_negative_losses(name):
    with pytest.raises(UnsupportedError, match="noisy_lengths"):
        combwm.simulate(BUILDERS["routes"](method="solver"), "cucb", name, rounds=500, trials=1)


def test_the_environments_that_are_said_to_fit_routes_do():
    routes = combwm.st_paths(grid(3, 3), (0, 0), (2, 2), method="solver")
    with pytest.raises(UnsupportedError) as refusal:
        combwm.simulate(routes, "cucb", -np.ones((3, 12)))
    names = str(refusal.value).partition("fit are ")[2].strip(".").replace(" and", ",").split(", ")
    assert len(names) > 10
    for name in set(names) - {"trace"}:
        check_environment(plugins.find("environment", name), routes)
        result = combwm.simulate(routes, "comb_ts", name, rounds=50, trials=1, graph=grid(3, 3))
        assert np.isfinite(result.final_dynamic_regret).all()


def test_both_regrets_are_exact():
    losses = np.random.default_rng(0).normal(size=(200, 15))
    members = np.array(list(BUILDERS["trees"]()))
    result = combwm.simulate(BUILDERS["trees"](method="solver"), "uniform", losses, trials=1)
    costs, paid = losses @ members.T, 200 * result.mean_cost[0]
    assert result.final_regret[0] == pytest.approx(paid - costs.sum(axis=0).min())
    assert result.final_dynamic_regret[0] == pytest.approx(paid - costs.min(axis=1).sum())


def test_kalman_ts_avoids_forbidden_links_and_moves_between_kinds():
    exact, solved = BUILDERS["routes"](), BUILDERS["routes"](method="solver")
    learner, losses = combwm.KalmanTS(exact, seed=0), np.random.default_rng(0).random(33)
    for _ in range(500):
        learner.update(action := learner.select(), losses @ action)
    moved, best = learner.moved_to(solved), exact.argmin(losses)
    assert np.array_equal(moved.best()[0], best)
    down = exact.decode(best)[:1]
    assert all(moved.select(forbidden=down) in exact.restrict(forbidden=down) for _ in range(20))
    with pytest.raises(UnsupportedError, match="maximise"):
        combwm.KalmanTS(solved, maximize=True)


def slow_sets():
    rng = np.random.default_rng(0)
    matrix = rng.integers(1, 1000, (12, 60))
    rules = LinearConstraint(matrix, ub=matrix.sum(axis=1) // 4)
    return {
        "compiled": combwm.spanning_trees(combwm.networks.complete(200), method="solver"),
        "milp": combwm.integer_program(rules, 60),
        "function": combwm.from_solver(lambda losses: losses.argsort()[:2], 6),
    }


@pytest.mark.parametrize("kind", ["compiled", "milp", "function"])
def test_a_request_to_stop_is_heard_within_one_round(kind):
    learner, stop = combwm.FrechetFTPL(slow_sets()[kind], seed=0), threading.Event()
    stop.set()
    with stopped_by(stop), pytest.raises(CancelledError):
        learner.play(np.ones((3, learner.decision_set.n_arms)))
    assert learner.clock[0].t == 1 and not learner.sums.any()
