"""The base of CUCB, CombTS, ESCB and BestAction, which keep each arm's mean observed loss."""

from __future__ import annotations

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np

from combwm import checks
from combwm.algorithms.compiled import CompiledLearner, Memory
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Record, Records, blank
from combwm.numerics.streams import Stream, normals
from combwm.solvers.interface import Solver, solve

_ROUNDING = 1 + 1e-9


class Seen(Record):
    t: int  #: the round about to be played
    lowest: float  #: the least loss observed so far
    highest: float  #: the greatest


class Tally(NamedTuple):
    """The counts and sums of each arm's observed losses, and the solver that picks an action."""

    solver: Solver
    least_score: float  #: 0 if the solver takes no negative loss, and otherwise -inf
    opening: Bools  #: (1,) whether an action may still have an arm that was never played
    plays: Floats
    totals: Floats
    seen: Records[Seen]
    loss_range: float  #: 0 stands for the width of the losses observed so far
    guess: Floats  #: a buffer for the score of each arm


@lean_kernel
def tried_new_arms(tally: Tally, action: Bools) -> bool:
    """Choose the action with the most unplayed arms. Return False if no action has any."""
    if not tally.opening[0]:
        return False
    for arm in range(len(action)):
        tally.guess[arm] = -1.0 if tally.plays[arm] == 0 else 0.0
    tally.opening[0] = solve(tally.solver, tally.guess, action) < 0
    return bool(tally.opening[0])


@lean_kernel
def width_of(tally: Tally) -> float:
    """Return the width of the range of an arm's losses, as given or as observed so far."""
    return tally.loss_range or max(tally.seen[0].highest - tally.seen[0].lowest, 0.0)


@lean_kernel
def count(tally: Tally, action: Bools, losses: Floats) -> None:
    """Add one round's losses of the chosen arms to the tally."""
    seen = tally.seen[0]
    seen.t += 1
    for arm in range(len(action)):
        if action[arm]:
            tally.plays[arm] += 1
            tally.totals[arm] += losses[arm]
            seen.lowest = min(seen.lowest, losses[arm])
            seen.highest = max(seen.highest, losses[arm])


class MeansMemory(NamedTuple):
    """The kernels that score an arm by its mean plus a multiple of loss_range / sqrt(plays)."""

    tally: Tally
    stream: Stream
    sampled: bool  #: True: the multiple is drawn from N(0, 1/4). False: it is -sqrt(1.5 ln t)
    sign: float  #: -1 if the feedback is rewards, and otherwise 1

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        tally = self.tally
        if tried_new_arms(tally, action):
            return
        width, radius = width_of(tally), math.sqrt(1.5 * math.log(tally.seen[0].t))
        draws = self.stream.values
        if self.sampled:
            normals(self.stream, rng)
        plays, totals, guess, sampled = tally.plays, tally.totals, tally.guess, self.sampled
        lowest, least = tally.seen[0].lowest, tally.least_score
        # A negative score would favour long routes whose later links can never be seen.
        untried = 0.0
        if lowest < 0 or tally.seen[0].highest <= 0:
            untried = min(lowest, 0.0) - (width or 1.0)
        for arm in range(len(action)):
            error = width / math.sqrt(plays[arm])
            shift = 0.5 * error * draws[arm] if sampled else -radius * error
            score = totals[arm] / plays[arm] + shift
            guess[arm] = max(score if plays[arm] else untried, least)
        solve(tally.solver, tally.guess, action)

    @lean_kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        signed = self.tally.guess
        for arm in range(len(action)):
            signed[arm] = self.sign * losses[arm]
        count(self.tally, action, signed)


class ArmMeans(CompiledLearner):
    """A learner that plays every usable arm once, and then scores arms by their mean losses.

    A solver that takes no negative loss cannot be asked for the action with the most unplayed arms.
    On such a set an unplayed arm has the score 0, and negative scores are raised to 0.

    The first phase also ends once a chosen arm goes unseen, since that arm may never be seen. An
    unseen arm then has the score 0, or a lower one if the losses so far are negative or all 0.
    """

    feedback = "semi"
    saved: ClassVar[tuple[str, ...]] = ("seen", "plays", "totals")
    _sampled: ClassVar[bool] = False
    _sign = 1.0
    _flags = ("missed_an_arm",)
    #: Whether the feedback has ever left out a chosen arm.
    missed_an_arm = False

    def __init__(
        self, decision_set: DecisionSet, *, loss_range: float | None = None, seed: Seed = None
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.loss_range = None if loss_range is None else checks.positive("loss_range", loss_range)
        self.seen = blank(Seen)
        self.seen[0] = (1, checks.LARGEST, -checks.LARGEST)
        self.plays, self.totals = (np.zeros(len(decision_set.usable)) for _ in range(2))

    @property
    def t(self) -> int:
        """The number of the round about to be played, counted from 1."""
        return int(self.seen[0].t)

    def restored(self) -> None:
        super().restored()
        checks.integer("t", self.t, 1)
        checks.number("An arm's plays", self.plays.min(initial=0), 0)
        if self.missed_an_arm:
            self._format = 5

    def _checked_losses(self, mask: Bools, cost: Any) -> tuple[Bools, Floats]:
        seen, losses = super()._checked_losses(mask, cost)
        if not self.missed_an_arm and len(losses) < np.count_nonzero(mask):
            self.missed_an_arm = True
            self.restored()  # The kernels get a new memory, whose first phase is over.
        return seen, losses

    def faced(self, losses: Floats, actions: Bools) -> None:
        width, seen = self.loss_range, self.seen[0]
        if self._most_loss is not None:
            super().faced(losses, actions)
        elif width and not self._warned and seen.highest - seen.lowest > width * _ROUNDING:
            self._warn_of_loss(
                f"has met losses further apart than its loss_range, {width:g}. Raise it"
            )

    def _tally(self) -> Tally:
        solver = self.decision_set.solver()
        opening = np.array([self.decision_set.any_sign and not self.missed_an_arm])
        width, guess = self.loss_range or 0.0, np.zeros(len(self.plays))
        least = -math.inf if self.decision_set.any_sign else 0.0
        return Tally(solver, least, opening, self.plays, self.totals, self.seen, width, guess)

    def memory(self) -> Memory:
        return MeansMemory(self._tally(), self.decision_set.stream(), self._sampled, self._sign)

    def marginals(self) -> Floats:
        """Return the probability that each arm is in the next action.

        Returns
        -------
        marginals : ndarray of float, shape (n_arms,)
            The next action as zeros and ones, since the learner is deterministic.
        """
        return self.select().astype(float)
