"""The Bureau of Public Roads' travel time, with each link's constants under their usual names.

time = free-flow time x (1 + b (flow / capacity)^power)
"""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import networkx as nx
import numpy as np

from combwm import checks
from combwm.checks import Floats
from combwm.environments.built_in import BuiltIn
from combwm.environments.lengths import are_links, arm_lengths
from combwm.errors import CombWMWarning, InputError
from combwm.files.tables import key
from combwm.networks.reading import CAPACITY_PER_LANE, CHOSEN_LENGTH

#: What TNTP, GMNS, AequilibraE and others call each quantity, in order of preference.
_FREE_FLOW_TIME = (
    *("free_flow_time", "fftt", "vdf_fftt1", "vdf_fftt", "free_flow_travel_time"),
    *("freeflow_time", "freeflowtime", "fftime", "ff_time", "travel_time"),
)
_B = ("b", "alpha", "vdf_alpha1", "vdf_alpha", "bpr_alpha", "bpr_b")
_POWER = ("power", "beta", "vdf_beta1", "vdf_beta", "bpr_beta", "bpr_power")
_CAPACITY = ("vdf_cap1", "vdf_cap", "capacity")
#: The Bureau's own constants, for links that have none.
_USUAL_B, _USUAL_POWER = 0.15, 4.0


def _warn(message: str) -> None:
    warnings.warn(message, CombWMWarning, stacklevel=4)


class Roads:
    """The attributes of the links that an environment models. Other kinds of arm have none."""

    def __init__(self, environment: BuiltIn, graph: nx.Graph | None) -> None:
        labels = environment.decision_set.arm_index.labels
        self._environment, self._graph = environment, graph
        self._arms = [labels[arm] for arm in environment.modelled]
        self._settings: dict[str, Any] = {}
        self._links: list[dict[str, Any]] = [{} for _ in self._arms]
        if graph is not None and are_links(environment, graph):
            self._settings = graph.graph
            for own, arm in zip(self._links, self._arms, strict=True):
                own.update((key(name), value) for name, value in graph.edges[arm].items())
        self._present = {name for link in self._links for name in link}

    def _values(self, names: Iterable[str], default: float | None, remedy: str = "") -> Floats:
        """Return each arm's non-negative value under the first of `names` that its link has."""
        names, values = list(names), np.zeros(len(self._arms))
        usable = set(self._environment.places.tolist())
        for place, (arm, link) in enumerate(zip(self._arms, self._links, strict=True)):
            name = next((name for name in names if name in link), names[-1])
            if (value := link.get(name, default)) is None:
                if place not in usable:
                    continue
                raise InputError(f"The arm {arm!r} has no {name}. {remedy}")
            values[place] = checks.number(f"The {name} of {arm!r}", value, 0, math.inf)
        return values

    def free_flow_times(self, lengths: object) -> Floats:
        """Return each link's free-flow time, or its length if there is none or one was chosen."""
        names = [name for name in _FREE_FLOW_TIME if name in self._present]
        if lengths is not None or CHOSEN_LENGTH in self._settings:
            return arm_lengths(self._environment, self._graph, lengths)
        choose = "read the file with length= (network.length), or give environment.lengths=[...]"
        if names:
            times = self._values(names[:1], math.inf)
            places = self._environment.places
            for place in places[times[places] > checks.LARGEST]:
                raise InputError(
                    f"The link {self._arms[place]!r} has no finite {names[0]}. Give it one, or "
                    f"{choose}."
                )
            return np.where(times > checks.LARGEST, 0.0, times)  # Those are in no action.
        if hints := sorted(name for name in self._present if "speed" in name or "time" in name):
            _warn(
                f"The links have {hints[0]!r} but no free_flow_time, so BPR costs multiply their "
                "lengths. Add that attribute, such as the length over the speed. If the lengths "
                "are meant, read the file with length= their column (network.length)."
            )
        return arm_lengths(self._environment, self._graph, None)

    def _constants(self, names: tuple[str, ...], default: float) -> Floats:
        values, present = self._values(names, default), [n for n in names if n in self._present]
        if len(present) > 1 and not np.array_equal(values, self._values(names[::-1], default)):
            _warn(
                f"The links have both {present[0]!r} and {present[-1]!r}, which differ. BPR costs "
                "use the first. Remove or rename the one that is not meant."
            )
        return values

    def _capacities(self, given: object) -> Floats:
        environment = self._environment
        if isinstance(given, Iterable) and not isinstance(given, str):
            return environment.decision_set.vector("capacity", given)[environment.modelled]
        if given is not None:
            return np.full(len(self._arms), checks.positive("capacity", given))
        remedy = "Give it one, or set capacity= for all the links (environment.capacity)."
        capacities = self._values(_CAPACITY, None, remedy)
        if self._settings.get(CAPACITY_PER_LANE):
            per_lane = [not link.keys() & _CAPACITY[:-1] for link in self._links]
            capacities[per_lane] *= self._values(["lanes"], 1.0)[per_lane]
        return capacities

    def factors(self, capacity: object, flows: Floats) -> Floats:
        """Return the factor on each arm's free-flow time at each flow, of shape (arms, flows)."""
        capacities, places = self._capacities(capacity), self._environment.places
        b, power = self._constants(_B, _USUAL_B), self._constants(_POWER, _USUAL_POWER)
        capacities[b == 0] = math.inf
        for place in places[capacities[places] <= 0]:
            raise InputError(
                f"The capacity of {self._arms[place]!r} is not above 0. Raise it, or remove the "
                "link."
            )
        capacities[capacities <= 0] = math.inf
        return np.asarray(1 + b[:, None] * (flows / capacities[:, None]) ** power[:, None])
