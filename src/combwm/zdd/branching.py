"""The branching nodes of a ZDD, and flows and random walks on them.

An action is a path from the root to the 1-terminal. A node branches if its 0-child is not the
0-terminal. At any other node a path has no choice, so the passes here skip it. The branching nodes
are numbered from 1 to n - 1 with children before parents, and the 1-terminal has the number 0.

A value for each edge out of a branching node is kept in an array of shape (2, n), with the rows
`LO` and `HI`. Its column 0 stands for no edge.
"""

from typing import NamedTuple

import numpy as np

from combwm.checks import Bools, Floats, Ints
from combwm.numerics.jit import kernel, lean_kernel, u32
from combwm.zdd import passes
from combwm.zdd.diagram import ZDD

#: The edge that leaves out a node's arm, and the edge that takes it.
LO, HI = 0, 1


class Branching(NamedTuple):
    """A ZDD together with the smaller diagram of its branching nodes."""

    zdd: ZDD
    numbers: Ints  #: (nodes,) int32, the number of the first branching node at or below a ZDD node
    heads: Ints  #: (2, n) int32, the number of the branching node to which each edge leads


@kernel
def _numbered(lo: Ints, hi: Ints) -> Ints:
    numbers, count = np.zeros(len(lo), np.int32), 0
    for node in range(2, len(lo)):
        if lo[node]:
            count += 1
            numbers[node] = count
        else:
            numbers[node] = numbers[hi[node]]
    return numbers


def branching(zdd: ZDD) -> Branching:
    """Return the diagram of a ZDD's branching nodes."""
    numbers, nodes = _numbered(zdd.lo, zdd.hi), _branching_nodes(zdd)
    heads = np.zeros((2, len(nodes) + 1), np.int32)
    heads[LO, 1:], heads[HI, 1:] = numbers[zdd.lo[nodes]], numbers[zdd.hi[nodes]]
    return Branching(zdd, numbers, heads)


def _branching_nodes(zdd: ZDD) -> Ints:
    return np.flatnonzero(zdd.lo[2:]) + 2


@lean_kernel
def pass_down(heads: Ints, edges: Floats, visits: Floats) -> None:
    """Turn the probabilities with which a walk leaves each node into its flows, in place.

    The flow of an edge is the probability that the walk uses it. With parents before children,

        flow[e] = visits[v] chance[e],  for both edges e out of v
        visits[head of e] += flow[e]

    `edges` has shape (2, n), and `visits`, of shape (n,), receives the flow through each node.
    """
    root = len(visits) - 1
    for node in range(root):
        visits[node] = 0.0
    visits[root] = 1.0
    for step in range(root):
        node = u32(root - step)
        leave, take = visits[node] * edges[LO, node], visits[node] * edges[HI, node]
        edges[LO, node], edges[HI, node] = leave, take
        visits[u32(heads[LO, node])] += leave
        visits[u32(heads[HI, node])] += take


@lean_kernel
def walk(diagram: Branching, flows: Floats, rng: np.random.Generator, action: Bools) -> None:
    """Draw an action by a walk that leaves each node by an edge in proportion to its flow."""
    lo, hi, offsets, arms, _ = diagram.zdd
    node = u32(len(lo) - 1)
    for level in range(len(arms) - 1, -1, -1):
        take = node >= offsets[level]
        if take:
            if lo[node]:
                number = u32(diagram.numbers[node])
                take = rng.random() * (flows[LO, number] + flows[HI, number]) < flows[HI, number]
            node = u32(hi[node] if take else lo[node])
        action[u32(arms[level])] = take


def marginals(diagram: Branching, flows: Floats) -> Floats:
    """Return the probability that `walk` takes each arm, given positive flows."""
    table, nodes = passes.node_table(diagram.zdd), _branching_nodes(diagram.zdd)
    table[:, passes.TAKE] = 1.0
    table[nodes, passes.LEAVE], table[nodes, passes.TAKE] = flows[:, 1:] / flows[:, 1:].sum(axis=0)
    return passes.table_marginals(diagram.zdd, table)
