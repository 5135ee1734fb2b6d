"""The kernels of `BestAction`: when to stop, and what to play until then.

The *leader* x is the action of least mean observed loss, and a *challenger* y is any other action.
With n_i the plays of arm i, and D the arms that are in exactly one of x and y,

    evidence(y) = (gap(y) + tolerance)^2 / (2 deviation^2 V(y)),    V(y) = sum over D of v_i

where v_i is 1 / n_i, or (n_i + 1) / n_i^2 under the proved threshold. The learner stops once every
challenger's evidence exceeds its threshold. docs/methods/best_action.md has the proof.
"""

import math
from typing import NamedTuple

import numpy as np

from combwm.algorithms.baselines.arm_means import Tally, count, tried_new_arms
from combwm.checks import LARGEST, Bools, Floats
from combwm.numerics.jit import kernel, lean_kernel
from combwm.numerics.records import Record, Records
from combwm.solvers.interface import solve
from combwm.zdd.costs import cost_of
from combwm.zdd.diagram import ZDD
from combwm.zdd.pareto import Cuts, member_at, pareto_fronts, root_points

#: All arms are explored while one has fewer plays than this times sqrt(t) / d.
_FORCED_PLAYS = 2.0
#: The number of tangents that cut the fronts down to the challengers that may be the hardest.
_TANGENTS = 8


class Stop(Record):
    done: bool
    rounds: int  #: the number of rounds that had been played when the learner stopped


class StoppingRule(NamedTuple):
    """The learner's options."""

    deviation: float
    delta: float
    tolerance: float
    proved: bool
    most_differing: int  #: no two actions differ in more arms than this


@lean_kernel
def _variance(rule: StoppingRule, plays: float) -> float:
    """Return v_i for an arm with this many plays."""
    if rule.proved:
        return (plays + 1) / plays**2
    return 1 / plays


class _Threshold(NamedTuple):
    """One round's threshold, which is base + min(slope * V(y), cap)."""

    base: float
    slope: float
    cap: float


@lean_kernel
def _threshold(rule: StoppingRule, tally: Tally, most_plays: float) -> _Threshold:
    if not rule.proved:
        return _Threshold(
            math.log(1 + math.log(tally.seen[0].t - 1)) - math.log(rule.delta), 0.0, 0.0
        )
    for_an_arm = math.log(len(tally.plays) * math.sqrt(1 + most_plays))
    slope = for_an_arm / _variance(rule, most_plays)
    return _Threshold(math.log(2) - math.log(rule.delta), slope, for_an_arm * rule.most_differing)


@lean_kernel
def _needed_lead(rule: StoppingRule, threshold: _Threshold, variance: float) -> tuple[float, float]:
    """Return the gap plus tolerance at which the evidence meets the threshold, and its derivative.

    It is a concave and rising function of `variance`, which is V(y).
    """
    growing = threshold.slope * variance
    level = threshold.base + min(growing, threshold.cap)
    lead = rule.deviation * math.sqrt(2 * variance * level)
    if growing < threshold.cap:
        return lead, lead * (1 + growing / level) / (2 * variance)
    return lead, lead / (2 * variance)


@lean_kernel
def _are_equal(first: Bools, second: Bools) -> bool:
    differences = 0
    for arm in range(len(first)):
        if first[arm] != second[arm]:
            differences += 1
    return differences == 0


@lean_kernel
def _copy(source: Bools, target: Bools) -> None:
    for arm in range(len(source)):
        target[arm] = source[arm]


class _Contest(NamedTuple):
    """What decides a challenger's share, which is its gap plus tolerance over its needed lead."""

    rule: StoppingRule
    threshold: _Threshold
    means: Floats
    scores: Floats  #: V(y) = leaders_variance - scores . y
    least_cost: float
    leaders_variance: float


@lean_kernel
def _share(contest: _Contest, cost: float, score: float) -> float:
    needed, _ = _needed_lead(contest.rule, contest.threshold, contest.leaders_variance - score)
    return (cost - contest.least_cost + contest.rule.tolerance) / needed


