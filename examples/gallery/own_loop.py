"""
A learner in your own loop
==========================

A web page has three slots, each with several options. We show a page to each visitor, and see only
whether the visitor clicks. No simulator is needed: the program calls ``select`` and ``update``.
"""

import matplotlib.pyplot as plt
import numpy as np

import combwm

pages = combwm.slots(
    {
        "title": ["plain", "question", "offer", "story"],
        "image": ["none", "product", "person", "chart", "map"],
        "button": ["grey", "green", "large"],
    }
)

# %%
# The visitors are made up: each option adds a fixed amount to the chance of a click. Clicks are
# rewards, so the learner is told to maximise. Its feedback may be delayed, and here it arrives in
# batches of 50.

rng = np.random.default_rng(0)
effects = rng.uniform(0, 0.04, pages.n_arms)

learner = combwm.KalmanTS(pages, maximize=True, seed=0)
chances = []
for _ in range(800):
    batch = [learner.select() for _ in range(50)]
    for page in batch:
        clicked = rng.random() < effects @ page
        learner.update(page, clicked)
    chances.append(np.mean(batch @ effects))

# %%
# The learner can say which pages it believes to be the best, and how sure it is.

for page in learner.best(3):
    mean, deviation = learner.predict(page)
    print(f"{mean:.1%} +/- {deviation:.1%}, truly {effects @ page:.1%}:", dict(pages.decode(page)))

typical, best = pages.marginals() @ effects, pages.cost_range(effects)[1]
figure, axes = plt.subplots(figsize=(6.5, 3.5), layout="constrained")
axes.plot(50 * np.arange(len(chances)), 100 * np.array(chances), label="the pages shown")
axes.axhline(100 * best, color="black", linestyle="--", label="the best page")
axes.axhline(100 * typical, color="grey", linestyle=":", label="a random page")
axes.set(xlabel="Visitors", ylabel="Chance of a click, %")
axes.legend(frameon=False)
figure.savefig("clicks.png", dpi=150)

# %%
# :doc:`/how-to/recipes` covers timeouts, restarts and several worker processes.
