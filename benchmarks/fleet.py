"""A fleet's trips over a city with made-up rush hours, which the benchmark `streams` plays."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

import combwm

PERIODS, TRIPS_A_DAY, PAIRS = ("calm", "morning", "evening"), 200, 100


class Trip(NamedTuple):
    """A request."""

    ends: tuple[Any, Any]
    period: str
    tracked: bool  #: whether the vehicle reports each link's time


class Fleet:
    """A city's true mean times in each period, and its trips. Fast roads clog at rush hour."""

    def __init__(self, city: nx.DiGraph, days: int, seed: int = 0) -> None:
        rng, self.city = np.random.default_rng(seed), city
        self.free_flow = np.array([length for *_, length in city.edges(data="length", default=1)])
        speeds = np.array([speed for *_, speed in city.edges(data="speed", default=1)])
        fast, d = speeds > np.median(speeds), len(speeds)
        factors = [rng.uniform(1, 1.2, d)]
        factors += [np.where(fast, rng.uniform(1.2, 3.5, d), rng.uniform(1, 1.5, d)) for _ in "ap"]
        self.minutes = {
            period: dict(zip(city.edges, self.free_flow * factor, strict=True))
            for period, factor in zip(PERIODS, factors, strict=True)
        }
        pairs = list(self._pairs(rng))
        shares = 1 / np.arange(1, len(pairs) + 1) ** 0.7
        hours = np.sort(rng.uniform(6, 21, (days, TRIPS_A_DAY))).ravel()
        periods = np.select([abs(hours - 8.5) < 1.5, abs(hours - 17.5) < 1.5], [1, 2])
        self.trips = [
            Trip(pairs[rng.choice(len(pairs), p=shares / shares.sum())], PERIODS[p], bool(tracked))
            for p, tracked in zip(periods, rng.random(len(hours)) < 0.3, strict=True)
        ]

    def _pairs(self, rng: np.random.Generator) -> Iterator[tuple[Any, Any]]:
        nodes = self.city.nodes(data="through", default=True)
        places = [node for node, through in nodes if not through] or list(self.city)
        for _ in range(PAIRS):
            ends = [places[index] for index in rng.choice(len(places), 2, replace=False)]
            if nx.has_path(self.city, *ends):
                yield ends[0], ends[1]

    def times(self, trip: Trip, route: list[Any]) -> Any:
        """The true mean time of each link."""
        return np.array([self.minutes[trip.period][link] for link in route])

    def by_rule(self, knowing: bool) -> Any:
        """Each trip's mean time on the free-flow route, or on the best."""
        found = {}
        for trip in self.trips:
            if trip[:2] not in found:
                losses = self.times(trip, list(self.city.edges)) if knowing else self.free_flow
                route = combwm.shortest_route(self.city, *trip.ends, losses)
                found[trip[:2]] = self.times(trip, route).sum()
        return np.array([found[trip[:2]] for trip in self.trips])

    def learning(self, tracking: bool, seed: int = 0) -> Any:
        """Each trip's mean time on the route that a belief draws."""
        belief = combwm.Belief(
            self.city, prior=self.free_flow, context={"period": PERIODS}, seed=seed
        )
        rng, paid = np.random.default_rng([seed, 1]), []
        for trip in self.trips:
            now = {"period": trip.period}
            route = combwm.shortest_route(self.city, *trip.ends, belief.draw(context=now))
            took = self.times(trip, route) * rng.lognormal(-0.02, 0.2, len(route))
            if tracking and trip.tracked:
                belief.observe_each(dict(zip(route, took, strict=True)), context=now)
            else:
                belief.observe(route, took.sum(), context=now)
            paid.append(self.times(trip, route).sum())
        return np.array(paid)

    def policies(self, seed: int = 0) -> dict[str, Any]:
        """Each trip's mean time under each policy."""
        return {
            "free-flow routes": self.by_rule(knowing=False),
            "a belief, from trips' totals": self.learning(False, seed),
            "and each link's time on 30% of trips": self.learning(True, seed),
        }
