"""Guarded, which gives any bandit learner a high-probability bound against any adversary."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from combwm import checks, plugins
from combwm.algorithms import restoring
from combwm.algorithms.base import Learner, State, by_sampling, class_name
from combwm.algorithms.bound import Bound
from combwm.algorithms.compiled import (
    CompiledLearner,
    Memory,
    calls_only_kernels,
    cost_interval,
    runs_compiled,
)
from combwm.algorithms.exponential import guard_bound
from combwm.algorithms.exponential.exp3p import Exp3P
from combwm.algorithms.exponential.exp3p_bound import regret_bound
from combwm.algorithms.exponential.exploration import design
from combwm.algorithms.exponential.guard_kernels import (
    FORECAST,
    IDLE,
    INNER,
    WHITE,
    Exp2Fallback,
    Guard,
    Watch,
    estimated_regret,
)
from combwm.algorithms.exponential.guard_rounds import (
    GuardBox,
    GuardedMemory,
    begin_round,
    end_round,
)
from combwm.algorithms.exponential.weights import ExponentialWeights, WeightArrays, weigh
from combwm.algorithms.supplies import Supplies
from combwm.checks import Bools, Floats, Seed
from combwm.decision_sets.base import DecisionSet
from combwm.errors import InputError
from combwm.numerics import simd
from combwm.numerics.kernel_state import boxed
from combwm.numerics.records import blank, fill, to_columns
from combwm.zdd.costs import cost_table

#: A factory, a plugin's name, or a mapping that names a plugin or a class, with its options.
Inner = plugins.Factory | str | Mapping[str, Any]


_DRAWS = 2000


class _Exp3PFallback(Exp3P):
    """Exp3P with a rate that falls beyond the horizon, as all of the guard's rates do."""

    _outlasts_horizon = True


def _factory(learner: Inner) -> plugins.Factory:
    """Return the inner learner's factory, given a factory, a name, a config or a saved record."""
    if isinstance(learner, str):
        return plugins.find("algorithm", learner)
    if isinstance(learner, Mapping) and "class" in learner:
        return partial(restoring.learner_class(learner["class"]), **learner["options"])
    if isinstance(learner, Mapping) and "plugin" in learner:
        options = {key: value for key, value in learner.items() if key != "plugin"}
        return partial(plugins.find("algorithm", learner["plugin"]), **options)
    if not callable(learner):
        raise InputError(
            f"The guard makes its own learner, so pass a class, a factory or a plugin's name, not "
            f"a {type(learner).__name__}."
        )
    return learner


