"""`simulate`: the trials of one experiment, on several threads where that helps."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, Protocol

import networkx as nx
import numpy as np
from tqdm import tqdm

from combwm import checks, limits, plugins
from combwm.algorithms.bound import Bound
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.players import as_one
from combwm.environments.array import Array
from combwm.errors import InputError
from combwm.numerics.blas import one_blas_thread
from combwm.numerics.stopping import check_for_stop, stopped_by
from combwm.simulation import rounds as loop
from combwm.simulation.blocks import is_compiled
from combwm.simulation.history import SMALLER, History, record_bytes
from combwm.simulation.result import Config, Result
from combwm.simulation.trial_setup import Cast, as_factory, name_of
from combwm.simulation.verdict import BoundCurve

#: `workers="auto"` plays trials side by side only while their tables stay under this size in all.
_AUTO_BYTES = 2**29
#: What a trial on a solver takes for each arm, if its learner is KalmanTS.
_SOLVER_BYTES = 2000


class Store(Protocol):
    """Where trials are kept as they end."""

    def begin(self, result: Result) -> None:
        """Note what is about to run, and put the trials that are finished already in `result`."""

    def add(self, index: int, trial: loop.Trial) -> None:
        """Keep a trial. Called from any thread."""


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _fitting_trials(decision_set: DecisionSet) -> int:
    arms = len(decision_set.usable)
    if decision_set.has_zdd:
        zdd, side = decision_set.zdd, min(arms, limits.DEFAULT_MAX_ARMS // 2)
        each = 48 * zdd.n_nodes + 384 * int(zdd.slots.max()) + 48 * side**2
    else:
        each = _SOLVER_BYTES * (arms + 1)
    return max(min(limits.usable_bytes(), _AUTO_BYTES) // each, 1)


def _play_all(
    play: Callable[[int, Callable[[int], None]], None], missing: list[int], threads: int, bar: tqdm
) -> None:
    """Call `play(index, advanced)` for each trial. The first failure, or Ctrl-C, stops them all."""
    stop, lock, queue = threading.Event(), threading.Lock(), iter(missing)

    def advanced(rounds: int) -> None:
        check_for_stop()
        with lock:
            bar.update(rounds)

    def work() -> None:
        with stopped_by(stop):
            for index in queue:
                play(index, advanced)

    with bar, ThreadPoolExecutor(threads) as pool:
        try:
            if threads == 1:
                work()
            else:
                started = [pool.submit(work) for _ in range(threads)]
                for future in wait(started, return_when=FIRST_EXCEPTION).done:
                    future.result()
        finally:
            stop.set()


def simulate(
    decision_set: DecisionSet | Sequence[DecisionSet],
    learner: Any,
    environment: Any,
    *,
    rounds: int | None = None,
    trials: int = 10,
    seed: int = 0,
    graph: nx.Graph | None = None,
    maximize: bool | None = None,
    bound: Bound | str | None = "auto",
    delta: float = 0.05,
    checkpoints: int = 100,
    first_trial: int = 0,
    record: bool = False,
    workers: int | str = "auto",
    progress: bool = False,
    store: Store | None = None,
) -> Result:
    """Play a learner against an environment, and measure its regret.

    Parameters
    ----------
    decision_set
        The actions. For a game, a list may give each player a set of its own, over the same arms.
    learner
        A class, a factory such as `functools.partial(LinTS, scale=1)`, or a plugin's name. It is
        called with the set, and with `seed`, `graph` and `horizon` as a plugin is. For a game, a
        list may give one for each player.
    environment
        Likewise; or a (rounds, d) array or DataFrame of losses.
    rounds
        By default 10,000, or as many as the array has.
    trials, first_trial, seed
        A trial's random numbers depend only on `seed` and its index, counted from `first_trial`.
    graph
        The network, for plugins that take one, such as environments that use links' lengths.
    maximize
        True if the environment's numbers are rewards. Learners that know only costs get minus
        those. By default it is True if a learner has been given maximize=True.
    bound
        "auto" is the learner's own. Otherwise a `Bound`, the name of one or of a learner, or None.
    delta
        The probability of failure, for a bound that holds with high probability.
    checkpoints
        The number of evenly spaced rounds at which regret is taken; a few early ones are added.
    record
        Whether to keep every round's actions and costs, for `Result.history`. No number changes.
    workers
        Threads. "auto" uses every core if the rounds are compiled. The numbers do not depend on it.
        Trials on a set from `from_solver` always run one after another, in the calling thread.
    progress
        Whether to show a progress bar.
    store
        Keeps trials as they end, and supplies finished ones. The command's writes result folders.

    Examples
    --------
    >>> routes = combwm.st_paths(combwm.networks.grid(), (0, 0), (2, 9))
    >>> result = combwm.simulate(routes, combwm.KalmanTS, combwm.environments.Stochastic, trials=2)
    >>> result.final_regret.shape
    (2,)
    """
    decision_set = as_one(decision_set)
    if isinstance(environment, np.ndarray | list | tuple) or hasattr(environment, "columns"):
        losses = decision_set.rows("The environment's losses", environment)
        environment, rounds = (
            partial(Array, losses=losses),
            len(losses) if rounds is None else rounds,
        )
    rounds = checks.integer("rounds", 10_000 if rounds is None else rounds, 1)
    first = checks.integer("first_trial", first_trial)
    indices = range(first, first + checks.integer("trials", trials, 1))
    marks = loop.checkpoints(rounds, checks.integer("checkpoints", checkpoints, 1))
    delta, progress = checks.number("delta", delta, 1e-300, 1), checks.flag("progress", progress)
    threads = 0 if workers == "auto" else checks.integer("workers (or auto)", workers, 1)
    if not isinstance(graph, nx.Graph | None):
        raise InputError(f"graph must be a networkx graph, not a {type(graph).__name__}.")
    listed = isinstance(learner, list | tuple)
    given = learner if listed else [learner]
    factories = [as_factory("algorithm", one) for one in given]
    environment, seed = as_factory("environment", environment), checks.integer("seed", seed)
    if maximize is None:
        maximize = any(plugins.unwrapped(one)[1].get("maximize") is True for one in factories)
    maximize, players = checks.flag("maximize", maximize), factories if listed else factories[0]
    cast = Cast(decision_set, players, environment, graph, rounds, seed, maximize)

    names = [name_of("algorithm", factory) for factory in factories]
    config: Config = {
        "environment": name_of("environment", environment),
        "algorithm": "mixed" if listed else names[0],
        "algorithms": [{"plugin": name} for name in names] if listed else None,
    }
    if maximize:
        config["maximize"] = True
    if bound not in ("auto", "none", None):
        config["bound"] = str(bound)
    with one_blas_thread():
        learners, adversary = cast.trial(first)
        curves = [
            BoundCurve.of(held, own, marks, delta)
            for held, own in cast.bounds(bound, learners, adversary)
        ]
        curve = max(curves, key=lambda one: one.values[-1], default=None)
        result = Result(marks, len(learners), curve, config)
        result.player_bounds = curves if len(curves) > 1 else None
        result.feedback = [str(one.feedback) for one in learners]
        shape = (rounds, len(learners), decision_set.n_arms)
        if checks.flag("record", record):
            limits.require_memory(len(indices) * record_bytes(*shape), "The record", SMALLER)
        if store:
            store.begin(result)
        done = result.trials.keys() & result.histories if record else result.trials.keys()
        missing = [index for index in indices if index not in done]
        together = min(threads or _fitting_trials(decision_set), max(len(missing), 1))
        unlocked = is_compiled(learners, adversary) and not decision_set.solved_in_python
        threads = threads or (_cores() if unlocked else 1)
        if decision_set.has_users_solver:
            threads = 1
        together, ready = min(together, threads), {first: (learners, adversary)}
        del learners, adversary

        def play(index: int, advanced: Callable[[int], None]) -> None:
            players = ready.pop(index, None) or cast.trial(index)
            history = History.blank(*shape) if record else None
            result.trials[index] = loop.play(
                *players,
                marks,
                advanced,
                curve.costs if curve else None,
                threads // together,
                checked=curve is not None,
                assumed_losses=curve.losses if curve else None,
                probed=index == missing[0],
                history=history,
            )
            if history is not None:
                result.histories[index] = history
            if store:
                store.add(index, result.trials[index])

        bar = tqdm(
            total=len(missing) * rounds,
            unit=" rounds",
            unit_scale=True,
            mininterval=0.2 if sys.stderr.isatty() else 10,
            disable=not (progress and missing),
        )
        _play_all(play, missing, together, bar)
    return result
