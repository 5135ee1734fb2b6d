"""AdaCombWM: exponential weights that set their own rate."""

from __future__ import annotations

import math

import numpy as np

from combwm import checks
from combwm.algorithms.compiled import CompiledLearner
from combwm.algorithms.exponential import ada_kernels as kernels
from combwm.algorithms.exponential.ada_bound import ADA_BOUND
from combwm.algorithms.exponential.weights import ExponentialWeights, features
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.errors import InputError
from combwm.numerics.blas import one_blas_thread
from combwm.numerics.least_squares import prior, regression

#: The prior variance of an arm's own loss, and of the level that all arms share, as a multiple of
#: the noise variance.
_PRIOR = 0.7
#: If actions have more arms than this, the prior shrinks, as each arm's share of a cost does.
_LONG_ACTION = 30
#: The prior variance of the constant.
_FLAT = 1e6


def _prior_factor(members: Floats, spanner: Bools, max_size: int) -> Floats:
    """Return the factor of the least-squares fit's prior, over the basis arms and a constant.

    The prior says that an arm's loss is a level that all arms share, plus a part of its own. The
    spanner's actions translate that to the basis arms. The constant's prior is nearly flat.
    """
    loadings = np.linalg.solve(members, spanner)[:-1]
    shared = loadings.sum(axis=1)
    covariance = np.eye(len(members)) * _FLAT
    variance = _PRIOR * (_LONG_ACTION / max(max_size, _LONG_ACTION)) ** 2
    covariance[:-1, :-1] = variance * (loadings @ loadings.T + np.outer(shared, shared))
    return prior(np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))).factor


class AdaCombWM(CompiledLearner):
    r"""Exponential weights that tune their own rate, and need no horizon or range of costs.

    The learner takes bandit feedback. The losses may be adversarial, and must be bounded, but the
    learner need not know the bound. Its play does not change if all costs are shifted or multiplied
    by a positive number. Its estimates are importance-weighted, so a log of another policy's
    actions biases them. Its least-squares fit can hide that while the losses are stationary.

    Its expected regret is :math:`O(\sqrt T)`. The constants are so large that this ``guarantee`` is
    vacuous at any horizon that can be run.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set must have a ZDD.
    opening : bool, default=True
        If True, the learner at first assumes that the losses are stationary, and follows perturbed
        least-squares fits as Thompson sampling does. This opening ends for good at the first change
        that it detects, or when its estimated regret passes an allowance of order :math:`\sqrt t`.
        False leaves out the opening, and explores more from the start. The bound holds either way.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    See Also
    --------
    combwm.Exp2 : Exponential weights with a non-vacuous bound, for a known range of costs.
    combwm.KalmanTS : A learner without a bound that does better on measured data.

    Notes
    -----
    The :math:`n` features :math:`\phi(x)` of an action are its entries for a set of affinely
    independent arms, and a 1. After the action :math:`x_t` has the clipped cost :math:`c_t`, the
    cost of every action is estimated as

    .. math:: \hat c_t(x) = m_t(x) + r_t \, \phi(x)^\top P_t^{-1} \phi(x_t).

    Here :math:`m_t` is a least-squares fit to earlier rounds, which serves as a control variate,
    :math:`r_t = c_t - m_t(x_t)`, and :math:`P_t = E[\phi \phi^\top]` for that round's draw. After
    the opening, the learner mixes a little exploration with

    .. math:: q_t(x) \propto \exp\Big(-\frac{\ln K}{\Delta_t} \sum_{s<t} \hat c_s(x)\Big),

    where :math:`K` is the number of actions and :math:`\Delta_t` is the sum of the past mixability
    gaps. This is the rate of AdaHedge (de Rooij, van Erven, Grunwald and Koolen 2014). When costs
    stay above the fit, the learner starts afresh, at most once each time the round number doubles.

    :doc:`/methods/ada_combwm` has the details and the proof. The config option is
    ``algorithm=ada_combwm``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> means, rng = [900, 100, 700, 200], np.random.default_rng(1)  # Any unit will do.
    >>> learner = combwm.AdaCombWM(combwm.m_sets(4, 2), seed=0)
    >>> for _ in range(1000):
    ...     action = learner.select()
    ...     learner.update(action, rng.normal(means, 200) @ action)
    >>> np.flatnonzero(learner.marginals() > 0.5).tolist()  # The arms that it now prefers.
    [1, 3]
    """

    saved = (
        *("scalars", "early", "sums", "normals", "factor", "whitened"),
        *("basis", "spanner", "perturber"),
    )
    guarantee = ADA_BOUND

    def __init__(
        self, decision_set: DecisionSet, *, opening: bool = True, seed: Seed = None
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.basis, self.spanner = decision_set.core.geometry.affine
        size = len(self.spanner)
        self.scalars = kernels.first_state(checks.flag("opening", opening))
        self.early, self.sums = np.zeros(kernels.WARM_UP), np.zeros(len(decision_set.usable))
        self.normals = np.zeros(size)
        self.factor, self.whitened = prior(np.eye(size))
        # The seed is fixed, so that the learner's state depends only on the actions and costs.
        self.perturber = np.random.default_rng(0)
        self.restored()

    def restored(self) -> None:
        super().restored()
        now, core, size = self.scalars[0], self.decision_set.core, len(self.spanner)
        if not 1 <= now.start <= now.round_ < 2**53:
            raise InputError("the learner's epoch starts after its round")
        shares = np.full(size, kernels.SPANNER_SHARE / size)
        self._weights = ExponentialWeights.on_basis(
            self.decision_set, self.basis, True, self.spanner, shares
        )
        with one_blas_thread():
            members = features(core.zdd, self.basis, self.spanner)
            self._prior = _prior_factor(members, self.spanner, core.max_size)
        if now.round_ == 1:
            self.factor[:] = self._prior
        kernels.reweigh(self.memory())

    def memory(self) -> kernels.AdaMemory:
        log_count = self.decision_set.log_count
        return kernels.AdaMemory(
            self._weights.arrays,
            log_count,
            math.sqrt(len(self.spanner) * log_count),
            self._prior,
            self.scalars,
            self.early,
            self.sums,
            self.normals,
            self.perturber,
            regression(self.factor, self.whitened),
            np.zeros((2, len(self.factor))),
            np.zeros(len(self.sums)),
        )

    def marginals(self) -> Floats:
        return self._weights.marginals(kernels.gamma_of(self.memory()))