class Guarded(CompiledLearner):
    r"""A wrapper that gives any bandit learner a high-probability bound on its regret.

    The guard plays an inner learner, and audits it by exploring in a few rounds. While the audits
    show too much regret, it falls back on exponential weights. With probability :math:`1 - \delta`,
    its regret against the best action in hindsight stays under its ``guarantee`` in every round,
    even if the adversary reacts to its play. The bound grows as :math:`t^{2/3}`, or as
    :math:`\sqrt t` with ``fallback="exp3p"``.

    The guard takes bandit feedback, and every cost must lie in ``cost_range``. Calls of `select`
    and `update` must alternate, so feedback cannot be delayed, and a log of another policy's
    actions is refused. Give a log to the attribute ``learner`` if that can learn from one, as
    `KalmanTS` can.

    Parameters
    ----------
    decision_set : DecisionSet
        The actions among which the learner chooses. The set must have a ZDD.
    learner : str, callable or mapping, default="kalman_ts"
        How to make the inner learner: a plugin's name, a class, a factory, or a mapping such as
        ``{"plugin": "lin_ts", "scale": 0.5}``. It cannot be an instance. The inner learner must
        take bandit feedback, minimise costs, and use no context.
    fallback : {"exp2", "exp3p"}, default="exp2"
        The learner that plays while the audits show too much regret. With `Exp3P` the bound is of
        order :math:`\sqrt t`, up to a factor of :math:`\ln \ln t` without a horizon. It grows with
        the ZDD's nodes, so on a large diagram it is the smaller bound only at long horizons.
    cost_range : tuple of (float, float), default=None
        An interval ``(low, high)`` that holds every action's cost. The guard clips other costs,
        with one warning. With None, a simulation supplies the environment's range, and it is
        ``(-1, 1)`` if that is not known.
    horizon : int, default=None
        The number of rounds :math:`T \ge 1`, if it is known. Play may go on beyond it. With None, a
        simulation supplies it, and otherwise the rates decay from the first round.
    delta : float, default=0.05
        The probability :math:`\delta \in (0, 1]` that the bound or the `certificate` ever fails.
    seed : int or numpy.random.Generator, default=None
        The source of the learner's randomness. With None, every run is different.

    Attributes
    ----------
    learner : Learner
        The inner learner. It receives feedback only for the rounds in which it chose the action.

    See Also
    --------
    combwm.Exp2 : The exponential weights on which the guard falls back by default.
    combwm.Exp3P : The other fallback.
    combwm.KalmanTS : The default inner learner.

    Notes
    -----
    Costs are scaled to [0, 1]. Let there be :math:`K` actions, let :math:`G` be the constant of
    `Exp2`, and let :math:`L = \ln(6 K / \delta)`. With :math:`T = 1` if there is no horizon,

    .. math::

        \lambda_t &= \frac23 \min\bigg(\frac1G, \sqrt{\frac{L}{G \max(t, T)}}\bigg), \\
        m_t &= \frac{L + 2 \ln(1 + \ln(\lambda_1 / \lambda_t))}{\lambda_t}.

    The audits, whose frequency is of order :math:`\lambda_t G`, give a cautious estimate :math:`V`
    of the regret outside the fallback. Round :math:`t` belongs to the inner learner or to an audit
    if

    .. math:: V \le \tfrac23 m_t,

    and to the fallback otherwise. :doc:`/methods/guarded` states the bound and proves it. The
    config option is ``algorithm=guarded``, and ``algorithm.learner`` names the inner learner.
    ``algorithm=guarded_exp3p`` is the same with ``fallback="exp3p"``.

    Examples
    --------
    >>> import numpy as np
    >>> import combwm
    >>> losses, paid = np.array([0.9, 0.1, 0.7, 0.2]), 0
    >>> guard = combwm.Guarded(combwm.m_sets(4, 2), learner="lin_ts", cost_range=(0, 2), seed=0)
    >>> for _ in range(2000):
    ...     action = guard.select()
    ...     guard.update(action, losses @ action)
    ...     paid += losses @ action
    >>> regret = paid - 2000 * (0.1 + 0.2)
    >>> print(regret <= guard.certificate())
    True
    """

    saved = ("vectors", "squares", "gram", "sums", "awaited", "basis", "support", "shares")
    saved += ("leverage", "_warned")  # type: ignore[assignment]
    takes_cost_range = takes_horizon = takes_turns = True
    _any_shape = ("support", "shares")
    _format = 3
    #: The fallback if it is Exp3P. Exp2 keeps its state in the attribute `sums`.
    _exp3p: Exp3P | None = None

    def __init__(
        self,
        decision_set: DecisionSet,
        *,
        learner: Inner = "kalman_ts",
        fallback: Literal["exp2", "exp3p"] = "exp2",
        cost_range: tuple[float, float] | None = None,
        horizon: int | None = None,
        delta: float = 0.05,
        seed: Seed = None,
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.cost_range = cost_interval(cost_range)
        self.horizon = None if horizon is None else checks.integer("horizon", horizon, 1)
        self.delta = checks.number("delta", delta, 1e-300, 1)
        if checks.choice("fallback", fallback, ("exp2", "exp3p")) == "exp3p":
            self._exp3p = _Exp3PFallback(
                decision_set,
                cost_range=self.cost_range,
                horizon=self.horizon,
                delta=max(guard_bound.FALLBACK_SHARE * self.delta, 1e-300),
                seed=0,  # It draws from the guard's generator, and never from its own.
            )
        self.basis, self.support, self.shares, leverage, _ = design(decision_set)
        self.leverage, self._watch = float(leverage), blank(Watch)
        self.learner = self._inner(_factory(learner), seed is not None)
        n, usable = len(self.basis) + 1, len(decision_set.usable)
        self.vectors = np.zeros((WHITE + 1, simd.square(n).shape[1]))
        self.vectors[FORECAST, n - 1] = 0.5
        self.squares, self.gram = np.zeros((n, n)), np.zeros((n, n))
        self.sums, self.awaited = np.zeros(usable), np.zeros(usable, bool)
        self.restored()

    def _inner(self, factory: plugins.Factory, seeded: bool) -> Learner:
        seed = int(self.rng.integers(2**63)) if seeded else None
        supplies = Supplies(seed, self.horizon, cost_range=lambda: self.cost_range)
        made = supplies.make(factory, self.decision_set, learner=True)
        if not isinstance(made, Learner) or made.feedback != "bandit" or isinstance(made, Guarded):
            raise InputError("The guard needs a learner that takes total costs, such as kalman_ts.")
        if getattr(made, "maximize", False) or (made.takes_context and getattr(made, "context", 0)):
            raise InputError(
                "The guard's bound is for costs and no context. Leave those options out."
            )
        return made

    def _options(self) -> dict[str, Any]:
        inner = {"class": class_name(type(self.learner)), "options": self.learner._options()}
        return super()._options() | {"learner": inner}

    def state(self) -> State:
        parts = {"watch": to_columns(self._watch), "inner": self.learner.state()}
        if self._exp3p is not None:
            parts["exp3p"] = self._exp3p.state()
        return super().state() | parts

    def __getstate__(self) -> State:
        return super().__getstate__() | {"_guard": None, "_fallback": None, "_own_box": None}

    def __copy__(self) -> Self:
        return copy.deepcopy(self)  # Two guards cannot share an inner learner or a fallback.

    def reseed(self, rng: np.random.Generator) -> None:
        super().reseed(rng)
        self.learner.reseed(np.random.default_rng(rng.integers(2**63)))

    def restored(self) -> None:
        super().restored()
        if "inner" in vars(self):
            restoring.restore(self.learner, vars(self).pop("inner"))
            fill("watch", self._watch, vars(self).pop("watch"))
        self._format = max(self._format, self.learner._format)
        built, (low, high), n = self.decision_set, self.cost_range, len(self.basis) + 1
        self._schedule = guard_bound.GuardSchedule(
            confidence=max(built.log_count, 0.0) + math.log(6 / self.delta),
            leverage=checks.number("G", self.leverage, 1),
            features=float(n),
            horizon=float(self.horizon or 1),
            low=low,
            width=high - low,
        )
        parts = (self.basis, True, self.support, self.shares)
        arrays = ExponentialWeights.on_basis(built, *parts).arrays
        root = np.linalg.cholesky(arrays.exploration[:n, :n])
        whitener = scipy.linalg.solve_triangular(root, np.eye(n), lower=True)
        self._guard = Guard(
            self._schedule,
            self._watch,
            self.vectors,
            self.squares,
            self.gram,
            arrays,
            basis=arrays.zdd.arms[arrays.levels].astype(np.int64),
            whitener=np.ascontiguousarray(whitener),
            matrix=simd.square(n),
            scratch=np.zeros((2, self.vectors.shape[1])),
            losses=np.zeros(len(self.sums)),
            table=cost_table(arrays.zdd),
            spare=np.zeros(len(self.sums), bool),
        )
        self._own_box: tuple[GuardBox, np.random.Generator] | None = None
        self._fallback = self._with_exp3p(self._exp3p) if self._exp3p else self._with_exp2(arrays)

    def _claim(self, name: str, formula: Callable[..., Floats]) -> None:
        self.guarantee = Bound(
            name,
            formula,
            high_probability=True,
            costs=self.cost_range,
            title="The guard's bound",
            claimed="all_rounds",
        )

    def _with_exp2(self, arrays: WeightArrays) -> Memory:
        """State the bound for the fallback Exp2, and return that fallback's memory."""
        self._claim("guarded", partial(guard_bound.bound, self._schedule, self.delta))
        gamma = guard_bound.exploration(self._schedule, max(self._watch[0].fallbacks, 0) + 1.0)
        weigh(arrays, self.sums, gamma / self.leverage)  # For a copy that is made in mid-round.
        return Exp2Fallback(self._schedule, self._watch, arrays, self.sums)

    def _with_exp3p(self, fallback: Exp3P) -> Memory:
        """State the bound for the fallback Exp3P, and return that fallback's memory."""
        if "exp3p" in vars(self):
            restoring.restore(fallback, vars(self).pop("exp3p"))
        if fallback.clock[0].t != self.fallback_rounds + 1:
            raise InputError("the fallback's rounds do not match the guard's")
        self._format, memory = max(self._format, fallback._format), fallback.memory()
        formula = partial(guard_bound.bound_with_exp3p, self._schedule, memory.schedule, self.delta)
        self._claim("guarded_exp3p", formula)
        return memory

    @property
    def compiles(self) -> bool:
        return runs_compiled(self.learner)

    def memory(self) -> GuardedMemory:
        inner = self.learner
        assert isinstance(inner, CompiledLearner)
        return GuardedMemory(self._guard, self._fallback, inner.memory(), inner.rng, np.zeros(0))

    def _boxed(self) -> GuardBox:
        if self._own_box is None or self._own_box[1] is not self.rng:
            self._own_box = boxed((self._guard, self._fallback, self.rng)), self.rng
        return self._own_box[0]

    def _require_idle(self) -> None:
        if self._watch[0].kind != IDLE:
            raise InputError(
                "The guard's proof needs each round's feedback before the next draw. Call update() "
                "first, or use KalmanTS alone, which accepts delayed feedback."
            )

    @calls_only_kernels
    def select(self) -> Bools:
        """Choose the action to play in this round.

        It is an error to call this again before `update` has received the action's cost.

        Returns
        -------
        action : ndarray of bool, shape (n_arms,)
            A member of the decision set, with True for each chosen arm.
        """
        self._require_idle()
        if begin_round(self._boxed(), self.awaited) == INNER:
            try:
                action = self.decision_set.check(self.learner.select())
            except BaseException:
                self._watch[0].kind = IDLE
                raise
            self.awaited[:] = action[self.decision_set.usable]
        return self.decision_set.spread(self.awaited.copy())

    @calls_only_kernels
    def update(self, action: ArrayLike, cost: Any) -> None:
        """Learn from the cost of the action that `select` has just returned, and end the round.

        Parameters
        ----------
        action : array-like of bool, shape (n_arms,)
            The action that `select` has just returned. Any other raises an error.
        cost : float
            The total cost of that action.
        """
        action, cost = self.checked(action, cost)
        if self._watch[0].kind == IDLE or (action[self.decision_set.usable] != self.awaited).any():
            raise InputError(
                "The guard's proof needs the cost of the action that select() has just returned. "
                "Give a log of other actions to its `.learner`."
            )
        self.paid(cost, cost)
        if end_round(self._boxed(), self.awaited, cost) == INNER:
            self.learner.update(action, cost)

    @by_sampling
    def marginals(self) -> Floats:
        """Estimate the probability that each arm is in the next action.

        Call it between rounds, and not between `select` and `update`.

        Returns
        -------
        marginals : ndarray of float, shape (n_arms,)
            The mean of 2,000 draws by a copy of the guard, since there is no closed form.
        """
        twin, total = copy.deepcopy(self), np.zeros(self.decision_set.n_arms)
        for _ in range(_DRAWS):
            total += twin.select()
            twin._watch[0].kind = IDLE
        return total / _DRAWS

    def paid(self, least: float, most: float) -> None:
        self._expect_range(least, most, self.cost_range, "cost_range")

    def play_usable(self, losses: Floats, threads: int = 1) -> tuple[Bools, Floats]:
        self._require_idle()
        if self.compiles:
            return super().play_usable(losses)
        actions, costs = np.zeros(losses.shape, bool), np.zeros(len(losses))
        for row, faced in enumerate(losses):
            action = self.select()
            actions[row], costs[row] = self.awaited, faced @ self.awaited
            self.update(action, costs[row])
        return actions, costs

    @property
    def fallback_rounds(self) -> int:
        """The number of rounds so far in which the guard has fallen back on exponential weights."""
        return int(self._watch[0].fallbacks)

    def certificate(self) -> float:
        r"""Return an upper bound on the regret so far, computed from the observed costs alone.

        With probability :math:`1 - \delta`, the certificate holds after every round. It includes
        the margin :math:`m_t`, so it is far above the true regret in a benign environment.

        Returns
        -------
        bound : float
            The bound, in the unit of the costs. It is infinite if a cost has left ``cost_range``.
        """
        watch, schedule = self._watch[0], self._schedule
        if self._warned:
            return math.inf
        watched = estimated_regret(self._guard) + guard_bound.margin(
            schedule, max(watch.rounds, 1.0)
        )
        counts = np.array([float(watch.fallbacks)])
        if self._exp3p is None:
            fallback = guard_bound.fallback_regret(schedule, counts)[0]
        else:
            fallback = regret_bound(self._exp3p.memory().schedule, counts, self._exp3p.delta)[0]
        total = min(watched, watch.paid) + min(fallback, watch.fallbacks)
        return float(schedule.width * total)
