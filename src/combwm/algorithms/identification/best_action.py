"""BestAction, a semi-bandit learner that stops once it has identified the best action."""

from __future__ import annotations

import math
import warnings
from itertools import islice
from typing import Any, Literal

import numpy as np

from combwm import checks
from combwm.algorithms.baselines.arm_means import ArmMeans
from combwm.algorithms.identification.challengers import StoppingRule
from combwm.algorithms.identification.search import SearchMemory, Stop
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.solver_set import require_zdd
from combwm.errors import CombWMWarning, InputError
from combwm.numerics.records import Records, blank
from combwm.zdd.pareto import point_budget

#: If the noise is as stated, a learner ever warns that it is larger with at most this probability.
_FALSE_ALARM = 1e-6
#: Up to this ratio of a loss to the deviation, the rounding of sums is small beside the noise.
_LARGEST_RATIO = 1e11


class BestAction(ArmMeans):
    r"""A learner that identifies the best action with a stated confidence, and then stops.

    The learner takes semi-bandit feedback. It plays whichever actions tell it most about which one
    is the best, whatever they cost. Once it is `done`, it always plays its `recommendation`.

    It assumes that the mean losses never change. It can learn from a log of another policy's
    actions, and its guarantee then holds too.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set must have a ZDD.
    deviation : float, default=1.0
        The positive scale :math:`\sigma` with which each arm's noise is sub-Gaussian. For Gaussian
        noise it is the standard deviation. For losses in an interval, half its width will do. A run
        does not supply it. If the losses are clearly noisier, the learner warns once.
    delta : float, default=0.05
        The probability :math:`\delta` with which the learner may stop with a wrong answer. It lies
        strictly between 0 and 1.
    threshold : {"proved", "heuristic"}, default="proved"
        How large a lead the learner needs. With ``"proved"``, its error probability is at most
        ``delta``. ``"heuristic"`` is the threshold that papers use in their experiments. It stops
        much sooner, but it is **unproved**, and it needs noise that is independent between arms.
    tolerance : float, default=0.0
        An answer counts as right if its mean cost is within this of the best. With 0, the learner
        may never stop if two actions tie for the best.
    maximize : bool, default=False
        If True, the feedback is rewards, and the best action has the greatest mean. A simulation
        with ``maximize=True`` sets it.
    seed : int or numpy.random.Generator, default=None
        It has no effect, since the learner is deterministic.

    See Also
    --------
    combwm.regret_lower_bound : How much regret a learner must have on an instance.
    combwm.CombTS : A learner that keeps its regret low while it learns.

    Notes
    -----
    The learner first plays every usable arm once. Afterwards, let arm :math:`i` have been played
    :math:`n_i` times, with the mean loss :math:`\hat\mu_i`, and let :math:`x` be the action that
    looks best. With the tolerance :math:`\varepsilon`, the learner stops once its lead
    :math:`\hat\mu^\top (y - x) + \varepsilon` over every other action :math:`y` exceeds a
    threshold. For :math:`d` usable arms and :math:`t` rounds, and with sums over the arms that are
    in exactly one of :math:`x` and :math:`y`, the proved and the heuristic thresholds are

    .. math::

        \sigma \sum_i \frac{1}{n_i} \sqrt{2 (1 + n_i) \ln\frac{d \sqrt{1 + n_i}}{\delta}}
        \qquad \text{and} \qquad
        \sigma \sqrt{2 \ln\frac{1 + \ln t}{\delta} \sum_i \frac{1}{n_i}}.

    It checks this exactly after each `update`. :doc:`/methods/best_action` gives the proof and its
    price in rounds. The config option is ``algorithm=best_action``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> pairs, means = combwm.m_sets(4, 2), np.array([0.9, 0.1, 0.7, 0.2])
    >>> learner, rng = combwm.BestAction(pairs, deviation=0.5), np.random.default_rng(0)
    >>> while not learner.done:
    ...     action = learner.select()
    ...     learner.update(action, rng.normal(means, 0.5)[action])
    >>> pairs.decode(learner.recommendation())
    [1, 3]
    """

    saved = (*ArmMeans.saved, "squares", "stop", "planned", "leader", "challenger")
    _format = 5
    _kernels_raise = True

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        deviation: float = 1.0,
        delta: float = 0.05,
        threshold: Literal["proved", "heuristic"] = "proved",
        tolerance: float = 0.0,
        maximize: bool = False,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        require_zdd(decision_set, "BestAction")
        self.deviation = checks.positive("deviation", deviation)
        self.delta = checks.number("delta", delta)
        if not 0 < self.delta < 1:
            raise InputError(f"delta must lie strictly between 0 and 1, and is {delta!r}.")
        self.threshold = checks.choice("threshold", threshold, ("proved", "heuristic"))
        self.tolerance = checks.number("tolerance", tolerance, 0)
        self.maximize = checks.flag("maximize", maximize)
        self.squares, self.stop = np.zeros(len(self.plays)), blank(Stop)
        self.stop[0].done = decision_set.count == 1
        most_arms = decision_set.argmin(np.full(decision_set.n_arms, -1.0))
        self.planned = most_arms[decision_set.usable]
        first_two = list(islice(decision_set.core, 2))
        self.leader, self.challenger = first_two[0].copy(), first_two[-1].copy()

    @property
    def done(self) -> bool:
        """Whether the learner has stopped. From then on, no feedback changes its answer."""
        return bool(self.stop[0].done)

    @property
    def stopping_round(self) -> int | None:
        """The number of rounds after which the learner stopped, or None if it has not."""
        return int(self.stop[0].rounds) if self.done else None

    def recommendation(self, **given: Any) -> Bools:
        """Return the learner's answer, or the action that looks best so far if it is not `done`.

        Only an answer has the stated confidence. Until then, an arm that was never played counts
        as the worst loss seen, or as 0 if that is worse.

        Parameters
        ----------
        **given : dict
            They are ignored, since the learner takes no context.

        Returns
        -------
        action : ndarray of bool, shape (n_arms,)
            A member of the decision set.
        """
        if self.done:
            return self.decision_set.spread(self.planned.copy())
        means = np.full(len(self.plays), max(self.seen[0].highest, 0.0))
        np.divide(self.totals, self.plays, out=means, where=self.plays > 0)
        return self.decision_set.argmin(self.decision_set.spread(means))

    def memory(self) -> SearchMemory:
        proved, sign = self.threshold == "proved", -1.0 if self.maximize else 1.0
        rule = StoppingRule(self.deviation, self.delta, self.tolerance, proved)
        zdd = self.decision_set.core.zdd
        return SearchMemory(rule, self._tally(), zdd, point_budget(), sign, *self._learnt())

    def _learnt(self) -> tuple[Floats, Records[Stop], Bools, Bools, Bools]:
        return self.squares, self.stop, self.planned, self.leader, self.challenger

    def _changed_before_a_failure(self) -> list[Any]:
        return [self.seen, self.plays, self.totals, *self._learnt()]

    def restored(self) -> None:
        super().restored()
        checks.index("The stopping round", int(self.stop[0].rounds), self.t)
        for action in (self.planned, self.leader, self.challenger):
            self.decision_set.core.check(action)
        if not self.done and np.array_equal(self.leader, self.challenger):
            raise InputError("the leader is its own challenger")

    def _misfit(self) -> str:
        """Say why the feedback so far casts doubt on the answer, or return ""."""
        if max(-self.seen[0].lowest, self.seen[0].highest) > _LARGEST_RATIO * self.deviation:
            return (
                f"has met a loss so far above its deviation, {self.deviation:g}, that rounding may "
                "decide its answer. Subtract any large constant from the losses"
            )
        # docs/methods/best_action.md derives this test, which holds at all rounds at once.
        allowed = 2 * math.log(2) * self.plays + 4 * math.log(max(len(self.plays), 1))
        excesses = np.maximum(self.squares - allowed, 0)
        if excesses.sum() <= 4 * math.log(2 / _FALSE_ALARM):
            return ""
        arm = excesses.argmax()
        found = self.deviation * math.sqrt(self.squares[arm] / (self.plays[arm] - 1))
        return (
            f"has met more noise than its deviation, {self.deviation:g}, allows: the losses of the "
            f"arm {self.decision_set.core.arms[arm]!r} have a deviation of about {found:.2g}. Its "
            "answer may be wrong more often than delta says. Start again with a greater deviation, "
            "and check that the mean losses do not change"
        )

    def faced(self, losses: Floats, actions: Bools) -> None:
        if not self._warned and (why := self._misfit()):
            self._warned = True
            warnings.warn(f"BestAction {why}.", CombWMWarning, stacklevel=3)
