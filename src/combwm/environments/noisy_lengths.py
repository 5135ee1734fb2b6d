"""Travel times that vary around the lengths of the links."""

from __future__ import annotations

import networkx as nx

from combwm.checks import Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.environments.built_in import Generated
from combwm.environments.lengths import arm_lengths, unit_lengths


class NoisyLengths(Generated):
    r"""An environment of travel times that vary at random around the lengths of the links.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    graph : networkx.Graph, default=None
        The network whose links or nodes are the arms. Their ``length`` attributes are the arms'
        lengths. A run supplies its own network.
    lengths : array-like of shape (n_arms,) or mapping, default=None
        The non-negative length of each arm, in the order of the arms or by label. With None, the
        lengths come from ``graph``, which is then required.
    seed : int or numpy.random.Generator, default=None
        The source of the environment's randomness. A run supplies a seed for each trial. With None,
        every instance is different.

    See Also
    --------
    combwm.environments.Fixed : The lengths, without noise.
    combwm.environments.Drift : Travel times whose means change.

    Notes
    -----
    Let :math:`b_i` be the length of arm :math:`i`, scaled so that the longest action has length 1.
    If the actions are routes with ``method="solver"``, the scale comes from an upper bound on
    that length, so the losses are smaller.
    Let the noise :math:`u_{t,i}` be independent and uniform on [0.5, 1.5]. The loss in round
    :math:`t` is

    .. math:: \ell_{t,i} = b_i\, u_{t,i} / 1.5,

    so every cost lies in [0, 1]. The environment states its mean losses and a range of costs. The
    config option is ``environment=noisy_lengths``.

    Examples
    --------
    >>> import combwm
    >>> graph = combwm.networks.mci()
    >>> routes = combwm.st_paths(graph, "Los Angeles", "New York")
    >>> times = combwm.environments.NoisyLengths(routes, graph=graph, seed=0)
    >>> times.losses(100).shape
    (100, 33)
    >>> print(round(times.cost_range()[1], 6))
    1.0
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        graph: nx.Graph | None = None,
        lengths: list[float] | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self._means = unit_lengths(self, arm_lengths(self, graph, lengths))[None] / 1.5

    def _next(self, rounds: int) -> tuple[Floats, Floats]:
        noise = self.rng.random((rounds, len(self.modelled))) + 0.5
        return self._means * noise, self._means.copy()

    def cost_range(self) -> tuple[float, float]:
        return self._cost_range(0.5 * self._means[0], 1.5 * self._means[0])
