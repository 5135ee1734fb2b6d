"""Converting a belief's arrays from version 3 of the file format to version 4.

The strings here are field names in files. `beliefs/storing.py` maps them to those in the code.
"""

import copy
from typing import Any

import numpy as np

_OLD_CLOCK = ("timed", "first_time", "clock")
_DROPPED = {
    "course": ("gap", "upheaval", "calm_since", "credit", "looked", *_OLD_CLOCK),
    "arms": ("played", "looked", "price", "noise"),
    "tally": ("lowest",),
    "blocks": ("wanted",),
}
_RENAMED = {
    "status": {"guided": "has_prior", "guide_unit": "prior_unit", "mature": "warm"},
    "scale": {"guide": "prior_sum"},
    "course": {"spikes": "outliers", "jumps": "change_points"},
    "fits": {"stir": "process_noise", "error": "innovation"},
    "tally": {"spikes": "outliers", "open_spikes": "open_outliers"},
    "suspects": {"spikes": "outliers", "open_spikes": "open_outliers"},
}


def _clock(course: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of a clock whose last three spans all had the old clock's mean pace."""
    rounds, now = course["timed"], course["clock"]
    pace = (now - course["first_time"]) / np.maximum(rounds - 1, 1)
    return {
        **{"rounds": rounds, "now": now, "late": 0 * rounds, "latest": now},
        **{"span_round": np.maximum(rounds - 1, 0), "span_time": now},
        **{"last": pace, "earlier": pace, "pace": pace},
    }


def to_version_4(old: dict[str, Any]) -> dict[str, Any]:
    """Return a copy of the arrays in the form of version 4."""
    arrays = copy.deepcopy(old)
    arrays["clock"], arms, features = _clock(arrays["course"]), arrays["arms"], arrays["features"]
    centre, deviation = features["centre"], features["deviation"]
    seen = np.where(deviation > 0, arrays["course"]["rounds"], 0)
    features |= {"median": centre, "typical": deviation, "recent": deviation, "seen": seen}
    arms["squares"] = np.exp(arms["noise"]) * arms["evidence"]
    for part, fields in _DROPPED.items():
        for field in fields:
            del arrays[part][field]
    for part, names in _RENAMED.items():
        arrays[part] = {names.get(field, field): column for field, column in arrays[part].items()}
    arrays["priors"] = arrays.pop("guides")
    return arrays
