"""The rates of Guarded and its bound. docs/methods/guarded.md has the symbols and the proof."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from combwm.algorithms.exponential.exp3p_bound import Exp3PSchedule, regret_bound
from combwm.algorithms.exponential.summed_rates import summed
from combwm.checks import Floats
from combwm.decision_sets.base import DecisionSet
from combwm.numerics.jit import lean_kernel

#: The margin is this many times the one that would balance the cost of the audits.
_PATIENCE = 1.5
#: exp(u) <= 1 + u + 0.6 u^2 up to u = 1/2, and a centred cost's square is at most 1/4.
_CURVATURE = 0.15
#: The share of delta with which the fallback may fail. The audits have the rest.
FALLBACK_SHARE = 2 / 3
#: The factor in nu = eta * min(1, _NU * gamma).
_NU = 7.0


class GuardSchedule(NamedTuple):
    """The constants of the guard's rates, with the symbols of docs/methods/guarded.md."""

    confidence: float  #: L
    leverage: float  #: G
    features: float  #: n
    horizon: float  #: 1 if there is none
    low: float  #: the range of the costs
    width: float


@lean_kernel
def audit_rate(schedule: GuardSchedule, t: float) -> float:
    """Return lambda_t, which sets how often the inner learner is audited in round t."""
    balanced = math.sqrt(schedule.confidence / (schedule.leverage * max(t, schedule.horizon)))
    return min(2 / (3 * schedule.leverage), balanced / _PATIENCE)


@lean_kernel
def margin(schedule: GuardSchedule, t: float) -> float:
    """Return the margin m_t, by which the true regret may exceed the estimated regret."""
    rate = audit_rate(schedule, t)
    if t <= schedule.horizon:
        return schedule.confidence / rate
    return (schedule.confidence + 2 * math.log1p(math.log(audit_rate(schedule, 1.0) / rate))) / rate


@lean_kernel
def exploration(schedule: GuardSchedule, k: float) -> float:
    """Return the exploration gamma_k of the k-th fallback round, whose rate is gamma_k / G."""
    cube = _CURVATURE * schedule.leverage * schedule.confidence / max(k, schedule.horizon)
    return min(0.5, cube ** (1 / 3))


def _rates(schedule: GuardSchedule, rounds: Floats) -> tuple[Floats, Floats, Floats]:
    """Return gamma_k, eta_k and nu_k for each of the fallback rounds k."""
    gamma = np.array([exploration(schedule, k) for k in rounds.tolist()])
    eta = gamma / schedule.leverage
    return gamma, eta, eta * np.minimum(1, _NU * gamma)


def _start_up(schedule: GuardSchedule, counts: Floats) -> Floats:
    """Return A(k), the part of the fallback's bound that is not a sum over its rounds."""
    _, eta, nu = _rates(schedule, np.maximum(counts, 1.0))
    first_nu = _rates(schedule, np.ones(1))[2]
    confidence = schedule.confidence + 2 * np.log1p(np.log(first_nu / nu))
    return np.where(counts > 0, confidence / eta + confidence / nu, 0.0)


def _terms(schedule: GuardSchedule, rounds: Floats) -> Floats:
    gamma, eta, nu = _rates(schedule, rounds)
    return gamma + _CURVATURE * (eta * schedule.features / (1 - gamma) + nu / eta)


def _running(schedule: GuardSchedule, counts: Floats) -> Floats:
    """Return a tight upper bound on S(k), a sum over fallback rounds whose terms never rise."""
    return summed(partial(_terms, schedule), counts)


def fallback_regret(schedule: GuardSchedule, counts: Floats) -> Floats:
    """Return F(k), the bound on the regret of k fallback rounds, for each k in `counts`."""
    return _start_up(schedule, counts) + _running(schedule, counts)


def _watched(schedule: GuardSchedule, own: float, t: Floats, delta: float) -> tuple[Floats, float]:
    """Return B, and the factor by which the bound grows if `delta` is below the guard's `own`.

    For a smaller `delta` the proof's logarithms grow, while the guard's rates stay as they are.
    """
    margins = np.array([margin(schedule, rounds) for rounds in t.tolist()])
    return 5 / 3 * margins + 1, 1 + max(math.log(own / delta), 0.0) / schedule.confidence


def bound(schedule: GuardSchedule, own: float, _: DecisionSet, t: Floats, delta: float) -> Floats:
    """Return the bound after t rounds, in the costs' unit, for a guard whose delta is `own`."""
    watched, growth = _watched(schedule, own, t, delta)
    fallback = _start_up(schedule, t) + _running(schedule, np.maximum(t - watched, 0))
    return schedule.width * growth * (watched + fallback)


def bound_with_exp3p(
    schedule: GuardSchedule,
    rates: Exp3PSchedule,
    own: float,
    _: DecisionSet,
    t: Floats,
    delta: float,
) -> Floats:
    """Return the bound after t rounds for a guard whose fallback is Exp3P with these `rates`."""
    watched, growth = _watched(schedule, own, t, delta)
    return schedule.width * (growth * watched + regret_bound(rates, t, FALLBACK_SHARE * delta))
