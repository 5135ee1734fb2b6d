"""Conformance checks for plugin authors. Each raises AssertionError with what to repair."""

from __future__ import annotations

import copy
import pickle
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from combwm import checks, plugins
from combwm.algorithms.base import Learner
from combwm.algorithms.compiled import CompiledLearner, runs_compiled
from combwm.algorithms.supplies import Supplies
from combwm.checks import Bools
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.builders.paths import st_paths
from combwm.decision_sets.pricing import cost_extent
from combwm.decision_sets.solver_set import SolverSet
from combwm.decision_sets.user_solver import UserProblem
from combwm.environments.base import Environment, Oblivious, checked_losses, checked_means, stated
from combwm.environments.peeking import PEEKS, advice, peeks
from combwm.errors import CombWMError, CombWMWarning, InputError
from combwm.loading import load
from combwm.networks.catalog import grid
from combwm.simulation.blocks import feedback

__all__ = ["check_decision_set", "check_environment", "check_learner"]

_EXHAUSTIVE_ARMS, _ROUNDS, _DRAWS, _COPIES = 14, 40, 2000, 200
_SOLVES, _TOLERANCE = 200, 1e-7


def _expect(condition: object, problem: str) -> None:
    if not condition:
        raise AssertionError(problem)


def _function(built: object) -> UserProblem | None:
    """The user's function behind a set, if there is one."""
    own = isinstance(built, SolverSet) and isinstance(built.problem, UserProblem)
    return getattr(built, "problem", None) if own else None


def _reloaded(thing: DecisionSet | Learner) -> Any:
    built = thing if isinstance(thing, DecisionSet) else thing.decision_set
    with tempfile.TemporaryDirectory() as folder:
        try:
            thing.save(Path(folder, "saved"))
            return load(Path(folder, "saved"), decision_set=built if _function(built) else None)
        except InputError as error:
            raise AssertionError(f"Saving and loading fails: {error}") from None


