"""
A congestion game
=================

Eight drivers travel from s to t every day, and each of them learns a route alone. The roads s-a and
b-t take 1 minute, plus 1 for each driver on them. The roads a-t and s-b always take 10 minutes.
Then a shortcut from a to b opens, which takes no time at all.
"""

from functools import partial

import matplotlib.pyplot as plt

import combwm
from combwm import plots

traffic = partial(combwm.environments.Congestion, players=8, cost="bpr", unit=1)
results = {}
for name, shortcut in (("without the shortcut", False), ("with the shortcut", True)):
    graph = combwm.networks.braess(shortcut)
    routes = combwm.st_paths(graph, "s", "t")
    results[name] = combwm.simulate(routes, "hedge_ranged", traffic, graph=graph, rounds=5000)

fixed = {
    "upper route": routes.encode([("s", "a"), ("a", "t")]),
    "by the shortcut": routes.encode([("s", "a"), ("a", "b"), ("b", "t")]),
}
plots.draw_network(plots.layout(graph, routes), fixed).savefig("network.png", dpi=150)

# %%
# The social cost is the total time of all drivers in a round. The Nash gap is the most that one
# driver could save by changing route alone, so it is zero at a pure equilibrium. It cannot detect
# a mixed one.

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
for name, result in results.items():
    left.plot(result.marks, result.social_cost.mean(axis=0), label=name)
    right.plot(result.marks, result.nash_gap.mean(axis=0))
    print(f"The social cost {name} ends at {result.social_cost[:, -1].mean():.0f} minutes.")
left.set(xlabel="Round", ylabel="Social cost", xscale="log")
right.set(xlabel="Round", ylabel="Nash gap", xscale="log")
figure.legend(loc="outside lower center", ncols=2, frameon=False)
figure.savefig("game.png", dpi=150)

# %%
# This is Braess's paradox. At equilibrium, the drivers split evenly and spend 120 minutes without
# the shortcut. With it, they all crowd onto the same two roads and spend 144.
# :doc:`/how-to/games` describes games in general.
