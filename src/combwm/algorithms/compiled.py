"""The base class of learners whose rounds run in compiled code, without holding the GIL."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.algorithms.base import Learner, State
from combwm.algorithms.exponential.weights import ExponentialWeights
from combwm.checks import Bools, Floats
from combwm.errors import CombWMWarning, InputError
from combwm.method_marks import Mark
from combwm.numerics.jit import inlined, kernel
from combwm.numerics.kernel_state import Box, boxed, method
from combwm.zdd.costs import cost_of

#: A learner's named tuple of arrays and constants, whose methods are kernels.
Memory = tuple[Any, ...]
#: A learner's memory, its random generator, and a buffer for semi-bandit feedback.
Player = Box[tuple[Memory, np.random.Generator, Floats]]

_SELECT, _UPDATE, _BOTH = 1, 2, 3
#: Threads share a round's second moments if ZDD nodes x usable arms is at least this.
_THREADED_WORK = 5_000_000

#: Marks a `select` or an `update` that only validates its input and calls the learner's kernels.
#: A run may call those kernels in its place.
calls_only_kernels = Mark()

select_with, give_cost, _observe_with = map(method, ("select", "update", "observe"))


@inlined
def update_with(memory: Memory, action: Bools, cost: float, losses: Floats, semi: Floats) -> None:
    """Give a memory the feedback of one round.

    `semi` is empty unless the feedback is semi-bandit. It then receives the losses of the chosen
    arms and zeros elsewhere, and the memory is given it in place of `losses`.
    """
    for arm in range(len(semi)):
        semi[arm] = losses[arm] if action[arm] else 0.0
    give_cost(memory, action, cost)
    _observe_with(memory, action, semi if len(semi) else losses)


@kernel
def _steps(box: Player, steps: int, losses: Floats, actions: Bools, costs: Floats) -> None:
    """Select, update or do both, as `steps` says, for each row of `losses`."""
    memory, rng, semi = box.value
    for row in range(len(costs)):
        if steps & _SELECT:
            select_with(memory, rng, actions[row])
            costs[row] = cost_of(actions[row], losses[row])
        if steps & _UPDATE:
            update_with(memory, actions[row], costs[row], losses[row], semi)


class CompiledLearner(Learner):
    """The base class of learners whose rounds run in compiled code.

    A simulation plays such a learner for many rounds at a time without returning to Python, and
    runs its trials on several cores. A subclass writes a constructor and `memory`, which returns
    the learner's arrays together with the kernels that work on them. The methods `select`, `update`
    and `play` come from this class. They all call those kernels, so they give the same numbers.

    A subclass sets the class attributes that :class:`~combwm.Learner` describes, such as
    ``feedback``. If it overrides `select` or `update`, a simulation calls them from Python, one
    round at a time. :doc:`/how-to/own_learner` walks through an example.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    See Also
    --------
    combwm.Learner : The base class for a learner in plain Python.
    combwm.ExponentialWeights : Exponential weights that your kernels can use.
    combwm.kernels.kernel : The decorator that compiles a function.

    Examples
    --------
    This learner plays the single arm whose losses have the least sum.

    >>> from typing import NamedTuple
    >>> import numpy as np
    >>> import combwm
    >>> from combwm.kernels import kernel
    >>> class Memory(NamedTuple):
    ...     sums: np.ndarray
    ...     @kernel
    ...     def select(self, rng, action):
    ...         best = self.sums.argmin()
    ...         for arm in range(len(action)):
    ...             action[arm] = arm == best
    ...     @kernel
    ...     def observe(self, action, losses):
    ...         for arm in range(len(losses)):
    ...             self.sums[arm] += losses[arm]
    >>> class BestArm(combwm.CompiledLearner):
    ...     feedback = "full"
    ...     def __init__(self, decision_set, *, seed=None):
    ...         super().__init__(decision_set, seed=seed)
    ...         self.sums = np.zeros(len(decision_set.usable))
    ...     def memory(self):
    ...         return Memory(self.sums)
    >>> BestArm(combwm.m_sets(3, 1)).play([[0.9, 0.1, 0.5]] * 3).tolist()
    [0.9, 0.1, 0.1]
    """

    _box: tuple[Player, np.random.Generator] | None = None
    #: Unless this is None, `faced` warns if a chosen arm's loss is negative or above it.
    _most_loss: float | None = None
    #: Whether the kernels may raise an error, even if they call no solver in Python.
    _kernels_raise = False

    @property
    def compiles(self) -> bool:
        """Whether this instance can play its rounds without calling Python.

        :meta private:
        """
        return True

    @abstractmethod
    def memory(self) -> Memory:
        """Return the named tuple of arrays and constants on which the kernels work.

        The tuple's class has exactly two of these methods, each decorated with
        :func:`combwm.kernels.kernel`:

        ``select(self, rng, action)``
            Set every entry of the bool array ``action``, so that it is a member of the decision
            set. Draw random numbers only from the generator ``rng``.
        ``update(self, action, cost)``
            Under bandit feedback, learn from the total cost by changing the arrays in place.
        ``observe(self, action, losses)``
            Under semi-bandit or full-information feedback, learn from the arms' losses in the
            same way. With semi-bandit feedback, an arm that was not chosen has the entry 0. If the
            class sets ``takes_some_arms``, ``action`` marks only the arms that were seen.

        In a kernel, every vector has one entry for each arm in ``decision_set.usable``, and no
        index is checked. This method is called again after loading or copying, so the arrays that
        hold what has been learnt must be attributes of the learner.

        Returns
        -------
        memory : named tuple
            The learner's own arrays, not copies of them, and its constants.
        """

    def box(self) -> Player:
        """Return the memory, the generator and the semi-bandit buffer, packed for a kernel.

        :meta private:
        """
        if self._box is None or self._box[1] is not self.rng:
            memory, taker = self.memory(), "update" if self.feedback == "bandit" else "observe"
            methods = [name for name in ("select", "update", "observe") if hasattr(memory, name)]
            if not isinstance(memory, tuple) or methods != ["select", taker]:
                raise InputError(
                    f"{type(self).__name__}.memory() must return a named tuple whose kernels are "
                    f"select and {taker}. See docs/how-to/own_learner.md."
                )
            semi = np.zeros(len(self.decision_set.usable) if self.feedback == "semi" else 0)
            self._box = boxed((memory, self.rng, semi)), self.rng
        return self._box[0]

    def __getstate__(self) -> State:
        return super().__getstate__() | {"_box": None}

    def state(self) -> State:
        return {name: value for name, value in super().state().items() if name != "_box"}

    def restored(self) -> None:
        self._box = None

    def _changed_before_a_failure(self) -> list[Any]:
        """Return the arrays that a kernel changes before it can fail."""
        return []

    def _whole_or_not_at_all(self, step: Callable[..., None], *args: object) -> None:
        """Call a kernel. If it or a solver in Python fails, the learner is left as it was."""
        if not (self._kernels_raise or self.decision_set.solved_in_python):
            step(*args)
            return
        stream, arrays = self.rng.bit_generator.state, self._changed_before_a_failure()
        kept = [array.copy() for array in arrays]
        try:
            step(*args)
        except BaseException:
            self.rng.bit_generator.state = stream
            for array, before in zip(arrays, kept, strict=True):
                array[...] = before
            raise

    @calls_only_kernels
    def select(self) -> Bools:
        shape = (1, len(self.decision_set.usable))
        actions = np.zeros(shape, bool)
        self._whole_or_not_at_all(
            _steps, self.box(), _SELECT, np.zeros(shape), actions, np.zeros(1)
        )
        return self.decision_set.spread(actions[0])

    @calls_only_kernels
    def update(self, action: ArrayLike, cost: Any) -> None:
        action, given = self.checked(action, cost)
        usable = self.decision_set.usable
        action = action if len(action) == len(usable) else action[usable]
        losses, costs = np.zeros((1, len(usable))), np.zeros(1)
        if self.feedback == "bandit":
            self.paid(given, given)
            costs[0] = given
        elif self.feedback == "semi":
            losses[0, action] = given
        else:
            losses[0] = given[usable]
        self._whole_or_not_at_all(_steps, self.box(), _UPDATE, losses, action[None], costs)
        self.faced(losses, action[None])

    def paid(self, least: float, most: float) -> None:
        """Take the least and greatest cost of some rounds, so that a subclass can warn.

        :meta private:
        """

    def faced(self, losses: Floats, actions: Bools) -> None:
        """Warn once if a chosen arm's loss in these rounds is outside the learner's range.

        :meta private:
        """
        if self._most_loss is None or self._warned:
            return
        seen, rounding = losses * actions, checks.slack(0, self._most_loss)
        if seen.min(initial=0) < -rounding:
            self._warn_of_loss(
                "has met a negative loss. It needs losses from 0 up, and may otherwise stay on a "
                "bad action for good. If all actions have as many arms, add a constant to every "
                "loss"
            )
        elif seen.max(initial=0) > self._most_loss + rounding:
            self._warn_of_loss(
                f"has met a loss above its loss_range, {self._most_loss:g}. Raise it"
            )

    def _warn_of_loss(self, what: str) -> None:
        self._warned = True
        message = f"{type(self).__name__} {what}; or use KalmanTS(feedback='semi')."
        warnings.warn(message, CombWMWarning, stacklevel=4)

    def play(self, losses: ArrayLike) -> Floats:
        """Play one round for each row of losses, and return the costs.

        The result is that of calling `select` and `update` for each row, but it is faster. The
        learner observes only its own kind of feedback, and keeps what it has learnt.

        Parameters
        ----------
        losses : array-like of shape (n_rounds, n_arms)
            The loss of every arm in each round. Every number must be finite.

        Returns
        -------
        costs : ndarray of float, shape (n_rounds,)
            The total cost of the action that the learner chose in each round.
        """
        rows = self.decision_set.rows("losses", losses)
        return self.play_usable(rows.take(self.decision_set.usable, axis=1))[1]

    def play_usable(self, losses: Floats, threads: int = 1) -> tuple[Bools, Floats]:
        """Play validated losses of the usable arms, and return the actions and their costs.

        :meta private:
        """
        box, actions, costs = self.box(), np.zeros(losses.shape, bool), np.zeros(len(losses))
        weights = [part for part in vars(self).values() if isinstance(part, ExponentialWeights)]
        work = self.decision_set.zdd.n_nodes * losses.shape[1] if weights else 0
        if threads > 1 and work >= _THREADED_WORK:
            with ThreadPoolExecutor(threads - 1) as pool:
                for row in range(len(losses)):
                    one = (losses[row : row + 1], actions[row : row + 1], costs[row : row + 1])
                    _steps(box, _SELECT, *one)
                    weights[0].prepare(pool, threads)
                    _steps(box, _UPDATE, *one)
        else:
            _steps(box, _BOTH, losses, actions, costs)
        if len(costs):
            self.paid(costs.min(), costs.max())
            self.faced(losses, actions)
        return actions, costs


def cost_interval(cost_range: tuple[float, float] | None) -> tuple[float, float]:
    """Return a validated `cost_range`, which is (-1, 1) if neither the user nor a run gave one."""
    return checks.interval("cost_range", (-1, 1) if cost_range is None else cost_range)


def most_loss(loss_range: float | None) -> float:
    """Return a validated `loss_range`, which is 1 if neither the user nor a run gave one."""
    return checks.positive("loss_range", 1.0 if loss_range is None else loss_range)


def runs_compiled(learner: Learner) -> bool:
    """Return whether a run may call the learner's kernels in place of `select` and `update`."""
    if not isinstance(learner, CompiledLearner) or not learner.compiles:
        return False
    return calls_only_kernels.is_on(learner.select, learner.update)
