"""The standard stochastic environments, with given means or one planted best action."""

from __future__ import annotations

import math
import os

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.checks import Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.pricing import negative_losses
from combwm.environments.arm_values import attribute_or_row, planted_action
from combwm.environments.built_in import Generated
from combwm.errors import InputError
from combwm.files.disk import PathLike

#: A phase lasts until the round number has grown by the factor `_GROWTH ** _STEPS`.
_GROWTH, _STEPS = 1.1, 5


class _Steady(Generated):
    """An environment whose `means`, over the arms that it models, are given or planted."""

    def __init__(
        self,
        decision_set: DecisionSet,
        means: ArrayLike | PathLike | None,
        gap: float,
        graph: nx.Graph | None,
        seed: Seed,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.gap = gap
        self.means: Floats
        if means is None:
            planted = planted_action(decision_set, len(self.modelled), self.rng)[self.modelled]
            self.means = np.where(planted, 1 - gap, 1 + gap) / 2
        elif isinstance(means, str | os.PathLike):
            self.means = attribute_or_row("means", means, decision_set, graph)[self.modelled]
        else:
            self.means = decision_set.vector("means", means)[self.modelled]

    def mean_losses(self) -> Floats | None:
        last = self.means[None] if self._last_means is None else self._last_means
        return self.decision_set.spread(last.copy())


class Bernoulli(_Steady):
    r"""An environment with independent losses of 0 or 1, whose means never change.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    means : array-like of shape (n_arms,), mapping, str or path-like, default=None
        The mean :math:`\mu_i` of each arm, from 0 to 1. Give a sequence in the order of the arms, a
        mapping by label, the name of an attribute of the links or nodes of ``graph``, or the path
        of a file with one row, with or without a header. With None, one action is planted as the
        best.
    gap : float, default=0.1
        The difference :math:`\Delta` in mean between the planted arms and the others, from 0 to 1.
        It has no effect if ``means`` is given.
    graph : networkx.Graph, default=None
        The network whose attribute ``means`` names. A run supplies it.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.Gaussian : The same means, with Gaussian noise.
    combwm.environments.Phases : Bernoulli losses whose means move together.

    Notes
    -----
    The loss of arm :math:`i` in round :math:`t` is

    .. math:: \ell_{t,i} \sim \mathrm{Bernoulli}(\mu_i).

    Without ``means``, one action is planted. It is drawn at random among the actions with the
    fewest arms, which makes it the best. Its arms have the mean :math:`(1 - \Delta) / 2`, and all
    other arms have :math:`(1 + \Delta) / 2`.

    The environment states its mean losses, a range of costs and a range of losses. The config
    option is ``environment=bernoulli``.

    Examples
    --------
    >>> from functools import partial
    >>> import combwm
    >>> pairs = combwm.m_sets(4, 2)
    >>> bernoulli = partial(combwm.environments.Bernoulli, means=[0.1, 0.2, 0.8, 0.9])
    >>> result = combwm.simulate(pairs, "cucb", bernoulli, rounds=5000)
    >>> print(result.mean_cost.mean().round(1))  # The best pair costs 0.1 + 0.2.
    0.3
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        means: ArrayLike | PathLike | None = None,
        gap: float = 0.1,
        graph: nx.Graph | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, means, checks.number("gap", gap, 0, 1), graph, seed)
        for place in np.flatnonzero((self.means < 0) | (self.means > 1)):
            arm = decision_set.arm_index.labels[self.modelled[place]]
            raise InputError(
                f"A Bernoulli mean is from 0 to 1, and that of {arm!r} is {self.means[place]:g}. "
                "Rescale the means, or use the environment gaussian."
            )

    def _chances(self, rounds: int) -> Floats:
        return self.means[None].copy()

    def _next(self, rounds: int) -> tuple[Floats, Floats]:
        losses, chances = self.rng.random((rounds, len(self.means))), self._chances(rounds)
        return np.less(losses, chances, out=losses), chances

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(0, 1)

    def loss_range(self) -> tuple[float, float]:
        return 0.0, 1.0


class Phases(Bernoulli):
    r"""An environment of Bernoulli losses whose means all rise and fall together, in phases.

    One planted action is the best in every round, but the phases mislead a learner that averages
    each arm's losses over the rounds in which it played that arm. The environment is that of
    Zimmert, Luo and Wei (2019).

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    gap : float, default=0.1
        The difference :math:`\Delta` in mean between the planted arms and the others, from 0 to 1.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.Bernoulli : The same gap, with constant means.
    combwm.Hybrid : The learner from the same paper.

    Notes
    -----
    The planted action :math:`x^*` is drawn at random among the actions with the fewest arms. The
    loss of arm :math:`i` in round :math:`t`, counted from 1, is Bernoulli with the mean

    .. math:: \mu_{t,i} = \Delta\, (1 - x^*_i) + (1 - \Delta)\, h_t.

    The phases grow ever longer: :math:`h_t` is 1 if
    :math:`\lfloor \ln t / \ln 1.1 \rfloor \bmod 10 < 5`, and 0 otherwise.

    The environment states its mean losses, a range of costs and a range of losses. The config
    option is ``environment=phases``.

    Examples
    --------
    >>> import combwm
    >>> phases = combwm.environments.Phases(combwm.m_sets(3, 1), gap=0.25, seed=0)
    >>> losses = phases.losses(2)
    >>> [sorted(means) for means in phases.mean_losses().tolist()]  # A high and a low phase.
    [[0.75, 1.0, 1.0], [0.0, 0.25, 0.25]]
    """

    def __init__(self, decision_set: DecisionSet, *, gap: float = 0.1, seed: Seed = None) -> None:
        super().__init__(decision_set, gap=gap, seed=seed)
        self._played = 0

    def _chances(self, rounds: int) -> Floats:
        steps = np.log(self._played + 1 + np.arange(rounds)) // math.log(_GROWTH)
        self._played += rounds
        shifts = np.where(steps % (2 * _STEPS) < _STEPS, 1, -1) * (1 - self.gap) / 2
        return np.clip(self.means + shifts[:, None], 0, 1)


class Gaussian(_Steady):
    r"""An environment with independent Gaussian losses, whose means never change.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it. The losses can be negative,
        so the set must not use a solver that needs non-negative losses.
    means : array-like of shape (n_arms,), mapping, str or path-like, default=None
        The mean :math:`\mu_i` of each arm, of any size or sign. Give a sequence in the order of the
        arms, a mapping by label, the name of an attribute of the links or nodes of ``graph``, or
        the path of a file with one row, with or without a header. With None, one action is planted
        as the best.
    gap : float, default=0.1
        The non-negative difference :math:`\Delta` in mean between the planted arms and the others.
        It has no effect if ``means`` is given.
    deviation : float, default=0.5
        The standard deviation :math:`\sigma` of the noise, 0 or more.
    graph : networkx.Graph, default=None
        The network whose attribute ``means`` names. A run supplies it.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.Bernoulli : The same means, with losses of 0 or 1.

    Notes
    -----
    The loss of arm :math:`i` in round :math:`t` is

    .. math:: \ell_{t,i} \sim \mathcal N(\mu_i, \sigma^2).

    Without ``means``, one action is planted. It is drawn at random among the actions with the
    fewest arms, which makes it the best. Its arms have the mean :math:`(1 - \Delta) / 2`, and all
    other arms have :math:`(1 + \Delta) / 2`.

    The environment states its mean losses, but no range of costs. The config option is
    ``environment=gaussian``.

    Examples
    --------
    >>> import combwm
    >>> arms = combwm.m_sets(["a", "b"], 1)
    >>> gaussian = combwm.environments.Gaussian(arms, means={"a": 3, "b": -1}, seed=0)
    >>> gaussian.losses(10_000).mean(axis=0).round(1).tolist()
    [3.0, -1.0]
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        means: ArrayLike | PathLike | None = None,
        gap: float = 0.1,
        deviation: float = 0.5,
        graph: nx.Graph | None = None,
        seed: Seed = None,
    ) -> None:
        self.deviation = checks.number("deviation", deviation, 0)
        super().__init__(decision_set, means, checks.number("gap", gap, 0), graph, seed)
        if not decision_set.any_sign:
            raise negative_losses("Gaussian losses go negative")

    def _next(self, rounds: int) -> tuple[Floats, Floats]:
        noise = self.rng.standard_normal((rounds, len(self.means)))
        return self.means + self.deviation * noise, self.means[None].copy()
