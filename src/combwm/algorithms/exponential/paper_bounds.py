"""The finite-time bounds of COMBWM and COMBAND."""

import math
from functools import partial

import numpy as np

from combwm.algorithms.bound import Bound
from combwm.checks import Floats
from combwm.decision_sets.base import DecisionSet

_CHUNK = 2**14
#: Beyond this round, the sums go in blocks of the relative length _STEP, by the midpoint rule.
#: Their relative error is then under 1e-7.
_EXACT_ROUNDS, _STEP = 2**24, 0.001


def paper_constant(decision_set: DecisionSet) -> float:
    """Return L^2 / lambda. No action's estimated cost exceeds this over gamma_t in size."""
    return max(decision_set.max_size, 1) / (decision_set.min_eigenvalue or 1)


def _terms(t: Floats, power: float) -> Floats:
    gamma = t**-power / 2
    rest = 1 / (1 - gamma)
    return np.array([gamma, gamma * rest, rest**2, gamma * rest**2, 1 / gamma])


def _sums(rounds: Floats, power: float) -> Floats:
    """Return the five sums over gamma_t that the paper's lemmas need, up to each of `rounds`."""
    total, rows, done = np.zeros(5), [], 0
    for mark in map(int, rounds):
        exact = min(mark, _EXACT_ROUNDS)
        for start in range(done, exact, _CHUNK):
            total += _terms(np.arange(start + 1.0, min(start + _CHUNK, exact) + 1), power).sum(1)
        if mark > (start := max(done, exact)):
            ends = np.geomspace(1.0 * start, 1.0 * mark, 2 + int(math.log(mark / start) / _STEP))
            total += _terms((ends[:-1] + ends[1:] + 1) / 2, power) @ np.diff(ends)
        rows.append(total.copy())
        done = mark
    return np.transpose(rows)


def theorem(t: Floats, log_count: float, d: int, ratio: float, delta: float | None) -> Floats:
    """Return the paper's Theorem 1 at `delta`, or its Theorem 2 if `delta` is None.

    `ratio` is L^2 / lambda. The theorems hide terms in O(), so this evaluates the finite sums from
    which sections S3 and S4 of the paper's supplement prove them.
    """
    power = 1 / 2 if delta is None else 1 / 3
    gamma = t**-power / 2
    exploration, odds, squares, drift, inverse = _sums(t, power)
    expected = ratio * log_count / gamma + 2 * exploration
    expected += (math.e - 2) * d * odds / ratio
    if delta is None:
        return expected
    log = np.logaddexp(log_count, math.log(2)) - math.log(delta)
    return (
        expected
        + (math.e - 2) * np.sqrt(log * squares / 2)
        + (2 + np.sqrt(ratio / (gamma * (1 - gamma)))) * log / 3
        + np.sqrt(2 * (t + 3 * ratio * drift) * log)
        + (1 + ratio / gamma) * log / 3
        + np.sqrt(2 * ratio * log * inverse)
    )


def _on_set(decision_set: DecisionSet, rounds: Floats, delta: float | None = None) -> Floats:
    ratio = paper_constant(decision_set)
    return theorem(rounds, decision_set.log_count, decision_set.n_arms, ratio, delta)


THEOREM_1 = Bound("theorem1", _on_set, high_probability=True, title="Theorem 1")
THEOREM_2 = Bound("theorem2", _on_set, title="Theorem 2")


def _comband(horizon: int, decision_set: DecisionSet, rounds: Floats) -> Floats:
    spread = decision_set.n_arms + 2 * paper_constant(decision_set)
    return (
        math.sqrt(spread * horizon * decision_set.log_count) * np.maximum(rounds / horizon, 1) * 2
    )


def comband_bound(horizon: int) -> Bound:
    """Return Theorem 1 of Cesa-Bianchi and Lugosi (2012), 2 sqrt((d + 2 L^2 / lambda) T ln K).

    Their proof gives ln K / eta + eta t (d + 2 L^2 / lambda) after t rounds, which is at most this
    up to the horizon T, and at most t / T times this beyond it.
    """
    return Bound("comband_horizon", partial(_comband, horizon), title="COMBAND's bound")
