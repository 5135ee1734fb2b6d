"""BestAction, against a literal version of its rules on listed sets."""

import math
import pickle
from functools import partial
from itertools import product

import numpy as np
import pytest
from oracles import random_family

import combwm
from combwm.environments import Gaussian
from combwm.errors import TooLargeError

pytestmark = pytest.mark.filterwarnings("error::combwm.CombWMWarning")

PAIRS, MEANS = combwm.m_sets(4, 2), np.array([0.9, 0.1, 0.7, 0.2])
STOPPING = ["stopping_round", "wrong_answer"]


def literal(learner, listed, plays, totals, t):
    """Return the leader, its hardest challenger, and that one's lead minus its threshold."""
    costs, d, sigma = listed @ (totals / plays), len(plays), learner.deviation
    leader, others = listed[costs.argmin()], np.delete(listed, costs.argmin(), axis=0)
    leads = np.delete(costs, costs.argmin()) - costs.min() + learner.tolerance
    if learner.threshold == "proved":
        levels = np.log(d * np.sqrt(1 + plays) / learner.delta)
        needed = (others != leader) @ (sigma * np.sqrt(2 * (1 + plays) * levels) / plays)
    else:
        level = math.log((1 + math.log(t)) / learner.delta)
        needed = np.sqrt(2 * sigma**2 * level * (others != leader) @ (1 / plays))
    return leader, others[(leads - needed).argmin()], (leads - needed).min()


def finished(learner, means, deviation, seed=0, most=100_000):
    rng = np.random.default_rng(seed)
    while not learner.done and learner.t < most:
        learner.play(rng.normal(means, deviation, (200, len(means))))
    return learner


@pytest.mark.parametrize("threshold", ["proved", "heuristic"])
@pytest.mark.parametrize("own_actions", [True, False], ids=["its own actions", "a log"])
def test_it_stops_and_plays_by_the_literal_rules(threshold, own_actions):
    stops = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        built = random_family(rng)[0].core
        listed, means = np.array(list(built)), rng.normal(size=built.n_arms)
        options = {"deviation": 0.6, "delta": 0.1, "tolerance": 0.2 * (seed % 2)}
        learner = combwm.BestAction(built, threshold=threshold, **options)
        plays, totals = np.zeros((2, built.n_arms))
        for t in range(1, 600):
            action = learner.select() if own_actions else rng.choice(listed)
            learner.update(action, losses := rng.normal(means, 0.6))
            plays, totals = plays + action, totals + action * losses
            if not plays.all():
                assert not learner.done
                continue
            leader, challenger, margin = literal(learner, listed, plays, totals, t)
            assert learner.done == (margin > 0)
            assert np.array_equal(learner.recommendation(), leader)
            if learner.done:
                assert learner.stopping_round == t and np.array_equal(learner.select(), leader)
                stops += 1
                break
            forced = plays.min() < 2 * math.sqrt(t) / len(plays)
            gains = ((leader != challenger) | forced) / plays**2
            assert learner.select() @ gains > (listed @ gains).max() - plays.max() ** -2
    assert stops >= 10


@pytest.mark.parametrize("threshold", ["proved", "heuristic"])
def test_a_tie_among_worse_arms_does_not_starve_the_best(threshold):
    built, means = combwm.m_sets(10, 1), np.append(0, np.full(9, 0.6))
    learner = combwm.BestAction(built, threshold=threshold)
    learner.update(np.arange(10) == 0, [3.0])  # An unlucky start.
    assert finished(learner, means, 1, most=4000).done and learner.recommendation()[0]


def test_spare_places_go_to_the_arms_with_few_plays():
    built, means = combwm.slots([2, 20]), np.array([0, 0.01, 0, *[5] * 19])
    learner = finished(combwm.BestAction(built), means, 1, most=4000)
    assert learner.plays[2:].min() > 150


def test_the_answer_is_final():
    learner = finished(combwm.BestAction(PAIRS, deviation=0.5), MEANS, 0.5)
    rounds = learner.stopping_round
    with pytest.warns(combwm.CombWMWarning, match="mean losses do not change"):
        learner.play(np.tile(-50 * MEANS, (500, 1)) + 100)
    assert PAIRS.decode(learner.recommendation()) == [1, 3] and learner.stopping_round == rounds
    assert learner.marginals().tolist() == [0, 1, 0, 1]


def test_rewards_are_negated_losses():
    make = partial(combwm.BestAction, PAIRS, deviation=0.5)
    rows = np.random.default_rng(0).normal(MEANS, 0.5, (2000, 4))
    loser, winner = make(), make(maximize=True)
    assert np.array_equal(loser.play(rows), -winner.play(-rows))
    assert winner.stopping_round == loser.stopping_round > 0
    gaussian = partial(Gaussian, means=MEANS)
    run = combwm.simulate(PAIRS, "best_action", gaussian, maximize=True, record=True, rounds=5000)
    assert run.history(0).actions[-1].ravel().tolist() == [True, False, True, False]


@pytest.mark.parametrize(("unit", "offset"), [(1e-80, 0), (1e80, 0), (1, 1e6), (1, -1e6)])
def test_the_unit_and_a_common_offset_change_nothing(unit, offset):
    usual = finished(combwm.BestAction(PAIRS, deviation=0.5), MEANS, 0.5)
    other = finished(combwm.BestAction(PAIRS, deviation=unit / 2), MEANS * unit + offset, unit / 2)
    assert other.stopping_round == usual.stopping_round


