"""A hard instance for bandit feedback, with one slightly better action behind much noise."""

from __future__ import annotations

import math
import warnings

import numpy as np

from combwm import checks
from combwm.checks import Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.built_in import Generated
from combwm.errors import CombWMWarning, TooLargeError


def _level_losses(core: DecisionSet) -> Floats:
    """Return losses under which every action costs 1, or else equal ones that cost at most 1."""
    equal = np.full(core.n_arms, 1 / max(core.max_size, 1))
    fewest = core.cost_range(np.ones(core.n_arms))[0]
    if fewest in (0, core.max_size):
        return equal
    try:
        level = core.geometry.unit_costs
    except TooLargeError:
        return equal
    return equal if level is None else level / core.cost_range(level)[1]


class Needle(Generated):
    r"""A hard instance, in which one planted action is slightly better, behind the greatest noise.

    Costs lie in [-1, 1], and the planted action's advantage shrinks with the horizon as
    :math:`\sqrt{d / T}`, which is the scale of the lower bounds for bandit feedback. Use it with
    learners that observe total costs, and compare their regret with that of uniform play.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set must have a ZDD. A run supplies it.
    horizon : int
        The number of rounds, :math:`T`. A run supplies it.
    multiple : float, default=1.0
        The gap as a multiple of :math:`\sqrt{d / T}`, 0 or more, where :math:`d` counts the usable
        arms. A gap that the range of costs cannot hold is reduced, with a warning.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    Attributes
    ----------
    planted : ndarray of bool, shape (n_arms,)
        The best action, which is drawn uniformly from the set.
    gap : float
        The amount :math:`\Delta` by which a uniformly random action costs more than the planted one
        in a round, on average. Uniform play has the dynamic regret :math:`\Delta T`.

    See Also
    --------
    combwm.environments.Bernoulli : A planted action with a fixed gap for each arm.

    Notes
    -----
    Let :math:`u` be losses under which every action costs 1. They exist for routes, and for sets
    whose actions all have the same size. Each round draws a fair sign :math:`s_t`, and its losses
    are

    .. math:: \ell_t = s_t\, (2\, b_t\, e_{I_t} - u).

    Here :math:`b_t` is 1 with a small probability that gives the gap, and otherwise 0. The unit
    vector :math:`e_{I_t}` marks a random arm, which is in the planted action if :math:`s_t = -1`
    and outside it otherwise. Every cost is therefore -1 or 1, and an action's mean cost rises with
    each arm in which it differs from the planted one.

    If there is no such :math:`u`, as for Steiner trees, then all its entries are equal, and the
    largest action costs 1. The noise is then weaker for smaller actions, and the factor 2 becomes
    1 plus the least cost under :math:`u`. The same is done if the actions differ in size and the
    set has too many arms for a matrix over their pairs.

    The environment states its mean losses, and [-1, 1] as the range of costs. The config option is
    ``environment=needle``, and ``+experiment=needle`` sweeps the horizon and the multiple.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> pairs = combwm.m_sets(4, 2)
    >>> needle = combwm.environments.Needle(pairs, horizon=10_000, multiple=5, seed=0)
    >>> print(round(needle.gap, 6))
    0.1
    >>> np.unique(needle.losses(1000) @ needle.planted).tolist()
    [-1.0, 1.0]
    """

    _usable_only = True

    def __init__(
        self, decision_set: DecisionSet, *, horizon: int, multiple: float = 1.0, seed: Seed = None
    ) -> None:
        super().__init__(decision_set, seed=seed)
        horizon, core = checks.integer("horizon", horizon, 1), decision_set.core
        wanted = checks.number("multiple", multiple, 0) * math.sqrt(core.n_arms / horizon)
        uniform, planted = core.marginals(), core.sample(1, seed=self.rng)[0]
        self.planted = decision_set.spread(planted)
        self._level = _level_losses(core)
        self._signal = 1 + core.cost_range(self._level)[0]
        #: The arms that the signal may mark, for each sign.
        self._arms = {-1: np.flatnonzero(planted), 1: np.flatnonzero(~planted)}
        fullest = np.zeros(core.n_arms)  # The mean losses if every round had a signal.
        for sign, arms in self._arms.items():
            fullest[arms] = sign * self._signal / (2 * max(len(arms), 1))
        widest = float(fullest @ (uniform - planted)) if core.log_count > 0 else 0.0
        if 0 < widest < wanted:
            warnings.warn(
                f"The needle's gap of {wanted:.2g} does not fit in the range of costs, so it is "
                f"reduced to about {widest:.1g}, and no longer shrinks with the horizon. Play more "
                "rounds, or lower the multiple.",
                CombWMWarning,
                stacklevel=2,
            )
        self.gap = min(wanted, widest)
        self._chance = self.gap / widest if widest > 0 else 0.0
        self._means = self._chance * fullest

    def _next(self, rounds: int) -> tuple[Floats, Floats]:
        sides, signals, places = self.rng.random((rounds, 3)).T
        signs = np.where(sides < 0.5, -1, 1)
        losses = -np.outer(signs, self._level)
        for sign, arms in self._arms.items():
            if len(arms):
                rows = np.flatnonzero((signs == sign) & (signals < self._chance))
                losses[rows, arms[(places[rows] * len(arms)).astype(int)]] += sign * self._signal
        return losses, self._means[None].copy()

    def mean_losses(self) -> Floats | None:
        return self.decision_set.spread(self._means[None].copy())

    def cost_range(self) -> tuple[float, float]:
        return -1.0, 1.0
