"""Matchings of any graph, by networkx's blossom method."""

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats, Ints
from combwm.solvers.in_python import PythonProblem
from combwm.solvers.problem import checked_links, checked_marks


def _as_whole_numbers(values: Floats) -> list[int]:
    """Return the values multiplied by a power of two that makes all of them integers."""
    ratios = [value.as_integer_ratio() for value in values.tolist()]
    scale = max((denominator for _, denominator in ratios), default=1)
    return [numerator * (scale // denominator) for numerator, denominator in ratios]


class Matchings(PythonProblem):
    """The matchings of a graph that cover the `covered` nodes, or all nodes if `perfect`."""

    kind, fields, title = "matchings", ("links", "nodes", "perfect"), "matchings"
    later_fields = ("covered",)
    covered: Bools | None = None

    def __init__(
        self, links: Ints, nodes: int, perfect: bool, covered: Bools | None = None
    ) -> None:
        super().__init__(len(links))
        self.nodes, self.perfect = checks.integer("The number of nodes", nodes), bool(perfect)
        self.links, self.covered = checked_links(links, nodes, nodes), checked_marks(covered, nodes)

    def _degrees(self, action: Bools) -> Ints:
        return np.bincount(self.links[action].ravel(), minlength=self.nodes)

    def _needed(self) -> Bools:
        """Return a mask of the nodes that every action must match."""
        if self.perfect or self.covered is None:
            return np.full(self.nodes, self.perfect)
        return self.covered

    def holds(self, action: Bools) -> bool:
        degrees = self._degrees(action)
        return bool((degrees <= 1).all() and degrees[self._needed()].all())

    def cheapest(self, losses: Floats) -> Bools | None:
        """Return the cheapest matching, which is found as a matching of maximum weight.

        A link's weight is minus its loss, plus a bonus for each needed node that it matches. The
        bonus outweighs all losses together. The weights are scaled to integers, for which networkx
        is exact, so the bonus hides no small loss.
        """
        matched, graph, action = self._degrees(self.required) > 0, nx.Graph(), self.required.copy()
        needed_ends = self._needed()[self.links].sum(axis=1)
        wanted = losses < np.where(needed_ends > 0, np.inf, 0)
        wanted &= ~matched[self.links].any(axis=1) & (self.links[:, 0] != self.links[:, 1])
        arms = np.flatnonzero(wanted)
        arms = arms[np.argsort(-losses[arms])].tolist()  # The cheapest parallel link stays.
        whole = _as_whole_numbers(losses[arms])
        bonus = 1 + sum(map(abs, whole))
        for arm, loss in zip(arms, whole, strict=True):
            weight = int(needed_ends[arm]) * bonus - loss
            graph.add_edge(*self.links[arm].tolist(), weight=weight, arm=arm)
        for link in nx.max_weight_matching(graph):
            action[graph.edges[link]["arm"]] = True
        return action if self.holds(action) else None