def test_a_tie_needs_a_tolerance():
    tied = np.array([0.0, 0.0, 0.0, 1.0])
    for deviation in (0, 1):  # Without noise, the observed means tie exactly.
        assert not finished(combwm.BestAction(PAIRS), tied, deviation, most=20_000).done
        learner = finished(combwm.BestAction(PAIRS, tolerance=0.3), tied, deviation)
        assert learner.done and not learner.recommendation()[3]


def test_one_action_needs_no_round():
    learner = combwm.BestAction(combwm.from_sets([[1]], arms=3))
    assert learner.stopping_round == 0 and learner.recommendation().tolist() == [False, True, False]


@pytest.mark.parametrize("rounds", [0, 1, 30, 3000])
def test_a_saved_learner_continues_exactly(rounds, tmp_path):
    rows = np.random.default_rng(0).normal(MEANS, 0.5, (6000, 4))
    learner = combwm.BestAction(PAIRS, deviation=0.5, maximize=True, tolerance=0.01)
    learner.play(rows[:rounds])
    learner.save(tmp_path / "learner")
    copies = [combwm.load(tmp_path / "learner"), pickle.loads(pickle.dumps(learner))]
    costs = learner.play(rows[rounds:])
    for copy in copies:
        assert np.array_equal(copy.play(rows[rounds:]), costs)
        assert copy.stopping_round == learner.stopping_round > 30


def test_a_saved_action_outside_the_set_is_refused(tmp_path):
    learner = combwm.BestAction(PAIRS)
    learner.planned[:] = True
    learner.save(tmp_path / "learner")
    with pytest.raises(combwm.CombWMError, match="not in the decision set"):
        combwm.load(tmp_path / "learner")


def test_an_update_over_the_budget_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("COMBWM_FRONT_MB", "0")
    learner = combwm.BestAction(PAIRS, threshold="heuristic")
    learner.update(learner.select(), MEANS)
    learner.save(tmp_path / "before")
    with pytest.raises(TooLargeError):
        learner.update(learner.select(), MEANS)
    learner.save(tmp_path / "after")
    assert (tmp_path / "before").read_bytes() == (tmp_path / "after").read_bytes()


@pytest.mark.parametrize(
    "options",
    [
        *({"delta": delta} for delta in (0, 1, math.nan)),
        *({"deviation": deviation} for deviation in (0, -1, math.inf)),
        {"tolerance": -0.1},
        {"threshold": "loose"},
        {"maximize": "yes"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(combwm.CombWMError, match=next(iter(options))):
        combwm.BestAction(PAIRS, **options)


def test_it_warns_of_losses_that_swamp_the_noise():
    with pytest.warns(combwm.CombWMWarning, match="rounding may decide"):
        combwm.BestAction(PAIRS, deviation=0.01).play(np.tile([0, 0.6, 0.3, 1e16], (9, 1)))


def test_a_total_cost_is_refused():
    with pytest.raises(combwm.CombWMError, match="BestAction takes semi-bandit feedback"):
        combwm.BestAction(PAIRS).update([1, 1, 0, 0], 0.7)


def test_it_warns_only_of_noise_beyond_its_deviation():
    rng = np.random.default_rng(0)
    combwm.BestAction(PAIRS, deviation=1).play(rng.normal(0, 1, (20_000, 4)))
    combwm.BestAction(PAIRS, deviation=0.5).play(rng.integers(0, 2, (20_000, 4)))
    with pytest.warns(combwm.CombWMWarning, match="more noise than its deviation, 1,"):
        combwm.BestAction(PAIRS, deviation=1).play(rng.normal(0, 3, (30, 4)))


@pytest.mark.parametrize("threshold", ["proved", "heuristic"])
def test_the_error_rate_on_random_sets_and_means(threshold):
    stops = wrong = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        built, listed = random_family(rng)
        means = rng.normal(size=built.n_arms) * 10 ** rng.uniform(-1, 0.5)
        learner = combwm.BestAction(built, delta=0.1, threshold=threshold)
        if finished(learner, means, 1, seed, most=3000).done:
            stops += 1
            wrong += learner.recommendation() @ means > (listed @ means).min() + 1e-12
    assert stops >= 80 and wrong <= 0.1 * stops


@pytest.mark.filterwarnings("ignore:BestAction has met more noise")
def test_only_the_proved_threshold_survives_correlated_noise():
    built, wrong = combwm.from_sets([range(10), range(10, 20)]), {"proved": 0, "heuristic": 0}
    sides = np.repeat([-1.0, 1.0], 10)  # The first action is barely better.
    for seed, threshold in product(range(100), wrong):
        noise = np.random.default_rng(seed).normal(size=(500, 1))
        learner = combwm.BestAction(built, delta=0.1, threshold=threshold)
        learner.play(sides / 1000 + noise)
        wrong[threshold] += learner.done and not learner.recommendation()[0]
    assert wrong["proved"] <= 10 < 25 <= wrong["heuristic"]


@pytest.mark.long
def test_the_published_tree(shared_data):
    graph = combwm.read_network(shared_data / "best_tree.csv")
    trees = combwm.spanning_trees(graph)
    learner = partial(combwm.BestAction, delta=0.1, threshold="heuristic")
    gaussian = partial(Gaussian, means="reward", deviation=1)
    run = partial(combwm.simulate, rounds=15_000, trials=400, checkpoints=1, maximize=True)
    found = run(trees, learner, gaussian, graph=graph, measures=STOPPING).measures
    assert trees.count == 20_736
    assert found["stopping_round"][:, -1].mean() <= 2300
    assert found["wrong_answer"][:, -1].mean() <= 0.1
