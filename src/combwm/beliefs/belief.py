"""`Belief`, the public class: it validates arguments, holds the lock and calls the kernels."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, Self

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from combwm import checks, limits
from combwm.beliefs import moving, reading, storing
from combwm.beliefs.clock import note_query
from combwm.beliefs.context import Context, Declared, Time, Values, seconds
from combwm.beliefs.drawing import draw
from combwm.beliefs.observing import catch_up, record
from combwm.beliefs.reading import Comparison
from combwm.beliefs.state import BeliefState, bytes_needed, new_state
from combwm.checks import Bools, Floats, Ints, Label, Seed
from combwm.compat.migrations import version_3, version_4
from combwm.decision_sets.arms import Arms, ambiguous, arm_count
from combwm.errors import InputError
from combwm.files import archive
from combwm.files.disk import PathLike
from combwm.numerics import forks
from combwm.numerics.jit import kernel
from combwm.numerics.kernel_state import Box, boxed

#: The oldest version of the file format that can hold the current belief.
FORMAT = 5
Chosen = ArrayLike | Iterable[Hashable]


@kernel
def _draw(
    state: BeliefState, box: Box[np.random.Generator], features: Floats, time: float, losses: Floats
) -> None:
    """Call `draw` with a boxed generator."""
    draw(state, box.value, features, time, losses)


class Belief:
    """What is known of the arms' losses. It needs no decision set, and can serve any number.

    It learns from totals of any arms and from single arms, whoever chose them. Threads may share
    it. Where a method takes `context`, that is a value for each declared variable: by name, or in
    the declared order. `time` is when the action is played, in seconds or as a datetime.

    Parameters
    ----------
    arms
        Their number, their labels, or a graph whose edges they are.
    prior
        Each arm's expected loss, such as its length, in any unit. The data overrule a wrong one.
    context
        What losses may depend on: a mapping from names to `Cyclic(period)`, `float` or a list of
        categories; or a number of plain features.
    unknown
        With "neutral", an unknown category or a missing value has the average effect of the values
        that were observed, and names that were not declared are ignored. With "refuse" they are
        errors.
    maximize
        True if all that it is given and returns, `prior` too, are rewards.
    seed
        A whole number or a numpy generator.

    Examples
    --------
    >>> belief = combwm.Belief(["a", "b", "c"], context={"hour": combwm.Cyclic(24)}, seed=0)
    >>> belief.observe(["a", "b"], 12.5, context={"hour": 8})
    >>> belief.observe_each({"b": 4.0, "c": 9.0}, context={"hour": 9})
    >>> belief.draw(context={"hour": 9.5}).shape
    (3,)
    """

    def __init__(
        self,
        arms: int | Iterable[Hashable] | nx.Graph,
        *,
        prior: ArrayLike | Mapping[Label, float] | None = None,
        context: Declared = None,
        unknown: Literal["refuse", "neutral"] = "refuse",
        maximize: bool = False,
        seed: Seed = None,
    ) -> None:
        self._context, self.maximize = Context(context, unknown), checks.flag("maximize", maximize)
        self._require_room(arm_count(arms))
        self._arms = arms if isinstance(arms, Arms) else Arms(arms)
        self.rng = checks.generator(seed)
        self._lock = forks.fork_safe_lock()
        self._box: tuple[Any, Any] = (None, None)
        self._state = self._blank(len(self._arms), self._losses(self._arms, prior))
        forks.reseed_after_fork(self, seed is None)

    @property
    def arms(self) -> tuple[Label, ...]:
        """The labels, in the order of every vector."""
        return self._arms.labels

    @property
    def _sign(self) -> float:
        return -1.0 if self.maximize else 1.0

    def _losses(self, arms: Arms, prior: object) -> Floats | None:
        if prior is None:
            return None
        return self._sign * checks.vector("prior", arms.in_order("prior", prior), len(arms))

    def _require_room(self, n: int) -> None:
        features = len(self._context.groups)
        what = f"A belief on {n:,} arms with {features:,} features"
        limits.require_memory(bytes_needed(n, features), what, "Use fewer of either.")

    def _blank(self, n: int, prior: Floats | None, unit: float = 0.0) -> BeliefState:
        self._require_room(n)
        return new_state(n, prior, unit, self._context)

    def _boxed_rng(self) -> Box[np.random.Generator]:
        """Return the generator as kernels take it. Boxing is slow, so it is cached."""
        if self._box[1] is not self.rng:
            self._box = boxed(self.rng), self.rng
        return self._box[0]

    def _at(self, context: Values, time: Time) -> tuple[Floats, float]:
        return self._context.features(context), seconds(time)

    def _caught_up(self, time: float = math.nan) -> BeliefState:
        """Learn the logged rounds before a query at `time`, and return the state. Hold the lock."""
        if not math.isnan(time):
            note_query(self._state.queries, time)
        extent = self._state.log.extent[0]
        if extent.learnt < extent.rounds:
            catch_up(self._state)
        return self._state

    def _mask(self, arms: Chosen) -> Bools:
        if self._arms.is_ambiguous(arms):
            raise ambiguous(arms)
        return self._arms.mask("The arms", arms)

    def _take(self, arms: Ints, losses: Floats, cost: float, at: tuple[Floats, float]) -> None:
        if record(self._state, arms, self._sign * losses, self._sign * cost, *at):
            self._caught_up()

    def observe(
        self, arms: Chosen, total: float, *, context: Values = None, time: Time = None
    ) -> None:
        """Learn the total of some arms, given as labels or as a true or false for each arm."""
        total, at = checks.number("The total", total), self._at(context, time)
        with self._lock:
            self._take(np.flatnonzero(self._mask(arms)), np.zeros(0), total, at)

    def observe_each(
        self, losses: Mapping[Label, float], *, context: Values = None, time: Time = None
    ) -> None:
        """Learn the losses of some arms in one round, from a mapping or a Series."""
        at = self._at(context, time)
        with self._lock:
            arms, values = self._arms.some("The losses", losses)
            if len(arms):
                self._take(arms, values, math.nan, at)

    def draw(self, *, context: Values = None, time: Time = None) -> Floats:
        """Plausible losses, one an arm. Playing the best action for each draw explores enough."""
        at = self._at(context, time)
        with self._lock:
            losses = np.zeros(len(self._caught_up(at[1]).arms))
            _draw(self._state, self._boxed_rng(), *at, losses)
        return self._sign * losses

    def estimates(self, *, context: Values = None, time: Time = None) -> tuple[Floats, Floats]:
        """Each arm's expected loss, and the standard deviation of that estimate.

        Totals cannot tell apart arms that are always played together: their deviations stay large.
        """
        return self._estimates(None, context, time)

    def _estimates(self, size: float | None, context: Values, time: Time) -> tuple[Floats, Floats]:
        at = self._at(context, time)
        with self._lock:
            means, deviations = reading.of_arms(self._caught_up(at[1]), size, at)
        return self._sign * means, deviations

    def predict(
        self, arms: Chosen, *, context: Values = None, time: Time = None
    ) -> tuple[float, float]:
        """The expected total of some arms, and the standard deviation of that estimate.

        The deviation leaves out a round's noise. It is infinite until two answers differ.
        """
        at = self._at(context, time)
        with self._lock:
            mean, deviation = reading.of_action(self._caught_up(at[1]), self._mask(arms), at)
        return self._sign * mean, deviation

    def compare(
        self,
        first: Chosen,
        second: Chosen,
        *,
        context: Values = None,
        time: Time = None,
        level: float = 0.95,
    ) -> Comparison:
        """The first action's expected total less the second's: `.difference`, `.low` and `.high`.

        The interval allows for looking often, and for having picked the first as the best. It
        assumes that totals are sums over arms, and that answers do not go missing by their size.
        """
        at = self._at(context, time)
        if not 0 < checks.number("level", level) < 1:
            raise InputError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")
        with self._lock:
            one, other = self._mask(first), self._mask(second)
            if self.maximize:
                one, other = other, one
            return reading.compare(self._caught_up(at[1]), one, other, level, at)

    def add_arms(
        self, labels: Iterable[Hashable], prior: ArrayLike | Mapping[Label, float] | None = None
    ) -> None:
        """Add arms after the others. Their `prior` is in the unit of the first, or else typical."""
        with self._lock:
            added = Arms(checks.collection("labels", labels), undirected=self._arms.undirected)
            arms = Arms((*self.arms, *added.labels), undirected=added.undirected)
            given = np.full(len(arms), np.nan)
            if prior is not None:
                given[len(self.arms) :] = self._losses(added, prior)
            self._take_over(self, arms, given)

    def remove_arms(self, labels: Iterable[Hashable]) -> None:
        """Forget arms that are gone for good. The others keep their order, and what is known."""
        with self._lock:
            gone = self._mask(labels)
            kept = [label for label, dropped in zip(self.arms, gone, strict=True) if not dropped]
            arms = Arms(kept, undirected=self._arms.undirected)
            self._take_over(self, arms, np.full(len(arms), np.nan))

    def _take_over(self, source: Belief, arms: Arms, prior: Floats) -> None:
        """Switch to `arms`, and copy what `source` has learnt about them.

        Where `prior` is NaN, an arm keeps its prior, and a new arm gets the average one.
        """
        old, status = source._caught_up(), source._state.status[0]
        found = (source._arms.get(label) for label in arms.labels)
        places = np.array([-1 if place is None else place for place in found], np.int64)
        given = ~np.isnan(prior)
        if status.has_prior:
            before = np.append(old.filters.priors, old.filters.priors.mean())[places]
            losses = np.where(given, prior, status.prior_unit * before)
            new = self._blank(len(arms), losses, status.prior_unit)
        elif len(given) and given.all() and moving.replays(old, places):
            new = self._blank(len(arms), prior)
        else:
            new = self._blank(len(arms), None)
        new.status[0].plain_sums = status.plain_sums
        moving.carry_over(old, new, places)
        if not new.status[0].has_prior:
            moving.start_from(new, np.flatnonzero(given & (places < 0)), prior)
        self._arms, self._state = arms, new

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return {
                "version": FORMAT,
                "labels": self.arms,
                "undirected": self._arms.undirected,
                "context": self._context.declared,
                "unknown": self._context.unknown,
                "maximize": self.maximize,
                "rng": copy.deepcopy(self.rng),
                "knowledge": storing.to_arrays(self._state),
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "version" not in state:  # A pickle has no file around it to say that it is version 3.
            knowledge = version_3.to_version_4(state["knowledge"])
            state = state | {"knowledge": knowledge, "unknown": "refuse", "version": 4}
        elif state["version"] > FORMAT:
            raise InputError("The belief is from a later release. Upgrade combwm.")
        arms = Arms(state["labels"], undirected=checks.flag("undirected", state["undirected"]))
        if not isinstance(state["rng"], np.random.Generator):
            raise InputError("the belief has no random generator")
        options = {name: state[name] for name in ("context", "unknown", "maximize")}
        Belief.__init__(self, arms, **options, seed=state["rng"])
        if state["version"] == 4:
            self._restore(version_4.to_version_5(state["knowledge"], self._context))
        else:
            self._restore(state["knowledge"])

    def _restore(self, arrays: dict[str, Any]) -> None:
        n = len(self._arms)
        has_prior = bool(arrays["status"]["has_prior"][0])
        state = self._blank(n, np.ones(n) if has_prior else None, 1.0)
        storing.restore(state, arrays)
        self._state = state

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        belief = cls.__new__(cls)
        belief.__setstate__(state)
        return belief

    def save(self, path: PathLike) -> None:
        """Write it atomically; `combwm.load` continues bit for bit."""
        archive.write(path, {"kind": "belief", "state": self.__getstate__()}, FORMAT)
