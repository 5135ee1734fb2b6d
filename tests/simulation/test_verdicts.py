"""Verdicts are evidence: a true bound is not called broken, nor a false one said to hold."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

import combwm
from combwm.results import Report
from combwm.simulation.rounds import checkpoints
from combwm.simulation.verdict import BoundCurve
from combwm.testing import check_environment

TWO, run = combwm.m_sets(2, 1), partial(combwm.simulate, workers=1)


def words(delta, limit, samples, **options):
    curve = BoundCurve("b", "b", [limit], delta, (0, 1), False)
    return [curve.judge(1000, finals, 1.0, True, **options).verdict for finals in samples]


@pytest.mark.parametrize("trials", [1, 2, 10, 100])
@pytest.mark.parametrize(("delta", "limit"), [(0.05, 101.645), (None, 100)])
def test_a_bound_that_is_just_true_is_rarely_broken(trials, delta, limit):
    samples = np.random.default_rng(0).normal(100, 1, (1500, trials, 1))
    found = words(delta, limit, samples)
    assert found.count("BROKEN") <= 0.017 * len(found) and "inconclusive" in found
    if trials >= 10:
        assert set(words(delta, limit - 4, samples[:50])) == {"BROKEN"}
        assert set(words(delta, limit + 4, samples[:50])) == {"holds"}


def walks(trials, runs, marks):
    """Yield the regrets of fair coins, whose mean is t / 2."""
    rng = np.random.default_rng(0)
    for _ in range(runs):
        yield rng.binomial(np.diff(marks, prepend=0), 0.5, (trials, 1, len(marks))).cumsum(axis=2)


@pytest.mark.parametrize("trials", [2, 4, 10])
@pytest.mark.parametrize("delta", [None, 0.2])
def test_a_bound_that_is_just_true_at_every_checkpoint_is_rarely_broken(trials, delta):
    marks = np.array(checkpoints(1000, 20))
    limits = marks / 2 if delta is None else binom.ppf(1 - delta, marks, 0.5)
    curve = BoundCurve("b", "b", limits.tolist(), delta, (0, 1), False)
    found = [curve.judge(marks, regrets, 1.0, True).holds for regrets in walks(trials, 600, marks)]
    assert found.count(False) <= 0.017 * len(found) and None in found


@pytest.mark.parametrize("trials", [10, 30])
def test_a_few_lucky_trials_do_not_break_a_true_bound_in_the_early_rounds(trials):
    """The learner pays 1 in each round until it hits on the one free arm among 2,000."""
    marks, rng = np.array(checkpoints(10_000)), np.random.default_rng(0)
    means = 1999 * (1 - (1999 / 2000) ** marks)
    curve = BoundCurve("b", "b", means.tolist(), None, (0, 1), False)
    regrets = np.minimum(rng.geometric(1 / 2000, (150, trials, 1, 1)) - 1.0, marks)
    assert [curve.judge(marks, one, 1.0, True).holds for one in regrets].count(False) <= 2


class First(combwm.Learner):
    def select(self):
        return np.array([True, False])

    def update(self, action, cost):
        pass


#: The first arm is behind by 400 after 400 rounds, and ahead at the end.
TURNING = np.repeat([[1.0, 0.0], [0.0, 1.0]], [400, 600], axis=0)


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({}, "BROKEN"),
        ({"high_probability": True}, "BROKEN"),
        ({"high_probability": True, "claimed": "all_rounds"}, "BROKEN"),
        ({"claimed": "last_round"}, "holds"),
    ],
)
def test_a_bound_is_checked_wherever_it_is_claimed(options, word):
    bound = combwm.Bound("b", lambda s, t, *delta: 3 * np.sqrt(t), **options)
    verdict = run(TWO, First, TURNING, bound=bound).verdict
    assert (verdict.verdict, verdict.value) == (word, pytest.approx(3 * 1000**0.5))
    assert ("round 400" in verdict.reason) == (word == "BROKEN")


def test_a_claim_for_all_rounds_counts_the_trials_that_ever_pass_it():
    marks, regrets = np.arange(1, 21) * 100, 50.0 * np.eye(20)[:, None]  # Each passes it once.
    for claimed, holds in (("each_round", True), ("all_rounds", False)):
        curve = BoundCurve("b", "b", [10] * 20, 0.05, (0, 1), False, claimed=claimed)
        assert curve.judge(marks, regrets, 1.0, True).holds is holds


def test_a_bound_is_vacuous_only_if_no_checkpoint_could_break_it():
    losses = np.tile([[0.0, 0.1], [0.9, 1.0]], (500, 1))  # The worst play's regret is t / 10.
    for formula, word in (
        (lambda s, t: 0.11 * t, "holds, but vacuous"),
        (lambda s, t: t**2 / 9000, "holds"),
    ):
        assert run(TWO, First, losses, bound=combwm.Bound("b", formula)).verdict.verdict == word


def test_hedges_bound_is_held_against_an_adversary_that_reacts():
    game = partial(combwm.environments.Congestion, cost="linear", lengths=[1, 1, 50, 50, 50, 50])
    play = partial(run, combwm.m_sets(6, 2), environment=game, rounds=2000, bound="hedge")
    assert (play("uniform").verdict.verdict, play("hedge").verdict.verdict) == ("BROKEN", "holds")


@pytest.mark.parametrize("drift", [3, 1e9])
def test_hedges_bound_assumes_a_span_within_each_round(drift):
    losses = np.random.default_rng(0).integers(2, size=(2000, 6)) / 2
    losses += np.linspace(0, drift, 2000)[:, None]
    play = partial(run, combwm.m_sets(6, 2), environment=losses, trials=3)
    assert play(partial(combwm.Hedge, cost_range=1)).verdict.verdict == "holds"
    narrow = play(partial(combwm.Hedge, cost_range=0.9)).verdict
    assert narrow.verdict == "does not apply" and "a round's costs differed by 1" in narrow.reason
    scaled = combwm.Bound("b", lambda s, t: t / 4, costs=None, span_per_round=True)
    assert play("uniform", bound=scaled).bound_curve[-1] == pytest.approx(500)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"claimed": "always"}, "claimed must be one of"),
        ({"claimed": "all_rounds"}, "Only a high-probability bound"),
        ({"span_per_round": True}, "Set costs=None"),
        ({"against_adaptive": "no"}, "true or false"),
    ],
)
def test_a_bound_refuses_claims_that_make_no_sense(options, message):
    with pytest.raises(combwm.CombWMError, match=message):
        combwm.Bound("b", lambda s, t: t, **options)


class Scaled(combwm.Oblivious):
    """The second arm costs more by a number that each trial draws, and states as its range."""

    def __init__(self, decision_set, *, seed=None):
        super().__init__(decision_set, seed=seed)
        self.top = 10 ** self.rng.uniform(-2, 2)

    def losses(self, rounds):
        return np.tile([0, self.top], (rounds, 1))

    def cost_range(self):
        return 0.0, self.top


@pytest.mark.parametrize("name", ["exp3p", "exp2", "hedge_ranged"])
def test_each_trial_is_held_to_the_bound_for_its_own_range(name):
    play = partial(run, TWO, environment=Scaled, rounds=2000, bound=name)
    alone = [play(name, trials=1, first_trial=index).verdict.value for index in range(10)]
    result = play(name)
    assert (result.verdict.verdict, max(alone) > 100 * min(alone)) == ("holds", True)
    assert result.verdict.value == result.bound_curve[-1] == pytest.approx(np.mean(alone))
    assert play("uniform").verdict.holds is not True


@pytest.mark.filterwarnings("ignore::combwm.CombWMWarning")
@pytest.mark.parametrize("name", ["exp2", "hedge_ranged"])
def test_a_trial_that_leaves_its_own_range_breaks_no_bound(name):
    class Boastful(Scaled):
        def losses(self, rounds):
            return np.eye(2)[np.arange(rounds) % 2]

        cost_range = Scaled.cost_range

    verdict = run(TWO, name, Boastful, rounds=500).verdict
    assert verdict.verdict == "does not apply" and " 0." in verdict.reason


def test_trials_keep_their_own_bounds_when_jobs_are_merged(command):
    line = "combwm -m +instance=four_of_ten environment=shy_arm algorithm=exp3p rounds=200"
    assert command(f"{line} trials=6 hydra.sweep.dir=whole")[0] == 0
    assert command(f"{line} trials=3 first_trial=3,0 hydra.sweep.dir=split")[0] == 0
    (whole,), (split,) = Report("whole").results, Report("split").results
    assert split.verdict.value == pytest.approx(whole.verdict.value)
    assert whole.verdict.value != pytest.approx(whole.bound.values[-1])


def test_a_folder_keeps_what_a_bound_claims(command):
    line = "combwm algorithm=hedge_ranged environment=reactive rounds=200 trials=2 hydra.run.dir=a"
    assert command(line)[0] == 0
    (new,) = Report("a").results
    assert new.bound.against_adaptive and new.trials[0].round_span > 0
    record = json.loads((path := Path("a/run.json")).read_text())
    for key in ("span_per_round", "against_adaptive", "claimed"):  # Version 3 did not have them.
        del record["bound"][key]
    path.write_text(json.dumps(record | {"format_version": 3}))
    assert Report("a").results[0].bound == new.bound


def test_a_mean_bound_says_nothing_of_hindsight_against_an_adaptive_adversary():
    samples = np.random.default_rng(0).normal(100, 1, (1, 10, 1))
    assert words(None, 50, samples, adaptive=True) == ["inconclusive"]
    assert words(0.05, 50, samples, adaptive=True) == ["BROKEN"]


def test_inconclusive_says_what_would_settle_it_and_is_no_failure(command):
    status, output = command(
        "combwm algorithm=uniform bound=exp2 network=mci environment=noisy_lengths rounds=200000 "
        "trials=1 hydra.run.dir=one"
    )
    assert status == 0 and "inconclusive" in output and "More trials" in output
    assert command("combwm-report one --brief")[0] == 0


@pytest.mark.parametrize("costs", [None, (0, 1)])
def test_the_width_is_that_of_the_costs_that_occurred(costs):
    false = combwm.Bound("false", lambda s, t: 0.1 * t, costs=costs)
    result = run(combwm.m_sets(20, 10), "uniform", np.eye(20)[np.arange(4000) % 10], bound=false)
    assert (result.verdict.value, result.verdict.verdict) == (400, "BROKEN")
    assert "BROKEN by uniform" in repr(result)


def test_a_bound_that_no_play_could_break_is_vacuous():
    losses = np.tile([[0.0, 0.1], [0.9, 1.0]], (500, 1))  # The worst play's regret is 100.
    for value, word in ((101, "holds, but vacuous"), (99, "holds")):
        bound = combwm.Bound("b", lambda s, t, value=value: value)
        assert run(TWO, "uniform", losses, trials=2, bound=bound).verdict.verdict == word


def test_an_offset_does_not_widen_the_range():
    learner = partial(combwm.Exp2, cost_range=(1e9, 1e9 + 1))
    with pytest.warns(combwm.CombWMWarning, match="outside"):
        result = run(TWO, learner, np.tile([1e9 + 1, 1e9 + 1.9], (50, 1)), trials=2)
    assert result.verdict.verdict == "does not apply"


class Peeks(combwm.Environment):
    def respond(self, actions):
        return 1.0 * actions


class Remembers(combwm.Environment):
    last = 0

    def respond(self, actions):
        losses, self.last = self.last * self.rng.random(actions.shape), 0.2 * actions
        return losses


def test_an_environment_that_reads_the_current_action_is_caught():
    verdict = run(TWO, "exp2", Peeks, rounds=200, trials=2).verdict
    assert verdict.verdict == "does not apply" and "reads a player's action" in verdict.reason
    with pytest.raises(AssertionError, match="reads a player's action"):
        check_environment(Peeks)
    check_environment(Remembers)
    assert run(TWO, "exp2", Remembers, rounds=200, trials=2).verdict.holds


def test_ftpl_warns_of_negative_losses():
    with pytest.warns(combwm.CombWMWarning, match="negative loss"):
        run(TWO, "ftpl", np.tile([-0.5, 1.0], (50, 1)), trials=1)
