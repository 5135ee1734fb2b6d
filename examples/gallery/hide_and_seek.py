"""
Hide-and-seek on a network
==========================

A message travels from Los Angeles to New York across the AT&T backbone, by any route that is at
most 20% longer than the shortest. An eavesdropper taps two links, and the sender pays 1 for each
tapped link that the message crosses. Any fixed route would be caught twice, so both must
choose at random. We compute the best way to do so for each of them.
"""

import combwm
from combwm import plots

graph = combwm.networks.att()
every_route = combwm.st_paths(graph, "LA03", "NY54")
lengths = [graph.edges[link]["length"] for link in every_route.arms]
shortest, _ = every_route.cost_range(lengths)
routes, taps = every_route.within(lengths, 1.2 * shortest), combwm.m_sets(graph, 2)

game = combwm.environments.HideAndSeek([routes, taps])
found = combwm.equilibrium(routes, taps, game.payoff)
print(f"The sender has {routes.count:,} routes, and the eavesdropper has {taps.count:,} choices.")
print(f"At equilibrium, a message crosses {found.value:.3f} taps on average.")

# %%
# The width of a link shows how often a player uses it. The sender spreads its messages out, and the
# eavesdropper waits where they have the fewest ways to go.

strategies = {"sender": found.marginals[0], "eavesdropper": found.marginals[1]}
plots.draw_network(plots.layout(graph, routes), strategies).savefig("strategies.png", dpi=150)

# %%
# To play the equilibrium, draw a new route for each message. For comparison, we also let the
# eavesdropper respond to a sender that picks uniformly among its routes.

for route in found.sample(player=0, count=3, seed=1):
    print(" > ".join(["LA03", *(head for _, head in routes.decode(route, start="LA03"))]))
_, caught = taps.cost_range(routes.marginals() @ game.payoff)
print(f"A uniformly random route can be made to cross {caught:.2f} taps on average.")
