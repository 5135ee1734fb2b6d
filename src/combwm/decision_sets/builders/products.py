"""Decision sets that make one choice for each place: slots, rankings and allocations."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from combwm import checks, limits
from combwm.checks import Ints, Label
from combwm.decision_sets.arms import Arms, arm_count
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.builders.acyclic import acyclic_paths
from combwm.decision_sets.solver_set import USE_A_SOLVER, SolverSet, by_solver
from combwm.errors import InputError
from combwm.solvers.assignments import Assignments
from combwm.zdd.build import Budget, build
from combwm.zdd.constraint import REJECT, BlockConstraint

Labels = int | Iterable[Hashable]


def _labels(name: str, given: Any, budget: Budget) -> tuple[Label, ...]:
    """Return at least one distinct label, from the labels themselves or from their number."""
    if isinstance(given, Iterable):
        _require_room(arm_count(given), 0, budget)
        if not (given := checks.collection(name, given)):
            raise InputError(f"{name} is empty. List one at least.")
    else:
        _require_room(checks.integer(name, given, 1), 0, budget)
    return Arms(given).labels


def _require_room(arms: int, nodes: int, budget: Budget) -> None:
    """Refuse a set that is too large before its labels are made, since labels take much memory."""
    budget.check(max(nodes, arms), 0)
    limits.require_arms(arms)


def slots(
    options: Iterable[Labels] | Mapping[Hashable, Labels], *, max_nodes: int | None = None
) -> DecisionSet:
    """Build the set of all ways to choose one option for each slot.

    For example, the slots of a web page may be its title and its image.

    Parameters
    ----------
    options : iterable, mapping or pandas.DataFrame
        For each slot, the labels of its options or their number, as in ``[4, 7, 3]`` or
        ``{"title": ["plain", "offer"], "image": 3}``. The keys of a mapping label the slots, which
        are otherwise numbered from 0. A DataFrame has one column for each slot.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.

    Returns
    -------
    choices : DecisionSet
        The combinations, stored as a ZDD. Each arm is a pair ``(slot, option)``.

    See Also
    --------
    combwm.rankings : Fill the positions of a list from one pool of items, without repeats.

    Notes
    -----
    The config option is ``decision_set=slots``.

    Examples
    --------
    >>> import combwm
    >>> pages = combwm.slots({"title": ["plain", "offer"], "image": ["none", "cat", "dog"]})
    >>> pages.count, pages.n_arms
    (6, 5)
    >>> dict(pages.decode(pages.argmin([2, 1, 3, 1, 2])))
    {'title': 'offer', 'image': 'cat'}
    """
    budget = Budget(max_nodes, "Offer fewer options")
    if hasattr(options, "columns"):  # A DataFrame has a column per slot, padded with NaN.
        frame: Any = options
        options = {name: column.dropna().tolist() for name, column in frame.items()}
    names, values = checks.labelled(options) or (None, checks.collection("options", options))
    if not len(values):
        raise InputError("options is empty. Give the options of one slot at least.")
    arms: list[Hashable] = []
    steps: list[int] = []
    for step, (name, given) in enumerate(zip(names or range(len(values)), values, strict=True)):
        labels = _labels(f"The slot {name!r}", given, budget)
        _require_room(len(arms) + len(labels), 0, budget)
        arms += [(name, label) for label in labels]
        steps += [step] * len(labels)
    arcs = np.add.outer(steps, [0, 1])
    zdd = acyclic_paths(arcs, np.ones(len(arcs), bool), 0, len(values), None, budget)
    return DecisionSet(zdd, Arms(arms))


class _Ranking(BlockConstraint):
    """Arms come item by item. A state is the filled positions, and whether this item has one."""

    def __init__(self, items: int, k: int) -> None:
        self._items, self._k = items, k

    def first_state(self) -> Ints:
        return np.zeros(2, np.int32)

    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        item, position = divmod(arm, self._k)
        filled, placed = states[:, 0], states[:, 1]
        if take:
            verdicts[(filled >> position & 1 | placed) > 0] = REJECT
            filled |= 1 << position
            placed[:] = 1
        if position == self._k - 1:
            placed[:] = 0
            verdicts[np.bitwise_count(filled) < self._k - (self._items - 1 - item)] = REJECT


def rankings(
    items: Labels, k: int, *, max_nodes: int | None = None, method: str = "zdd"
) -> DecisionSet:
    r"""Build the set of all ordered lists of `k` different items.

    Parameters
    ----------
    items : int or iterable
        The number of items, or their labels.
    k : int
        The length of a list, from 1 to the number of items.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.
    method : {"zdd", "solver"}, default="zdd"
        A ZDD works with most learners, and gives exact counts and marginals. A solver handles lists
        of any length, but supports only the learners that need nothing but the cheapest action. It
        does not accept `max_nodes`.

    Returns
    -------
    lists : DecisionSet
        The lists. Each arm is a pair ``(item, position)``, with positions counted from 0.

    See Also
    --------
    combwm.m_sets : Choose items without ordering them.
    combwm.slots : Give each position its own options.

    Notes
    -----
    The ZDD has up to :math:`k \, 2^{k-1}` nodes for each item, so long lists need the solver. The
    config option is ``decision_set=ranking``.

    Examples
    --------
    >>> import combwm
    >>> lists = combwm.rankings(["a", "b", "c"], 2)
    >>> lists.count
    6
    >>> lists.arms
    [('a', 0), ('a', 1), ('b', 0), ('b', 1), ('c', 0), ('c', 1)]
    >>> lists.decode(lists.argmin([5, 1, 4, 4, 2, 3]))
    [('a', 1), ('c', 0)]
    """
    solved = by_solver(method, max_nodes=max_nodes)
    budget = Budget(max_nodes, f"Lower k, use {USE_A_SOLVER}")
    labels, k = _labels("items", items, budget), checks.integer("k", k, 1)
    if k > len(labels):
        raise InputError(f"Cannot rank k={k} of {len(labels)} items. Lower k or add items.")
    nodes = 0 if solved else (len(labels) - k + 1) * k << min(k - 1, 62)
    _require_room(len(labels) * k, nodes, budget)
    arms = Arms([(label, position) for label in labels for position in range(k)])
    if solved:
        numbers, positions = np.divmod(np.arange(len(arms)), k)
        links = np.column_stack([positions, numbers])
        return SolverSet(Assignments(links, k, len(labels), every_row=True), arms)
    return DecisionSet(build(_Ranking(len(labels), k), np.arange(len(arms)), budget), arms)


class _Allocation(BlockConstraint):
    """Arms come channel by channel. A state is the units left, and whether this one is served."""

    def __init__(self, channels: int, budget: int) -> None:
        self._channels, self._budget = channels, budget

    def first_state(self) -> Ints:
        return np.array([self._budget, 0], np.int32)

    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        channel, amount = divmod(arm, self._budget + 1)
        left, served = states[:, 0], states[:, 1]
        if take:
            left -= amount
            unspent = (left > 0) & (channel == self._channels - 1)
            verdicts[(served > 0) | (left < 0) | unspent] = REJECT
            served[:] = 1
        verdicts[(served == 0) & (left <= amount)] = REJECT
        if amount == self._budget:
            served[:] = 0


def allocations(channels: Labels, budget: int, *, max_nodes: int | None = None) -> DecisionSet:
    """Build the set of all ways to divide a whole budget among channels.

    Every action spends the entire budget. It has exactly one arm for each channel, which may stand
    for the amount 0.

    Parameters
    ----------
    channels : int or iterable
        The number of channels, or their labels.
    budget : int
        The number of indivisible units to spend, which must be 0 or more.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.

    Returns
    -------
    splits : DecisionSet
        The allocations, stored as a ZDD. Each arm is a pair ``(channel, amount)``, with amounts
        from 0 to `budget`.

    See Also
    --------
    combwm.slots : Choose one option for each slot, with no shared budget.

    Notes
    -----
    The config option is ``decision_set=allocation``.

    Examples
    --------
    >>> import combwm
    >>> splits = combwm.allocations(["radio", "web"], 2)
    >>> for split in sorted(splits.decode(action) for action in splits):
    ...     print(dict(split))
    {'radio': 0, 'web': 2}
    {'radio': 1, 'web': 1}
    {'radio': 2, 'web': 0}
    """
    room = Budget(max_nodes, "Use larger units, so that the budget has fewer")
    labels, units = _labels("channels", channels, room), checks.integer("budget", budget)
    _require_room(len(labels) * (units + 1), (len(labels) - 1) * units**2 // 2, room)
    arms = Arms([(label, amount) for label in labels for amount in range(units + 1)])
    return DecisionSet(build(_Allocation(len(labels), units), np.arange(len(arms)), room), arms)
