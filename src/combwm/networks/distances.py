"""Distances in a graph whose vertices are numbered from 0 to n - 1."""

from typing import Any

import numpy as np

from combwm.checks import Floats, Ints


def _matrix(arcs: Ints, lengths: Floats, n: int) -> Any:
    """Return the sparse matrix of the shortest arc between each pair. A stored zero is an arc."""
    from scipy.sparse import csr_array  # Slow to import.

    order = np.argsort(lengths, kind="stable")
    kept = order[np.unique(arcs[order] @ [n, 1], return_index=True)[1]]
    return csr_array((lengths[kept], arcs[kept].T.astype(np.int32)), shape=(n, n))


def distances(arcs: Ints, lengths: Floats, n: int, start: int, directed: bool = True) -> Floats:
    """Return the distance of each vertex from `start`, which is inf if it cannot be reached."""
    from scipy.sparse import csgraph

    return np.asarray(csgraph.dijkstra(_matrix(arcs, lengths, n), directed, start))


def hops(arcs: Ints, n: int, start: int, directed: bool = True) -> Ints:
    """Return each vertex's number of hops from `start`, which is n if it cannot be reached."""
    return np.minimum(distances(arcs, np.ones(len(arcs)), n, start, directed), n).astype(np.int64)


def is_acyclic(arcs: Ints, n: int) -> bool:
    """Return whether the arcs, which must not include self-loops, form no cycle."""
    from scipy.sparse import csgraph

    matrix = _matrix(arcs, np.ones(len(arcs)), n)
    return bool(csgraph.connected_components(matrix, connection="strong")[0] == n)
