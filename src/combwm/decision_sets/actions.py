"""Converting an action from the forms that a user may give to a bool array."""

import numpy as np

from combwm import checks
from combwm.checks import Bools, Ints
from combwm.decision_sets.arms import Arms
from combwm.errors import InputError


def encoded(arms: Arms, labels: object) -> Bools:
    """Return the bool array that marks the arms with these labels."""
    if type(labels) is np.ndarray and labels.dtype == bool and labels.shape == (len(arms),):
        return labels.copy()
    action = np.zeros(len(arms), bool)
    action[arms.chosen("arms", labels)] = True
    return action


def as_mask(arms: Arms, usable: Ints, action: object) -> Bools:
    """Return a new bool array, given a 0 or 1 for each arm."""
    if type(action) is np.ndarray and action.dtype == bool and action.shape == (len(arms),):
        return action.copy()
    ordered = arms.in_order("The action", action, usable)
    try:
        values = checks.floats("action", ordered)
        found = f"has shape {values.shape}"
    except InputError:
        values, found = np.empty((0, 0)), "does not hold numbers"
    if values.shape == (len(arms),):
        if np.isin(values, (0, 1)).all():
            return values.astype(bool)
        found = "has other values"
    raise InputError(
        f"An action is a vector of length {len(arms)}, true or false for each arm, but this "
        f"one {found}. Pass what select() returned, or use encode(arms)."
    )


def mask_if_any(arms: Arms, usable: Ints, action: object) -> Bools | None:
    """Convert a 0 or 1 for each arm, or distinct labels, to a bool array. Otherwise return None."""
    try:
        return as_mask(arms, usable, action)
    except InputError:
        pass
    try:
        labels = arms.listed("arms", action)
        mask = encoded(arms, labels)
    except InputError:
        return None
    if mask.sum() != len(labels) or any(isinstance(label, bool | np.bool_) for label in labels):
        return None
    return mask
