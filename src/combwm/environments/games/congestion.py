"""Congestion games, in which an arm's loss grows with the number of players on it."""

from __future__ import annotations

from typing import Literal, NamedTuple

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats
from combwm.decision_sets.players import PlayerSets, Sets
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
    r"""A game in which the loss of an arm grows with the number of players that use it.

    With the defaults and lengths in kilometres, it is the game of the COMBWM paper.

    Parameters
    ----------
    decision_set : DecisionSet or list of DecisionSet
        One set for all players, or a set for each. A run supplies them.
    players : int, default=2
        The number of players, at least 1. A run that has a set for each player supplies it.
    cost : {"exponential", "linear", "bpr"}, default="exponential"
        How the loss grows with the number of players. "bpr" is the travel time function of the
        Bureau of Public Roads. The formulas are in the notes below.
    kappa : float, default=10.0
        The positive factor :math:`\kappa` for each further player, if ``cost="exponential"``.
    capacity : float, array-like of shape (n_arms,) or mapping, default=None
        The positive capacity :math:`C_i`, for all arms or for each. With None it is each link's
        ``capacity`` attribute, as in a TNTP file. It is allowed only with ``cost="bpr"``.
    demand : float, default=1.0
        The positive traffic :math:`D` that one player stands for, in the unit of the capacities. It
        may be changed only with ``cost="bpr"``.
    unit : float, default=100.0
        The positive number by which the lengths are divided.
    graph : networkx.Graph, default=None
        The network whose links or nodes are the arms. Their ``length`` attributes are the arms'
        lengths. A run supplies its own network.
    lengths : array-like of shape (n_arms,) or mapping, default=None
        The non-negative length of each arm, in the order of the arms or by label. With None, the
        lengths come from ``graph``, which is then required.

    See Also
    --------
    combwm.networks.braess : A small network that shows Braess's paradox.
    combwm.Result : The measures of a game, such as the social cost and each player's regret.

    Notes
    -----
    Let :math:`n` be the number of other players on arm :math:`i`, plus 1 for the player itself,
    whether or not it is there. The player's loss on that arm is

    .. math:: \ell_i = \frac{\text{length}_i}{\text{unit}}\, f_i(n).

    The factor :math:`f_i(n)` is :math:`\kappa^{n - 1}` for "exponential" and :math:`n` for
    "linear". For "bpr" it is

    .. math:: f_i(n) = 1 + b_i \Big(\frac{n D}{C_i}\Big)^{p_i}.

    The constants :math:`b_i` and :math:`p_i` are the link's attributes ``b`` and ``power``, which
    may also be called ``alpha`` and ``beta``, or ``VDF_alpha1`` and ``VDF_beta1``. They are 0.15
    and 4 for a link without them. With "bpr", a link's free-flow time replaces its length, unless
    you give ``lengths`` or gave ``length`` to :func:`combwm.read_network`.

    The losses have no noise, so they are also the mean losses that the environment states. It
    states a range of costs too. The config option is ``environment=congestion``, and
    :doc:`/how-to/games` shows how to run a game.

    Examples
    --------
    Both players are on the first arm, so either would pay less on the second.

    >>> import combwm
    >>> roads = combwm.m_sets(2, 1)
    >>> game = combwm.environments.Congestion(roads, cost="linear", lengths=[2, 3], unit=1)
    >>> game.respond([[True, False], [True, False]]).tolist()
    [[4.0, 3.0], [4.0, 3.0]]
    """

    def __init__(
        self,
        decision_set: Sets,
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
        self.players = checks.integer("players", players, 1)
        super().__init__(decision_set)
        if isinstance(self.decision_set, PlayerSets) and self.decision_set.two_way:
            raise InputError(
                f"The link {self.decision_set.two_way[0]!r} is undirected for one player and has "
                "two directions for another, so it is unclear who meets whom. Build all the sets "
                "on directed networks, or all on undirected ones."
            )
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
                f"{checks.LARGEST:g}. Lower the number of players, or the growth of the cost, as "
                'with cost="linear".'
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
