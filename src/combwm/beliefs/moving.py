"""Carrying a belief's state over to another list of arms. A new arm starts from its prior.

Throughout, `places` has each new arm's position among the old arms, or -1.
"""

import copy
from typing import Any

import numpy as np

from combwm.beliefs.filters import (
    BLOCK,
    COMMON,
    FACTOR,
    FIRST_EFFECT,
    NOWHERE,
    OFFSET,
    PERSISTENT,
    Filters,
    flush,
)
from combwm.beliefs.learning import MOST_INNOVATION
from combwm.beliefs.models import MODELS, NO_PRIOR, STEADY
from combwm.beliefs.observing import catch_up
from combwm.beliefs.priors import set_priors
from combwm.beliefs.state import BeliefState
from combwm.checks import Floats, Ints
from combwm.numerics.references import reference

#: A warm-up of fewer rounds than this goes on, with only the rounds whose arms all remain.
_WORTH_KEEPING = 16
#: Draws without a joint covariance are so narrow that they would not try a new arm. So its prior
#: variance is multiplied by this.
_LATE_ARM = 9.0


def joint_covariance(filters: Filters, model: int) -> Floats:
    """Return a view of a flushed filter's joint covariance, of shape (states, states)."""
    one = filters.each[model]
    matrix = filters.covariances[one.start : one.start + one.stride**2]
    return matrix.reshape(one.stride, one.stride)[: one.states, : one.states]


def component_moments(filters: Filters, model: int, component: int) -> tuple[Floats, Floats]:
    """Return views of one component's means and variances in a flushed filter, each (n,)."""
    first, n = filters.joint_at[component], len(filters.priors)
    if first == NOWHERE:
        place = filters.local_components.tolist().index(component)
        variances = filters.local_covariances[model, :, place, place % BLOCK]
        return filters.local_means[model, :, place], variances
    diagonal = np.einsum("ii->i", joint_covariance(filters, model))
    return filters.means[model, first : first + n], diagonal[first : first + n]


def _carry_filter(old: Filters, new: Filters, model: int, places: Ints) -> None:
    """Copy one filter's marginal posterior for the shared states and the arms that remain."""
    kept = np.flatnonzero(places >= 0)
    shared = np.arange(FIRST_EFFECT + old.layout[0].effects)
    sources, targets = [shared], [shared]
    # The last component is the transient one, which not every model has.
    components = len(old.loadings) if MODELS[model].time_constant else len(old.loadings) - 1
    for component in range(components):
        for target, source in zip(
            component_moments(new, model, component),
            component_moments(old, model, component),
            strict=True,
        ):
            target[kept] = source[places[kept]]
        if NOWHERE not in (old.joint_at[component], new.joint_at[component]):
            sources.append(old.joint_at[component] + places[kept])
            targets.append(new.joint_at[component] + kept)
    was, now = np.concatenate(sources), np.concatenate(targets)
    joint_covariance(new, model)[np.ix_(now, now)] = joint_covariance(old, model)[np.ix_(was, was)]
    new.means[model, shared] = old.means[model, shared]
    if np.array_equal(old.local_components, new.local_components):
        new.local_covariances[model, kept] = old.local_covariances[model, places[kept]]
    if new.joint_at[PERSISTENT] == NOWHERE:
        component_moments(new, model, PERSISTENT)[1][places < 0] *= _LATE_ARM
    changed = old.priors[places[kept]] - new.priors[kept]
    component_moments(new, model, PERSISTENT)[0][kept] += old.means[model, FACTOR] * changed


def _carry_log(old: BeliefState, new: BeliefState, places: Ints) -> None:
    """Copy the logged rounds whose arms all remain."""
    numbers = np.full(len(old.arms), NOWHERE)
    numbers[places[places >= 0]] = np.flatnonzero(places >= 0)
    log, extent = new.log, new.log.extent[0]
    for index in range(old.log.extent[0].rounds):
        entry = old.log.entries[index]
        items = slice(entry.first, entry.first + entry.count)
        arms = numbers[old.log.arms[items]]
        if (arms >= 0).all() and extent.items + len(arms) + len(places) <= len(log.arms):
            log.entries[extent.rounds], log.features[extent.rounds] = entry, old.log.features[index]
            log.entries[extent.rounds].first = extent.items
            room = slice(extent.items, extent.items + len(arms))
            log.arms[room], log.losses[room] = arms, old.log.losses[items]
            extent.rounds, extent.items = extent.rounds + 1, room.stop


def replays(old: BeliefState, places: Ints) -> bool:
    """Return whether a moved belief is fitted anew from the log. If not, it keeps its posterior."""
    status, extent = old.status[0], old.log.extent[0]
    if status.warmed_up:
        return False
    whole = np.isin(old.log.arms[: extent.items], places).all()
    return bool(whole or not old.scale[0].unit or extent.rounds < _WORTH_KEEPING)


def carry_over(old: BeliefState, new: BeliefState, places: Ints) -> None:
    """Fill a new state from an old one that has learnt all its logged rounds."""
    status, was = new.status[0], old.status[0]
    status.rounds = was.rounds
    status.outstanding = was.outstanding
    status.overlapping = was.overlapping
    new.queries[:] = old.queries
    if replays(old, places):
        _carry_log(old, new, places)
        return
    status.warmed_up = True
    new.scale[:], new.features[:], new.groups[:] = old.scale, old.features, old.groups
    new.gaps.first_values[:] = old.gaps.first_values
    set_priors(new)
    new.progress[:], new.fits[:], new.noises[:] = old.progress, old.fits, old.noises
    new.clock[:], new.outlier_model.summary[:] = old.clock, old.outlier_model.summary
    kept = places >= 0
    new.arms[kept] = old.arms[places[kept]]
    new.outlier_model.suspects[kept] = old.outlier_model.suspects[places[kept]]
    flushed: Any = copy.deepcopy(old.filters)  # Flushing changes the last bits of later draws.
    for model in range(len(MODELS)):
        if model != NO_PRIOR or was.has_prior:
            flush(reference(flushed), model)
            _carry_filter(flushed, new.filters, model, places)


def start_from(state: BeliefState, arms: Ints, losses: Floats) -> None:
    """Centre the new arms of a belief without a prior on `losses`, which are in the user's unit."""
    if state.status[0].warmed_up:
        for model in range(STEADY, len(MODELS)):
            means = component_moments(state.filters, model, PERSISTENT)[0]
            means[arms] = losses[arms] / state.scale[0].unit - state.filters.means[model, COMMON]


def allow_other_sizes(state: BeliefState) -> None:
    """Prepare the filters for actions with another number of arms than those observed so far.

    Totals of one size cannot tell the offset o from the common loss c, but other sizes can. So move
    the offset into c, and add variance along the direction (o, c) = (-size, 1). No total of the old
    size changes its mean or its variance.
    """
    state.status[0].plain_sums = True
    catch_up(state)
    filters, size = state.filters, state.scale[0].arms
    if not state.scale[0].unit or not size or state.progress[0].singles:
        return
    for model in range(state.status[0].first_model, len(MODELS)):
        flush(reference(filters), model)
        means, both = filters.means[model], [OFFSET, COMMON]
        means[both] = 0.0, means[COMMON] + means[OFFSET] / size
        direction = min(abs(means[COMMON]), MOST_INNOVATION) * np.array([-size, 1.0])
        joint_covariance(filters, model)[np.ix_(both, both)] += np.outer(direction, direction)
