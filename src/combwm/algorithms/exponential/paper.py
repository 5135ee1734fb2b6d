"""The paper's algorithms: COMBWM and COMBAND."""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.compiled import CompiledLearner
from combwm.algorithms.exponential.paper_bounds import THEOREM_1, THEOREM_2, comband_bound
from combwm.algorithms.exponential.weights import (
    ExponentialWeights,
    WeightArrays,
    add_estimate,
    draw,
    weigh,
)
from combwm.algorithms.round_counter import RoundCounter, first_round
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.errors import CombWMWarning
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Records


class PaperMemory(NamedTuple):
    """Algorithm 1 with gamma_t = gamma t^-power and eta_t = eta t^-power."""

    weights: WeightArrays
    sums: Floats
    clock: Records[RoundCounter]
    gamma: float
    eta: float
    power: float
    #: True: log w = -eta_t (sum of estimates), COMBWM's step 8. False: -(sum of eta_s estimate_s).
    modified: bool

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        draw(self.weights, self.gamma * self.clock[0].t ** -self.power, rng, action)

    @lean_kernel
    def update(self, action: Bools, cost: float) -> None:
        """Steps 6 to 8."""
        clock = self.clock[0]
        decay = clock.t**-self.power
        factor = cost if self.modified else cost * decay
        add_estimate(self.weights, self.gamma * decay, action, factor, self.sums)
        clock.t += 1
        eta = self.eta * clock.t**-self.power if self.modified else self.eta
        weigh(self.weights, self.sums, eta)


class _Algorithm1(CompiledLearner):
    """Algorithm 1 of the paper under any schedule."""

    saved = ("clock", "sums", "basis", "schedule", "_warned")

    @property
    def t(self) -> int:
        """The round about to be played."""
        return int(self.clock[0].t)

    def _start(self, gamma: float, eta: float, power: float, *, modified: bool) -> None:
        core = self.decision_set.core
        self.clock, self.sums = first_round(), np.zeros(core.n_arms)
        self.basis = core.geometry.linear[0]
        self.schedule = (gamma, eta, power, modified)
        self.restored()

    def restored(self) -> None:
        super().restored()
        gamma, eta, power, modified = self.schedule
        self.schedule = (
            checks.number("gamma", gamma, 0, 1),
            checks.number("eta", eta, 0),
            checks.number("power", power, 0),
            bool(modified),
        )
        nothing = np.zeros((0, len(self.sums)), bool)
        self._weights = ExponentialWeights.on_basis(self.decision_set, self.basis, False, nothing)
        t = checks.integer("t", self.t, 1)
        weigh(self._weights.arrays, self.sums, eta * float(t) ** -power if modified else eta)

    def _start_decaying(self, alpha: float, *, modified: bool) -> None:
        self.alpha = checks.number("alpha", alpha, 1)
        eta = self.decision_set.min_eigenvalue / (2 * max(self.decision_set.max_size, 1))
        self._start(0.5, eta, 1 / self.alpha, modified=modified)

    def memory(self) -> PaperMemory:
        return PaperMemory(self._weights.arrays, self.sums, self.clock, *self.schedule)

    def paid(self, least: float, most: float) -> None:
        self._expect_range(least, most, (-1, 1))

    def marginals(self) -> Floats:
        gamma, _, power, _ = self.schedule
        return self._weights.marginals(gamma * float(self.t) ** -power)


