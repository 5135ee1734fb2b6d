"""
Which links make routing hard?
==============================

A router learns the fastest route across the MCI network from noisy delays, and sees the delay of
each link that it uses. How much must it lose while it learns, and on which links? The lower bound
answers both questions before any learner has run.
"""

from functools import partial

import numpy as np

import combwm
from combwm import plots

graph = combwm.networks.mci()
routes = combwm.st_paths(graph, "Los Angeles", "New York")
delays = np.array([graph.edges[link]["length"] for link in routes.arms]) / 200  # In milliseconds.
DEVIATION = 2.0

bound = combwm.regret_lower_bound(routes, delays, DEVIATION)
print(f"In the long run, the regret is at least {bound.value:.1f} ln T milliseconds.")
for arm in np.argsort(-bound.rates)[:3]:
    print(f"The link {routes.arms[arm]} must be tried {bound.rates[arm]:.1f} ln T times.")

# %%
# The links that must be explored most are those of the routes that nearly tie with the best one.
# The best route's own links need no exploring, because the router uses them anyway.

shown = {"best route": routes.argmin(delays), "to explore": bound.rates / bound.rates.max()}
plots.draw_network(plots.layout(graph, routes), shown).savefig("hard_links.png", dpi=150)

# %%
# The bound is a limit for many rounds, so a learner can be below it at any fixed horizon. Here
# ``kalman_ts_semi`` sees each link's delay, and ``kalman_ts`` sees only the total.

gaussian = partial(combwm.environments.Gaussian, means=delays, deviation=DEVIATION)
results = {
    name: combwm.simulate(routes, name, gaussian, rounds=20_000)
    for name in ("kalman_ts_semi", "kalman_ts")
}
figure = plots.curves({"MCI": results}, measure="dynamic_regret")
rounds = np.geomspace(1, 20_000)
figure.axes[0].plot(rounds, bound.value * np.log(rounds), "k--")
figure.axes[0].set_title("The dashed line is the asymptotic lower bound")
figure.savefig("lower_bound.png", dpi=150)

# %%
# If only the answer matters, and not the cost of finding it, ``BestAction`` stops as soon as it is
# sure of a route that is within 0.1 milliseconds of the best.

learner = combwm.BestAction(routes, deviation=DEVIATION, delta=0.05, tolerance=0.1)
rng = np.random.default_rng(0)
while not learner.done:
    route = learner.select()
    learner.update(route, rng.normal(delays, DEVIATION)[route])
answer = routes.decode(learner.recommendation(), start="Los Angeles")
print(f"After {learner.stopping_round:,} probes, the answer is {answer}.")
