"""Exp3P's exploration, which is a flow that visits every edge of the diagram often enough.

For a unit flow mu, the load of an action is the sum of 1 / mu(e) over the edges that it takes out
of branching nodes, and H is the greatest load. The mean load under mu is the number of those edges,
2 (n - 1), so H is never less. The flow that maximises the sum of ln mu(e) attains it.
"""

from weakref import WeakKeyDictionary

import numpy as np

from combwm.checks import Floats, Ints
from combwm.decision_sets.base import DecisionSet
from combwm.numerics.jit import kernel
from combwm.zdd.branching import HI, LO, branching, pass_down

#: The search ends once H is within this factor of its least possible value.
_NEAR_ENOUGH = 1.01
#: It takes at most this many steps, and fewer if steps x nodes would exceed `_WORK`.
_STEPS, _WORK = 1000, 3e8


@kernel
def _covering_flows(heads: Ints) -> Floats:
    """Return a flow with 1 or more on every edge, and 2 (n - 1) in all.

    Each edge sends one unit up to the root and one down to the terminal, and a node shares what it
    passes on equally among its edges. No share of this flow can underflow, however deep the ZDD is.
    """
    n = heads.shape[1]
    parents, upward, downward, flows = np.zeros(n), np.zeros(n), np.zeros(n), np.ones((2, n))
    for node in range(n - 1, 0, -1):
        for edge in (LO, HI):
            parents[heads[edge, node]] += 1
            downward[heads[edge, node]] += 1 + downward[node] / 2
    for node in range(1, n):
        for edge in (LO, HI):
            rising = 1 + upward[heads[edge, node]] / parents[heads[edge, node]]
            upward[node] += rising
            flows[edge, node] = rising + downward[node] / 2
    return flows


@kernel
def _improve(heads: Ints, flows: Floats, spare: Floats) -> None:
    """Multiply each edge's flow by the mean load of the walks through it, over 2 (n - 1).

    `below[v]` is the mean load that a walk collects from node v on. `above[v]` is the mean load
    that it has collected before v, times the flow through v. They are the rows of `spare`.
    """
    n, below, above = heads.shape[1], spare[0], spare[1]
    below[0] = 0.0
    for node in range(1, n):
        onward = flows[LO, node] * below[heads[LO, node]] + flows[HI, node] * below[heads[HI, node]]
        below[node], above[node] = (2 + onward) / (flows[LO, node] + flows[HI, node]), 0.0
    for node in range(n - 1, 0, -1):
        before = above[node] / (flows[LO, node] + flows[HI, node])
        for edge in (LO, HI):
            head, so_far = heads[edge, node], flows[edge, node] * before + 1
            above[head] += so_far
            flows[edge, node] = (so_far + flows[edge, node] * below[head]) / (2 * (n - 1))


@kernel
def greatest_load(heads: Ints, flows: Floats) -> float:
    """Return H for a unit flow. It is 0 if there is only one action."""
    most = np.zeros(heads.shape[1])
    for node in range(1, len(most)):
        for edge in (LO, HI):
            most[node] = max(most[node], 1 / flows[edge, node] + most[heads[edge, node]])
    return most[-1]


def flows_of(heads: Ints, chances: Floats) -> Floats:
    """Return the flows of the walk that takes each node's arm with these probabilities."""
    flows = np.array([1 - chances, chances])
    pass_down(heads, flows, np.zeros(len(chances)))
    return flows


def _balanced_chances(heads: Ints) -> Floats:
    """Return the probability of taking each node's arm, for a walk whose H is nearly least."""
    n = heads.shape[1]
    flows, spare = _covering_flows(heads) / max(2 * (n - 1), 1), np.zeros((2, n))
    for _ in range(min(_STEPS, int(_WORK / n))):
        if greatest_load(heads, flows) <= _NEAR_ENOUGH * 2 * (n - 1):
            break
        _improve(heads, flows, spare)
    return np.asarray(flows[HI] / flows.sum(axis=0))


_EXPLORATIONS: WeakKeyDictionary[DecisionSet, Floats] = WeakKeyDictionary()


def exploration(decision_set: DecisionSet) -> Floats:
    """Return a set's exploration as the probability of taking each node's arm. It is cached."""
    core = decision_set.core
    if core not in _EXPLORATIONS:
        _EXPLORATIONS[core] = _balanced_chances(branching(core.zdd).heads)
    return _EXPLORATIONS[core]
