"""The search that brackets the Graves-Lai constant, by linear programs over a few actions.

Only the arms outside the best action count here. With 2 deviation^2 = 1, the constant is the least
sum of alpha(x) gap(x) such that w = sum of alpha(x) x gives every action y

    sum over the arms of y of 1 / w_i  <=  gap(y)^2.

The program is scaled so that its numbers are near 1 whatever the gaps. With g_i the least gap of an
action that has arm i, it uses

    amounts[x] = alpha(x) gap(x)^2,   plays[i] = w_i g_i^2,   shares[x, i] = x_i (g_i / gap(x))^2.

So plays = shares' amounts, and the constraints are shares (1 / plays) <= 1. All gaps are in units
of the least g_i. docs/methods/lower_bound.md explains why each end of the bracket is true.
"""

from typing import Any, NamedTuple

import numpy as np

from combwm import limits
from combwm.checks import LARGEST, Bools, Floats, Ints
from combwm.errors import InputError
from combwm.solvers import highs
from combwm.zdd.costs import cheapest, cost_table
from combwm.zdd.diagram import ZDD
from combwm.zdd.pareto import Cuts, member_at, pareto_fronts, point_budget, root_points
from combwm.zdd.ranking import cheapest_with_each_arm

#: The tolerance of the linear programs, and the part of a price that may be its noise.
_FEASIBILITY, _PRICE_NOISE = 1e-10, 1e-9
#: A constraint is added if it is violated by this share of the bracket's wanted width.
_SHARE_OF_WIDTH = 0.2
#: Each test of a solution adds at most this many actions, the most violated first.
_MOST_NEW_ACTIONS = 30
#: The number of tangents that cut the fronts down to the actions that may violate a constraint.
_TANGENTS = 16
#: A candidate action takes this many bytes for each arm, while its gap is computed.
_ENTRY_BYTES = 18


class _Solution(NamedTuple):
    """The solution of one linear program."""

    amounts: Floats  #: for each action
    inverses: Floats  #: for each arm, the tangents' lower estimate of 1 / plays
    prices: Floats  #: for each arm, the dual value of a play
    weights: Floats  #: for each action, the dual value of its constraint


