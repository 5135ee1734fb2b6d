"""COMBWM (Sakaue, Ishihata and Minato 2018, called the paper here) and its forerunner COMBAND."""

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
    """The state and the two kernels of the paper's Algorithm 1.

    The rates of step 3 are gamma_t = gamma * t^-power and eta_t = eta * t^-power. The paper's
    weights w are never stored, since ln w is a multiple of `sums`. In the kernels, d is the number
    of usable arms.
    """

    weights: WeightArrays  #: the distribution q_t over the actions
    sums: Floats  #: shape (d,), the sum of the loss estimates so far
    clock: Records[RoundCounter]
    gamma: float
    eta: float
    power: float
    #: True for COMBWM, which applies the latest rate to all estimates. False for COMBAND, where
    #: each estimate keeps the rate of its own round.
    modified: bool

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        """Draw the action of round t (steps 3 and 4 of Algorithm 1).

            x_t ~ p_t = (1 - gamma_t) q_t + gamma_t uniform

        The draw is written into `action`, a bool array of shape (d,).
        """
        draw(self.weights, self.gamma * self.clock[0].t ** -self.power, rng, action)

    @lean_kernel
    def update(self, action: Bools, cost: float) -> None:
        """Learn from the cost c_t of the action x_t (steps 6 to 8 of Algorithm 1).

            P_t        = E[x x'] under p_t                      (step 6)
            sums      += c_t P_t^+ x_t                          (step 7)
            q_{t+1}(x) = exp(-eta_{t+1} sums . x) / Z           (step 8)

        `action` and `sums` have shape (d,), and Z makes q sum to 1. COMBAND (`modified` is False)
        multiplies each estimate by t^-power as it is added, and weighs the sums at the rate eta.
        """
        clock = self.clock[0]
        decay = clock.t**-self.power
        factor = cost if self.modified else cost * decay
        add_estimate(self.weights, self.gamma * decay, action, factor, self.sums)
        clock.t += 1
        eta = self.eta * clock.t**-self.power if self.modified else self.eta
        weigh(self.weights, self.sums, eta)


class _Algorithm1(CompiledLearner):
    """The base of CombWM and ComBand: the paper's Algorithm 1 with any schedule of rates."""

    saved = ("clock", "sums", "basis", "schedule", "_warned")

    @property
    def t(self) -> int:
        """The number of the round about to be played, counted from 1."""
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

    The losses may be adversarial, and a cost outside [-1, 1] gives one warning. The learner's
    estimates are importance-weighted, so a log of another policy's actions biases them.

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
    :doc:`/methods/combwm` explains each step.

    The learner's ``guarantee`` is the paper's Theorem 2 for :math:`\alpha = 2`, and its Theorem 1
    for :math:`\alpha = 3`. The config options are ``algorithm=combwm_a2`` and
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
    r"""COMBAND (Cesa-Bianchi and Lugosi 2012), the learner whose weights COMBWM modifies.

    The learner takes bandit feedback. The losses may be adversarial, but it assumes that every cost
    lies in [-1, 1], and warns once if one does not. With a horizon it has a bound on its expected
    regret. Without one it stays close to uniform play on all but tiny sets, as `CombWM` does. Its
    estimates are importance-weighted, so a log of another policy's actions biases them.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set must have a ZDD.
    alpha : float, default=2
        Without a horizon, the learning rate and the exploration decay as :math:`t^{-1/\alpha}`. It
        must be at least 1. With a horizon it is ignored.
    horizon : int, default=None
        The number of rounds :math:`T \ge 1`, for the constant rates of the original algorithm. None
        means the decaying rates with which the COMBWM paper runs COMBAND. They have no bound.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    See Also
    --------
    combwm.CombWM : The variant that has bounds without a horizon.
    combwm.Exp2 : Exponential weights with a better exploration.

    Notes
    -----
    Round :math:`t` draws a uniform action with probability :math:`\gamma_t`, and otherwise draws
    from

    .. math:: q_t(x) \propto \exp\Big(-\sum_{s<t} \eta_s \hat\ell_s^\top x\Big).

    After the action :math:`x_t` has cost :math:`c_t`, the losses are estimated as
    :math:`\hat\ell_t = c_t P_t^+ x_t`, where :math:`P_t = E[x x^\top]` for that round's draw.

    Let there be :math:`K` actions, each with at most :math:`L^2` of the :math:`d` arms, and let
    :math:`\lambda` be the least non-zero eigenvalue of :math:`E[x x^\top]` under uniform play. The
    exploration is :math:`\gamma_t = L^2 \eta_t / \lambda`. Without a horizon,
    :math:`\gamma_t = t^{-1/\alpha} / 2`. With one,

    .. math:: \eta_t = \sqrt{\frac{\ln K}{(d + 2 L^2 / \lambda) \, T}},

    and a :math:`\gamma_t` above 1 is capped at 1 with a warning. The learner's ``guarantee`` is
    then Theorem 1 of Cesa-Bianchi and Lugosi, by which the expected regret at the horizon is at
    most

    .. math:: 2 \sqrt{(d + 2 L^2 / \lambda) \, T \ln K}.

    The config options are ``algorithm=comband``, and ``algorithm=comband_horizon``, which takes the
    horizon from the run.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> losses = np.array([0.4, -0.4, 0.2, -0.3])
    >>> learner = combwm.ComBand(combwm.m_sets(4, 2), horizon=2000, seed=0)
    >>> for _ in range(2000):
    ...     action = learner.select()
    ...     learner.update(action, losses @ action)
    >>> np.flatnonzero(learner.marginals() > 0.5).tolist()  # The arms that it now prefers.
    [1, 3]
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
    """Return COMBWM with the rates of the paper's Theorem 1, for `algorithm=combwm_a3`."""
    return CombWM(decision_set, alpha=alpha, seed=seed)


def comband_horizon(decision_set: DecisionSet, *, horizon: int, seed: Seed = None) -> ComBand:
    """Return COMBAND with its original constant rates, for `algorithm=comband_horizon`."""
    return ComBand(decision_set, horizon=horizon, seed=seed)
