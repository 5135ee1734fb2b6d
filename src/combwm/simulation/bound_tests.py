"""The statistical tests of whether the trials' regret exceeds a bound."""

import math
from typing import NamedTuple

import numpy as np

from combwm.checks import Bools, Floats

#: The significance levels for calling a bound broken, and for saying that a mean is under a bound.
LEVEL, _HOLDING_LEVEL = 0.01, 0.05
#: The last checkpoint gets this share of `LEVEL`, and the earlier ones share the rest equally.
_LAST_SHARE = 0.8
#: For advice on how many trials would settle a verdict: the gap in standard errors that counts as
#: settled, and the most times that the number of trials is doubled in the search.
_SETTLING, _DOUBLINGS = 3.5, 20
#: The shares of its capital that `beyond_luck` stakes on each trial. It averages over them.
_STAKES = np.array([1, 0.9, 0.5, 0.1])


class Finding(NamedTuple):
    """The outcome of one test. `holds` is None if the trials cannot tell."""

    holds: bool | None
    reason: str


def shared_out(level: float, checkpoints: int) -> Floats:
    """Return a significance level for each checkpoint, such that they add up to `level`."""
    if checkpoints == 1:
        return np.array([level])
    earlier = np.full(checkpoints - 1, (1 - _LAST_SHARE) / (checkpoints - 1))
    return level * np.append(earlier, _LAST_SHARE)


def by_share(exceeded: Bools, delta: float, level: float) -> Finding:
    """Test whether a trial exceeds the bound with probability over `delta` (exact binomial).

    `exceeded` has shape (trials, players).
    """
    from scipy.special import bdtrc  # Slow to import.

    (trials, players), over = exceeded.shape, int(exceeded.sum(axis=0).max())
    said = f"{over / trials:.0%} of trials are over it, and delta is {delta:g}"
    if over <= delta * trials:
        return Finding(True, said)
    for times in (2**power for power in range(_DOUBLINGS)):
        if bdtrc(times * over - 1, times * trials, delta) * players <= level:
            break
    if times == 1:
        return Finding(False, said)
    advice = f"That may be chance; about {times * trials:,} trials would settle it"
    return Finding(None, f"{said}. {advice}")


def by_mean(regrets: Floats, limit: float, span: float, excused: bool, level: float) -> Finding:
    """Test whether the mean regret is over or under the bound, by Student's t-test.

    `regrets` has shape (trials, players), and one round's costs differ by at most `span`. Regrets
    that move in steps of that size can tie by chance, so above the bound their deviation counts as
    at least half a step. `excused` means that the bound is not claimed against this adversary.
    """
    from scipy.special import stdtrit  # Slow to import.

    (trials, players), excess = regrets.shape, regrets.mean(axis=0) - limit
    if regrets.max() <= limit:
        return Finding(True, "the mean regret is under it")
    if excused and excess.max() > 0:
        return Finding(
            None,
            "the mean regret is over it, but against an adversary that reacts to play it bounds "
            "only the regret against an action that is fixed beforehand, and this is against each "
            "trial's best. An oblivious environment would settle it",
        )
    if trials == 1:
        why = "the one trial is over it, and it bounds a mean. More trials would settle it"
        return Finding(None, why)
    deviations = regrets.std(axis=0, ddof=1)
    deviations = np.where(excess > 0, np.maximum(deviations, span / 2), deviations)
    margins = deviations / math.sqrt(trials)
    if (excess > stdtrit(trials - 1, 1 - level / players) * margins).any():
        return Finding(False, "the mean regret is over it")
    if (-excess > stdtrit(trials - 1, 1 - _HOLDING_LEVEL) * margins).all():
        return Finding(True, "the mean regret is under it")
    ratio = float((deviations / np.maximum(np.abs(excess), 1e-300)).max())
    needed = max(math.ceil(min(_SETTLING * ratio, 1e6) ** 2), trials + 2)
    side = "over" if excess.max() > 0 else "under"
    return Finding(
        None,
        f"the mean regret is {side} it, by less than its sampling error. About {needed:,} trials "
        "would settle it",
    )


def beyond_luck(regrets: Floats, limit: float, span: float, level: float) -> Finding:
    """Confirm that a mean is over the bound, by a test that needs no Gaussian shape.

    Early regret is often skewed: most trials are alike, and a few lucky ones, which a sample may
    lack, are far below them. Measured from a floor, a regret with the mean `limit` has a ratio to
    that limit whose mean is 1. So does a product of bets on these ratios, and by Markov's
    inequality it reaches 1 / level with probability at most `level`. The floor is taken one round's
    `span` below both 0 and every trial.
    """
    (trials, players), floor = regrets.shape, min(regrets.min(), 0.0) - (span or limit)
    ratios = (regrets - floor) / (limit - floor)
    growth = np.log1p(_STAKES[:, None, None] * (ratios - 1)).sum(axis=1)
    evidence = float(np.logaddexp.reduce(growth).max()) - math.log(len(_STAKES))
    wanted = math.log(players / level)
    if evidence >= wanted:
        return Finding(False, "the mean regret is over it")
    needed = trials * (wanted + math.log(len(_STAKES))) / max(float(growth.max()), 1e-6)
    return Finding(
        None,
        "the mean regret is over it, but a few lucky trials could make up for that. About "
        f"{max(math.ceil(needed), trials + 1):,} trials would settle it",
    )
