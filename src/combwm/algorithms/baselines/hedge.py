"""Hedge, with full information."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.bound import Bound
from combwm.algorithms.compiled import CompiledLearner
from combwm.algorithms.round_counter import RoundCounter, first_round
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Records
from combwm.numerics.streams import Stream, uniforms
from combwm.zdd import passes
from combwm.zdd.diagram import ZDD


@lean_kernel
def _weigh(memory: HedgeMemory) -> None:
    eta = math.sqrt(8 * memory.log_count / memory.clock[0].t) / memory.cost_range
    passes.backward(memory.zdd, memory.sums, -eta, memory.table)


class HedgeMemory(NamedTuple):
    zdd: ZDD
    table: Floats
    stream: Stream
    sums: Floats
    clock: Records[RoundCounter]
    log_count: float
    cost_range: float

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        uniforms(self.stream, rng)
        passes.draw(self.zdd, self.table, self.stream.values, action)

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        for arm in range(len(losses)):
            self.sums[arm] += losses[arm]
        self.clock[0].t += 1
        _weigh(self)


def _bound(span: float, decision_set: DecisionSet, t: Floats) -> Floats:
    log_count = max(decision_set.log_count, 0)
    return span * (np.sqrt(2 * t * log_count) + math.sqrt(log_count / 8))


class Hedge(CompiledLearner):
    """Exponential weights on the true losses (Freund and Schapire 1997).

    Round t plays x with probability proportional to exp(-eta_t sum_s loss_s . x), where
    eta_t = sqrt(8 ln K / t) / cost_range is the any-time rate of Cesa-Bianchi and Lugosi (2006,
    section 2.3). Its `guarantee` is their Theorem 2.3: the mean regret is at most
    cost_range (sqrt(2 t ln K) + sqrt(ln K / 8)).

    Parameters
    ----------
    decision_set
        The actions.
    cost_range
        The width of an interval that holds a round's costs, or that interval. With None, a run
        supplies the environment's; it is 2 if that is not known.
    seed
        A whole number or a numpy generator.
    """

    feedback = "full"
    saved = ("clock", "sums")
    takes_cost_range = True

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        cost_range: float | tuple[float, float] | None = 2.0,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        if isinstance(cost_range, list | tuple):
            cost_range = float(np.ptp(checks.interval("cost_range", cost_range)))
        self.cost_range = checks.positive("cost_range", 2.0 if cost_range is None else cost_range)
        self.clock, self.sums = first_round(), np.zeros(len(decision_set.usable))
        self.restored()

    @property
    def t(self) -> int:
        """The round about to be played."""
        return int(self.clock[0].t)

    def restored(self) -> None:
        super().restored()
        checks.integer("t", self.t, 1)
        span = self.cost_range
        formula = partial(_bound, span)
        self.guarantee = Bound("hedge", formula, costs=None, span=span, title="Hedge's bound")
        self._table = passes.node_table(self.decision_set.zdd)
        _weigh(self.memory())

    def memory(self) -> HedgeMemory:
        core, stream = self.decision_set.core, self.decision_set.stream(by_level=True)
        return HedgeMemory(
            core.zdd, self._table, stream, self.sums, self.clock, core.log_count, self.cost_range
        )

    def marginals(self) -> Floats:
        zdd = self.decision_set.core.zdd
        return self.decision_set.spread(passes.table_marginals(zdd, self._table))
