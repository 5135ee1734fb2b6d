"""Follow the perturbed leader with Frechet perturbations, for semi-bandit feedback."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.base import by_sampling, sampled_marginals
from combwm.algorithms.baselines.resampling import Leader, add_estimates, follow, new_leader
from combwm.algorithms.compiled import CompiledLearner, most_loss
from combwm.algorithms.round_counter import RoundCounter, first_round
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Records


@lean_kernel
def _rate(memory: FrechetMemory) -> float:
    return 1 / (memory.loss_range * math.sqrt(memory.clock[0].t))


class FrechetMemory(NamedTuple):
    leader: Leader
    clock: Records[RoundCounter]
    loss_range: float
    resamples: int  #: 0 if the cap grows with the rounds

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        follow(self.leader, _rate(self), rng, action)

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        most = self.resamples if self.resamples else max(self.clock[0].t, len(action))
        add_estimates(self.leader, _rate(self), most, action, losses)
        self.clock[0].t += 1


class FrechetFTPL(CompiledLearner):
    r"""Follow the perturbed leader with Frechet perturbations (Honda, Ito and Tsuchiya 2023).

    The learner takes semi-bandit feedback, and needs no horizon. The losses may be adversarial, but
    every arm's loss must lie between 0 and ``loss_range``. Its estimates are importance-weighted,
    so a log of another policy's actions biases them. The paper's proof is for actions of one arm,
    and no bound on the regret is claimed or checked here.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set may have a ZDD or a solver.
    loss_range : float, default=None
        The greatest loss :math:`R > 0` of an arm. A loss outside :math:`[0, R]` gives one warning.
        None means 1, unless a simulation's environment states a range of losses. Of the built-in
        ones only ``bernoulli`` and ``phases`` do. :doc:`/how-to/benchmark` shows how to tune it.
    resamples : int, default=None
        The greatest number :math:`M \ge 1` of repeated draws in a round. None means the number of
        the round or the number of usable arms, whichever is greater.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    See Also
    --------
    combwm.FTPL : The same method with exponential perturbations and a horizon.
    combwm.Hybrid : An adversarial semi-bandit learner for m-sets.

    Notes
    -----
    Round :math:`t` draws a perturbation with :math:`P(Z_i \le z) = \exp(-1 / z^2)` for every arm,
    and plays

    .. math:: \arg\min_x \Big(\frac{\hat L}{R \sqrt t} - Z\Big)^\top x.

    The learner then repeats that draw until each chosen arm :math:`i` has been chosen again, but at
    most :math:`M` times. If the arm took :math:`k_i` draws, its loss :math:`\ell_i` adds
    :math:`k_i \ell_i` to :math:`\hat L_i`. For an arm of probability :math:`p`, this estimate is on
    average the share :math:`1 - (1 - p)^M` of the loss. Rare arms therefore look too good, and a
    fixed :math:`M` keeps them played in about one round in :math:`M`.

    With a solver that takes no negative loss, such as the one for routes, each arm's score
    :math:`s` becomes :math:`\ln(1 + e^s)`. The config option is ``algorithm=frechet_ftpl``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> losses = np.array([0.9, 0.1, 0.7, 0.2])
    >>> learner = combwm.FrechetFTPL(combwm.m_sets(4, 2), seed=0)
    >>> for _ in range(500):
    ...     action = learner.select()
    ...     learner.update(action, losses[action])
    >>> np.flatnonzero(learner.marginals() > 0.5).tolist()  # The arms that it now prefers.
    [1, 3]
    """

    feedback = "semi"
    saved = ("clock", "sums")
    takes_loss_range = True
    _format = 4

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        loss_range: float | None = None,
        resamples: int | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.loss_range = self._most_loss = most_loss(loss_range)
        self.resamples = None if resamples is None else checks.integer("resamples", resamples, 1)
        self.clock, self.sums = first_round(), np.zeros(len(decision_set.usable))

    def restored(self) -> None:
        super().restored()
        checks.integer("t", int(self.clock[0].t), 1)

    def memory(self) -> FrechetMemory:
        leader = new_leader(self.decision_set, self.sums, self.rng, frechet=True)
        return FrechetMemory(leader, self.clock, self.loss_range, self.resamples or 0)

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
