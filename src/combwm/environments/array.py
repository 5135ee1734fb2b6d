"""An environment that replays a given array of losses."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.beliefs.context import Context
from combwm.checks import Floats, Ints
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.pricing import cost_extent
from combwm.environments.built_in import Generated
from combwm.errors import InputError

_CHUNK_LOSSES = 2**20


def _kind_of(values: list[Any]) -> Any:
    numeric = all(isinstance(x, numbers.Real) and not isinstance(x, bool) for x in values)
    return float if numeric else list(dict.fromkeys(values))


class Array(Generated):
    r"""An environment that replays an array of losses, with one row for each round.

    You can pass an array straight to :func:`combwm.simulate`. Use this class when you also want to
    hold or repeat the rows, or to give each row a context.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. A run supplies it.
    losses : array-like of shape (n_rows, n_arms) or pandas.DataFrame
        The finite losses. The columns of an array are in the order of the arms, and those of a
        DataFrame are matched to the arms by label.
    hold : int, default=1
        The number of consecutive rounds for which each row is played.
    repeat : bool, default=False
        Whether to start again from the first row after the last. If False, it is an error to run
        out of rows.
    horizon : int, default=None
        The number of rounds that will be played, so that too few rows are refused at once. A run
        supplies it. With None, the error comes when the rows run out.
    contexts : pandas.DataFrame or mapping, default=None
        The context of each row, as named columns of length n_rows. With None there is no context.
    context : mapping, default=None
        The kind of each column of ``contexts``, by name: ``float``, a list of categories or a
        :class:`~combwm.Cyclic`. A column that is not named here is numeric if all its values are
        numbers, and otherwise categorical.

    See Also
    --------
    combwm.environments.Trace : Replay losses from a file.

    Notes
    -----
    With the array :math:`A` of :math:`n` rows and ``hold`` :math:`h`, and with rounds and rows
    counted from 0, the loss of arm :math:`i` in round :math:`t` is

    .. math:: \ell_{t,i} = A_{r,i}, \qquad r = \lfloor t / h \rfloor \bmod n.

    The environment states the range of the costs, but no mean losses. It has no config option, so
    save the array and use ``environment=trace``.

    Examples
    --------
    >>> import combwm
    >>> rows = [[1, 0], [0, 1]]
    >>> replay = combwm.environments.Array(combwm.m_sets(2, 1), losses=rows, hold=2, repeat=True)
    >>> replay.losses(5).tolist()
    [[1.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, 1.0], [1.0, 0.0]]
    """

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        losses: ArrayLike,
        hold: int = 1,
        repeat: bool = False,
        horizon: int | None = None,
        contexts: Any = None,
        context: Mapping[Any, Any] | None = None,
    ) -> None:
        super().__init__(decision_set)
        self._start("The array", decision_set.rows("losses", losses), hold, repeat, horizon)
        if contexts is not None and checks.labelled(contexts) is None:
            raise InputError("contexts must be a DataFrame, or a mapping from names to columns.")
        columns = {} if contexts is None else contexts
        values = {
            name: checks.collection("A column of contexts", columns[name]) for name in columns
        }
        self._set_context(values, context or {})

    def _set_context(self, columns: dict[Any, list[Any]], kinds: Mapping[Any, Any]) -> None:
        declared = {name: _kind_of(values) for name, values in columns.items()} | dict(kinds)
        for name, kind in declared.items():
            if len(columns.get(name, ())) != len(self._rows):
                raise InputError(f"The context {name!r} needs a value for each row of the losses.")
            variable = Context({name: kind})
            for value in dict.fromkeys(columns[name]):
                variable.features({name: value})
        self._contexts, self.context_variables = columns, declared or None

    def context(self) -> dict[Any, Any]:
        row = self._played // self._hold % len(self._rows)
        return {name: values[row] for name, values in self._contexts.items()}

    def _start(self, name: str, rows: Floats, hold: int, repeat: bool, horizon: int | None) -> None:
        self._name, self._rows, self._played = name, rows.view(), 0
        self._rows.flags.writeable = False
        self._hold, self._repeat = checks.integer("hold", hold, 1), checks.flag("repeat", repeat)
        if not len(rows):
            raise InputError(f"{name} has no rounds. Add one row of losses a round.")
        self._require(horizon or 0)
        if not self.decision_set.any_sign:
            self.decision_set.pricer().admit(rows)

    def _require(self, rounds: int) -> None:
        if rounds > (most := len(self._rows) * self._hold) and not self._repeat:
            raise InputError(
                f"{self._name} has {most:,} rounds, not {rounds:,}. Set rounds={most}, or "
                "environment.repeat=true to start it over."
            )

    def _take(self, rows: Ints | slice, arms: Ints) -> Floats:
        if self._rows.shape[1] == len(arms):
            return np.array(self._rows[rows], float, order="C")
        numbers = np.arange(*rows.indices(len(self._rows))) if isinstance(rows, slice) else rows
        return np.array(self._rows[np.ix_(numbers, arms)], float, order="C")

    def _next(self, rounds: int) -> tuple[Floats, None]:
        self._require(self._played + rounds)
        self._played += rounds
        rows = np.arange(self._played - rounds, self._played) // self._hold % len(self._rows)
        return self._take(rows, self.modelled), None

    def cost_range(self) -> tuple[float, float]:
        pricer, step = self.decision_set.pricer(), _CHUNK_LOSSES // (len(self.modelled) + 1) + 1
        chunks = (slice(start, start + step) for start in range(0, len(self._rows), step))
        ends = [
            cost_extent(pricer, self._take(c, self.modelled).take(self.places, 1)) for c in chunks
        ]
        return float(np.min(ends)), float(np.max(ends))
