"""`from_solver`."""

import copy
import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import combwm
from combwm.errors import InputError
from combwm.testing import check_decision_set, check_learner


def two_cheapest(losses):
    return losses.argsort()[:2]


def is_pair(action):
    return action.sum() == 2


class Fragile:
    """A solver that goes wrong on request."""

    fault = None

    def __call__(self, losses):
        return two_cheapest(losses) if self.fault is None else self.fault()


def played(learner, rounds):
    rng, actions = np.random.default_rng(0), []
    for _ in range(rounds):
        actions.append(action := learner.select())
        losses = rng.random(len(action))[action]
        learner.update(action, losses if learner.feedback == "semi" else losses.sum())
    return np.array(actions)


@pytest.mark.parametrize(
    "factory", [combwm.KalmanTS, combwm.LinTS, combwm.CombTS, partial(combwm.FTPL, horizon=100)]
)
def test_a_failing_solver_leaves_the_learner_as_it_was(factory):
    solve = Fragile()
    learner = factory(combwm.from_solver(solve, 6, is_pair), seed=0)
    last, twin = played(learner, 30)[-1], copy.deepcopy(learner)
    faults = {
        "ZeroDivisionError": lambda: 1 / 0,
        "no action": lambda: np.ones(5, bool),
        "Unknown arm": lambda: ["x"],
        "true or false for each": lambda: None,
        "rejects": lambda: [0, 1, 2],
    }
    for message, solve.fault in faults.items():
        with pytest.raises(InputError, match=message):
            learner.select()
        if isinstance(learner, combwm.FTPL):
            with pytest.raises(InputError, match=message):
                learner.update(last, [0.5, 0.5])
    solve.fault = None
    assert np.array_equal(played(learner, 30), played(twin, 30))


def test_a_function_plays_as_the_built_in_solver_does():
    sets = combwm.from_solver(two_cheapest, 8), combwm.m_sets(8, 2, method="solver")
    own, built_in = (
        combwm.simulate(built, "lin_ts", "stochastic", rounds=300, trials=2, workers=2)
        for built in sets
    )
    assert own.regret == pytest.approx(built_in.regret)


def test_no_learner_waits_for_an_arm_that_is_in_no_action():
    built = combwm.from_solver(lambda losses: two_cheapest(losses[:4]), 6)
    losses = np.tile([0.9, 0.1, 0.8, 0.2, 0, 0], (300, 1))
    for learner in ("cucb", "comb_ts"):
        assert combwm.simulate(built, learner, losses, trials=1).final_regret[0] < 40


def test_a_solver_that_needs_it_gets_no_negative_loss():
    def solve(losses):
        assert losses.min() >= 0
        return two_cheapest(losses)

    built = combwm.from_solver(solve, 6, is_pair, nonnegative=True)
    assert len(np.unique(played(combwm.CUCB(built), 50), axis=0)) > 2


def test_a_file_holds_no_function(tmp_path):
    built, path = combwm.from_solver(two_cheapest, 6, is_pair), tmp_path / "learner"
    learner = combwm.CombTS(built.restrict(required=[1], forbidden=[2]), seed=0)
    assert played(learner, 20)[:, 1:3].sum(axis=0).tolist() == [20, 0]
    learner.save(path)
    with pytest.raises(InputError, match=r"decision_set=combwm\.from_solver"):
        combwm.load(path)
    with pytest.raises(InputError, match="other arms"):
        combwm.load(path, decision_set=combwm.from_solver(two_cheapest, 7))
    assert np.array_equal(played(combwm.load(path, decision_set=built), 20), played(learner, 20))


def test_the_checks_take_solvers():
    check_decision_set(combwm.from_solver(lambda losses: two_cheapest(losses), 6), is_pair)
    check_decision_set(combwm.m_sets(20, 2, method="solver"), is_pair)
    check_learner(combwm.CombTS, combwm.from_solver(two_cheapest, 6, is_pair))
    for solve, fault in ((lambda x: x.argsort()[1:3], "cheaper"), (lambda x: [0], "no action")):
        with pytest.raises(AssertionError, match=fault):
            check_decision_set(combwm.from_solver(solve, 6), is_pair)


class Modelled:
    """A solver that keeps a model, and breaks ties by how often it has been called."""

    def __init__(self):
        self.objective, self.answer, self.calls = np.zeros(6), np.zeros(6, bool), 0

    def __call__(self, losses):
        self.objective[:], self.calls = losses, self.calls + 1
        time.sleep(1e-5)  # Another thread may run, as it may during a native solver's call.
        order = np.lexsort((np.roll(np.arange(6), self.calls), self.objective))
        self.answer[:] = np.isin(np.arange(6), order[:2])
        return self.answer


@pytest.mark.parametrize("environment", ["bernoulli", "game"])
def test_results_do_not_depend_on_workers(environment):
    regrets = []
    for workers in (1, 3):
        built, played_in = combwm.from_solver(Modelled(), 6, is_pair), environment
        if environment == "game":
            built = [built, combwm.m_sets(6, 2)]
            played_in = partial(combwm.environments.Congestion, lengths=np.arange(1, 7))
        result = combwm.simulate(built, "comb_ts", played_in, rounds=100, trials=3, workers=workers)
        regrets.append(result.regret)
    assert np.array_equal(*regrets)


def test_threads_that_share_a_set_enter_its_solver_in_turn():
    built = combwm.from_solver(Modelled(), 6, is_pair)
    sets = [built, built.restrict(), copy.deepcopy(built), pickle.loads(pickle.dumps(built))] * 50
    rows = np.random.default_rng(0).random((len(sets), 6))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda one, row: one.decode(one.argmin(row)), sets, rows))
    assert found == np.sort(rows.argsort()[:, :2]).tolist()


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("form", ["labels", "reversed", "iterator", bool, int, float])
@pytest.mark.parametrize("sizes", ["any", "one", "not empty"])
def test_few_numbered_arms_in_every_form_of_answer(d, form, sizes):
    def best(losses):
        action = losses < 0 if sizes != "one" else np.zeros(d, bool)
        action[losses.argmin()] |= sizes != "any"
        return action

    def solve(losses):
        labels = np.flatnonzero(best(losses))
        forms = {"labels": labels, "reversed": labels[::-1].tolist(), "iterator": iter(labels)}
        return forms[form] if form in forms else best(losses).astype(form)

    built = combwm.from_solver(solve, d)
    for losses in np.random.default_rng(0).normal(size=(20, d)):
        assert built.argmin(losses).tolist() == best(losses).tolist()


def test_the_labels_of_two_numbered_arms_are_not_taken_for_a_mask():
    assert [0, 1] in combwm.m_sets(2, 2) and [0, 1] in combwm.m_sets(2, 1)
    learner = combwm.KalmanTS(combwm.m_sets(2, 2), feedback="semi", seed=0)
    for turn in range(20):
        learner.update([1, 0], [9 + turn % 2, 1])
    assert learner.estimates()[0] == pytest.approx([1, 9.5], abs=0.3)
    with pytest.raises(InputError, match="may list arms"):
        combwm.KalmanTS(combwm.m_sets(2, [1, 2])).update([0, 1], 3.0)
