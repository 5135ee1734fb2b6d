"""ESCB, on the loss of each chosen arm, for sets that can be listed."""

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

#: A round visits every action, and each arm of each.
_MOST_ENTRIES = 20_000_000


class ListedMemory(NamedTuple):
    tally: Tally
    members: Bools  #: (d, K), so that a round runs along the actions
    weight: int  #: of ln ln t in f(t)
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
    """ESCB with its closed-form index (Combes, Talebi, Proutiere and Lelarge 2015), for losses.

    After playing each arm once, round t plays the action x of least
    x . means - loss_range sqrt(f(t) / 2 x sum_i x_i / plays_i), where f(t) = ln t + 4 m ln ln t and
    m is the size of the largest action. Before round 3, f(3) stands in.

    Parameters
    ----------
    decision_set
        Actions few enough to list.
    loss_range
        As in `CUCB`.
    confidence
        "theorem" for that f(t), or "log" for f(t) = ln t, which experiments commonly take.
    seed
        Unused, since it draws nothing.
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
        return self.select().astype(float)
