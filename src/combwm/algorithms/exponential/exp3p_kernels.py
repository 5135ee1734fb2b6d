"""The kernels of one round of Exp3P, with the symbols of docs/methods/exp3p.md.

An array of shape (2, n) has a value for each edge out of a branching node, as `zdd.branching`
describes. A round takes time in proportion to n, plus the number of arms.
"""

import math
from typing import NamedTuple

import numpy as np

from combwm.algorithms.exponential.exp3p_bound import PSI, Exp3PSchedule, rate
from combwm.algorithms.round_counter import RoundCounter
from combwm.checks import Bools, Floats, Ints
from combwm.numerics.jit import lean_kernel, u32
from combwm.numerics.powers import normalized, power_of_two, split_powers
from combwm.numerics.records import Records
from combwm.zdd.branching import HI, LO, Branching, pass_down, walk

#: The rows of `Exp3PMemory.spare`. The first two, LO and HI, hold the edges' exponents.
_MANTISSA, _EXPONENT = 2, 3
SPARE_ROWS = 4
_LN2 = math.log(2)


@lean_kernel
def _pass_up(heads: Ints, edges: Floats, spare: Floats) -> None:
    """Turn the edges' weights w into the probabilities with which q leaves each node, in place.

        Z[0] = 1,  Z[v] = sum of w[e] Z[head of e] over both edges e out of v
        chance[e] = w[e] Z[head of e] / Z[v]

    Every w and Z is a mantissa and an exponent, so neither overflows or underflows.
    """
    spare[_MANTISSA, 0], spare[_EXPONENT, 0] = 1.0, 0.0
    for node in range(u32(1), u32(heads.shape[1])):
        low, high = u32(heads[LO, node]), u32(heads[HI, node])
        low_exponent = spare[LO, node] + spare[_EXPONENT, low]
        high_exponent = spare[HI, node] + spare[_EXPONENT, high]
        exponent = max(low_exponent, high_exponent)
        leave = edges[LO, node] * spare[_MANTISSA, low] * power_of_two(low_exponent - exponent)
        take = edges[HI, node] * spare[_MANTISSA, high] * power_of_two(high_exponent - exponent)
        spare[_MANTISSA, node], carry = normalized(leave + take)
        spare[_EXPONENT, node] = exponent + carry
        inverse = 1.0 / (leave + take)
        edges[LO, node], edges[HI, node] = leave * inverse, take * inverse


@lean_kernel
def _mix(own: Floats, exploration: Floats, gamma: float) -> None:
    for node in range(len(own)):
        own[node] = (1 - gamma) * own[node] + gamma * exploration[node]


@lean_kernel
def _add_cost(diagram: Branching, flows: Floats, action: Bools, cost: float, sums: Floats) -> None:
    """At each branching node v of the action, add c / p(e) to its edge and -c / p(v) to both."""
    lo, hi, offsets, arms, _ = diagram.zdd
    node = u32(len(lo) - 1)
    for level in range(len(arms) - 1, -1, -1):
        if node >= offsets[level]:
            taken = action[u32(arms[level])]
            if lo[node]:
                number, edge = u32(diagram.numbers[node]), HI if taken else LO
                shared = cost / (flows[LO, number] + flows[HI, number])
                sums[LO, number] -= shared
                sums[HI, number] -= shared
                sums[edge, number] += cost / flows[edge, number]
            node = u32(hi[node] if taken else lo[node])


@lean_kernel
def _subtract_bonus(flows: Floats, size: float, sums: Floats) -> None:
    """Subtract size * (1 / p(e) - 1 / p(v)) from every edge's sum, with one division a node."""
    for node in range(u32(1), u32(flows.shape[1])):
        leave, take = flows[LO, node], flows[HI, node]
        factor = size / (leave * take * (leave + take))
        sums[LO, node] -= factor * take * take
        sums[HI, node] -= factor * leave * leave


class Exp3PMemory(NamedTuple):
    """The state of Exp3P, and its two kernels."""

    diagram: Branching
    exploration: Floats  #: (2, n) the flow mu
    sums: Floats  #: (2, n) S, each edge's summed estimates less its bonuses
    flows: Floats  #: (2, n) the flow p of the coming round
    spare: Floats  #: (SPARE_ROWS, n) a workspace
    clock: Records[RoundCounter]
    schedule: Exp3PSchedule
    middle: float  #: the middle of the range of the costs, and its width
    width: float

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        walk(self.diagram, self.flows, rng, action)

    @lean_kernel
    def update(self, action: Bools, cost: float) -> None:
        clock, centred = self.clock[0], min(max((cost - self.middle) / self.width, -0.5), 0.5)
        _add_cost(self.diagram, self.flows, action, centred, self.sums)
        _subtract_bonus(self.flows, PSI * rate(self.schedule, float(clock.t)) / 4, self.sums)
        clock.t += 1
        set_flows(self)


@lean_kernel
def set_flows(memory: Exp3PMemory) -> None:
    """Compute the flow of the coming round, p = (1 - gamma) q + gamma mu, from the sums.

    Under q, an action's probability is proportional to exp(-eta * the sum of S over its edges).
    """
    heads, flows, spare = memory.diagram.heads, memory.flows, memory.spare
    eta = rate(memory.schedule, float(memory.clock[0].t))
    for edge in range(len(flows)):
        split_powers(memory.sums[edge], -eta / _LN2, flows[edge], spare[edge])
    _pass_up(heads, flows, spare)
    pass_down(heads, flows, spare[_MANTISSA])
    for edge in range(len(flows)):
        _mix(flows[edge], memory.exploration[edge], eta * memory.schedule.load / 4)
