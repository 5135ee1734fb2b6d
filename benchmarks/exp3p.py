"""Exp3P's round, bound and regret beside those of the other learners that have a bound."""

from functools import partial
from typing import Any

import numpy as np

import combwm
from benchmarks.common import Tables, paths, timed, trees
from combwm.environments import Reset
from combwm.networks import att, grid, mci
from combwm.results import Sheet

_TURNS, _TRIALS = 9, 20
_LEARNERS = ("exp3p", "exp2", "guarded_exp3p", "guarded", "ada_combwm", "kalman_ts", "uniform")


def _speed() -> Sheet:
    rows = []
    for name, built, rounds in (
        ("3x10 paths", paths(grid()), 20_000),
        ("3x100 paths", paths(grid(3, 100)), 200),
        ("8x8 paths", paths(grid(8, 8)), 500),
    ):
        losses = Reset(built, seed=0).losses(rounds)
        learners = (combwm.Exp3P(built, seed=0), combwm.CombWM(built, seed=0))
        seconds = [[timed(one.play, losses)[1] for one in learners] for _ in range(_TURNS + 1)]
        ours, theirs = 1e6 * np.transpose(seconds[1:]) / rounds
        row = {"set": name, "nodes": built.zdd.n_nodes, "n": learners[0].nodes}
        rows.append(row | {"Exp3P, us": np.median(ours), "over COMBWM": np.median(ours / theirs)})
    return Sheet(rows)


def _bounds() -> Sheet:
    makers: dict[str, Any] = {
        "Exp3P": combwm.Exp3P,
        "Exp2": combwm.Exp2,
        "the guard with Exp3P": partial(combwm.Guarded, fallback="exp3p"),
        "the guard with Exp2": combwm.Guarded,
    }
    rows = []
    for name, built in {
        "MCI routes": paths(mci()),
        "3x10 paths": paths(grid()),
        "ATT routes": paths(att()),
        "3x10 trees": trees(grid()),
    }.items():
        for horizon in (10**5, 10**6, 10**8):
            rows.append({"set": name, "n": combwm.Exp3P(built).nodes, "T": horizon})
            for title, make in makers.items():
                bound = make(built, cost_range=(0, 1), horizon=horizon).guarantee
                rows[-1][title] = bound.values(built, [horizon])[0] / horizon
    return Sheet(rows)


def _regret() -> Sheet:
    graph, rows = mci(), []
    run = partial(combwm.simulate, paths(graph), graph=graph, rounds=100_000, trials=_TRIALS)
    for world in ("noisy_lengths", "shy_arm"):
        for learner in _LEARNERS:
            result = run(learner, world, bound="exp3p" if learner == "uniform" else "auto")
            row = {"world": world, "learner": learner, "regret": result.final_regret.mean()}
            rows.append(row | {"worst trial": result.final_regret.max()})
            if result.verdict:
                rows[-1] |= {"bound": result.verdict.value, "verdict": result.verdict.verdict}
    return Sheet(rows)


def tables() -> Tables:
    """Times are medians over turns in which the two learners alternate."""
    yield "A round", _speed()
    yield "The bounds per round, for costs in a range of width 1", _bounds()
    yield "Regret on MCI after 100,000 rounds. Uniform play is held to Exp3P's bound", _regret()
