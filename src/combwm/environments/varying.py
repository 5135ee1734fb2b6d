"""The base of the environments in which each arm's loss varies around a typical value."""

import networkx as nx
import numpy as np

from combwm.checks import Floats, Ints, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.built_in import Generated
from combwm.environments.lengths import typical_lengths


class Varying(Generated):
    """An environment in which a loss is, by default, its mean times a draw from U(0.5, 1.5).

    The typical losses are `lengths`, or the lengths of the arms' links in `graph`, or else drawn
    from U(0.1, 1). They are scaled so that the most expensive action costs 1.
    """

    _usable_only = True

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self._typical = typical_lengths(self, graph, lengths)
        self._events = np.random.default_rng(self.rng.integers(2**63))
        self._played = 0

    def _means(self, rounds: Ints) -> Floats:
        """Return the mean losses in these rounds, counted from 0, or one row if constant."""
        return self._typical[None]

    def _noisy(self, means: Floats, count: int) -> Floats:
        return means * (self.rng.random((count, len(self._typical))) + 0.5)

    def _next(self, rounds: int) -> tuple[Floats, Floats]:
        self._played += rounds
        means = self._means(np.arange(self._played - rounds, self._played))
        return self._noisy(means, rounds), means

    def _arm_of_best_action(self) -> Floats:
        """Return a vector that is 1 for a random arm of the best action, and 0 elsewhere."""
        arms = np.flatnonzero(self.decision_set.core.argmin(self._typical))
        chosen = self._events.choice(arms) if len(arms) else -1
        return np.where(np.arange(len(self._typical)) == chosen, 1.0, 0.0)
