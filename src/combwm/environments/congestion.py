"""The paper's congestion game."""

from __future__ import annotations

import math
from typing import NamedTuple

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats
from combwm.decision_sets.base import DecisionSet
from combwm.environments.built_in import Responsive
from combwm.environments.lengths import arm_lengths
from combwm.errors import InputError
from combwm.numerics.jit import lean_kernel


class CongestionMemory(NamedTuple):
    lengths: Floats
    factors: Floats

    @lean_kernel
    def respond(self, actions: Bools, losses: Floats, means: Floats) -> None:
        lengths, factors = self
        for arm in range(len(lengths)):
            users = 0
            for player in range(len(actions)):
                users += int(actions[player, arm])
            for player in range(len(actions)):
                loss = lengths[arm] * factors[users - int(actions[player, arm])]
                losses[player, arm] = means[player, arm] = loss


class Congestion(Responsive):
    """A player's loss on an arm is (length / unit) x kappa^(other players on the arm).

    The defaults, with lengths in km, give the paper's curves.
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        players: int = 2,
        kappa: float = 10.0,
        unit: float = 100.0,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
    ) -> None:
        super().__init__(decision_set)
        self.players = checks.integer("players", players, 1)
        kappa = checks.positive("kappa", kappa)
        self._lengths = arm_lengths(self, graph, lengths) / checks.positive("unit", unit)
        digits = (self.players - 1) * math.log10(kappa) + math.log10(self._lengths.sum() + 1)
        if digits > math.log10(checks.LARGEST):
            raise InputError(
                f"With kappa={kappa:g} and {self.players} players a cost could reach "
                f"1e{digits:.0f}, over the limit of {checks.LARGEST:g}. Lower one of them."
            )
        self._factors = kappa ** np.arange(self.players)

    def compiled(self) -> CongestionMemory:
        if len(self._factors) != self.players:
            raise InputError("The number of players has changed. Make a new Congestion.")
        return CongestionMemory(self._lengths, self._factors)

    def cost_range(self) -> tuple[float, float]:
        factors = self._factors
        return self._cost_range(factors.min() * self._lengths, factors.max() * self._lengths)
