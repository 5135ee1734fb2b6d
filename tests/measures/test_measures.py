"""Measures in a simulation: their values, and that they leave the run alone."""

from functools import partial

import numpy as np
import pytest

import combwm
from combwm import plugins
from combwm.environments import Congestion
from combwm.measures.base import Faced
from combwm.measures.simple_regret import SimpleRegret
from combwm.measures.switches import Switches
from combwm.testing import check_measure

PAIRS = combwm.m_sets(6, 2)
MEANS = np.array([0.5, 0.2, 0.9, 0.4, 0.3, 0.7])


class Noisy(combwm.Oblivious):
    def losses(self, rounds):
        return MEANS + 0.1 * self.rng.random((rounds, 6)) - 0.05

    def mean_losses(self):
        return MEANS


class Spent(combwm.Measure):
    total = 0.0

    def add(self, actions, costs):
        self.total = self.total + costs.sum(axis=0)

    def value(self, learners, environment):
        return self.total


class Vandal(combwm.Measure):
    """Changes everything that it is given."""

    def add(self, actions, costs):
        actions[:], costs[:] = True, 9

    def value(self, learners, environment):
        for learner in learners:
            learner.select()
        environment.respond(np.array([one.decision_set.some_actions(1, 0)[0] for one in learners]))
        learners.clear()
        return 0


def giving(value):
    class Odd(combwm.Measure):
        def value(self, learners, environment):
            return value()

    return Odd


def numbers(result):
    return [(t.regret, t.dynamic_regret, t.paid, t.nash_gaps) for t in result.trials.values()]


@pytest.mark.parametrize("game", [False, True])
@pytest.mark.parametrize("others", [[], [Vandal]])
def test_switches_and_costs_agree_with_the_record(small_grid, game, others):
    world = partial(Congestion, players=3) if game else "drift"
    result = combwm.simulate(
        small_grid,
        "kalman_ts",
        world,
        graph=combwm.networks.grid(3, 3),
        rounds=700,
        trials=2,
        checkpoints=7,
        record=True,
        measures=["switches", Spent, *others],
    )
    rows = np.array(result.marks) - 1
    for trial in range(2):
        history = result.history(trial)
        changed = np.diff(history.actions, axis=0, prepend=history.actions[:1]).any(axis=2)
        expected = {"switches": changed.cumsum(axis=0), "spent": history.costs.cumsum(axis=0)}
        for name, values in expected.items():
            wanted = values[rows] if game else values[rows, 0]
            assert result.measures[name][trial] == pytest.approx(wanted)
    frame = result.to_frame().query("trial == 1 and round == 700")
    assert frame.switches.tolist() == changed.sum(axis=0).tolist()


@pytest.mark.filterwarnings("ignore:A cost is outside")
@pytest.mark.parametrize("name", plugins.built_in_names("algorithm"))
def test_measures_change_no_number_of_any_learner(name):
    run = partial(combwm.simulate, PAIRS, name, "bernoulli", rounds=90, trials=1, checkpoints=3)
    measured = run(measures=["simple_regret", "switches", Vandal])
    assert numbers(measured) == numbers(run())
    assert (measured.measures["simple_regret"] >= 0).all()


@pytest.mark.parametrize("world", ["reset", "drift", "clicks", "reactive", "congestion"])
def test_measures_change_no_number_of_any_environment(small_grid, world):
    graph = combwm.networks.grid(3, 3)
    run = partial(
        combwm.simulate, small_grid, "kalman_ts", world, graph=graph, rounds=300, trials=1
    )
    assert numbers(run(measures=["simple_regret", Vandal], checkpoints=4)) == numbers(
        run(checkpoints=4)
    )


def test_a_measure_sees_the_learner_and_the_means_of_the_checkpoints_round():
    class Clock(combwm.Oblivious):
        now = 0

        def losses(self, rounds):
            self.now += rounds
            return np.zeros((rounds, 6))

    class Counting(combwm.Uniform):
        updates = 0

        def update(self, action, cost):
            self.updates += 1

    class Both(combwm.Measure):
        def value(self, learners, environment):
            return 1000 * learners[0].updates + environment.now

    result = combwm.simulate(PAIRS, Counting, Clock, rounds=500, trials=1, measures=[Both])
    assert result.measures["both"][0].tolist() == [1001 * mark for mark in result.marks]


def test_compiled_rounds_stay_compiled(monkeypatch):
    monkeypatch.setattr(combwm.Learner, "checked", lambda *_: pytest.fail("A round ran in Python."))
    measures = ["switches", "simple_regret", Spent]
    result = combwm.simulate(PAIRS, "cucb", "bernoulli", rounds=99, trials=1, measures=measures)
    assert list(result.measures) == ["switches", "simple_regret", "spent"]


