"""The time that a measure adds to a run."""

import numpy as np

import combwm
from benchmarks.common import Tables, paths, timed
from combwm.results.sheets import Sheet

_REPEATS = 7


class Spent(combwm.Measure):
    """A measure in plain numpy that sees every round."""

    total = 0.0

    def add(self, actions, costs):
        self.total += costs.sum()

    def value(self, learners, environment):
        return self.total


def _ratios(decision_set: combwm.DecisionSet, learner: str, world: str, rounds: int) -> dict:
    """Time the runs in turns, and divide each least time by that of a run without measures."""
    choices = {"none": [], "switches": ["switches"], "in numpy": [Spent]}
    choices["simple_regret"] = ["simple_regret"]
    least = dict.fromkeys(choices, np.inf)
    for _ in range(_REPEATS):
        for name, measures in choices.items():
            options = {"rounds": rounds, "trials": 1, "workers": 1, "measures": measures}
            seconds = timed(combwm.simulate, decision_set, learner, world, **options)[1]
            least[name] = min(least[name], seconds)
    plain = least.pop("none")
    return {"a round, us": 1e6 * plain / rounds} | {name: x / plain for name, x in least.items()}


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
