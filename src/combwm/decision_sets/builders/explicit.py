"""Decision sets from existing families: a list of sets, or a Graphillion family."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np

from combwm import checks
from combwm.checks import Ints
from combwm.decision_sets.arms import Arms, as_flags
from combwm.decision_sets.base import DecisionSet
from combwm.errors import InputError
from combwm.networks.nodes import hashable
from combwm.zdd.build import Budget, build
from combwm.zdd.constraint import REJECT, BlockConstraint
from combwm.zdd.diagram import from_nodes


class _Listed(BlockConstraint):
    """A state is the range of the sorted members that agree with the decisions so far."""

    def __init__(self, members: set[frozenset[int]], d: int) -> None:
        self._count = len(members)
        holders: list[list[int]] = [[] for _ in range(d)]
        for row, member in enumerate(sorted(sorted([*member, d]) for member in members)):
            for arm in member[:-1]:
                holders[arm].append(row)
        self._holders = [np.array(rows, np.int64) for rows in holders]

    def first_state(self) -> Ints | None:
        return np.array([0, self._count]) if self._count else None

    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        before = np.searchsorted(self._holders[arm], states)
        # The members that have the arm sort first.
        states[:, int(take)] = states[:, 0] + before[:, 1] - before[:, 0]
        verdicts[states[:, 0] == states[:, 1]] = REJECT


def _is_indicator(member: list[Any]) -> bool:
    """Return whether this is three or more zeros and ones, which cannot be distinct labels."""
    return len(member) > 2 and all(isinstance(x, Number) and x in (0, 1) for x in member)


def _members(sets: Any) -> list[Any]:
    """Return each action as a list of labels, a bool array, or a mapping from labels to bools."""
    if getattr(sets, "ndim", 0) == 2 and checks.labelled(sets):  # A DataFrame, one action a row.
        sets = [row for _, row in sets.iterrows()]
    elif isinstance(sets, Mapping):
        sets = sets.values()
    members: list[Any] = []
    for member in checks.collection("sets", sets):
        labels, values = checks.labelled(member) or (None, checks.collection("Each set", member))
        if labels is not None and labels != list(range(len(labels))):
            if all(value in (0, 1) for value in values):
                members.append(dict(zip(labels, map(bool, values), strict=True)))
                continue
            if isinstance(member, Mapping):
                values = labels
        members.append([hashable(arm) for arm in values])
    if all(type(m) is list and len(m) == len(members[0]) and _is_indicator(m) for m in members):
        return [np.array(member, bool) for member in members]
    return [member if as_flags(member) is None else as_flags(member) for member in members]


def _used_arms(members: list[Any]) -> list[Hashable]:
    try:
        labels = [range(len(one)) if type(one) is np.ndarray else one for one in members]
        used = {arm for one in labels for arm in one}
    except TypeError:
        raise InputError("An arm's label must be a number, text or a tuple.") from None
    arms = sorted(used, key=repr)
    with suppress(TypeError):
        return sorted(arms)
    return arms


def from_sets(
    sets: Iterable[Iterable[Hashable]],
    *,
    arms: int | Iterable[Hashable] | None = None,
    max_nodes: int | None = None,
) -> DecisionSet:
    """Build a decision set from an explicit list of actions.

    Parameters
    ----------
    sets : iterable
        The actions. Each is a collection of labels, or a bool array with one entry for each arm. An
        action that is listed twice counts once.
    arms : int, iterable or networkx.Graph, default=None
        The number of arms, their labels, or a graph whose edges are the arms. With None, the arms
        are the labels that occur in `sets`, in sorted order.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.

    Returns
    -------
    decision_set : DecisionSet
        The listed actions, stored as a ZDD.

    See Also
    --------
    combwm.from_constraint : Define the actions by a rule, if they are too many to list.

    Notes
    -----
    The config option is ``decision_set=sets``.

    Examples
    --------
    >>> import combwm
    >>> menus = combwm.from_sets([{"soup", "fish"}, {"soup", "pie"}, {"pie"}])
    >>> menus.count, menus.arms
    (3, ['fish', 'pie', 'soup'])
    >>> menus.decode(menus.argmin({"fish": 2, "pie": 5, "soup": 1}))
    ['fish', 'soup']
    """
    members = _members(sets)
    if arms is None and isinstance(sets, DecisionSet):
        labels = sets.arm_index
    else:
        labels = Arms(_used_arms(members) if arms is None else arms)
    listed = _Listed({frozenset(labels.chosen("A set", m)) for m in members}, len(labels))
    zdd = build(listed, np.arange(len(labels)), Budget(max_nodes, "List fewer sets"))
    return DecisionSet(zdd, labels, "the list of sets is empty. Give at least one.")


def from_graphillion(graphset: Any, *, max_nodes: int | None = None) -> DecisionSet:
    """Build a decision set from a family of the Graphillion library.

    Graphillion's ZDD is copied node for node, so the actions are never listed.

    Parameters
    ----------
    graphset : graphillion.GraphSet or graphillion.VertexSetSet
        The family, which must belong to Graphillion's current universe.
    max_nodes : int, default=None
        The most nodes that the family's ZDD may have. With None, the limit is 30 million.

    Returns
    -------
    decision_set : DecisionSet
        The same actions. The arms are the edges of the universe for a ``GraphSet``, and its
        vertices for a ``VertexSetSet``.

    See Also
    --------
    combwm.DecisionSet.to_graphillion : Convert in the other direction.
    combwm.from_sets : Build a set from any other collection of sets.

    Notes
    -----
    Graphillion is an optional dependency, which the extra ``combwm[graphillion]`` installs. This
    builder has no ``decision_set=`` option of its own. To use the set in a config, save it and
    choose ``decision_set=saved``.

    Examples
    --------
    >>> from graphillion import GraphSet, Universe
    >>> import combwm
    >>> Universe.set_universe([(1, 2), (1, 3), (2, 3), (2, 4), (3, 4)])
    >>> routes = combwm.from_graphillion(GraphSet.paths(1, 4))
    >>> routes.count, routes.n_arms
    (4, 5)
    """
    kinds = {cls.__name__ for cls in type(graphset).__mro__ if "graphillion" in cls.__module__}
    kind = type(graphset).__name__
    if not kinds & {"GraphSet", "VertexSetSet"}:
        raise InputError(
            f"Expected a graphillion.GraphSet or VertexSetSet, not a {kind}. For another "
            "family of sets, use combwm.from_sets(list(family))."
        )
    from graphillion import Universe

    if "GraphSet" in kinds:
        arms = Arms([edge[:2] for edge in Universe.edge_universe()], undirected=True)
    else:  # In vertex_universe(), a weighted vertex cannot be told from one that is a pair.
        arms = Arms(Universe.v_objtable.universe(), vertices=True)
    # Each line is a node, children first: its name, its arm counted from 1, and its two children.
    lines = [line.split() for line in graphset.dumps().splitlines() if line != "."]
    Budget(max_nodes).check(len(lines), 0)
    names = {"B": 0, "T": 1}
    nodes = [(0, 0, -1), (0, 0, -1)]
    for name, edge, low, high in (line for line in lines if len(line) == 4):
        if not 1 <= int(edge) <= len(arms):
            raise InputError(f"The {kind} is from another universe. Set that universe again.")
        names[name] = len(nodes)
        nodes.append((names[low], names[high], len(arms) - int(edge)))
    lo, hi, levels = np.array(nodes).T
    zdd = from_nodes(lo, hi, levels, np.arange(len(arms))[::-1], names[lines[-1][0]])
    return DecisionSet(zdd, arms, f"the {kind} is empty. Loosen its constraints.")
