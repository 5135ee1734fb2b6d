"""Making each trial's learners, environment and measures, and choosing the bound to check."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

from combwm import checks, plugins
from combwm.algorithms.base import Learner
from combwm.algorithms.bound import Bound
from combwm.algorithms.exponential.paper_bounds import THEOREM_1, THEOREM_2
from combwm.algorithms.supplies import Supplies
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.players import PlayerSets, require_a_set_each
from combwm.environments.base import (
    Environment,
    has_own_ranges,
    stated_for,
    warn_of_ignored_respond,
    warn_of_lost_statements,
)
from combwm.environments.nonlinear import Nonlinear, warn_of_inherited_means
from combwm.environments.rewards import as_losses, unwrapped
from combwm.errors import InputError, suggestion
from combwm.measures.base import Measure
from combwm.simulation.blocks import maximizes
from combwm.simulation.measure_table import require_free_names, snake_case
from combwm.simulation.meters import blamed_on
from combwm.simulation.nonlinear_rounds import require_fit
from combwm.simulation.rounds import require_a_learner_each

_BASES: dict[str, type] = {"algorithm": Learner, "environment": Environment, "measure": Measure}
#: Built-in learners whose bound depends on their options, and so is not their class's.
_OF_INSTANCES = ("exp2", "exp3p", "guarded", "guarded_exp3p", "comband_horizon", "exp_ix", "hedge")


def as_factory(kind: str, given: plugins.Factory | str) -> plugins.Factory:
    """Return the plugin that a name refers to, or a class or factory unchanged."""
    if isinstance(given, str):
        return plugins.find(kind, given)
    if isinstance(given, _BASES[kind]) or not callable(given):
        raise InputError(
            f"Each trial makes its own {kind}, so pass a class or a factory, not a "
            f"{type(given).__name__}. Set options with functools.partial(TheClass, option=...)."
        )
    return given


def name_of(kind: str, given: plugins.Factory | str) -> str:
    """Return the name that was given, or a factory's name as a plugin, or else its Python name."""
    if isinstance(given, str):
        return given
    maker = plugins.unwrapped(given)[0]
    return plugins.registered_name(kind, maker) or getattr(maker, "__name__", kind)


def _measure_name(given: plugins.Factory | str) -> str:
    if isinstance(given, str):
        return given
    return snake_case(getattr(plugins.unwrapped(given)[0], "__name__", "measure"))


def measure_factories(given: Any) -> dict[str, plugins.Factory]:
    """Return the factory of each measure by name, given one measure, a list or a mapping."""
    if isinstance(given, Mapping):
        named = list(given.items())
    elif isinstance(given, str | Measure) or callable(given):
        return measure_factories([given])
    else:
        named = [(_measure_name(one), one) for one in checks.collection("measures", given)]
    for name, _ in named:
        if not isinstance(name, str) or not name:
            raise InputError(f"The name of a measure must be text, not {name!r}.")
    require_free_names(name for name, _ in named)
    return {name: as_factory("measure", one) for name, one in named}


def known_bounds() -> dict[str, Bound]:
    """Return the paper's bounds and those that the classes of installed learners state."""
    stated = (getattr(cls, "guarantee", None) for cls in plugins.available("algorithm").values())
    bounds = [*(bound for bound in stated if isinstance(bound, Bound)), THEOREM_1, THEOREM_2]
    return {bound.name: bound for bound in bounds}


def _claim(bound: Bound) -> tuple[object, ...]:
    return (
        bound.name,
        bound.high_probability,
        bound.against_adaptive,
        bound.claimed,
        bound.assumes_sums,
    )


def _assumptions(bound: Bound) -> tuple[object, ...]:
    return _claim(bound), bound.costs, bound.losses, bound.span, bound.span_per_round


