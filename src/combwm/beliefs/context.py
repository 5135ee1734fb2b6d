"""What is known of a round before it is played: its context, as features, and its time."""

from __future__ import annotations

import datetime
import math
import numbers
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from combwm import checks
from combwm.checks import Floats
from combwm.errors import InputError, suggestion

#: A mapping from names to `Cyclic`, `float` or a list of categories; or a number of plain features.
Declared = Mapping[Any, Any] | int | None
Values = Any
Time = float | datetime.date | np.datetime64 | None

#: The weights of a cycle's harmonics. Their squares add up to 1.
_HARMONICS = np.sqrt([0.5, 0.3, 0.2])
#: A cycle may differ by category, as the hours do at weekends, if there are at most so many.
_FEW_CATEGORIES = 7
_EPOCH = datetime.datetime(1970, 1, 1)
_FORMS = "Cyclic(period), float, or a list of categories"


@dataclass(frozen=True)
class Cyclic:
    """A variable of the context that comes round again, such as the hour: `Cyclic(24)`.

    Parameters
    ----------
    period
        The length of the cycle, in the unit of the values.
    """

    period: float

    def __post_init__(self) -> None:
        checks.positive("A cycle's period", self.period)


def _plain(value: object) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _kind(name: Hashable, given: object) -> Any:
    """A variable's kind as plain data: "float", {"cyclic": period}, or a list of categories."""
    if isinstance(given, Cyclic):
        return {"cyclic": float(given.period)}
    if isinstance(given, Mapping) and list(given) == ["cyclic"]:
        return _kind(name, Cyclic(given["cyclic"]))
    if given is float or given is int or (isinstance(given, str) and given == "float"):
        return "float"
    if given is bool:
        return [False, True]
    if isinstance(given, str | bytes | Mapping | type) or not hasattr(given, "__iter__"):
        raise InputError(f"The context's {name!r} must be {_FORMS}, not {given!r}.")
    categories = [_plain(category) for category in given]
    if isinstance(given, set | frozenset):
        categories.sort(key=repr)
    sound = all(isinstance(one, Hashable) and one == one for one in categories)
    if not categories or not sound or len(set(categories)) < len(categories):
        raise InputError(
            f"The context's {name!r} must list one or more categories, each once: numbers, text "
            f"or tuples. It has {categories!r}."
        )
    return categories


def _number(name: Hashable, value: object) -> float:
    return checks.number(f"The context's {name!r}", value)


class Context:
    """Turns the values of the declared variables into features.

    A number is one feature, a category is one for each, and a cycle is a sine and a cosine for each
    harmonic. A cycle's first harmonic also comes once for each category of a small variable. The
    features of one variable, or one such pair, are a *block*.
    """

    def __init__(self, declared: Declared) -> None:
        self._numbered = not isinstance(declared, Mapping)
        if isinstance(declared, Mapping):
            self.kinds = {_plain(name): _kind(name, kind) for name, kind in declared.items()}
        elif declared is None or isinstance(declared, numbers.Number):
            self.kinds = dict.fromkeys(range(checks.integer("context", declared or 0)), "float")
        else:
            raise InputError(
                f"context must map each name to {_FORMS}; or be a number of features. It is "
                f"{declared!r}."
            )
        self._places = {
            name: {category: place for place, category in enumerate(kind)}
            for name, kind in self.kinds.items()
            if isinstance(kind, list)
        }
        cycles = [name for name, kind in self.kinds.items() if isinstance(kind, dict)]
        few = [name for name, places in self._places.items() if 1 < len(places) <= _FEW_CATEGORIES]
        self._pairs = [(cycle, name) for cycle in cycles for name in few]
        sizes = [self._size(name) for name in self.kinds]
        sizes += [2 * len(self._places[name]) for _, name in self._pairs]
        measured = [kind == "float" for kind in self.kinds.values()] + [False] * len(self._pairs)
        #: Each feature's block, and whether it is in the user's unit.
        self.blocks = np.repeat(np.arange(len(sizes)), np.array(sizes, int))
        self.measured = np.array(measured, bool)[self.blocks]

    def _size(self, name: Hashable) -> int:
        if name in self._places:
            return len(self._places[name])
        return 1 if self.kinds[name] == "float" else 2 * len(_HARMONICS)

    @property
    def declared(self) -> Declared:
        """The declaration, as plain data."""
        return (len(self.kinds) or None) if self._numbered else self.kinds

    def _by_name(self, values: Values) -> Mapping[Any, Any]:
        names = list(self.kinds)
        if values is None:
            raise InputError(f"A context is declared, so pass context= with a value for {names}.")
        found = checks.labelled(values)
        if found is None or (self._numbered and not isinstance(values, Mapping)):
            row = [values] if np.isscalar(values) else checks.collection("context", values)
            if len(row) != len(names):
                raise InputError(f"context needs {len(names)} value(s), not {len(row)}: {names}.")
            return dict(zip(names, row, strict=True))
        given = dict(zip(*found, strict=False))
        for name in given:
            if name not in self.kinds:
                raise InputError(f"The context has no {name!r}. {suggestion(name, names)}")
        if missing := [name for name in names if name not in given]:
            raise InputError(f"The context lacks a value for {missing[0]!r}. Give one for {names}.")
        return given

    def _indicator(self, name: Hashable, value: object) -> Floats:
        places = self._places[name]
        try:
            place = places[value]
        except (KeyError, TypeError):
            raise InputError(
                f"The context's {name!r} has no category {value!r}. {suggestion(value, places)}"
            ) from None
        return np.eye(1, len(places), place)[0]

    def features(self, values: Values) -> Floats:
        """The features of a mapping, a Series, or an array in the declared order."""
        if not self.kinds:
            if values is not None and (np.isscalar(values) or len(values)):
                raise InputError("No context is declared. Pass context= to the constructor too.")
            return np.zeros(0)
        if type(values) is np.ndarray and self.measured.all() and values.shape == self.blocks.shape:
            return checks.vector("The context", values, len(self.blocks))
        given, parts, first = self._by_name(values), {}, {}
        for name, kind in self.kinds.items():
            if name in self._places:
                parts[name] = self._indicator(name, given[name])
            elif kind == "float":
                parts[name] = np.array([_number(name, given[name])])
            else:
                turn = _number(name, given[name]) / kind["cyclic"] % 1
                angles = 2 * math.pi * turn * np.arange(1, len(_HARMONICS) + 1)
                waves = np.array([np.sin(angles), np.cos(angles)])
                parts[name], first[name] = (_HARMONICS * waves).ravel(), waves[:, 0]
        pairs = [np.outer(parts[name], first[cycle]).ravel() for cycle, name in self._pairs]
        return np.concatenate([*parts.values(), *pairs])


def seconds(time: Time) -> float:
    """A time in seconds, or NaN if there is none. A datetime with no zone is taken as UTC."""
    if time is None:
        return math.nan
    value: Any = time
    if isinstance(time, np.datetime64):
        value = (time - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    elif isinstance(time, datetime.datetime) and time.tzinfo is not None:
        value = time.timestamp()
    elif isinstance(time, datetime.datetime):
        value = (time - _EPOCH) / datetime.timedelta(seconds=1)
    elif isinstance(time, datetime.date):
        value = (time - _EPOCH.date()).total_seconds()
    try:
        return checks.number("time", value)
    except InputError:
        raise InputError(f"time must be a number of seconds or a datetime, not {time!r}.") from None
