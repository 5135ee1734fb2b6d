"""Migration of learners saved in format version 1, whose vectors include the unusable arms."""

import numpy as np

from combwm import checks
from combwm.algorithms.base import Learner, State
from combwm.algorithms.baselines.arm_means import ArmMeans
from combwm.algorithms.baselines.hedge import Hedge
from combwm.algorithms.baselines.thompson import LinTS
from combwm.algorithms.exponential import ada_kernels as kernels
from combwm.algorithms.exponential.ada import AdaCombWM
from combwm.algorithms.exponential.paper import _Algorithm1
from combwm.algorithms.exponential.weights import features
from combwm.checks import Ints
from combwm.decision_sets.base import DecisionSet
from combwm.errors import InputError
from combwm.numerics.least_squares import prior, regression, transformed
from combwm.numerics.records import scalars, to_scalars


def on_usable(decision_set: DecisionSet, state: State, *names: str) -> State:
    """Return the named arrays of a state, with their last axis cut down to the usable arms."""
    for name in names:
        if state[name].shape[-1] != decision_set.n_arms:
            raise InputError(f"{name} has the wrong shape")
    return {name: state[name].take(decision_set.usable, axis=-1) for name in names}


def core_levels(decision_set: DecisionSet, levels: Ints) -> Ints:
    """Convert levels of the set's ZDD to levels of its core, which has only the usable arms."""
    used = np.flatnonzero(np.diff(decision_set.zdd.offsets))
    if not np.isin(levels, used).all():
        raise InputError("the learner's basis does not fit its decision set")
    return np.searchsorted(used, levels).astype(np.int64)


def _ada(learner: AdaCombWM, state: State) -> State:
    named = to_scalars(kernels.first_state(False))
    named[0] = (*state["scalars"], 0)
    # Version 1 kept only the warm-up's lowest and highest cost, so each stands for half its costs.
    played = min(named[0]["round"] - named[0]["start"], kernels.WARM_UP)
    low = np.arange(kernels.WARM_UP) < played / 2
    state |= on_usable(learner.decision_set, state, "sums", "spanner")
    state |= {
        "scalars": named,
        "early": np.where(low, named[0]["lowest"], named[0]["highest"]),
        "basis": core_levels(learner.decision_set, state["basis"]),
    }
    zdd, size = learner.decision_set.core.zdd, len(learner.spanner)
    old = features(zdd, state["basis"], state["spanner"])
    if len(old) == size == np.linalg.matrix_rank(old):
        return state
    # The saved basis does not match the true span of the actions, so move the fit to one that does.
    change = np.linalg.solve(
        *(features(zdd, b, learner.spanner) for b in (learner.basis, state["basis"]))
    )
    model = transformed(regression(state["factor"], state["whitened"]), change)
    fresh = {"basis": learner.basis, "spanner": learner.spanner, "normals": np.zeros(size)}
    return state | fresh | model._asdict()


def _paper(learner: _Algorithm1, state: State) -> State:
    state["clock"] = scalars(t=checks.integer("t", state.pop("t"), 1))
    state["basis"] = core_levels(learner.decision_set, state["basis"])
    return state | on_usable(learner.decision_set, state, "sums")


def _arm_means(learner: ArmMeans, state: State) -> State:
    state["seen"] = scalars(**{name: state.pop(name) for name in ("t", "lowest", "highest")})
    return state | on_usable(learner.decision_set, state, "plays", "totals")


def _lin_ts(learner: LinTS, state: State) -> State:
    usable = learner.decision_set.usable
    factor, whitened = prior(state["factor"][np.ix_(usable, usable)])
    whitened[: len(usable)] = state["whitened"][usable]
    return state | {"factor": factor, "whitened": whitened}


def _hedge(learner: Hedge, state: State) -> State:
    state["clock"] = scalars(t=checks.integer("t", state.pop("t"), 1))
    return state | on_usable(learner.decision_set, state, "sums")


def to_version_2(learner: Learner, state: State) -> State:
    """Convert a state to version 2. `learner` is a new learner with the saved set and options."""
    if isinstance(learner, AdaCombWM):
        return _ada(learner, state)
    if isinstance(learner, _Algorithm1):
        return _paper(learner, state)
    if isinstance(learner, ArmMeans):
        return _arm_means(learner, state)
    if isinstance(learner, LinTS):
        return _lin_ts(learner, state)
    if isinstance(learner, Hedge):
        return _hedge(learner, state)
    return state
