"""A constraint and a learner, as plugins of combwm. docs/how-to/plugins.md explains plugins."""

from typing import Any

import numba
import numpy as np

import combwm


class Spaced(combwm.Constraint):
    """At least `gap` unchosen arms lie between any two chosen ones."""

    def __init__(self, gap: int) -> None:
        self.gap = gap

    def first_state(self) -> int:
        return 0  # The number of arms that must still be skipped.

    def next_state(self, state: int, arm: int, take: bool) -> int | None:
        if take:
            return None if state else self.gap
        return max(state - 1, 0)


REJECT = combwm.BlockConstraint.REJECT


@numba.njit(cache=True)
def _advance(states: np.ndarray, take: bool, gap: int, verdicts: np.ndarray) -> None:
    for row in range(len(states)):
        if take and states[row, 0]:
            verdicts[row] = REJECT
        states[row, 0] = gap if take else max(states[row, 0] - 1, 0)


class FastSpaced(combwm.BlockConstraint):
    """`Spaced` in the compiled form: many states at a time, each a row of integers."""

    def __init__(self, gap: int) -> None:
        self.gap = gap

    def first_state(self) -> np.ndarray:
        return np.array([0])

    def next_states(self, states: np.ndarray, arm: int, take: bool, verdicts: np.ndarray) -> None:
        _advance(states, take, self.gap, verdicts)


def spaced(d: int = 20, gap: int = 2, compiled: bool = False) -> combwm.DecisionSet:
    """The option decision_set=spaced. These parameters are its config keys."""
    return combwm.from_constraint(FastSpaced(gap) if compiled else Spaced(gap), d)


class EpsilonGreedy(combwm.Learner):
    """Plays the best action for a running fit of the losses, or with `epsilon` a random one."""

    def __init__(
        self, decision_set: combwm.DecisionSet, *, epsilon: float = 0.1, seed: int | None = None
    ) -> None:
        super().__init__(decision_set, seed=seed)
        self.epsilon = epsilon
        self.losses = np.zeros(decision_set.n_arms)

    def select(self) -> np.ndarray:
        if self.rng.random() < self.epsilon:
            return self.decision_set.sample(1, seed=self.rng)[0]
        return self.decision_set.argmin(self.losses)

    def update(self, action: Any, cost: float) -> None:
        action, cost = self.checked(action, cost)
        self.losses[action] += 0.05 * (cost - self.losses @ action) / max(action.sum(), 1)
