"""Independent truth: everything here enumerates, and nothing uses a ZDD pass."""

import math
from itertools import product

import networkx as nx
import numpy as np

import combwm


def random_graph(seed, kind=nx.Graph, edges=10):
    """A small graph that may have loops, isolated nodes and several components."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 7))
    graph = nx.empty_graph(n, kind)
    graph.add_edges_from(rng.integers(n, size=(edges, 2)).tolist())
    return graph


def subsets(d):
    return np.array(list(product((False, True), repeat=d)), bool)


def family(actions):
    return sorted(tuple(map(bool, action)) for action in actions)


def accepted(graph, test):
    """The edge subsets whose subgraph, without isolated nodes, passes `test`."""
    ends = [arm[:2] for arm in graph.edges]
    return family(
        mask
        for mask in subsets(len(ends))
        if test(nx.MultiGraph([end for end, taken in zip(ends, mask, strict=True) if taken]))
    )


def simple_paths(graph, source, target, max_hops=None):
    def forms(arm):
        return {arm} if graph.is_directed() else {arm, (arm[1], arm[0], *arm[2:])}

    found = nx.all_simple_edge_paths(graph, source, target, max_hops)
    return family([bool(forms(arm) & set(path)) for arm in graph.edges] for path in found)


def softmax(logs):
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


class Algorithm1:
    """The paper's Algorithm 1, line by line, on raw weights. `schedule(t)` is (gamma, eta)."""

    def __init__(self, actions, alpha=2, modified=True, horizon=None):
        self.x = np.array(actions, float)
        count, d = self.x.shape
        eigenvalues = np.linalg.eigvalsh(self.x.T @ self.x / count)
        lam, size = eigenvalues[eigenvalues > 1e-9].min(), self.x.sum(axis=1).max()
        self.schedule = lambda t: (t ** (-1 / alpha) / 2, lam * t ** (-1 / alpha) / (2 * size))
        if horizon:
            eta = np.sqrt(np.log(count) / (horizon * (d / size + 2 / lam))) / np.sqrt(size)
            self.schedule = lambda t: (min(size * eta / lam, 1), eta)
        self.w, self.t, self.modified = np.ones(d), 1, modified

    def p(self):
        gamma, q = self.schedule(self.t)[0], np.prod(self.w**self.x, axis=1)
        return (1 - gamma) * q / q.sum() + gamma / len(q)

    def update(self, action, cost):
        estimate = cost * np.linalg.pinv((self.x.T * self.p()) @ self.x, 1e-11) @ action
        eta, next_eta = self.schedule(self.t)[1], self.schedule(self.t + 1)[1]
        if self.modified:
            self.w = self.w ** (next_eta / eta) * np.exp(-next_eta * estimate)
        else:
            self.w = self.w * np.exp(-eta * estimate)
        self.t += 1


def frequencies_fit(drawn, actions, probabilities):
    """Whether every action was drawn within five standard errors of its probability."""
    counts = (np.array(drawn)[:, None] == np.array(actions, bool)).all(axis=2).sum(axis=0)
    expected = len(drawn) * probabilities
    return counts.sum() == len(drawn) and np.all(abs(counts - expected) <= 5 * expected**0.5 + 2)


def damaged(data, rng):
    """`data` with a cut, a swap, an insertion or a few altered bytes."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        a, b = sorted(rng.integers(len(data) + 1, size=2))
        words = [
            b'"',
            b",",
            b";",
            b"\n",
            b"-1",
            b"1e999",
            b"nan",
            b"99999999999",
            b"[",
            b"\0",
            b" ",
        ]
        match rng.integers(5):
            case 0:
                del data[a:]
            case 1:
                del data[a : min(b, a + 9)]
            case 2:
                data[a:a] = data[a:b]
            case 3:
                data[a : a + 1] = words[rng.integers(len(words))]
            case _:
                data[a : a + 1] = rng.bytes(1)
    return bytes(data)


def exact_rank(rows):
    """The rank of a matrix of whole numbers, by elimination on Python's integers."""
    rows, rank = [[int(x) for x in row] for row in rows], 0
    while rows := [row for row in rows if any(row)]:
        top, rank = rows.pop(), rank + 1
        at = next(column for column, x in enumerate(top) if x)
        rows = [[top[at] * x - row[at] * y for x, y in zip(row, top, strict=True)] for row in rows]
        rows = [[x // (math.gcd(*row) or 1) for x in row] for row in rows]
    return rank


def spanning_members(zdd):
    """One member through each arc of a ZDD. Together they span all members."""
    arm = zdd.arms[zdd.levels]
    below, above, members = {1: []}, {zdd.n_nodes - 1: []}, []
    for node in range(2, zdd.n_nodes):
        below[node] = [arm[node], *below[zdd.hi[node]]]
    for node in range(zdd.n_nodes - 1, 1, -1):
        for child, taken in ((zdd.hi[node], [arm[node]]), (zdd.lo[node], [])):
            if child:
                above.setdefault(child, above[node] + taken)
                members.append(frozenset(above[node] + taken + below[child]))
    return np.array([[a in member for a in range(len(zdd.arms))] for member in {*members}] or [[]])


def rare_family(seed):
    """A few actions beside up to 2^60 others, so that some arms are all but never played."""
    rng = np.random.default_rng(seed)
    d = int(rng.integers(30, 70))
    picks = (
        np.flatnonzero(rng.random(d) < rng.random()).tolist() for _ in range(rng.integers(1, 9))
    )
    many = combwm.m_sets(d, d // 2) if seed % 2 else combwm.knapsack([0] * d, 0)
    fixed = rng.permutation(d)[: rng.integers(2, 12)].tolist()
    return many.restrict(required=fixed[::2], forbidden=fixed[1::2]) | combwm.from_sets(
        picks, arms=d
    )


def members(build):
    try:
        built = build()
    except combwm.CombWMError as error:
        assert "No feasible action" in str(error)
        return []
    assert built.count == len(list(built))
    return family(built)


def modular_rank(rows, prime=2**31 - 1):
    """The rank of a matrix of whole numbers modulo a prime: quicker than `exact_rank`."""
    rows, rank = np.array(rows, np.int64), 0
    while len(rows := rows[rows.any(axis=1)]):
        top, rows, rank = rows[0], rows[1:], rank + 1
        at = np.flatnonzero(top)[0]
        hit = np.flatnonzero(rows[:, at])
        rows[hit] = (top[at] * rows[hit] - np.outer(rows[hit, at], top)) % prime
    return rank


def random_family(rng, most_arms=8, most_actions=14):
    """A set of two or more random actions of any size, and the matrix that lists them."""
    d = int(rng.integers(2, most_arms + 1))
    count = int(rng.integers(2, min(2**d, most_actions) + 1))
    listed = subsets(d)[rng.choice(2**d, count, replace=False)]
    return combwm.from_sets([np.flatnonzero(x).tolist() for x in listed], arms=d), listed
