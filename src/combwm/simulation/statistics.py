"""Confidence intervals and tests over trials, based on Student's t distribution."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from combwm.checks import Floats

#: The exponent is fitted from round T / _EARLY_PART on, and needs _LEAST_MARKS checkpoints there.
_EARLY_PART, _LEAST_MARKS = 10, 3
#: Samples are all equal if they differ by `_ROUNDING` of their size or less, and two results are
#: equal if they differ by `_LAST_DIGITS` of theirs. The first allows for a subtraction's error.
_ROUNDING, _LAST_DIGITS = 1e-9, 1e-13


class Difference(NamedTuple):
    """The mean difference between two results, with its confidence interval and p-value.

    You receive this named tuple from :meth:`combwm.Result.compare`, and never need to construct
    one. Its parameters are also its attributes.

    Parameters
    ----------
    difference : float
        The mean of the first result minus the second, over the trials that both have. For a regret
        or a cost, a negative value favours the first.
    low, high : float
        The ends of Student's confidence interval for that mean. They are NaN for a single pair, and
        for a few pairs whose differences are all equal and not 0.
    p_value : float
        The p-value of the two-sided paired t-test. It is NaN for a single pair. If all n
        differences are equal and not 0, it is that of the sign test, :math:`2^{1 - n}`.
    pairs : int
        The number of paired trials. In a report, 0 means that the results shared too few trials, so
        all their trials were compared by Welch's unpaired test.

    See Also
    --------
    combwm.Result.compare : Compare two results, trial by trial.
    """

    difference: float
    low: float
    high: float
    p_value: float
    pairs: int


class Exponent(NamedTuple):
    """The power of t that the mean regret grows with, and its 95% interval."""

    value: float
    low: float
    high: float


def interval(samples: Floats, level: float = 0.95) -> Floats:
    """Return half the width of Student's interval for the mean over axis 0; NaN for one sample."""
    if (n := len(samples)) < 2:
        return np.full(samples.shape[1:], np.nan)
    from scipy.special import stdtrit  # Slow to import.

    return stdtrit(n - 1, (1 + level) / 2) * samples.std(axis=0, ddof=1) / math.sqrt(n)


def binomial_limits(count: float, trials: int, level: float = 0.95) -> tuple[float, float]:
    """Return the Clopper-Pearson interval for a probability, given `count` events in `trials`."""
    from scipy.special import betaincinv  # Slow to import.

    tail = (1 - level) / 2
    low = float(betaincinv(count, trials - count + 1, tail)) if count > 0 else 0.0
    high = float(betaincinv(count + 1, trials - count, 1 - tail)) if count < trials else 1.0
    return low, high


def _is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= _ROUNDING * np.abs(values).max())


def _without_variance(mean: float, chance: float, level: float, pairs: int) -> Difference:
    """Judge a difference whose samples do not vary, so that t is undefined.

    `chance` is the share of the relabellings of the samples that are as extreme, which is the exact
    p-value of a permutation test. If that is not significant, the samples give no interval.
    """
    if mean == 0:
        return Difference(mean, mean, mean, 1.0, pairs)
    end = mean if chance <= 1 - level else math.nan
    return Difference(mean, end, end, chance, pairs)


def paired(gaps: Floats, level: float) -> Difference:
    """Return the mean of paired differences, with its interval and the t-test's p-value."""
    from scipy.special import stdtr  # Slow to import.

    pairs, mean, half = len(gaps), float(gaps.mean()), float(interval(gaps, level))
    if pairs < 2:
        return Difference(mean, math.nan, math.nan, math.nan, pairs)
    if _is_constant(gaps):
        return _without_variance(mean, 0.5 ** (pairs - 1), level, pairs)
    error = gaps.std(ddof=1) / math.sqrt(pairs)
    p_value = float(2 * stdtr(pairs - 1, -abs(mean) / error))
    return Difference(mean, mean - half, mean + half, p_value, pairs)


def gaps_between(first: Floats, second: Floats) -> Floats:
    """Return `first - second`, with 0 where the two differ only by rounding."""
    gaps = first - second
    return np.where(np.abs(gaps) <= _LAST_DIGITS * np.maximum(abs(first), abs(second)), 0.0, gaps)


def unpaired(first: Floats, second: Floats, level: float = 0.95) -> Difference:
    """Compare independent samples by Welch's test. A sample of one takes the other's variance."""
    from scipy.special import stdtr, stdtrit  # Slow to import.

    mean = float(gaps_between(first.mean(), second.mean()))
    sizes = np.array([len(first), len(second)])
    if sizes.max() < 2:
        return Difference(mean, math.nan, math.nan, math.nan, 0)
    if _is_constant(first) and _is_constant(second):
        return _without_variance(mean, 2 / math.comb(sizes.sum(), len(first)), level, 0)
    larger = max(first, second, key=len)
    shares = np.array([(x if len(x) > 1 else larger).var(ddof=1) for x in (first, second)]) / sizes
    error, freedom = math.sqrt(shares.sum()), len(larger) - 1.0
    if sizes.min() > 1:
        freedom = 1 / ((shares / shares.sum()) ** 2 / (sizes - 1)).sum()
    half = float(stdtrit(freedom, (1 + level) / 2) * error)
    return Difference(
        mean, mean - half, mean + half, 2 * float(stdtr(freedom, -abs(mean) / error)), 0
    )


def worst_tenth(values: Floats) -> float:
    """Return the mean of the greatest tenth of the values, rounding their number up."""
    return float(np.sort(values)[-math.ceil(len(values) / 10) :].mean())


def slope(rounds: Sequence[float], regrets: Floats) -> Exponent:
    """Fit the slope of log mean regret on log `rounds`, or give NaN if a mean is not positive.

    `regrets` has a row for each trial and a column for each of the `rounds`, with NaN where a trial
    is missing. The slope is a weighted sum of log means. To first order, a trial moves it by the
    same weighted sum of its relative deviations. The interval is Student's on those sums (the delta
    method), so a trial's regrets may be correlated.
    """
    known = ~np.isnan(regrets)
    mean, logs = np.nanmean(regrets, axis=0), np.log(np.asarray(rounds, float))
    if mean.min() <= 0:
        return Exponent(math.nan, math.nan, math.nan)
    weights = (logs - logs.mean()) / (len(logs) * logs.var())
    value = float(weights @ np.log(mean))
    deviations = np.where(known, regrets / mean - 1, 0.0) / known.mean(axis=0)
    half = float(interval(deviations @ weights)) if known.sum(axis=0).min() > 1 else math.nan
    return Exponent(value, value - half, value + half)


def exponent(marks: list[int], regret: Floats) -> Exponent:
    """Fit the `slope` within one run, to the late columns of (trials, checkpoints) regrets."""
    late = np.array(marks) >= marks[-1] / _EARLY_PART
    if late.sum() < _LEAST_MARKS:
        return Exponent(math.nan, math.nan, math.nan)
    return slope(np.array(marks)[late].tolist(), regret[:, late])
