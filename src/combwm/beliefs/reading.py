"""What the leading filter and the outliers' ledger together say of a mean cost."""

import math
from typing import Any, NamedTuple

import numpy as np

from combwm.beliefs.clock import rounds_until
from combwm.beliefs.filters import LASTING, NOWHERE, OFFSET, choose, project
from combwm.beliefs.gaps import missing_variances, set_context
from combwm.beliefs.models import MODELS, OUTLIERS
from combwm.beliefs.state import Knowledge
from combwm.checks import Bools, Floats, Ints
from combwm.numerics.jit import lean_kernel

#: Totals have an offset if its estimate is this many deviations from zero.
_OFFSET = 4.0
#: Without joint slots a filter cannot tell what totals hide, and is too sure. So its variances
#: are raised by this factor, and an arm that only totals have shown keeps this share of its first.
_LOCAL_FACTOR, _LOCAL_FLOOR = 1.5, 0.17
#: What totals leave to be inferred is less sure than the filter says: real losses are more skewed
#: than its prior, and dear actions are noisier. So a deviation grows by up to this share, unless it
#: is as small as so many answers for that very action would make it.
_INFERRED, _MEASURED = 0.7, 20.0
#: Totals of varying size, as of routes, hide most of an arm. Its deviation grows by this factor.
_HIDDEN = 1.5


class Comparison(NamedTuple):
    """The first action's mean less the second's, and an interval for that."""

    difference: float
    low: float
    high: float


@lean_kernel
def _moments(known: Knowledge, count: int, totals: float, lag: float) -> tuple[float, float, float]:
    """A signed sum of `filters.arms`: its mean, variance, and covariance with the offset."""
    filters, course, tally = known.filters, known.course[0], known.ledger.tally[0]
    one, of_outliers = filters.each[course.leader], filters.each[OUTLIERS]
    choose(filters, count, totals)
    project(filters, course.leader, lag)
    mean, variance, size = one.forecast, one.doubt, 0.0
    variance += missing_variances(known)[1]
    variance += totals**2 * lag * known.fits[course.leader].process_noise
    unseen = (1 - one.reach**2) * one.passing**2 * known.scale[0].spread
    for index in range(count):
        arm, sign = filters.arms[index], filters.signs[index]
        suspect = known.ledger.suspects[arm]
        size += sign
        mean += sign * suspect.chance * suspect.charge
        unsure = 1 - suspect.chance + 1 / max(suspect.outliers, 1.0)
        variance += suspect.chance * unsure * suspect.charge**2 + unseen * filters.scales[arm] ** 2
    with_offset = filters.gains[course.leader, one.waiting, OFFSET]
    answers = size if known.scale[0].singles else totals
    if tally.squares:
        project(filters, OUTLIERS, 0.0)
        square, alike = tally.squares / tally.answers, answers * tally.excess / tally.answers
        mean += tally.chance * of_outliers.forecast + tally.alike * alike
        variance += tally.chance * (square * of_outliers.doubt)
        variance += tally.chance * tally.alike * (of_outliers.forecast - alike) ** 2
        variance += tally.alike * answers**2 * square / tally.answers
    elif tally.second:
        variance += (answers * tally.second / tally.answers) ** 2
    return mean, variance, with_offset


@lean_kernel
def read(
    known: Knowledge,
    sums: Ints,
    signs: Floats,
    totals: float,
    at: tuple[Floats, float],
    out: Floats,
) -> None:
    """Fill a row of `out` with `_moments` for each row of arms in `sums`, at (features, time)."""
    filters, lag = known.filters, abs(rounds_until(known.clock[0], at[1]))
    set_context(known, at[0])
    for row in range(len(sums)):
        for index in range(len(signs)):
            filters.arms[index], filters.signs[index] = sums[row, index], signs[index]
        out[row, 0], out[row, 1], out[row, 2] = _moments(known, len(signs), totals, lag)
    for index in range(len(signs)):
        filters.signs[index] = 1.0


def _is_local(known: Knowledge) -> bool:
    return bool(known.filters.joint_at[LASTING] == NOWHERE)


def _untold(known: Knowledge) -> Floats:
    """Each arm's loss while all answers have been equal."""
    return known.scale[0].factor * known.filters.priors


def _read(
    known: Knowledge, sums: Ints, signs: Floats, totals: float, at: tuple[Floats, float]
) -> Floats:
    out = np.zeros((len(sums), 3))
    read(known, np.ascontiguousarray(sums), signs, totals, at, out)
    if _is_local(known):
        out[:, 1] *= _LOCAL_FACTOR
    elif not (known.scale[0].singles or known.scale[0].usual):
        measured = known.noises[known.course[0].leader].variance / _MEASURED
        factor = (1 + _INFERRED * out[:, 1] / (out[:, 1] + measured)) ** 2
        out[:, 1:] *= factor[:, None]
    return out


