"""Choices that fill places: slots, rankings and allocations."""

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
    """Distinct labels, or their number. There must be one at least."""
    if isinstance(given, Iterable):
        _require_room(arm_count(given), 0, budget)
        if not (given := checks.collection(name, given)):
            raise InputError(f"{name} is empty. List one at least.")
    else:
        _require_room(checks.integer(name, given, 1), 0, budget)
    return Arms(given).labels


def _require_room(arms: int, nodes: int, budget: Budget) -> None:
    """Refuse before the labels are made. An arm's label costs what many nodes do."""
    budget.check(max(nodes, arms), 0)
    limits.require_arms(arms)


def slots(
    options: Iterable[Labels] | Mapping[Hashable, Labels], *, max_nodes: int | None = None
) -> DecisionSet:
    """One option for each slot. An arm is (slot, option).

    Parameters
    ----------
    options
        Each slot's options, or their number: `[4, 7, 3]`, or `{"title": [...], "image": [...]}`.
        A DataFrame has a column for each slot.
    max_nodes
        The most nodes that the build may create.
    """
    budget = Budget(max_nodes, "Offer fewer options")
    if hasattr(options, "columns"):  # A DataFrame: a column a slot, with gaps below a short one.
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
    """Every list of `k` different items. An arm is (item, position), with positions from 0.

    Parameters
    ----------
    items
        Their labels, or their number.
    k
        The length of a list. The ZDD has up to k 2^(k - 1) nodes an item.
    max_nodes
        The most nodes that the build may create before reduction.
    method
        "zdd", or "solver" for lists of any length. See `st_paths`.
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
    """Arms come channel by channel. A state is the units left, and whether this one has had any."""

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
    """Every way to spend a whole budget on the channels. An arm is (channel, amount).

    Parameters
    ----------
    channels
        Their labels, or their number. Each has one arm in an action, which may be for the amount 0.
    budget
        The number of whole units.
    max_nodes
        The most nodes that the build may create before reduction.
    """
    room = Budget(max_nodes, "Use larger units, so that the budget has fewer")
    labels, units = _labels("channels", channels, room), checks.integer("budget", budget)
    _require_room(len(labels) * (units + 1), (len(labels) - 1) * units**2 // 2, room)
    arms = Arms([(label, amount) for label in labels for amount in range(units + 1)])
    return DecisionSet(build(_Allocation(len(labels), units), np.arange(len(arms)), room), arms)
