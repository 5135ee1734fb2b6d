"""
One belief for a whole city
===========================

A fleet drives between many pairs of places, and each driver reports only how long the trip took.
A :class:`~combwm.Belief` needs no decision set, so what one trip teaches about a street helps every
other trip. The time of day is its context.
"""

import matplotlib.pyplot as plt
import numpy as np

import combwm

# %%
# The city is made up. Every fourth street is a main road, which is fast when it is calm and slow
# in the rush hour. The fleet's map knows only the times of the calm.

rng = np.random.default_rng(0)
city = combwm.networks.grid(12, 12)
is_main = np.array([1 in (u[0] % 4, u[1] % 4) and 1 in (v[0] % 4, v[1] % 4) for u, v in city.edges])
calm = np.where(is_main, 1.0, rng.uniform(2, 3, len(is_main)))
rush = calm * np.where(is_main, rng.uniform(1.5, 5, len(calm)), rng.uniform(1, 1.2, len(calm)))
minutes = {"calm": calm, "rush": rush}
position = {frozenset(link): index for index, link in enumerate(city.edges)}


def true_time(route, period):
    return sum(minutes[period][position[frozenset(link)]] for link in route)


# %%
# For each trip, the belief draws plausible times for all streets, and the driver takes the shortest
# route for those. The randomness of the draw is what makes the fleet explore.

DAYS, TRIPS_A_DAY = 30, 150
belief = combwm.Belief(city, prior=calm, context={"period": ["calm", "rush"]}, seed=0)
places, spent = list(city), {name: np.zeros(DAYS) for name in ("map", "belief", "best")}
for day in range(DAYS):
    for _ in range(TRIPS_A_DAY):
        start, end = (places[index] for index in rng.choice(len(places), 2, replace=False))
        period = rng.choice(["calm", "rush"])
        drawn = belief.draw(context={"period": period})
        route = combwm.shortest_route(city, start, end, drawn)
        took = true_time(route, period) * rng.uniform(0.9, 1.1)
        belief.observe(route, took, context={"period": period})

        spent["belief"][day] += true_time(route, period)
        for name, times in (("map", calm), ("best", minutes[period])):
            spent[name][day] += true_time(combwm.shortest_route(city, start, end, times), period)

# %%
# We compare the fleet with drivers who follow the map. :doc:`/how-to/belief` has more on beliefs.

figure, axes = plt.subplots(figsize=(6.5, 3.5), layout="constrained")
for name in ("map", "belief"):
    excess = 100 * (spent[name] / spent["best"] - 1)
    axes.plot(np.arange(1, DAYS + 1), excess, marker=".", label=f"routes by the {name}")
    print(f"In the last week, routes by the {name} take {excess[-7:].mean():.1f}% too long.")
axes.set(xlabel="Day", ylabel="Time above the best routes, %", ylim=(0, None))
axes.legend(frameon=False)
figure.savefig("fleet.png", dpi=150)
