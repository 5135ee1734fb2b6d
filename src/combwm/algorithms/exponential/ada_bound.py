"""AdaCombWM's bound, which docs/methods/ada_combwm.md proves."""

import math

import numpy as np

from combwm.algorithms.bound import Bound
from combwm.algorithms.exponential import ada_kernels as kernels
from combwm.checks import Floats
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.geometry import SPANNER_SLACK


def theorem(t: Floats, log_count: float, n: int, spikes: int) -> Floats:
    """Return the bound after t rounds, for n features and costs in a range of width 1.

    `spikes` is the number of outliers that may be set aside each time the round number doubles.
    """
    if not log_count:
        return np.zeros(len(t))
    early, later = kernels.OPENING_EXPLORATION, kernels.EXPLORATION
    model, kappa = kernels.MODEL_RANGE, math.sqrt(n * log_count)
    epochs = np.log2(t) + 1
    leverage = (SPANNER_SLACK * n) ** 2 / kernels.SPANNER_SHARE
    weights = leverage * (2 * epochs + (1 / early + 5 / later) * np.sqrt(t) / kappa)
    variance = model**2 / 2 + 4 * (1 + model) ** 2 * n
    return (
        kernels.WARM_UP * epochs
        + (kernels.ALLOWANCE + 10 * later) * kappa * np.sqrt(t)
        + 10 * np.sqrt(variance * log_count * t)
        + (4 * log_count / 3 + 2) * (model * epochs + 2 * (1 + model) * weights)
        + 2 * weights
        + 2 * spikes * leverage * (2 * epochs + 4.5 / early * np.sqrt(t) / kappa)
    )


def _on_set(decision_set: DecisionSet, rounds: Floats) -> Floats:
    features = len(decision_set.core.geometry.affine[1])
    return theorem(rounds, decision_set.log_count, features, kernels.SPIKES)


ADA_BOUND = Bound("ada_combwm", _on_set, costs=None, title="AdaCombWM's bound")
