"""KalmanTS, which draws losses from a belief and plays the cheapest action for them."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.algorithms.base import State, by_sampling, sampled_marginals
from combwm.algorithms.compiled import CompiledLearner, calls_only_kernels
from combwm.beliefs.belief import Chosen
from combwm.beliefs.context import Declared, Time, Values
from combwm.beliefs.interface import FORMAT, BeliefState, HeldBelief, catch_up, draw, record
from combwm.beliefs.reading import Comparison
from combwm.checks import Bools, Floats, Ints, Seed
from combwm.decision_sets.arms import ambiguous
from combwm.decision_sets.base import DecisionSet, common_size, require_set
from combwm.errors import InputError, UnsupportedError
from combwm.files.disk import PathLike
from combwm.numerics import forks
from combwm.numerics.jit import inlined, kernel, lean_kernel
from combwm.numerics.kernel_state import Box
from combwm.solvers.interface import Solver, solve


class _Totals(NamedTuple):
    """The memory that the kernels use: the solver, the belief, and the current call's arguments."""

    solver: Solver
    state: BeliefState
    sign: float  #: -1 if the feedback is rewards, and otherwise 1
    barred: Bools  #: (usable arms,) the arms that this draw may not use
    features: Floats  #: (features,) the current context
    time: Floats  #: (1,) the current time in seconds, or NaN
    losses: Floats  #: (usable arms,) scratch space for a draw or for feedback
    played: Ints  #: (usable arms,) scratch space for the chosen arms


@inlined
def _record_observation(memory: _Totals, action: Bools, cost: float, losses: Floats) -> None:
    """Give the belief an action's total `cost`, or its arms' `losses` if `cost` is NaN."""
    count = 0
    for arm in range(len(action)):
        if action[arm]:
            memory.played[count], memory.losses[count] = arm, memory.sign * losses[arm]
            count += 1
    arms, cost = memory.played[:count], memory.sign * cost
    if record(memory.state, arms, memory.losses, cost, memory.features, memory.time[0]):
        catch_up(memory.state)


@lean_kernel
def _draw_action(memory: _Totals, rng: np.random.Generator, action: Bools) -> None:
    """Draw losses from the belief, and fill `action` with the cheapest allowed action for them."""
    draw(memory.state, rng, memory.features, memory.time[0], memory.losses)
    for arm in range(len(action)):
        if memory.barred[arm]:
            memory.losses[arm] = math.inf
    solve(memory.solver, memory.losses, action)


@lean_kernel
def _select(memory: _Totals, rng: np.random.Generator, action: Bools) -> None:
    catch_up(memory.state)
    _draw_action(memory, rng, action)


@kernel
def _draw_one(box: Box[tuple[Any, ...]], action: Bools) -> None:
    """Do `_select` without its learning, which takes most of the time to compile."""
    _draw_action(box.value[0], box.value[1], action)


class _BanditMemory(_Totals):
    select = _select

    @lean_kernel
    def update(self, action: Bools, cost: float) -> None:
        _record_observation(self, action, cost, self.losses)


class _SemiMemory(_Totals):
    select = _select

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        _record_observation(self, action, math.nan, losses)


