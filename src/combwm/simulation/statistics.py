"""Confidence intervals and tests over trials, based on Student's t distribution."""

import math
from typing import NamedTuple

import numpy as np

from combwm.checks import Floats

#: The exponent is fitted from round T / _EARLY_PART on, and needs _LEAST_MARKS checkpoints there.
_EARLY_PART, _LEAST_MARKS = 10, 3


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
        The ends of Student's confidence interval for that mean. They are NaN for a single pair.
    p_value : float
        The p-value of the two-sided paired t-test. It is NaN for a single pair.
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


def paired(gaps: Floats, level: float) -> Difference:
    """Return the mean of paired differences, with its interval and the t-test's p-value."""
    from scipy.special import stdtr  # Slow to import.

    pairs, mean, half = len(gaps), float(gaps.mean()), float(interval(gaps, level))
    if pairs < 2:
        p_value = math.nan
    elif half == 0:
        p_value = 1.0 if mean == 0 else 0.0
    else:
        error = gaps.std(ddof=1) / math.sqrt(pairs)
        p_value = float(2 * stdtr(pairs - 1, -abs(mean) / error))
    return Difference(mean, mean - half, mean + half, p_value, pairs)


def unpaired(first: Floats, second: Floats, level: float = 0.95) -> Difference:
    """Compare independent samples by Welch's test. A sample of one takes the other's variance."""
    from scipy.special import stdtr, stdtrit  # Slow to import.

    mean, sizes = float(first.mean() - second.mean()), np.array([len(first), len(second)])
    if sizes.max() < 2:
        return Difference(mean, math.nan, math.nan, math.nan, 0)
    larger = max(first, second, key=len)
    shares = np.array([(x if len(x) > 1 else larger).var(ddof=1) for x in (first, second)]) / sizes
    if not (error := math.sqrt(shares.sum())):
        return Difference(mean, mean, mean, 1.0 if mean == 0 else 0.0, 0)
    freedom = len(larger) - 1.0
    if sizes.min() > 1:
        freedom = 1 / ((shares / shares.sum()) ** 2 / (sizes - 1)).sum()
    half = float(stdtrit(freedom, (1 + level) / 2) * error)
    return Difference(
        mean, mean - half, mean + half, 2 * float(stdtr(freedom, -abs(mean) / error)), 0
    )


def worst_tenth(values: Floats) -> float:
    """Return the mean of the greatest tenth of the values, rounding their number up."""
    return float(np.sort(values)[-math.ceil(len(values) / 10) :].mean())


def exponent(marks: list[int], regret: Floats) -> Exponent:
    """Fit the slope of log mean regret on log t to (trials, checkpoints) regrets, or give NaN.

    The slope is a weighted sum of log means. To first order, a trial moves it by the same weighted
    sum of its regrets divided by the means. The interval is Student's on those sums (the delta
    method).
    """
    late = np.array(marks) >= marks[-1] / _EARLY_PART
    mean = regret.mean(axis=0)[late]
    if late.sum() < _LEAST_MARKS or mean.min() <= 0:
        return Exponent(math.nan, math.nan, math.nan)
    logs = np.log(np.array(marks)[late])
    weights = (logs - logs.mean()) / (len(logs) * logs.var())
    slope = float(weights @ np.log(mean))
    half = float(interval((regret[:, late] / mean) @ weights))
    return Exponent(slope, slope - half, slope + half)
