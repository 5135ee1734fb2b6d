"""Connected components on the frontier.

In `labels`, a vertex holds 0 if it is in no component, and otherwise one more than the lowest
position in its component. So equal partitions are equal rows, and their states merge.
"""

from combwm.checks import Ints
from combwm.numerics.jit import lean_kernel


@lean_kernel
def join(labels: Ints, row: int, size: int, u: int, v: int) -> bool:
    """Merge the connected components of two frontier vertices, in one state.

    Call this kernel when a :class:`~combwm.BlockGraphConstraint` takes an edge. It changes the
    state in place, and checks no bounds.

    Parameters
    ----------
    labels : ndarray of int, shape (n_states, n_columns)
        The block of states. A column holds 0 if its vertex is in no component, and otherwise one
        more than the lowest position in its component.
    row : int
        The row of the state.
    size : int
        The number of leading columns that hold the components.
    u, v : int
        The positions of the edge's two ends, each less than `size`.

    Returns
    -------
    merged : bool
        False if the vertices were in one component already, so that the edge closes a cycle.

    See Also
    --------
    combwm.kernels.depart : Remove a vertex from its component.
    combwm.BlockGraphConstraint : The constraints that use this kernel.

    Examples
    --------
    The third edge of a triangle closes a cycle:

    >>> import numpy as np
    >>> from combwm.kernels import join
    >>> states = np.zeros((1, 4), np.uint8)
    >>> [bool(join(states, 0, 4, u, v)) for u, v in [(0, 1), (1, 2), (0, 2)]]
    [True, True, False]
    >>> states.tolist()
    [[1, 1, 1, 0]]
    """
    at_u, at_v = labels[row, u] or u + 1, labels[row, v] or v + 1
    if at_u == at_v:
        return False
    kept, merged = min(at_u, at_v), max(at_u, at_v)
    for position in range(merged - 1, size):
        if labels[row, position] == merged:
            labels[row, position] = kept
    labels[row, u] = labels[row, v] = kept
    return True


@lean_kernel
def depart(labels: Ints, row: int, size: int, leaving: int) -> bool:
    """Remove a vertex from its connected component, in one state.

    Call this kernel when a vertex leaves the frontier of a :class:`~combwm.BlockGraphConstraint`.
    It clears the vertex's column in place, and checks no bounds.

    Parameters
    ----------
    labels : ndarray of int, shape (n_states, n_columns)
        The block of states. A column holds 0 if its vertex is in no component, and otherwise one
        more than the lowest position in its component.
    row : int
        The row of the state.
    size : int
        The number of leading columns that hold the components.
    leaving : int
        The position of the vertex, less than `size`.

    Returns
    -------
    closed : bool
        True if the vertex was the last of its component on the frontier, so that no later edge can
        reach the component. False otherwise, and for a vertex in no component.

    See Also
    --------
    combwm.kernels.join : Merge two components.
    combwm.kernels.is_empty : Test whether any component remains.

    Examples
    --------
    A component of two vertices closes when the second one leaves:

    >>> import numpy as np
    >>> from combwm.kernels import depart, join
    >>> states = np.zeros((1, 4), np.uint8)
    >>> _ = join(states, 0, 4, 0, 1)
    >>> print(depart(states, 0, 4, 0), depart(states, 0, 4, 1))
    False True
    """
    component, heir = labels[row, leaving], 0
    labels[row, leaving] = 0
    if component != leaving + 1:
        return False
    for position in range(leaving + 1, size):
        if labels[row, position] == component:
            heir = heir or position + 1
            labels[row, position] = heir
    return not heir


@lean_kernel
def is_empty(labels: Ints, row: int, size: int) -> bool:
    """Return whether no connected component remains on the frontier, in one state.

    When `depart` closes a component, this kernel tells whether the frontier holds another one. It
    checks no bounds.

    Parameters
    ----------
    labels : ndarray of int, shape (n_states, n_columns)
        The block of states. A column holds 0 if its vertex is in no component, and otherwise one
        more than the lowest position in its component.
    row : int
        The row of the state.
    size : int
        The number of leading columns that hold the components.

    Returns
    -------
    empty : bool
        True if the first `size` columns of the row are all 0.

    See Also
    --------
    combwm.kernels.join : Merge two components.
    combwm.kernels.depart : Remove a vertex from its component.

    Examples
    --------
    >>> import numpy as np
    >>> from combwm.kernels import is_empty, join
    >>> states = np.zeros((2, 4), np.uint8)
    >>> _ = join(states, 1, 4, 0, 1)
    >>> print(is_empty(states, 0, 4), is_empty(states, 1, 4))
    True False
    """
    found = False
    for position in range(size):
        found |= labels[row, position] != 0
    return not found
