"""BestAction's rounds and errors: on a published instance, and on random sets and means."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np
from joblib import Parallel, delayed

import combwm
from benchmarks.common import DATA, Tables, paths, timed
from combwm.environments import Gaussian
from combwm.networks import grid, mci
from combwm.results import Sheet

_SEED, _DELTA, _BLOCK = 2027, 0.1, 250
_TREE_RUNS, _RANDOM_RUNS, _TIED_RUNS = 400, 100, 1000
#: A run on random means has this tolerance. One on a near tie has this gap and these rounds.
_TOLERANCE, _TIED_GAP, _TIED_ROUNDS = 0.1, 1e-3, 10_000
_PLANTED_GAP = 0.6


class _Run(NamedTuple):
    rounds: int
    wrong: bool


def _run(
    actions: combwm.DecisionSet,
    means: np.ndarray,
    seed: int,
    uniform: bool = False,
    **options: object,
) -> _Run:
    """Play Gaussian losses with a deviation of 1, by the learner's own actions or uniform ones."""
    learner, rng = combwm.BestAction(actions, delta=_DELTA, **options), np.random.default_rng(seed)
    while not learner.done:
        rows = rng.normal(means, 1, (_BLOCK, len(means)))
        if not uniform:
            learner.play(rows)
            continue
        for action, row in zip(actions.sample(_BLOCK, seed=rng), rows, strict=True):
            learner.update(action, row)
    excess = learner.recommendation() @ means - actions.argmin(means) @ means
    return _Run(learner.stopping_round, excess > learner.tolerance)


def _on_the_tree(threshold: str, uniform: bool) -> dict[str, object]:
    graph = combwm.read_network(DATA / "best_tree.csv")
    trees = combwm.spanning_trees(graph)
    means = -np.array([graph.edges[edge]["reward"] for edge in trees.arms], float)
    seeds = range(_SEED, _SEED + _TREE_RUNS)
    runs = [timed(_run, trees, means, seed, uniform, threshold=threshold) for seed in seeds]
    rounds = np.array([run.rounds for run, _ in runs])
    return {
        "sampling": "uniform" if uniform else "BestAction",
        "threshold": threshold,
        "rounds": rounds.mean(),
        "standard error": rounds.std(ddof=1) / math.sqrt(len(rounds)),
        "most": rounds.max(),
        "errors": sum(run.wrong for run, _ in runs),
        "s": np.median([seconds for _, seconds in runs]),
    }


def _random_family(rng: np.random.Generator) -> combwm.DecisionSet:
    return combwm.from_sets(
        [np.flatnonzero(row).tolist() for row in rng.random((30, 12)) < 0.4], arms=12
    )


def _instances(
    name: str, planted: bool = False
) -> Iterator[tuple[combwm.DecisionSet, np.ndarray, int]]:
    """Yield a set, its means and a seed for each run. The means are planted, or from 0 to 1."""
    fixed = {
        "1 of 30": lambda: combwm.m_sets(30, 1),
        "5 of 20": lambda: combwm.m_sets(20, 5),
        "K6 trees": lambda: combwm.spanning_trees(nx.complete_graph(6)),
        "MCI routes": lambda: paths(mci()),
        "4x4 paths": lambda: paths(grid(4, 4)),
    }
    built, rng = fixed[name]() if name in fixed else None, np.random.default_rng(_SEED)
    for seed in range(_RANDOM_RUNS):
        actions = _random_family(rng) if built is None else built
        means = rng.random(actions.n_arms)
        if planted:
            means = Gaussian(actions, gap=_PLANTED_GAP, seed=rng).means
        yield actions, means, seed


def _on_planted_means(name: str) -> dict[str, object]:
    """The worse actions tie with each other, which can lead a sampling rule astray."""
    row = dict[str, object](set=name)
    for sampling, uniform in (("BestAction", False), ("uniform", True)):
        rounds = [_run(*instance, uniform).rounds for instance in _instances(name, planted=True)]
        row[f"{sampling}: mean"], row[f"{sampling}: most"] = np.mean(rounds), max(rounds)
    return row


def _on_random_means(name: str) -> dict[str, object]:
    row, rounds = dict[str, object](set=name), {}
    for threshold in ("heuristic", "proved"):
        options = {"threshold": threshold, "tolerance": _TOLERANCE}
        runs = [_run(*instance, **options) for instance in _instances(name)]
        rounds[threshold] = np.mean([run.rounds for run in runs])
        row[f"{threshold}: rounds"] = rounds[threshold]
        row[f"{threshold}: errors"] = sum(run.wrong for run in runs)
    return row | {"price": rounds["proved"] / rounds["heuristic"]}


def _on_a_near_tie(arms: int, correlated: bool) -> dict[str, object]:
    """Two actions share no arm, and differ so little that an early answer is a coin toss."""
    actions = combwm.from_sets([range(arms), range(arms, 2 * arms)])
    means = np.repeat([0, _TIED_GAP / arms], arms)
    row = {"arms in an action": arms, "noise": "shared" if correlated else "independent"}
    for threshold in ("heuristic", "proved"):
        errors = 0
        for seed in range(_SEED, _SEED + _TIED_RUNS):
            learner = combwm.BestAction(actions, delta=_DELTA, threshold=threshold)
            shape = _TIED_ROUNDS, 1 if correlated else 2 * arms
            learner.play(means + np.random.default_rng(seed).normal(size=shape))
            errors += learner.done and not learner.recommendation()[0]
        row[f"{threshold}: errors"] = errors
    return row


def tables() -> Tables:
    """The published instance is left out if its file is absent."""
    parallel = Parallel(n_jobs=-1)
    if (DATA / "best_tree.csv").exists():
        cases = [("heuristic", False), ("heuristic", True), ("proved", False)]
        rows = parallel(delayed(_on_the_tree)(*case) for case in cases)
        yield f"The best spanning tree, in {_TREE_RUNS} runs with delta = {_DELTA}", Sheet(rows)
    names = ["1 of 30", "5 of 20", "K6 trees", "MCI routes", "4x4 paths", "30 random actions"]
    rows = parallel(map(delayed(_on_random_means), names))
    yield f"Random means, in {_RANDOM_RUNS} runs with a tolerance of {_TOLERANCE}", Sheet(rows)
    rows = parallel(map(delayed(_on_planted_means), names[:3]))
    yield f"One planted action, in {_RANDOM_RUNS} runs with the proved threshold", Sheet(rows)
    rows = parallel(
        delayed(_on_a_near_tie)(*case) for case in ((1, False), (10, False), (10, True))
    )
    yield f"A near tie, in {_TIED_RUNS} runs of {_TIED_ROUNDS:,} rounds", Sheet(rows)
