"""The arguments of a command, as typed and frozen dataclasses."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import networkx as nx

from combwm import config_keys, plugins
from combwm.algorithms.supplies import gets_horizon
from combwm.checks import Label
from combwm.cli.spelling import SET_KEYS, require_clear_names
from combwm.decision_sets.base import DecisionSet, require_set
from combwm.decision_sets.players import as_one
from combwm.errors import InputError
from combwm.results.records import Document

_FROM_NETWORK = ("source", "target", "terminals", "max_hops")
_PLAYERS = ("algorithm", "environment")


@dataclass(frozen=True)
class Option:
    """The option chosen in a config group, with the values of its keys."""

    group: str
    name: str
    values: Mapping[str, Any]

    @classmethod
    def of(cls, group: str, entry: Mapping[str, Any]) -> "Option":
        """Return the option that a config's entry describes, whose key `plugin` is its name."""
        values = {key: value for key, value in entry.items() if key != "plugin"}
        return cls(group, str(entry.get("plugin")), MappingProxyType(values))

    def takes(self, key: str) -> bool:
        """Return whether the option has this key."""
        return key in self.values

    def factory(self, fallbacks: Mapping[str, Any] | None = None) -> partial[Any]:
        """Return the option's factory with its non-default values. `fallbacks` replace nulls."""
        maker, given = config_keys.factory(self.group, self.name), dict(self.values)
        for key, parameter in config_keys.settable(self.group, maker).items():
            required = parameter.default is parameter.empty
            supplied = key == "horizon" and self.group in _PLAYERS and gets_horizon(maker)
            if given.get(key) is None and key in (fallbacks or {}):
                given[key] = (fallbacks or {})[key]
            elif given.get(key) is None and required and not supplied:
                remedy = f"Set {self.group}.{key}=..."
                if self.group == "measure":
                    remedy = f"Write measures=[{{plugin:{self.name},{key}:...}}]."
                raise InputError(f"{self.group}={self.name} needs a value for {key}. {remedy}")
            elif key in given and repr(given[key]) == repr(config_keys.plain(parameter.default)):
                del given[key]
        return partial(maker, **given)


@dataclass(frozen=True)
class SetArguments:
    """A network and a decision set on it. Both are built on first use."""

    network: Option
    builder: Option
    required: tuple[Label, ...]
    forbidden: tuple[Label, ...]
    #: The keys whose node or arm names came from a config file, where 1.10 is read as 1.1.
    unspelt: frozenset[str]
    #: In a game, each player's builder in place of `builder`.
    own_builders: tuple[Option, ...] = ()

    @cached_property
    def graph(self) -> nx.Graph:
        """The network."""
        return plugins.call(self.network.factory(), {})

    @cached_property
    def decision_set(self) -> DecisionSet:
        """The decision set, or the players' sets, with the required and forbidden arms applied."""
        if self.own_builders:
            return as_one([self._built(own, frozenset(SET_KEYS)) for own in self.own_builders])
        return self._built(self.builder, self.unspelt)

    def _built(self, builder: Option, unspelt: frozenset[str]) -> DecisionSet:
        graph = self.graph
        for key in unspelt & builder.values.keys():
            require_clear_names(f"decision_set.{key}", builder.values[key], graph)
        natural = {key: graph.graph[key] for key in _FROM_NETWORK if key in graph.graph}
        made = require_set(plugins.call(builder.factory(natural), {}, graph=graph))
        limits = {"required": self.required, "forbidden": self.forbidden}
        for key in self.unspelt & limits.keys():
            require_clear_names(key, limits[key], made.arms)
        return made.restrict(**limits) if any(limits.values()) else made


@dataclass(frozen=True)
class RunArguments:
    """The arguments of one job of `combwm`. Most fields are parameters of `simulate`."""

    setting: SetArguments
    learner: Option | tuple[Option, ...]
    environment: Option
    task: str
    rounds: int
    trials: int
    first_trial: int
    seed: int
    maximize: bool | None
    bound: str
    delta: float
    checkpoints: int
    record: bool
    workers: int | str
    progress: bool
    swept: bool
    measures: Mapping[str, Option]
    old_trials: str
    #: The description of the job that result files record. No setting is read from it.
    header: Document


@dataclass(frozen=True)
class InspectArguments:
    """The arguments of one job of `combwm-inspect`."""

    setting: SetArguments
    list_arms: bool
    save: str | None
    draw_network: str | None
    draw_zdd: str | None
