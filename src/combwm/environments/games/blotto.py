"""The Colonel Blotto game, in which two players divide their troops among fields."""

import numbers
from typing import Any

import numpy as np

from combwm import checks
from combwm.checks import Floats, Ints
from combwm.decision_sets.arms import Arms
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.players import Sets, as_one
from combwm.environments.games.zero_sum import ZeroSum, two_sets
from combwm.errors import InputError, suggestion
from combwm.numerics.sparse_rows import moved

_REMEDY = (
    "Build each set with combwm.allocations(fields, troops), or in a config use "
    "decision_set=allocation."
)


def _fields(own: DecisionSet) -> Arms:
    """Return the fields of a set whose arms are pairs (field, troops)."""
    for arm in own.arms:
        if not (isinstance(arm, tuple) and len(arm) == 2 and isinstance(arm[1], numbers.Real)):
            raise InputError(f"Blotto needs arms (field, troops), not {arm!r}. {_REMEDY}")
    return Arms(list(dict.fromkeys(field for field, _ in own.arms)))


def _by_field(own: DecisionSet, fields: Arms) -> list[tuple[Ints, Floats]]:
    """Return the positions of each field's arms, and their numbers of troops."""
    where = np.array([fields.get(field) for field, _ in own.arms])
    troops, found = checks.vector("The troops", [amount for _, amount in own.arms], own.n_arms), []
    for number, field in enumerate(fields.labels):
        if own.cost_range(where == number) != (1, 1):
            raise InputError(
                f"Every action of Blotto must have exactly one arm for the field {field!r}, even "
                f"if that is for 0 troops. {_REMEDY}"
            )
        found.append((np.flatnonzero(where == number), troops[where == number]))
    return found


def _worths(worths: object, fields: Arms) -> Floats:
    if worths is None:
        rising = np.arange(1.0, len(fields) + 1)
        return rising / rising.sum()
    if (given := checks.labelled(worths)) is not None:
        unknown = [field for field in given[0] if not fields.matches(field)]
        if unknown:
            hint = suggestion(unknown[0], fields.labels)
            raise InputError(f"worths has the unknown field {unknown[0]!r}. {hint}")
    values = checks.floats("worths", fields.in_order("worths", worths))
    if values.shape != (len(fields),):
        raise InputError(
            f"worths must have one number for each of the {len(fields)} fields, not the shape "
            f"{values.shape}."
        )
    if (checks.finite("worths", values) < 0).any():
        raise InputError(f"worths must be 0 or more, not {values.min():g}.")
    return values


class Blotto(ZeroSum):
    """The Colonel Blotto game, in which two players divide their troops among the same fields.

    A player pays a field's worth if it has fewer troops there than its opponent, and gains that
    worth if it has more. Nothing is paid for a tie.

    Parameters
    ----------
    decision_set : DecisionSet or list of two DecisionSet
        One set for both players, or a set for each, from :func:`combwm.allocations`. A run supplies
        them. Any other set will do if its arms are pairs ``(field, troops)``, and each action has
        one arm for each field.
    worths : array-like of shape (n_fields,) or mapping, default=None
        The non-negative worth of each field, by label or in the first player's order. With None,
        the :math:`k` fields are worth :math:`1, 2, \\dots, k`, scaled so that they sum to 1.

    See Also
    --------
    combwm.environments.ZeroSum : The base class, which takes any payoff matrix.
    combwm.equilibrium : Solve the game exactly.

    Notes
    -----
    The config option is ``environment=blotto``.

    Examples
    --------
    With 6 troops against 5 on three fields, the first player gains 0.156 a round at equilibrium.

    >>> import combwm
    >>> sets = [combwm.allocations(3, 6), combwm.allocations(3, 5)]
    >>> game = combwm.environments.Blotto(sets)
    >>> round(combwm.equilibrium(*sets, game.payoff).value, 3)
    -0.156
    """

    def __init__(self, decision_set: Sets, *, worths: Any = None) -> None:
        from scipy import sparse  # Slow to import.

        decision_set = as_one(decision_set)
        first, second = two_sets("Blotto", decision_set)
        fields, others = _fields(first), _fields(second)
        for field in (*fields.labels, *others.labels):
            if fields.get(field) is None or others.get(field) is None:
                raise InputError(f"Only one player has the field {field!r}. Give both the same.")
        ours, theirs = _by_field(first, fields), _by_field(second, fields)
        blocks = []
        for number, worth in enumerate(_worths(worths, fields)):
            (_, troops), (_, against) = ours[number], theirs[number]
            blocks.append(sparse.coo_array(worth * np.sign(against - troops[:, None])))
        rows, columns = (np.concatenate([arms for arms, _ in side]) for side in (ours, theirs))
        matrix = sparse.block_diag(blocks)
        super().__init__(decision_set, payoff=moved(matrix, rows, columns, matrix.shape))
