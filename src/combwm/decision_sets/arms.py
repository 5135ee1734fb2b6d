"""The labels of the arms, and the lookup of an arm from what a user writes."""

import numbers
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sized
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from combwm import checks, limits
from combwm.checks import Bools, Floats, Ints, Label
from combwm.errors import CombWMWarning, InputError, suggestion
from combwm.networks.nodes import hashable


def arm_name(label: Hashable) -> str:
    """Return an arm as text: "u-v" for an edge, "u-v-key" in a multigraph, or else its label."""
    return "-".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _plain(text: str) -> str:
    return "".join(text.split())


def as_flags(values: object) -> Bools | None:
    """Return `values` as a bool vector if they are all bools, and otherwise None."""
    if isinstance(values, np.ndarray) and values.dtype != object:
        return values if values.dtype == bool and values.ndim == 1 else None
    items = values if isinstance(values, list | tuple | np.ndarray) else ()
    flags = len(items) and all(isinstance(item, bool | np.bool_) for item in items)
    return np.array(items, bool) if flags else None


def arm_count(labels: object) -> int:
    """Return the number of arms that labels, a number or a graph will give, or 0 if unknown."""
    if isinstance(labels, nx.Graph):
        return int(labels.number_of_edges())
    if isinstance(labels, Sized):
        return len(labels)
    return 0 if isinstance(labels, Iterable) else checks.integer("d", labels)


def ambiguous(action: object) -> InputError:
    """Return the error for an action that could be either a list of labels or a 0/1 vector."""
    return InputError(
        f"{action!r} may list arms, or give each arm a 0 or 1. Pass the arms as a set, or a true "
        "or false for each."
    )


