"""KalmanTS, which draws losses from a belief and plays the cheapest action for them."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.algorithms.base import State, sampled_marginals
from combwm.algorithms.compiled import CompiledLearner, calls_only_kernels
from combwm.beliefs.belief import Chosen
from combwm.beliefs.context import Declared, Time, Values
from combwm.beliefs.interface import FORMAT, BeliefState, HeldBelief, catch_up, draw, record
from combwm.beliefs.reading import Comparison
from combwm.checks import Bools, Floats, Ints, Seed
from combwm.decision_sets.arms import ambiguous
from combwm.decision_sets.base import DecisionSet, require_set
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


def _common_size(decision_set: DecisionSet) -> float | None:
    """Return the number of arms that every action has, or None if actions differ in size."""
    fewest, most = decision_set.cost_range(np.ones(decision_set.n_arms))
    return most if fewest == most else None


class KalmanTS(CompiledLearner):
    """Thompson sampling on a `Belief` about losses that change. It has nothing to tune.

    It takes costs in any unit and with any offset, learns the noise and the rates of change, and
    minimises the mean cost. Answers may come late, in any order or never, and may be for actions
    that another policy chose. Threads may share it. No regret bound is claimed for it.

    Where a method takes `context`, that is a value for each declared variable. `time` is when the
    action is played, in seconds or as a datetime.

    Parameters
    ----------
    decision_set
        The actions.
    prior
        Each arm's expected loss, such as its length, in any unit. The data overrule a wrong one.
    maximize
        True if what `update` is given, and `prior`, are rewards.
    context
        What losses may depend on, as for `Belief`. In a run it is by default the environment's.
    unknown
        "neutral" lets unknown categories and missing values pass, as for `Belief`.
    feedback
        "bandit" if `update` is given the total, or "semi" if it may be each chosen arm's loss.
    seed
        A whole number or a numpy generator.

    Examples
    --------
    >>> learner = combwm.KalmanTS(combwm.m_sets(30, 5), seed=0)
    >>> action = learner.select(forbidden=[7])
    >>> learner.update(action, 12.5)
    """

    saved = ()
    takes_context = True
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
        """How far it has come: `knowledge["now"][0]["answers"]` is the number of updates."""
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

    def _changed_by_a_draw(self) -> list[Any]:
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
        """Draw an action. Any number may await their answers.

        Parameters
        ----------
        forbidden
            Arms that this one action must avoid, such as links that are down.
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
        """Learn the cost, or with `maximize` the reward, of any action of the set.

        Parameters
        ----------
        action
            What `select` returned, or its arms' labels, which stay right across `moved_to`.
        cost
            The total. With feedback="semi" it may be the chosen arms' losses: by label, or in the
            order of the action's labels or else of the arms. A mapping may leave some out.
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
        short = checks.labelled(cost) and len(cost) < np.count_nonzero(mask)
        if not (short or isinstance(cost, Mapping)):
            return self.checked(mask, cost)
        seen = np.zeros(len(arms), bool)
        seen[[arms.find(label) for label in dict(cost)]] = True
        if not (mask & ~seen).any():
            return self.checked(mask, cost)
        places, losses = arms.some("The losses", cost)
        for arm in places[~mask[places]]:
            raise InputError(f"The arm {arms.labels[arm]!r} was not chosen. Leave its loss out.")
        return seen, losses[np.argsort(places)]

    def play_usable(self, losses: Floats, threads: int = 1) -> tuple[Bools, Floats]:
        with self._lock:
            self._set(None, None)
            return super().play_usable(losses, threads)

    def save(self, path: PathLike) -> None:
        with self._lock:
            super().save(path)

    def marginals(self, *, context: Values = None, time: Time = None) -> Floats:
        """An estimate from 2,000 draws; there is no closed form."""
        return sampled_marginals(copy.deepcopy(self), **self._given(context, time))

    def best(self, k: int = 1, *, context: Values = None, time: Time = None) -> list[Bools]:
        """The `k` actions of least expected cost, or of greatest expected reward, in order."""
        with self._lock:
            losses = self._belief.ranking(context, time)
        if not self.decision_set.any_sign:
            losses = np.maximum(losses, 0)
        return self.decision_set.best(self.decision_set.spread(losses), k)

    def predict(
        self, action: Chosen, *, context: Values = None, time: Time = None
    ) -> tuple[float, float]:
        """An action's expected cost, and the standard deviation of that estimate.

        The deviation leaves out a round's noise. It is infinite until two answers differ.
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
        """The first action's expected cost less the second's, as `Belief.compare` gives it."""
        one, other = (self._member(action)[self.decision_set.usable] for action in (first, second))
        return self._belief.compare(one, other, context=context, time=time, level=level)

    def estimates(self, *, context: Values = None, time: Time = None) -> tuple[Floats, Floats]:
        """Each arm's expected loss, and the standard deviation of that estimate.

        Totals cannot tell apart arms that are always played together, and their deviations stay
        large. An arm that is in no action has the mean 0 and an infinite deviation.
        """
        size = _common_size(self.decision_set)
        means, deviations = self._belief.estimates_for(size, context, time)
        spread = np.full(self.decision_set.n_arms, np.inf)
        spread[self.decision_set.usable] = deviations
        return self.decision_set.spread(means), spread

    def moved_to(self, decision_set: DecisionSet, *, prior: ArrayLike | None = None) -> Self:
        """A learner on another set that knows what this one does of the arms in both.

        Arms are matched by label, and this learner is left as it is.

        Parameters
        ----------
        decision_set
            The new actions.
        prior
            Expected losses over the new set's arms, in the unit of the first prior. By default an
            arm keeps its own, and a new arm is taken to be like the others.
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
        losses, size = np.full(core.n_arms, np.nan), _common_size(old)
        if moved.prior is not None:
            losses = moved.prior[decision_set.usable]
        with self._lock:
            moved.rng = copy.deepcopy(self.rng)
            moved._belief.take_over(self._belief, losses, size not in (None, _common_size(core)))
        moved.restored()
        return moved
