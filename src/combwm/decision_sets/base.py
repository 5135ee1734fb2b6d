"""The decision set: a family of actions with exact inference on it."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import islice
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from combwm import checks, limits
from combwm.checks import Bools, Floats, Ints, Label, Seed
from combwm.decision_sets import actions
from combwm.decision_sets.arms import Arms
from combwm.decision_sets.derived import combined, within_budget
from combwm.decision_sets.distributions import Distribution, distribution, draws
from combwm.decision_sets.export import to_graphillion
from combwm.decision_sets.geometry import Geometry, cooccurrence
from combwm.decision_sets.pricing import Pricer, ZDDPricer
from combwm.decision_sets.storing import packed
from combwm.decision_sets.travel import in_travel_order
from combwm.errors import InputError
from combwm.files import archive
from combwm.numerics.streams import Stream, stream
from combwm.solvers.interface import Solver, ZDDSolver
from combwm.zdd import algebra, costs
from combwm.zdd.counting import count_text, exact_count
from combwm.zdd.diagram import ZDD, refrozen, without_idle_arms
from combwm.zdd.ranking import by_cost

Entry = TypeVar("Entry", bound=np.generic)

#: Beyond this many arms, if most are in no action, random numbers are drawn for the others only.
_DRAWN_ARMS = 4096
NONE_LEFT = "none has all the required arms and no forbidden one. Drop some of them."


class DecisionSet:
    """A non-empty family of actions. Builders such as `st_paths` make one.

    It is held as a ZDD, or served by a solver. Without a ZDD, whatever needs more than the cheapest
    action raises `UnsupportedError`.

    An action is a bool array with one entry for each of `arms`, and every vector is in that
    order, unless it is a mapping or a pandas Series, which go by label. The constrained
    distribution gives an action a probability proportional to exp(sum of its arms' log-weights);
    without log-weights it is uniform.
    """

    #: The nodes that a drawing marks, under "source", "target" and "terminal". They are not saved.
    landmarks: Mapping[str, list[Hashable]] = MappingProxyType({})
    has_zdd = True
    #: False if the cheapest action can be found only for losses of 0 or more.
    any_sign = True
    solved_in_python = False
    #: The oldest version of the file format that can hold it.
    _format = 1

    def __init__(self, zdd: ZDD | None, arms: Arms, why_empty: str = "") -> None:
        if zdd is None:
            raise InputError(f"No feasible action: {why_empty}")
        self.zdd = zdd
        self.arm_index = arms
        self.n_arms = len(arms)

    def marking(self, landmarks: Mapping[str, list[Hashable]]) -> DecisionSet:
        """This set, with these `landmarks`."""
        self.landmarks = dict(landmarks)
        return self

    @property
    def has_users_solver(self) -> bool:
        """Whether `from_solver` made it, so that an answer may depend on the calls before it."""
        return False

    @property
    def arms(self) -> list[Label]:
        """The arms' labels."""
        return list(self.arm_index.labels)

    @cached_property
    def usable(self) -> Ints:
        """The increasing positions of the arms that are in some action: all, without a ZDD."""
        if self.has_zdd:
            positions = np.sort(self.zdd.arms[np.diff(self.zdd.offsets) > 0])
        else:
            positions = np.arange(self.n_arms)
        positions.flags.writeable = False
        return positions

    @cached_property
    def _core(self) -> DecisionSet:
        labels = [self.arm_index.labels[arm] for arm in self.usable]
        arms = Arms(labels, undirected=self.arm_index.undirected)
        return DecisionSet(without_idle_arms(self.zdd), arms)

    @property
    def core(self) -> DecisionSet:
        """The same actions over the usable arms alone. Learners and runs work on it."""
        return self if len(self.usable) == self.n_arms else self._core

    def spread(self, values: NDArray[Entry]) -> NDArray[Entry]:
        """An array whose last axis is over the usable arms, as one over all, with zeros."""
        if values.shape[-1] == self.n_arms:
            return values
        whole = np.zeros((*values.shape[:-1], self.n_arms), values.dtype)
        whole[..., self.usable] = values
        return whole

    @property
    def mostly_idle(self) -> bool:
        """Whether so many arms are in no action that they get no random numbers."""
        return self.n_arms > max(_DRAWN_ARMS, 2 * len(self.usable))

    def stream(self, *, by_level: bool = False) -> Stream:
        """A random number for each usable arm, or for each of their levels."""
        if self.mostly_idle:
            return stream(np.arange(len(self.usable)), len(self.usable))
        positions = np.flatnonzero(np.diff(self.zdd.offsets)) if by_level else self.usable
        return stream(positions, self.n_arms)

    def solver(self) -> Solver:
        """What finds the cheapest action in kernels, over the usable arms and for one thread."""
        return ZDDSolver(self.core.zdd, costs.cost_table(self.core.zdd))

    def pricer(self) -> Pricer:
        """What finds the extreme costs for many rows of the usable arms' losses."""
        return ZDDPricer(self.core.zdd)

    def vector(self, name: str, values: object) -> Floats:
        """`values` as a fresh, finite vector in arm order. Labels need cover only usable arms."""
        return checks.vector(name, self.arm_index.in_order(name, values, self.usable), self.n_arms)

    def rows(self, name: str, values: object) -> Floats:
        """`values` as a finite (rounds, d) array, which may be the caller's own."""
        rows = self.arm_index.in_order(name, values, self.usable)
        if type(rows) is not np.ndarray or rows.dtype != float:
            rows = checks.floats(name, rows)
        if rows.ndim != 2 or rows.shape[1] != self.n_arms:
            raise InputError(f"{name} must have shape (rounds, {self.n_arms}), not {rows.shape}.")
        return checks.finite(name, rows)

    def __getstate__(self) -> dict[str, Any]:
        """All but what is computed on first use."""
        cached = {
            name for name, value in vars(DecisionSet).items() if type(value) is cached_property
        }
        return {name: value for name, value in vars(self).items() if name not in cached}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.has_zdd:
            self.zdd = refrozen(state["zdd"])

    def __deepcopy__(self, _: object) -> DecisionSet:
        twin = object.__new__(type(self))  # Nothing in a set changes, so its parts are shared.
        vars(twin).update(vars(self))
        return twin

    @cached_property
    def _uniform(self) -> Distribution:
        return self._distribution(np.zeros(self.n_arms))

    @cached_property
    def geometry(self) -> Geometry:
        """The span of the actions, for learners."""
        return Geometry(self.zdd, self._uniform.table)

    @property
    def log_count(self) -> float:
        """ln K."""
        return self._uniform.log_total

    @cached_property
    def count(self) -> int:
        """K, the exact number of actions."""
        return exact_count(self.zdd, self.log_count)

    @cached_property
    def max_size(self) -> int:
        """L^2, the number of arms in the largest action."""
        return round(self.cost_range(np.ones(self.n_arms))[1])

    @property
    def min_eigenvalue(self) -> float:
        """Lambda, the least non-zero eigenvalue of U = E[x x'] under uniform play; 0 if U = 0."""
        return self.core.geometry.linear[1]

    @property
    def rank(self) -> int:
        """The rank of U."""
        return self.core.geometry.rank

    def _vector_with(self, infinity: float, name: str, given: object, called: str) -> Floats:
        """Like `vector`, but entries may be `infinity`. Errors call the other entries `called`."""
        values = checks.floats(name, self.arm_index.in_order(name, given, self.usable))
        if values.shape != (self.n_arms,) or not np.abs(values).max(initial=0) <= checks.LARGEST:
            checks.vector(called, np.where(values == infinity, 0, values), self.n_arms)
        return values

    def _log_weights(self, log_weights: ArrayLike) -> Floats:
        return self._vector_with(-np.inf, "log_weights", log_weights, "log_weights")

    def _core_weights(self, log_weights: ArrayLike | None) -> Floats | None:
        return None if log_weights is None else self._log_weights(log_weights)[self.usable]

    def _distribution(self, log_weights: ArrayLike | None) -> Distribution:
        if log_weights is None:
            return self._uniform
        return distribution(self.zdd, self._log_weights(log_weights))

    def sample(self, n: int, log_weights: ArrayLike | None = None, *, seed: Seed = None) -> Bools:
        """Independent draws from the constrained distribution, as an (n, d) array.

        Parameters
        ----------
        n
            The number of draws.
        log_weights
            One for each arm; -inf bars an arm. None draws uniformly.
        seed
            A whole number or a numpy generator.
        """
        n, rng = checks.integer("n", n), checks.generator(seed)
        limits.require_memory(n * self.n_arms, f"{n:,} actions", "Draw fewer at a time.")
        if self.mostly_idle:
            return self.spread(self.core.sample(n, self._core_weights(log_weights), seed=rng))
        return draws(self.zdd, self._distribution(log_weights).table, n, rng)

    def some_actions(self, n: int, seed: Seed) -> Bools:
        """Random actions to probe with, which any set can give. They need not be uniform."""
        return self.sample(n, seed=seed)

    def marginals(self, log_weights: ArrayLike | None = None) -> Floats:
        """The probability of each arm, shape (d,)."""
        return self._distribution(log_weights).marginals.copy()

    def cooccurrence(self, log_weights: ArrayLike | None = None) -> Floats:
        """The probability of each pair of arms, shape (d, d)."""
        matrix = cooccurrence(
            self.zdd, self._distribution(log_weights).table, np.arange(self.n_arms)
        )
        levels = np.argsort(self.zdd.arms)
        return matrix[np.ix_(levels, levels)]

    def _losses(self, losses: ArrayLike) -> Floats:
        return self._vector_with(np.inf, "losses", losses, "losses other than inf")

    def _cheapest(self, losses: Floats) -> Bools | None:
        """An action of least cost for checked losses; None if each has an arm whose loss is inf."""
        zdd, action = self.core.zdd, np.empty(len(self.usable), bool)
        if costs.cheapest(zdd, losses[self.usable], costs.cost_table(zdd), action) == np.inf:
            return None
        return self.spread(action)

    def argmin(self, losses: ArrayLike) -> Bools:
        """Return an action of least total loss.

        Parameters
        ----------
        losses
            One loss for each arm. A loss of inf bars that arm, and it is an error if no action is
            then left.

        Returns
        -------
        numpy.ndarray
            The action, as a bool array.
        """
        if (action := self._cheapest(self._losses(losses))) is None:
            raise InputError(
                "No action is left without the arms whose loss is inf. Give some of them a finite "
                "loss."
            )
        return action

    def cost_range(self, losses: ArrayLike) -> tuple[float, float]:
        """The least and the greatest total loss of an action, given each arm's.

        For routes by a solver, an upper bound stands in for the greatest.
        """
        return costs.extremes(self.zdd, self.vector("losses", losses), costs.cost_table(self.zdd))

    def best(self, losses: ArrayLike, k: int) -> list[Bools]:
        """The `k` actions of least total loss, in order; fewer if the set has no more.

        As in `argmin`, a loss of inf bars an arm.
        """
        values, k = self._losses(losses), checks.integer("k", k)
        if (barred := values == np.inf).any():
            return self.restrict(forbidden=barred).best(np.where(barred, 0, values), k)
        usable = values[self.usable]
        size = min(k, self.count) * (self.n_arms + 26 * len(usable) + 500)
        limits.require_memory(size, f"The best {k:,} actions", "Lower k.")
        ranked = islice(by_cost(self.core.zdd, usable), min(k, self.count))
        return [self.spread(action) for action in ranked]

    def encode(self, arms: Iterable[Hashable]) -> Bools:
        """The bool array of these arms, whether or not they form an action."""
        return actions.encoded(self.arm_index, arms)

    def decode(self, action: ArrayLike, *, start: Hashable = None) -> list[Label]:
        """The labels of the chosen arms. With `start`, a route's links in travel order."""
        mask = actions.as_mask(self.arm_index, self.usable, action)
        labels = [self.arm_index.labels[arm] for arm in np.flatnonzero(mask)]
        if start is None:
            return labels
        return in_travel_order(labels, start, self.arm_index.undirected)

    def _has(self, mask: Bools) -> bool:
        if len(self.usable) == len(mask):
            return bool(costs.contains(self.zdd, mask))
        part = mask[self.usable]
        return np.count_nonzero(part) == np.count_nonzero(mask) and self.core._has(part)

    def check(self, action: ArrayLike) -> Bools:
        """A copy of `action` as a bool array; an error if it is not a member."""
        mask = actions.as_mask(self.arm_index, self.usable, action)
        if not self._has(mask):
            raise InputError(
                f"The action {self.decode(mask)} is not in the decision set. "
                "Pass what select() returned, or test it with `in` first."
            )
        return mask

    def __contains__(self, action: object) -> bool:
        """Whether a bool array, or a collection of arms, is an action."""
        arms = self.arm_index
        if arms.is_ambiguous(action) and self._has(actions.encoded(arms, action)):
            return True
        mask = actions.mask_if_any(arms, self.usable, action)
        return mask is not None and self._has(mask)

    def __iter__(self) -> Iterator[Bools]:
        return self.zdd.actions()

    def restrict(
        self, *, required: Iterable[Hashable] = (), forbidden: Iterable[Hashable] = ()
    ) -> DecisionSet:
        """The actions with every required arm and no forbidden one."""
        needed, barred = (
            set(np.flatnonzero(self.encode(a)).tolist()) for a in (required, forbidden)
        )
        zdd = algebra.restrict(self.zdd, needed, barred)
        return DecisionSet(zdd, self.arm_index, NONE_LEFT).marking(self.landmarks)

    def within(
        self, weights: ArrayLike, budget: float, *, max_nodes: int | None = None
    ) -> DecisionSet:
        """The actions whose total weight is at most a budget.

        Parameters
        ----------
        weights
            One for each arm, of either sign.
        budget
            The limit. Rounding errors are forgiven, so 0.1 + 0.2 fits in 0.3.
        max_nodes
            The most nodes that the search may create.
        """
        values = self.vector(
            "weights", checks.as_written(self.arm_index.in_order("weights", weights, self.usable))
        )
        limit = checks.number("budget", checks.as_written(budget))
        least, zdd = self.cost_range(values)[0], within_budget(self.zdd, values, limit, max_nodes)
        why_empty = f"the least total weight is {least:.15g}, over the budget. Raise it."
        return DecisionSet(zdd, self.arm_index, why_empty).marking(self.landmarks)

    def to_graphillion(self) -> Any:
        """The actions as a Graphillion `GraphSet`, or for `vertex_sets` as a `VertexSetSet`.

        A `GraphSet` takes edges, none of them parallel. Graphillion's universe is kept if it has
        these arms, and is otherwise set to them.
        """
        return to_graphillion(self.zdd, self.arm_index)

    def _combine(self, other: object, rule: algebra.Rule, why_empty: str) -> DecisionSet:
        if not isinstance(other, DecisionSet):
            return NotImplemented
        zdd, arms = combined((self.zdd, self.arm_index), (other.zdd, other.arm_index), rule)
        return DecisionSet(zdd, arms, why_empty).marking({**other.landmarks, **self.landmarks})

    def __and__(self, other: DecisionSet) -> DecisionSet:
        return self._combine(other, np.logical_and, "the sets share none. Loosen one of them.")

    def __or__(self, other: DecisionSet) -> DecisionSet:
        return self._combine(other, np.logical_or, "")

    def __sub__(self, other: DecisionSet) -> DecisionSet:
        return self._combine(other, np.greater, "the second set holds them all. Subtract less.")

    def __repr__(self) -> str:
        return (
            f"<DecisionSet: {count_text(self.count)} actions, {self.n_arms} arms, "
            f"{self.zdd.n_nodes:,} nodes>"
        )

    def record(self) -> Any:
        """What a file holds of it."""
        return packed(self.zdd, self.arm_index)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the set atomically; `combwm.load` reads it."""
        archive.write(path, {"kind": "decision_set", "set": self.record()}, self._format)


def require_set(value: object) -> DecisionSet:
    """`value`, if it is a decision set."""
    if not isinstance(value, DecisionSet):
        raise InputError(
            f"Expected a DecisionSet, not a {type(value).__name__}. Make one with a builder such "
            "as combwm.st_paths or combwm.from_constraint."
        )
    return value
