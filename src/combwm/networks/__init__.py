"""Built-in networks, readers of network files, and the ordering of a graph's edges."""

from combwm.networks.catalog import (
    att,
    braess,
    complete,
    complete_bipartite,
    five_edges,
    grid,
    mci,
    topohub,
)

__all__ = [
    "att",
    "braess",
    "complete",
    "complete_bipartite",
    "five_edges",
    "grid",
    "mci",
    "topohub",
]
