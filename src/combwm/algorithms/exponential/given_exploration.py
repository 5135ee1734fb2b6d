"""The argument `exploration` of `ExponentialWeights`, and the basis of arms that suits it."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.algorithms.exponential.exploration import design
from combwm.checks import Bools, Floats, Ints
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.geometry import independent
from combwm.errors import InputError
from combwm.numerics.blas import one_blas_thread

#: The name of an exploration, or a list of actions with their probabilities.
Given = Literal["uniform", "design"] | tuple[ArrayLike, ArrayLike]

#: Probabilities may miss a sum of 1 by this much, as they do after rounding to float32.
_SUM_TOLERANCE = 1e-6


class Exploration(NamedTuple):
    """An exploration of a set's core, which is uniform where `shares` add up to less than 1."""

    levels: Ints  #: the ZDD levels of linearly independent arms that determine all the others
    support: Bools
    shares: Floats


def _listed(decision_set: DecisionSet, given: object) -> tuple[Bools, Floats]:
    """Validate a user's actions and probabilities, and return them over the usable arms."""
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(
            'exploration must be "uniform", "design" or a pair (actions, probabilities), not '
            f"{given!r:.60}."
        )
    actions = checks.collection("The exploration's actions", given[0])
    shares = checks.floats("The exploration's probabilities", given[1])
    if shares.shape != (len(actions),):
        raise InputError(
            f"The exploration has {len(actions)} actions, and its probabilities have shape "
            f"{shares.shape}. Give one probability for each action."
        )
    if not ((shares >= 0).all() and abs(shares.sum() - 1) <= _SUM_TOLERANCE):
        raise InputError(
            "The exploration's probabilities must be 0 or more and add up to 1. They add up to "
            f"{shares.sum():.9g}, and the least is {shares.min(initial=np.inf):.9g}."
        )
    support = np.zeros((len(actions), len(decision_set.usable)), bool)
    for number, action in enumerate(actions):
        try:
            support[number] = decision_set.check(action)[decision_set.usable]
        except InputError as error:
            raise InputError(f"Action {number} of the exploration is refused. {error}") from None
    return support, shares / shares.sum()


def _basis(core: DecisionSet, support: Bools, shares: Floats, uniform_share: float) -> Ints:
    """Return the levels of a basis on which this exploration's second moments can be inverted."""
    levels, rank = np.arange(core.n_arms), core.rank
    rows = support[:, core.zdd.arms].astype(float)
    with one_blas_thread():
        moments = (rows.T * shares) @ rows + uniform_share * core.geometry.moments(levels)
        basis = independent(moments)[0]
    if len(basis) < rank:
        raise InputError(
            f"The exploration spans only {len(basis)} of the {rank} dimensions of the actions, so "
            "some costs could not be estimated. Add actions, raise the smallest probabilities, or "
            'use exploration="design".'
        )
    return basis


def exploration_of(decision_set: DecisionSet, given: Given) -> Exploration:
    """Validate the argument `exploration`, and return the exploration that it stands for."""
    core = decision_set.core
    if not isinstance(given, str) or given not in ("uniform", "design"):
        support, shares = _listed(decision_set, given)
        return Exploration(_basis(core, support, shares, 0.0), support, shares)
    if given == "uniform":
        return Exploration(core.geometry.linear[0], np.zeros((0, core.n_arms), bool), np.zeros(0))
    _, support, shares, _, _ = design(decision_set)
    return Exploration(_basis(core, support, shares, 1 - shares.sum()), support, shares)
