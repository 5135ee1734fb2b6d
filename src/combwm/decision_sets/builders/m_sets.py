"""Subsets of a fixed size."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Ints
from combwm.decision_sets.arms import Arms
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.constraints.tallies import Counts, allowed_counts
from combwm.decision_sets.solver_set import USE_A_SOLVER, SolverSet, by_solver
from combwm.errors import InputError, UnsupportedError
from combwm.networks.ordering import candidate_orders
from combwm.solvers.subsets import Subsets
from combwm.zdd.build import Budget, build
from combwm.zdd.constraint import REJECT, BlockConstraint

#: The number of bits used in each word of a state, and the effort spent on ordering the conflicts.
_BITS, _EFFORT = 63, 0.2


class _Size(BlockConstraint):
    """A state is the most arms that may still be taken."""

    def __init__(self, d: int, sizes: list[int]) -> None:
        self._d, self._m = d, sizes[-1]
        spare, states = self._m - np.array(sizes[::-1]), np.arange(self._m + 1)
        #: For each state, the fewest arms that must still be taken.
        self._needed = states - spare[np.searchsorted(spare, states, "right") - 1]

    def first_state(self) -> Ints:
        return np.array([self._m])

    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        wanted = states[:, 0]
        if take:
            wanted -= 1
        verdicts[(wanted < 0) | (self._needed[wanted] >= self._d - arm)] = REJECT


class _Apart(_Size):
    """A state also has a bit for each later arm that conflicts with a chosen one."""

    def __init__(self, d: int, sizes: list[int], pairs: Ints) -> None:
        super().__init__(d, sizes)
        self._later: dict[int, list[int]] = {}
        for first, second in np.sort(pairs).tolist():
            self._later.setdefault(first, []).append(second)
        self._bits: dict[int, int] = {}
        free: list[int] = []
        self._width = 0
        for arm in range(int(pairs.max()) + 1):
            if arm in self._bits:
                free.append(self._bits[arm])
            for other in self._later.get(arm, ()):
                if other not in self._bits:
                    self._bits[other] = free.pop() if free else self._width
                    self._width = max(self._width, self._bits[other] + 1)

    def first_state(self) -> Ints:
        return np.append(self._m, np.zeros(self._width // _BITS + 1, np.int64))

    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        super().next_states(states, arm, take, verdicts)
        if arm in self._bits:
            word, bit = divmod(self._bits[arm], _BITS)
            if take:
                verdicts[states[:, 1 + word] >> bit & 1 > 0] = REJECT
            states[:, 1 + word] &= ~(1 << bit)
        if take:
            for word, bit in (
                divmod(self._bits[other], _BITS) for other in self._later.get(arm, ())
            ):
                states[:, 1 + word] |= 1 << bit
            states[states[:, 0] == 0, 1:] = 0


def _pairs(arms: Arms, conflicts: object) -> Ints:
    listed = conflicts.edges if isinstance(conflicts, nx.Graph) else conflicts
    if isinstance(listed, nx.reportviews.OutEdgeView):  # It is a mapping to the edges' data too.
        listed = [edge[:2] for edge in listed]
    elif isinstance(listed, Mapping):
        listed = listed.items()
    pairs = []
    for pair in checks.collection("conflicts", listed):
        pairs.append([arms.find(arm) for arm in checks.collection("Each conflict", pair)])
        if len(pairs[-1]) != 2 or pairs[-1][0] == pairs[-1][1]:
            raise InputError(f"A conflict is two different arms, not {pair!r}. List each pair.")
    return np.array(pairs, np.int64).reshape(-1, 2)


def _narrow_order(pairs: Ints, d: int) -> Ints:
    """Order the arms so that few conflicts are open at a time. Arms without any come last."""
    ends = pairs[candidate_orders(pairs, (), _EFFORT)[0][0]].ravel()
    first = ends[np.sort(np.unique(ends, return_index=True)[1])]
    return np.concatenate([first, np.setdiff1d(np.arange(d), first)])


def m_sets(
    d: int | Iterable[Hashable] | nx.Graph,
    m: Counts,
    *,
    conflicts: Iterable[Iterable[Hashable]] = (),
    max_nodes: int | None = None,
    method: str = "zdd",
) -> DecisionSet:
    """Build the set of all choices of `m` arms out of `d`.

    Parameters
    ----------
    d : int, iterable or networkx.Graph
        The number of arms, their labels, or a graph whose edges are the arms.
    m : int or iterable of int
        The number of arms in an action, or a collection of allowed numbers, such as ``range(4)``.
    conflicts : iterable of pairs, default=()
        Pairs of labels that no action may contain together.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.
    method : {"zdd", "solver"}, default="zdd"
        A ZDD works with most learners, and gives exact counts and marginals. A solver handles a set
        of any size, but supports only `Hybrid` and the learners that need nothing but the cheapest
        action. It needs a single `m`, and accepts neither `conflicts` nor `max_nodes`.

    Returns
    -------
    subsets : DecisionSet
        The subsets of the allowed sizes.

    See Also
    --------
    combwm.knapsack : Subsets of limited total weight.
    combwm.rankings : Ordered lists of items.

    Notes
    -----
    The config option is ``decision_set=m_set``. There, `m` is 3 by default, and the arms are the
    network's edges unless `d` is set.

    Examples
    --------
    >>> import combwm
    >>> combwm.m_sets(10, 3).count
    120
    >>> teams = combwm.m_sets(["Ann", "Bob", "Cy"], 2, conflicts=[("Ann", "Bob")])
    >>> sorted(teams.decode(action) for action in teams)
    [['Ann', 'Cy'], ['Bob', 'Cy']]
    """
    arms = Arms(d)
    if not (sizes := allowed_counts("m", m, len(arms))):
        raise InputError(f"Cannot choose m={m} of d={len(arms)} arms. Lower m or raise d.")
    pairs = _pairs(arms, conflicts)
    if by_solver(method, conflicts=len(pairs) or None, max_nodes=max_nodes):
        if len(sizes) > 1:
            raise UnsupportedError(
                'method="solver" takes one size m. Give one, or use method="zdd".'
            )
        return SolverSet(Subsets(len(arms), sizes[0]), arms)
    other = "list fewer conflicts" if len(pairs) else f"use {USE_A_SOLVER}"
    budget = Budget(max_nodes, f"Lower d or m, {other}")
    budget.check(sizes[-1] * (len(arms) - sizes[-1] + 1), 0)
    constraint, order = _Size(len(arms), sizes), np.arange(len(arms))
    if len(pairs):
        order = _narrow_order(pairs, len(arms))
        constraint = _Apart(len(arms), sizes, np.argsort(order)[pairs])
    why_empty = f"every choice of {m} arms has a conflict. Lower m, or list fewer conflicts."
    return DecisionSet(build(constraint, order, budget), arms, why_empty)


def m_set_option(
    graph: nx.Graph,
    d: int | None = None,
    m: Counts = 3,
    *,
    conflicts: Iterable[Iterable[Hashable]] | None = None,
    max_nodes: int | None = None,
    method: str = "zdd",
) -> DecisionSet:
    """Build `m_sets` from a config. Without `d`, the arms are the network's edges."""
    arms = graph if d is None else d
    return m_sets(arms, m, conflicts=conflicts or (), max_nodes=max_nodes, method=method)