def _mapped_copy(thing: object) -> Any:
    """A copy as joblib's workers get one: its arrays are mapped from a file, read-only."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        joblib.dump(thing, Path(folder, "copy"))
        return joblib.load(Path(folder, "copy"), mmap_mode="r")


def _copies(thing: object) -> Iterator[tuple[str, Any]]:
    """Each kind of copy. Pickle finds a class by its name, so a local class gets only the first.

    So does whatever rests on a local function.
    """
    ways: dict[str, Any] = {"deepcopy": copy.deepcopy}
    with suppress(AttributeError, pickle.PicklingError):
        pickle.dumps((type(thing), _function(getattr(thing, "decision_set", thing))))
        ways |= {"pickle": lambda one: pickle.loads(pickle.dumps(one)), "joblib": _mapped_copy}
    for name, way in ways.items():
        try:
            yield name, way(thing)
        except Exception as error:
            raise AssertionError(f"Copying it by {name} fails: {error}") from error


def _check_solver(built: DecisionSet, accepts: Callable[[Bools], bool], members: Bools) -> None:
    """Its answers are actions, and none of `members` is cheaper. Half the losses have ties."""
    rng = np.random.default_rng(0)
    for turn in range(_SOLVES):
        losses = rng.normal(size=built.n_arms).round(0 if turn % 2 else 3)
        losses = losses if built.any_sign else np.abs(losses)
        action = built.argmin(losses)
        said = f"For the losses {losses.tolist()} the solver answers {built.decode(action)}"
        _expect(accepts(action.copy()), f"{said}, which is no action.")
        for cheaper in members[members @ losses < losses @ action - _TOLERANCE]:
            raise AssertionError(f"{said}, but {built.decode(cheaper)} is cheaper.")


def check_decision_set(decision_set: DecisionSet, accepts: Callable[[Bools], bool]) -> None:
    """Compare a set with `accepts`, your own plain test of whether a bool array is an action.

    Up to 14 arms every subset is tried; beyond that, sampled actions and their neighbours. A
    solver must answer with an action, and with none dearer than one of those that were tried.
    """
    _expect(isinstance(decision_set, DecisionSet), "The plugin must return a DecisionSet.")
    try:
        _check_set(decision_set, accepts)
    except InputError as error:
        raise AssertionError(str(error)) from error


def _check_set(decision_set: DecisionSet, accepts: Callable[[Bools], bool]) -> None:
    d, function = decision_set.n_arms, _function(decision_set)
    if d <= _EXHAUSTIVE_ARMS:
        subsets = np.array(list(product((False, True), repeat=d)), bool)
    else:
        drawn = decision_set.some_actions(_DRAWS if decision_set.has_zdd else _SOLVES, 0)
        flips = np.random.default_rng(0).random(drawn.shape) < 1.5 / d
        subsets = np.vstack([drawn, drawn ^ flips])
    accepted = np.array([bool(accepts(subset.copy())) for subset in subsets])
    advice = "Check that a state holds all that later decisions depend on."
    if not decision_set.has_zdd:
        advice = "Check its constraints, or its `contains`."
        _check_solver(decision_set, accepts, subsets[accepted])
    if function is None or function.contains is not None:
        for subset, wanted in zip(subsets, accepted, strict=True):
            if wanted != (subset in decision_set):
                fault = "missing from" if wanted else "wrongly in"
                raise AssertionError(f"{decision_set.decode(subset)} is {fault} the set. {advice}")
    _expect(_reloaded(decision_set).arms == decision_set.arms, "Arm labels change when saved.")
    for name, twin in _copies(decision_set):
        same = np.array_equal(twin.some_actions(9, 0), decision_set.some_actions(9, 0))
        _expect(same and twin.arms == decision_set.arms, f"A copy by {name} is another set.")


def _maker(
    factory: plugins.Factory, given: DecisionSet | None, options: Any, *, learner: bool
) -> Callable[[], Any]:
    graph = grid(3, 3)
    decision_set = given or st_paths(graph, (0, 0), (2, 2))
    supplies = Supplies(seed=7, horizon=4 * _ROUNDS, graph=graph)
    return partial(supplies.make, partial(factory, **options), decision_set, learner=learner)


def _played(learner: Learner, *, replay: bool = False) -> list[list[bool]]:
    decision_set, rng, actions = learner.decision_set, np.random.default_rng(1), []
    for _ in range(_ROUNDS):
        action = decision_set.some_actions(1, rng)[0] if replay else learner.select()
        _expect(
            isinstance(action, np.ndarray) and action.dtype == bool and action in decision_set,
            f"select() must return a member of the set as a bool array, not {action!r}.",
        )
        actions.append(action.tolist())
        losses = rng.random(len(action)) / max(len(action), 1)
        learner.update(action, feedback(learner, action, losses, float(losses @ action)))
    return actions


def _check_refusals(learner: Learner) -> None:
    action = learner.decision_set.some_actions(1, 0)[0]
    fine, nan = (feedback(learner, action, np.full(len(action), x), x) for x in (0.0, np.nan))
    cases = [(np.append(action, True), fine)]
    if np.size(nan):
        cases.append((action, nan))
    if ~action not in learner.decision_set:
        cases.append((~action, fine))
    for case in cases:
        try:
            learner.update(*case)
        except InputError:
            continue
        except Exception as error:
            raise AssertionError("update() must begin with self.checked(action, cost).") from error
        raise AssertionError("update() took bad input. Begin it with self.checked(action, cost).")


def _first_action(learner: Learner, rng: np.random.Generator) -> Bools:
    twin = copy.deepcopy(learner)
    twin.reseed(rng)
    return twin.select()


def _check_marginals(learner: Learner) -> None:
    try:
        stated = learner.marginals()
    except CombWMError:
        return  # It is optional.
    if learner.takes_turns:
        seeds, tolerance = np.random.default_rng(0).spawn(_COPIES), 0.16
        seen = np.mean([_first_action(learner, rng) for rng in seeds], axis=0)
    else:
        seen, tolerance = np.mean([learner.select() for _ in range(_DRAWS)], axis=0), 0.08
    close = np.shape(stated) == seen.shape and np.all(np.abs(stated - seen) < tolerance)
    _expect(close, "marginals() must be the mean of what select() returns.")


def _check_copies(learner: Learner) -> None:
    copies = list(_copies(learner))
    expected = [_played(learner), _played(learner)]
    for name, twin in copies:
        _expect(
            [_played(twin), _played(_reloaded(twin))] == expected,
            f"A copy by {name} plays or saves differently. Keep no view of one array in another "
            "attribute, or rebuild it in restored().",
        )


def _check_blocks(fast: CompiledLearner, slow: Learner) -> None:
    losses = np.random.default_rng(2).integers(0, 8, (_ROUNDS, fast.decision_set.n_arms)) / 2**20
    for row, cost in zip(losses, fast.play(losses), strict=True):
        action = slow.select()
        _expect(row @ action == cost, "play() must give what select() and update() give.")
        slow.update(action, feedback(slow, action, row, cost))


def check_learner(
    factory: plugins.Factory, decision_set: DecisionSet | None = None, **options: Any
) -> None:
    """Check a learner's class or factory, on the paths of a 3x3 grid unless a set is given.

    Its actions are members, its seed decides its play, it refuses bad input and stays unchanged,
    it takes a replayed log, and its marginals agree. It continues exactly after `save` and `load`,
    and in a copy by deepcopy, by pickle (as for a spawned process) or by joblib, memory-mapped.
    """
    make = _maker(factory, decision_set, options, learner=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CombWMWarning)
        first, second = make(), make()
        _expect(isinstance(first, Learner), "A learner must subclass combwm.Learner.")
        _expect(
            _played(first) == _played(second),
            "One seed gives two different plays. Take `seed`, and draw from self.rng only.",
        )
        _check_refusals(second)
        _expect(_played(first) == _played(second), "A refused update() changed the learner.")
        _played(first, replay=not first.takes_turns)
        loaded = _reloaded(first)
        _expect(
            _played(first) == _played(loaded),
            "A loaded learner plays differently. List all its state in `saved`, or leave it None.",
        )
        _check_copies(first)
        _check_marginals(first)
        if runs_compiled(first):
            _check_blocks(make(), make())


def check_environment(
    factory: plugins.Factory, decision_set: DecisionSet | None = None, **options: Any
) -> None:
    """Check an environment's class or factory, on the paths of a 3x3 grid unless a set is given.

    Its losses are finite, have the right shape and keep to its `cost_range`. Its seed decides
    them, however an oblivious one's rounds are split, and it continues exactly in a copy. A
    player's losses do not depend on its own action in that round.
    """
    make = _maker(factory, decision_set, options, learner=False)

    def responses(environment: Environment) -> Any:
        _expect(isinstance(environment, Environment), "It must subclass combwm.Environment.")
        players, sample = environment.players, environment.decision_set.some_actions
        given = (environment.respond(sample(players, row)) for row in range(_ROUNDS))
        try:
            rows = [checked_losses(environment, losses, players) for losses in given]
            checked_means(environment, players)
            return np.vstack(rows)
        except InputError as error:
            raise AssertionError(str(error)) from None

    losses, again = responses(make()), make()
    _expect(
        np.array_equal(losses, responses(make())),
        "Two environments with one seed differ. Take `seed`, and draw from self.rng only.",
    )
    if isinstance(again, Oblivious):
        same = np.array_equal(losses, again.losses(_ROUNDS))
        _expect(same, "losses(n) must equal n calls of losses(1). Use one stream for each purpose.")
    if known := stated(again, "cost_range"):
        built = again.decision_set
        least, most = cost_extent(built.pricer(), losses.take(built.usable, axis=1))
        rounding = checks.slack(*known)
        inside = known[0] - rounding <= least and most <= known[1] + rounding
        _expect(inside, f"Costs reach from {least:g} to {most:g}, outside cost_range().")
    if known := stated(again, "loss_range"):
        faced = losses.take(again.decision_set.usable, axis=1)
        inside = ((known[0] <= faced) & (faced <= known[1])).all()
        _expect(inside, "An arm's loss is outside loss_range().")
    _expect(not peeks(make(), _ROUNDS), f"It {PEEKS}. {advice(again)}")
    copies, expected = list(_copies(again)), responses(again)
    for name, twin in copies:
        _expect(
            np.array_equal(responses(twin), expected), f"A copy by {name} continues differently."
        )
