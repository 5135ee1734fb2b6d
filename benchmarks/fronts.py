"""What the Pareto fronts cost: a round of ESCB, and the lower bound."""

import networkx as nx
import numpy as np

import combwm
from benchmarks.common import Tables, paths, timed, trees
from combwm.environments import Bernoulli, Gaussian
from combwm.networks import att, grid, mci
from combwm.results import Sheet

_ROUNDS, _TURNS, _INSTANCES = 5000, 5, 10
_STRETCH, _STRETCHES = 10_000, 5


def _round(name: str, actions: combwm.DecisionSet) -> dict[str, object]:
    losses = Bernoulli(actions, gap=0.125, seed=0).losses(_ROUNDS)
    turns = []
    for _ in range(_TURNS):
        escb, cucb = combwm.ESCB(actions, confidence="log"), combwm.CUCB(actions)
        turns.append([timed(learner.play, losses)[1] for learner in (escb, cucb)])
    seconds = np.array(turns)
    return {
        "set": name,
        "nodes": actions.zdd.n_nodes,
        "ESCB, us": 1e6 * np.median(seconds[:, 0]) / _ROUNDS,
        "over CUCB's": np.median(seconds[:, 0] / seconds[:, 1]),
    }


def _long_run(actions: combwm.DecisionSet) -> Sheet:
    """The hardest case that we know: the default confidence keeps many actions nearly tied."""
    learner, gaussian = combwm.ESCB(actions), Gaussian(actions, gap=0.125, seed=0)
    rows = []
    for _ in range(_STRETCHES):
        seconds = timed(learner.play, gaussian.losses(_STRETCH))[1]
        rows.append({"up to round": learner.t - 1, "ESCB, us": 1e6 * seconds / _STRETCH})
    return Sheet(rows)


def _lower_bound(name: str, actions: combwm.DecisionSet) -> dict[str, object]:
    rows = np.random.default_rng(2027).random((_INSTANCES, actions.n_arms))
    seconds = [timed(combwm.regret_lower_bound, actions, means)[1] for means in rows]
    planted = Bernoulli(actions, gap=0.125, seed=0).means
    return {
        "set": name,
        "nodes": actions.zdd.n_nodes,
        "planted, s": timed(combwm.regret_lower_bound, actions, planted)[1],
        "random means: median, s": np.median(seconds),
        "slowest, s": max(seconds),
    }


def tables() -> Tables:
    """Each is timed after its kernels have been compiled."""
    sets = {
        "4 of 10": combwm.m_sets(10, 4),
        "ATT routes": paths(att()),
        "3x10 Steiner trees": trees(grid()),
        "10 of 100": combwm.m_sets(100, 10),
    }
    yield "A round of ESCB", Sheet([_round(*one) for one in sets.items()])
    yield "A long run of ESCB on 10 of 100 Gaussian arms", _long_run(sets["10 of 100"])
    combwm.regret_lower_bound(paths(mci()), np.random.default_rng(0).random(33))
    del sets["4 of 10"]
    sets["K8 trees"] = combwm.spanning_trees(nx.complete_graph(8))
    sets["8x8 paths"] = paths(grid(8, 8))
    yield "The lower bound, to 0.1%", Sheet([_lower_bound(*one) for one in sets.items()])
