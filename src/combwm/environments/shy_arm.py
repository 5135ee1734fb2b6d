"""An adaptive adversary whose best arm is good only while it is left alone."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats, Ints, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.base import verified
from combwm.environments.built_in import Responsive
from combwm.environments.lengths import typical_lengths
from combwm.errors import InputError
from combwm.numerics.jit import lean_kernel

#: The default shy arm is chosen from at most this many candidates.
_CANDIDATES = 64


class ShyMemory(NamedTuple):
    typical: Floats
    arm: int  #: -1 if there is none
    bonus: float
    rest: int
    rested: Ints  #: (1,) the rounds since the arm was played
    rng: np.random.Generator

    @lean_kernel
    def respond(self, actions: Bools, losses: Floats, means: Floats) -> None:
        for arm in range(len(self.typical)):
            means[0, arm] = self.typical[arm]
            losses[0, arm] = self.typical[arm] * (self.rng.random() + 0.5)
        if self.arm < 0:
            return
        if self.rested[0] >= self.rest:
            means[0, self.arm] -= self.bonus
            losses[0, self.arm] -= self.bonus
        self.rested[0] = 0 if actions[0, self.arm] else self.rested[0] + 1


class ShyArm(Responsive):
    r"""An adaptive adversary with one arm that pays a bonus only after it has been left alone.

    A learner that finds the bonus and tries the arm again at once finds it ordinary, and may then
    leave it for good.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it. The losses can be negative,
        so the set must not use a solver that needs non-negative losses.
    arm : hashable, default=None
        The label of the shy arm. With None, it is the arm outside the best action whose own best
        action is the most expensive, among at most 64 candidates.
    bonus : float, default=1.0
        The amount :math:`B` that is subtracted from the arm's loss, 0 or more.
    rest : int, default=30
        The number of rounds for which the arm must go unplayed before it pays again, at least 1. It
        starts rested.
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
    combwm.environments.NoisyLengths : The same losses, without a shy arm.

    Notes
    -----
    Let :math:`b_i` be the length of arm :math:`i`, scaled so that the longest action has length 1.
    If the actions are routes with ``method="solver"``, the scale comes from an upper bound on
    that length, so the losses are smaller.
    Let the noise :math:`u_{t,i}` be independent and uniform on [0.5, 1.5]. The loss in round
    :math:`t` is

    .. math:: \ell_{t,i} = b_i\, u_{t,i} / 1.5 - B\, r_{t,i},

    where :math:`r_{t,i}` is 1 if :math:`i` is the shy arm and was not played in the last ``rest``
    rounds, and 0 otherwise.

    The environment states its mean losses and a range of costs. The config option is
    ``environment=shy_arm``.

    Examples
    --------
    >>> import combwm
    >>> shy = combwm.environments.ShyArm(combwm.m_sets(2, 1), arm=1, lengths=[1, 2], seed=0)
    >>> for _ in range(2):
    ...     losses = shy.respond([[False, True]])
    ...     print(shy.mean_losses().round(2).tolist())
    [[0.33, -0.33]]
    [[0.33, 0.67]]
    """

    _usable_only = True

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        arm: Hashable = None,
        bonus: float = 1.0,
        rest: int = 30,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self._bonus, self._rest = checks.number("bonus", bonus, 0), checks.integer("rest", rest, 1)
        self._typical = typical_lengths(self, graph, lengths) / 1.5
        self._arm = self._most_expensive_arm() if arm is None else self._find(arm)
        self._rested = np.full(1, self._rest, np.int64)

    def _find(self, label: Hashable) -> int:
        places = np.flatnonzero(self.modelled == self.decision_set.arm_index.find(label))
        if not len(places):
            raise InputError(f"The arm {label!r} is in no action. Choose another to be shy.")
        return int(places[0])

    def _most_expensive_arm(self) -> int:
        core, forcing = self.decision_set.core, np.abs(self._typical).sum() + 1
        others = np.flatnonzero(~core.argmin(self._typical))
        others = others[:: len(others) // _CANDIDATES + 1]
        costs = [
            self._typical
            @ core.argmin(np.where(np.arange(core.n_arms) == arm, -forcing, self._typical))
            for arm in others
        ]
        return int(others[np.argmax(costs)]) if costs else -1

    @verified
    def compiled(self) -> ShyMemory:
        self._require_one_player()
        return ShyMemory(self._typical, self._arm, self._bonus, self._rest, self._rested, self.rng)

    def cost_range(self) -> tuple[float, float]:
        bonuses = np.where(np.arange(len(self._typical)) == self._arm, self._bonus, 0)
        return self._cost_range(0.5 * self._typical - bonuses, 1.5 * self._typical)
