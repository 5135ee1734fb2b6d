"""Exponential weights with implicit exploration, on the loss of each chosen arm."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.bound import Bound
from combwm.algorithms.compiled import CompiledLearner, most_loss
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.numerics.jit import lean_kernel
from combwm.numerics.streams import Stream, uniforms
from combwm.zdd import passes
from combwm.zdd.diagram import ZDD

#: It stands in for ln(d / delta) where that is 0.
_LEAST_CONFIDENCE = 1e-9


@lean_kernel
def _weigh(memory: IXMemory) -> None:
    passes.backward(memory.zdd, memory.sums, -memory.eta, memory.table)
    passes.forward(memory.zdd, memory.table, memory.marginals)


class IXMemory(NamedTuple):
    zdd: ZDD
    table: Floats
    stream: Stream
    sums: Floats
    marginals: Floats
    eta: float
    gamma: float
    loss_range: float

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        uniforms(self.stream, rng)
        passes.draw(self.zdd, self.table, self.stream.values, action)

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        for arm in range(len(action)):
            if action[arm]:
                self.sums[arm] += losses[arm] / self.loss_range / (self.marginals[arm] + self.gamma)
        _weigh(self)


def _sizes(decision_set: DecisionSet, delta: float) -> tuple[int, int, float]:
    """m, d and ln(d / delta)."""
    d = max(len(decision_set.usable), 1)
    return max(decision_set.max_size, 1), d, max(math.log(d / delta), _LEAST_CONFIDENCE)


def _bound(
    eta: float, gamma: float, unit: float, decision_set: DecisionSet, t: Floats, delta: float
) -> Floats:
    m, d, confidence = _sizes(decision_set, delta)
    start, excess = decision_set.log_count / eta if eta else 0.0, confidence / (2 * gamma)
    return unit * (start + m * excess + (gamma + eta * m / 2) * d * (t + excess))


class ExpIX(CompiledLearner):
    """Exponential weights with implicit exploration (Kocak et al. 2014; Neu 2015), on any ZDD.

    It plays x with probability proportional to exp(-eta L . x), and adds loss_i / (p_i + gamma) to
    L_i for each chosen arm, where p_i is that arm's probability. For K actions of at most m of d
    arms, eta = sqrt(2 ln K / (m d T)) and gamma = sqrt(m ln(d / delta) / (2 d T)). Its `guarantee`
    is of order sqrt(T), with high probability, even if the adversary reacts to play.

    Parameters
    ----------
    decision_set
        The actions.
    horizon
        The number of rounds, T. Play and the bound may go on beyond it.
    loss_range
        An arm's losses are from 0 to this, and are divided by it. With None, a run supplies the
        environment's; it is 1 if that is not known.
    delta
        The probability of failure that gamma is chosen for.
    seed
        A whole number or a numpy generator.
    """

    feedback = "semi"
    saved = ("sums",)
    takes_loss_range = True
    _format = 4

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        horizon: int,
        loss_range: float | None = None,
        delta: float = 0.05,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        horizon = checks.integer("horizon", horizon, 1)
        self.loss_range = self._most_loss = most_loss(loss_range)
        m, d, confidence = _sizes(decision_set, checks.number("delta", delta, 1e-300, 1))
        self.eta = math.sqrt(2 * max(decision_set.log_count, 0) / (m * d * horizon))
        self.gamma = math.sqrt(m * confidence / (2 * d * horizon))
        self.guarantee = Bound(
            "exp_ix",
            partial(_bound, self.eta, self.gamma, self.loss_range),
            high_probability=True,
            costs=None,
            span=max(decision_set.n_arms, 1) * self.loss_range,
            losses=(0, self.loss_range),
            title="ExpIX's bound",
        )
        self.sums = np.zeros(len(decision_set.usable))
        self.restored()

    def restored(self) -> None:
        super().restored()
        self._table = passes.node_table(self.decision_set.zdd)
        self._marginals = np.zeros(len(self.sums))
        _weigh(self.memory())

    def memory(self) -> IXMemory:
        zdd, stream = self.decision_set.core.zdd, self.decision_set.stream(by_level=True)
        rates = (self.eta, self.gamma, self.loss_range)
        return IXMemory(zdd, self._table, stream, self.sums, self._marginals, *rates)

    def marginals(self) -> Floats:
        return self.decision_set.spread(self._marginals.copy())
