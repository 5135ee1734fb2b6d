"""ExpIX, exponential weights with implicit exploration for semi-bandit feedback."""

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

#: This replaces ln(d / delta) where that is 0, so that gamma stays positive.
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
    """Return the largest action's size m, the number d of usable arms, and ln(d / delta)."""
    d = max(len(decision_set.usable), 1)
    return max(decision_set.max_size, 1), d, max(math.log(d / delta), _LEAST_CONFIDENCE)


def _bound(
    eta: float, gamma: float, unit: float, decision_set: DecisionSet, t: Floats, delta: float
) -> Floats:
    m, d, confidence = _sizes(decision_set, delta)
    start, excess = decision_set.log_count / eta if eta else 0.0, confidence / (2 * gamma)
    return unit * (start + m * excess + (gamma + eta * m / 2) * d * (t + excess))


class ExpIX(CompiledLearner):
    r"""Exponential weights with implicit exploration (Kocak et al. 2014; Neu 2015).

    The learner takes semi-bandit feedback, and assumes that every arm's loss lies between 0 and
    ``loss_range``. Its regret is :math:`O(\sqrt T)` with high probability, even if the adversary
    reacts to its play. Its estimates are importance-weighted, so a log of another policy's actions
    biases them.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set must have a ZDD.
    horizon : int
        The number of rounds :math:`T \ge 1` for which the rates are tuned. A simulation supplies
        it. Play may go on beyond it, and the bound still holds.
    loss_range : float, default=None
        The greatest loss :math:`R > 0` of an arm. A loss outside :math:`[0, R]` gives one warning.
        None means 1, unless a simulation's environment states a range of losses. Of the built-in
        ones only ``bernoulli`` and ``phases`` do. :doc:`/how-to/benchmark` shows how to tune it.
    delta : float, default=0.05
        The probability of failure :math:`\delta \in (0, 1]` for which :math:`\gamma` is tuned.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    See Also
    --------
    combwm.FrechetFTPL : An adversarial semi-bandit learner that needs no ZDD and no horizon.
    combwm.Guarded : A high-probability bound under bandit feedback.

    Notes
    -----
    Each round draws an action :math:`X` from :math:`q(x) \propto \exp(-\eta \hat L^\top x)`. With
    :math:`p_i` the probability of arm :math:`i` under :math:`q` and :math:`\ell_i` its loss,

    .. math:: \hat L_i \leftarrow \hat L_i + \frac{X_i \, \ell_i / R}{p_i + \gamma}.

    For :math:`K` actions that each have at most :math:`m` of the :math:`d` usable arms, and with
    :math:`\Lambda = \ln(d / \delta)`, the rates are

    .. math:: \eta = \sqrt{\frac{2 \ln K}{m d T}}, \qquad \gamma = \sqrt{\frac{m \Lambda}{2 d T}}.

    The learner's ``guarantee`` is that, with probability :math:`1 - \delta`, the regret after every
    round :math:`t` is at most :math:`R` times

    .. math::

        &\frac{\ln K}{\eta} + \frac{m \Lambda}{2 \gamma} \\
        &+ d \Big(\gamma + \frac{\eta m}{2}\Big) \Big(t + \frac{\Lambda}{2 \gamma}\Big).

    :doc:`/methods/exp_ix` has the proof. The config option is ``algorithm=exp_ix``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> losses = np.array([0.9, 0.1, 0.7, 0.2])
    >>> learner = combwm.ExpIX(combwm.m_sets(4, 2), horizon=500, seed=0)
    >>> for _ in range(500):
    ...     action = learner.select()
    ...     learner.update(action, losses[action])
    >>> np.flatnonzero(learner.marginals() > 0.5).tolist()  # The arms that it now prefers.
    [1, 3]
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
            claimed="all_rounds",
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
