"""
Optimistic Hedge
================

When two copies of Hedge play a zero-sum game, their average play nears an equilibrium, but their
current strategies circle around it. Optimistic Hedge (Rakhlin and Sridharan 2013) counts the latest
losses twice, as a guess at the next ones. We write it as a plugin, and let it play Colonel Blotto.
"""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np

import combwm
from combwm.testing import check_learner


class OptimisticHedge(combwm.Learner):
    """Exponential weights on the summed losses, plus `optimism` times the latest ones."""

    feedback = "full"

    def __init__(self, decision_set, *, rate=1.0, optimism=1.0, seed=None):
        super().__init__(decision_set, seed=seed)
        self.rate, self.optimism = rate, optimism
        self.sums, self.log_weights = np.zeros(decision_set.n_arms), np.zeros(decision_set.n_arms)

    def select(self):
        return self.decision_set.sample(1, self.log_weights, seed=self.rng)[0]

    def marginals(self):
        return self.decision_set.marginals(self.log_weights)

    def update(self, action, cost):
        _, losses = self.checked(action, cost)
        self.sums += losses
        self.log_weights = -self.rate * (self.sums + self.optimism * losses)


check_learner(OptimisticHedge)
sets = [combwm.allocations(3, 6), combwm.allocations(3, 5)]
payoff = combwm.environments.Blotto(sets).payoff
learners = {"optimistic Hedge": OptimisticHedge, "Hedge": partial(OptimisticHedge, optimism=0)}
rounds = np.arange(1, 5001)

# %%
# The guess is good if the losses change slowly. So in this loop, each player observes its mean
# losses against the opponent's whole strategy. We record the exploitability of the current
# strategies, which is the sum of what the two best responses would gain.


def self_play(learner):
    first, second = (learner(own, seed=0) for own in sets)
    for _ in rounds:
        ours, theirs = payoff @ second.marginals(), -first.marginals() @ payoff
        yield -sets[0].cost_range(ours)[0] - sets[1].cost_range(theirs)[0]
        first.update(first.select(), ours)
        second.update(second.select(), theirs)


exact = {name: list(self_play(learner)) for name, learner in learners.items()}

# %%
# In :func:`combwm.simulate`, a player observes its losses against the one action that the opponent
# drew. Those jump from round to round, so the guess is poor, and at this rate neither converges.

run = partial(combwm.simulate, sets, environment="blotto", rounds=len(rounds), trials=2)
drawn = {name: run(learner, measures=["last_exploitability"]) for name, learner in learners.items()}

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained", sharey=True)
for name, result in drawn.items():
    left.loglog(rounds, exact[name], label=name)
    right.loglog(result.marks, result.measures["last_exploitability"].mean(axis=0))
left.set(xlabel="Round", ylabel="Exploitability of the marginals", title="Against the strategy")
right.set(xlabel="Round", title="Against a drawn action")
figure.legend(loc="outside lower center", ncols=2, frameon=False)
figure.savefig("optimism.png", dpi=150)

# %%
# To use the class in a sweep, register it as :doc:`/how-to/plugins` describes.