class KalmanTS(CompiledLearner):
    """Thompson sampling with Kalman filters, for noisy losses that may change.

    Each round the learner draws losses from its `Belief`, and plays the cheapest allowed action for
    them. It minimises the mean cost, and has nothing to tune: it takes costs in any unit and with
    any offset, and learns their noise and their rate of change. No regret bound is claimed for it.

    Feedback may be delayed, out of order or lost. The learner only fits its observations, and uses
    no probabilities of play. So you can replay the log of another policy into it, by calling
    `update` for each row without `select`. Threads may share one learner.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set may have a ZDD or a solver.
    prior : array-like of shape (n_arms,) or mapping, default=None
        Each arm's expected loss, such as its length, in any unit. The data overrule a wrong prior.
        With None, all arms start alike.
    maximize : bool, default=False
        If True, the feedback, ``prior`` and all estimates are rewards. A set whose solver needs
        losses of 0 or more cannot maximise.
    context : mapping or int, default=None
        The variables on which losses may depend. A mapping gives each name a kind: ``float`` for a
        number with a linear effect, a list of categories, ``bool``, or a :class:`~combwm.Cyclic`.
        An int declares that many plain numbers. With None there is no context, except that
        :func:`combwm.simulate` supplies the environment's.
    unknown : {"refuse", "neutral"}, default="refuse"
        How to treat a missing value, an unknown category or an undeclared name in a context. With
        ``"refuse"`` they are errors. With ``"neutral"``, such a value has the average effect of the
        values that were observed, and such a name is ignored.
    feedback : {"bandit", "semi"}, default="bandit"
        With ``"bandit"``, `update` takes the action's total cost. With ``"semi"``, it takes either
        the loss of each chosen arm or the total.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    See Also
    --------
    combwm.Belief : The same estimates without a decision set.
    combwm.Guarded : A wrapper that gives a learner a bound on its regret.

    Notes
    -----
    An avoided arm that improves is noticed late, and the filters do not expect the losses to react
    to the learner's play. Beyond 518 usable arms, the filters and their intervals are approximate.
    :doc:`/methods/kalman_ts` has measurements and further limits, and :doc:`/methods/model` has the
    equations. The config options are ``algorithm=kalman_ts`` and ``algorithm=kalman_ts_semi``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> pairs, rng = combwm.m_sets(5, 2), np.random.default_rng(0)
    >>> means = np.array([30.0, 10.0, 50.0, 20.0, 40.0])
    >>> learner = combwm.KalmanTS(pairs, seed=0)
    >>> for _ in range(500):
    ...     action = learner.select()
    ...     learner.update(action, means @ action + rng.normal(0, 3))
    >>> print(pairs.decode(learner.best()[0]))
    [1, 3]
    """

    saved = ()
    takes_context = takes_some_arms = True
    _format = FORMAT

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        prior: ArrayLike | None = None,
        maximize: bool = False,
        context: Declared = None,
        unknown: Literal["refuse", "neutral"] = "refuse",
        feedback: Literal["bandit", "semi"] = "bandit",
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.feedback = checks.choice("feedback", feedback, ("bandit", "semi"))  # type: ignore[misc, assignment]
        self.prior = None if prior is None else decision_set.vector("prior", prior)
        self._belief = HeldBelief(
            decision_set.core.arm_index,
            prior=None if self.prior is None else self.prior[decision_set.usable],
            context=context,
            unknown=unknown,
            maximize=maximize,
            seed=self.rng,
        )
        if decision_set.any_sign:
            self._belief.allow_any_offset()
        elif self._belief.maximize:
            raise UnsupportedError(
                "This set's solver finds the cheapest action for losses of 0 or more, so it "
                'cannot maximise. Give KalmanTS costs, or use method="zdd".'
            )
        self.maximize, self.context = self._belief.maximize, self._belief.declared
        self.restored()

    def _options(self) -> dict[str, Any]:
        given = {"prior": self.prior, "maximize": self.maximize, "context": self.context}
        options = super()._options()
        return options | {name: value for name, value in given.items() if name in options}

    def state(self) -> State:
        return super().state() | {"belief": self._belief.arrays()}

    def restored(self) -> None:
        super().restored()
        self._belief = HeldBelief.of(self._belief)  # A pickle may hold a plain one.
        if "belief" in vars(self):
            self._belief.restore(vars(self).pop("belief"))
        core, state = self.decision_set.core, self._belief.state
        self._lock = self._belief.lock
        self._memory = (_SemiMemory if self.feedback == "semi" else _BanditMemory)(
            solver=self.decision_set.solver(),
            state=state,
            sign=-1.0 if self.maximize else 1.0,
            barred=np.zeros(core.n_arms, bool),
            features=np.zeros(len(state.features)),
            time=np.full(1, np.nan),
            losses=np.zeros(core.n_arms),
            played=np.zeros(core.n_arms, np.int64),
        )

    def __getstate__(self) -> State:
        with self._lock:
            snapshot = {"_belief": copy.copy(self._belief), "rng": copy.deepcopy(self.rng)}
            return super().__getstate__() | snapshot | {"_lock": None, "_memory": None}

    def memory(self) -> _Totals:
        return self._memory

    @property
    def knowledge(self) -> dict[str, Any]:
        """The number of updates so far, as ``knowledge["now"][0]["answers"]``.

        Earlier releases had this form.

        :meta private:
        """
        return {"now": [{"answers": float(self._belief.rounds)}]}

    def _set(self, context: Values, time: Time) -> None:
        self._memory.features[:], self._memory.time[0] = self._belief.moment(context, time)

    @staticmethod
    def _given(context: Values, time: Time) -> dict[str, Any]:
        """Return only the keywords that are set, since a subclass's `select` may take none."""
        given = {"context": context, "time": time}
        return {name: value for name, value in given.items() if value is not None}

    def _unambiguous(self, action: Any) -> Any:
        """Return an action in a form that has only one meaning.

        On two numbered arms, [0, 1] may list both arms or mark the second. The meaning that is an
        action of the set is taken, and it is an error if both are.
        """
        built = self.decision_set
        if not built.arm_index.is_ambiguous(action):
            return action
        labels, mask = dict.fromkeys(action).keys(), np.array(action, bool)
        if labels not in built:
            return mask
        if mask in built and not np.array_equal(mask, built.encode(labels)):
            raise ambiguous(action)
        return labels

    def _member(self, action: Chosen) -> Bools:
        """Return the checked mask of an action that is given as a vector or by its arms' labels."""
        arms, usable = self.decision_set.arm_index, self.decision_set.usable
        return self.decision_set.check(arms.mask("The action", self._unambiguous(action), usable))

    def _changed_before_a_failure(self) -> list[Any]:
        return self._belief.changed_by_a_draw()

    def _drawn(self) -> Bools:
        self._belief.catch_up(self._memory.time[0])
        action = np.zeros(len(self.decision_set.usable), bool)
        self._whole_or_not_at_all(_draw_one, self.box(), action)
        return self.decision_set.spread(action)

    @calls_only_kernels
    def select(
        self, forbidden: Iterable[Hashable] = (), *, context: Values = None, time: Time = None
    ) -> Bools:
        """Draw an action to play.

        Any number of selected actions may await their feedback at once.

        Parameters
        ----------
        forbidden : iterable of labels, default=()
            Arms that this one action must avoid, such as links that are down.
        context : mapping, array-like or scalar, default=None
            A value for each declared variable, by name or in the declared order. Pass None if no
            context is declared.
        time : float or datetime, default=None
            When the action is played, in seconds or as a datetime. A datetime without a zone is
            taken as UTC. None means the present.

        Returns
        -------
        action : ndarray of bool, shape (n_arms,)
            The action, with True for each chosen arm.

        Raises
        ------
        CombWMError
            If every action has a forbidden arm.
        """
        decision_set, memory = self.decision_set, self._memory
        with self._lock:
            self._set(context, time)
            if type(forbidden) is tuple and not forbidden:
                return self._drawn()
            barred = decision_set.encode(forbidden)[decision_set.usable]
            if memory.solver.solve(1.0 * barred, np.empty_like(barred)):
                raise InputError(
                    f"No action is left without the forbidden arms "
                    f"{decision_set.core.decode(barred)}. Forbid fewer, or use a larger set."
                )
            try:
                memory.barred[:] = barred
                return self._drawn()
            finally:
                memory.barred[:] = False

    @calls_only_kernels
    def update(self, action: Any, cost: Any, *, context: Values = None, time: Time = None) -> None:
        """Learn the feedback for any action of the set, whichever policy chose it.

        Parameters
        ----------
        action : array-like of bool, shape (n_arms,), or iterable of labels
            The action that was played, as `select` returned it or as its arms' labels. Labels stay
            valid across `moved_to`.
        cost : float, array-like or mapping
            The action's total cost, or its reward with ``maximize=True``. With ``feedback="semi"``
            it may instead hold the chosen arms' losses. A mapping gives them by label, and may
            leave some out. A sequence follows the order of the labels in ``action``, or the order
            of the arms if ``action`` is a mask.
        context : mapping, array-like or scalar, default=None
            The value that each declared variable had when the action was played, by name or in the
            declared order. Pass None if no context is declared.
        time : float or datetime, default=None
            When the action was played, in seconds or as a datetime. A datetime without a zone is
            taken as UTC. With None, each call counts as one round.
        """
        built, action = self.decision_set, self._unambiguous(action)
        mask = self._member(action)
        with self._lock:
            at, cost = self._belief.moment(context, time), built.arm_index.by_fields(cost)
            if self.feedback == "bandit" or (not isinstance(cost, Mapping) and np.ndim(cost) == 0):
                total = checks.number("The cost", cost)
                self._belief.take_total(np.flatnonzero(mask[built.usable]), total, at)
                return
            seen, losses = self._each_loss(action, mask, cost)
            if len(losses) or not mask.any():
                self._belief.take_each(np.flatnonzero(seen[built.usable]), losses, at)

    def _each_loss(self, action: Any, mask: Bools, cost: Any) -> tuple[Bools, Floats]:
        """Return a mask of the arms whose losses `update` was given, and those losses in order."""
        arms = self.decision_set.arm_index
        if arms.are_labels(action) and not checks.labelled(cost):
            labels = list(action.items() if isinstance(action, Mapping) else action)
            losses = checks.vector("The chosen arms' losses", cost, len(labels))
            cost = dict(zip(labels, losses, strict=True))
        return self.checked(mask, cost)

    def play_usable(self, losses: Floats, threads: int = 1) -> tuple[Bools, Floats]:
        with self._lock:
            self._set(None, None)
            return super().play_usable(losses, threads)

    def save(self, path: PathLike) -> None:
        with self._lock:
            super().save(path)

    @by_sampling
    def marginals(self, *, context: Values = None, time: Time = None) -> Floats:
        """Estimate the probability that each arm is in the next action.

        There is no closed form, so this averages 2,000 draws from a copy of the learner.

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
        marginals : ndarray of float, shape (n_arms,)
            The share of the draws that had each arm.
        """
        return sampled_marginals(copy.deepcopy(self), **self._given(context, time))

    def best(self, k: int = 1, *, context: Values = None, time: Time = None) -> list[Bools]:
        """Return the actions of least expected cost, without any exploration.

        With ``maximize=True`` they are the actions of greatest expected reward.

        Parameters
        ----------
        k : int, default=1
            The number of actions. More than one needs a set with a ZDD.
        context : mapping, array-like or scalar, default=None
            A value for each declared variable, by name or in the declared order. Pass None if no
            context is declared.
        time : float or datetime, default=None
            When the action would be played, in seconds or as a datetime. A datetime without a zone
            is taken as UTC. None means the present.

        Returns
        -------
        actions : list of ndarray of bool, shape (n_arms,)
            At most ``k`` actions, with the best first.
        """
        with self._lock:
            losses = self._belief.ranking(context, time)
        if not self.decision_set.any_sign:
            losses = np.maximum(losses, 0)
        return self.decision_set.best(self.decision_set.spread(losses), k)

    def recommendation(self, **given: Any) -> Bools:
        """Return the action of least expected cost, which is the first of `best`.

        Parameters
        ----------
        **given : dict
            The keywords ``context`` and ``time``, as for `best`.

        Returns
        -------
        action : ndarray of bool, shape (n_arms,)
            A member of the decision set.
        """
        return self.best(**given)[0]

    def predict(
        self, action: Chosen, *, context: Values = None, time: Time = None
    ) -> tuple[float, float]:
        """Return an action's expected cost, and the standard deviation of that estimate.

        An interval made from these holds for one action and one look. To decide between two
        actions, use `compare`.

        Parameters
        ----------
        action : iterable of labels or array-like of bool, shape (n_arms,)
            An action of the set, as its arms' labels or as a mask.
        context : mapping, array-like or scalar, default=None
            A value for each declared variable, by name or in the declared order. Pass None if no
            context is declared.
        time : float or datetime, default=None
            When the action would be played, in seconds or as a datetime. A datetime without a zone
            is taken as UTC. None means the present.

        Returns
        -------
        mean : float
            The expected cost, or reward with ``maximize=True``.
        std : float
            The standard deviation of that estimate, which leaves out the noise of a single round.
            It is infinite until two observations differ.
        """
        chosen = self._member(action)[self.decision_set.usable]
        return self._belief.predict(chosen, context=context, time=time)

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
            Two actions of the set, as their arms' labels or as masks.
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
        one, other = (self._member(action)[self.decision_set.usable] for action in (first, second))
        return self._belief.compare(one, other, context=context, time=time, level=level)

    def estimates(self, *, context: Values = None, time: Time = None) -> tuple[Floats, Floats]:
        """Return each arm's expected loss, and the standard deviation of that estimate.

        Totals cannot tell apart arms that are always played together, so the standard deviations of
        such arms stay large. If all actions have the same number of arms, any offset in the costs
        is shared equally among them. An arm that is in no action has the mean 0 and an infinite
        standard deviation.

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
        size = common_size(self.decision_set)
        means, deviations = self._belief.estimates_for(size, context, time)
        spread = np.full(self.decision_set.n_arms, np.inf)
        spread[self.decision_set.usable] = deviations
        return self.decision_set.spread(means), spread

    def moved_to(self, decision_set: DecisionSet, *, prior: ArrayLike | None = None) -> Self:
        """Return a learner on another set that keeps what this one has learnt of the shared arms.

        Arms are matched by label. This learner is left unchanged.

        Parameters
        ----------
        decision_set : DecisionSet
            The new actions. The two sets must have a usable arm in common.
        prior : array-like of shape (n_arms,) or mapping, default=None
            The expected losses of the new set's arms, in the unit of the constructor's ``prior``.
            With None, an arm keeps its own prior, and a new arm is taken to be like the others.

        Returns
        -------
        learner : KalmanTS
            A new learner with the same options.
        """
        old, core = self.decision_set, require_set(decision_set).core
        if prior is None and self.prior is not None:
            places = map(old.arm_index.get, decision_set.arms)
            typical = self.prior[old.usable].sum()
            typical /= max(len(old.usable), 1)
            prior = [typical if arm is None else self.prior[arm] or typical for arm in places]
        common = any(old.core.arm_index.get(label) is not None for label in core.arms)
        if core.n_arms and len(old.usable) and not common:
            raise InputError(
                "The two sets have no usable arm in common. Give their arms the same labels, or "
                "make a new learner."
            )
        options: Any = self._options() | ({} if prior is None else {"prior": prior})
        moved = type(self)(decision_set, **options)
        forks.reseed_after_fork(moved, forks.is_reseeded(self))
        losses, size = np.full(core.n_arms, np.nan), common_size(old)
        if moved.prior is not None:
            losses = moved.prior[decision_set.usable]
        with self._lock:
            moved.rng = copy.deepcopy(self.rng)
            moved._belief.take_over(self._belief, losses, size not in (None, common_size(core)))
        moved.restored()
        return moved
