"""Reading learners of format version 1, whose vectors are over all the arms."""

import numpy as np

from combwm.algorithms.base import State
from combwm.checks import Ints
from combwm.decision_sets.base import DecisionSet
from combwm.errors import InputError


def on_usable(decision_set: DecisionSet, state: State, *names: str) -> State:
    """These arrays of a state, with their last axis cut down to the usable arms."""
    for name in names:
        if state[name].shape[-1] != decision_set.n_arms:
            raise InputError(f"{name} has the wrong shape")
    return {name: state[name].take(decision_set.usable, axis=-1) for name in names}


def core_levels(decision_set: DecisionSet, levels: Ints) -> Ints:
    """Levels of the set's ZDD as levels of its core's."""
    used = np.flatnonzero(np.diff(decision_set.zdd.offsets))
    if not np.isin(levels, used).all():
        raise InputError("the learner's basis does not fit its decision set")
    return np.searchsorted(used, levels).astype(np.int64)
