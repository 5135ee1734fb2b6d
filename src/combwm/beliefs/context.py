"""Converting a round's context into features, and its time into seconds."""

from __future__ import annotations

import datetime
import math
import numbers
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from combwm import checks, limits
from combwm.checks import Floats, Ints
from combwm.errors import InputError, suggestion

#: A mapping from names to `Cyclic`, `float` or a list of categories; or a number of plain features.
Declared = Mapping[Any, Any] | int | None
Values = Any
Time = float | datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64 | None

#: This stands for each feature of a missing value. No user's number is so large.
MISSING = 1e150

#: The weights of a cycle's harmonics. Their squares add up to 1.
_HARMONICS = np.sqrt([0.5, 0.3, 0.2])
#: The weight of the first harmonic, which its products with a category lack.
WAVE_WEIGHT = float(_HARMONICS[0])
#: A cycle may differ by category, as the hours do at weekends, if the categorical variable has at
#: most this many categories.
_FEW_CATEGORIES = 7
_EPOCH = datetime.datetime(1970, 1, 1)
_FORMS = "Cyclic(period), float, or a list of categories"


@dataclass(frozen=True)
class Cyclic:
    r"""A periodic variable of a context, such as the hour of the day or an angle.

    Use it as a variable's kind in the ``context`` argument of `Belief` or `KalmanTS`. Values that
    differ by a whole number of periods have the same effect.

    Parameters
    ----------
    period : float
        The length of the cycle, in the unit of the variable's values. It must be positive. If the
        values are datetimes or durations, the unit is seconds.

    See Also
    --------
    combwm.Belief : An estimate of the arms' losses that can depend on a context.
    combwm.KalmanTS : A learner that takes a context.

    Notes
    -----
    The effect of a value :math:`v` on an arm is a Fourier series with three harmonics. With
    :math:`\phi = 2 \pi v / \text{period}`, it is

    .. math:: \sum_{j=1}^{3} (a_j \sin j\phi + b_j \cos j\phi).

    The first harmonic may also differ between the categories of each variable that has two to seven
    of them, as the hours do at weekends. In a config, write ``{cyclic:24}``.

    Examples
    --------
    >>> import math
    >>> import combwm
    >>> belief = combwm.Belief(["road"], context={"hour": combwm.Cyclic(24)}, seed=0)
    >>> for hour in range(24 * 20):
    ...     minutes = 10 + 5 * math.sin(2 * math.pi * hour / 24)
    ...     belief.observe_each({"road": minutes}, context={"hour": hour})
    >>> [round(belief.predict(["road"], context={"hour": hour})[0]) for hour in (6, 18, 30)]
    [15, 5, 15]
    """

    period: float

    def __post_init__(self) -> None:
        checks.positive("A cycle's period", self.period)


def _plain(value: object) -> Any:
    """Return a name or a category as plain data. Equal times are equal, whatever their type."""
    if isinstance(value, datetime.date | np.datetime64) and not _is_missing(value):
        return str(np.datetime64(round(1e6 * _in_seconds(value)), "us"))
    value = _in_seconds(value)
    return value.item() if isinstance(value, np.generic) else value


def _is_missing(value: Any) -> bool:
    """Return whether the value is None, NaN, NaT or pandas' NA."""
    try:
        return value is None or bool(value != value)
    except TypeError:  # NA is neither true nor false.
        return True
    except ValueError:
        return False


def _in_seconds(value: Any) -> Any:
    """Return a date or a duration in seconds, and anything else as it is. No zone means UTC."""
    if isinstance(value, np.datetime64):
        value = value - np.datetime64(0, "s")
    elif isinstance(value, datetime.datetime) and value.tzinfo is not None:
        return value.timestamp()
    elif isinstance(value, datetime.date):
        value = value - (_EPOCH if isinstance(value, datetime.datetime) else _EPOCH.date())
    if isinstance(value, np.timedelta64):
        return value / np.timedelta64(1, "s")
    return value.total_seconds() if isinstance(value, datetime.timedelta) else value


def seconds(time: Time) -> float:
    """Return a time in seconds, or NaN if there is none."""
    try:
        return math.nan if time is None else checks.number("time", _in_seconds(time))
    except (InputError, TypeError):
        raise InputError(f"time must be a number of seconds or a datetime, not {time!r}.") from None


def _kind(name: Hashable, given: object) -> Any:
    """Return a variable's kind as plain data: "float", {"cyclic": period}, or its categories."""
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


def _one_row(values: Values) -> Values:
    """Return the only row of a frame or of a dense or sparse matrix, and other values unchanged."""
    if hasattr(values, "toarray"):
        values = values.toarray()
    if getattr(values, "ndim", 0) != 2:
        return values
    if len(values) != 1:
        raise InputError(f"context has {len(values)} rows. Pass one at a time.")
    return values.astype(object).iloc[0] if hasattr(values, "iloc") else np.asarray(values)[0]


