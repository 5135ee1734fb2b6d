"""The two stopping rules of `BestAction`, each of which finds its hardest challenger.

The *leader* x is the action of least mean observed loss, and a *challenger* y is any other action.
With n_i the plays of arm i, and D the arms that are in exactly one of x and y, the leader's lead
over y is gap(y) + tolerance. The threshold that this lead must exceed is

    proved:     the sum over D of the arms' confidence radii
    heuristic:  multiple * sqrt(V(y)),   where V(y) is the sum over D of 1 / n_i

The *margin* is the lead minus the threshold. The hardest challenger has the least margin, and the
learner stops once that is positive. A sum over D is linear in y. docs/methods/best_action.md has
the proof.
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
def proved_margin(contest: Contest, solver: Solver, challenger: Bools) -> float:
    """Return a number that is positive if every margin is, or else write the hardest challenger.

    The margin is linear in y, so the solver minimises it. If the solver returns the leader, no
    challenger's margin is below the tolerance.
    """
    rule, d = contest.rule, len(challenger)
    radii, scores, found = np.empty(d), np.empty(d), np.empty(d, np.bool_)
    for arm in range(d):
        plays = contest.plays[arm]
        level = math.log(d * math.sqrt(1 + plays)) - math.log(rule.delta)
        radii[arm] = rule.deviation * math.sqrt(2 * (1 + plays) * level) / plays
        scores[arm] = contest.means[arm] + (radii[arm] if contest.leader[arm] else -radii[arm])
    solve(solver, scores, found)
    if are_equal(found, contest.leader):
        return math.inf
    copy_action(found, challenger)
    lead, threshold = _lead_and_sum(contest, radii, challenger)
    return lead - threshold


@kernel
def _tangents(contest: Contest, variances: Floats, multiple: float, known: Bools) -> Cuts:
    """Return cuts that a challenger obeys if its margin is at most that of the challenger `known`.

    Its lead is then at most that margin plus multiple * sqrt(V), and so lies under that curve's
    tangents. They touch it at the V of `known`, and at evenly spaced logarithms of all possible V.
    """
    lead, known_variance = _lead_and_sum(contest, variances, known)
    margin, least, most = lead - multiple * math.sqrt(known_variance), math.inf, 0.0
    for arm in range(len(known)):
        least, most = min(least, variances[arm]), most + variances[arm]
    cuts = Cuts(np.empty(_TANGENTS), np.empty(_TANGENTS), 0.0)
    cost = cost_of(contest.leader, contest.means) + margin - contest.rule.tolerance
    leaders_variance = cost_of(contest.leader, variances)
    for cut in range(_TANGENTS):
        variance = least * (most / least) ** (cut / _TANGENTS) if cut else known_variance
        cuts.slopes[cut] = slope = multiple / (2 * math.sqrt(variance))
        cuts.limits[cut] = cost + slope * (variance + leaders_variance)
    return cuts


@kernel
def heuristic_margin(contest: Contest, zdd: ZDD, budget: int, challenger: Bools) -> float:
    """Replace `challenger` by the hardest one, and return its margin.

    A margin rises with gap(y) and with -V(y), so that challenger is on their Pareto front. The
    given challenger changes only how much of the front is computed.
    """
    rule, d = contest.rule, len(challenger)
    variances, scores, other = np.empty(d), np.empty(d), np.empty(d, np.bool_)
    for arm in range(d):  # V(y) is a constant minus scores . y.
        variances[arm] = 1 / contest.plays[arm]
        scores[arm] = variances[arm] if contest.leader[arm] else -variances[arm]
    level = math.log(1 + math.log(contest.rounds)) - math.log(rule.delta)
    multiple = rule.deviation * math.sqrt(2 * level)
    cuts = _tangents(contest, variances, multiple, challenger)
    fronts = pareto_fronts(zdd, contest.means, scores, cuts, budget)
    lead, variance = _lead_and_sum(contest, variances, challenger)
    least_margin, (begin, end) = lead - multiple * math.sqrt(variance), root_points(fronts)
    for point in range(begin, end):
        member_at(zdd, fronts, point, other)
        if are_equal(other, contest.leader):
            continue
        lead, variance = _lead_and_sum(contest, variances, other)
        margin = lead - multiple * math.sqrt(variance)
        if margin < least_margin:
            least_margin = margin
            copy_action(other, challenger)
    return least_margin
