"""The tasks that measure a decision set instead of playing on it: its size, and a round's time."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from combwm.algorithms.base import Learner
from combwm.algorithms.exponential.paper import CombWM
from combwm.checks import Bools
from combwm.cli.arguments import SetArguments
from combwm.decision_sets.base import DecisionSet
from combwm.errors import TooLargeError
from combwm.numerics.blas import one_blas_thread
from combwm.numerics.compile_time import working_seconds
from combwm.results.sheets import SheetRow
from combwm.zdd.counting import count_text

#: Enumeration is timed only if the K x d matrix of all actions has at most this many entries.
_ENUMERATED_ENTRIES = 40_000_000


class _Enumerating(Learner):
    """The naive method that the paper improves on: COMBWM on the list of all actions."""

    def __init__(self, decision_set: DecisionSet) -> None:
        super().__init__(decision_set, seed=0)
        self._actions = np.array(list(decision_set), float)
        self._sums, self._t = np.zeros(decision_set.n_arms), 1
        self._rate = decision_set.min_eigenvalue / max(decision_set.max_size, 1)

    def select(self) -> Bools:
        gamma = self._t**-0.5 / 2
        logs = -gamma * self._rate * (self._actions @ self._sums)
        weights = np.exp(logs - logs.max())
        self._p = (1 - gamma) * weights / weights.sum() + gamma / len(weights)
        return self._actions[self.rng.choice(len(weights), p=self._p)] > 0

    def update(self, action: ArrayLike, cost: Any) -> None:
        moments = (self._actions.T * self._p) @ self._actions
        self._sums += cost * np.linalg.pinv(moments, 1e-12, hermitian=True) @ np.asarray(action)
        self._t += 1


def call_seconds(call: Callable[[], object], budget: float = 0.3) -> float:
    """Return the seconds per call: the least mean of five batches that take `budget` in all."""
    best, begun = math.inf, working_seconds()
    for _ in range(5):
        calls, start = 0, working_seconds()
        while not calls or working_seconds() - start < budget / 5:
            call()
            calls += 1
        best = min(best, (working_seconds() - start) / calls)
        if working_seconds() - begun > 10 * budget:
            break
    return best


def _round(learner: Learner) -> None:
    learner.update(learner.select(), 0.1)


def round_seconds(learner: Learner) -> float:
    """Return the seconds that one `select` and `update` take on one thread."""
    with one_blas_thread():
        return call_seconds(partial(_round, learner))


def _sizes(decision_set: DecisionSet) -> SheetRow:
    count = decision_set.count
    return {
        "arms": decision_set.n_arms,
        "actions": count if count < 10**40 else count_text(count),
        "nodes": decision_set.zdd.n_nodes,
    }


def size(setting: SetArguments) -> SheetRow:
    """Count the arms, actions and ZDD nodes, and the nodes if edges keep the network's order."""
    nodes, builder = None, setting.builder
    if builder.takes("order"):
        given = replace(builder, values={**builder.values, "order": "given"})
        with suppress(TooLargeError):
            nodes = replace(setting, builder=given).decision_set.zdd.n_nodes
    return _sizes(setting.decision_set) | {"nodes_in_given_order": nodes}


def timing(setting: SetArguments) -> SheetRow:
    """Time a COMBWM round in microseconds, on the ZDD and, if it fits, on the list of actions."""
    decision_set = setting.decision_set
    fits = decision_set.count * len(decision_set.usable) <= _ENUMERATED_ENTRIES
    return _sizes(decision_set) | {
        "zdd_us": 1e6 * round_seconds(CombWM(decision_set, seed=0)),
        "enumeration_us": 1e6 * round_seconds(_Enumerating(decision_set.core)) if fits else None,
    }
