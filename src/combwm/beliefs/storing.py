"""A belief's state as plain arrays, for files and copies.

Kernels check no bounds, so `restore` must check every index and count that it reads.
"""

from typing import Any

import numpy as np

from combwm.beliefs.filters import BATCH, NOWHERE
from combwm.beliefs.models import MODELS, NO_PRIOR
from combwm.beliefs.state import FIRST_VALUES, BeliefState
from combwm.errors import InputError
from combwm.numerics.records import fill, to_columns

#: The fields whose name in files differs from their name in the code. Files keep their names.
_NAMES_IN_FILES = {
    "accumulated_change": "news",
    "change_variance": "spread",
    "common_probability": "alike",
    "decay": "faded",
    "effective_count": "evidence",
    "former_loss": "former",
    "group": "block",
    "innovation_variance": "variance",
    "intercept": "rest",
    "log_likelihood": "score",
    "mean_excess": "charge",
    "next_replay": "next_review",
    "noise_variance": "noise",
    "numeric": "measured",
    "observations": "answers",
    "outstanding": "unanswered",
    "overlapping": "crowded",
    "pending_rounds": "unfaded",
    "pending_updates": "waiting",
    "plain_sums": "absolute",
    "probability": "chance",
    "retry_round": "retried",
    "rise_round": "rose",
    "squared_scales": "extent",
    "tolerance": "usual",
    "unsized": "slips",
    "warmed_up": "warm",
    "zero_offset": "grounded",
}
#: The fields of a filter that change. The others follow from the sizes and the models.
_FILTER_FIELDS = ["pending_updates", "decay", "pending_rounds", "accumulated_change"]
_MOST_COUNT = 2**53


def _as_in_files(part: Any) -> Any:
    """Return a view of records whose fields have their names in files, or a plain array as is."""
    if not part.dtype.names:
        return part
    fields = {_NAMES_IN_FILES.get(name, name): part.dtype.fields[name] for name in part.dtype.names}
    formats, offsets = zip(*fields.values(), strict=True)
    layout = {"names": list(fields), "formats": formats, "offsets": offsets}
    return part.view(layout | {"itemsize": part.itemsize})


def _parts(state: BeliefState) -> dict[str, Any]:
    """Return views of everything that is stored, under the names and in the order of files."""
    filters, log, extent = state.filters, state.log, state.log.extent[0]
    arrays = ("priors", "scales", "means", "covariances", "gains", "weights")
    parts = {
        "status": state.status,
        "scale": state.scale,
        "course": state.progress,
        **{name: getattr(state, name) for name in ("clock", "fits", "noises", "arms", "features")},
        "blocks": state.groups,
        **{name: getattr(filters, name) for name in (*arrays, "local_means", "local_covariances")},
        "filters": filters.each[_FILTER_FIELDS],  # type: ignore[call-overload]
        "factors": state.factors.each,
        "factor_matrices": state.factors.matrices,
        "factor_slots": state.factors.loadings,
        "asked": state.queries,
        "first_values": state.gaps.first_values,
        "tally": state.outlier_model.summary,
        "suspects": state.outlier_model.suspects,
        "log": log.extent,
        "log_entries": log.entries[: extent.rounds],
        "log_features": log.features[: extent.rounds],
        "log_arms": log.arms[: extent.items],
        "log_losses": log.losses[: extent.items],
    }
    return {name: _as_in_files(part) for name, part in parts.items()}


def to_arrays(state: BeliefState) -> dict[str, Any]:
    """Return a copy of the state as a dict of arrays, with a dict of columns for each record."""
    return {
        name: to_columns(part) if part.dtype.names else part.copy()
        for name, part in _parts(state).items()
    }


def _within(values: Any, least: float, most: float) -> bool:
    return bool(np.all((least <= values) & (values <= most)))


def _log_is_sound(state: BeliefState) -> bool:
    log, extent, n = state.log, state.log.extent[0], len(state.arms)
    counts, firsts = log.entries["count"][: extent.rounds], log.entries["first"][: extent.rounds]
    return (
        0 <= extent.learnt <= extent.rounds < len(log.entries)
        and extent.items + n <= len(log.arms)
        and _within(counts, 0, n)
        and counts.sum() == extent.items
        and np.array_equal(firsts, np.cumsum(counts) - counts)
        and _within(log.arms, 0, max(n - 1, 0))
    )


def restore(state: BeliefState, arrays: dict[str, Any]) -> None:
    """Fill a new state of the same sizes from what `to_arrays` returned, and validate it."""
    first, groups = state.status[0].first_model, state.features["group"].copy()
    fill("log", state.log.extent, arrays["log"])
    parts = _parts(state)
    if parts.keys() != arrays.keys():
        raise InputError("the belief has the wrong fields")
    for name, part in parts.items():
        fill(name, part, arrays[name])
    status, progress, each = state.status[0], state.progress[0], state.filters.each
    counts = [status.rounds, status.outstanding, progress.rounds, progress.observations]
    counts += [state.clock[0].rounds, state.clock[0].span_round, state.clock[0].leap_round]
    counts += [*state.features["seen"], *state.features["count"]]
    if not (
        (status.first_model, status.has_prior) == (first, first == NO_PRIOR)
        and np.array_equal(groups, state.features["group"])
        and _within(np.array(counts), 0, _MOST_COUNT)
        and _within(state.features["count"][state.features["dormant"]], 0, FIRST_VALUES)
        and _within(state.features["variance"], 0, np.inf)
        and _within(progress.leader, first, len(MODELS) - 1)
        and _within(state.factors.each["model"], NOWHERE, len(MODELS) - 1)
        and _within(each["pending_updates"], 0, BATCH - 1)
        and each["decay"].min() > 0
        and state.scale[0].unit >= 0
        and (state.scale[0].unit > 0 or not status.warmed_up)
        and _log_is_sound(state)
    ):
        raise InputError("the belief's state is out of range")