@pytest.mark.parametrize(("maximize", "expected"), [(False, 1.4 - 0.5), (True, 1.6 - 1.4)])
def test_simple_regret_is_the_excess_mean_cost_of_the_recommendation(maximize, expected):
    class Stubborn(combwm.Uniform):
        def recommendation(self):
            return self.decision_set.encode([0, 2])

    result = combwm.simulate(
        PAIRS, Stubborn, Noisy, rounds=20, trials=1, maximize=maximize, measures="simple_regret"
    )
    assert result.measures["simple_regret"] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_the_default_recommendation_is_nearest_to_the_marginals(small_grid, seed):
    learner, rng = combwm.Hedge(small_grid, seed=seed), np.random.default_rng(seed)
    for _ in range(5):
        learner.update(learner.select(), rng.random(small_grid.n_arms) / 8)
    members = np.unique(small_grid.sample(2000, seed=0), axis=0)
    assert len(members) == 12
    distances = np.abs(members - learner.marginals()).sum(axis=1)
    assert np.array_equal(learner.recommendation(), members[distances.argmin()])


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: [1, 2], r"shape \(2,\)"),
        (lambda: None, "not None"),
        (lambda: "3", "not '3'"),
        (lambda: np.inf, "Return NaN"),
    ],
)
def test_a_faulty_measure_is_named(value, cause):
    with pytest.raises(combwm.CombWMError, match=f"The measure 'odd' failed.*{cause}"):
        combwm.simulate(PAIRS, "uniform", "bernoulli", rounds=9, measures=[giving(value)])


@pytest.mark.parametrize("names", [["regret"], ["sd"], ["a", "a_low"], ["final_regret"]])
def test_a_name_that_a_report_uses_is_refused(names):
    with pytest.raises(combwm.CombWMError, match="another name"):
        combwm.simulate(PAIRS, "uniform", "bernoulli", measures=dict.fromkeys(names, Spent))


class Shared(Spent):
    seen = []  # noqa: RUF012 (That is the flaw.)

    def value(self, learners, environment):
        self.seen.append(0)
        return len(self.seen)


class Forgetful(Spent):
    def add(self, actions, costs):
        self.total += np.diff(actions, axis=0).any(axis=2).sum()


class Misdescribed(Spent):
    best = "lowest"


@pytest.mark.parametrize(
    ("flawed", "problem"),
    [
        (Shared, "two different values"),
        (giving(lambda: np.random.default_rng().random()), "two different values"),
        (Forgetful, "how the rounds are split"),
        (giving(lambda: np.zeros(3)), "shape"),
        (Misdescribed, "best"),
        (lambda: 3, "subclass combwm.Measure"),
    ],
)
def test_check_measure_finds_each_flaw(flawed, problem):
    with pytest.raises(AssertionError, match=problem):
        check_measure(flawed)


@pytest.mark.parametrize("world", ["stochastic", "congestion"])
def test_sound_measures_pass_the_check(world, monkeypatch, request):
    monkeypatch.syspath_prepend(request.config.rootpath / "examples/combwm-example")
    from combwm_coverage import ArmsTried

    for measure in ("switches", "simple_regret", Spent, partial(ArmsTried, times=20)):
        check_measure(measure, environment=world)
    result = combwm.simulate(PAIRS, "uniform", "bernoulli", rounds=200, measures=[ArmsTried])
    assert result.measures["arms_tried"][:, [0, -1]] == pytest.approx(np.tile([1 / 3, 1], (10, 1)))


def test_simple_regret_has_no_value_for_a_context_without_means():
    measure, losses = SimpleRegret(), np.ones((3, 6))
    measure.add_faced([Faced(losses, None, {"context": {"hour": 3}}, losses > 0)])
    with pytest.warns(combwm.CombWMWarning, match="mean_cost"):
        assert np.isnan(measure.value([combwm.Uniform(PAIRS)], None)).all()


def test_a_copy_that_draws_from_the_original_is_caught():
    class Tied(combwm.Uniform):
        def __init__(self, decision_set, seed=None):
            super().__init__(decision_set, seed=seed)
            self.marginals = lambda: self.rng.random(6)

    with pytest.raises(combwm.CombWMError, match="make it a method"):
        combwm.simulate(PAIRS, Tied, "bernoulli", rounds=5, measures="simple_regret")


def test_a_sure_learner_recommends_its_action_although_a_part_of_it_is_one():
    nested = combwm.from_solver(lambda losses: [0], 3, nonnegative=True)

    class Sure(combwm.Learner):
        select = update = None

        def marginals(self):
            return np.array([1.0, 1.0, 0.0])

    assert Sure(nested).recommendation().tolist() == [True, True, False]


def test_a_misspelt_option_is_answered_with_the_parameters():
    with pytest.raises(combwm.CombWMError, match=r"'plyers'.*Its parameters are players"):
        combwm.simulate(PAIRS, "uniform", "bernoulli", measures=[partial(Switches, plyers=1)])
