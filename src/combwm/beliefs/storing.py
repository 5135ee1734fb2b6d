"""A belief's state as plain arrays, for files and copies. Kernels trust what is restored."""

from typing import Any

import numpy as np

from combwm.beliefs.filters import BATCH, NOWHERE
from combwm.beliefs.models import MODELS, NO_PRIOR
from combwm.beliefs.state import FIRST_VALUES, Knowledge
from combwm.errors import InputError
from combwm.numerics.records import fill, to_columns

#: The fields of a filter that change. The others follow from the sizes and the models.
_FILTER_FIELDS = ["waiting", "faded", "unfaded", "news"]
_MOST_COUNT = 2**53


def _parts(known: Knowledge) -> dict[str, Any]:
    """Views of everything that is stored, in the order in which it must be restored."""
    filters, log, extent = known.filters, known.log, known.log.extent[0]
    records = ("status", "scale", "course", "clock", "fits", "noises", "arms", "features", "blocks")
    arrays = ("priors", "scales", "means", "covariances", "gains", "weights")
    return {
        **{name: getattr(known, name) for name in records},
        **{name: getattr(filters, name) for name in (*arrays, "local_means", "local_covariances")},
        "filters": filters.each[_FILTER_FIELDS],  # type: ignore[call-overload]
        "factors": known.factors.each,
        "factor_matrices": known.factors.matrices,
        "factor_slots": known.factors.slots,
        "asked": known.asked,
        "first_values": known.gaps.first_values,
        "tally": known.ledger.tally,
        "suspects": known.ledger.suspects,
        "log": log.extent,
        "log_entries": log.entries[: extent.rounds],
        "log_features": log.features[: extent.rounds],
        "log_arms": log.arms[: extent.items],
        "log_losses": log.losses[: extent.items],
    }


def to_arrays(known: Knowledge) -> dict[str, Any]:
    """A copy of the state."""
    return {
        name: to_columns(part) if part.dtype.names else part.copy()
        for name, part in _parts(known).items()
    }


def _within(values: Any, least: float, most: float) -> bool:
    return bool(np.all((least <= values) & (values <= most)))


def _log_is_sound(known: Knowledge) -> bool:
    log, extent, n = known.log, known.log.extent[0], len(known.arms)
    counts, firsts = log.entries["count"][: extent.rounds], log.entries["first"][: extent.rounds]
    return (
        0 <= extent.learnt <= extent.rounds < len(log.entries)
        and extent.items + n <= len(log.arms)
        and _within(counts, 0, n)
        and counts.sum() == extent.items
        and np.array_equal(firsts, np.cumsum(counts) - counts)
        and _within(log.arms, 0, max(n - 1, 0))
    )


def restore(known: Knowledge, arrays: dict[str, Any]) -> None:
    """Fill a new state of the same sizes from `to_arrays`."""
    first, blocks = known.status[0].first_model, known.features["block"].copy()
    fill("log", known.log.extent, arrays["log"])
    parts = _parts(known)
    if parts.keys() != arrays.keys():
        raise InputError("the belief has the wrong fields")
    for name, part in parts.items():
        fill(name, part, arrays[name])
    status, course, each = known.status[0], known.course[0], known.filters.each
    counts = [status.rounds, status.unanswered, course.rounds, course.answers]
    counts += [known.clock[0].rounds, known.clock[0].span_round, known.clock[0].leap_round]
    counts += [*known.features["seen"], *known.features["count"]]
    if not (
        (status.first_model, status.has_prior) == (first, first == NO_PRIOR)
        and np.array_equal(blocks, known.features["block"])
        and _within(np.array(counts), 0, _MOST_COUNT)
        and _within(known.features["count"][known.features["dormant"]], 0, FIRST_VALUES)
        and _within(known.features["variance"], 0, np.inf)
        and _within(course.leader, first, len(MODELS) - 1)
        and _within(known.factors.each["model"], NOWHERE, len(MODELS) - 1)
        and _within(each["waiting"], 0, BATCH - 1)
        and each["faded"].min() > 0
        and known.scale[0].unit >= 0
        and (known.scale[0].unit > 0 or not status.warm)
        and _log_is_sound(known)
    ):
        raise InputError("the belief's state is out of range")
