"""The key `options`, which sets a learner's keys wherever that learner plays."""

from collections.abc import Collection
from inspect import Parameter
from typing import Any

from combwm import config_keys, plugins
from combwm.algorithms.exponential.guarded import Guarded
from combwm.errors import InputError, suggestion

#: A learner in a config: the name of its plugin under "plugin", and its keys.
Entry = dict[str, Any]


def as_entry(given: object) -> Entry:
    """Return a name or a mapping as a mapping."""
    return given if isinstance(given, dict) else {"plugin": given}


def inner_entry(entry: Entry) -> Entry | None:
    """Return the learner inside a guard, or None if this learner is no guard."""
    maker = plugins.unwrapped(config_keys.factory("algorithm", entry.get("plugin")))[0]
    if not (isinstance(maker, type) and issubclass(maker, Guarded)):
        return None
    inner = entry.get("learner", config_keys.defaults("algorithm", entry["plugin"]).get("learner"))
    named = isinstance(inner, str) or (isinstance(inner, dict) and "plugin" in inner)
    return as_entry(inner) if named else None


def _require_keys(name: str, values: object) -> None:
    if not isinstance(values, dict):
        raise InputError(
            f"options.{name} must set keys of that learner, as in +options.lin_ts.scale=0.05."
        )
    factory = config_keys.factory("algorithm", name)
    known = config_keys.settable("algorithm", factory)
    kinds = [parameter.kind for parameter in plugins.signature(factory).parameters.values()]
    open_ended = Parameter.VAR_KEYWORD in kinds
    for key in values:
        if key not in known and (not open_ended or key in ("plugin", "seed")):
            raise InputError(
                f"options.{name}.{key} is not a key of {name}. {suggestion(key, known)}"
            )


class LearnerOptions:
    """The values under `options`, and which of them a job's learners have taken."""

    def __init__(self, given: dict[str, Any]) -> None:
        self._values = {n: v for n, v in given.items() if n in plugins.available("algorithm")}
        for name, values in self._values.items():
            _require_keys(name, values)
        self._taken: set[tuple[str, str]] = set()

    def applied(self, entry: Entry, own: Collection[str] | None = None) -> Entry:
        """Return a learner's entry with its options. Its `own` keys, by default all, stay."""
        name, entry = str(entry.get("plugin")), dict(entry)
        own = set(entry if own is None else own)
        for key, value in self._values.get(name, {}).items():
            if key not in own:
                entry[key] = value
                self._taken.add((name, key))
        inner = inner_entry(entry)
        if inner is not None:
            defaults = config_keys.defaults("algorithm", inner["plugin"])
            changed = self.applied(inner)
            if defaults | changed != defaults | inner:  # Setting a default changes nothing.
                entry["learner"] = changed
        return entry

    @property
    def unread(self) -> list[str]:
        """The dotted keys that no learner has taken so far."""
        return [
            f"options.{name}.{key}"
            for name, values in self._values.items()
            for key in values
            if (name, key) not in self._taken
        ]


def unread_message(key: str) -> str:
    """Return the warning for a key under `options` that no learner took."""
    return (
        f"Nothing reads the key {key!r}, because {key.split('.')[1]} does not play, or has its own "
        "value for that key. Remove it, or add that learner."
    )
