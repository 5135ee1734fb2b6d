"""What every learner is."""

from __future__ import annotations

import inspect
import warnings
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks, plugins
from combwm.algorithms.bound import Bound
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet, require_set
from combwm.errors import CombWMError, CombWMWarning, InputError
from combwm.files import archive
from combwm.files.disk import PathLike
from combwm.numerics import forks
from combwm.numerics.copying import Copyable
from combwm.numerics.records import is_records, to_scalars

#: What a file holds of a learner, by the name of the attribute.
State = dict[str, Any]


class _ConstructorSignature:
    """Shows documentation tools the parameters of `__init__`, which `__new__` would hide."""

    def __get__(self, instance: object, owner: type) -> inspect.Signature:
        return plugins.signature(owner)


class Learner(Copyable, ABC):
    """A player on a decision set. A subclass writes `select` and `update`.

    Attributes
    ----------
    feedback
        What `update` is given: "bandit", the action's total cost; "semi", the losses of the
        chosen arms, in arm order; or "full", the loss of every arm.
    saved
        The attributes that `save` writes; None means all. `restored` rebuilds the others.
    guarantee
        The `Bound` that experiments check, or the name of one; None if none is proved.
    rng
        The only source of randomness that a learner may use.
    """

    feedback: ClassVar[Literal["bandit", "semi", "full"]] = "bandit"
    saved: ClassVar[tuple[str, ...] | None] = None
    guarantee: Bound | str | None = None
    #: True if a run is to supply `cost_range`, when it is None, from an environment that knows it.
    takes_cost_range: ClassVar[bool] = False
    #: Likewise `loss_range`: the greatest loss of an arm, where none is negative.
    takes_loss_range: ClassVar[bool] = False
    #: True if a run is to supply `context`, when it is None, from an environment that has one.
    #: If `context` is then set, `select` and `update` get its values under that keyword.
    takes_context: ClassVar[bool] = False
    #: True if a run is to supply `horizon`, when it is None.
    takes_horizon: ClassVar[bool] = False
    #: True if `update` must answer the latest `select`, and come before the next.
    takes_turns: ClassVar[bool] = False
    #: Saved arrays whose shape need not be a new learner's, since `restored` checks them.
    _any_shape: ClassVar[tuple[str, ...]] = ()
    #: Saved dicts whose arrays must each be like a new learner's.
    _tables_of_arrays: ClassVar[tuple[str, ...]] = ()
    _arguments: tuple[tuple[Any, ...], dict[str, Any]]
    _warned = False
    #: The oldest version of the file format that can hold it.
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
        """Draw this round's action: a bool array with one entry an arm."""

    @abstractmethod
    def update(self, action: ArrayLike, cost: Any) -> None:
        """End the round with the feedback for `action`. Any member counts as drawn this round."""

    def marginals(self) -> Floats:
        """The probability of each arm in the next round's play."""
        raise CombWMError(
            f"{type(self).__name__} does not define marginals(). Average some select() calls."
        )

    def checked(self, action: ArrayLike, cost: object) -> tuple[Bools, Any]:
        """The arguments of `update`, validated. Call it before changing anything."""
        mask = self.decision_set.check(action)
        if self.feedback == "bandit":
            return mask, checks.number("The cost", cost)
        if self.feedback == "full":
            return mask, self.decision_set.vector("The losses", cost)
        by_arm = self.decision_set.arm_index.in_order(
            "The losses", cost, np.flatnonzero(mask), or_needed=True
        )
        losses = checks.floats("The losses", by_arm)
        chosen = losses[mask] if losses.shape == mask.shape else losses
        return mask, checks.vector("The chosen arms' losses", chosen, int(np.count_nonzero(mask)))

    def _expect_range(
        self, least: float, most: float, ends: tuple[float, float], key: str = ""
    ) -> None:
        """Warn once of costs outside the paper's range, or outside the one that `key` sets."""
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
        """The attributes that `save` writes."""
        names = vars(self) if self.saved is None else ("rng", *self.saved)
        values = {name: getattr(self, name) for name in names if name != "_arguments"}
        return {
            name: to_scalars(value) if name in (self.saved or ()) and is_records(value) else value
            for name, value in values.items()
            if value is not self.decision_set and not isinstance(value, Bound)
        }

    def reseed(self, rng: np.random.Generator) -> None:
        """Draw from another random stream from now on."""
        self.rng = rng

    def restored(self) -> None:
        """Check the attributes that `load` or a copy has set, and rebuild what depends on them."""

    def _options(self) -> dict[str, Any]:
        """The constructor's arguments, but for the set and the seed."""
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
        """Write the learner and its set atomically; `combwm.load` continues bit for bit."""
        record: dict[str, Any] = {
            "kind": "learner",
            "class": class_name(type(self)),
            "set": self.decision_set.record(),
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
    """A learner's name in files: its package and class, whichever module it lives in."""
    return f"{cls.__module__.partition('.')[0]}.{cls.__qualname__}"


def sampled_marginals(learner: Learner, draws: int = 2000, **given: Any) -> Floats:
    """The mean of many selections, which leave the learner's random stream where it was."""
    state = learner.rng.bit_generator.state
    try:
        return sum((learner.select(**given) for _ in range(draws)), np.zeros(1)) / draws
    finally:
        learner.rng.bit_generator.state = state
