"""CUCB, the combinatorial upper-confidence-bound algorithm for semi-bandit feedback."""

from __future__ import annotations

from combwm.algorithms.baselines.arm_means import ArmMeans


class CUCB(ArmMeans):
    r"""Combinatorial UCB (Chen, Wang and Yuan 2013), stated for losses.

    The learner takes semi-bandit feedback, and plays the action that is cheapest under an
    optimistic estimate of each arm's loss. It assumes that the losses are stationary and bounded.
    It only averages its observations, so it can learn from a log of another policy's actions. No
    bound on its regret is claimed or checked here.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set may have a ZDD or a solver.
    loss_range : float, default=None
        The width :math:`R > 0` of an interval that holds every arm's loss, which is 1 in the paper.
        Losses further apart give one warning. None means the width observed so far.
    seed : int or numpy.random.Generator, default=None
        It has no effect, since the learner is deterministic.

    See Also
    --------
    combwm.CombTS : Thompson sampling on the same statistics.
    combwm.ESCB : A confidence bound for each whole action.

    Notes
    -----
    The learner first plays every usable arm once. Afterwards, let arm :math:`i` have been played
    :math:`n_i` times, with the mean loss :math:`\hat\mu_i`. Round :math:`t` plays

    .. math:: \arg\min_x \sum_i x_i \Big(\hat\mu_i - R \sqrt{\frac{3 \ln t}{2 n_i}}\Big).

    With a solver that takes no negative loss, such as the one for routes, there is no first phase.
    An unplayed arm then has the score 0, and negative scores are raised to 0.

    `update` also takes a mapping with only the arms that were seen, and :math:`n_i` then counts
    observations. The first phase ends when a chosen arm goes unseen, and an unseen arm then has the
    score 0, or a lower one if the losses so far are negative or all 0. The config option is
    ``algorithm=cucb``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> losses, plays = np.array([0.9, 0.1, 0.7, 0.2]), np.zeros(4)
    >>> learner = combwm.CUCB(combwm.m_sets(4, 2), loss_range=1)
    >>> for _ in range(500):
    ...     action = learner.select()
    ...     learner.update(action, losses[action])
    ...     plays += action
    >>> np.flatnonzero(plays > 400).tolist()
    [1, 3]
    """

    takes_some_arms = True
