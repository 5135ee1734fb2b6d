"""ESCB, a semi-bandit learner for sets that are small enough to list."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.baselines.arm_means import ArmMeans, Tally, count, tried_new_arms, width_of
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.errors import UnsupportedError
from combwm.numerics.jit import lean_kernel
from combwm.zdd.counting import count_text
from combwm.zdd.listing import listed

#: The limit on actions x usable arms, since a round visits every arm of every action.
_MOST_ENTRIES = 20_000_000


class ListedMemory(NamedTuple):
    tally: Tally
    members: Bools  #: shape (d, K), so that the inner loop runs over the actions
    weight: int  #: the factor of ln ln t in f(t)
    means: Floats  #: (K,)
    variances: Floats

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        tally, members, means, variances = self.tally, self.members, self.means, self.variances
        if tried_new_arms(tally, action):
            return
        log = math.log(max(tally.seen[0].t, 3.0) if self.weight else tally.seen[0].t)
        factor = width_of(tally) ** 2 * (log + self.weight * math.log(log)) / 2
        for member in range(len(means)):
            means[member] = variances[member] = 0.0
        for arm in range(len(action)):
            mean, variance = tally.totals[arm] / tally.plays[arm], factor / tally.plays[arm]
            for member in range(len(means)):
                means[member] += mean * members[arm, member]
                variances[member] += variance * members[arm, member]
        best, least = 0, math.inf
        for member in range(len(means)):
            index = means[member] - math.sqrt(variances[member])
            if index < least:
                best, least = member, index
        for arm in range(len(action)):
            action[arm] = members[arm, best]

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
        The actions among which the learner chooses. The set must have a ZDD. Every round visits
        every action, so the number of actions times that of usable arms may be 20 million at most.
    loss_range : float, default=None
        The width :math:`R > 0` of an interval that holds every arm's loss. Losses further apart
        give one warning. None means the width observed so far.
    confidence : {"theorem", "log"}, default="theorem"
        The function :math:`f` below. ``"theorem"`` means :math:`f(t) = \ln t + 4 m \ln \ln t`,
        where :math:`m` is the largest number of arms in an action, and uses :math:`f(3)` before
        round 3. ``"log"`` means :math:`f(t) = \ln t`, which is common in experiments.
    seed : int or numpy.random.Generator, default=None
        It has no effect, since the learner is deterministic.

    See Also
    --------
    combwm.CUCB : A confidence bound for each arm, on sets of any size.

    Notes
    -----
    The learner first plays every usable arm once. Afterwards, let arm :math:`i` have been played
    :math:`n_i` times, with the mean loss :math:`\hat\mu_i`. Round :math:`t` plays the action
    :math:`x` that minimises the paper's index ESCB-2,

    .. math:: \hat\mu^\top x - R \sqrt{\frac{f(t)}{2} \sum_i \frac{x_i}{n_i}}.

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
        if decision_set.count * len(self.plays) > _MOST_ENTRIES:
            raise UnsupportedError(
                f"ESCB visits every action in every round, and {count_text(decision_set.count)} "
                "are too many. Use CUCB or CombTS on this set."
            )

    def memory(self) -> ListedMemory:
        core = self.decision_set.core
        members = listed(core.zdd, core.count).T.copy()
        means, variances = np.zeros(core.count), np.zeros(core.count)
        weight = 4 * core.max_size if self.confidence == "theorem" else 0
        return ListedMemory(self._tally(), members, weight, means, variances)

    def marginals(self) -> Floats:
        """Return the probability that each arm is in the next action.

        Returns
        -------
        marginals : ndarray of float, shape (n_arms,)
            The next action as zeros and ones, since the learner is deterministic.
        """
        return self.select().astype(float)
