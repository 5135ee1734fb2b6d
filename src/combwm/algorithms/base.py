"""The base class of every learner."""

from __future__ import annotations

import inspect
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks, plugins
from combwm.algorithms.bound import Bound
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet, require_set
from combwm.decision_sets.seen import seen_losses
from combwm.errors import CombWMError, CombWMWarning, InputError
from combwm.files import archive
from combwm.files.disk import PathLike
from combwm.method_marks import Mark
from combwm.numerics import forks
from combwm.numerics.copying import Copyable
from combwm.numerics.records import is_records, to_scalars

#: The data that `Learner.save` writes, by the name of the attribute.
State = dict[str, Any]
#: Marks a `marginals` that averages many draws, and so costs as much as many rounds.
by_sampling = Mark()


def _may_be_a_part(losses: Any, action: Bools) -> bool:
    """Return whether losses are given by label, and are few enough to be a part of the action."""
    chosen = int(np.count_nonzero(action))
    if isinstance(losses, Mapping):
        return len(losses) <= chosen
    # A Series with a loss for each chosen arm may be meant by position.
    return checks.labelled(losses) is not None and len(losses) < chosen


class _ConstructorSignature:
    """A descriptor that shows the parameters of `__init__`, which `__new__` would hide."""

    def __get__(self, instance: object, owner: type) -> inspect.Signature:
        return plugins.signature(owner)


