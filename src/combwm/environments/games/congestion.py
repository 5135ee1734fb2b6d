"""Congestion games: an arm's loss grows with the players on it."""

from __future__ import annotations

from typing import Literal, NamedTuple

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats
from combwm.decision_sets.base import DecisionSet
from combwm.environments.base import verified
from combwm.environments.built_in import Responsive
from combwm.environments.games.bpr import Roads
from combwm.environments.lengths import arm_lengths
from combwm.errors import InputError
from combwm.numerics.jit import lean_kernel


class CongestionMemory(NamedTuple):
    lengths: Floats
    factors: Floats  #: by arm, and by the number of other players on it

    @lean_kernel
    def respond(self, actions: Bools, losses: Floats, means: Floats) -> None:
        lengths, factors = self
        for arm in range(len(lengths)):
            users = 0
            for player in range(len(actions)):
                users += int(actions[player, arm])
            for player in range(len(actions)):
                loss = lengths[arm] * factors[arm, users - int(actions[player, arm])]
                losses[player, arm] = means[player, arm] = loss


class Congestion(Responsive):
    """A player's loss on an arm is length / unit, times a factor for the n players on it.

    n counts the player itself, whether or not it is there. The defaults, with lengths in km, give
    the paper's curves.

    Parameters
    ----------
    decision_set
        The actions.
    players
        Their number. A run with a set for each player supplies it.
    cost
        The factor: kappa^(n - 1) for "exponential", n for "linear", and for "bpr"
        1 + b (n demand / capacity)^power. `b` and `power` are the link's, which may call them
        `alpha` and `beta` or `VDF_alpha1` and `VDF_beta1`. Without them they are 0.15 and 4.
    kappa, demand
        See `cost`. `demand` is the traffic that one player stands for.
    capacity
        For "bpr": a number, or one for each arm. By default each link's `capacity`, as in TNTP.
    unit
        What lengths are divided by.
    graph, lengths
        The arms' lengths are `lengths`, or else those of their links in `graph`. For "bpr" a link's
        free-flow time takes the place of its length, unless `read_network` was given a `length`.
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        players: int = 2,
        cost: Literal["exponential", "linear", "bpr"] = "exponential",
        kappa: float = 10.0,
        capacity: float | list[float] | None = None,
        demand: float = 1.0,
        unit: float = 100.0,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
    ) -> None:
        super().__init__(decision_set)
        self.players = checks.integer("players", players, 1)
        kappa, demand = checks.positive("kappa", kappa), checks.positive("demand", demand)
        kind = checks.choice("cost", cost, ("exponential", "linear", "bpr"))
        others, unit = np.arange(self.players), checks.positive("unit", unit)
        if kind != "bpr" and (capacity is not None or demand != 1):
            raise InputError('capacity and demand are for cost="bpr". Set that, or leave them out.')
        with np.errstate(over="ignore", invalid="ignore"):
            if kind == "bpr":
                roads = Roads(self, graph)
                self._lengths = roads.free_flow_times(lengths) / unit
                factors, cause = roads.factors(capacity, demand * (others + 1)), "these capacities"
            else:
                self._lengths = arm_lengths(self, graph, lengths) / unit
                if kind == "linear":
                    factors, cause = others + 1.0, "these lengths"
                else:
                    factors, cause = kappa**others, f"kappa={kappa:g}"
            most = factors.max(initial=0) * (self._lengths.sum() + 1)
        if not most <= checks.LARGEST:
            raise InputError(
                f"With {cause} and {self.players} players a cost could pass the limit of "
                f"{checks.LARGEST:g}. Lower the number of players, or the growth of the cost."
            )
        self._factors = factors

    def _by_arm(self) -> Floats:
        if self._factors.shape[-1] != self.players:
            raise InputError("The number of players has changed. Make a new Congestion.")
        return np.array(
            np.broadcast_to(self._factors, (len(self._lengths), self.players)), order="C"
        )

    @verified
    def compiled(self) -> CongestionMemory:
        return CongestionMemory(self._lengths, self._by_arm())

    def cost_range(self) -> tuple[float, float]:
        losses = self._by_arm() * self._lengths[:, None]
        return self._cost_range(losses.min(axis=1), losses.max(axis=1))