class GravesLaiSearch:
    """The actions and tangents that are known so far, and the bracket that they have proved.

    `best` must be the only best action under `losses`, and some arm must be outside it.
    """

    def __init__(self, zdd: ZDD, losses: Floats, best: Bools, width: float) -> None:
        self._zdd, self._losses, self._best = zdd, losses, best
        self._margin, self._budget = 1 + _SHARE_OF_WIDTH * width, point_budget()
        what = f"An action for each of {len(best):,} arms"
        limits.require_memory(_ENTRY_BYTES * len(best) ** 2, what, "Use fewer arms.")
        first = cheapest_with_each_arm(zdd, losses)[~best]
        gaps = self._gaps_of(first)
        #: The least g_i, in the unit of the losses.
        self.unit = float(gaps.min())
        if gaps.max() > LARGEST * self.unit:
            raise InputError(
                f"The gaps range from {self.unit:g} to {gaps.max():g}, which is too wide to "
                "compute with. Forbid the arms whose means are far from the others."
            )
        self._least_gaps = gaps / self.unit
        self._known: set[bytes] = set()
        self._share_rows: list[Any] = []
        self._gaps = np.zeros(0)
        self._add_actions(first)
        # An arm needs at least one play, and as many as its action has arms would do for all.
        points = 2.0 ** np.arange(int(first.sum(axis=1).max()).bit_length())
        self._tangent_arms = np.repeat(np.arange(len(gaps)), len(points))
        self._tangent_points = np.tile(points, len(gaps))
        #: The bracket. The arm whose g_i is least costs 1 by itself.
        self.low, self.high = 1.0, np.inf
        #: The w of a feasible solution whose cost is `high`.
        self.rates = np.zeros(len(gaps))
        self._lower_the_high_end(self._shares(), self._gaps, np.ones(len(self._gaps)))

    def _gaps_of(self, actions: Bools) -> Floats:
        return (actions.astype(float) - self._best) @ self._losses

    def _shares(self) -> Any:
        from scipy import sparse  # Slow to import.

        return sparse.vstack(self._share_rows, format="csr")

    def _add_actions(self, actions: Bools) -> None:
        """Add the actions that are new. Each is both a way to explore and a constraint."""
        from scipy import sparse  # Slow to import.

        fresh = {x.tobytes(): x for x in actions if x.tobytes() not in self._known}
        if not fresh:
            return
        self._known.update(fresh)
        actions = np.array(list(fresh.values()))
        gaps = self._gaps_of(actions) / self.unit
        rows, arms = np.nonzero(actions[:, ~self._best])
        shares = (self._least_gaps[arms] / gaps[rows]) ** 2
        shape = len(actions), len(self._least_gaps)
        self._share_rows.append(sparse.csr_array((shares, (rows, arms)), shape=shape))
        self._gaps = np.append(self._gaps, gaps)

    def _worst_of(self, ratios: Floats) -> Ints:
        """Return the places of the greatest ratios that are clearly above 1."""
        worst = np.argsort(-ratios)[:_MOST_NEW_ACTIONS]
        return worst[ratios[worst] > self._margin]

    def _greatest_violation(self, rates: Floats) -> float:
        """Return the greatest sum of 1 / w_i over gap(y)^2, or 1, and add the actions above 1."""
        zdd, losses, negated = self._zdd, self._losses, np.zeros(len(self._best))
        negated[~self._best] = -1 / rates
        least_cost = cheapest(zdd, losses, cost_table(zdd), np.empty(len(losses), bool))
        # Such an action has gap < sqrt(V), and so gap - V / 2s < s / 2 for every s > 0.
        roots = np.geomspace(1, max(np.sqrt(-negated.sum()), 1), _TANGENTS)
        cuts = Cuts(self.unit / (2 * roots), least_cost + self.unit * roots / 2, 0.0)
        fronts = pareto_fronts(zdd, losses, negated, cuts, self._budget)
        begin, end = root_points(fronts)
        begin += 1  # The first point is the best action, whose gap and V are 0.
        costs, negated_sums = fronts.points[begin:end].T
        ratios = -negated_sums / ((costs - least_cost) / self.unit) ** 2
        violated = begin + self._worst_of(ratios)
        actions = np.zeros((len(violated), len(losses)), bool)
        for point, action in zip(violated.tolist(), actions, strict=True):
            member_at(zdd, fronts, point, action)
        self._add_actions(actions)
        return float(ratios.max(initial=1))

    def _greatest_worth(self, prices: Floats) -> float:
        """Return the greatest prices . x / gap(x), or 1, and add the actions above 1.

        This is Dinkelbach's method. If any action's ratio exceeds r, then so does that of the one
        which minimises r gap(x) - prices . x.
        """
        by_arm, greatest = np.zeros(len(self._best)), 1.0
        by_arm[~self._best] = prices * self.unit
        while True:
            reduced_costs = greatest * self._losses - by_arm
            actions = cheapest_with_each_arm(self._zdd, reduced_costs)[~self._best]
            ratios = actions @ by_arm / self._gaps_of(actions)
            self._add_actions(actions[self._worst_of(ratios)])
            if ratios.max() <= greatest:
                return greatest
            greatest = float(ratios.max())

    def _lower_the_high_end(self, shares: Any, gaps: Floats, amounts: Floats) -> None:
        """Scale these amounts until they are feasible, and keep them if they are the cheapest."""
        rates = shares.T @ amounts / self._least_gaps**2
        scale = self._greatest_violation(rates)
        if (cost := scale * float(np.sum(amounts / gaps))) < self.high:
            self.high, self.rates = cost, scale * rates

    def _raise_the_low_end(self, shares: Any, solution: _Solution) -> None:
        """Scale the prices until no action is worth more than its gap, and use weak duality."""
        prices, weights = solution.prices, solution.weights
        scale = self._greatest_worth(prices * self._least_gaps**2)
        if weights.any():
            value = np.sqrt(prices * (shares.T @ weights)).sum() ** 2 / weights.sum()
            self.low = max(self.low, float(value / scale))

    def _add_tangents(self, shares: Any, solution: _Solution) -> None:
        """Add a tangent for each arm whose 1 / plays is underestimated in a violated constraint."""
        plays = shares.T @ solution.amounts
        violated = shares @ (1 / plays) > self._margin
        involved = shares.T @ violated.astype(float) > 0
        arms = np.flatnonzero(involved & (1 / plays > self._margin * solution.inverses))
        self._tangent_arms = np.append(self._tangent_arms, arms)
        self._tangent_points = np.append(self._tangent_points, plays[arms])

    def _solved(self, shares: Any, seconds: float) -> _Solution | None:
        """Solve the linear program over the amounts, plays and inverses, or return None."""
        from scipy import sparse  # Slow to import.

        (actions, arms), points = shares.shape, self._tangent_points
        places, shape = (np.arange(len(points)), self._tangent_arms), (len(points), arms)
        # The tangent at a says that plays / a + inverse * a >= 2.
        tangents = [sparse.csr_array((-x, places), shape=shape) for x in (1 / points, points)]
        rows = [[-shares.T, sparse.identity(arms), None], [None, None, shares], [None, *tangents]]
        found = highs.call(
            "linprog",
            c=np.append(1 / self._gaps, np.zeros(2 * arms)),
            A_ub=sparse.bmat(rows),
            b_ub=np.concatenate([np.zeros(arms), np.ones(actions), np.full(len(points), -2.0)]),
            options={
                "time_limit": seconds,
                "primal_feasibility_tolerance": _FEASIBILITY,
                "dual_feasibility_tolerance": _FEASIBILITY,
            },
        )
        if found.status != highs.OPTIMAL:
            return None
        values, duals = np.maximum(found.x, 0), np.maximum(-found.ineqlin.marginals, 0)
        prices = np.maximum(duals[:arms] - _PRICE_NOISE, 0)
        return _Solution(values[:actions], values[-arms:], prices, duals[arms : arms + actions])

    def refine(self, seconds: float) -> bool:
        """Solve one program within `seconds`, and return whether the next one would differ."""
        shares, gaps, tangents = self._shares(), self._gaps, len(self._tangent_points)
        if (solution := self._solved(shares, seconds)) is None:
            return False
        self._lower_the_high_end(shares, gaps, solution.amounts)
        self._raise_the_low_end(shares, solution)
        self._add_tangents(shares, solution)
        return len(self._gaps) > len(gaps) or len(self._tangent_points) > tangents