@dataclass(frozen=True)
class Cast:
    """The recipe for each trial's learners and environment.

    A trial's random streams depend only on `seed` and the trial's index.
    """

    decision_set: DecisionSet
    learners: plugins.Factory | Sequence[plugins.Factory]
    environment: plugins.Factory
    graph: nx.Graph | None
    rounds: int
    seed: int
    maximize: bool = False
    measures: Mapping[str, plugins.Factory] = field(default_factory=dict)

    def _seed(self, key: tuple[int, ...]) -> int:
        return int(np.random.SeedSequence(self.seed, spawn_key=key).generate_state(1, np.uint64)[0])

    def _set_of(self, player: int) -> DecisionSet:
        built = self.decision_set
        return built.sets[player] if isinstance(built, PlayerSets) else built

    def _make(
        self,
        kind: str,
        factory: plugins.Factory,
        key: tuple[int, int],
        own: DecisionSet,
        **known: Any,
    ) -> Any:
        supplies = Supplies(self._seed(key), self.rounds, self.graph, **known)
        made = supplies.make(factory, own, learner=kind == "algorithm")
        if not isinstance(made, base := _BASES[kind]):
            raise InputError(
                f"The {kind} plugin made a {type(made).__name__}. Subclass combwm.{base.__name__}."
            )
        return made

    def _learner(
        self,
        factory: plugins.Factory,
        environment: Environment,
        key: tuple[int, int],
        player: int,
    ) -> Learner:
        learner = self._make(
            "algorithm",
            factory,
            key,
            self._set_of(player),
            cost_range=partial(stated_for, environment, "cost_range", player),
            loss_range=partial(stated_for, environment, "loss_range", player),
            context=environment.context_variables,
            maximize=self.maximize,
            need=environment.need if isinstance(environment, Nonlinear) else None,
        )
        if maximizes(learner) and not self.maximize:
            raise InputError(
                f"{type(learner).__name__} maximises, and the run counts costs. If the "
                "environment gives rewards, set maximize=True for the run."
            )
        return learner

    def new_environment(self, index: int) -> Environment:
        """Build a fresh environment for the trial `index`, with its own losses or rewards."""
        factory, built = self.environment, self.decision_set
        maker, options = plugins.unwrapped(factory)
        if isinstance(built, PlayerSets) and "players" in plugins.parameters(maker):
            factory = partial(maker, **{"players": len(built.sets)} | options)
        return self._make("environment", factory, (index, 0), built)

    def trial(self, index: int) -> tuple[list[Learner], Environment]:
        """Build fresh learners and a fresh environment for the trial `index`."""
        environment, built = self.new_environment(index), self.decision_set
        warn_of_lost_statements(environment)
        warn_of_ignored_respond(environment)
        if isinstance(environment, Nonlinear):
            warn_of_inherited_means(environment)
            if environment.maximize and not self.maximize:
                raise InputError(
                    f"{type(environment).__name__} gives rewards. Set maximize=True for the run."
                )
        if self.maximize:
            environment = as_losses(environment)
        many = self.learners
        factories = many if isinstance(many, Sequence) else [many] * environment.players
        for players in (environment.players, len(factories)):
            require_a_set_each(built, players)
        require_a_learner_each(len(factories), environment)
        learners = [
            self._learner(factory, environment, (index, player + 1), player)
            for player, factory in enumerate(factories)
        ]
        if isinstance(environment, Nonlinear):
            require_fit(learners, environment)
        return learners, environment

    def new_measures(self, index: int, players: int) -> dict[str, Measure]:
        """Build fresh measures for the trial `index`. Each one's seed depends on its name."""
        made = {}
        for name, factory in self.measures.items():
            offers: dict[str, Any] = {
                "decision_set": self.decision_set,
                "horizon": self.rounds,
                "maximize": self.maximize,
                "players": players,
            }
            if self.graph is not None:
                offers["graph"] = self.graph
            if "seed" in plugins.parameters(plugins.unwrapped(factory)[0]):
                offers["seed"] = self._seed((index, 0, *name.encode()))
            with blamed_on(name):
                made[name] = plugins.call(factory, {}, **offers)
                if not isinstance(made[name], Measure):
                    kind = type(made[name]).__name__
                    raise InputError(f"It is a {kind}, and must subclass combwm.Measure.")
        return made

    def _named(
        self, name: Bound | str, learners: list[Learner], environment: Environment, player: int
    ) -> Bound:
        """Return the bound of this name, for one player."""
        if isinstance(name, Bound):
            return name
        for bound in (learner.guarantee for learner in learners):
            if isinstance(bound, Bound) and bound == name:
                return bound
        if isinstance(name, str) and name in (known := known_bounds()):
            return known[name]
        if isinstance(name, str) and name in plugins.available("algorithm"):
            other = self._learner(plugins.find("algorithm", name), environment, (0, 0), player)
            if other.guarantee is None:
                raise InputError(f"The learner {name} states no bound. Choose another, or none.")
            if isinstance(other.guarantee, Bound) or other.guarantee != name:
                return self._named(other.guarantee, [], environment, player)
        names = ["auto", "none", *known_bounds(), *_OF_INSTANCES]
        raise InputError(
            f"Unknown bound {name!r}. {suggestion(name, names)} A learner states its own with "
            "guarantee = combwm.Bound(...)."
        )

    def _shared_bound(
        self,
        wanted: Bound | str,
        learners: list[Learner],
        environment: Environment,
        player: int,
    ) -> Bound | None:
        """Return the bound for learners on `player`'s set. "auto" is theirs, if they share it."""
        if wanted != "auto":
            return self._named(wanted, learners, environment, player)
        names = [one.guarantee for one in learners]
        bounds = [self._named(name, [], environment, player) for name in names if name]
        if len(bounds) < len(learners):
            return None
        if len(bounds) == 1:
            return bounds[0]
        own = self._set_of(player)
        distinct = {id(bound): bound for bound in bounds}.values()
        kinds = {(_assumptions(bound), *bound.values(own, [self.rounds])) for bound in distinct}
        return bounds[0] if len(kinds) == 1 else None

    def bounds(
        self, wanted: Bound | str | None, learners: list[Learner], environment: Environment
    ) -> list[tuple[Bound, DecisionSet]]:
        """Return the bound `wanted` with its set: one pair for all players, one each, or none."""
        if wanted is None or wanted == "none":
            return []
        ranged_apart = has_own_ranges(unwrapped(environment))
        groups = [learners]
        if ranged_apart or isinstance(self.decision_set, PlayerSets):
            groups = [[one] for one in learners]
        held = []
        for player, some in enumerate(groups):
            if (bound := self._shared_bound(wanted, some, environment, player)) is None:
                return []
            held.append((bound, self._set_of(player)))
        kind = _claim if ranged_apart else _assumptions
        return held if len({kind(bound) for bound, _ in held}) == 1 else []
