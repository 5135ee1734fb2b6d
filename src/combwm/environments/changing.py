"""Environments whose mean losses change gradually, all together, or abruptly."""

from __future__ import annotations

import math

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Floats, Ints, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.varying import Varying

#: Trying an arm for `Improvement` takes one solve. On a solver's set of over `_CANDIDATES` arms,
#: only arms from `_NEARLY_BEST` nearly best actions are tried.
_CANDIDATES, _NEARLY_BEST = 512, 16


class Drift(Varying):
    r"""An environment in which the logarithm of each arm's mean loss follows a random walk.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    horizon : int
        The number of rounds, :math:`T`, which sets the size of a step. A run supplies it.
    deviation : float, default=0.7
        The standard deviation :math:`\sigma` of each walk after ``horizon`` rounds, from 0 to 20.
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
    combwm.environments.CommonSwing : All the means rise and fall together.
    combwm.environments.Shuffled : The means change abruptly.

    Notes
    -----
    Let :math:`b_i` be the length of arm :math:`i`, scaled so that the longest action has length 1.
    If the actions are routes with ``method="solver"``, the scale comes from an upper bound on
    that length, so the losses are smaller.
    Let the noise :math:`u_{t,i}` be independent and uniform on [0.5, 1.5]. With independent
    standard normal steps :math:`z_{s,i}`, the loss in round :math:`t` is

    .. math:: \ell_{t,i} = b_i\, u_{t,i} \exp\Big(\frac{\sigma}{\sqrt T} \sum_{s=1}^t z_{s,i}\Big).

    The environment states its mean losses, given the walks so far, but no range of costs. The
    config option is ``environment=drift``.

    Examples
    --------
    >>> from functools import partial
    >>> import combwm
    >>> graph = combwm.networks.mci()
    >>> routes = combwm.st_paths(graph, "Los Angeles", "New York")
    >>> drift = partial(combwm.environments.Drift, deviation=1.5)
    >>> result = combwm.simulate(routes, "cucb", drift, graph=graph, rounds=1000)
    >>> print(result.final_dynamic_regret.mean() > result.final_regret.mean())
    True
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        horizon: int,
        deviation: float = 0.7,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, graph=graph, lengths=lengths, seed=seed)
        horizon = checks.integer("horizon", horizon, 1)
        self._step = checks.number("deviation", deviation, 0, 20) / math.sqrt(horizon)
        self._logs = np.zeros(len(self._typical))

    def _means(self, rounds: Ints) -> Floats:
        steps = self._step * self._events.standard_normal((len(rounds), len(self._logs)))
        walk = np.cumsum(np.vstack([self._logs, steps]), axis=0)
        self._logs = walk[-1]
        return self._typical * np.exp(walk[1:])


class CommonSwing(Varying):
    r"""An environment in which all mean losses rise and fall together, as in a daily cycle.

    The best action stays the same, but the cost that a learner observes depends on the time.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    amplitude : float, default=0.5
        The size :math:`a` of the swing as a fraction of each mean, from 0 to 1.
    period : float, default=1440
        The positive length :math:`P` of a cycle, in rounds.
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
    combwm.environments.Drift : Each mean moves on its own.
    combwm.environments.Phases : Bernoulli losses whose means move together.

    Notes
    -----
    Let :math:`b_i` be the length of arm :math:`i`, scaled so that the longest action has length 1.
    If the actions are routes with ``method="solver"``, the scale comes from an upper bound on
    that length, so the losses are smaller.
    Let the noise :math:`u_{t,i}` be independent and uniform on [0.5, 1.5]. The loss in round
    :math:`t`, counted from 0, is

    .. math:: \ell_{t,i} = b_i\, u_{t,i} \Big(1 + a \sin\frac{2 \pi t}{P}\Big).

    The environment states its mean losses and a range of costs. The config option is
    ``environment=common_swing``.

    Examples
    --------
    >>> import combwm
    >>> swing = combwm.environments.CommonSwing(combwm.m_sets(2, 1), period=4, lengths=[1, 2])
    >>> losses = swing.losses(4)
    >>> swing.mean_losses().round(2).tolist()
    [[0.5, 1.0], [0.75, 1.5], [0.5, 1.0], [0.25, 0.5]]
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        amplitude: float = 0.5,
        period: float = 1440,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, graph=graph, lengths=lengths, seed=seed)
        self._amplitude = checks.number("amplitude", amplitude, 0, 1)
        self._period = checks.positive("period", period)

    def _means(self, rounds: Ints) -> Floats:
        factors = 1 + self._amplitude * np.sin(2 * math.pi * rounds / self._period)
        return np.outer(factors, self._typical)

    def cost_range(self) -> tuple[float, float]:
        least, most = 0.5 * (1 - self._amplitude), 1.5 * (1 + self._amplitude)
        return self._cost_range(least * self._typical, most * self._typical)


