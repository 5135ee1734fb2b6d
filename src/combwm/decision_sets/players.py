"""The seating of a game: each player's decision set, and where its arms lie among all arms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import cycle
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.checks import Bools, Floats, Ints, Label, Seed
from combwm.decision_sets.arms import Arms
from combwm.decision_sets.base import DecisionSet, require_set
from combwm.errors import InputError, UnsupportedError
from combwm.zdd.diagram import ZDD

#: Marking more end points than this would hide the routes in a drawing.
_MOST_LANDMARKS = 8
#: One set for all players, or a set for each.
Sets = DecisionSet | Sequence[DecisionSet]


class Seat(NamedTuple):
    """One player's decision set, and where its arms lie among the arms of the game."""

    own: DecisionSet
    places: Ints  #: the position of each of its arms
    usable: Ints  #: the position of each of its usable arms
    n_arms: int  #: the number of arms in the game

    def spread(self, actions: Bools) -> Bools:
        """Expand the last axis of actions from the player's usable arms to the game's arms."""
        whole = np.zeros((*actions.shape[:-1], self.n_arms), bool)
        whole[..., self.usable] = actions
        return whole


def _shared_links(each: Sequence[Arms]) -> tuple[dict[Label, Label], list[Label]]:
    """Return the game's label for both orientations of each undirected link.

    Also return the two-way links, whose directions are separate arms of other players. They keep
    their own labels.
    """
    arcs = {label for arms in each if not arms.undirected for label in arms.labels}
    names: dict[Label, Label] = {}
    two_way = []
    for label in (label for arms in each if arms.undirected for label in arms.labels):
        forms = list(dict.fromkeys(Arms.forms(label, undirected=True)))
        directions = [form for form in forms if form in arcs]
        if len(directions) > 1:
            two_way.append(label)
        elif label not in names:
            names |= dict.fromkeys(forms, directions[0] if directions else label)
    return names, two_way


class PlayerSets(DecisionSet):
    """The decision sets of all players, which is what the environment of a game receives.

    A run makes it from a list of sets, so you never need to construct one. Its ``arms`` are the
    arms of the game: those of the first player, followed by those that each later player adds.
    The actions and the losses of a game have a column for each of these ``n_arms`` arms. It has no
    ZDD, and every arm counts as usable.

    Arms with the same label are one arm, and an undirected link (u, v) also matches (v, u). But if
    other players have (u, v) and (v, u) as two separate arms, that link matches only (u, v).

    Parameters
    ----------
    sets : list of DecisionSet
        The set of each player.

    Attributes
    ----------
    sets : tuple of DecisionSet
        The set of each player.
    places : tuple of ndarray of int
        For each player, the position of each of its own arms among the arms of the game.

    Examples
    --------
    >>> import combwm
    >>> class Game(combwm.Environment):
    ...     players = 2
    ...
    ...     def respond(self, actions):
    ...         return 1.0 * actions[::-1]  # Each player pays for the arms that the other is on.
    >>> both = Game([combwm.m_sets(["a", "b"], 1), combwm.m_sets(["c", "b"], 1)]).decision_set
    >>> both.arms, both.places[1].tolist()
    (['a', 'b', 'c'], [2, 1])
    """

    has_zdd = False
    # The undirected links of some player whose two directions are two arms of other players.
    two_way: Sequence[Label] = ()
    _names: Mapping[Label, Label] = MappingProxyType({})

    def __init__(self, sets: Sequence[DecisionSet]) -> None:
        self.sets = tuple(map(require_set, sets))
        each = list(dict.fromkeys(own.arm_index for own in self.sets))
        self.arm_index = each[0]
        if any(arms.labels != each[0].labels for arms in each):
            self._names, self.two_way = _shared_links(each)
            labels = (self._names.get(label, label) for arms in each for label in arms.labels)
            self.arm_index = Arms(
                list(dict.fromkeys(labels)),
                undirected=all(arms.undirected for arms in each),
                vertices=all(arms.vertices for arms in each),
            )
        self.n_arms = len(self.arm_index)
        self.any_sign = all(own.any_sign for own in self.sets)
        self.solved_in_python = any(own.solved_in_python for own in self.sets)
        marks: dict[str, list[Any]] = {}
        for own in self.sets:
            for role, nodes in own.landmarks.items():
                marks[role] = list(dict.fromkeys([*marks.get(role, ()), *nodes]))
        self.landmarks = marks if sum(map(len, marks.values())) <= _MOST_LANDMARKS else {}

    @cached_property
    def seats(self) -> tuple[Seat, ...]:
        """The seat of each player.

        :meta private:
        """
        found = {}
        for own in dict.fromkeys(self.sets):
            labels = [self._names.get(label, label) for label in own.arms]
            places = np.array([self.arm_index.get(label) for label in labels], np.int64)
            places.flags.writeable = False
            found[own] = Seat(own, places, places[own.usable], self.n_arms)
        return tuple(found[own] for own in self.sets)

    @property
    def places(self) -> tuple[Ints, ...]:
        """For each player, the position of each of its own arms among the arms of the game."""
        return tuple(seat.places for seat in self.seats)

    @property
    def has_users_solver(self) -> bool:
        return any(own.has_users_solver for own in self.sets)

    @property
    def zdd(self) -> ZDD:  # type: ignore[override]
        """Raise an error, since the players have no ZDD in common.

        :meta private:
        """
        raise UnsupportedError(
            "This needs one set, and each player has its own. Give one set, or use a game such as "
            "congestion."
        )

    def _cheapest(self, losses: Floats) -> Bools | None:
        found = []
        for seat in self.seats:
            if (action := seat.own._cheapest(losses[seat.places])) is not None:
                found.append(seat.spread(action[seat.own.usable]))
        return min(found, key=lambda action: losses[action].sum(), default=None)

    def cost_range(self, losses: ArrayLike) -> tuple[float, float]:
        values, distinct = self.vector("losses", losses), {seat.own: seat for seat in self.seats}
        ends = [own.cost_range(values[seat.places]) for own, seat in distinct.items()]
        return min(low for low, _ in ends), max(high for _, high in ends)

    def some_actions(self, n: int, seed: Seed) -> Bools:
        """Return `n` random actions, taken from each player's set in turn.

        :meta private:
        """
        rng, actions = checks.generator(seed), np.zeros((n, self.n_arms), bool)
        for action, seat in zip(actions, cycle(self.seats)):
            action[seat.places] = seat.own.some_actions(1, rng)[0]
        return actions

    def _has(self, mask: Bools) -> bool:
        parts = ((seat.own, mask[seat.places]) for seat in self.seats)
        return any(part.sum() == mask.sum() and own._has(part) for own, part in parts)

    def __repr__(self) -> str:
        return f"<DecisionSet: a set for each of {len(self.sets)} players, {self.n_arms} arms>"


