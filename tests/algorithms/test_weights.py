"""The published pieces: exponential weights, and compiled learners."""

import pickle
from typing import NamedTuple

import numpy as np
import pytest
from oracles import frequencies_fit, rare_family, softmax

import combwm
from combwm import kernels
from combwm.testing import check_learner


def test_weigh_draw_and_estimate(small_grid):
    built = small_grid.restrict(forbidden=[((0, 1), (1, 1))])
    x, rng, weights = (
        np.array(list(built)),
        np.random.default_rng(0),
        combwm.ExponentialWeights(built),
    )
    sums, losses = rng.normal(size=(2, 12))
    weights.weigh(sums, 0.7)
    weights = pickle.loads(pickle.dumps(weights))
    p = 0.8 * softmax(-0.7 * x @ sums) + 0.2 / len(x)
    assert weights.marginals(0.2) == pytest.approx(p @ x)
    assert frequencies_fit([weights.draw(0.2, rng) for _ in range(5000)], x, p)
    mean = p @ [weights.estimate(0.2, action, action @ losses) for action in x]
    assert x @ mean == pytest.approx(x @ losses)


GRID = combwm.networks.grid(2, 3)
#: The constant 1 is a linear function of the arms on the first two sets, and not on the others.
SETS = [
    combwm.m_sets(5, 2),
    combwm.st_paths(GRID, (0, 0), (1, 2)).restrict(forbidden=[((0, 1), (1, 1))]),
    combwm.steiner_trees(GRID, [(0, 0), (1, 2), (0, 2)]),
    combwm.matchings(GRID),
]


@pytest.mark.parametrize("built", SETS)
@pytest.mark.parametrize("kind", ["design", "own"])
def test_other_explorations_by_enumeration(built, kind):
    x, rng = np.array(list(built)), np.random.default_rng(0)
    if kind == "own":
        mu = rng.dirichlet(np.ones(len(x)))
        weights = combwm.ExponentialWeights(built, exploration=(x, mu))
    else:
        exp2, weights = combwm.Exp2(built), combwm.ExponentialWeights(built, exploration="design")
        favoured = (x[:, None, built.usable] == exp2.support).all(axis=2) @ exp2.shares
        mu = favoured + (1 - exp2.shares.sum()) / len(x)
    weights.weigh(sums := rng.normal(size=built.n_arms) * 9, 0.7)
    weights = pickle.loads(pickle.dumps(weights))
    p = 0.6 * softmax(-0.7 * x @ sums) + 0.4 * mu
    assert weights.marginals(0.4) == pytest.approx(p @ x)
    assert frequencies_fit([weights.draw(0.4, rng) for _ in range(3000)], x, p)
    estimates = np.array([x @ weights.estimate(0.4, action, 1) for action in x])
    assert estimates == pytest.approx(x @ np.linalg.pinv((x.T * p) @ x, 1e-11) @ x.T)
    true = np.diag(x @ np.linalg.pinv((x.T * mu) @ x, 1e-11) @ x.T).max()
    assert 0.4 * np.abs(estimates).max() <= true <= weights.leverage * (1 + 1e-9) <= 2 * true


def test_the_leverage_of_an_exploration_that_spans_only_linearly():
    own = (np.eye(3), [0.5, 0.25, 0.25])
    weights = combwm.ExponentialWeights(combwm.knapsack([1, 1, 1], 2), exploration=own)
    assert weights.leverage == pytest.approx(8)


def test_the_design_estimates_actions_that_uniform_play_never_meets():
    built = rare_family(1)
    weights = combwm.ExponentialWeights(built, exploration="design")
    assert len(weights.arrays.levels) == built.rank


def test_an_exploration_never_draws_an_action_of_probability_zero():
    x, rng = np.array(list(built := combwm.m_sets(4, 2))), np.random.default_rng(0)
    mu = np.array([0, 0.2, 0.2, 0.2, 0.2, 0.2])
    weights = combwm.ExponentialWeights(built, exploration=(x, mu))
    assert not any((weights.draw(1, rng) == x[0]).all() for _ in range(300))


@pytest.mark.parametrize(
    ("exploration", "message"),
    [
        ("optimal", '"design" or a pair'),
        (None, "a pair"),
        ((np.eye(3), [0.5, 0.5]), "one probability for each"),
        ((np.eye(3), [0.3, 0.3, 0.3]), "add up to 1"),
        ((np.eye(3), [1.5, -0.25, -0.25]), "0 or more"),
        ((np.eye(3), [np.nan, 0.5, 0.5]), "add up to 1"),
        ((np.eye(3), [0.5, 0.5, 0]), "only 2 of the 3 dimensions"),
        (([[1, 0, 0], [1, 1, 0]], [0.5, 0.5]), "Action 1 .*not in the decision set"),
    ],
)
def test_a_bad_exploration_is_refused(exploration, message):
    with pytest.raises(combwm.CombWMError, match=message):
        combwm.ExponentialWeights(combwm.m_sets(3, 1), exploration=exploration)


def test_the_published_kernels_check_lengths(five):
    with pytest.raises(ValueError, match="one entry for each"):
        kernels.weigh(combwm.ExponentialWeights(five).arrays, np.zeros(4), 1.0)


class Seen(NamedTuple):
    losses: np.ndarray

    @kernels.kernel
    def select(self, rng, action):
        action[0] = True

    @kernels.kernel
    def observe(self, action, losses):
        for arm in range(len(losses)):
            self.losses[arm] += losses[arm]


class Watcher(combwm.CompiledLearner):
    def memory(self):
        self.losses = np.zeros(3)
        return Seen(self.losses)


@pytest.mark.parametrize(("feedback", "seen"), [("semi", [2, 0, 0]), ("full", [2, 4, 6])])
def test_a_compiled_learner_sees_only_its_feedback(feedback, seen):
    learner = Watcher(combwm.m_sets(3, 1))
    learner.feedback = feedback
    assert learner.play([[1, 2, 3]] * 2).tolist() == [1, 1]
    assert learner.losses.tolist() == seen
    with pytest.raises(combwm.CombWMError, match="select and update"):
        Watcher(combwm.m_sets(3, 1)).select()


def test_a_learner_that_holds_weights_is_told_how_to_save():
    class Holder(combwm.Learner):
        def __init__(self, decision_set, *, seed=None):
            super().__init__(decision_set, seed=seed)
            self.sums = np.zeros(decision_set.n_arms)
            self.restored()

        def restored(self):
            self.weights = combwm.ExponentialWeights(self.decision_set)
            self.weights.weigh(self.sums, 0.1)

        def select(self):
            return self.weights.draw(0.5, self.rng)

        def update(self, action, cost):
            self.sums += self.weights.estimate(0.5, *self.checked(action, cost))
            self.weights.weigh(self.sums, 0.1)

    with pytest.raises(AssertionError, match=r"Leave 'weights' out.*`saved`.*restored"):
        check_learner(Holder)
    Holder.saved = ("sums",)
    check_learner(Holder)


@pytest.mark.filterwarnings("error")
def test_uniform_play_takes_any_costs(five):
    assert combwm.Uniform(five).play(np.full((3, 5), 9.0)).min() >= 18
