"""The kernels of one round of Guarded, with the symbols of docs/methods/guarded.md.

Costs here are scaled to [0, 1]. A round is "watched" while the estimated regret V is small. It then
plays the inner learner's action, or an exploratory action as an "audit". Any other round is a
"fallback" round of Exp2 or Exp3P.
"""

import math
from typing import NamedTuple

import numpy as np

from combwm.algorithms.exponential import weights
from combwm.algorithms.exponential.guard_bound import GuardSchedule, audit_rate, exploration, margin
from combwm.algorithms.exponential.weights import WeightArrays
from combwm.checks import Bools, Floats, Ints
from combwm.numerics.cholesky import factorize, solve_transposed, solve_triangular
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Record, Records
from combwm.zdd.costs import cheapest

#: The kinds of round. Between an update and the next draw, the kind is IDLE.
IDLE, INNER, AUDIT, FALLBACK = range(4)
#: The rows of `Guard.vectors`, each with an entry for every feature.
ESTIMATE, FORECAST, TARGET, DIRECTION, FEATURES, SOLVED, WHITE = range(7)
#: A round is watched while V is at most this share of the margin.
WATCHED = 2 / 3
#: A candidate for an audit is drawn with probability _AUDITS * lambda * G, or more once the penalty
#: exceeds _PENALTY_SHARE of the margin. It is played with probability at least _LEAST_CHANCE.
_AUDITS, _PENALTY_SHARE, _LEAST_CHANCE = 1.5, 1 / 4.5, 0.1
#: Steps of the power method, and the factor by which its result is raised until it is a bound.
_POWER_STEPS, _RAISE = 3, 1.02


class Watch(Record):
    """The guard's counters and running totals."""

    rounds: int  #: the rounds whose feedback has arrived
    fallbacks: int
    audits: int
    kind: int
    chance: float  #: g w, the probability of the audit that is under way
    paid: float  #: the summed cost of the watched rounds
    unbooked: int  #: watched rounds whose forecast is still to be added to the estimate
    top: float  #: at least the greatest eigenvalue of Q
    regret: float  #: at least V, and V itself if `exact`
    exact: bool


class Guard(NamedTuple):
    """The guard's state, and the buffers that its kernels need."""

    schedule: GuardSchedule
    watch: Records[Watch]
    vectors: Floats
    squares: Floats  #: Q
    gram: Floats  #: the Gram matrix of the audits' features, for the forecast
    weights: WeightArrays  #: the audits draw from its exploration
    basis: Ints  #: the arm of each feature but the last, which is 1
    whitener: Floats  #: W
    matrix: Floats
    scratch: Floats
    losses: Floats
    table: Floats
    spare: Bools


@lean_kernel
def least(guard: Guard, vector: Floats, sign: float) -> float:
    """Return the minimum of sign * (vector . features) over all actions."""
    for index in range(len(guard.basis)):
        guard.losses[guard.basis[index]] = sign * vector[index]
    found = cheapest(guard.weights.zdd, guard.losses, guard.table, guard.spare)
    return found + sign * vector[len(guard.basis)]


@lean_kernel
def _dot(first: Floats, second: Floats, size: int) -> float:
    total = 0.0
    for index in range(size):
        total += first[index] * second[index]
    return total


@lean_kernel
def audit_weight(guard: Guard, action: Bools) -> float:
    """Return the probability w of playing a candidate for an audit.

    This also stores the candidate's features, and their products with W and M^-1, in `vectors`.
    """
    vectors, n, whitener = guard.vectors, len(guard.whitener), guard.whitener
    for index in range(n):
        vectors[FEATURES, index] = 1.0 if index == n - 1 or action[guard.basis[index]] else 0.0
        vectors[SOLVED, index] = 0.0
    for row in range(n):
        vectors[WHITE, row] = _dot(whitener[row], vectors[FEATURES], n)
        for index in range(n):
            vectors[SOLVED, index] += whitener[row, index] * vectors[WHITE, row]
    forecast = _dot(vectors[FORECAST], vectors[FEATURES], n)
    low, high = least(guard, vectors[SOLVED], 1.0), -least(guard, vectors[SOLVED], -1.0)
    worst = max(forecast * high, (forecast - 1) * low) / guard.schedule.leverage
    return min(max(worst, _LEAST_CHANCE), 1.0)


@lean_kernel
def audit_chance(guard: Guard) -> float:
    """Return the probability g of drawing a candidate for an audit in the coming round."""
    schedule, t = guard.schedule, guard.watch[0].rounds + 1.0
    penalty = schedule.leverage * guard.watch[0].top
    more = max(penalty / (_PENALTY_SHARE * margin(schedule, t)), 1.0) ** 2
    return min(_AUDITS * audit_rate(schedule, t) * schedule.leverage * more, 1.0)


@lean_kernel
def _book(guard: Guard) -> None:
    watch = guard.watch[0]
    for index in range(len(guard.whitener)):
        guard.vectors[ESTIMATE, index] += watch.unbooked * guard.vectors[FORECAST, index]
    watch.unbooked = 0


@lean_kernel
def estimated_regret(guard: Guard) -> float:
    """Return V, the estimated regret of the watched rounds, without changing the state."""
    watch, vectors, total = guard.watch[0], guard.vectors, guard.scratch[0]
    for index in range(len(guard.whitener)):
        total[index] = vectors[ESTIMATE, index] + watch.unbooked * vectors[FORECAST, index]
    return watch.paid - least(guard, total, 1.0) + guard.schedule.leverage * watch.top


