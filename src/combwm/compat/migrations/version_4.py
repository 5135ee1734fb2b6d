"""Converting a belief's arrays from version 4 of the file format to version 5.

The strings here are field names in files. `beliefs/storing.py` maps them to those in the code.
"""

import copy
from typing import Any

import numpy as np

from combwm.beliefs.clock import NEVER
from combwm.beliefs.context import MISSING, Context
from combwm.beliefs.state import FIRST_VALUES


def _former_neutral_values(context: Context) -> np.ndarray:
    """Return what version 4 used for missing features: equal shares for categories, and else 0."""
    values = np.zeros(len(context.groups))
    for group, kind in enumerate(context.kinds.values()):
        if isinstance(kind, list):
            values[context.groups == group] = 1 / len(kind)
    return values


def to_version_5(old: dict[str, Any], context: Context) -> dict[str, Any]:
    """Return a copy of the arrays in the form of version 5.

    Version 4 kept no averages of the features, so they start from its values for missing ones.
    """
    arrays, neutral = copy.deepcopy(old), _former_neutral_values(context)
    features, logged, count = arrays["features"], arrays["log_features"], len(neutral)
    for group, kind in enumerate(context.kinds.values()):
        own = context.groups == group
        if kind != "float" and own.sum() > 1:
            logged[np.ix_((logged[:, own] == neutral[own]).all(axis=1), own)] = MISSING
    unseen = features["measured"] & (features["seen"] == 0) & (features["median"] == 0)
    dormant = unseen & arrays["status"]["warm"] & (context.unknown == "neutral")
    features |= {
        "average": np.where(features["measured"], features["centre"], neutral),
        "variance": features["deviation"] ** 2 + neutral * (1 - neutral),
        "count": np.where(dormant, 0, FIRST_VALUES),
        "dormant": dormant,
    }
    arrays["first_values"] = np.zeros((count, FIRST_VALUES))
    never = np.full(len(arrays["priors"]), NEVER)
    now = np.where(arrays["clock"]["rounds"] > 0, arrays["clock"]["now"], NEVER)
    arrays["arms"] |= {"time": np.maximum(never, now), "change_time": never}
    arrays["course"]["change_time"] = np.full(1, NEVER)
    arrays["asked"] = {"time": np.full(1, NEVER), "furthest": now}
    arrays["clock"] |= {
        "leap_from": np.zeros(1),
        "leap_round": np.zeros(1, np.int64),
        "first": np.full(1, NEVER),
    }
    return arrays