class CombWM(_Algorithm1):
    r"""COMBWM, the exponential-weights learner of Sakaue, Ishihata and Minato (2018).

    The learner observes only the total cost of its action, and assumes that every cost lies in
    [-1, 1]. It is exactly the paper's Algorithm 1. At practical horizons it stays close to uniform
    play on all but tiny sets, so prefer `KalmanTS` or `Exp2` unless you are studying the paper.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set must have a ZDD.
    alpha : float, default=2
        The learning rate and the exploration decay as :math:`t^{-1/\alpha}`. It must be at least
        1. With 2, the expected regret is :math:`O(\sqrt{T})`. With 3, the regret is
        :math:`O(T^{2/3})` with high probability. No bound is proved for other values.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    See Also
    --------
    combwm.ComBand : The algorithm whose weights COMBWM modifies.
    combwm.Exp2 : Exponential weights with a far smaller bound on the regret.

    Notes
    -----
    Let :math:`L^2` be the largest number of arms in an action, and :math:`\lambda` the least
    non-zero eigenvalue of :math:`E[x x^\top]` under uniform play. Round :math:`t` uses

    .. math:: \gamma_t = \tfrac12 t^{-1/\alpha}, \qquad \eta_t = \gamma_t \lambda / L^2.

    It draws a uniform action with probability :math:`\gamma_t`, and otherwise draws from

    .. math:: q_t(x) \propto \exp\Big(-\eta_t \sum_{s<t} \hat\ell_s^\top x\Big).

    After the action :math:`x_t` has cost :math:`c_t`, the losses are estimated as
    :math:`\hat\ell_t = c_t P_t^+ x_t`, where :math:`P_t = E[x x^\top]` for that round's draw.
    :doc:`/methods/combwm` explains each step. The config options are ``algorithm=combwm_a2`` and
    ``algorithm=combwm_a3``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> losses = np.array([0.9, -0.9, 0.5])
    >>> learner = combwm.CombWM(combwm.m_sets(3, 1), seed=0)
    >>> for _ in range(2000):
    ...     action = learner.select()
    ...     learner.update(action, losses @ action)
    >>> print(learner.marginals().argmax())
    1
    """

    def __init__(self, decision_set: DecisionSet, *, alpha: float = 2, seed: Seed = None) -> None:
        super().__init__(decision_set, seed=seed)
        self._start_decaying(alpha, modified=True)
        self.guarantee = {2.0: THEOREM_2, 3.0: THEOREM_1}.get(self.alpha)


class ComBand(_Algorithm1):
    """COMBAND (Cesa-Bianchi and Lugosi 2012): w <- w exp(-eta_t est_t).

    Without a horizon it has COMBWM's schedule, as in the COMBWM paper. With the horizon T it has
    the original constants, eta = sqrt(ln K / (T (d / L^2 + 2 / lambda))) / L and
    gamma = L^2 eta / lambda, and `alpha` plays no part. A gamma above 1 is capped with a warning.

    Parameters
    ----------
    decision_set
        The actions.
    alpha
        As in `CombWM`.
    horizon
        The number of rounds, T.
    seed
        A whole number or a numpy generator.
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        alpha: float = 2,
        horizon: int | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        if horizon is None:
            self._start_decaying(alpha, modified=False)
            return
        horizon = checks.integer("horizon", horizon, 1)
        size, eigenvalue = max(decision_set.max_size, 1), decision_set.min_eigenvalue or 1.0
        spread = horizon * (decision_set.n_arms / size + 2 / eigenvalue)
        eta = math.sqrt(decision_set.log_count / spread / size)
        gamma = size * eta / eigenvalue
        if gamma > 1:
            warnings.warn(
                f"COMBAND's gamma would be {gamma:.3g} at horizon {horizon:,}, so it is capped "
                f"at 1 and play is uniform. It is under 1 from horizon {horizon * gamma**2:.3g}.",
                CombWMWarning,
                stacklevel=2,
            )
        self._start(min(gamma, 1.0), eta, 0.0, modified=False)
        self.guarantee = comband_bound(horizon)


def combwm_a3(decision_set: DecisionSet, *, alpha: float = 3, seed: Seed = None) -> CombWM:
    """COMBWM with the schedule of Theorem 1."""
    return CombWM(decision_set, alpha=alpha, seed=seed)


def comband_horizon(decision_set: DecisionSet, *, horizon: int, seed: Seed = None) -> ComBand:
    """The original COMBAND, told the number of rounds."""
    return ComBand(decision_set, horizon=horizon, seed=seed)
