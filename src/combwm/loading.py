"""Loading saved decision sets, learners and beliefs."""

from __future__ import annotations

from functools import partial
from typing import Any

from combwm import checks
from combwm.algorithms.base import Learner
from combwm.algorithms.restoring import learner_class, restore
from combwm.beliefs.belief import Belief
from combwm.compat.migrations.learners import upgraded
from combwm.decision_sets.base import DecisionSet, require_set
from combwm.decision_sets.restoring import from_record
from combwm.errors import InputError
from combwm.files import archive
from combwm.files.disk import PathLike
from combwm.numerics import forks


def _restore(given: DecisionSet | None, record: dict[str, Any]) -> DecisionSet | Learner | Belief:
    if record["kind"] == "belief":
        return Belief._from_state(record["state"])
    if record["kind"] == "record":
        raise archive.MissingPluginError(
            "this is a trial's record. Use combwm.results.Report(folder).results[0].history."
        )
    decision_set = from_record(record["set"], given)
    if checks.choice("kind", record["kind"], ("decision_set", "learner")) == "decision_set":
        return decision_set
    learner = learner_class(record["class"])(decision_set, **record["options"])
    restore(learner, upgraded(learner, record["state"], record["version"]))
    return learner


def load(
    path: PathLike, *, seed: checks.Seed = None, decision_set: DecisionSet | None = None
) -> Any:
    """Load a decision set, a learner or a belief from a file that its ``save`` method wrote.

    A loaded learner continues exactly where it was saved, on the same kind of processor. The file
    holds only data, and loading never imports a module that the file names.

    Parameters
    ----------
    path : str or path-like
        The file to read.
    seed : int or numpy.random.Generator, default=None
        A new source of randomness for a learner or a belief. With None, the saved random stream
        continues, so all processes that load one file make the same draws. Give each worker its own
        seed to avoid that. A decision set takes no seed.
    decision_set : DecisionSet, default=None
        Required if `from_solver` made the saved set, because a file cannot hold your function.
        Build that set again, with the same labels, and pass it here. For any other file, it must be
        None.

    Returns
    -------
    loaded : DecisionSet, Learner or Belief
        The object that was saved.

    Raises
    ------
    CombWMError
        If the file is truncated, altered, or in a newer format than this release can read.

    See Also
    --------
    combwm.DecisionSet.save : Write a decision set to a file.
    combwm.Learner.save : Write a learner and its decision set to a file.

    Notes
    -----
    :doc:`/reference/saved_files` describes the format.

    Examples
    --------
    >>> import combwm
    >>> learner = combwm.CombTS(combwm.m_sets(10, 3), seed=0)
    >>> learner.save("learner.combwm")
    >>> loaded = combwm.load("learner.combwm")
    >>> loaded.decision_set.count
    120
    >>> loaded.select().tolist() == learner.select().tolist()
    True
    """
    rng = None if seed is None else checks.generator(seed)
    loaded = archive.read(path, partial(_restore, decision_set and require_set(decision_set)))
    if isinstance(loaded, DecisionSet):
        if rng is not None:
            raise InputError(f"{path} holds a decision set, which has no seed. Leave it out.")
        return loaded
    forks.reseed_after_fork(loaded, False)
    if isinstance(loaded, Learner) and rng is not None:
        loaded.reseed(rng)
    elif rng is not None:
        loaded.rng = rng
    return loaded
