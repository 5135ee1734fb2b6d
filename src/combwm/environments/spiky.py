"""Environments with constant mean losses and occasional outliers."""

from __future__ import annotations

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Floats, Ints, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.varying import Varying


class HeavyTails(Varying):
    r"""An environment with constant mean losses and heavy-tailed Pareto noise.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    shape : float, default=1.5
        The tail index :math:`\alpha`, at least 1.001. A smaller value gives heavier tails, and the
        variance is infinite unless it is above 2.
    graph : networkx.Graph, default=None
        The network whose links or nodes are the arms. Their ``length`` attributes are the arms'
        lengths. A run supplies its own network.
    lengths : array-like of shape (n_arms,) or mapping, default=None
        The non-negative length of each arm, in the order of the arms or by label. With None, the
        lengths come from ``graph``, or are drawn uniformly from [0.1, 1] if it gives none.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.Timeouts : Outliers that hit all arms at once.
    combwm.environments.FlakyLink : Outliers on one arm.

    Notes
    -----
    Let :math:`b_i` be the length of arm :math:`i`, scaled so that the longest action has length 1.
    If the actions are routes with ``method="solver"``, the scale comes from an upper bound on
    that length, so the losses are smaller.
    The loss in round :math:`t` is

    .. math:: \ell_{t,i} = b_i\, \frac{\alpha - 1}{\alpha}\, z_{t,i},

    where the :math:`z_{t,i}` are independent, with :math:`P(z_{t,i} > z) = z^{-\alpha}` for
    :math:`z \ge 1`. The mean loss is therefore :math:`b_i`.

    The environment states its mean losses, but no range of costs. The config option is
    ``environment=heavy_tails``.

    Examples
    --------
    >>> import combwm
    >>> heavy = combwm.environments.HeavyTails(combwm.m_sets(2, 1), lengths=[1, 2], seed=0)
    >>> losses = heavy.losses(10_000)
    >>> heavy.mean_losses().tolist()
    [[0.5, 1.0]]
    >>> print(losses.max() > 20)
    True
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        shape: float = 1.5,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, graph=graph, lengths=lengths, seed=seed)
        self._shape = checks.number("shape", shape, 1.001)

    def _noisy(self, means: Floats, count: int) -> Floats:
        draws = 1 + self.rng.pareto(self._shape, (count, len(self._typical)))
        return means * draws * (1 - 1 / self._shape)


class Timeouts(Varying):
    r"""An environment in which all the losses of a round are occasionally far larger.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    probability : float, default=0.01
        The probability :math:`p` of a timeout in each round, from 0 to 1.
    factor : float, default=100.0
        The factor :math:`F` by which a timeout multiplies every loss, from 1 to 1e12.
    graph : networkx.Graph, default=None
        The network whose links or nodes are the arms. Their ``length`` attributes are the arms'
        lengths. A run supplies its own network.
    lengths : array-like of shape (n_arms,) or mapping, default=None
        The non-negative length of each arm, in the order of the arms or by label. With None, the
        lengths come from ``graph``, or are drawn uniformly from [0.1, 1] if it gives none.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.FlakyLink : Outliers on one arm.
    combwm.environments.HeavyTails : Outliers of every size.

    Notes
    -----
    Let :math:`b_i` be the length of arm :math:`i`, scaled so that the longest action has length 1.
    If the actions are routes with ``method="solver"``, the scale comes from an upper bound on
    that length, so the losses are smaller.
    Let the noise :math:`u_{t,i}` be independent and uniform on [0.5, 1.5]. The loss in round
    :math:`t` is

    .. math:: \ell_{t,i} = b_i\, u_{t,i}\, \big(1 + (F - 1)\, e_t\big),

    where :math:`e_t` is 1 with probability :math:`p`, and otherwise 0.

    The environment states its mean losses, which include the timeouts, and a range of costs. The
    config option is ``environment=timeouts``.

    Examples
    --------
    >>> import combwm
    >>> arms = combwm.m_sets(2, 1)
    >>> timeouts = combwm.environments.Timeouts(arms, probability=0.1, lengths=[1, 2], seed=0)
    >>> slow = (timeouts.losses(10_000) > 10).all(axis=1)
    >>> print(slow.mean().round(1))
    0.1
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        probability: float = 0.01,
        factor: float = 100.0,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, graph=graph, lengths=lengths, seed=seed)
        self._probability = checks.number("probability", probability, 0, 1)
        self._factor = checks.number("factor", factor, 1, 1e12)

    def _means(self, rounds: Ints) -> Floats:
        return self._typical[None] * (1 + self._probability * (self._factor - 1))

    def _noisy(self, means: Floats, count: int) -> Floats:
        late = self._events.random((count, 1)) < self._probability
        return super()._noisy(self._typical, count) * np.where(late, self._factor, 1)

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(0.5 * self._typical, 1.5 * self._factor * self._typical)


class FlakyLink(Varying):
    r"""An environment in which one arm of the shortest action occasionally has a huge loss.

    That action is the cheapest in a typical round, but need not be the cheapest on average. A
    learner that discards outliers can therefore settle on the wrong action.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    probability : float, default=0.03
        The probability :math:`p` that the arm fails in each round, from 0 to 1.
    factor : float, default=40.0
        The extra loss :math:`F` of a failure, as a multiple of the shortest action's length, from 0
        to 1e12.
    graph : networkx.Graph, default=None
        The network whose links or nodes are the arms. Their ``length`` attributes are the arms'
        lengths. A run supplies its own network.
    lengths : array-like of shape (n_arms,) or mapping, default=None
        The non-negative length of each arm, in the order of the arms or by label. With None, the
        lengths come from ``graph``, or are drawn uniformly from [0.1, 1] if it gives none.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.Timeouts : Outliers that hit all arms at once.
    combwm.environments.Outages : A failure that lasts for many rounds.

    Notes
    -----
    Let :math:`b_i` be the length of arm :math:`i`, scaled so that the longest action has length 1.
    If the actions are routes with ``method="solver"``, the scale comes from an upper bound on
    that length, so the losses are smaller.
    Let the noise :math:`u_{t,i}` be independent and uniform on [0.5, 1.5]. The flaky arm :math:`j`
    is drawn once from the shortest action, whose scaled length is :math:`c`. The loss in round
    :math:`t` is

    .. math:: \ell_{t,i} = b_i\, u_{t,i} + F c\, e_t\, \mathbf 1[i = j],

    where :math:`e_t` is 1 with probability :math:`p`, and otherwise 0.

    The environment states its mean losses, which include the failures, and a range of costs. The
    config option is ``environment=flaky_link``.

    Examples
    --------
    The shorter arm is the worse one on average.

    >>> import combwm
    >>> flaky = combwm.environments.FlakyLink(combwm.m_sets(2, 1), lengths=[1, 2], seed=0)
    >>> losses = flaky.losses(100)
    >>> flaky.mean_losses().round(2).tolist()
    [[1.1, 1.0]]
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        probability: float = 0.03,
        factor: float = 40.0,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, graph=graph, lengths=lengths, seed=seed)
        self._probability = checks.number("probability", probability, 0, 1)
        size = checks.number("factor", factor, 0, 1e12) * self._cost_range(self._typical, 0)[0]
        self._extra = size * self._arm_of_best_action()

    def _means(self, rounds: Ints) -> Floats:
        return (self._typical + self._probability * self._extra)[None]

    def _noisy(self, means: Floats, count: int) -> Floats:
        late = self._events.random((count, 1)) < self._probability
        return super()._noisy(self._typical, count) + np.where(late, self._extra, 0.0)

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(0.5 * self._typical, 1.5 * self._typical + self._extra)
