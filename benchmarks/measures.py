"""The time that a measure adds to a run."""

from functools import partial

import numpy as np

import combwm
from benchmarks.common import Tables, paths, timed
from combwm.checks import Bools, Floats
from combwm.results.sheets import Sheet, SheetRow

_REPEATS = 21


class Spent(combwm.Measure):
    """A measure in plain numpy that sees every round."""

    total = 0.0

    def add(self, actions: Bools, costs: Floats) -> None:
        self.total += costs.sum()

    def value(self, learners: list[combwm.Learner], environment: combwm.Environment) -> float:
        return self.total


def _ratios(decision_set: combwm.DecisionSet, learner: str, world: str, rounds: int) -> SheetRow:
    """Time the runs in turns, and return the median ratios to the run without measures."""
    choices = {"switches": ["switches"], "in numpy": [Spent], "simple_regret": ["simple_regret"]}
    run = partial(combwm.simulate, decision_set, learner, world, rounds=rounds, trials=1, workers=1)
    turns = [[], *choices.values()]
    seconds = np.array([[timed(run, measures=one)[1] for one in turns] for _ in range(_REPEATS)])
    ratios = np.median(seconds[:, 1:] / seconds[:, :1], axis=0).tolist()
    plain = 1e6 * float(np.median(seconds[:, 0])) / rounds
    return {"a round, us": plain} | dict(zip(choices, ratios, strict=True))


def tables() -> Tables:
    """Each run has the default 100 checkpoints."""
    routes, items = paths(combwm.networks.att()), combwm.m_sets(10, 4)
    cases = [
        ("4 of 10", items, "uniform", "bernoulli"),
        ("4 of 10", items, "cucb", "bernoulli"),
        ("ATT routes", routes, "combwm_a2", "reset"),
        ("ATT routes", routes, "kalman_ts", "drift"),
    ]
    rows = [
        {"set": name, "learner": learner} | _ratios(built, learner, world, 100_000)
        for name, built, learner, world in cases
    ]
    yield "A run of 100,000 rounds with a measure, over one without", Sheet(rows)