class Outages(Varying):
    r"""An environment in which an arm of the best action becomes expensive for a while.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    factor : float, default=10.0
        The factor :math:`F` by which an outage multiplies the arm's loss, from 1 to 1e12.
    start : int, default=8000
        The number of rounds before the first outage.
    duration : int, default=2000
        The length of an outage, in rounds.
    every : int, default=None
        The number of rounds from the start of one outage to the start of the next. The arm is drawn
        anew each time. With None there is only one outage.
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
    combwm.environments.Improvement : An avoided arm becomes cheap.
    combwm.environments.FlakyLink : An arm of the best action has rare, large losses.

    Notes
    -----
    Let :math:`b_i` be the length of arm :math:`i`, scaled so that the longest action has length 1.
    If the actions are routes with ``method="solver"``, the scale comes from an upper bound on
    that length, so the losses are smaller.
    Let the noise :math:`u_{t,i}` be independent and uniform on [0.5, 1.5]. Each outage hits a
    random arm of the shortest action. The loss in round :math:`t` is

    .. math::

        \ell_{t,i} = \begin{cases}
            F\, b_i\, u_{t,i} & \text{in an outage of } i, \\
            b_i\, u_{t,i} & \text{otherwise.}
        \end{cases}

    The environment states its mean losses and a range of costs. The config option is
    ``environment=outages``.

    Examples
    --------
    >>> import combwm
    >>> arms = combwm.m_sets(2, 1)
    >>> outages = combwm.environments.Outages(arms, start=1, duration=2, lengths=[1, 2])
    >>> losses = outages.losses(4)
    >>> outages.mean_losses().tolist()
    [[0.5, 1.0], [5.0, 1.0], [5.0, 1.0], [0.5, 1.0]]
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        factor: float = 10.0,
        start: int = 8000,
        duration: int = 2000,
        every: int | None = None,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, graph=graph, lengths=lengths, seed=seed)
        self._factor = checks.number("factor", factor, 1, 1e12)
        self._start = checks.integer("start", start)
        self._duration = checks.integer("duration", duration)
        self._every = 2**62 if every is None else checks.integer("every", every, 1)
        self._number, self._down = -1, 0 * self._typical

    def _means(self, rounds: Ints) -> Floats:
        numbers, ages = np.divmod(rounds - self._start, self._every)
        means = np.tile(self._typical, (len(rounds), 1))
        for number in np.unique(numbers[numbers >= 0]):
            if number != self._number:
                self._number, self._down = number, self._arm_of_best_action()
            means[(numbers == number) & (ages < self._duration)] *= self._factor**self._down
        return means

    def cost_range(self) -> tuple[float, float]:
        low, high = self._cost_range(0.5 * self._typical, 1.5 * self._typical)
        return low, high + 1.5 * (self._factor - 1) * float(self._typical.max(initial=0))


class Improvement(Varying):
    r"""An environment in which an arm outside the best action suddenly becomes cheap.

    A learner notices the change only if it keeps exploring.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    factor : float, default=0.05
        The factor :math:`F` by which the arm's loss is multiplied, from 0 to 1.
    start : int, default=5000
        The number of rounds before the change, which is permanent.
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
    combwm.environments.Outages : An arm of the best action becomes expensive.

    Notes
    -----
    Let :math:`b_i` be the length of arm :math:`i`, scaled so that the longest action has length 1.
    If the actions are routes with ``method="solver"``, the scale comes from an upper bound on
    that length, so the losses are smaller.
    Let the noise :math:`u_{t,i}` be independent and uniform on [0.5, 1.5]. The loss in round
    :math:`t`, counted from 0, is

    .. math::

        \ell_{t,i} = \begin{cases}
            F\, b_i\, u_{t,i} & i = j,\ t \ge \text{start}, \\
            b_i\, u_{t,i} & \text{otherwise.}
        \end{cases}

    Among the arms outside the shortest action, :math:`j` is the one whose improvement lowers the
    least cost the most. If the set uses a solver and has over 512 usable arms, only the arms of
    some nearly best actions are tried.

    The environment states its mean losses and a range of costs. The config option is
    ``environment=improvement``.

    Examples
    --------
    >>> import combwm
    >>> arms = combwm.m_sets(3, 1)
    >>> improvement = combwm.environments.Improvement(arms, factor=0.1, start=1, lengths=[1, 2, 4])
    >>> losses = improvement.losses(2)
    >>> improvement.mean_losses().tolist()
    [[0.25, 0.5, 1.0], [0.25, 0.05, 1.0]]
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        factor: float = 0.05,
        start: int = 5000,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, graph=graph, lengths=lengths, seed=seed)
        factor, self._start = checks.number("factor", factor, 0, 1), checks.integer("start", start)
        core, typical = decision_set.core, self._typical
        avoided, arms = np.flatnonzero(~core.argmin(typical)), np.arange(len(typical))
        if not core.has_zdd and len(arms) > _CANDIDATES:
            avoided = np.intersect1d(avoided, self._nearly_best(factor))
            avoided = self._events.permutation(avoided)[: _CANDIDATES // 4]
        options = (np.where(arms == arm, factor * typical, typical) for arm in avoided)
        self._later = min(options, key=lambda means: core.cost_range(means)[0], default=typical)

    def _nearly_best(self, factor: float) -> Ints:
        """Return the arms of nearly best actions, which are found by discounting arms at random."""
        shares = self._events.uniform(factor, 1, (_NEARLY_BEST, len(self._typical)))
        actions = [self.decision_set.argmin(self._typical * row) for row in shares]
        return np.flatnonzero(np.any(actions, axis=0))

    def _means(self, rounds: Ints) -> Floats:
        return np.where(rounds[:, None] < self._start, self._typical, self._later)

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(0.5 * self._later, 1.5 * self._typical)


class Shuffled(Varying):
    r"""An environment whose mean losses are shuffled among the arms at regular intervals.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    period : int, default=2000
        The number of rounds :math:`P` between shuffles, at least 1.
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
    combwm.environments.Drift : The means change gradually.
    combwm.environments.Reset : The means are drawn again at random times.

    Notes
    -----
    Let :math:`b_i` be the length of arm :math:`i`, scaled so that the longest action has length 1.
    If the actions are routes with ``method="solver"``, the scale comes from an upper bound on
    that length, so the losses are smaller.
    Let the noise :math:`u_{t,i}` be independent and uniform on [0.5, 1.5]. The loss in round
    :math:`t`, counted from 0, is

    .. math:: \ell_{t,i} = b_{\pi_k(i)}\, u_{t,i}, \qquad k = \lfloor t / P \rfloor,

    where :math:`\pi_0` is the identity and each later :math:`\pi_k` is a random permutation of the
    arms that are in some action.

    The environment states its mean losses and a range of costs. The config option is
    ``environment=shuffled``.

    Examples
    --------
    >>> import combwm
    >>> shuffled = combwm.environments.Shuffled(combwm.m_sets(3, 1), period=10, lengths=[4, 1, 2])
    >>> losses = shuffled.losses(100)
    >>> means = shuffled.mean_losses()
    >>> means[0].tolist(), sorted(means[-1].tolist())
    ([1.0, 0.25, 0.5], [0.25, 0.5, 1.0])
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        period: int = 2000,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, graph=graph, lengths=lengths, seed=seed)
        self._period = checks.integer("period", period, 1)

    def _means(self, rounds: Ints) -> Floats:
        due = (rounds % self._period == 0) & (rounds > 0)
        orders = [self._typical]
        for _ in range(due.sum()):
            orders.append(self._events.permutation(orders[-1]))
        self._typical = orders[-1]
        return np.array(orders)[np.cumsum(due)]

    def cost_range(self) -> tuple[float, float]:
        most_expensive = np.sort(self._typical)[::-1][: self.decision_set.max_size]
        return 0.0, 1.5 * float(most_expensive.sum())
