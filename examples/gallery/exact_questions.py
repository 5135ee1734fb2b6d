"""
Exact answers about a huge set
==============================

A ZDD answers questions about all of its actions at once, exactly and without listing them. Here we
ask about the paths between opposite corners of an 8 x 8 grid.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection

import combwm

grid = combwm.networks.grid(8, 8)
paths = combwm.st_paths(grid, (0, 0), (7, 7))
print(f"{paths.count:,} paths are held in {paths.zdd.n_nodes:,} nodes.")

# %%
# Give each link a random length. We can then find the shortest paths in order, or keep only the
# paths that fit a budget.

lengths = np.random.default_rng(0).uniform(1, 3, paths.n_arms)
print("The five shortest:", (paths.best(lengths, 5) @ lengths).round(2))
print(f"{paths.within(lengths, 30).count:,} paths have a length of at most 30.")

# %%
# Exponential weights draw a path :math:`x` with a probability proportional to
# :math:`\exp(-\eta \cdot \text{length}(x))`. :meth:`~combwm.DecisionSet.marginals` gives the exact
# probability that such a path uses each link. As the rate :math:`\eta` grows, the distribution
# moves from uniform to the shortest path.

segments = [[grid.nodes[end]["pos"] for end in link] for link in paths.arms]
figure, panels = plt.subplots(1, 3, figsize=(8, 3), layout="constrained")
for axes, rate in zip(panels, (0, 1, 5), strict=True):
    marginals = paths.marginals(-rate * lengths)
    axes.add_collection(LineCollection(segments, linewidths=0.2 + 6 * marginals, capstyle="round"))
    axes.set(title=rf"$\eta = {rate}$", aspect="equal")
    axes.autoscale()
    axes.axis("off")
figure.savefig("marginals.png", dpi=150)
