"""AdaCombWM's regret, on the instances that set its constants and on others."""

from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from joblib import Parallel, delayed

import combwm
from benchmarks.common import Tables, paths, trees
from combwm.environments.games.congestion import Congestion
from combwm.environments.noisy_lengths import NoisyLengths
from combwm.environments.random_signs import Reset, Stochastic, Switching
from combwm.networks import att, grid, mci, topohub
from combwm.results.sheets import Sheet
from combwm.simulation.rounds import play

ROUNDS, SEEDS = 50_000, 10
#: Linear Thompson sampling is tried at each scale, and the best mean is reported.
SCALES = (0.003, 0.01, 0.02, 0.03, 0.05, 0.1)
#: From this many arms on, two seeds are run.
_MANY_ARMS = 200
_STATIONARY = ("stochastic", "noisy_lengths")


def _regret(learner: Any, environment: Any, built: Any, rounds: int, seed: int) -> float:
    streams = iter(np.random.default_rng(seed).spawn(3))
    adversary = environment(built, seed=next(streams))
    learners = [learner(built, seed=next(streams)) for _ in range(adversary.players)]
    return float(np.mean(play(learners, adversary, [rounds]).regret))


def _row(name: str, build: Callable[[Any], Any], graph: nx.Graph, kind: str, tuned: bool) -> Any:
    built, rounds = build(graph), 2 * ROUNDS if kind == "congestion" else ROUNDS
    environment = {
        "stochastic": Stochastic,
        "reset": Reset,
        "switching": partial(Switching, horizon=rounds),
        "noisy_lengths": partial(NoisyLengths, graph=graph),
        "congestion": lambda built, seed: Congestion(built, graph=graph),
    }[kind]

    def regrets(learner: Any) -> Any:
        seeds = range(SEEDS if built.n_arms < _MANY_ARMS else 2)
        jobs = (delayed(_regret)(learner, environment, built, rounds, seed) for seed in seeds)
        return np.array(Parallel(n_jobs=-1)(jobs))

    ours, uniform = regrets(combwm.AdaCombWM), regrets(combwm.Uniform).mean()
    row = {
        "set": name,
        "environment": kind,
        "AdaCombWM": ours.mean(),
        "s.e.": ours.std(ddof=1) / len(ours) ** 0.5,
        "uniform": uniform,
        "ratio": ours.mean() / uniform,
    }
    if tuned:
        row["no opening"] = regrets(partial(combwm.AdaCombWM, opening=False)).mean()
        row["COMBWM (alpha 3)"] = regrets(partial(combwm.CombWM, alpha=3)).mean()
    if (tuned or built.n_arms >= _MANY_ARMS) and kind in _STATIONARY:
        best, scale = min((regrets(partial(combwm.LinTS, scale=s)).mean(), s) for s in SCALES)
        row |= {"best LinTS": best, "its scale": str(scale)}
    return row


def _tuned() -> Sheet:
    tuned = [
        (f"3x10 {build.__name__}", build, grid(), kind)
        for kind in ("stochastic", "switching", "reset")
        for build in (paths, trees)
    ]
    tuned += [("MCI", paths, mci(), "noisy_lengths"), ("ATT", paths, att(), "noisy_lengths")]
    tuned += [("ATT", paths, att(), "congestion")]
    return Sheet([_row(*row, True) for row in tuned])


def _others() -> Sheet:
    others = [
        (f"{name} {build.__name__}", build, topohub(name), "noisy_lengths")
        for name, build in [
            ("sndlib/geant", paths),
            ("sndlib/nobel-eu", paths),
            ("topozoo/Uunet", paths),
            ("sndlib/janos-us", trees),
        ]
    ]
    bipartite = nx.complete_bipartite_graph(6, 6)
    for kind in ("stochastic", "switching"):
        others += [
            ("5 of 30", lambda _: combwm.m_sets(30, 5), grid(), kind),
            ("4x6 matchings", combwm.matchings, grid(4, 6), kind),
            ("K6,6 perfect matchings", partial(combwm.matchings, perfect=True), bipartite, kind),
            ("3x100 paths", paths, grid(3, 100), kind),
        ]
    return Sheet([_row(*row, False) for row in others])


def tables() -> Tables:
    """Mean final regret."""
    yield "Instances that set the constants", _tuned()
    yield "Other instances", _others()
