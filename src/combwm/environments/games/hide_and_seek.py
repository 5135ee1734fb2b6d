"""Hide-and-seek, in which one player picks a route and the other picks links to watch."""

import warnings

import numpy as np

from combwm.decision_sets.arms import Arms
from combwm.decision_sets.players import PlayerSets, Sets, as_one
from combwm.environments.games.zero_sum import ZeroSum, two_sets
from combwm.errors import CombWMWarning, InputError

_REMEDY = (
    "To watch two links of a network, pass [routes, combwm.m_sets(graph, 2)], or in a config set "
    "'decision_sets=[{},{plugin:m_set,m:2}]'."
)


def _shared_arms(hider: Arms, seeker: Arms) -> set[tuple[int, int]]:
    """Return the pairs of positions at which the two players have the same arm."""
    pairs = set()
    for place, label in enumerate(hider.labels):
        if (watched := seeker.get(label)) is not None:
            pairs.add((place, watched))
    for watched, label in enumerate(seeker.labels):
        if (used := hider.get(label)) is not None:
            pairs.add((used, watched))
    return pairs


class HideAndSeek(ZeroSum):
    """A game in which a hider picks a route, and a seeker picks links to watch.

    The hider pays the seeker 1 for each watched link that it uses. The value of the game is
    therefore the expected number of times that the hider is seen, and not its chance of being seen.

    Parameters
    ----------
    decision_set : list of two DecisionSet
        The hider's set and then the seeker's, such as ``[routes, combwm.m_sets(graph, k)]``. A run
        supplies them. They may be any two sets that share some arms, which are matched by label. If
        one set has undirected links, each matches both directions in the other. A warning
        names any arm of the seeker that the hider lacks.

    See Also
    --------
    combwm.environments.ZeroSum : The base class, which takes any payoff matrix.
    combwm.equilibrium : Solve the game exactly.

    Notes
    -----
    The config option is ``environment=hide_and_seek``, together with
    ``decision_sets=[{},{plugin:m_set,m:2}]`` for a seeker that watches two links.

    Examples
    --------
    Two routes of this network share no link, so one watcher sees the hider half of the time.

    >>> import combwm
    >>> graph = combwm.networks.five_edges()
    >>> sets = [combwm.st_paths(graph, "s", "t"), combwm.m_sets(graph, 1)]
    >>> game = combwm.environments.HideAndSeek(sets)
    >>> round(combwm.equilibrium(*sets, game.payoff).value, 3)
    0.5
    """

    def __init__(self, decision_set: Sets) -> None:
        from scipy import sparse  # Slow to import.

        decision_set = as_one(decision_set)
        if not isinstance(decision_set, PlayerSets):
            raise InputError(f"Hide-and-seek needs a set for each of its two players. {_REMEDY}")
        hider, seeker = two_sets("Hide-and-seek", decision_set)
        if not (pairs := sorted(_shared_arms(hider.arm_index, seeker.arm_index))):
            raise InputError(
                f"The hider and the seeker have no arm in common, so nobody is ever seen. {_REMEDY}"
            )
        idle = np.setdiff1d(seeker.usable, [watched for _, watched in pairs])
        if len(idle):
            warnings.warn(
                f"The seeker has {len(idle)} arm(s) that the hider lacks, such as "
                f"{seeker.arms[idle[0]]!r}, and sees nobody there. If that is a mistake, build "
                "both sets on one network.",
                CombWMWarning,
                stacklevel=2,
            )
        entries = np.ones(len(pairs)), tuple(np.transpose(pairs))
        super().__init__(
            decision_set, payoff=sparse.coo_array(entries, (hider.n_arms, seeker.n_arms))
        )
