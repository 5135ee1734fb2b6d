"""What the built-in environments share. They spend nothing on a graph's thousands of idle arms."""

from abc import abstractmethod
from typing import ClassVar, Protocol

import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats, Ints, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.base import Environment, Oblivious, verified
from combwm.errors import InputError


class BuiltIn(Environment):
    """An environment that models some of the arms, the usable ones at least. The rest lose 0."""

    _usable_only: ClassVar[bool] = False

    def __init__(self, decision_set: DecisionSet, *, seed: Seed = None) -> None:
        super().__init__(decision_set, seed=seed)
        few = self._usable_only or decision_set.mostly_idle
        #: The positions of the arms that it models, and of the usable arms among those.
        self.modelled: Ints = np.array(
            decision_set.usable if few else range(decision_set.n_arms), int
        )
        self.places: Ints = np.searchsorted(self.modelled, decision_set.usable)
        self._last_means: Floats | None = None

    def mean_losses(self) -> Floats | None:
        return None if self._last_means is None else self.decision_set.spread(self._last_means)

    def _cost_range(self, least: Floats | float, most: Floats | float) -> tuple[float, float]:
        """The range of costs if each modelled arm's loss is between `least` and `most`."""
        low, high = (
            np.broadcast_to(end, self.modelled.shape)[self.places] for end in (least, most)
        )
        core = self.decision_set.core
        return core.cost_range(low)[0], core.cost_range(high)[1]


class Generated(BuiltIn, Oblivious):
    """A built-in oblivious environment. A subclass writes `_next`."""

    @abstractmethod
    def _next(self, rounds: int) -> tuple[Floats, Floats | None]:
        """The modelled arms' losses, and their means in as many rows or in one."""

    def losses(self, rounds: int) -> Floats:
        losses, self._last_means = self._next(checks.integer("rounds", rounds))
        return self.decision_set.spread(losses)

    def mean_losses(self) -> Floats | None:
        return super().mean_losses()  # Stated beside `losses`, so that it counts.

    def usable_losses(self, rounds: int) -> tuple[Floats, Floats | None]:
        """`losses` and `mean_losses` for the usable arms."""
        losses, means = self._next(rounds)
        if len(self.places) < len(self.modelled):
            losses = losses.take(self.places, axis=1)
            means = None if means is None else means.take(self.places, axis=1)
        return checks.finite(f"{type(self).__name__}'s losses", losses), means


class Adversary(Protocol):
    """A named tuple whose kernel fills in the players' losses, and their means."""

    def respond(self, actions: Bools, losses: Floats, means: Floats) -> None: ...


class Responsive(BuiltIn):
    """An environment that reacts to play in compiled code. A subclass writes `compiled`.

    That returns a named tuple of arrays and constants with the kernel `respond(self, actions,
    losses, means)`. All three have a row for each player and a column for each of `modelled`: every
    arm, unless thousands are in no action. It fills in `losses`, and `means` if it knows them.
    """

    @abstractmethod
    def compiled(self) -> Adversary:
        """What responds, on the modelled arms."""

    def adversary(self) -> Adversary:
        """`compiled`, checked."""
        made = self.compiled()
        if not isinstance(made, tuple) or not hasattr(made, "respond"):
            raise InputError(
                f"{type(self).__name__}.compiled() must give a named tuple with a kernel `respond`."
            )
        return made

    @verified
    def respond(self, actions: Bools) -> Floats:
        shape = (self.players, self.decision_set.n_arms)
        one_action = self.players == 1 and np.shape(actions) == shape[1:]
        if np.shape(actions) != shape and not one_action:
            raise InputError(f"actions must have shape {shape}, not {np.shape(actions)}.")
        played = np.asarray(actions, bool).reshape(shape).take(self.modelled, axis=1)
        losses, means = np.zeros(played.shape), np.full(played.shape, np.nan)
        self.adversary().respond(played, losses, means)
        self._last_means = None if np.isnan(means).all() else means
        return self.decision_set.spread(losses)

    def mean_losses(self) -> Floats | None:
        return super().mean_losses()  # Stated beside `respond`, so that it counts.
