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
    """A Bayesian estimate of the arms' losses, which needs no decision set.

    A belief learns from the totals of any arms and from the losses of single arms, whoever chose
    them. So one belief can serve many decision sets, such as every trip over a city. For Thompson
    sampling, play the cheapest action for the losses that `draw` returns. The belief learns the
    unit of the losses, their noise and their rate of change. Feedback may be delayed or out of
    order, and threads may share one belief.

    Parameters
    ----------
    arms : int, iterable of labels or networkx.Graph
        The number of arms, their labels, or a graph whose edges are the arms.
    prior : array-like of shape (n_arms,) or mapping, default=None
        Each arm's expected loss, such as its length, in any unit. The data overrule a wrong prior.
        With None, all arms start alike.
    context : mapping or int, default=None
        The variables on which losses may depend. A mapping gives each name a kind: ``float`` for a
        number with a linear effect, a list of categories, ``bool``, or a :class:`~combwm.Cyclic`.
        An int declares that many plain numbers. None means that there is no context.
    unknown : {"refuse", "neutral"}, default="refuse"
        How to treat a missing value, an unknown category or an undeclared name in a context. With
        ``"refuse"`` they are errors. With ``"neutral"``, such a value has the average effect of the
        values that were observed, and such a name is ignored.
    maximize : bool, default=False
        If True, every value that the belief takes or returns is a reward, and so is ``prior``.
    seed : int or numpy.random.Generator, default=None
        The source of the draws' randomness. With None, every run is different.

    Attributes
    ----------
    maximize : bool
        Whether the values are rewards.
    rng : numpy.random.Generator
        The generator that `draw` uses.

    See Also
    --------
    combwm.KalmanTS : A learner that joins a belief to one decision set.
    combwm.shortest_route : The cheapest route in a graph for a draw of the losses.

    Notes
    -----
    A belief runs several Kalman filters that differ in how they expect losses to change, and
    follows the one that has forecast best. Beyond 518 arms it drops the covariances between arms,
    so what it infers from totals is approximate. :doc:`/methods/model` has the equations, and
    :doc:`/how-to/belief` shows contexts and times in use.

    Examples
    --------
    Totals of pairs are enough to learn each arm's loss.

    >>> import combwm
    >>> belief = combwm.Belief(["a", "b", "c"], seed=0)
    >>> for _ in range(50):
    ...     belief.observe(["a", "b"], 3.0)
    ...     belief.observe(["b", "c"], 6.0)
    ...     belief.observe(["a", "c"], 5.0)
    ...     belief.observe(["a", "b", "c"], 7.0)
    >>> means, stds = belief.estimates()
    >>> print(means.round(1))
    [1. 2. 4.]
    >>> print(belief.arms[belief.draw().argmin()])
    a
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
        """The tuple of the arms' labels, in the order that every vector follows."""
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
        """Learn the total loss of some arms in one round.

        Parameters
        ----------
        arms : iterable of labels or array-like of bool, shape (n_arms,)
            The arms that were played, as labels or as a mask.
        total : float
            Their total loss, or their total reward with ``maximize=True``. It must be finite.
        context : mapping, array-like or scalar, default=None
            The value that each declared variable had when the arms were played, by name or in the
            declared order. Pass None if no context is declared.
        time : float or datetime, default=None
            When the arms were played, in seconds or as a datetime. A datetime without a zone is
            taken as UTC. With None, each call counts as one round.
        """
        total, at = checks.number("The total", total), self._at(context, time)
        with self._lock:
            self._take(np.flatnonzero(self._mask(arms)), np.zeros(0), total, at)

    def observe_each(
        self, losses: Mapping[Label, float], *, context: Values = None, time: Time = None
    ) -> None:
        """Learn the separate losses of some arms in one round.

        Parameters
        ----------
        losses : mapping or pandas.Series
            The finite loss of each observed arm, by label. With ``maximize=True`` they are rewards.
        context : mapping, array-like or scalar, default=None
            The value that each declared variable had when the arms were played, by name or in the
            declared order. Pass None if no context is declared.
        time : float or datetime, default=None
            When the arms were played, in seconds or as a datetime. A datetime without a zone is
            taken as UTC. With None, each call counts as one round.
        """
        at = self._at(context, time)
        with self._lock:
            arms, values = self._arms.some("The losses", losses)
            if len(arms):
                self._take(arms, values, math.nan, at)

    def draw(self, *, context: Values = None, time: Time = None) -> Floats:
        """Draw plausible losses for all the arms.

        Playing the best action for each draw is Thompson sampling, and needs no other exploration.
        Most draws are narrower than the posterior, so use `estimates` or `predict` to measure
        uncertainty.

        Parameters
        ----------
        context : mapping, array-like or scalar, default=None
            A value for each declared variable, by name or in the declared order. Pass None if no
            context is declared.
        time : float or datetime, default=None
            When the action would be played, in seconds or as a datetime. A datetime without a zone
            is taken as UTC. None means the present.

        Returns
        -------
        losses : ndarray of float, shape (n_arms,)
            A loss for each arm, or a reward with ``maximize=True``. Entries can be negative even if
            no observation was.
        """
        at = self._at(context, time)
        with self._lock:
            losses = np.zeros(len(self._caught_up(at[1]).arms))
            _draw(self._state, self._boxed_rng(), *at, losses)
        return self._sign * losses

    def estimates(self, *, context: Values = None, time: Time = None) -> tuple[Floats, Floats]:
        """Return each arm's expected loss, and the standard deviation of that estimate.

        Totals cannot tell apart arms that are always played together, so the standard deviations of
        such arms stay large.

        Parameters
        ----------
        context : mapping, array-like or scalar, default=None
            A value for each declared variable, by name or in the declared order. Pass None if no
            context is declared.
        time : float or datetime, default=None
            When the arms would be played, in seconds or as a datetime. A datetime without a zone is
            taken as UTC. None means the present.

        Returns
        -------
        means : ndarray of float, shape (n_arms,)
            Each arm's expected loss, or its expected reward with ``maximize=True``.
        stds : ndarray of float, shape (n_arms,)
            The standard deviations of those estimates. They are infinite until two observations
            differ.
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
        """Return the expected total of some arms, and the standard deviation of that estimate.

        An interval made from these holds for one action and one look. To decide between two
        actions, use `compare`.

        Parameters
        ----------
        arms : iterable of labels or array-like of bool, shape (n_arms,)
            The arms, as labels or as a mask.
        context : mapping, array-like or scalar, default=None
            A value for each declared variable, by name or in the declared order. Pass None if no
            context is declared.
        time : float or datetime, default=None
            When the action would be played, in seconds or as a datetime. A datetime without a zone
            is taken as UTC. None means the present.

        Returns
        -------
        mean : float
            The expected total loss, or total reward with ``maximize=True``.
        std : float
            The standard deviation of that estimate, which leaves out the noise of a single round.
            It is infinite until two observations differ.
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
        r"""Estimate the difference between two actions' expected costs, with an interval.

        The interval allows for looking as often as you like, and for having picked the first action
        because it seemed best. It assumes that totals are sums over arms, that their noise is near
        Gaussian once averaged, and that feedback does not go missing because of its size. Its
        coverage is measured and not proved, and heavy-tailed noise lowers it.

        Parameters
        ----------
        first, second : iterable of labels or array-like of bool, shape (n_arms,)
            The arms of each action, as labels or as a mask.
        context : mapping, array-like or scalar, default=None
            A value for each declared variable, by name or in the declared order. Pass None if no
            context is declared.
        time : float or datetime, default=None
            When the actions would be played, in seconds or as a datetime. A datetime without a zone
            is taken as UTC. None means the present.
        level : float, default=0.95
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        comparison : Comparison
            A :class:`~combwm.beliefs.reading.Comparison` with the fields ``difference``, ``low``
            and ``high``. The difference is the first action's expected cost minus the second's.
            With ``maximize=True`` it is the same difference of rewards.

        Notes
        -----
        After :math:`t` observations, the interval extends :math:`z` standard deviations to each
        side, where

        .. math:: z^2 = \ln(1 + t) + 2 \ln \frac{C}{1 - \text{level}}.

        The first term allows for repeated looks (Robbins 1970). :math:`C = \binom{d}{k}` allows for
        the choice of the first action, where :math:`d` is the number of arms that the filters
        model, and :math:`k` is half the number in which the two actions differ, rounded up.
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
        """Add new arms after the existing ones, and keep what has been learnt.

        Parameters
        ----------
        labels : iterable of labels
            The labels of the new arms.
        prior : array-like of shape (n_new_arms,) or mapping, default=None
            The new arms' expected losses, in the unit of the constructor's ``prior``. If the belief
            had none, they are in the unit of the observations, and may be ignored during the
            :doc:`warm-up </methods/model>`. With None, a new arm is taken to be like the others.
        """
        with self._lock:
            added = Arms(checks.collection("labels", labels), undirected=self._arms.undirected)
            arms = Arms((*self.arms, *added.labels), undirected=added.undirected)
            given = np.full(len(arms), np.nan)
            if prior is not None:
                given[len(self.arms) :] = self._losses(added, prior)
            self._take_over(self, arms, given)

    def remove_arms(self, labels: Iterable[Hashable]) -> None:
        """Remove arms that are gone for good.

        The other arms keep their order and what has been learnt about them. To close an arm only
        for a while, keep it, and set its entry of a draw to infinity.

        Parameters
        ----------
        labels : iterable of labels
            The arms to remove.
        """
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
        """Write the belief to a file, from which :func:`combwm.load` continues bit for bit.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing file is replaced atomically.
        """
        archive.write(path, {"kind": "belief", "state": self.__getstate__()}, FORMAT)