@kernel
def _tangents(contest: _Contest, known: Bools) -> Cuts:
    """Return cuts that a challenger obeys if its share is at most that of the challenger `known`.

    Its gap is then under a concave function of V(y), and so under that function's tangents. They
    touch it at the V of `known`, and at evenly spaced logarithms of all possible V.
    """
    rule, score = contest.rule, cost_of(known, contest.scores)
    share = max(_share(contest, cost_of(known, contest.means), score), 0.0)
    least, most = math.inf, 0.0
    for arm in range(len(known)):
        least, most = min(least, abs(contest.scores[arm])), max(most, abs(contest.scores[arm]))
    span, cuts = rule.most_differing * most / least, Cuts(np.empty(_TANGENTS), np.empty(_TANGENTS))
    for cut in range(_TANGENTS):
        variance = contest.leaders_variance - score
        if cut > 0:
            variance = least * span ** (cut / _TANGENTS)
        needed, rise = _needed_lead(rule, contest.threshold, variance)
        gap = share * (needed + rise * (contest.leaders_variance - variance)) - rule.tolerance
        cuts.slopes[cut], cuts.limits[cut] = share * rise, contest.least_cost + gap
    return cuts


@kernel
def _hardest_challenger(
    rule: StoppingRule, tally: Tally, zdd: ZDD, budget: int, leader: Bools, challenger: Bools
) -> float:
    """Find the leader and the challenger whose share is least, and return that share.

    A share rises with gap(y) and with -V(y), which are linear in y, so that challenger is on their
    Pareto front. `leader` and `challenger` come with two different actions, such as the last
    round's. Those change only how much of the front must be computed.
    """
    d, means, most_plays, leaders_variance = len(leader), tally.guess, 0.0, 0.0
    spare, scores = np.empty(d, np.bool_), np.empty(d)
    for arm in range(d):
        means[arm], spare[arm] = tally.totals[arm] / tally.plays[arm], leader[arm]
        most_plays = max(most_plays, tally.plays[arm])
    least_cost = solve(tally.solver, means, leader)
    if _are_equal(challenger, leader):
        _copy(spare, challenger)
    for arm in range(d):
        scores[arm] = -_variance(rule, tally.plays[arm])
        if leader[arm]:
            scores[arm] = -scores[arm]
            leaders_variance += scores[arm]
    threshold = _threshold(rule, tally, most_plays)
    contest = _Contest(rule, threshold, means, scores, least_cost, leaders_variance)
    fronts = pareto_fronts(zdd, means, scores, _tangents(contest, challenger), budget)
    least_share, (begin, end) = math.inf, root_points(fronts)
    for point in range(begin, end):
        if point == begin:  # It may be the leader, whose V is 0 only up to rounding.
            member_at(zdd, fronts, point, spare)
            if _are_equal(spare, leader):
                continue
        share = _share(contest, fronts.points[point, 0], fronts.points[point, 1])
        if share < least_share:
            least_share = share
            member_at(zdd, fronts, point, challenger)
    return least_share


@lean_kernel
def _plan(tally: Tally, leader: Bools, challenger: Bools, action: Bools) -> None:
    """Write the action that most reduces the variance of the challenger's gap.

    One more play lowers 1 / n_i by about 1 / n_i^2. While an arm has few plays, all arms count.
    """
    plays, d = tally.plays, len(action)
    forced = False
    for arm in range(d):
        if plays[arm] < _FORCED_PLAYS * math.sqrt(tally.seen[0].t - 1) / d:
            forced = True
    for arm in range(d):
        counts = forced or leader[arm] != challenger[arm]
        tally.guess[arm] = -1 / plays[arm] ** 2 if counts else 0.0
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
        _copy(self.planned, action)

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
        if _hardest_challenger(rule, tally, self.zdd, self.budget, leader, challenger) > 1:
            stop.done, stop.rounds = True, tally.seen[0].t - 1
            _copy(leader, planned)
        else:
            _plan(tally, leader, challenger, planned)