def _noisier(known: Knowledge, means: Any) -> Any:
    """The factor on a deviation for these mean answers.

    The more often a rare cost such as a click occurs, the more it varies, and the filters know only
    the average noise.
    """
    scale, leader = known.scale[0], known.course[0].leader
    if not scale.distance:
        return 1.0
    noise = known.noises[len(MODELS) + leader if scale.singles else leader].variance
    return np.sqrt(np.maximum(np.abs(means - scale.mode) / scale.distance / noise, 1.0))


def _of_sum(
    known: Knowledge, signs: Floats, totals: float, at: tuple[Floats, float]
) -> tuple[float, float]:
    """The mean and deviation of the arms' losses times `signs`, plus the offset `totals` times."""
    scale, arms = known.scale[0], np.flatnonzero(signs)
    if not scale.unit:
        return float(signs @ _untold(known) + totals * scale.rest), math.inf
    mean, variance, _ = _read(known, arms[None], signs[arms], totals, at)[0]
    return float(scale.unit * mean), float(scale.unit * math.sqrt(variance))


def _offsets(known: Knowledge) -> float:
    """How often a total has the offset: 0 if only single arms have been observed."""
    course = known.course[0]
    return 0.0 if course.singles and course.singles == course.answers else 1.0


def of_action(known: Knowledge, action: Bools, at: tuple[Floats, float]) -> tuple[float, float]:
    """The mean and deviation of an action's expected total."""
    mean, deviation = _of_sum(known, 1.0 * action, _offsets(known), at)
    return mean, deviation * _noisier_total(known, mean, action)


def _noisier_total(known: Knowledge, mean: float, action: Bools) -> float:
    answers = max(int(np.count_nonzero(action)), 1) if known.scale[0].singles else 1
    return float(_noisier(known, mean / answers))


def of_arms(
    known: Knowledge, size: float | None, at: tuple[Floats, float]
) -> tuple[Floats, Floats]:
    """Each arm's mean and deviation. The offset goes to the arms, unless it clearly is one.

    `size` is the number of arms in every action, if that is known to be the same for all.
    """
    scale, n = known.scale[0], len(known.arms)
    if not scale.unit:
        return _untold(known), np.full(n, np.inf)
    totals = _offsets(known) / size if size else 0.0
    means, variances, shared = _read(known, np.arange(n)[:, None], np.ones(1), totals, at).T
    offset, doubt, _ = _read(known, np.zeros((1, 0), np.int64), np.ones(0), 1.0, at)[0]
    if not size and offset**2 < _OFFSET**2 * doubt:
        means, variances = means - shared * offset / doubt, variances - shared**2 / doubt
    if not (size or known.course[0].singles or _is_local(known)):
        variances = _HIDDEN**2 * variances
    floor: Any = 0.0
    if _is_local(known) and not known.course[0].singles:
        floor = _LOCAL_FLOOR * scale.spread * known.filters.scales**2
    means, deviations = scale.unit * means, scale.unit * np.sqrt(np.maximum(variances, floor))
    if scale.singles or size == 1:
        deviations *= _noisier(known, means)
    return means, deviations


def ranking(known: Knowledge, at: tuple[Floats, float]) -> Floats:
    """The arms' mean losses without the offset, in some unit."""
    n = len(known.arms)
    if not known.scale[0].unit:
        return known.filters.priors if known.status[0].has_prior else np.zeros(n)
    return _read(known, np.arange(n)[:, None], np.ones(1), 0.0, at)[:, 0]


def compare(
    known: Knowledge, first: Bools, second: Bools, level: float, at: tuple[Floats, float]
) -> Comparison:
    """An interval for a difference of actions that holds at every look and for every choice.

    It is z deviations wide on each side, where z^2 = ln(1 + answers) + 2 ln(choices / (1 - level)).
    That is the boundary of a normal mixture (Robbins 1970), with a union over the `choices`: the
    ways to pick the arms in which the first action differs.
    """
    signs = 1.0 * first - second
    if not signs.any():
        return Comparison(0.0, 0.0, 0.0)
    difference, deviation = _of_sum(known, signs, 0.0, at)
    deviation *= max(_noisier_total(known, of_action(known, x, at)[0], x) for x in (first, second))
    n, differing = len(signs), math.ceil(np.count_nonzero(signs) / 2)
    choices = math.lgamma(n + 1) - math.lgamma(differing + 1) - math.lgamma(n - differing + 1)
    z = math.sqrt(math.log1p(known.course[0].answers) + 2 * (choices - math.log1p(-level)))
    return Comparison(difference, difference - z * deviation, difference + z * deviation)