@lean_kernel
def choose(guard: Guard, rng: np.random.Generator, action: Bools) -> int:
    """Decide the kind of the round, and return it. For an audit, fill in `action`."""
    watch, schedule = guard.watch[0], guard.schedule
    limit = WATCHED * margin(schedule, watch.rounds + 1.0)
    if watch.regret > limit and not watch.exact:
        watch.regret, watch.exact = estimated_regret(guard), True
    if watch.regret > limit:
        watch.kind = FALLBACK
        return watch.kind
    watch.kind, chance = INNER, audit_chance(guard)
    if rng.random() < chance:
        weights.draw(guard.weights, 1.0, rng, action)
        weight = audit_weight(guard, action)
        if rng.random() < weight:
            watch.kind, watch.chance = AUDIT, chance * weight
    return watch.kind


@lean_kernel
def _factor(guard: Guard, matrix: Floats, sign: float, shift: float) -> bool:
    """Factor sign * matrix + shift * I, and return whether it is positive definite."""
    n, inverse, definite = len(matrix), guard.scratch[1], True
    for row in range(n):
        for column in range(guard.matrix.shape[1]):
            guard.matrix[row, column] = sign * matrix[row, column] if column <= row else 0.0
        guard.matrix[row, row] += shift
        definite &= guard.matrix[row, row] > 0
    factorize(guard.matrix, inverse)
    for row in range(n):
        definite &= inverse[row] > 0
    return definite


@lean_kernel
def _bound_eigenvalue(guard: Guard, most: float) -> float:
    """Return an upper bound on Q's eigenvalues that is no greater than the known bound `most`.

    The power method gives an estimate, which is raised until a Cholesky factor certifies it.
    """
    direction, image, n = guard.vectors[DIRECTION], guard.scratch[0], len(guard.squares)
    for index in range(n):
        direction[index] += guard.vectors[WHITE, index] / n
    estimate = 0.0
    for _ in range(_POWER_STEPS):
        for row in range(n):
            image[row] = _dot(guard.squares[row], direction, n)
        length = math.sqrt(_dot(image, image, n))
        if not length:
            return most
        estimate = length / math.sqrt(_dot(direction, direction, n))
        for index in range(n):
            direction[index] = image[index] / length
    while estimate * _RAISE < most:
        estimate *= _RAISE
        if _factor(guard, guard.squares, -1.0, estimate):
            return estimate
    return most


@lean_kernel
def _refit(guard: Guard) -> None:
    """Forecast by ridge regression on the audits, shrunk toward 1/2 until it stays in [0, 1]."""
    forecast, target, n = guard.vectors[FORECAST], guard.scratch[0], len(guard.gram)
    _factor(guard, guard.gram, 1.0, 1.0)
    for index in range(len(target)):
        target[index] = guard.vectors[TARGET, index]
    solve_transposed(guard.matrix, guard.scratch[1], target, forecast)
    solve_triangular(guard.matrix, guard.scratch[1], forecast)
    reach = max(-least(guard, forecast, 1.0), -least(guard, forecast, -1.0), 0.5)
    for index in range(n):
        forecast[index] *= 0.5 / reach
    forecast[n - 1] += 0.5


@lean_kernel
def _audit(guard: Guard, action: Bools, cost: float) -> None:
    watch, vectors, n = guard.watch[0], guard.vectors, len(guard.whitener)
    audit_weight(guard, action)
    _book(guard)
    error = (cost - _dot(vectors[FORECAST], vectors[FEATURES], n)) / watch.chance
    weight = audit_rate(guard.schedule, float(watch.rounds)) * error**2
    for row in range(n):
        vectors[ESTIMATE, row] += error * vectors[SOLVED, row]
        vectors[TARGET, row] += (cost - 0.5) * vectors[FEATURES, row]
        for column in range(n):
            guard.squares[row, column] += weight * vectors[WHITE, row] * vectors[WHITE, column]
            guard.gram[row, column] += vectors[FEATURES, row] * vectors[FEATURES, column]
    most = watch.top + weight * _dot(vectors[WHITE], vectors[WHITE], n)
    watch.top, watch.audits = _bound_eigenvalue(guard, most), watch.audits + 1
    _refit(guard)
    watch.regret, watch.exact = estimated_regret(guard), True


@lean_kernel
def _scaled(schedule: GuardSchedule, cost: float) -> float:
    return min(max((cost - schedule.low) / schedule.width, 0.0), 1.0)


@lean_kernel
def account(guard: Guard, action: Bools, cost: float) -> int:
    """End a round with its cost, and return the kind that it had."""
    watch, scaled = guard.watch[0], _scaled(guard.schedule, cost)
    kind, watch.kind, watch.rounds = watch.kind, IDLE, watch.rounds + 1
    if kind == FALLBACK:
        watch.fallbacks += 1
        return kind
    # A forecast is never negative, so without an audit V rises by at most the cost.
    watch.paid, watch.unbooked = watch.paid + scaled, watch.unbooked + 1
    watch.regret, watch.exact = watch.regret + scaled, False
    if kind == AUDIT:
        _audit(guard, action, scaled)
    return kind


class Exp2Fallback(NamedTuple):
    """The kernels of a fallback round of Exp2. `account` has counted the round before `update`."""

    schedule: GuardSchedule
    watch: Records[Watch]
    weights: WeightArrays
    sums: Floats  #: the summed estimates of the losses

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        gamma = exploration(self.schedule, self.watch[0].fallbacks + 1.0)
        weights.weigh(self.weights, self.sums, gamma / self.schedule.leverage)
        weights.draw(self.weights, gamma, rng, action)

    @lean_kernel
    def update(self, action: Bools, cost: float) -> None:
        gamma = exploration(self.schedule, float(self.watch[0].fallbacks))
        centred = _scaled(self.schedule, cost) - 0.5
        weights.add_estimate(self.weights, gamma, action, centred, self.sums)