class Context:
    """The declared variables of a context, and the conversion of their values into features.

    A number is one feature, and a categorical variable has an indicator for each category. A cycle
    has a sine and a cosine for each harmonic. Its first harmonic also comes once for each category
    of each variable that has few. The features of one variable, or of one such pair, form a
    *group*.
    """

    def __init__(self, declared: Declared, unknown: str = "refuse") -> None:
        self.unknown = checks.choice("unknown", unknown, ("refuse", "neutral"))
        self._numbered = not isinstance(declared, Mapping)
        if isinstance(declared, Mapping):
            self.kinds = {_plain(name): _kind(name, kind) for name, kind in declared.items()}
        elif declared is None or isinstance(declared, numbers.Number):
            count = checks.integer("context", declared or 0)
            limits.require_labels(count, "features")
            self.kinds = dict.fromkeys(range(count), "float")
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
        numeric = [kind == "float" for kind in self.kinds.values()] + [False] * len(self._pairs)
        #: Each feature's group, and whether it is a number in the user's unit.
        self.groups = np.repeat(np.arange(len(sizes)), np.array(sizes, int))
        self.numeric = np.array(numeric, bool)[self.groups]

    def _size(self, name: Hashable) -> int:
        if name in self._places:
            return len(self._places[name])
        return 1 if self.kinds[name] == "float" else 2 * len(_HARMONICS)

    def factors(self) -> Ints:
        """Return an array (features, 2) of the two factors of each product, and -1 elsewhere."""
        firsts = {
            name: np.searchsorted(self.groups, group) for group, name in enumerate(self.kinds)
        }
        products = [
            (firsts[name] + category, firsts[cycle] + wave)
            for cycle, name in self._pairs
            for category in range(len(self._places[name]))
            for wave in (0, len(_HARMONICS))
        ]
        others = [(-1, -1)] * (len(self.groups) - len(products))
        return np.array(others + products, np.int64).reshape(-1, 2)

    @property
    def declared(self) -> Declared:
        """The declaration, as plain data."""
        return (len(self.kinds) or None) if self._numbered else self.kinds

    def _refuse(self, problem: str) -> None:
        if self.unknown == "refuse":
            raise InputError(f'{problem} Or let that pass, with unknown="neutral".')

    def _by_name(self, values: Values) -> Mapping[Any, Any]:
        names = list(self.kinds)
        if values is None:
            self._refuse(f"A context is declared, so pass context= with a value for {names}.")
            return {}
        if fields := checks.fields(values):  # If none is declared, it is a plain tuple.
            values = fields if fields.keys() & self.kinds.keys() else list(fields.values())
        found = checks.labelled(values)
        if found is None or (self._numbered and not isinstance(values, Mapping)):
            row = [values] if np.isscalar(values) else checks.collection("context", values)
            if len(row) != len(names):
                raise InputError(f"context needs {len(names)} value(s), not {len(row)}: {names}.")
            return dict(zip(names, row, strict=True))
        given = dict(zip(*found, strict=False))
        if self.unknown == "refuse":
            for name in given.keys() - self.kinds.keys():
                self._refuse(f"The context has no {name!r}. {suggestion(name, names)}")
            for name in (name for name in names if name not in given):
                self._refuse(f"The context lacks a value for {name!r}. Give one for {names}.")
        return given

    def _indicator(self, name: Hashable, value: object) -> Floats:
        places = self._places[name]
        with suppress(KeyError, TypeError):
            return np.eye(1, len(places), places[_plain(value)])[0]
        if self.unknown == "refuse":
            advice = suggestion(value, places)
            self._refuse(f"The context's {name!r} has no category {value!r}. {advice}")
        return np.full(len(places), MISSING)

    def _number(self, name: Hashable, value: object) -> float:
        if _is_missing(value) or (isinstance(value, str) and not value.strip()):
            self._refuse(f"The context's {name!r} must be a finite number, not {value!r}.")
            return MISSING
        return checks.number(f"The context's {name!r}", _in_seconds(value))

    def features(self, values: Values) -> Floats:
        """Return the features for values that are given by name, or else in the declared order."""
        if not self.kinds:
            if values is not None and (np.isscalar(values) or len(values)):
                raise InputError("No context is declared. Pass context= to the constructor too.")
            return np.zeros(0)
        values = _one_row(values)
        plain = type(values) is np.ndarray and values.dtype.kind in "biuf" and self.numeric.all()
        if plain and values.shape == self.groups.shape and not np.isnan(values).any():
            return checks.vector("The context", values, len(self.groups))
        given, parts, first = self._by_name(values), {}, {}
        for name, kind in self.kinds.items():
            if name in self._places:
                parts[name] = self._indicator(name, given.get(name))
                continue
            number = self._number(name, given.get(name))
            if kind == "float":
                parts[name] = np.array([number])
            elif number == MISSING:
                parts[name], first[name] = np.full(self._size(name), MISSING), np.zeros(2)
            else:
                turn = number / kind["cyclic"] % 1
                angles = 2 * math.pi * turn * np.arange(1, len(_HARMONICS) + 1)
                waves = np.array([np.sin(angles), np.cos(angles)])
                parts[name], first[name] = (_HARMONICS * waves).ravel(), waves[:, 0]
        # Where a factor is missing, a belief computes the product itself and does not read this.
        pairs = [np.outer(parts[name], first[cycle]).ravel() for cycle, name in self._pairs]
        return np.concatenate([*parts.values(), *pairs])
