"""Exp3P, whose regret is of order sqrt(T) with high probability, from the total cost alone."""

from __future__ import annotations

from functools import partial
from typing import ClassVar

import numpy as np

from combwm import checks
from combwm.algorithms.base import State
from combwm.algorithms.bound import Bound
from combwm.algorithms.compiled import CompiledLearner, cost_interval
from combwm.algorithms.exponential.exp3p_bound import Exp3PSchedule, regret_bound, schedule_for
from combwm.algorithms.exponential.exp3p_exploration import exploration, flows_of, greatest_load
from combwm.algorithms.exponential.exp3p_kernels import SPARE_ROWS, Exp3PMemory, set_flows
from combwm.algorithms.round_counter import first_round
from combwm.checks import Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.errors import InputError
from combwm.zdd import branching

#: A saved exploration is refused above this load, where a product of three flows could underflow.
_MOST_LOAD = 1e60


def _bound(
    schedule: Exp3PSchedule, width: float, own: float, _: DecisionSet, rounds: Floats, delta: float
) -> Floats:
    """Return the bound that holds both at the learner's `own` delta and at the one asked for."""
    return width * regret_bound(schedule, rounds, min(own, delta))


class Exp3P(CompiledLearner):
    r"""Exponential weights whose regret is :math:`O(\sqrt T)` with high probability.

    The learner observes only the total cost of its action, and every cost must lie in
    ``cost_range``. With probability :math:`1 - \delta`, its regret against the best action in
    hindsight stays under its ``guarantee`` in every round, even if the adversary reacts to its
    play. A round takes time in proportion to the size of the ZDD. The learner keeps no matrix over
    pairs of arms, so the number of arms is not limited.

    It learns slowly, and its bound is weak if the ZDD has many nodes. Give it each action's cost
    before the next `select`. Its estimates are importance-weighted, so a log of another policy's
    actions biases them.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set must have a ZDD.
    cost_range : tuple of (float, float), default=None
        An interval ``(low, high)`` that holds every action's cost. Other costs are clipped, with
        one warning. A wider interval slows learning in proportion. With None, a simulation supplies
        the environment's range, and it is ``(-1, 1)`` if that is not known.
    horizon : int, default=None
        The number of rounds :math:`T \ge 1`, for a constant rate. The bound still holds beyond it,
        but then grows linearly. With None, a simulation supplies it. In your own loop, None gives a
        falling rate, and a bound of order :math:`\sqrt t` in every round.
    delta : float, default=0.05
        The probability :math:`\delta \in (0, 1]` that the bound ever fails. If a simulation or
        ``guarantee.values`` asks for a smaller one, it gets the larger bound that holds for that.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    Attributes
    ----------
    nodes : int
        The constant :math:`n` below.
    load : float
        The constant :math:`H` below. It is at least :math:`2 (n - 1)`, and usually within 1% of it.

    See Also
    --------
    combwm.Exp2 : A smaller bound, which holds only in expectation.
    combwm.Guarded : With ``fallback="exp3p"``, a bound of the same order for any learner.

    Notes
    -----
    The learner extends EXP3.P (Auer, Cesa-Bianchi, Freund and Schapire 2002) from single arms to
    the paths of a ZDD. Each edge of the diagram keeps a sum of estimated costs, less a bonus for
    the variance of those estimates, and an action is drawn by a random walk from the root.

    Let there be :math:`K` actions, and let :math:`n - 1` nodes of the ZDD offer a choice. The
    exploration is a fixed walk, and :math:`H` is the greatest sum, over the choices that make up an
    action, of the inverse probabilities with which that walk makes them. With
    :math:`L = \ln(2K / \delta)` and :math:`A = H / 4 + 0.549 n + 6`, the rate is

    .. math:: \eta = \min\Big(0.1,\ \frac2H,\ \sqrt{\frac{2L}{AT}}\Big),

    where :math:`2t` replaces :math:`T` in round :math:`t` if there is no horizon. For costs in a
    range of width :math:`R`, the bound at a long horizon is about

    .. math:: 2.9 \, R \sqrt{n L T}.

    :doc:`/methods/exp3p` has the exact bound and its proof. The config option is
    ``algorithm=exp3p``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> pairs, losses, paid = combwm.m_sets(4, 2), np.array([0.9, 0.1, 0.7, 0.2]), 0
    >>> learner = combwm.Exp3P(pairs, cost_range=(0, 2), horizon=5000, seed=0)
    >>> for _ in range(5000):
    ...     action = learner.select()
    ...     learner.update(action, losses @ action)
    ...     paid += losses @ action
    >>> np.flatnonzero(learner.marginals() > 0.5).tolist()  # The arms that it now prefers.
    [1, 3]
    >>> regret = paid - 5000 * (0.1 + 0.2)
    >>> print(regret < learner.guarantee.values(pairs, [5000])[0])
    True
    """

    saved = ("clock", "sums", "chances", "_warned")
    takes_cost_range = takes_horizon = True
    _format = 5
    #: Whether the rate falls after the horizon, as it does in the guard's fallback.
    _outlasts_horizon: ClassVar[bool] = False

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        cost_range: tuple[float, float] | None = None,
        horizon: int | None = None,
        delta: float = 0.05,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.cost_range = cost_interval(cost_range)
        self.horizon = None if horizon is None else checks.integer("horizon", horizon, 1)
        self.delta = checks.number("delta", delta, 1e-300, 1)
        self.chances = exploration(decision_set).copy()
        self.clock, self.sums = first_round(), np.zeros((2, len(self.chances)))
        self.restored()

    def __getstate__(self) -> State:
        return super().__getstate__() | {"_memory": None}

    def restored(self) -> None:
        super().restored()
        checks.integer("t", self.clock[0].t, 1)
        core, (low, high) = self.decision_set.core, self.cost_range
        diagram = branching.branching(core.zdd)
        exploring = flows_of(diagram.heads, self.chances)
        self.nodes, self.load = len(self.chances), greatest_load(diagram.heads, exploring)
        if not ((exploring > 0).all() and self.load < _MOST_LOAD):
            raise InputError("the learner's exploration does not fit its decision set")
        schedule = schedule_for(
            max(core.log_count, 0.0),
            self.nodes,
            self.load,
            self.delta,
            self.horizon,
            falls=self._outlasts_horizon,
        )
        self.guarantee = Bound(
            "exp3p",
            partial(_bound, schedule, high - low, self.delta),
            high_probability=True,
            costs=self.cost_range,
            title="Exp3P's bound",
            claimed="all_rounds",
        )
        self._memory = Exp3PMemory(
            diagram=diagram,
            exploration=exploring,
            sums=self.sums,
            flows=np.zeros(self.sums.shape),
            spare=np.zeros((SPARE_ROWS, self.nodes)),
            clock=self.clock,
            schedule=schedule,
            middle=(low + high) / 2,
            width=high - low,
        )
        set_flows(self._memory)

    def memory(self) -> Exp3PMemory:
        return self._memory

    def paid(self, least: float, most: float) -> None:
        self._expect_range(least, most, self.cost_range, "cost_range")

    def marginals(self) -> Floats:
        own = branching.marginals(self._memory.diagram, self._memory.flows)
        return self.decision_set.spread(own)