def as_one(given: Sets) -> DecisionSet:
    """Return a single set unchanged, and wrap a list of several in `PlayerSets`."""
    if not isinstance(given, list | tuple):
        return require_set(given)
    if not given:
        raise InputError("The list of decision sets is empty. Give one for each player.")
    return require_set(given[0]) if len(given) == 1 else PlayerSets(given)


def require_a_set_each(decision_set: DecisionSet, players: int) -> None:
    """Refuse a list of sets whose length is not the number of players."""
    if isinstance(decision_set, PlayerSets) and len(decision_set.sets) != players:
        raise InputError(
            f"There are {len(decision_set.sets)} sets for {players} player(s). Give one each, and "
            "use a game such as environment=congestion. In a game of your own, set the class "
            "attribute players."
        )


def seating(decision_set: DecisionSet, players: int) -> Sequence[Seat]:
    """Return the seat of each player."""
    require_a_set_each(decision_set, players)
    if isinstance(decision_set, PlayerSets):
        return decision_set.seats
    arms = decision_set.n_arms
    return [Seat(decision_set, np.arange(arms), decision_set.usable, arms)] * players


def own_sets(decision_set: DecisionSet, players: int) -> Sequence[DecisionSet]:
    """Return the decision set of each player."""
    return [seat.own for seat in seating(decision_set, players)]


def _equal(first: Any, second: Any) -> bool:
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(_equal(first[k], second[k]) for k in first)
    return np.array_equal(first, second) if isinstance(first, np.ndarray) else bool(first == second)


def same_actions(first: DecisionSet, second: DecisionSet) -> bool:
    """Return whether two sets of one kind have the same actions, comparing arms by position."""
    if first is second:
        return True
    if type(first) is not type(second) or not np.array_equal(first.usable, second.usable):
        return False
    if not first.has_zdd:
        return _equal(first.record(), second.record())
    if first.n_arms != second.n_arms or first.count != second.count:
        return False
    try:
        return (first & DecisionSet(second.zdd, first.arm_index)).count == first.count
    except InputError:
        return False
