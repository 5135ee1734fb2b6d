"""Loading saved decision sets and learners."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from combwm import checks, plugins
from combwm.algorithms.base import Learner, class_name
from combwm.beliefs.belief import Belief
from combwm.decision_sets.base import DecisionSet, from_record
from combwm.errors import InputError
from combwm.files import archive
from combwm.files.disk import PathLike
from combwm.numerics import forks


def _subclasses(cls: type[Any]) -> Iterator[type[Learner]]:
    for subclass in reversed(cls.__subclasses__()):
        yield subclass
        yield from _subclasses(subclass)


def _learner_class(name: str) -> type[Learner]:
    """A class that is imported or installed as a plugin. A file never causes an import."""
    for _ in range(2):
        for cls in _subclasses(Learner):
            if class_name(cls) == name:
                return cls
        plugins.available("algorithm")
    raise archive.MissingPluginError(
        f"the learner {name} is not available. Install its package or import its class first."
    )


def _check_like(name: str, value: Any, fresh: Any, any_shape: bool) -> None:
    """Kernels trust the types and shapes of declared state, so they must be a new learner's."""
    if type(value) is not type(fresh):
        raise InputError(f"{name} has the wrong type")
    if isinstance(fresh, np.ndarray):
        fits = value.ndim == fresh.ndim if any_shape else value.shape == fresh.shape
        if not fits or value.dtype != fresh.dtype:
            raise InputError(f"{name} has the wrong shape")
        if not np.isfinite(value.view(float) if value.dtype.names else value).all():
            raise InputError(f"{name} is not finite")
    elif isinstance(fresh, float):
        checks.number(name, value, -1e300, 1e300)
    elif type(fresh) is int:
        checks.number(name, value, 0, 2**53)


def _restore(record: dict[str, Any]) -> DecisionSet | Learner | Belief:
    if record["kind"] == "belief":
        return Belief._from_state(record["state"])
    decision_set = from_record(record["set"])
    if checks.choice("kind", record["kind"], ("decision_set", "learner")) == "decision_set":
        return decision_set
    learner = _learner_class(record["class"])(decision_set, **record["options"])
    state, fresh = record["state"], learner.state()
    state = learner._upgraded(state, record["version"])
    if learner.saved is not None:
        if state.keys() != fresh.keys():
            raise InputError("the learner's state has the wrong fields")
        for name, value in state.items():
            _check_like(name, value, fresh[name], name in learner._any_shape)
        for name in learner._tables_of_arrays:
            if state[name].keys() != fresh[name].keys():
                raise InputError(f"{name} has the wrong fields")
            for key, value in state[name].items():
                _check_like(key, value, fresh[name][key], False)
    vars(learner).update(state)
    learner.restored()
    return learner


def load(path: PathLike, *, seed: checks.Seed = None) -> Any:
    """The decision set, learner or belief that `save` wrote to `path`.

    Parameters
    ----------
    path
        The file.
    seed
        By default the saved random stream goes on, so all who load one file draw alike. Give each
        worker a seed of its own.
    """
    rng = None if seed is None else checks.generator(seed)
    loaded = archive.read(path, _restore)
    if isinstance(loaded, DecisionSet):
        if rng is not None:
            raise InputError(f"{path} holds a decision set, which has no seed. Leave it out.")
        return loaded
    forks.reseed_after_fork(loaded, False)
    if rng is not None:
        loaded.rng = rng
    return loaded
