"""Edge and vertex orders with a narrow frontier, found from the graph's structure alone.

The frontier is the set of vertices that have both decided and undecided edges. A ZDD's size grows
exponentially with its width. Scores are integers and effort is counted in steps, so every machine
finds the same orders.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from combwm.checks import Ints
from combwm.numerics.jit import lean_kernel
from combwm.numerics.records import Record, Records, blank

_MIX = np.uint64(0x9E3779B97F4A7C15)
#: Vertex and edge visits that the beam searches may spend at effort 1.
_BEAM_WORK = 60_000_000
#: At effort 1: the most vertices that searches start from, and the widest beam.
_STARTS, _BEAM = 12, 48
#: The constants of a prefix's score: the weight of a frontier vertex, the cap on a frontier's width
#: in `_Prefix.past`, and the number of bits that `past` takes.
_FRONTIER_WEIGHT, _WIDEST, _PAST_BITS = 3, 30, 36


def _scramble(values: Ints) -> Ints:
    mixed = (values.astype(np.uint64) + np.uint64(1)) * _MIX
    return (mixed ^ mixed >> np.uint64(29)) * _MIX


def _structural_ranks(edges: Ints, n: int, marked: Ints) -> Ints:
    """Number the vertices by colour refinement, so that names and input order do not matter.

    Vertices that refinement cannot tell apart are nearly always symmetric; one is singled out.
    """
    colours = np.zeros(n, np.uint64)
    colours[marked] = 1
    classes, ends, others = 0, edges.ravel(), edges[:, ::-1].ravel()
    for _ in range(min(4 * n, 1_000_000 // (n + len(edges)))):
        mixed = _scramble(colours)
        colours = _scramble(mixed)
        np.add.at(colours, ends, mixed[others])
        members = colours.argsort(kind="stable")
        ties = members[:-1][colours[members[1:]] == colours[members[:-1]]]
        if not len(ties):
            break
        if n - len(ties) == classes:
            colours[ties[:1]] += np.uint64(1)
        classes = n - len(ties)
    return np.argsort(np.argsort(colours, kind="stable"))


class _Prefix(Record):
    """The first vertices of an order."""

    frontier: int  #: the placed vertices with an unplaced neighbour
    outside: int  #: the edges that leave it, or the unplaced vertices that they reach
    past: int  #: the sum of 2^frontier over its steps
    tag: int  #: a hash of the placed set
    parent: int  #: the prefix that it extends, among those kept at the step before
    vertex: int  #: the vertex that it adds
    score: int


class _Beam(NamedTuple):
    """The workspace of `_beam_search`."""

    kept: Records[_Prefix]  #: `beam` prefixes for each step, after one row of empty prefixes
    options: Records[_Prefix]
    #: Each vertex's number of unplaced neighbours, plus n once it is placed itself. The shape is
    #: (2, beam, n), and successive steps alternate between the two halves.
    left: Ints
    order: Ints


@lean_kernel
def _extend(
    starts: Ints, adjacent: Ints, left: Ints, old: _Prefix, new: _Prefix, by_boundary: bool
) -> None:
    """Score the prefix `new`, which is `old` followed by `new.vertex`."""
    n, vertex = len(left), new.vertex
    open_edges, degree = left[vertex], starts[vertex + 1] - starts[vertex]
    frontier = old.frontier + 1 if open_edges > 0 else old.frontier
    reached = -1 if open_edges < degree else 0
    for index in range(starts[vertex], starts[vertex + 1]):
        other = adjacent[index]
        if left[other] == n + 1:
            frontier -= 1
        if left[other] == starts[other + 1] - starts[other]:
            reached += 1
    new.frontier = frontier
    new.outside = old.outside + (reached if by_boundary else 2 * open_edges - degree)
    new.past = min(old.past + (1 << min(frontier, _WIDEST)), 1 << _PAST_BITS)
    new.score = ((_FRONTIER_WEIGHT * frontier + new.outside) << (_PAST_BITS + 1)) + new.past


@lean_kernel
def _offer(options: Records[_Prefix], count: int, room: int) -> int:
    """Insert `options[count]` into the sorted best `room` options, and return their new number.

    Of two options with the same vertices, only the better is kept, or the earlier in a tie.
    """
    spare, new = len(options) - 1, options[count]
    place = min(count, room - 1)
    if count == room and new.score >= options[place].score:
        return count
    options[spare], grown = new, min(count + 1, room)
    for other in range(count):
        if options[other].tag == new.tag:
            if options[other].score <= new.score:
                return count
            place, grown = other, count
    while place and options[place - 1].score > options[spare].score:
        options[place] = options[place - 1]
        place -= 1
    options[place] = options[spare]
    return grown


@lean_kernel
def _search_beam(
    starts: Ints, adjacent: Ints, tags: Ints, first: int, by_boundary: bool, room: _Beam
) -> None:
    kept, options, left, order = room
    beam, n, count = left.shape[1], len(order), 1
    for step in range(n):
        now, then, found = step % 2, 1 - step % 2, 0
        for parent in range(count):
            old = kept[step * beam + parent]
            for vertex in range(n):
                open_edges, degree = left[now, parent, vertex], starts[vertex + 1] - starts[vertex]
                if open_edges >= n or (open_edges == degree and old.frontier > 0):
                    continue
                if step == 0 and vertex != first:
                    continue
                new = options[found]
                new.parent, new.vertex, new.tag = parent, vertex, old.tag ^ tags[vertex]
                _extend(starts, adjacent, left[now, parent], old, new, by_boundary)
                found = _offer(options, found, beam)
        count = found
        for place in range(count):
            kept[(step + 1) * beam + place] = options[place]
            parent, vertex = options[place].parent, options[place].vertex
            for other in range(n):
                left[then, place, other] = left[now, parent, other]
            left[then, place, vertex] += n
            for index in range(starts[vertex], starts[vertex + 1]):
                left[then, place, adjacent[index]] -= 1
    place = 0
    for step in range(n, 0, -1):
        prefix = kept[step * beam + place]
        place, order[step - 1] = prefix.parent, prefix.vertex


def _beam_search(
    starts: Ints, adjacent: Ints, tags: Ints, first: int, beam: int, by_boundary: bool
) -> Ints:
    """Return a vertex order from `first`, keeping the `beam` narrowest prefixes of each length.

    A prefix is scored by a weighted sum of its frontier's width and the number of edges that leave
    it. With `by_boundary`, the vertices that those edges reach are counted instead. The widths of
    its earlier frontiers break ties.
    """
    n = len(starts) - 1
    left, order = np.zeros((2, beam, n), np.int64), np.zeros(n, np.int64)
    left[0, 0] = np.diff(starts)
    room = _Beam(blank(_Prefix, (n + 1) * beam), blank(_Prefix, beam + 2), left, order)
    _search_beam(starts, adjacent, tags, first, by_boundary, room)
    return order


def _breadth_first(starts: Ints, adjacent: Ints, first: int) -> tuple[Ints, Ints]:
    """Return the vertices in breadth-first order from `first`, and their depths.

    The vertices of other components come last.
    """
    bounds, neighbours = starts.tolist(), adjacent.tolist()
    n = len(bounds) - 1
    order: list[int] = []
    depths = [-1] * n
    for root in (first, *range(n)):
        if depths[root] >= 0:
            continue
        queue, depths[root] = [root], len(order)
        for vertex in queue:
            for other in neighbours[bounds[vertex] : bounds[vertex + 1]]:
                if depths[other] < 0:
                    depths[other] = depths[vertex] + 1
                    queue.append(other)
        order += queue
    return np.array(order), np.array(depths)


def _adjacency(edges: Ints, n: int) -> tuple[Ints, Ints]:
    arcs = np.unique(edges * n + edges[:, ::-1])
    return np.searchsorted(arcs, n * np.arange(n + 1)), arcs % n


def _vertex_orders(starts: Ints, adjacent: Ints, marked: list[int], effort: float) -> list[Ints]:
    n = len(starts) - 1
    rim = _breadth_first(starts, adjacent, 0)[0][-1]
    far = _breadth_first(starts, adjacent, rim)[0][-1]
    firsts = [rim, far, *marked[:4], *np.argsort(np.diff(starts), kind="stable")]
    firsts = list(dict.fromkeys(map(int, firsts)))
    searches = [_breadth_first(starts, adjacent, first) for first in firsts[:5]]
    orders = [order for order, _ in searches]
    # Sweep away from the shortest paths between two far vertices; a grid goes row by row.
    orders += [np.lexsort((a, a + b)) for (_, a), (_, b) in combinations(searches, 2)]
    affordable = int(effort * _BEAM_WORK) // (n * (n + len(adjacent)))
    firsts = firsts[: min(int(_STARTS * effort) + 1, affordable // 2, 2 + affordable // 64)]
    tags = _scramble(np.arange(n)).view(np.int64)
    for first in firsts:
        beam = min(affordable // (2 * len(firsts)), int(_BEAM * effort) + 1)
        orders += [_beam_search(starts, adjacent, tags, first, beam, by) for by in (False, True)]
    return orders


def _edge_orders(edges: Ints, vertex_orders: list[Ints]) -> Ints:
    """Return two edge orders for each vertex order, as rows.

    The first sorts the edges by their later endpoint, and the second by their earlier endpoint.
    """
    places = np.argsort(vertex_orders)
    tails, heads, n = places[:, edges[:, 0]], places[:, edges[:, 1]], places.shape[1]
    early, late = np.minimum(tails, heads), np.maximum(tails, heads)
    keys = np.stack([late * n + early, early * n + late], axis=1)
    return np.argsort(keys.reshape(-1, len(edges)), kind="stable")


def _expected_sizes(edges: Ints, orders: Ints) -> list[tuple[int, int]]:
    """Return two estimates of the ZDD's size for each edge order.

    Each estimate sums, over the edges, a product with one factor for each frontier vertex. The
    factor is 3, except that the first estimate uses 5 for a heavy vertex, which has two or more
    edges on each side of the frontier. The first estimate suits paths, and the second suits trees.
    """
    degrees, rows = np.bincount(edges.ravel()), np.arange(len(orders))[:, None]
    before = np.arange(edges.size) - np.repeat(np.cumsum(degrees) - degrees, degrees)
    after, base = np.repeat(degrees, degrees) - 1 - before, len(degrees) + 1
    entering = np.where(before == 0, 1, 0) - np.where(after == 0, 1, 0)
    heavy_next, heavy_last = (before >= 1) & (after >= 2), (before >= 2) & (after >= 1)
    heavier = np.where(heavy_next, 1, 0) - np.where(heavy_last, 1, 0)
    # Encode a frontier as three digits: the order's index, its width and its heavy vertices.
    changes = np.empty((len(orders), edges.size), np.int64)
    by_vertex = np.argsort(edges[orders].reshape(changes.shape), kind="stable")
    changes[rows, by_vertex] = entering * base + heavier
    frontiers = np.cumsum(changes, axis=1)[:, 1::2] + rows * base**2
    kinds, counts = np.unique(frontiers, return_counts=True)
    width, heavy = kinds // base % base, kinds % base
    exact = np.int64 if len(edges) * 5 ** int(width.max()) < 2**63 else object
    threes, fives = np.array([[3], [5]], exact) ** np.arange(width.max() + 1).astype(exact)
    terms = counts * np.stack([threes[width - heavy] * fives[heavy], threes[width]])
    sums = np.add.reduceat(terms, np.searchsorted(kinds, rows[:, 0] * base**2), axis=1)
    return list(zip(*sums.tolist(), strict=True))


def candidate_orders(
    edges: Ints, marked: Sequence[int], effort: float, *, layered: bool = False
) -> tuple[list[Ints], int]:
    """Return orders of the edges, the most promising first, and a rough guess of the ZDD's size.

    `edges` has the shape (m, 2) and no self-loops. The guess is for the best order. The `marked`
    vertices (end points or terminals) are tried as starting points. With `layered`, the list
    starts with the order by distance from the first of them.
    """
    if not len(edges):
        return [np.arange(0)], 0
    vertices, edges = np.unique(edges, return_inverse=True)
    special = np.searchsorted(vertices, np.array(marked, np.int64))
    ranks = _structural_ranks(edges, len(vertices), special)
    edges, special = ranks[edges], ranks[special]
    graph = _adjacency(edges, len(vertices))
    proposed = _edge_orders(edges, _vertex_orders(*graph, sorted(special.tolist()), effort))
    scored: dict[tuple[int, int], Ints] = {}  # Equal scores mostly mean mirror images.
    for sizes, order in zip(_expected_sizes(edges, proposed), proposed, strict=True):
        scored.setdefault(sizes, order)
    rankings = zip(sorted(scored), sorted(scored, key=lambda sizes: sizes[::-1]), strict=True)
    orders = [_edge_orders(edges, [_breadth_first(*graph, special[0])[0]])[0]] if layered else []
    for sizes in dict.fromkeys(sizes for pair in rankings for sizes in pair):
        orders += [scored[sizes], scored[sizes][::-1]]
    return orders, min(scored)[0]


def _vertex_order_size(edges: Ints, order: Ints) -> int:
    """Estimate a ZDD's size as the sum over the steps of 2^(vertices with an edge in the cut)."""
    own = np.argsort(order)
    first, last = own.copy(), own.copy()
    np.minimum.at(first, edges.ravel(), own[edges[:, ::-1].ravel()])
    np.maximum.at(last, edges.ravel(), own[edges[:, ::-1].ravel()])
    changes = np.bincount(first, minlength=len(own)) - np.bincount(last, minlength=len(own))
    return sum(1 << width for width in np.cumsum(changes).tolist())


def candidate_vertex_orders(edges: Ints, n: int, effort: float) -> list[Ints]:
    """Return orders of the n vertices, the most promising first. Isolated vertices go last."""
    edges = edges[edges[:, 0] != edges[:, 1]]
    if not len(edges):
        return [np.arange(n)]
    linked, edges = np.unique(edges, return_inverse=True)
    lone = np.setdiff1d(np.arange(n), linked)
    ranks = _structural_ranks(edges, len(linked), np.arange(0))
    edges, vertices = ranks[edges], linked[np.argsort(ranks)]
    scored: dict[int, Ints] = {}  # Equal scores mostly mean mirror images.
    for order in _vertex_orders(*_adjacency(edges, len(linked)), [], effort):
        scored.setdefault(_vertex_order_size(edges, order), vertices[order])
    return [
        np.concatenate([order, lone])
        for size in sorted(scored)
        for order in (scored[size], scored[size][::-1])
    ]
