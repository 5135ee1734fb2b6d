"""Hedge, the exponential-weights learner for full-information feedback."""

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
    r"""Hedge (Freund and Schapire 1997), which is exponential weights with full information.

    The learner observes the loss of every arm in every round. The losses may be adversarial, and it
    has a bound on its expected regret. Its update does not depend on the action that was played, so
    it can learn from a log of another policy's rounds.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set must have a ZDD.
    cost_range : float, tuple of (float, float) or None, default=2.0
        The width :math:`R > 0` of an interval that holds every action's cost in a round, or that
        interval as ``(low, high)``. With None, a simulation supplies the environment's range, and
        the width is 2 if that is not known.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    See Also
    --------
    combwm.ExpIX : Exponential weights for semi-bandit feedback.
    combwm.Exp2 : Exponential weights for bandit feedback.

    Notes
    -----
    Let there be :math:`K` actions, and let :math:`\ell_s` be the losses of round :math:`s`. Round
    :math:`t` draws from

    .. math:: q_t(x) \propto \exp\Big(-\eta_t \sum_{s<t} \ell_s^\top x\Big),

    at the anytime rate of Cesa-Bianchi and Lugosi (2006, section 2.3),

    .. math:: \eta_t = \frac{1}{R} \sqrt{\frac{8 \ln K}{t}}.

    The learner's ``guarantee`` is their Theorem 2.3. The expected regret after :math:`t` rounds is
    at most

    .. math:: R \Big(\sqrt{2 t \ln K} + \sqrt{\tfrac18 \ln K}\Big).

    The theorem holds for every sequence of losses, and so also if the adversary reacts to play. The
    interval that holds the costs may move from round to round, as long as its width is :math:`R`.

    The config options are ``algorithm=hedge``, and ``algorithm=hedge_ranged`` for
    ``cost_range=None``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> losses = np.array([0.9, 0.1, 0.7, 0.2])
    >>> learner = combwm.Hedge(combwm.m_sets(4, 2), seed=0)
    >>> for _ in range(100):
    ...     action = learner.select()
    ...     learner.update(action, losses)
    >>> np.flatnonzero(learner.marginals() > 0.5).tolist()  # The arms that it now prefers.
    [1, 3]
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
        """The number of the round about to be played, counted from 1."""
        return int(self.clock[0].t)

    def restored(self) -> None:
        super().restored()
        checks.integer("t", self.t, 1)
        self.guarantee = Bound(
            "hedge",
            partial(_bound, self.cost_range),
            costs=None,
            title="Hedge's bound",
            span=self.cost_range,
            span_per_round=True,
            against_adaptive=True,
        )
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
