"""The same losses in every round."""

from __future__ import annotations

import networkx as nx
import numpy as np

from combwm.checks import Floats
from combwm.decision_sets.base import DecisionSet
from combwm.environments.built_in import Generated
from combwm.environments.lengths import are_links, are_nodes, arm_lengths, unit_lengths
from combwm.errors import InputError


class Fixed(Generated):
    """The vector `losses`; by default the arms' lengths over that of the longest action."""

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        losses: list[float] | None = None,
        graph: nx.Graph | None = None,
    ) -> None:
        super().__init__(decision_set)
        if losses is not None:
            self._losses = decision_set.vector("losses", losses)[self.modelled]
            return
        if not are_links(self, graph) and not are_nodes(self, graph):
            raise InputError(
                "The arms have no lengths to use as fixed losses. Give environment.losses=[...]."
            )
        self._losses = unit_lengths(self, arm_lengths(self, graph, None))

    def _next(self, rounds: int) -> tuple[Floats, Floats]:
        return np.tile(self._losses, (rounds, 1)), self._losses[None].copy()

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(self._losses, self._losses)
