"""Making and playing the built-in learners."""

import pickle
from pathlib import Path

import numpy as np

import combwm
from combwm import plugins
from combwm.simulation.blocks import feedback

FIXTURES = Path(__file__).parent / "fixtures"
#: KalmanTS may be tuned again, so its files must give back their state, and not their play.
V4_KALMAN_TS = FIXTURES / "v4/kalman_ts.learner"
#: The built-in learners that take any log. The guard has tests of its own.
NAMES = [
    name
    for name, factory in plugins.available("algorithm").items()
    if factory.__module__.startswith("combwm.") and name != "guarded"
]
#: The learners that are defined on every set.
GENERAL = [name for name in NAMES if name not in ("combexp", "hybrid")]


def make(name, decision_set, **options):
    factory = plugins.find("algorithm", name)
    return plugins.call(factory, options, decision_set, seed=0, horizon=10**6)


def fitting(name, decision_set):
    return decision_set if name in GENERAL else combwm.m_sets(6, 2)


def routes(graph, **options):
    return combwm.st_paths(graph, graph.graph["source"], graph.graph["target"], **options)


def continued(learner, rounds=30):
    rng, played = np.random.default_rng(0), []
    for _ in range(rounds):
        action, losses = learner.select(), rng.random(learner.decision_set.n_arms) / 30
        learner.update(action, feedback(learner, action, losses, losses @ action))
        played.append(np.flatnonzero(action).tolist())
    return [played, learner.marginals().tolist()]


def opened(path):
    return pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else combwm.load(path)


#: These environments need a file or two sets, or have no row of losses. They have their own tests.
APART = {"trace", "zero_sum", "blotto", "hide_and_seek", "cascade"}
