"""Runs in environments whose cost is not a sum."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import combwm
from combwm import plugins
from combwm.errors import InputError, TooLargeError, UnsupportedError
from combwm.results import Report
from combwm.testing import check_environment

PAIRS, LOSSES = combwm.m_sets(6, 2), np.array([0.7, 0.1, 0.9, 0.3, 0.2, 0.8])
run = partial(combwm.simulate, rounds=200, trials=2)


class Bottleneck(combwm.Nonlinear):
    def __init__(self, decision_set, *, scale=1.0, offset=0.0, seed=None):
        super().__init__(decision_set, seed=seed)
        self.scale, self.offset = scale, offset

    def play(self, action):
        worst = int(np.argmax(LOSSES * action))
        cost = self.offset + self.scale * (LOSSES[worst] + self.rng.uniform(-0.1, 0.1))
        return cost, {worst: cost}

    def mean_cost(self, action):
        return self.offset + self.scale * LOSSES[action].max()


def variant(**members):
    return type("Variant", (Bottleneck,), members)


def true_regrets(result, trial):
    worst = (result.history(trial).actions[:, 0] * LOSSES).max(axis=1)
    return np.cumsum(worst - 0.2)[np.array(result.marks) - 1]


SOME_ARMS = {
    "kalman_ts_semi",
    "cucb",
    "comb_ts",
    "beta_ts",
    "cascading",
    "cascading_ucb",
    "cascading_thompson",
}
REFUSED = {
    **{"escb": "ESCB", "escb_log": "ESCB", "ftpl": "FTPL", "frechet_ftpl": "FrechetFTPL"},
    **{"hybrid": "Hybrid", "exp_ix": "ExpIX", "hedge": "Hedge", "hedge_ranged": "Hedge"},
    "best_action": "BestAction",
}


@pytest.mark.parametrize("name", plugins.built_in_names("algorithm"))
def test_each_learner_plays_or_is_refused_by_name(name):
    if name in REFUSED:
        with pytest.raises(UnsupportedError, match=f"^{REFUSED[name]} needs the loss of every"):
            run(PAIRS, name, Bottleneck)
        return
    result = run(PAIRS, name, Bottleneck, record=True, measures=["simple_regret"])
    assert result.feedback == ["semi" if name in SOME_ARMS else "bandit"]
    for trial in range(2):
        assert result.regret[trial] == pytest.approx(true_regrets(result, trial))
    assert result.verdict is None or "sum of the arms' losses" in result.verdict.reason
    assert result.bound_curve is None


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-12, 0), (1e12, 0), (1, -1e6)])
def test_regret_costs_and_measures_are_right_at_any_scale(scale, offset):
    world = partial(Bottleneck, scale=scale, offset=offset)
    result = run(PAIRS, "uniform", world, rounds=20_000, record=True, measures=["switches"])
    actions, costs = result.history(1).actions[:, 0], result.history(1).costs[:, 0]
    assert result.regret[1] / scale == pytest.approx(true_regrets(result, 1))
    assert np.array_equal(result.regret, result.dynamic_regret)
    assert result.mean_cost[1] / scale == pytest.approx(costs.mean() / scale)
    assert np.std((costs - offset) / scale - (actions * LOSSES).max(axis=1)) > 0.05
    assert result.measures["switches"][1, -1] == (actions[1:] != actions[:-1]).any(axis=1).sum()


def test_the_numbers_depend_neither_on_threads_nor_on_checkpoints():
    first = run(PAIRS, "comb_ts", Bottleneck)
    second = run(PAIRS, "comb_ts", Bottleneck, workers=2, checkpoints=3, measures=["simple_regret"])
    assert first.final.tolist() == second.final.tolist()
    assert first.mean_cost.tolist() == second.mean_cost.tolist()


def test_simple_regret_goes_by_mean_costs():
    class Stubborn(combwm.Uniform):
        def recommendation(self):
            return self.decision_set.encode([0, 1])

    result = run(PAIRS, Stubborn, Bottleneck, measures=["simple_regret"])
    assert result.measures["simple_regret"] == pytest.approx(0.7 - 0.2)


def test_a_learner_gets_only_what_was_seen_under_full_labels():
    received = []

    class Listener(combwm.Learner):
        feedback, takes_some_arms = "semi", True

        def select(self):
            return self.decision_set.encode([2, 3])

        def update(self, action, cost):
            received.append((action.tolist(), cost))

    def play(self, action):
        action[:] = False
        return 5, {"3": np.float32(0.5)}

    run(PAIRS, Listener, variant(play=play, mean_cost=Bottleneck.mean_cost), rounds=1, trials=1)
    assert received == [([False, False, True, True, False, False], {3: 0.5})]


@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.parametrize("name", ["kalman_ts", "kalman_ts_semi", "cucb"])
def test_rewards_mirror_costs(name, stated):
    rewards = variant(best_action=lambda self: {1, 4}) if stated else Bottleneck
    mirrored = run(PAIRS, name, partial(rewards, scale=-1), maximize=True)
    assert mirrored.regret == pytest.approx(run(PAIRS, name, Bottleneck).regret)
    check_environment(type("Rewards", (rewards,), {"maximize": True}), PAIRS, scale=-1)


def test_an_environment_of_rewards_knows_that_it_is_one():
    class BestReward(combwm.Measure):
        def value(self, learners, environment):
            return environment.mean_cost(environment.best_action())

    result = run(PAIRS, "uniform", Bottleneck, maximize=True, measures=[BestReward], rounds=2)
    assert result.measures["best_reward"] == pytest.approx(0.9)
    with pytest.raises(InputError, match="Set maximize=True for the run"):
        run(PAIRS, "uniform", variant(maximize=True))
    with pytest.raises(AssertionError, match=r"outside loss_range\(\)"):
        check_environment(variant(maximize=True, loss_range=lambda self: (0, 0.25)), PAIRS)


@pytest.mark.parametrize("name", ["cucb", "lin_ts", "cascading"])
def test_a_solver_for_routes_takes_rewards_only_through_a_logarithm(name):
    class Delivered(combwm.Nonlinear):
        need = "all"

        def play(self, action):
            return 1, dict.fromkeys(self.decision_set.decode(action), 1)

        def mean_cost(self, action):
            return 1

        def best_action(self):
            return self.decision_set.argmin(np.ones(self.decision_set.n_arms))

    built = combwm.st_paths(combwm.networks.five_edges(), "s", "t", method="solver")
    if name == "cascading":
        assert run(built, name, Delivered, maximize=True).mean_reward.tolist() == [1, 1]
    else:
        with pytest.raises(UnsupportedError, match="needs losses of 0 or more"):
            run(built, name, Delivered, maximize=True)


@pytest.mark.parametrize(("scale", "offset"), [(0.1, 1.7e9), (1e-10, 1), (1e-16, 0), (1, 1e8)])
def test_wrong_statements_are_found_at_any_scale(scale, offset):
    def reversed_mean(self, action):
        return self.offset - self.scale * LOSSES[action].max()

    wrong_best = variant(best_action=lambda self: [0, 2])
    with pytest.raises(InputError, match="is not the best"):
        run(PAIRS, "uniform", partial(wrong_best, scale=scale, offset=offset))
    check_environment(Bottleneck, PAIRS, scale=scale, offset=offset)
    with pytest.raises(AssertionError, match="must be the mean of"):
        check_environment(variant(mean_cost=reversed_mean), PAIRS, scale=scale, offset=offset)


def test_a_large_penalty_does_not_hide_a_wrong_best_action():
    def mean_cost(self, action):
        return 1e6 if action[2] or action[5] else LOSSES[action].max()

    with pytest.raises(InputError, match="is not the best"):
        run(PAIRS, "uniform", variant(mean_cost=mean_cost, best_action=lambda self: [1, 3]))


def test_the_check_finds_a_wrong_mean_of_rare_failures():
    def play(self, action):
        return float(self.rng.random() < LOSSES[action].max() / 200), {}

    def mean_cost(self, action):
        return 0.012 - LOSSES[action].max() / 200

    rare = variant(play=play, mean_cost=mean_cost, cost_range=lambda self: (0, 1))
    with pytest.raises(AssertionError, match="must be the mean of"):
        check_environment(rare, PAIRS)


def test_a_new_play_with_inherited_means_gives_a_warning(recwarn):
    def play(self, action):
        return Bottleneck.play(self, action)

    run(PAIRS, "uniform", variant(play=play, mean_cost=Bottleneck.mean_cost))
    assert not recwarn
    with pytest.warns(combwm.CombWMWarning, match="still measured by the mean_cost of Bottleneck"):
        run(PAIRS, "uniform", variant(play=play))


@pytest.mark.parametrize("built", [combwm.m_sets(60, 5), combwm.m_sets(6, 2, method="solver")])
def test_a_set_that_cannot_be_listed_needs_a_stated_best(built):
    class Largest(combwm.Nonlinear):
        def play(self, action):
            return self.mean_cost(action), {}

        def mean_cost(self, action):
            return np.flatnonzero(action).max()

    class Stated(Largest):
        def best_action(self):
            return self.decision_set.argmin(np.arange(self.decision_set.n_arms))

    with pytest.raises(TooLargeError, match=r"best_action\(\) of Largest"):
        run(built, "uniform", Largest)
    result = run(built, "uniform", Stated)
    assert result.final == pytest.approx(200 * (result.mean_cost - (built.max_size - 1)))


def drifting_mean(self, action):
    return LOSSES[action].max() + self.rng.random()


def switching_play(self, action):
    self.previous = action
    return 0.0, {}


def switching_mean(self, action):
    return LOSSES[action].max() + 0.01 * (not np.array_equal(action, getattr(self, "previous", 0)))


FAULTS = [
    ({"best_action": lambda self: [0, 2]}, "stated best action of Variant is not the best"),
    ({"best_action": lambda self: [0]}, r"best_action\(\) must return an action of the set"),
    ({"best_action": lambda self: None}, r"best_action\(\) must return an action of the set"),
    ({"mean_cost": drifting_mean}, "has given two values"),
    ({"mean_cost": switching_mean, "play": switching_play}, "has given two values"),
    ({"mean_cost": lambda self, action: np.nan}, "Variant's mean cost must be a finite"),
    ({"play": lambda self, action: 0.5}, "must return the cost, and a mapping"),
    ({"play": lambda self, action: (0.5, LOSSES[action])}, "must return the cost, and a mapping"),
    ({"play": lambda self, action: (np.inf, {})}, "The cost must be a finite"),
    ({"play": lambda self, action: (0.5, {"x": 1})}, "Unknown arm 'x'"),
    ({"play": lambda self, action: (0.5, dict(enumerate(LOSSES)))}, "was not chosen"),
    ({"play": lambda self, action: (0.5, {action.argmax(): None})}, "loss must be a finite"),
    ({"players": 2}, "one player and no context"),
    ({"context_variables": 1}, "one player and no context"),
]


@pytest.mark.filterwarnings("ignore:Variant overrides play")
@pytest.mark.parametrize(("members", "message"), FAULTS)
def test_a_faulty_environment_fails_a_run_and_the_check(members, message):
    with pytest.raises(InputError, match=message):
        run(PAIRS, "uniform", variant(**members))
    with pytest.raises(AssertionError, match=message):
        check_environment(variant(**members), PAIRS)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"mean_cost": lambda self, action: LOSSES[action].max() + 0.03}, "must be the mean of"),
        ({"cost_range": lambda self: (0, 0.25)}, r"outside cost_range\(\)"),
        ({"loss_range": lambda self: (0, 0.25)}, r"outside loss_range\(\)"),
        ({"play": lambda self, action: (np.random.default_rng().random(), {})}, "one seed differ"),
    ],
)
def test_the_check_finds_what_a_run_trusts(members, message):
    check_environment(Bottleneck, PAIRS)
    with pytest.raises(AssertionError, match=message):
        check_environment(variant(**members), PAIRS)


def test_ties_that_differ_by_rounding_are_no_error():
    def mean_cost(self, action):
        return (100.1 + 200.2 - 300.3 if action[2] else 0) + action[5]

    result = run(PAIRS, "uniform", variant(mean_cost=mean_cost, best_action=lambda self: [0, 1]))
    assert result.final == pytest.approx(result.final.round()) and result.final.min() > 0


@pytest.mark.parametrize(
    ("slope", "costs", "verdict"),
    [(0.01, (0, 1), "BROKEN"), (0.7, (0, 1), "holds"), (0.7, (0, 0.5), "does not apply")],
)
def test_a_bound_that_assumes_no_sums_is_checked(slope, costs, verdict):
    bound = combwm.Bound("linear", lambda _, t: slope * t, costs=costs, assumes_sums=False)
    assert run(PAIRS, "uniform", Bottleneck, bound=bound, trials=10).verdict.verdict == verdict


def test_a_run_supplies_the_need_and_warns_of_a_missing_or_a_different_one(recwarn):
    uneven, needs = combwm.from_sets([[0], [1, 2]], arms=6), []

    def watch(self, learners):
        needs.append(learners[0].need)

    play = partial(run, uneven, rounds=1, trials=1)
    play("cascading", variant(need="all", watch=watch))
    assert not recwarn
    with pytest.warns(combwm.CombWMWarning, match="solves another problem"):
        play(partial(combwm.Cascading, need="any"), variant(need="all", watch=watch))
    for environment in (variant(watch=watch), "bernoulli"):
        with pytest.warns(combwm.CombWMWarning, match="Cascading was not given a need"):
            play("cascading", environment)
    assert needs == ["all", "any", "any"]


def test_an_environment_that_reads_its_action_is_pointed_here():
    class Peeking(combwm.Environment):
        def respond(self, actions):
            return actions * LOSSES[actions[0]].max() / 2

    with pytest.warns(combwm.CombWMWarning, match=r"subclass combwm\.Nonlinear"):
        run(PAIRS, "uniform", Peeking)


LISTS = "decision_set=m_set decision_set.d=4 decision_set.m=2 environment=cascade rounds=60"


def test_a_sweep_skips_records_resumes_and_reports(command, undrawn):
    line = (
        f"combwm -m {LISTS} environment.success=[0.1,0.5,0.2,0.6] trials=2 record=true "
        "algorithm=cascading,exp2,hedge measures=[simple_regret] hydra.sweep.dir=out"
    )
    status, output = command(line)
    assert status == 0 and "skipped  Hedge needs the loss of every arm" in output
    trial = Path("out/0/trials/00001.json")
    before = json.loads(trial.read_text())
    trial.unlink()
    assert command(line)[0] == 0
    assert json.loads(trial.read_text()) | {"seconds": 0} == before | {"seconds": 0}
    cascading, exp2 = Report("out").results
    assert exp2.verdict.verdict == "does not apply"
    failures = np.where(cascading.history(1).actions[:, 0], [0.9, 0.5, 0.8, 0.4], 1).prod(axis=1)
    assert cascading.final[1] == pytest.approx((failures - 0.2).sum())
    assert command("combwm-report out")[0] == 0


def test_a_changed_file_of_probabilities_is_not_resumed(command, undrawn):
    line = f"combwm {LISTS} environment.success=p.csv algorithm=uniform hydra.run.dir=out"
    Path("p.csv").write_text("0.1,0.5,0.2,0.6\n")
    assert command(line)[0] == 0
    Path("p.csv").write_text("0.1,0.5,0.2,0.7\n")
    status, output = command(line)
    assert status == 1 and "environment.success contents" in output


@pytest.mark.parametrize("success", ["up", "up.csv"])
def test_an_attribute_or_a_file_is_found_after_hydra_changes_the_folder(summary, undrawn, success):
    Path("links.csv").write_text("source,target,up\na,b,0.25\nb,c,0.5\n")
    Path("up.csv").write_text("0.25,0.5\n")
    found = summary(
        "network=file network.path=links.csv decision_set.source=a decision_set.target=c "
        f"environment=cascade environment.need=all environment.success={success} algorithm=uniform "
        "rounds=2000 trials=1 hydra.job.chdir=true"
    )
    assert found["mean_cost"] == pytest.approx([0.875], abs=0.03)
