"""A drawing of a small ZDD."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from combwm.decision_sets.arms import arm_name
from combwm.decision_sets.base import DecisionSet
from combwm.errors import TooLargeError
from combwm.plots.canvas import legend, panels
from combwm.plots.palette import colour
from combwm.plots.styles import plain

_DRAWN_NODES = 300
#: How far an arc bows where it passes a level, or has a twin.
_BEND = 0.15


def draw_zdd(decision_set: DecisionSet) -> Figure:
    """Draw the ZDD of a small decision set, from its root down.

    Each row of nodes belongs to one arm. A solid arc takes that arm, and a dashed arc leaves it
    out. Every path from the root to the terminal 1 is an action. Arcs to the terminal 0 are drawn
    only if the ZDD has at most 20 nodes.

    Parameters
    ----------
    decision_set : DecisionSet
        The set to draw. It must have a ZDD of at most 300 nodes.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. A notebook displays it, and its method ``savefig`` writes it to a file.

    See Also
    --------
    combwm.plots.draw_network : Draw the network itself.

    Examples
    --------
    >>> import combwm
    >>> from combwm import plots
    >>> figure = plots.draw_zdd(combwm.m_sets(["a", "b", "c"], 2))
    >>> sorted(label.get_text() for label in figure.axes[0].get_yticklabels())
    ['a', 'b', 'c']
    """
    zdd, levels = decision_set.zdd, decision_set.zdd.levels
    if zdd.n_nodes > _DRAWN_NODES:
        raise TooLargeError(
            f"The ZDD has {zdd.n_nodes:,} nodes, and at most {_DRAWN_NODES} can be drawn. "
            "Draw that of a smaller network."
        )
    used, rows, widths = np.unique(levels, return_inverse=True, return_counts=True)
    across = np.arange(zdd.n_nodes) - np.searchsorted(levels, levels) - (widths[rows] - 1) / 2
    figure, (axes,) = panels([""], 0.5 * widths.max() + 2, 0.5 * len(used) + 0.5)
    tiny = zdd.n_nodes <= 20
    for children, line, name in ((zdd.hi, "-", "arm taken"), (zdd.lo, "--", "arm left")):
        for node in range(2, zdd.n_nodes):
            if (child := children[node]) or tiny:
                crowded = rows[node] - rows[child] > 1 or zdd.lo[node] == zdd.hi[node]
                bend = _BEND if crowded else 0.0
                arc = f"arc3,rad={bend if line == '--' else -bend}"
                style = {"arrowstyle": "-|>", "ls": line, "connectionstyle": arc, "shrinkB": 7}
                tip, tail = ((across[end], rows[end]) for end in (child, node))
                axes.annotate("", tip, tail, arrowprops=style | {"color": "#444444", "shrinkA": 6})
        axes.plot([], [], line, color="#444444", label=name)
    axes.scatter(across[2:], rows[2:], 130, "white", edgecolors=colour(0), zorder=4)
    terminals = (0, 1) if tiny else (1,)
    for terminal in terminals:
        box = {"boxstyle": "square", "facecolor": "white"}
        axes.text(across[terminal], 0, str(terminal), ha="center", va="center", bbox=box)
    names = [plain(arm_name(decision_set.arms[zdd.arms[level]])) for level in used[1:]]
    axes.set_yticks(range(1, len(used)), names)
    axes.set(xticks=[], xlim=(across.min() - 1, across.max() + 1), ylim=(-0.5, len(used) - 0.5))
    axes.spines[:].set_visible(False)
    legend(figure)
    return figure
