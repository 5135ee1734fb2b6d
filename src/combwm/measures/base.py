"""The base class of every measure."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from combwm.algorithms.base import Learner
from combwm.checks import Bools, Floats, Ints
from combwm.environments.base import Environment


class Faced(NamedTuple):
    """What one player faced in some rounds. The arrays have a column for each usable arm."""

    losses: Floats
    means: Floats | None  #: the last round's mean losses, if the environment states them
    told: Mapping[str, Any]  #: the keywords that gave the learner the last round's context
    actions: Bools
    #: If costs are not sums, this gives the regret of an action over all arms.
    regret_of: Callable[[Bools], float] | None = None


def added_in_order(total: Floats | None, rows: Floats | Bools) -> Floats:
    """Add rows to a running total one by one, so that the blocks' lengths change no digit."""
    before = np.zeros(rows.shape[1]) if total is None else total
    return np.asarray(np.vstack([before, rows]).cumsum(axis=0)[-1])


class Measure(ABC):
    """The base class of a quantity that a run records at each checkpoint.

    A subclass writes `value`, and also `add` if it needs to see the rounds. Pass the class to
    :func:`combwm.simulate` in ``measures``, which builds a new instance for each trial. Its values
    then appear in the result, and in the tables and figures of a report. :doc:`/how-to/measures`
    walks through an example.

    A constructor is optional. A run fills in any of its parameters that are named
    ``decision_set``, ``graph``, ``horizon``, ``maximize``, ``players`` or ``seed``.

    Attributes
    ----------
    label : str or None
        The text on the axis of the measure's figures. The default, None, shows the measure's name.
    best : {"least", "greatest", None}
        Which values a report counts as the best. The default is "least". With None, it does not
        rank the learners by this measure.
    scale : {"linear", "log", "symlog"}
        The scale of the axis in a report's figures. The default is "linear".
    round_scale : {"linear", "log"}
        The scale of the axis of rounds in the measure's figures. The default is "linear".
    missing : str or None
        What it means if a trial ends with the value NaN, such as "not stopped". A report then says
        in how many trials this happened. The default, None, says nothing. In either case, the
        report gives no mean if any trial ends with NaN.
    binary : bool
        True declares that each value is 0 or 1, so that a report's tables give an exact binomial
        interval for the mean. The default, False, gives Student's interval.

    See Also
    --------
    combwm.Result.measures : The recorded values.
    combwm.testing.check_measure : Test a subclass for common mistakes.

    Examples
    --------
    >>> import combwm
    >>> class WorstCost(combwm.Measure):
    ...     worst = 0.0
    ...     def add(self, actions, costs):
    ...         self.worst = max(self.worst, costs.max())
    ...     def value(self, learners, environment):
    ...         return self.worst
    >>> pairs = combwm.m_sets(5, 2)
    >>> result = combwm.simulate(pairs, "uniform", "bernoulli", trials=3, measures=[WorstCost])
    >>> result.measures["worst_cost"][:, -1].tolist()
    [2.0, 2.0, 2.0]
    """

    label: ClassVar[str | None] = None
    best: ClassVar[Literal["least", "greatest"] | None] = "least"
    scale: ClassVar[Literal["linear", "log", "symlog"]] = "linear"
    round_scale: ClassVar[Literal["linear", "log"]] = "linear"
    missing: ClassVar[str | None] = None
    binary: ClassVar[bool] = False

    def add(self, actions: Bools, costs: Floats) -> None:  # noqa: B027 (It is optional.)
        """Take note of the next rounds. It does nothing by default.

        A run passes every round exactly once and in order, in blocks of one round or more. A block
        ends at a checkpoint or earlier. The lengths of the blocks vary from run to run, so the
        measure must not depend on them. The arrays are the measure's own to keep or change.

        Parameters
        ----------
        actions : ndarray of bool, shape (rounds, players, n_arms)
            Each player's action in each of these rounds.
        costs : ndarray of float, shape (rounds, players)
            The cost of each of those actions. If the run maximises, it is the negated reward.
        """

    @abstractmethod
    def value(self, learners: list[Learner], environment: Environment) -> ArrayLike:
        """Return the value at a checkpoint, after `add` has seen every round up to it.

        The arguments are copies, so whatever the measure does to them leaves the run unchanged. An
        argument that this method never mentions is not copied, which saves time.

        Parameters
        ----------
        learners : list of Learner
            Each player's learner, after its update in the checkpoint's round.
        environment : Environment
            The environment after that round. Its ``mean_losses()`` are those of that round.

        Returns
        -------
        value : float or array-like of shape (players,)
            One number, or one for each player, in the same form at every checkpoint. NaN means
            that there is no value yet.
        """

    def add_faced(self, faced: Sequence[Faced]) -> None:  # noqa: B027 (It is optional.)
        """Take note of what each player faced in the rounds that `add` receives.

        :meta private:
        """

    def running(self, actions: Bools, rows: Ints) -> Floats | None:
        """Stand in for `add` and `value` on a whole block, or return None to have those called.

        `actions` is indexed by player, round and usable arm. The result holds the values after the
        rounds `rows` of the block, and has shape (len(rows), players).

        :meta private:
        """
        return None
