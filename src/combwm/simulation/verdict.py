"""Checking the regret of trials against a bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from combwm import checks
from combwm.algorithms.bound import Bound
from combwm.checks import Floats
from combwm.decision_sets.base import DecisionSet
from combwm.environments.peeking import PEEKS

NOT_APPLICABLE = "does not apply"
_WORDS = {True: "holds", None: "inconclusive", False: "BROKEN"}
#: The significance levels for calling a bound broken, and for saying that a mean is under a bound.
_LEVEL, _HOLDING_LEVEL = 0.01, 0.05
#: For advice on how many trials would settle a verdict: the gap in standard errors that counts as
#: settled, and the most times that the number of trials is doubled in the search.
_SETTLING, _DOUBLINGS = 3.5, 20


@dataclass(frozen=True)
class Verdict:
    """The outcome of checking the final regret of a run against a bound.

    You receive it from :attr:`combwm.Result.verdict`, and never need to construct one. Its
    parameters are also its attributes. Printing it shows the verdict and the reason.

    Parameters
    ----------
    theorem : str
        The name of the bound.
    value : float
        The bound at the last round.
    holds : bool or None
        Whether the bound holds. It is None if the bound does not apply or the trials cannot tell.
    vacuous : bool
        Whether the bound is so large that no play could have broken it.
    verdict : str
        One of "holds", "holds, but vacuous", "inconclusive", "does not apply" and "BROKEN".
    reason : str
        An explanation, such as the assumption that failed or the number of trials that would settle
        an inconclusive check.

    See Also
    --------
    combwm.Bound : A regret bound and its assumptions.

    Notes
    -----
    A bound on the expected regret is checked by Student's t-test, and a high-probability bound by
    an exact binomial test. A bound is called broken only at the 1% significance level.
    :doc:`/methods/bounds` gives the details.
    """

    theorem: str
    value: float
    holds: bool | None
    vacuous: bool
    verdict: str
    reason: str

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"


@dataclass(frozen=True)
class BoundCurve:
    """A bound on one set at a run's checkpoints. It is plain data, so a report needs no plugin."""

    theorem: str
    title: str
    values: list[float]
    delta: float | None  #: None for a bound on the mean regret
    costs: tuple[float, float] | None  #: None if `values` are for each unit of the costs' span
    one_action: bool
    losses: tuple[float, float] | None = None
    span: float | None = None

    @classmethod
    def of(
        cls, bound: Bound, decision_set: DecisionSet, marks: Sequence[int], delta: float
    ) -> Self:
        """Evaluate `bound` at each of the checkpoints `marks`."""
        return cls(
            bound.name,
            bound.title or bound.name,
            bound.values(decision_set, marks, delta).tolist(),
            delta if bound.high_probability else None,
            bound.costs,
            decision_set.has_zdd and not decision_set.log_count,
            bound.losses,
            bound.span,
        )

    def scaled(self, width: float) -> Floats:
        """Return the bound at each checkpoint, for costs that lay in a range of this width."""
        return np.array(self.values) * (1 if self.costs or self.span else width)

    def _unmet(self, width: float, in_range: bool) -> str:
        """Describe the assumption that a run broke, or return "" if it broke none."""
        if self.span and width > self.span + checks.slack(0, self.span):
            return f"costs differed by {width:.6g}, and it assumes at most {self.span:.6g}"
        ranges = {"an arm's loss": self.losses, "a cost": self.costs}
        left = [f"{what} left [{r[0]:.12g}, {r[1]:.12g}]" for what, r in ranges.items() if r]
        return "" if in_range else ", or ".join(left)

    def judge(
        self,
        rounds: int,
        finals: Floats,
        width: float,
        in_range: bool,
        *,
        most_regret: float | None = None,
        adaptive: bool = False,
        peeks: bool = False,
        verdicts: int = 1,
    ) -> Verdict:
        """Return the verdict on (trials, players) final regrets. `Trial` describes the keywords.

        If this is one of several `verdicts`, they share the probability of a false alarm.
        """
        value = float(self.scaled(width)[-1])
        if peeks:
            why = f"the environment {PEEKS}, which no bound allows. Repair it"
            return Verdict(self.theorem, value, None, False, NOT_APPLICABLE, why)
        if why := self._unmet(width, in_range):
            return Verdict(self.theorem, value, None, False, NOT_APPLICABLE, why)
        if self.costs:
            width = min(width, self.costs[1] - self.costs[0])
        limit = value + 1e-9 * float(np.abs(finals).max() + rounds * (width or 1))  # For rounding.
        most = width * rounds
        if self.one_action:
            most = 0.0
        elif most_regret is not None and not adaptive:
            most = min(most, most_regret)
        if value >= most and finals.max() <= limit:
            why = f"regret cannot exceed {most:,.6g} here, so this check cannot fail"
            return Verdict(self.theorem, value, True, True, "holds, but vacuous", why)
        if self.delta is not None:
            holds, why = _by_share(finals, limit, self.delta, _LEVEL / verdicts)
        else:
            holds, why = _by_mean(finals, limit, adaptive, _LEVEL / verdicts)
        return Verdict(self.theorem, value, holds, False, _WORDS[holds], why)


