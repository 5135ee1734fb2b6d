"""
Routes on a map
===============

A message crosses the MCI backbone from Los Angeles to New York again and again. The sender chooses
the route, and learns only the total delay. We watch a learner find a fast route, and then find a
detour after a link on that route has become slow.
"""

import numpy as np

import combwm
from combwm import plots

graph = combwm.networks.mci()
routes = combwm.st_paths(graph, "Los Angeles", "New York")
print(f"There are {routes.count:,} routes over {routes.n_arms} links.")

# %%
# In this made-up network, a link's mean delay is 1 ms for each 100 km. Every trip is up to 10%
# faster or slower than its mean. The learner, :class:`~combwm.KalmanTS`, knows none of this.

delays = np.array([graph.edges[link]["length"] / 100 for link in routes.arms])
learner = combwm.KalmanTS(routes, seed=0)
rng = np.random.default_rng(0)


def send(messages):
    for _ in range(messages):
        route = learner.select()
        learner.update(route, delays @ route * rng.uniform(0.9, 1.1))
    favourite = learner.best(1)[0]
    least = delays @ routes.argmin(delays)
    print(f"Its favourite takes {delays @ favourite:.1f} ms, and the fastest route {least:.1f} ms.")
    return favourite


before = send(2000)

# %%
# Now the longest link of that route becomes five times as slow.

slow_link = np.argmax(delays * before)
delays[slow_link] *= 5
print("The slow link is", routes.arms[slow_link])
after = send(2000)

# %%
# :func:`~combwm.plots.draw_network` draws any actions on the network.

figure = plots.draw_network(plots.layout(graph, routes), {"before": before, "after": after})
figure.savefig("routes.png", dpi=150)
