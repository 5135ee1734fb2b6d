"""Spanning trees: the cheapest by Prim's method, and a uniform one by Wilson's (1996)."""

import math

import numpy as np
from networkx.utils import UnionFind

from combwm import checks
from combwm.checks import Bools, Floats, Ints
from combwm.numerics.jit import lean_kernel, u32
from combwm.solvers.heap import clear, offer, pop
from combwm.solvers.problem import (
    NONE,
    TREES,
    Problem,
    Program,
    Room,
    arcs_of,
    below,
    checked_links,
)

_ROOT = 0


@lean_kernel
def cheapest_tree(program: Program, room: Room, losses: Floats, action: Bools) -> bool:
    """Set the arms of a minimum spanning tree. Return False if there is none.

    Prim's algorithm grows the tree from node 0. A node's key is the least loss of a link between
    it and the tree, and the node with the least key joins next.
    """
    (starts, heads, arms), heap, joined = program.arcs, room.heap, 0
    clear(heap)
    size = offer(heap, 0, _ROOT, 0.0)
    while size:
        node = heap.items[0]
        size, joined = pop(heap, size), joined + 1
        heap.keys[node] = -math.inf
        if node != _ROOT:
            action[arms[room.via[node]]] = True
        for arc in range(u32(starts[node]), u32(starts[node + 1])):
            head, loss = heads[arc], losses[u32(arms[arc])]
            if loss < heap.keys[u32(head)]:
                room.via[u32(head)] = arc
                size = offer(heap, size, head, loss)
    return joined == program.width


@lean_kernel
def draw_tree(program: Program, room: Room, rng: np.random.Generator, action: Bools) -> None:
    """Set the arms of a uniformly random spanning tree, by Wilson's algorithm.

    From each node, walk at random until the tree so far is reached, and add the walk without its
    loops.
    """
    (starts, heads, arms), parents, leaving = program.arcs, room.before, room.via
    for node in range(program.width):
        parents[node] = NONE
    parents[_ROOT] = _ROOT
    for first in range(program.width):
        node = first
        while parents[node] == NONE:
            leaving[node] = starts[node] + below(starts[node + 1] - starts[node], rng)
            node = heads[leaving[node]]
        node = first
        while parents[node] == NONE:
            action[arms[leaving[node]]] = True
            parents[node] = heads[leaving[node]]
            node = parents[node]


class Trees(Problem):
    """The spanning trees of `nodes` nodes, with an arm for each of the (d, 2) `links`."""

    kind, fields, title = "trees", ("links", "nodes"), "spanning trees"
    draws_uniformly = True

    def __init__(self, links: Ints, nodes: int) -> None:
        super().__init__(len(links))
        self.nodes = checks.integer("The number of nodes", nodes, 1)
        self.links = checked_links(links, nodes, nodes)

    def _program(self) -> Program | None:
        """Contract the required links, so that the nodes that they join become one node."""
        groups = UnionFind()
        for tail, head in self.links[self.required].tolist():
            if groups[tail] == groups[head]:
                return None
            groups.union(tail, head)
        names, merged = np.unique([groups[node] for node in range(self.nodes)], return_inverse=True)
        links = merged[self.links]
        arms = np.flatnonzero(self.free & (links[:, 0] != links[:, 1]))
        return Program(TREES, arcs_of(links[arms], arms, len(names), both_ways=True), len(names))
