"""The code that graph builders share, which numbers a graph and searches for a good order."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Bools, Ints, Label
from combwm.decision_sets.arms import Arms
from combwm.errors import InputError, TooLargeError
from combwm.networks.frontier import widths
from combwm.networks.nodes import find_node
from combwm.networks.ordering import candidate_orders, candidate_vertex_orders
from combwm.networks.vertex_frontier import VertexFrontier, neighbour_lists
from combwm.zdd.build import Budget, build
from combwm.zdd.constraint import BlockConstraint, Constraint
from combwm.zdd.diagram import ZDD, validated, with_arms
from combwm.zdd.sifting import sift

#: At effort 1: how many orders are built, the nodes they may create, and a level's cost in nodes.
_BUILDS, _BUILD_WORK, _LEVEL_WORK = 24, 6_000_000, 300
#: At effort 1: how many ZDDs are sifted, the sweeps for each, and the total node visits.
_SIFTED, _SWEEPS, _SIFT_WORK = 3, 42, 50_000_000
#: If no effort is given: the least effort, and the expected number of nodes at which it reaches 1.
_GLANCE, _FULL_EFFORT = 0.01, 1_000_000
SMALLER_PART = "use a smaller part of the network"


def require_graph(graph: object) -> nx.Graph:
    """Return `graph`, or raise an error if it is not a networkx graph."""
    if not isinstance(graph, nx.Graph):
        raise InputError(
            f"Expected a networkx graph, not a {type(graph).__name__}. "
            "Use networkx.Graph(edges) or combwm.read_network(path)."
        )
    return graph


class NumberedGraph:
    """A user's graph with its vertices numbered, and the options of a build on it."""

    def __init__(
        self, graph: nx.Graph, order: str, effort: float | None, max_nodes: int | None
    ) -> None:
        self.graph = require_graph(graph)
        self.names = list(graph)
        self._order = checks.choice("order", order, ("auto", "given"))
        self._effort = None if effort is None else checks.number("effort", effort, 0, 1000)
        self._max_nodes = Budget(max_nodes).max_nodes
        self.numbers = {node: number for number, node in enumerate(graph)}
        self.arms = Arms(graph)
        ends = [self.numbers[node] for arm in self.arms.labels for node in arm[:2]]
        #: The (d, 2) vertex numbers of the arms.
        self.edges = np.array(ends, np.int64).reshape(-1, 2)

    def vertex(self, name: object) -> int:
        """Return the number of the node that a user names."""
        return self.numbers[find_node(self.graph, name)]

    def require_undirected(self, what: str) -> None:
        """Refuse a directed graph."""
        if self.graph.is_directed():
            raise InputError(
                f"{what} cannot honour direction, and the graph is directed. To ignore direction, "
                "pass graph.to_undirected(), or read the file with directed=False "
                "(network.directed=false)."
            )

    @property
    def automatic(self) -> bool:
        """Whether the builder may choose the order of the edges."""
        return self._order == "auto"

    def budget(self, advice: str) -> Budget:
        """Return a new budget for one build."""
        return Budget(self._max_nodes, advice)

    def through(self) -> Bools:
        """Return a mask of the nodes that a route may pass through."""
        through = self.graph.nodes(data="through", default=True)
        return np.array([bool(value) for _, value in through], bool)

    def passable(self, ends: Sequence[int]) -> Bools:
        """Return a mask of the edges, other than loops, that a route between `ends` may use."""
        allowed = self.through()
        allowed[list(ends)] = True
        return np.asarray(allowed[self.edges].all(axis=1) & (self.edges[:, 0] != self.edges[:, 1]))

    def ends(self, start: int, goal: int) -> dict[str, list[Label]]:
        """Return the source and the target, in the form that a drawing marks."""
        return {"source": [self.names[start]], "target": [self.names[goal]]}

    def empty_action(self) -> ZDD:
        """Return the ZDD whose only member is the empty action."""
        terminals = np.zeros(2, np.int32)
        d = len(self.arms)
        return validated(terminals, terminals, np.full(d + 1, 2), np.arange(d))

    def search(
        self,
        constraint: Callable[[Ints], Constraint | BlockConstraint],
        usable: Bools,
        marked: Sequence[int] = (),
        tighter: str = SMALLER_PART,
        *,
        layered: bool = False,
        slowness: int = 1,
    ) -> ZDD | None:
        """Build the ZDD of `constraint(ordered edges)`, in which only `usable` arms are taken.

        `tighter` is the advice in the error for a build that is too large. `layered` also tries the
        order by distance from `marked[0]`, however wide its frontier. `slowness` says how many
        times more slowly than a compiled constraint this one advances a state.
        """
        arms = np.flatnonzero(usable & (self.edges[:, 0] != self.edges[:, 1]))
        edges, automatic = self.edges[arms], self.automatic
        orders, effort = self._orders(edges, marked, layered)

        def attempt(order: Ints, budget: Budget) -> ZDD | None:
            return build(constraint(edges[order]), order, budget)

        def in_earnest(order: Ints) -> tuple[ZDD | None, int]:
            budget = Budget(
                self._max_nodes,
                f"The frontier width is {widths(edges[order]).max(initial=0)} nodes, and the size "
                f"grows exponentially with it. You can {tighter}, "
                + ("raise effort" if automatic else 'use order="auto"'),
            )
            return attempt(order, budget), budget.used

        zdd = None
        if layered and len(orders) > 1:
            with suppress(TooLargeError):
                zdd, used = in_earnest(orders.pop(0))
        if zdd is None:
            zdd, used = in_earnest(orders.pop(0))
        if zdd is None:
            return None
        if automatic:
            zdd = self._improve(zdd, used, attempt, orders, effort, slowness)
        return with_arms(zdd, arms[zdd.arms], len(self.arms))

    def search_vertices(
        self,
        constraint: Callable[[VertexFrontier], Constraint | BlockConstraint],
        slowness: int = 1,
    ) -> ZDD | None:
        """Build the ZDD of `constraint(frontier)`, whose arms are the vertices. See `search`."""
        n, effort = len(self.names), 1.0 if self._effort is None else self._effort
        neighbours = neighbour_lists(self.edges, n)
        orders = (
            candidate_vertex_orders(self.edges, n, effort) if self.automatic else [np.arange(n)]
        )

        def attempt(order: Ints, budget: Budget) -> ZDD | None:
            return build(constraint(VertexFrontier(neighbours, order)), order, budget)

        budget = self.budget(
            f"The frontier width is {VertexFrontier(neighbours, orders[0]).size} nodes, and the "
            "size grows exponentially with it. You can use a smaller part of the network, ask for "
            "smaller sets, " + ("raise effort" if self.automatic else 'use order="auto"')
        )
        zdd = attempt(orders[0], budget)
        if zdd is None or not self.automatic:
            return zdd
        return self._improve(zdd, budget.used, attempt, orders[1:], effort, slowness)

    def _orders(
        self, edges: Ints, marked: Sequence[int], layered: bool
    ) -> tuple[list[Ints], float]:
        """Return the orders to try and the effort, which by default grows with the size."""
        if not self.automatic:
            return [np.arange(len(edges))], 0.0
        effort = _GLANCE if self._effort is None else self._effort
        orders, size = candidate_orders(edges, marked, effort, layered=layered)
        if self._effort is None and size > 2 * _GLANCE * _FULL_EFFORT:
            effort = min(size, _FULL_EFFORT) / _FULL_EFFORT
            orders, _ = candidate_orders(edges, marked, effort, layered=layered)
        return orders, effort

    def _improve(
        self,
        first: ZDD,
        used: int,
        attempt: Callable[[Ints, Budget], ZDD | None],
        orders: list[Ints],
        effort: float,
        slowness: int,
    ) -> ZDD:
        """Build as many other orders as the effort allows, and sift the smallest results."""
        built, overhead = [first], _LEVEL_WORK * len(first.arms) // slowness
        work = int(effort * _BUILD_WORK) // slowness
        for order in orders[: int(effort * _BUILDS)]:
            if work < used // 2 + overhead:
                break
            budget = Budget(min(3 * used + 100, work, self._max_nodes or work))
            with suppress(TooLargeError):
                built.append(attempt(order, budget) or first)
                used = min(used, budget.used)
            work -= budget.used + overhead
        built = sorted({zdd.n_nodes: zdd for zdd in built}.values(), key=lambda zdd: zdd.n_nodes)
        work = int(effort * _SIFT_WORK)
        starts = min(max(work // (4000 * built[0].n_nodes), 1), _SIFTED, len(built))
        sifted = [sift(zdd, int(effort * _SWEEPS), work // starts) for zdd in built[:starts]]
        return min(sifted, key=lambda zdd: zdd.n_nodes)
