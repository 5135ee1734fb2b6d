"""Converting a decision set to a Graphillion `GraphSet` or `VertexSetSet`."""

import warnings
from typing import Any

import numpy as np

from combwm.checks import Label
from combwm.decision_sets.arms import Arms
from combwm.errors import CombWMWarning, InputError
from combwm.zdd.algebra import reordered
from combwm.zdd.diagram import ZDD, with_arms, without_idle_arms


def _warn_of_replacing(what: str) -> None:
    warnings.warn(
        f"Graphillion's universe lacks some of these {what}, so it is replaced, and earlier sets "
        f"are void. To keep them, set a universe with all the {what} first.",
        CombWMWarning,
        stacklevel=5,
    )


def _vertex_universe(universes: Any, used: list[Label], arms: Arms) -> Arms:
    universe = Arms(universes.v_objtable.universe())
    if None in map(universe.get, used):
        if len(universe):
            _warn_of_replacing("vertices")
        universes.set_vertex_universe(list(arms.labels), tuple_vertex=True)
    return Arms(universes.v_objtable.universe())


def _edge_universe(universes: Any, links: list[Label], arms: Arms) -> Arms:
    universe = Arms([edge[:2] for edge in universes.edge_universe()], undirected=True)
    if None in map(universe.get, links):
        if len(universe):
            _warn_of_replacing("edges")
        wanted = {frozenset(link): link for link in reversed(links)}
        for label in arms.labels:
            if isinstance(label, tuple) and len(label) in (2, 3) and label[0] != label[1]:
                wanted.setdefault(frozenset(label[:2]), label[:2])
        universes.set_universe(list(wanted.values()), traversal="as-is")
    return Arms([edge[:2] for edge in universes.edge_universe()], undirected=True)


def _as_links(used: list[Label]) -> list[Label]:
    links = [label[:2] for label in used if isinstance(label, tuple) and len(label) in (2, 3)]
    if len({frozenset(link) for link in links}) < len(used):
        raise InputError(
            "A GraphSet holds undirected edges without parallel ones, and these arms are not "
            "that. Build the set on a networkx.Graph."
        )
    return links


def to_graphillion(zdd: ZDD, arms: Arms) -> Any:
    """See `DecisionSet.to_graphillion`."""
    try:
        from graphillion import GraphSet, Universe, VertexSetSet
    except ImportError:
        raise InputError("Graphillion is not installed. Run: pip install graphillion") from None
    used = [arms.labels[arm] for arm in zdd.arms[np.diff(zdd.offsets) > 0]]  # From the bottom up.
    if arms.vertices:
        kind, universe = VertexSetSet, _vertex_universe(Universe, used, arms)
    else:
        used = _as_links(used)
        kind, universe = GraphSet, _edge_universe(Universe, used, arms)
    places = np.array([universe.find(label) for label in used], np.int64)
    zdd = with_arms(without_idle_arms(zdd), places, len(universe))
    zdd = reordered(zdd, np.arange(len(universe)), "Set a universe with another order of the arms")
    names, items = ["B", "T", *range(2, zdd.n_nodes)], (len(universe) - zdd.levels).tolist()
    nodes = zip(names, items, zdd.lo.tolist(), zdd.hi.tolist(), strict=True)
    lines = [f"{name} {item} {names[lo]} {names[hi]}" for name, item, lo, hi in nodes][2:]
    return kind.loads("\n".join([*(lines or ["T"]), ".", ""]))
