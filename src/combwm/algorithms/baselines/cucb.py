"""CUCB, with the loss of each chosen arm."""

from __future__ import annotations

from combwm.algorithms.baselines.arm_means import ArmMeans
from combwm.checks import Floats


class CUCB(ArmMeans):
    """Combinatorial UCB (Chen, Wang and Yuan 2013), for losses.

    After playing each arm once, round t plays the best action for the lower confidence bounds
    mean_i - loss_range sqrt(3 ln t / (2 plays_i)).

    Parameters
    ----------
    decision_set
        The actions.
    loss_range
        The width of an arm's losses: 1 in the paper, and by default the width seen so far.
    seed
        A whole number or a numpy generator.
    """

    def marginals(self) -> Floats:
        return self.select().astype(float)
