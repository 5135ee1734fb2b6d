"""The two stopping rules of `BestAction`, each of which finds its hardest challenger.

The *leader* x is the action of least mean observed loss, and a *challenger* y is any other action.
With n_i the plays of arm i, and D the arms that are in exactly one of x and y, the leader's lead
over y is gap(y) + tolerance. The lead that it needs is

    proved:     the sum over D of the arms' confidence radii
    heuristic:  deviation * sqrt(2 threshold V(y)),   where V(y) is the sum over D of 1 / n_i

A challenger's *share* is the lead over the needed lead, and the learner stops once every share
exceeds 1. A sum over D is linear in y. docs/methods/best_action.md has the proof.
"""

import math
from typing import NamedTuple

import numpy as np

from combwm.checks import Bools, Floats
from combwm.numerics.jit import kernel, lean_kernel
from combwm.solvers.interface import Solver, solve
from combwm.zdd.costs import cost_of
from combwm.zdd.diagram import ZDD
from combwm.zdd.pareto import Cuts, member_at, pareto_fronts, root_points

#: The number of tangents that cut the fronts down to the challengers that may be the hardest.
_TANGENTS = 8


class StoppingRule(NamedTuple):
    """The learner's options."""

    deviation: float
    delta: float
    tolerance: float
    proved: bool


class Contest(NamedTuple):
    """What is known in one round."""

    rule: StoppingRule
    rounds: int
    plays: Floats
    means: Floats
    leader: Bools


@lean_kernel
def are_equal(first: Bools, second: Bools) -> bool:
    """Return whether two actions have the same arms."""
    differences = 0
    for arm in range(len(first)):
        if first[arm] != second[arm]:
            differences += 1
    return differences == 0


@lean_kernel
def copy_action(source: Bools, target: Bools) -> None:
    """Give `target` the arms of `source`."""
    for arm in range(len(source)):
        target[arm] = source[arm]


@lean_kernel
def _lead_and_sum(contest: Contest, terms: Floats, challenger: Bools) -> tuple[float, float]:
    """Return the lead over a challenger, and the sum of `terms` over its D."""
    gap = total = 0.0
    for arm in range(len(terms)):
        if challenger[arm] != contest.leader[arm]:
            gap += contest.means[arm] if challenger[arm] else -contest.means[arm]
            total += terms[arm]
    return max(gap, 0.0) + contest.rule.tolerance, total


@kernel
def proved_share(contest: Contest, solver: Solver, challenger: Bools) -> float:
    """Replace `challenger` by the one whose share is least, and return that share.

    The share is a ratio of two linear scores, so Dinkelbach's method needs no front: if any
    challenger has a share below r, then so has the action that minimises lead - r * needed lead.
    """
    rule, d = contest.rule, len(challenger)
    radii, scores, other = np.empty(d), np.empty(d), np.empty(d, np.bool_)
    for arm in range(d):
        plays = contest.plays[arm]
        level = math.log(d * math.sqrt(1 + plays)) - math.log(rule.delta)
        radii[arm] = rule.deviation * math.sqrt(2 * (1 + plays) * level) / plays
    lead, needed = _lead_and_sum(contest, radii, challenger)
    # Any share above 1 means the same, and a huge one would swamp the means in the scores.
    share = min(lead / needed, 2.0)
    while True:
        for arm in range(d):
            shift = share * radii[arm]
            scores[arm] = contest.means[arm] + (shift if contest.leader[arm] else -shift)
        solve(solver, scores, other)
        lead, needed = _lead_and_sum(contest, radii, other)
        if not lead / needed < share:  # This includes the leader, whose needed lead is 0.
            return share
        share = lead / needed
        copy_action(other, challenger)


@kernel
def _tangents(contest: Contest, variances: Floats, known: Bools) -> Cuts:
    """Return cuts that a challenger obeys if its share is at most that of the challenger `known`.

    Its lead is then at most a multiple of sqrt(V), and so lies under that curve's tangents. They
    touch it at the V of `known`, and at evenly spaced logarithms of all possible V.
    """
    lead, known_variance = _lead_and_sum(contest, variances, known)
    multiple, least, most = lead / math.sqrt(known_variance), math.inf, 0.0
    for arm in range(len(known)):
        least, most = min(least, variances[arm]), most + variances[arm]
    cuts = Cuts(np.empty(_TANGENTS), np.empty(_TANGENTS))
    least_cost, leaders = cost_of(contest.leader, contest.means), cost_of(contest.leader, variances)
    for cut in range(_TANGENTS):
        variance = least * (most / least) ** (cut / _TANGENTS) if cut else known_variance
        cuts.slopes[cut] = slope = multiple / (2 * math.sqrt(variance))
        cuts.limits[cut] = least_cost - contest.rule.tolerance + slope * (variance + leaders)
    return cuts


@kernel
def heuristic_share(contest: Contest, zdd: ZDD, budget: int, challenger: Bools) -> float:
    """Replace `challenger` by the one whose share is least, and return that share.

    A share rises with gap(y) and with -V(y), so that challenger is on their Pareto front. The given
    challenger changes only how much of the front is computed.
    """
    rule, d = contest.rule, len(challenger)
    variances, scores, other = np.empty(d), np.empty(d), np.empty(d, np.bool_)
    for arm in range(d):  # V(y) is a constant minus scores . y.
        variances[arm] = 1 / contest.plays[arm]
        scores[arm] = variances[arm] if contest.leader[arm] else -variances[arm]
    cuts = _tangents(contest, variances, challenger)
    fronts = pareto_fronts(zdd, contest.means, scores, cuts, budget)
    threshold = math.log(1 + math.log(contest.rounds)) - math.log(rule.delta)
    least_share, (begin, end) = math.inf, root_points(fronts)
    for point in range(begin, end):
        member_at(zdd, fronts, point, other)
        if are_equal(other, contest.leader):
            continue
        lead, variance = _lead_and_sum(contest, variances, other)
        share = lead / (rule.deviation * math.sqrt(2 * threshold * variance))
        if share < least_share:
            least_share = share
            copy_action(other, challenger)
    return least_share
