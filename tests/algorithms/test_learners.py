"""What holds for every learner."""

import networkx as nx
import numpy as np
import pytest
from playing import GENERAL, NAMES, make

import combwm
from combwm import plugins
from combwm.simulation.blocks import feedback
from combwm.testing import check_learner

ODD_SETS = {
    "one action": lambda: combwm.st_paths(nx.path_graph(4), 0, 3),
    "only the empty action": lambda: combwm.m_sets(3, 0),
    "no arms": lambda: combwm.m_sets(0, 0),
    "arms in all or none": lambda: combwm.from_sets([[0, 1], [0, 2]], arms=4),
    "one terminal": lambda: combwm.steiner_trees(nx.Graph([(0, 1), (1, 1), (2, 3)]), [0]),
}


@pytest.mark.parametrize("name", NAMES)
def test_conformance(name):
    check_learner(
        plugins.find("algorithm", name),
        combwm.m_sets(6, 2) if name in ("combexp", "hybrid") else None,
    )


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("odd", ODD_SETS)
def test_odd_sets(name, odd):
    built = ODD_SETS[odd]()
    learner, rng = make(name, built), np.random.default_rng(0)
    for _ in range(40):
        action, losses = learner.select(), rng.random(built.n_arms) / 4
        assert action in built
        learner.update(action, feedback(learner, action, losses, losses @ action))
    assert np.all((learner.marginals() >= 0) & (learner.marginals() <= 1 + 1e-12))


@pytest.mark.parametrize("name", ["combwm_a2", "comband", "uniform", "ada_combwm", "lin_ts"])
@pytest.mark.parametrize(
    ("action", "cost", "message"),
    [
        ([1, 0, 0, 1, 0], np.nan, "cost must be a finite"),
        ([1, 0, 0, 1, 0], -np.inf, "cost must be a finite"),
        ([1, 0, 0, 1, 0], "0.5", "cost must be a finite"),
        ([1, 0, 0, 1, 0], [0.1] * 5, "cost must be a finite"),
        ([1, 0, 0, 1], 0.5, "length 5"),
        ([2, 0, 0, 1, 0], 0.5, "other values"),
        ([1, 1, 1, 1, 1], 0.5, "not in the decision set"),
    ],
)
def test_bad_update_changes_nothing(five, tmp_path, name, action, cost, message):
    learner = make(name, five)
    learner.save(tmp_path / "before")
    with pytest.raises(ValueError, match=message):
        learner.update(action, cost)
    learner.save(tmp_path / "after")
    assert (tmp_path / "before").read_bytes() == (tmp_path / "after").read_bytes()


@pytest.mark.parametrize("name", ["combwm_a2", "comband", "uniform", "ada_combwm"])
def test_compiled_blocks_equal_select_and_update(paths, name):
    losses = np.random.default_rng(0).integers(-8, 9, (300, 47)) / 512  # Sums are exact.
    fast, slow, costs = make(name, paths), make(name, paths), []
    for row in losses:
        action = slow.select()
        costs.append(row @ action)
        slow.update(action, costs[-1])
    assert [*fast.play(losses[:77]), *fast.play(losses[77:])] == costs
    assert np.array_equal(fast.marginals(), slow.marginals())


#: The two kinds of learner that `Learner.update` lists. The guard refuses a log.
FITTING = ["kalman_ts", "lin_ts", "comb_ts", "cucb", "escb", "hedge", "cascading"]
IMPORTANCE_WEIGHTED = [
    *("combwm_a2", "combwm_a3", "comband", "comband_horizon", "exp2", "ada_combwm", "combexp"),
    *("exp3p", "exp_ix", "ftpl", "frechet_ftpl", "hybrid"),
]


def better_arm_after_a_log(name, worse_losses, share_of_better):
    """Return the probability of arm 0, whose loss is 0.4, after a log of a fixed random policy."""
    learner, rng = make(name, combwm.m_sets(2, 1)), np.random.default_rng(1)
    for worse in worse_losses:
        better = rng.random() < share_of_better
        action, losses = np.array([better, not better]), np.array([0.4, worse])
        learner.update(action, feedback(learner, action, losses, losses @ action))
    return learner.marginals()[0]


#: Arm 1 is worse in every round of both logs. The second is for AdaCombWM, which weights only
#: the residuals of a fit, and so is misled only if the losses change.
STATIONARY_LOG, DRIFTING_LOG = (np.full(2000, 0.6), 0.9), (np.linspace(1, 0.45, 2000), 0.1)


def test_every_learner_is_known_to_learn_from_a_log_or_not():
    others = ["uniform", "best_action"]  # BestAction's own tests give it a log.
    assert sorted([*FITTING, *IMPORTANCE_WEIGHTED, *others]) == sorted(NAMES)


@pytest.mark.parametrize("name", FITTING)
@pytest.mark.parametrize("log", [STATIONARY_LOG, DRIFTING_LOG], ids=["stationary", "drifting"])
def test_a_learner_that_fits_its_observations_learns_from_a_log(name, log):
    assert better_arm_after_a_log(name, *log) > 0.9


@pytest.mark.parametrize("name", IMPORTANCE_WEIGHTED)
def test_a_log_makes_an_importance_weighted_learner_prefer_the_worse_arm(name):
    log = DRIFTING_LOG if name == "ada_combwm" else STATIONARY_LOG
    assert better_arm_after_a_log(name, *log) < 0.45
