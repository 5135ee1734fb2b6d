"""Naming nodes, and finding them again by what a user types."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from combwm.errors import InputError, suggestion

_PLAIN = {int, str}


def hashable(value: object) -> Any:
    """Return `value` with its lists and arrays turned into tuples, since configs have no tuples."""
    if type(value) in _PLAIN or (type(value) is tuple and _PLAIN.issuperset(map(type, value))):
        return value
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(map(hashable, value)) if isinstance(value, list | tuple) else value


def _as_number(name: Any) -> float | None:
    try:
        return float(name)
    except (OverflowError, TypeError, ValueError):
        return None


def numerically_alike(names: Iterable[Hashable], name: object) -> list[Hashable]:
    """Return the names that parse to the same number as `name`, such as "1.1" and "1.10"."""
    number = _as_number(name)
    return [] if number is None else [other for other in names if _as_number(other) == number]


def find_node(graph: nx.Graph, name: object) -> Hashable:
    """Return the node called `name`, or else the only one that prints the same (1 and "1")."""
    name = hashable(name)
    if name in graph:
        return name
    alike = [node for node in graph if str(node) == str(name)]
    alike = alike or numerically_alike((node for node in graph if not isinstance(node, str)), name)
    if len(alike) == 1:
        return alike[0]
    namesakes = [node for node, label in graph.nodes(data="label") if label == str(name)]
    if len(namesakes) > 1:
        raise InputError(
            f"Several nodes are labelled {name!r}. Choose from {', '.join(map(repr, namesakes))}."
        )
    raise InputError(f"Unknown node {name!r}. {suggestion(name, graph)}")


def node_names(labels: Mapping[Hashable, Any]) -> dict[Hashable, Hashable]:
    """Give each id a distinct name: its label, "label#id" if that is shared, or else the id."""
    texts = {key: "" if label is None else str(label).strip() for key, label in labels.items()}
    uses = Counter(text or str(key) for key, text in texts.items())
    taken = set(uses)
    names: dict[Hashable, Hashable] = {}
    for key, text in texts.items():
        name = text or str(key)
        if uses[name] == 1:
            names[key] = text or key
            continue
        name = f"{text}#{key}"
        while name in taken:
            name += "#"
        taken.add(name)
        names[key] = name
    return names
