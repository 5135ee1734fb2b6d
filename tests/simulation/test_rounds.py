"""The round loop."""

import tracemalloc

import numpy as np
import pytest

import combwm
from combwm import networks
from combwm.environments.fixed import Fixed
from combwm.environments.games.congestion import Congestion
from combwm.environments.random_signs import Reset, Stochastic
from combwm.simulation.rounds import checkpoints, play


class Spy(combwm.Learner):
    def __init__(self, decision_set, kind, seed=0):
        super().__init__(decision_set, seed=seed)
        self.feedback, self.log = kind, []

    def select(self):
        return self.decision_set.sample(1, seed=self.rng)[0]

    def update(self, action, cost):
        self.log.append((action, cost))


@pytest.mark.parametrize("kind", ["bandit", "semi", "full"])
def test_feedback_and_regret(five, kind):
    spy, marks = Spy(five, kind), checkpoints(230, 7)
    trial, losses = play([spy], Reset(five, seed=2), marks), Reset(five, seed=2).losses(230)
    for (action, given), row in zip(spy.log, losses, strict=True):
        assert given == pytest.approx(
            {"bandit": row @ action, "semi": row[action], "full": row}[kind]
        )
        assert getattr(given, "base", None) is None  # No view of more than it was given.
    paid = np.cumsum([row @ action for (action, _), row in zip(spy.log, losses, strict=True)])
    best = (np.cumsum(losses, axis=0) @ np.array(list(five)).T).min(axis=1)
    assert trial.regret[0] == pytest.approx((paid - best)[np.array(marks) - 1])


def test_each_player_is_judged_on_the_losses_that_it_faced(five):
    spies = [Spy(five, "full", seed) for seed in range(3)]
    trial = play(spies, Congestion(five, players=3, graph=networks.five_edges()), [100])
    for spy, regret, routes in zip(spies, trial.regret, trial.routes, strict=True):
        actions, losses = map(np.array, zip(*spy.log, strict=True))
        best = min(losses.sum(axis=0) @ action for action in five)
        assert regret == pytest.approx([(actions * losses).sum() - best])
        counts = sorted(np.unique(actions, axis=0, return_counts=True)[1])
        assert [route["rounds"] for route in routes] == counts[:-3:-1]


def test_a_subclass_of_a_compiled_learner_is_called(five):
    class Stubborn(combwm.Uniform):
        def select(self):
            return five.encode(["s-b", "b-t"])

    assert play([Stubborn(five)], Fixed(five, losses=[0, 0.5, 0, 0, 0]), [10]).regret == [[5]]


def test_unit_costs_are_judged_round_by_round(five):
    class Alternating(combwm.Oblivious):
        def losses(self, rounds):
            return np.eye(5)[np.arange(rounds) % 5]

    assert play([combwm.Uniform(five)], Alternating(five), [50], assumed=(-1, 1)).in_range
    assert not play([combwm.Uniform(five)], Alternating(five), [50], assumed=(0.5, 1)).in_range


def test_memory_does_not_grow_with_rounds(five):
    peaks = []
    for rounds in (10, 40_000, 400_000):
        tracemalloc.start()
        play([combwm.CombWM(five)], Stochastic(five), checkpoints(rounds))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize("module", [__name__, "combwm.algorithms.moved_here"])
@pytest.mark.parametrize("parent", [combwm.CUCB, combwm.KalmanTS])
def test_a_subclass_runs_its_own_update_whichever_module_it_is_in(five, parent, module):
    updates = []

    class Counting(parent):
        def update(self, action, cost):
            updates.append(cost)
            super().update(action, cost)

    Counting.update.__module__ = module
    combwm.simulate(five, Counting, "bernoulli", rounds=20, trials=1)
    assert len(updates) == 20


@pytest.mark.parametrize("module", [__name__, "combwm.environments.moved_here"])
def test_an_environment_is_checked_whichever_module_it_is_in(five, module):
    class Peeking(combwm.Environment):
        def respond(self, actions):
            return actions * 1.0

    Peeking.respond.__module__ = module
    with pytest.warns(combwm.CombWMWarning, match="so regret is wrong"):
        combwm.simulate(five, "uniform", Peeking, rounds=20, trials=1)


def test_a_respond_that_a_run_would_ignore_gets_a_warning(five):
    class Shifted(Stochastic):
        def respond(self, actions):
            return self.losses(1) + 5

    with pytest.warns(combwm.CombWMWarning, match="Shifted overrides respond.*Override losses"):
        combwm.simulate(five, "uniform", Shifted, rounds=20, trials=1)
