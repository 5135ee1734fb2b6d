"""Matchings of rows to columns, by shortest augmenting paths (Jonker and Volgenant 1987).

Rows are added one at a time. Each column has a price, such that a matched row's own column is its
cheapest after prices. A row that may stay unmatched has a column of its own, which costs nothing.
"""

import math

import numpy as np

from combwm import checks
from combwm.checks import Bools, Floats, Ints
from combwm.numerics.jit import i64, lean_kernel, u32
from combwm.solvers.problem import (
    ASSIGNMENTS,
    NONE,
    Problem,
    Program,
    Room,
    arcs_of,
    checked_links,
    checked_marks,
    draw_distinct,
)


@lean_kernel
def _loss(losses: Floats, arm: int) -> float:
    return 0.0 if arm == NONE else losses[u32(arm)]


@lean_kernel
def _search(program: Program, room: Room, losses: Floats, row: int) -> int:
    """Return the nearest unmatched column from a new row, or NONE, and update the prices.

    This is Dijkstra's algorithm, in which an arc into column j has the reduced cost
    loss - prices[j]. Each settled column's price then falls by the amount by which it is nearer
    than the result. The queue is a plain list, since rows tend to reach most columns. It holds the
    settled columns, and then the others that have been reached.
    """
    starts, heads, arms = program.arcs
    reached, distances, owners, prices = room.heap.items, room.heap.keys, room.owners, room.prices
    via, before = room.via, room.before
    settled, count, column, nearest, base, price = 0, 0, NONE, 0.0, 0.0, 0.0
    while row != NONE:
        for arc in range(u32(starts[row]), u32(starts[row + 1])):
            head = u32(heads[arc])
            distance = base + _loss(losses, arms[arc]) - prices[head]
            known = distances[head]
            nearer = distance < known
            if known == math.inf and nearer:
                reached[u32(count)], count = head, count + 1
            distances[head] = distance if nearer else known
            via[head] = i64(arc) if nearer else via[head]
            before[head] = column if nearer else before[head]
        if settled == count:
            return NONE
        nearest = math.inf
        for place in range(u32(settled), u32(count)):
            nearest = min(nearest, distances[u32(reached[place])])
        best = settled
        for place in range(u32(settled), u32(count)):
            if distances[u32(reached[place])] == nearest:
                best = i64(place)
                if owners[u32(reached[place])] == NONE:  # Among ties, a free column ends it.
                    break
        column = reached[best]
        reached[best], reached[settled], settled = reached[settled], column, settled + 1
        row, distances[column] = owners[column], -math.inf
        if row != NONE:
            base = nearest - _loss(losses, arms[room.taken[column]]) + prices[column]
        price = prices[column]
        prices[column] += nearest
    for place in range(count):
        distances[u32(reached[place])] = math.inf
    for place in range(settled):
        prices[u32(reached[place])] -= nearest
    prices[column] = price
    return column


@lean_kernel
def _price_by_cheapest_arcs(program: Program, prices: Floats, losses: Floats) -> None:
    """Set prices that shorten the searches. They are valid only if every column gets matched."""
    _, heads, arms = program.arcs
    for column in range(program.width):
        prices[column] = math.inf
    for arc in range(len(heads)):
        prices[u32(heads[arc])] = min(prices[u32(heads[arc])], _loss(losses, arms[arc]))


@lean_kernel
def cheapest_assignment(program: Program, room: Room, losses: Floats, action: Bools) -> bool:
    """Set the arms of the cheapest matching that covers every row. Return False if there is none.

    For each row in turn, find a shortest augmenting path and flip the arcs along it.
    """
    arms, owners = program.arcs.arms, room.owners
    for column in range(program.width):
        owners[column], room.prices[column], room.heap.keys[column] = NONE, 0.0, math.inf
    rows = len(program.arcs.starts) - 1
    if rows == program.width:
        _price_by_cheapest_arcs(program, room.prices, losses)
    for row in range(rows):
        column = _search(program, room, losses, row)
        if column == NONE:
            return False
        while column != NONE:
            earlier = room.before[column]
            owners[column] = row if earlier == NONE else owners[earlier]
            room.taken[column], column = room.via[column], earlier
    for column in range(program.width):
        if owners[column] != NONE and arms[room.taken[column]] != NONE:
            action[arms[room.taken[column]]] = True
    return True


@lean_kernel
def draw_assignment(program: Program, room: Room, rng: np.random.Generator, action: Bools) -> None:
    """Set the arms of a uniformly random matching. Every row must have one arc to each column."""
    starts, _, arms = program.arcs
    draw_distinct(room.via, len(starts) - 1, rng)
    for row in range(len(starts) - 1):
        action[arms[starts[row] + room.via[row]]] = True


class Assignments(Problem):
    """Bipartite matchings that cover all rows if `every_row`, and otherwise the `covered` rows.

    `links`, of shape (n_arms, 2), holds (row, column) pairs. A link (NONE, NONE) is in no action.
    """

    kind, fields, title = "assignments", ("links", "rows", "columns", "every_row"), "matchings"
    later_fields = ("covered",)
    covered: Bools | None = None

    def __init__(
        self, links: Ints, rows: int, columns: int, every_row: bool, covered: Bools | None = None
    ) -> None:
        super().__init__(len(links))
        self.rows, self.columns = checks.integer("rows", rows), checks.integer("columns", columns)
        self.links, self.every_row = checked_links(links, rows, columns, NONE), bool(every_row)
        self.covered = checked_marks(covered, self.rows)

    def _program(self) -> Program | None:
        """The rows and columns of required links are left out."""
        real, needed = (self.links != NONE).all(axis=1), self.links[self.required]
        if not real[self.required].all() or any(len(set(side)) < len(side) for side in needed.T):
            return None
        rows = np.setdiff1d(np.arange(self.rows), needed[:, 0])
        columns = np.setdiff1d(np.arange(self.columns), needed[:, 1])
        tails, heads = self.links.T
        arms = np.flatnonzero(self.free & np.isin(tails, rows) & np.isin(heads, columns))
        tails, heads = np.searchsorted(rows, tails[arms]), np.searchsorted(columns, heads[arms])
        links, width = np.column_stack([tails, heads]), len(columns)
        if not self.every_row:
            optional = np.arange(len(rows))
            if self.covered is not None:
                optional = optional[~self.covered[rows]]
            own = np.column_stack([optional, width + np.arange(len(optional))])
            links, arms = np.vstack([links, own]), np.append(arms, np.full(len(own), NONE))
            width += len(own)
        return Program(ASSIGNMENTS, arcs_of(links, arms, len(rows)), width)

    @property
    def draws_uniformly(self) -> bool:
        if self.program is None or not self.every_row:
            return False
        (starts, heads, _), columns = self.program.arcs, self.program.width
        if (np.diff(starts) != columns).any():
            return False
        return np.array_equal(heads, np.tile(np.arange(columns), len(starts) - 1))
