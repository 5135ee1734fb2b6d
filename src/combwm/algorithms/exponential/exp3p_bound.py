"""The rates of Exp3P and its bound. docs/methods/exp3p.md has the symbols and the proof."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from combwm.algorithms.exponential.summed_rates import summed
from combwm.checks import Floats
from combwm.numerics.jit import lean_kernel

#: psi, for which exp(z) <= 1 + z + psi z^2 up to z = 2.
PSI = (math.e**2 - 3) / 4
#: For eta up to _TOP_RATE, the proof's second-order remainder is at most _REMAINDER eta a round.
_TOP_RATE, _REMAINDER = 0.1, 6.0


class Exp3PSchedule(NamedTuple):
    """The constants of Exp3P's rates, for costs in a range of width 1."""

    log_count: float  #: ln K
    nodes: float  #: n
    load: float  #: H
    first_rate: float  #: eta_1
    scale: float  #: eta_t is at most sqrt(scale / t); infinite if the rate is constant


def schedule_for(
    log_count: float, nodes: int, load: float, delta: float, horizon: int | None, *, falls: bool
) -> Exp3PSchedule:
    """Return the schedule for a horizon or for none. With `falls`, the rate falls beyond it."""
    confidence = log_count + math.log(2 / delta)
    scale = confidence / (load / 4 + PSI * nodes / 2 + _REMAINDER)
    if horizon is not None:
        scale *= 2
    first_rate = min(_TOP_RATE, math.sqrt(scale / (horizon or 1)))
    if load > 0:
        first_rate = min(first_rate, 2 / load)
    if horizon is not None and not falls:
        scale = math.inf
    return Exp3PSchedule(log_count, float(nodes), load, first_rate, scale)


@lean_kernel
def rate(schedule: Exp3PSchedule, t: float) -> float:
    """Return eta_t. The exploration gamma_t is eta_t H / 4."""
    return min(schedule.first_rate, math.sqrt(schedule.scale / t))


def _rates(schedule: Exp3PSchedule, rounds: Floats) -> Floats:
    return np.minimum(schedule.first_rate, np.sqrt(schedule.scale / np.maximum(rounds, 1)))


def _terms(schedule: Exp3PSchedule, rounds: Floats) -> Floats:
    """Return r_t, which is what each of these rounds adds to the bound."""
    eta = _rates(schedule, rounds)
    gamma = eta * schedule.load / 4
    return gamma + PSI * eta * schedule.nodes / (2 * (1 - gamma)) + _REMAINDER * eta


def regret_bound(schedule: Exp3PSchedule, rounds: Floats, delta: float) -> Floats:
    """Return the bound after each of `rounds`. It holds for any `delta`, whatever the rates are."""
    eta = _rates(schedule, rounds)
    confidence = np.full(len(rounds), schedule.log_count + math.log(2 / delta))
    if math.isfinite(schedule.scale):
        confidence += math.log(2) + 2 * np.log1p(np.log(schedule.first_rate / eta))
    return 2 * confidence / eta + summed(partial(_terms, schedule), rounds)
