"""The bases of the built-in environments, which can skip the arms that are in no action."""

from abc import abstractmethod
from typing import ClassVar, Protocol

import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats, Ints, Seed
from combwm.decision_sets.players import Sets
from combwm.environments.base import Environment, Oblivious, verified
from combwm.errors import InputError


class BuiltIn(Environment):
    """An environment that models at least the usable arms. All other arms have a loss of 0."""

    _usable_only: ClassVar[bool] = False

    def __init__(self, decision_set: Sets, *, seed: Seed = None) -> None:
        super().__init__(decision_set, seed=seed)
        decision_set = self.decision_set
        few = self._usable_only or decision_set.mostly_idle
        #: The positions of the arms that get losses, as an array of int. These are all the arms,
        #: unless the set has over 4,096 and most are in no action. Then they are the usable arms.
        self.modelled: Ints = np.array(
            decision_set.usable if few else range(decision_set.n_arms), int
        )
        # The positions of the usable arms within `modelled`.
        self.places: Ints = np.searchsorted(self.modelled, decision_set.usable)
        self._last_means: Floats | None = None

    def mean_losses(self) -> Floats | None:
        return None if self._last_means is None else self.decision_set.spread(self._last_means)

    def _cost_range(self, least: Floats | float, most: Floats | float) -> tuple[float, float]:
        """Return the range of costs if each modelled arm's loss is between `least` and `most`."""
        low, high = (
            np.broadcast_to(end, self.modelled.shape)[self.places] for end in (least, most)
        )
        core = self.decision_set.core
        return core.cost_range(low)[0], core.cost_range(high)[1]


class Generated(BuiltIn, Oblivious):
    """A built-in oblivious environment. A subclass writes `_next`."""

    @abstractmethod
    def _next(self, rounds: int) -> tuple[Floats, Floats | None]:
        """Return the modelled arms' next losses, and their means in as many rows or in one."""

    def losses(self, rounds: int) -> Floats:
        losses, self._last_means = self._next(checks.integer("rounds", rounds))
        return self.decision_set.spread(losses)

    def mean_losses(self) -> Floats | None:
        return super().mean_losses()  # `stated` ignores it unless it is defined with `losses`.

    def usable_losses(self, rounds: int) -> tuple[Floats, Floats | None]:
        """Return the next losses and their means, for the usable arms only.

        :meta private:
        """
        losses, means = self._next(rounds)
        self._last_means = means
        if len(self.places) < len(self.modelled):
            losses = losses.take(self.places, axis=1)
            means = None if means is None else means.take(self.places, axis=1)
        return checks.finite(f"{type(self).__name__}'s losses", losses), means


class Adversary(Protocol):
    """A named tuple whose kernel fills in the players' losses, and their means."""

    def respond(self, actions: Bools, losses: Floats, means: Floats) -> None: ...


class Responsive(BuiltIn):
    """The base class for games and adaptive adversaries that respond in compiled code.

    Subclass it and write `compiled`. If the learners are compiled too, a run then plays whole
    blocks of rounds without returning to Python. For a game, also set `players`.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.Environment : The simpler base class, which responds in plain Python.
    combwm.kernels.kernel : The decorator that compiles a function.

    Examples
    --------
    In this game, the loss of an arm is the number of players on it.

    >>> from typing import NamedTuple
    >>> import combwm
    >>> from combwm.kernels import kernel
    >>> class Crowd(NamedTuple):
    ...     @kernel
    ...     def respond(self, actions, losses, means):
    ...         for player in range(len(actions)):
    ...             for arm in range(actions.shape[1]):
    ...                 losses[player, arm] = actions[:, arm].sum() - actions[player, arm] + 1
    >>> class Crowded(combwm.environments.Responsive):
    ...     players = 2
    ...
    ...     def compiled(self):
    ...         return Crowd()
    >>> Crowded(combwm.m_sets(3, 1)).respond([[1, 0, 0], [0, 1, 0]]).tolist()
    [[1.0, 2.0, 1.0], [2.0, 1.0, 1.0]]
    """

    @abstractmethod
    def compiled(self) -> Adversary:
        """Return a named tuple whose kernel computes the losses of one round.

        The kernel is a method ``respond(self, actions, losses, means)``. Its three arrays have a
        row for each player and a column for each arm in `modelled`. It reads the boolean
        ``actions`` and fills in ``losses``, and also ``means`` if the mean losses are known. A
        player's losses must not depend on its own action in that round.

        This method is called many times in a trial. Keep any state that changes in arrays that the
        environment owns, and put those arrays in the tuple.

        Returns
        -------
        adversary : named tuple
            The arrays and constants that the kernel needs, with the kernel as a method.
        """

    def adversary(self) -> Adversary:
        """Return the result of `compiled`, after checking that it has a kernel.

        :meta private:
        """
        made = self.compiled()
        if not isinstance(made, tuple) or not hasattr(made, "respond"):
            raise InputError(
                f"{type(self).__name__}.compiled() must give a named tuple with a kernel `respond`."
            )
        return made

    def _require_one_player(self) -> None:
        """Refuse a game, for a built-in kernel that sets only the first player's losses."""
        if self.players != 1:
            raise InputError(
                f"{type(self).__name__} has {self.players} players, and its losses are for one. "
                "Write a compiled() that sets every player's losses."
            )

    def rounds_until_pause(self, rounds: int) -> int:
        """Do the work in Python that is due, and return how many of `rounds` may now be played.

        :meta private:
        """
        return rounds

    def note_means(self, means: Floats) -> None:
        """Keep the means that the kernel gave in the latest round, for `mean_losses`.

        :meta private:
        """
        self._last_means = None if np.isnan(means).all() else means

    @verified
    def respond(self, actions: Bools) -> Floats:
        shape = (self.players, self.decision_set.n_arms)
        one_action = self.players == 1 and np.shape(actions) == shape[1:]
        if np.shape(actions) != shape and not one_action:
            raise InputError(f"actions must have shape {shape}, not {np.shape(actions)}.")
        played = np.asarray(actions, bool).reshape(shape).take(self.modelled, axis=1)
        losses, means = np.zeros(played.shape), np.full(played.shape, np.nan)
        self.rounds_until_pause(1)
        self.adversary().respond(played, losses, means)
        self.note_means(means)
        return self.decision_set.spread(losses)

    def mean_losses(self) -> Floats | None:
        return super().mean_losses()  # `stated` ignores it unless it is defined with `respond`.
