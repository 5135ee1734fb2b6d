"""ESCB, a semi-bandit learner with one confidence bound for each whole action."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.baselines.arm_means import ArmMeans, Tally, count, tried_new_arms, width_of
from combwm.algorithms.baselines.escb_index import Indices, least_index_action
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.solver_set import require_zdd
from combwm.numerics.jit import kernel, lean_kernel
from combwm.zdd.pareto import point_budget

#: Up to this many actions x usable arms, a round can afford to visit every action that is tied.
_MOST_ENTRIES = 20_000_000


class FrontMemory(NamedTuple):
    tally: Tally
    indices: Indices
    weight: int  #: the factor of ln ln t in f(t)

    @kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        tally, means, spreads = self.tally, self.indices.means, self.indices.spreads
        if tried_new_arms(tally, action):
            return
        log = math.log(max(tally.seen[0].t, 3.0) if self.weight else tally.seen[0].t)
        factor = width_of(tally) ** 2 * (log + self.weight * math.log(log)) / 2
        for arm in range(len(action)):
            means[arm] = tally.totals[arm] / tally.plays[arm]
            spreads[arm] = -factor / tally.plays[arm]
        least_index_action(tally.solver, self.indices, action)

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        count(self.tally, action, losses)


class ESCB(ArmMeans):
    r"""ESCB with its closed-form index (Combes, Talebi, Proutiere and Lelarge 2015), for losses.

    The learner takes semi-bandit feedback, and computes a confidence bound for each whole action.
    It assumes that the losses are stationary and bounded. It only averages its observations, so it
    can learn from a log of another policy's actions. No bound on its regret is claimed or checked
    here.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set must have a ZDD.
    loss_range : float, default=None
        The width :math:`R > 0` of an interval that holds every arm's loss. Losses further apart
        give one warning. None means the width observed so far, which is far too wide for Gaussian
        noise. There, give twice the standard deviation, and ignore the warning.
    confidence : {"theorem", "log"}, default="theorem"
        The function :math:`f` below. ``"theorem"`` means :math:`f(t) = \ln t + 4 m \ln \ln t`,
        where :math:`m` is the largest number of arms in an action, and uses :math:`f(3)` before
        round 3. ``"log"`` means :math:`f(t) = \ln t`, which is common in experiments.
    seed : int or numpy.random.Generator, default=None
        It has no effect, since the learner is deterministic.

    See Also
    --------
    combwm.CUCB : A confidence bound for each arm, which is faster and also runs on solvers.

    Notes
    -----
    The learner first plays every usable arm once. Afterwards, let arm :math:`i` have been played
    :math:`n_i` times, with the mean loss :math:`\hat\mu_i`. Round :math:`t` plays the action
    :math:`x` that minimises the paper's index ESCB-2,

    .. math:: \hat\mu^\top x - R \sqrt{\frac{f(t)}{2} \sum_i \frac{x_i}{n_i}}.

    The minimum is found on the ZDD's :doc:`Pareto front </methods/pareto>` of mean against
    variance. It is exact, unless millions of actions nearly tie, and then it is proven to be within
    a billionth of the square root above. If the fronts outgrow their memory budget, `select` raises
    an error.

    The config options are ``algorithm=escb``, and ``algorithm=escb_log`` for ``confidence="log"``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> losses, plays = np.array([0.9, 0.1, 0.7, 0.2]), np.zeros(4)
    >>> learner = combwm.ESCB(combwm.m_sets(4, 2), loss_range=1, confidence="log")
    >>> for _ in range(500):
    ...     action = learner.select()
    ...     learner.update(action, losses[action])
    ...     plays += action
    >>> np.flatnonzero(plays > 400).tolist()
    [1, 3]
    """

    confidence = "theorem"
    _format = 4

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        loss_range: float | None = None,
        confidence: Literal["theorem", "log"] = "theorem",
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, loss_range=loss_range, seed=seed)
        self.confidence = checks.choice("confidence", confidence, ("theorem", "log"))
        require_zdd(decision_set, "ESCB")

    def memory(self) -> FrontMemory:
        core, arms = self.decision_set.core, len(self.plays)
        weight = 4 * core.max_size if self.confidence == "theorem" else 0
        visits_ties = core.count * arms <= _MOST_ENTRIES
        indices = Indices(core.zdd, point_budget(), np.zeros(arms), np.zeros(arms), visits_ties)
        return FrontMemory(self._tally(), indices, weight)
