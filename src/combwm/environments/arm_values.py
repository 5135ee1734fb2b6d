"""The sources of an environment's number for each arm: a planted action, a graph or a file."""

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats, Label
from combwm.decision_sets.base import DecisionSet
from combwm.environments.lengths import is_link
from combwm.environments.traces.trace import read_row
from combwm.errors import InputError, suggestion
from combwm.files.disk import PathLike, as_path


def planted_action(decision_set: DecisionSet, count: int, rng: np.random.Generator) -> Bools:
    """Return a random action among those with the fewest arms, since a larger may not be best.

    `count` is the number of arms that get a random number: either all, or the usable ones.
    """
    return decision_set.argmin(decision_set.spread(1 + rng.random(count) / (count + 1)))


def _attributes(decision_set: DecisionSet, graph: nx.Graph) -> dict[int, dict[str, Label]]:
    """Return the attributes of each usable arm that is a node or a link of the graph."""
    arms, found = decision_set.arm_index, {}
    for arm in decision_set.usable.tolist():
        label = arms.labels[arm]
        if is_link(label, graph) and not arms.vertices:
            found[arm] = graph.edges[label]
        elif label in graph:
            found[arm] = graph.nodes[label]
    return found


def attribute_or_row(
    name: str, given: PathLike, decision_set: DecisionSet, graph: nx.Graph | None
) -> Floats:
    """Return each arm's value of the attribute `given`, or else the row in the file `given`."""
    if not isinstance(given, str):
        return read_row(given, decision_set)
    attributes = {} if graph is None else _attributes(decision_set, graph)
    known = {key for own in attributes.values() for key in own}
    if given in known:
        labels = decision_set.arm_index.labels
        values = {labels[arm]: own[given] for arm, own in attributes.items() if given in own}
        for label, value in values.items():
            checks.number(f"The attribute {given!r} of {label!r}", value)
        return decision_set.vector(f"The attribute {given!r}", values)
    if as_path(given).exists():
        return read_row(given, decision_set)
    advice = suggestion(given, sorted(known, key=str))
    if graph is None:
        advice = "For an attribute, pass the network as graph."
    raise InputError(f"{name}={given!r} is neither a file nor an attribute of the arms. {advice}")