class Learner(Copyable, ABC):
    """The base class of every learner, which you subclass to add an algorithm.

    A subclass writes `select` and `update`, and may write `marginals`, which otherwise raises a
    :class:`~combwm.CombWMError`. Its constructor takes the decision set first, and passes it and
    ``seed`` on to this class. Its `update` begins with a call of `checked`. It can then be used in
    :func:`combwm.simulate`, saved and copied like a built-in learner.

    A subclass describes itself by setting the class attributes below, from ``feedback`` on.
    :doc:`/how-to/own_learner` walks through an example.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    Attributes
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses.
    rng : numpy.random.Generator
        The generator made from ``seed``. A learner must draw all its random numbers from it.
    feedback : {"bandit", "semi", "full"}
        What `update` receives: the total cost of the action (``"bandit"``, the default), the loss
        of each chosen arm (``"semi"``), or the loss of every arm (``"full"``).
    saved : tuple of str or None
        The names of the attributes that `save` writes. The default, None, means all of them, which
        works if they are numbers, text, arrays and plain containers. Otherwise list those that
        are, and rebuild the rest in `restored`. A listed attribute must keep the type and shape
        that the constructor gave it, and stay finite. The generator ``rng`` is always saved.
    guarantee : Bound, str or None
        The bound on the regret that a simulation checks, or the name of one. It may be set on the
        class or on an instance. The default, None, claims no bound.
    takes_cost_range : bool
        If True, a simulation replaces the argument ``cost_range=None`` by an interval
        ``(low, high)`` that holds every action's cost, if the environment states one. Like the
        six flags below, it is False by default.
    takes_loss_range : bool
        If True, a simulation replaces the argument ``loss_range=None`` by the greatest loss of an
        arm, if the environment states a range of losses that has no negative value. Of the
        built-in environments, ``bernoulli``, ``phases``, ``cascade`` and the zero-sum games
        state one.
    takes_context : bool
        If True, a simulation replaces the argument ``context=None`` by the context variables that
        the environment declares, if any. If the learner's attribute ``context`` is then set,
        `select` and `update` receive each round's values under the keyword ``context``.
    takes_horizon : bool
        If True, a simulation replaces the argument ``horizon=None`` by its number of rounds. A
        ``horizon`` that has no default is supplied in any case.
    takes_need : bool
        If True, a simulation replaces the argument ``need=None`` by the attribute ``need`` of a
        :class:`~combwm.Nonlinear` environment, which is ``"all"`` or ``"any"`` in a cascade.
    takes_some_arms : bool
        True declares that a semi-bandit learner can learn from a part of the chosen arms, which it
        must do to run in a :class:`~combwm.Nonlinear` environment. `checked` then accepts a mapping
        that leaves some chosen arms out, and returns the arms that were seen in place of the
        action.
    takes_turns : bool
        True declares that `select` and `update` must alternate, and that `update` accepts only the
        action just selected. :func:`combwm.testing.check_learner` then keeps to that order.

    See Also
    --------
    combwm.CompiledLearner : The base class of learners whose rounds run in compiled code.
    combwm.testing.check_learner : Test a subclass for common mistakes.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> class FollowTheLeader(combwm.Learner):
    ...     feedback = "full"
    ...     def __init__(self, decision_set, *, seed=None):
    ...         super().__init__(decision_set, seed=seed)
    ...         self.sums = np.zeros(decision_set.n_arms)
    ...     def select(self):
    ...         return self.decision_set.argmin(self.sums)
    ...     def update(self, action, cost):
    ...         action, losses = self.checked(action, cost)
    ...         self.sums += losses
    >>> learner = FollowTheLeader(combwm.m_sets(4, 2))
    >>> learner.update(learner.select(), [0.9, 0.1, 0.7, 0.2])
    >>> learner.select().tolist()
    [False, True, False, True]
    """

    feedback: ClassVar[Literal["bandit", "semi", "full"]] = "bandit"
    saved: ClassVar[tuple[str, ...] | None] = None
    guarantee: Bound | str | None = None
    takes_cost_range: ClassVar[bool] = False
    takes_loss_range: ClassVar[bool] = False
    takes_context: ClassVar[bool] = False
    takes_horizon: ClassVar[bool] = False
    takes_need: ClassVar[bool] = False
    takes_some_arms: ClassVar[bool] = False
    takes_turns: ClassVar[bool] = False
    #: Attributes that are False in a new learner, and that a file holds only once they are True.
    _flags: ClassVar[tuple[str, ...]] = ()
    #: Saved arrays whose shape may differ from a new learner's. `restored` must check them.
    _any_shape: ClassVar[tuple[str, ...]] = ()
    #: Saved dicts in which each array must have the type and shape that it has in a new learner.
    _tables_of_arrays: ClassVar[tuple[str, ...]] = ()
    #: Whether a run on rewards sets the constructor's parameter `maximize`, if there is one.
    _told_to_maximize: ClassVar[bool] = True
    _arguments: tuple[tuple[Any, ...], dict[str, Any]]
    _warned = False
    #: The oldest version of the file format that can hold this learner.
    _format: int = 2
    __signature__ = _ConstructorSignature()

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        learner = super().__new__(cls)
        learner._arguments = (args, kwargs)  # `load` calls the constructor with them again.
        return learner

    def __init__(self, decision_set: DecisionSet, *, seed: Seed = None) -> None:
        self.decision_set = require_set(decision_set)
        self.rng = checks.generator(seed)
        forks.reseed_after_fork(self, seed is None)

    def __setstate__(self, state: State) -> None:
        super().__setstate__(state)
        self.restored()

    @abstractmethod
    def select(self) -> Bools:
        """Choose the action to play in this round.

        Returns
        -------
        action : ndarray of bool, shape (n_arms,)
            A member of the decision set, with True for each chosen arm.
            :meth:`~combwm.DecisionSet.decode` turns it into the labels of those arms.
        """

    @abstractmethod
    def update(self, action: ArrayLike, cost: Any) -> None:
        """Learn from the feedback for an action, and end the round.

        Invalid input raises a :class:`~combwm.CombWMError` that is also a ``ValueError``, and
        leaves the learner unchanged.

        Parameters
        ----------
        action : array-like of bool, shape (n_arms,)
            The action that was played, which is normally the one that `select` has just returned.
            It must be a member of the decision set.
        cost : float, array-like or mapping
            The feedback, in the form that the learner's attribute ``feedback`` names. For
            ``"bandit"`` it is the total cost of the action. For ``"semi"`` it is the losses of the
            chosen arms in arm order, as in ``losses[action]``, or a loss for every arm, of which
            only the chosen ones are read. For ``"full"`` it is the loss of every arm. Losses may
            also be a mapping from the arms' labels. If the learner's attribute ``takes_some_arms``
            is True, that mapping may leave out the chosen arms that were not seen. Every number
            must be finite.

        Notes
        -----
        Only some learners can be trained on a log of actions that another policy chose.

        - `KalmanTS`, `LinTS`, `CombTS`, `CUCB`, `ESCB`, `BestAction`, `Cascading` and `Hedge` only
          fit the observations, so they can learn from a log. `Uniform` ignores all feedback.
        - `CombWM`, `ComBand`, `Exp2`, `Exp3P`, `AdaCombWM`, `CombExp`, `ExpIX`, `FTPL`,
          `FrechetFTPL` and `Hybrid` weight each observation by their own probabilities of play.
          They accept a logged action without a warning, but their estimates are then biased, and
          they can come to prefer a worse action. Give them each action's feedback before the next
          `select`.
        - `Guarded` refuses any action but the one that it has just selected.
        """

    def marginals(self) -> Floats:
        """Return the probability that each arm is in the next action.

        Returns
        -------
        marginals : ndarray of float, shape (n_arms,)
            The mean of the action that `select` would return now.
        """
        raise CombWMError(
            f"{type(self).__name__} does not define marginals(). Define it as the mean of "
            "select(), or define recommendation() if that is all you need."
        )

    def recommendation(self, **given: Any) -> Bools:
        """Return the action that the learner would name as the best, if it had to stop now.

        By default it is the action that `marginals` favours most, which is the one nearest to the
        marginals. If the learner plays one action with a probability above one half, it is that
        action. Override this method if your learner has a better answer, or has no marginals. The
        measure ``simple_regret`` judges it.

        If the set's solver needs losses of 0 or more, the default is instead an action that best
        avoids the arms whose marginals are below one half.

        Parameters
        ----------
        **given : dict
            Keywords for `marginals`, such as ``context`` for a learner that declares one.

        Returns
        -------
        action : ndarray of bool, shape (n_arms,)
            A member of the decision set.

        Examples
        --------
        >>> import combwm
        >>> pairs = combwm.m_sets(4, 2)
        >>> learner = combwm.Hedge(pairs, seed=0)
        >>> learner.update(learner.select(), [0.9, 0.1, 0.7, 0.2])
        >>> pairs.decode(learner.recommendation())
        [1, 3]
        """
        # Up to a constant, these losses give an action's expected distance from the next action.
        distances = 1 - 2 * self.decision_set.vector("The marginals", self.marginals(**given))
        if self.decision_set.any_sign:
            return self.decision_set.argmin(distances)
        if np.all(np.abs(distances) == 1):  # The learner is sure of its action.
            return distances < 0
        return self.decision_set.argmin(np.maximum(distances, 0))

    def checked(self, action: ArrayLike, cost: object) -> tuple[Bools, Any]:
        """Validate the arguments of `update`, and return them in a standard form.

        Call it at the start of your `update`, so that invalid input changes nothing.

        Parameters
        ----------
        action : array-like of bool, shape (n_arms,)
            The action that `update` received.
        cost : float, array-like or mapping
            The feedback that `update` received.

        Returns
        -------
        action : ndarray of bool, shape (n_arms,)
            A copy of the action. If the class sets ``takes_some_arms``, it marks only the arms
            whose losses were given.
        cost : float or ndarray of float
            The total cost under bandit feedback; the losses of the chosen arms, in arm order and of
            shape (action.sum(),), under semi-bandit feedback; or the loss of every arm, of shape
            (n_arms,), under full information.

        Raises
        ------
        combwm.CombWMError
            If the action is not in the set, or the feedback has the wrong shape or is not finite.
        """
        mask = self.decision_set.check(action)
        if self.feedback == "bandit":
            return mask, checks.number("The cost", cost)
        if self.feedback == "full":
            return mask, self.decision_set.vector("The losses", cost)
        return self._checked_losses(mask, cost)

    def _checked_losses(self, mask: Bools, cost: Any) -> tuple[Bools, Floats]:
        """Return the arms that semi-bandit feedback covers, and their losses in arm order."""
        arms = self.decision_set.arm_index
        if type(cost) is np.ndarray and cost.dtype == float:  # The usual form has no labels.
            by_arm = cost
        elif self.takes_some_arms and _may_be_a_part(named := arms.by_fields(cost), mask):
            given, seen = seen_losses(arms, mask, named), np.zeros(len(mask), bool)
            places = sorted(given)
            seen[places] = True
            return seen, np.array([given[arm] for arm in places], float)
        else:
            by_arm = arms.in_order("The losses", cost, np.flatnonzero(mask), or_needed=True)
        losses = checks.floats("The losses", by_arm)
        if losses.ndim == 0 and np.count_nonzero(mask) > 1:
            raise InputError(
                f"{type(self).__name__} takes semi-bandit feedback, and was given a single number. "
                "Give it the loss of each chosen arm, as in losses[action]."
            )
        chosen = losses[mask] if losses.shape == mask.shape else losses
        return mask, checks.vector("The chosen arms' losses", chosen, int(np.count_nonzero(mask)))

    def _expect_range(
        self, least: float, most: float, ends: tuple[float, float], key: str = ""
    ) -> None:
        """Warn once if a cost is outside `ends`. `key` names the option that set them, if any."""
        rounding = checks.slack(*ends)
        if (least < ends[0] - rounding or most > ends[1] + rounding) and not self._warned:
            why = "which the paper's algorithms and bounds assume. Rescale the costs"
            if key:
                why = f"the learner's {key}, so it is clipped. Widen that"
            warnings.warn(
                f"A cost is outside [{ends[0]:.12g}, {ends[1]:.12g}], {why}, or use KalmanTS or "
                "AdaCombWM, which need no range.",
                CombWMWarning,
                stacklevel=4,
            )
            self._warned = True

    def state(self) -> State:
        """Return the data that `save` writes.

        To leave an attribute out, set the class attribute ``saved`` rather than override this.

        Returns
        -------
        state : dict
            The saved attributes by name, including the generator ``rng``. Arrays are not copied.
        """
        names = list(vars(self)) if self.saved is None else ["rng", *self.saved]
        names += [name for name in self._flags if getattr(self, name)]
        values = {name: getattr(self, name) for name in names if name != "_arguments"}
        return {
            name: to_scalars(value) if name in (self.saved or ()) and is_records(value) else value
            for name, value in values.items()
            if value is not self.decision_set and not isinstance(value, Bound)
        }

    def reseed(self, rng: np.random.Generator) -> None:
        """Replace the learner's random generator.

        :func:`combwm.load` calls it when it is given a seed. Override it if your learner holds
        another source of randomness, such as an inner learner.

        Parameters
        ----------
        rng : numpy.random.Generator
            The generator from which the learner draws from now on.
        """
        self.rng = rng

    def restored(self) -> None:
        """Rebuild whatever depends on the saved attributes, after loading or copying.

        :func:`combwm.load` calls the constructor with its original arguments, sets the saved
        attributes, and then calls this method. A copy by pickle, deepcopy or joblib calls it too.
        Override it to check those attributes and to rebuild the others, and begin with
        ``super().restored()``.
        """

    def _options(self) -> dict[str, Any]:
        """Return the constructor's arguments by name, without the decision set and the seed."""
        args, kwargs = self._arguments
        bound = inspect.signature(type(self).__init__).bind(self, *args, **kwargs)
        bound.apply_defaults()  # A later release may change a default.
        options: dict[str, Any] = {}
        for name, value in list(bound.arguments.items())[2:]:
            spread = bound.signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD
            options.update(value if spread else {name: value})
        options.pop("seed", None)
        return options

    def save(self, path: PathLike) -> None:
        """Write the learner and its decision set to a file.

        :func:`combwm.load` returns a learner that continues exactly as this one would, with the
        same random draws. The write is atomic, so an interruption leaves an earlier file intact.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing file is replaced.
        """
        record: dict[str, Any] = {
            "kind": "learner",
            "class": class_name(type(self)),
            "set": self.decision_set.record_with_ends(),
            "options": self._options(),
            "state": self.state(),
        }
        try:
            archive.write(path, record, max(self._format, self.decision_set._format))
        except archive.UnsavableError as error:
            names = [name for name, value in record["state"].items() if not archive.holds(value)]
            if not names:
                raise
            raise InputError(
                f"{error} Leave {names[0]!r} out of the file: list the other attributes in the "
                "class's `saved`, and rebuild it from them in restored()."
            ) from None


def class_name(cls: type) -> str:
    """Return a learner's name in saved files: its package and class, without the module."""
    return f"{cls.__module__.partition('.')[0]}.{cls.__qualname__}"


def sampled_marginals(learner: Learner, draws: int = 2000, **given: Any) -> Floats:
    """Return the mean of many selections, and leave the learner's random stream unchanged."""
    state = learner.rng.bit_generator.state
    try:
        return sum((learner.select(**given) for _ in range(draws)), np.zeros(1)) / draws
    finally:
        learner.rng.bit_generator.state = state