class Arms:
    """The distinct labels of the arms, in the user's order.

    The constructor takes the labels, their number, or a graph whose edges they are. An undirected
    edge is found under both of its orientations.
    """

    #: True if the arms are a graph's vertices. Their labels may be pairs, and so look like edges.
    vertices = False

    def __init__(
        self, labels: int | Iterable[Hashable], *, undirected: bool = False, vertices: bool = False
    ) -> None:
        limits.require_labels(arm_count(labels))
        if isinstance(labels, nx.Graph):
            labels, undirected = labels.edges, not nx.is_directed(labels)
        elif not isinstance(labels, Iterable):
            labels = range(checks.integer("d", labels))
        self.labels: tuple[Label, ...] = tuple(map(hashable, checks.collection("arms", labels)))
        self.undirected, self.vertices = undirected, vertices
        self._numbers: dict[Hashable, int] = {}
        for number, label in enumerate(self.labels):
            if label.__hash__ is None:
                raise InputError(f"{label!r} cannot label an arm. Use numbers, text or tuples.")
            for form in self.forms(label, undirected):
                if self._numbers.setdefault(form, number) != number:
                    raise InputError(f"The arm {label!r} is listed twice. Give each its own label.")

    def __len__(self) -> int:
        return len(self.labels)

    @staticmethod
    def forms(label: object, undirected: bool) -> list[Any]:
        """Return the labels that mean one arm. An undirected edge has two."""
        if undirected and isinstance(label, tuple) and len(label) >= 2:
            return [label, (label[1], label[0], *label[2:])]
        return [label]

    @cached_property
    def _spellings(self) -> dict[tuple[bool, str], set[int]]:
        """The arms that each text may mean, with letter case kept (True) and ignored (False)."""
        spellings: dict[tuple[bool, str], set[int]] = {}
        for form, number in self._numbers.items():
            texts = [str(form)]
            if isinstance(form, tuple):
                for parts in (form, form[:2]):
                    texts += [joint.join(map(str, parts)) for joint in ("-", "->", "--", "_", ",")]
                    texts.append(str(parts))
            for text in map(_plain, texts):
                spellings.setdefault((True, text), set()).add(number)
                spellings.setdefault((False, text.casefold()), set()).add(number)
        return spellings

    def get(self, label: object) -> int | None:
        """Return the position of exactly this label, or None if it is not an arm."""
        try:
            return self._numbers.get(hashable(label))
        except TypeError:
            return None

    def matches(self, label: object) -> set[int]:
        """Return the positions of all the arms that a label or a name may mean."""
        if (number := self.get(label)) is not None:
            return {number}
        text = _plain(arm_name(hashable(label)))
        exact = self._spellings.get((True, text))
        return exact or self._spellings.get((False, text.casefold()), set())

    def find(self, label: object) -> int:
        """Return the position of the one arm that a label or a name means, or raise an error."""
        if type(label) in (int, str) and label in self._numbers:
            return self._numbers[label]
        numbers = self.matches(label)
        if not numbers:
            raise InputError(f"Unknown arm {label!r}. {suggestion(label, self.labels)}")
        if len(numbers) > 1:
            meant = " or ".join(repr(self.labels[number]) for number in sorted(numbers))
            raise InputError(f"The arm {label!r} may mean {meant}. Write it in full.")
        return min(numbers)

    def by_fields(self, values: object) -> Any:
        """Convert a record of numbers, such as a named tuple, to a mapping if it names arms."""
        found = checks.fields(values)
        if not found or not any(self.matches(name) for name in found):
            return values
        numeric = all(isinstance(value, numbers.Real | np.bool_) for value in found.values())
        return found if numeric else values

    def in_order(
        self, name: str, values: object, needed: Ints | None = None, *, or_needed: bool = False
    ) -> Any:
        """Put values that have labels or fields into the order of the arms.

        Only the `needed` arms must have a value, and by default all are needed. The others get 0.
        Values without labels are returned unchanged. Pandas data whose labels are not the arms is
        read by position, with a warning, if it has an entry for each arm or, with `or_needed`, for
        each needed arm.
        """
        values = self.by_fields(values)
        if (found := checks.labelled(values)) is None:
            return values
        labels, entries = found
        if not hasattr(values, "to_numpy"):
            return self._by_label(name, labels, entries, needed, rows=False)
        counting = labels == list(range(len(labels)))
        places = [self.matches(label) for label in labels] if counting else []
        if counting and not all(places):
            return entries
        try:
            if counting and len(labels) == len(self) and places != [{label} for label in labels]:
                raise InputError(f"The index of {name} is a row count, and the arms' labels too.")
            return self._by_label(name, labels, entries, needed, rows=True)
        except InputError as error:
            fits = len(labels) == len(self) or (
                or_needed and needed is not None and len(labels) == len(needed)
            )
            if not fits:
                raise
            cause = str(error).removeprefix(f"{name} is read by its labels. ").partition(". ")[0]
        warnings.warn(
            f"{name} is read by position, since its labels are not the arms ({cause.rstrip('.')}). "
            "To go by label, pass a dict over the arms; to go by position, pass .to_numpy().",
            CombWMWarning,
            stacklevel=4,
        )
        return entries

    def places_of(self, name: str, labels: list[Any], needed: Ints | None) -> list[int]:
        """Return each label's position. Refuse a repeated arm, or a missing `needed` one."""
        try:
            places = [self.find(label) for label in labels]
        except InputError as error:
            raise InputError(
                f"{name} is read by its labels. {error} To go by position, pass a plain array."
            ) from None
        counts = np.bincount(places, minlength=len(self)) if places else np.zeros(len(self))
        wanted = np.arange(len(self)) if needed is None else needed
        if counts.max(initial=0) > 1:
            raise InputError(
                f"{name} has the arm {self.labels[counts.argmax()]!r} twice. Drop one."
            )
        if len(missing := wanted[counts[wanted] == 0]):
            raise InputError(
                f"{name} lacks {len(missing)} arm(s), such as {self.labels[missing[0]]!r}. "
                "Give a value for each."
            )
        return places

    def _by_label(
        self, name: str, labels: list[Any], entries: object, needed: Ints | None, rows: bool
    ) -> Floats:
        places = self.places_of(name, labels, needed)
        entries = checks.floats(name, checks.as_written(entries))
        if not rows and entries.ndim != 1:
            raise InputError(f"{name} must give each arm one number.")
        ordered = np.zeros((*entries.shape[:-1], len(self)))
        ordered[..., places] = entries
        return ordered

    def listed(self, name: str, action: object) -> list[Any]:
        """Return the labels in a collection, or the pairs in a mapping such as {slot: option}."""
        return self._paired(action) or checks.collection(name, action)

    def _paired(self, action: object) -> list[Any] | None:
        """Return the items of a mapping such as {slot: option}, if they are arms. Else None."""
        if isinstance(action, Mapping) and action and self.get(next(iter(action))) is None:
            items = list(action.items())
            if any(self.get(item) is not None for item in items):
                return items
        return None

    def _is_indicator(self, values: object) -> bool:
        """Return whether these are a 0 or 1 for each arm, and cannot be distinct labels."""
        if not isinstance(values, list | tuple | np.ndarray) or len(values) != len(self):
            return False
        if not all(isinstance(value, numbers.Real) and value in (0, 1) for value in values):
            return False
        distinct = len(set(values)) == len(values)
        return not (distinct and all(self.get(value) is not None for value in values))

    def is_ambiguous(self, action: object) -> bool:
        """Return whether this could be either a 0 or 1 for each arm, or a list of labels."""
        listed = isinstance(action, list | tuple | np.ndarray) and 0 < len(action) == len(self) <= 2
        if not listed or as_flags(action) is not None:
            return False
        return not self.are_labels(action) and not self._is_indicator(action)

    def are_labels(self, action: object) -> bool:
        """Return whether an action is a collection of labels, and not a 0 or 1 for each arm."""
        action = self.by_fields(action)
        if self._paired(action) is not None:
            return True
        if checks.labelled(action) is not None or not isinstance(action, Sized):
            return False
        if as_flags(action) is not None:
            return False
        entries = list(action) if isinstance(action, list | tuple | np.ndarray) else []
        binary = all(isinstance(entry, numbers.Real) and entry in (0, 1) for entry in entries)
        if not entries or not binary:
            return True
        return len(entries) != len(self) and len(set(entries)) == len(entries)

    def mask(self, name: str, action: object, needed: Ints | None = None) -> Bools:
        """Return an action as a bool vector, given a 0 or 1 for each arm, or its arms' labels."""
        if type(action) is np.ndarray and action.dtype == bool and action.shape == (len(self),):
            return action
        if isinstance(action, Iterator):
            action = list(action)
        if self.are_labels(action):
            labels = self.listed(name, action)
            places = [self.find(label) for label in labels]
            mask = np.zeros(len(self), bool)
            mask[places] = True
            if np.count_nonzero(mask) < len(places):
                twice = self.labels[np.bincount(places).argmax()]
                raise InputError(f"{name}: {twice!r} is listed twice. An arm counts once at most.")
            return mask
        values = checks.floats(name, self.in_order(name, action, needed))
        if values.shape != (len(self),) or not np.isin(values, (0, 1)).all():
            raise InputError(
                f"{name} must be a list of arms, or a true or false for each of {len(self)} arms."
            )
        return values.astype(bool)

    def some(self, name: str, values: object) -> tuple[Ints, Floats]:
        """Return the positions and finite values of the arms that a mapping or a Series names."""
        if (found := checks.labelled(self.by_fields(values))) is None:
            raise InputError(f"{name} must map arms to numbers. Pass a dict or a Series.")
        places = np.array([self.find(label) for label in found[0]], np.int64)
        if len(set(places.tolist())) < len(places):
            twice = self.labels[np.bincount(places).argmax()]
            raise InputError(f"{name} has the arm {twice!r} twice. Drop one.")
        return places, checks.vector(name, found[1], len(places))

    def chosen(self, name: str, arms: object) -> list[int]:
        """Return the positions of the listed arms, or of those that a 0/1 vector marks."""
        arms = self.by_fields(arms)
        found = checks.labelled(arms)
        if (items := self._paired(arms)) is not None:
            return [self.find(item) for item in items]
        values = found[1] if found else arms
        if as_flags(values) is not None or self._is_indicator(values):
            flags = np.asarray(self.in_order(name, arms, np.arange(0)))
            if flags.shape != (len(self),):
                raise InputError(
                    f"{name} holds true and false, so it needs {len(self)} entries, one per arm, "
                    f"not {flags.size}. Or list the arms' labels."
                )
            return np.flatnonzero(flags).tolist()
        return [self.find(arm) for arm in checks.collection(name, arms)]

    def positions_of(self, other: "Arms") -> list[int] | None:
        """Return the position here of each arm of `other`, or None if one is missing.

        If the arms of `other` are only numbered 0 to d - 1, they match d labelled arms by position.
        """
        found = [number for label in other.labels if (number := self.get(label)) is not None]
        if len(set(found)) == len(other):
            return found
        return (
            list(range(len(self)))
            if not found and other.labels == tuple(range(len(self)))
            else None
        )