def gravest(verdicts: list[Verdict]) -> Verdict:
    """Return the most serious of the players' verdicts, which stands for the whole game."""
    order = ["BROKEN", NOT_APPLICABLE, "inconclusive", "holds", "holds, but vacuous"]
    return min(verdicts, key=lambda one: (order.index(one.verdict), -one.value))


def _by_share(finals: Floats, limit: float, delta: float, level: float) -> tuple[bool | None, str]:
    """Test whether a trial exceeds the bound with probability over `delta` (exact binomial)."""
    from scipy.special import bdtrc  # Slow to import.

    (trials, players), over = finals.shape, int((finals > limit).sum(axis=0).max())
    said = f"{over / trials:.0%} of trials are over it, and delta is {delta:g}"
    if over <= delta * trials:
        return True, said
    for times in (2**power for power in range(_DOUBLINGS)):
        if bdtrc(times * over - 1, times * trials, delta) * players <= level:
            break
    if times == 1:
        return False, said
    return None, f"{said}. That may be chance; about {times * trials:,} trials would settle it"


def _by_mean(finals: Floats, limit: float, adaptive: bool, level: float) -> tuple[bool | None, str]:
    """Test whether the mean regret is over or under the bound, by Student's t-test."""
    from scipy.special import stdtrit  # Slow to import.

    (trials, players), excess = finals.shape, finals.mean(axis=0) - limit
    if finals.max() <= limit:
        return True, "the mean regret is under it"
    if adaptive and excess.max() > 0:
        return None, (
            "the mean regret is over it, but against an adversary that reacts to play it bounds "
            "only the regret against an action that is fixed beforehand, and this is against each "
            "trial's best. An oblivious environment would settle it"
        )
    if trials == 1:
        return None, "the one trial is over it, and it bounds a mean. More trials would settle it"
    deviations = finals.std(axis=0, ddof=1)
    margins = deviations / math.sqrt(trials)
    if (excess > stdtrit(trials - 1, 1 - level / players) * margins).any():
        return False, "the mean regret is over it"
    if (-excess > stdtrit(trials - 1, 1 - _HOLDING_LEVEL) * margins).all():
        return True, "the mean regret is under it"
    ratio = float((deviations / np.maximum(np.abs(excess), 1e-300)).max())
    needed = max(math.ceil(min(_SETTLING * ratio, 1e6) ** 2), trials + 2)
    side = "over" if excess.max() > 0 else "under"
    return None, (
        f"the mean regret is {side} it, by less than its sampling error. About {needed:,} trials "
        "would settle it"
    )
