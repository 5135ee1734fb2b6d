"""Follow the perturbed leader with geometric resampling, for semi-bandit feedback."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.base import by_sampling, sampled_marginals
from combwm.algorithms.baselines.resampling import Leader, add_estimates, follow, new_leader
from combwm.algorithms.compiled import CompiledLearner
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.numerics.jit import lean_kernel


class PerturbedMemory(NamedTuple):
    leader: Leader
    eta: float
    resamples: int

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        follow(self.leader, self.eta, rng, action)

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        add_estimates(self.leader, self.eta, self.resamples, action, losses)


class FTPL(CompiledLearner):
    r"""Follow the perturbed leader with geometric resampling (Neu and Bartok 2016).

    The learner takes semi-bandit feedback. The losses may be adversarial, but every arm's loss must
    lie between 0 and ``loss_range``. Its estimates are importance-weighted, so a log of another
    policy's actions biases them. No bound on its regret is claimed or checked here.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set may have a ZDD or a solver.
    horizon : int
        The number of rounds :math:`T \ge 1` for which the rates are tuned. A simulation supplies
        it.
    loss_range : float, default=1.0
        The greatest loss :math:`R > 0` of an arm, which is 1 in the paper. A loss outside
        :math:`[0, R]` gives one warning. With negative losses the paper's proof fails, and the
        learner may stay on a bad action.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    See Also
    --------
    combwm.FrechetFTPL : The same method with heavy-tailed perturbations and no horizon.
    combwm.ExpIX : An adversarial semi-bandit learner whose bound is checked.

    Notes
    -----
    Each round draws a standard exponential :math:`Z_i` for every arm, and plays

    .. math:: \arg\min_x \, (\eta \hat L - Z)^\top x.

    The learner then repeats that draw until each chosen arm :math:`i` has been chosen again, but at
    most :math:`M` times. The number of draws :math:`k_i` that the arm took estimates the inverse of
    its probability, and its loss :math:`\ell_i` adds :math:`k_i \ell_i / R` to :math:`\hat L_i`.
    For actions of at most :math:`m` of the :math:`d` usable arms, and :math:`D = \ln(d / m) + 1`,

    .. math::

        \eta = \sqrt{\frac{D}{2 d T}}, \qquad
        M = \bigg\lceil \frac{\sqrt{d T}}{e m \sqrt{2 D}} \bigg\rceil.

    With a solver that takes no negative loss, such as the one for routes, each arm's score
    :math:`s` becomes :math:`\ln(1 + e^s)`. The config option is ``algorithm=ftpl``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> losses = np.array([0.9, 0.1, 0.7, 0.2])
    >>> learner = combwm.FTPL(combwm.m_sets(4, 2), horizon=500, seed=0)
    >>> for _ in range(500):
    ...     action = learner.select()
    ...     learner.update(action, losses[action])
    >>> np.flatnonzero(learner.marginals() > 0.5).tolist()  # The arms that it now prefers.
    [1, 3]
    """

    feedback = "semi"
    saved = ("sums",)

    def __init__(
        self, decision_set: DecisionSet, *, horizon: int, loss_range: float = 1.0, seed: Seed = None
    ) -> None:
        super().__init__(decision_set, seed=seed)
        horizon, d = checks.integer("horizon", horizon, 1), max(len(decision_set.usable), 1)
        m = max(decision_set.max_size, 1)
        complexity = math.log(d / m) + 1
        self._most_loss = checks.positive("loss_range", loss_range)
        self.eta = math.sqrt(complexity / (2 * d * horizon)) / self._most_loss
        self.resamples = math.ceil(math.sqrt(d * horizon / (2 * complexity)) / (math.e * m))
        self.sums = np.zeros(len(decision_set.usable))

    def memory(self) -> PerturbedMemory:
        leader = new_leader(self.decision_set, self.sums, self.rng, frechet=False)
        return PerturbedMemory(leader, self.eta, self.resamples)

    @by_sampling
    def marginals(self) -> Floats:
        """Estimate the probability that each arm is in the next action.

        Returns
        -------
        marginals : ndarray of float, shape (n_arms,)
            The mean of 2,000 draws, since there is no closed form. The draws do not change what
            the learner plays next.
        """
        return sampled_marginals(self)
