"""What every environment is."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from combwm import checks
from combwm.beliefs.context import Declared, Values
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet, require_set
from combwm.errors import CombWMWarning, InputError
from combwm.method_marks import Mark
from combwm.numerics.copying import Copyable

if TYPE_CHECKING:
    from combwm.algorithms.base import Learner

#: Marks a `respond` or a `compiled` that our tests have shown to give finite losses, and to ignore
#: a player's own action. A run checks both of these for every other one.
verified = Mark()


class Environment(Copyable, ABC):
    """An adversary that may react to play. A subclass writes `respond`.

    Parameters
    ----------
    decision_set
        The actions.
    seed
        A whole number or a numpy generator, for `rng`, its only source of randomness.
    """

    players = 1
    #: What `context` gives values for, declared as for `Belief`.
    context_variables: Declared = None

    def __init__(self, decision_set: DecisionSet, *, seed: Seed = None) -> None:
        self.decision_set = require_set(decision_set)
        self.rng = checks.generator(seed)

    @abstractmethod
    def respond(self, actions: Bools) -> Floats:
        """This round's (players, d) losses, given the (players, d) actions.

        A player's row may depend on earlier rounds and on the others, not on its own action: a
        loss is what the player would pay on that arm, whether or not it is there. Runs test this by
        calling deep copies of the environment before the first round.
        """

    def mean_losses(self) -> Floats | None:
        """The means of the losses that it gave last, in their shape or as one row for all.

        Dynamic regret goes by them. None, if they are not known, stands for the losses themselves.
        """
        return None

    def cost_range(self) -> tuple[float, float] | None:
        """An interval that holds every action's cost in every round, if one is known."""
        return None

    def loss_range(self) -> tuple[float, float] | None:
        """An interval that holds every arm's loss in every round, if one is known."""
        return None

    def context(self) -> Values:
        """The coming round's values of `context_variables`. Learners see them and then choose."""
        return None

    def watch(self, learners: list[Learner]) -> None:
        """Called with the players before the first round, for an adversary that studies them."""


class Oblivious(Environment):
    """An adversary that ignores play. A subclass writes `losses`."""

    @abstractmethod
    def losses(self, rounds: int) -> Floats:
        """The next (rounds, d) losses. They must not depend on how the rounds are split."""

    @verified
    def respond(self, actions: Bools) -> Floats:
        return self.losses(1)


def _giver(environment: Environment) -> str:
    return "losses" if isinstance(environment, Oblivious) else "respond"


def _is_lost(environment: Environment, name: str) -> bool:
    """Whether a subclass has changed the losses since a class last spoke of `name`."""
    kinds = (vars(cls) for cls in type(environment).__mro__)
    return name not in next(own for own in kinds if name in own or _giver(environment) in own)


def stated(environment: Environment, name: str) -> Any:
    """What `mean_losses` or a range says; None if a subclass has since changed the losses."""
    method = getattr(environment, name)
    return method() if callable(method) and not _is_lost(environment, name) else None


def warn_of_lost_statements(environment: Environment) -> None:
    """Say so if a subclass has lost what its parent states, since the regret then changes."""
    kind = type(environment)
    lost = [
        name
        for name in ("mean_losses", "cost_range", "loss_range")
        if getattr(kind, name) not in (None, getattr(Environment, name))
        and _is_lost(environment, name)
    ]
    if lost:
        changer = next(cls for cls in kind.__mro__ if _giver(environment) in vars(cls))
        parent = next(cls for cls in changer.__mro__[1:] if issubclass(cls, Environment)).__name__
        kept = f"{', '.join(lost)} = {', '.join(f'{parent}.{name}' for name in lost)}"
        warnings.warn(
            f"{changer.__name__} overrides {_giver(environment)}, so what {parent} states in "
            f"{' and '.join(lost)} no longer counts, and regret may change. If it still holds, add "
            f"to the class: `{kept}`. If not: `{' = '.join(lost)} = None`.",
            CombWMWarning,
            stacklevel=2,
        )


def checked_losses(environment: Environment, losses: object, rows: int) -> Floats:
    """What an environment gave, if it is `rows` rows of finite losses."""
    name, decision_set = f"{type(environment).__name__}'s losses", environment.decision_set
    losses = checks.floats(name, decision_set.arm_index.in_order(name, losses, decision_set.usable))
    if losses.shape != (shape := (rows, decision_set.n_arms)):
        raise InputError(f"{name} must have shape {shape}, not {losses.shape}. Repair the plugin.")
    return checks.finite(name, losses)


def checked_means(environment: Environment, rows: int) -> Floats | None:
    """The environment's `mean_losses`, as one row or `rows` of them."""
    if (means := stated(environment, "mean_losses")) is None:
        return None
    name, decision_set = f"{type(environment).__name__}'s mean losses", environment.decision_set
    means = checks.floats(name, decision_set.arm_index.in_order(name, means, decision_set.usable))
    means = decision_set.rows(name, means[None] if means.ndim == 1 else means)
    if len(means) not in (1, rows):
        raise InputError(f"{name} must have 1 row or {rows}, not {len(means)}. Repair the plugin.")
    return means
