"""An environment with the same losses in every round."""

from __future__ import annotations

import networkx as nx
import numpy as np

from combwm.checks import Floats
from combwm.decision_sets.base import DecisionSet
from combwm.environments.built_in import Generated
from combwm.environments.lengths import are_links, are_nodes, arm_lengths, unit_lengths
from combwm.errors import InputError


class Fixed(Generated):
    r"""An environment with the same losses in every round, and no noise.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    losses : array-like of shape (n_arms,) or mapping, default=None
        The loss of each arm, in the order of the arms or by label. With None, the losses are the
        lengths in ``graph``, scaled so that the longest action costs 1. If the actions are routes
        with ``method="solver"``, the scale comes from an upper bound on that cost, so the losses
        are smaller.
    graph : networkx.Graph, default=None
        The network whose links or nodes are the arms. Their ``length`` attributes are the arms'
        lengths. A run supplies its own network. It is needed only if ``losses`` is None.

    See Also
    --------
    combwm.environments.NoisyLengths : The lengths, with noise.

    Notes
    -----
    For the vector of losses :math:`v`, the loss of arm :math:`i` in every round :math:`t` is

    .. math:: \ell_{t,i} = v_i.

    The environment states its mean losses and a range of costs. The config option is
    ``environment=fixed``.

    Examples
    --------
    >>> import combwm
    >>> fixed = combwm.environments.Fixed(combwm.m_sets(3, 2), losses=[1, 2, 4])
    >>> fixed.losses(2).tolist()
    [[1.0, 2.0, 4.0], [1.0, 2.0, 4.0]]
    >>> fixed.cost_range()
    (3.0, 6.0)
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        losses: list[float] | None = None,
        graph: nx.Graph | None = None,
    ) -> None:
        super().__init__(decision_set)
        if losses is not None:
            self._losses = decision_set.vector("losses", losses)[self.modelled]
            return
        if not are_links(self, graph) and not are_nodes(self, graph):
            raise InputError(
                "The arms have no lengths to use as fixed losses. Give environment.losses=[...]."
            )
        self._losses = unit_lengths(self, arm_lengths(self, graph, None))

    def _next(self, rounds: int) -> tuple[Floats, Floats]:
        return np.tile(self._losses, (rounds, 1)), self._losses[None].copy()

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(self._losses, self._losses)
