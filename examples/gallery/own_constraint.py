"""
A constraint of your own
========================

A shop shows four products at a time, and no brand may appear twice. No built-in builder has this
rule, so we write it as a :class:`~combwm.Constraint`. :doc:`/how-to/own_constraint` explains the
interface.
"""

from functools import partial

import combwm
from combwm import plots

BRANDS = {
    **{"kettle": "Aro", "toaster": "Aro", "blender": "Aro", "lamp": "Brio", "fan": "Brio"},
    **{"radio": "Cato", "clock": "Cato", "mug": "Dune", "teapot": "Dune", "rug": "Elm"},
}

# %%
# The library decides the products one after another. The state holds all that the later decisions
# need to know, which is the set of brands taken so far. ``arm`` is a product's position, not its
# label, so the constraint keeps a list in the same order.


class OnePerBrand(combwm.Constraint):
    def __init__(self, brands, size):
        self.brands, self.size = brands, size

    def first_state(self):
        return frozenset()

    def next_state(self, state, arm, take):
        if not take:
            return state
        if self.brands[arm] in state or len(state) == self.size:
            return None  # No action continues from here.
        return state | {self.brands[arm]}

    def end(self, state):
        return len(state) == self.size


displays = combwm.from_constraint(OnePerBrand(list(BRANDS.values()), 4), list(BRANDS))
print(displays.count, "displays, such as", displays.decode(displays.sample(1, seed=0)[0]))
plots.draw_zdd(displays).savefig("zdd.png", dpi=150)

# %%
# Each walk from the top of this ZDD to the box at its foot spells one display. The new set works
# with the built-in learners and environments. Below, a product's loss is 1 if it is not bought.

chances_of_no_sale = dict.fromkeys(BRANDS, 0.9) | {"toaster": 0.6, "clock": 0.7, "rug": 0.75}
shoppers = partial(combwm.environments.Bernoulli, means=chances_of_no_sale)
results = {
    name: combwm.simulate(displays, name, shoppers, rounds=5000)
    for name in ("comb_ts", "cucb", "uniform")
}
plots.curves({"Four products of different brands": results}).savefig("regret.png", dpi=150)
