"""The kernels of `BestAction`, which learn a round, and then stop or plan the next action."""

import math
from typing import NamedTuple

import numpy as np

from combwm.algorithms.baselines.arm_means import Tally, count, tried_new_arms
from combwm.algorithms.identification.challengers import (
    Contest,
    StoppingRule,
    are_equal,
    copy_action,
    heuristic_margin,
    proved_margin,
)
from combwm.checks import LARGEST, Bools, Floats
from combwm.numerics.jit import kernel, lean_kernel
from combwm.numerics.records import Record, Records
from combwm.solvers.interface import solve
from combwm.zdd.diagram import ZDD

#: All arms are explored while one has fewer plays than this times sqrt(t) / d.
_FORCED_PLAYS = 2.0


class Stop(Record):
    done: bool
    rounds: int  #: the number of rounds that had been played when the learner stopped


@kernel
def _least_margin(
    rule: StoppingRule, tally: Tally, zdd: ZDD, budget: int, leader: Bools, challenger: Bools
) -> float:
    """Replace two different actions by the leader and its hardest challenger. Return its margin."""
    means, earlier_leader = tally.guess, np.empty(len(leader), np.bool_)
    for arm in range(len(leader)):
        means[arm], earlier_leader[arm] = tally.totals[arm] / tally.plays[arm], leader[arm]
    solve(tally.solver, means, leader)
    if are_equal(challenger, leader):
        copy_action(earlier_leader, challenger)
    contest = Contest(rule, tally.seen[0].t - 1, tally.plays, means, leader)
    if rule.proved:
        return proved_margin(contest, tally.solver, challenger)
    return heuristic_margin(contest, zdd, budget, challenger)


@lean_kernel
def _plan(tally: Tally, leader: Bools, challenger: Bools, action: Bools) -> None:
    """Write the action that most reduces the variance of the challenger's gap.

    One more play lowers 1 / n_i by about 1 / n_i^2. The other arms count the same while an arm has
    few plays. Otherwise they count so little that they only fill the action's spare places.
    """
    plays, d = tally.plays, len(action)
    fewest, most = math.inf, 0.0
    for arm in range(d):
        fewest, most = min(fewest, plays[arm]), max(most, plays[arm])
    for_others = (fewest / most) ** 2 / d
    if fewest < _FORCED_PLAYS * math.sqrt(tally.seen[0].t - 1) / d:
        for_others = 1.0
    for arm in range(d):
        weight = 1.0 if leader[arm] != challenger[arm] else for_others
        tally.guess[arm] = -weight / plays[arm] ** 2
    solve(tally.solver, tally.guess, action)


class SearchMemory(NamedTuple):
    rule: StoppingRule
    tally: Tally
    zdd: ZDD
    budget: int  #: the most points that the fronts may have
    sign: float  #: -1 if the feedback is rewards, and otherwise 1
    #: Each arm's summed squared distances from its mean, in units of the deviation.
    squares: Floats
    stop: Records[Stop]
    planned: Bools  #: the next action, which is the answer once the learner has stopped
    #: The last round's leader and hardest challenger, or at first any two actions.
    leader: Bools
    challenger: Bools

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        copy_action(self.planned, action)

    @kernel
    def observe(self, action: Bools, losses: Floats) -> None:
        rule, tally, stop, planned = self.rule, self.tally, self.stop[0], self.planned
        d, signed = len(action), tally.guess
        for arm in range(d):
            signed[arm], plays = self.sign * losses[arm], tally.plays[arm]
            if action[arm] and plays > 0:  # Welford's update.
                distance = (signed[arm] - tally.totals[arm] / plays) / rule.deviation
                square = distance * distance * plays / (plays + 1)
                self.squares[arm] = min(self.squares[arm] + square, LARGEST)
        count(tally, action, signed)
        if stop.done or tried_new_arms(tally, planned):
            return
        leader, challenger = self.leader, self.challenger
        if _least_margin(rule, tally, self.zdd, self.budget, leader, challenger) > 0:
            stop.done, stop.rounds = True, tally.seen[0].t - 1
            copy_action(leader, planned)
        else:
            _plan(tally, leader, challenger, planned)
