"""A measure, which records how much of the decision set a learner has explored."""

import numpy as np

import combwm


class ArmsTried(combwm.Measure):
    """The share of the usable arms that each player has chosen at least `times` times."""

    label = "Share of arms tried"
    best = None  # More exploration is neither better nor worse, so no learner is ranked by it.

    def __init__(self, decision_set, *, times=1):
        self.usable, self.times = decision_set.usable, times
        self.plays = 0

    def add(self, actions, costs):
        self.plays = self.plays + actions[:, :, self.usable].sum(axis=0)

    def value(self, learners, environment):
        return np.mean(self.plays >= self.times, axis=1)
