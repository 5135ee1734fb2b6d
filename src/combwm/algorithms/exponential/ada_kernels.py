"""The kernels of one round of AdaCombWM.

docs/methods/ada_combwm.md states the algorithm and proves its bound. An epoch is the rounds between
two restarts, and the opening is the first epoch, which follows a perturbed least-squares fit. A
spike is a cost far outside the range of the epoch's earlier costs.
"""

import math
from typing import NamedTuple

import numpy as np

from combwm.algorithms.exponential.weights import SOLUTION, WeightArrays, draw, solve, weigh
from combwm.checks import Bools, Floats
from combwm.numerics.jit import lean_kernel
from combwm.numerics.least_squares import Regression, coefficients, observe
from combwm.numerics.records import Record, Records, blank
from combwm.zdd.costs import cost_of, extremes

#: This many rounds at the start of an epoch only measure the range of the costs.
WARM_UP = 8
#: The control variate's range over the actions is at most this many observed ranges.
MODEL_RANGE = 3.0
#: The share of exploration that goes to the spanner; the rest is uniform.
SPANNER_SHARE = 0.25
#: gamma_t is this times sqrt(features x ln K / the epoch's age), in the opening and after it.
OPENING_EXPLORATION, EXPLORATION = 0.005, 0.07
#: The opening ends if its estimated regret passes this x range x sqrt(features x ln K x t).
ALLOWANCE = 50.0
#: This many spikes are kept out of the range of costs, each time the round number doubles.
SPIKES = 8

# The bound holds whatever the constants below are. Their unit is the mean absolute residual.
#: The opening perturbs the fit by this much, and weighs it at this rate x sqrt(t).
_SPREAD, _SHARPNESS = 0.8, 10.0
#: The CUSUM test for costs above the fit: a round's cap, the drift, and the threshold.
_CAP, _DRIFT, _THRESHOLD = 4.0, 0.75, 60.0
#: However quiet the costs, the opening allows for noise of this share of their span.
_LEAST_NOISE = 0.1
#: The opening also ends after _WINDFALLS costs that are far below a settled fit, which means by
#: _WINDFALL units plus _WINDFALL_SPAN times the span of the costs.
_WINDFALLS, _WINDFALL, _WINDFALL_SPAN = 3, 8.0, 0.25
#: A spike lies _SPIKE widths outside the range of the costs. In the warm-up, it lies _EARLY_SPIKE
#: widths outside their middle half.
_SPIKE, _EARLY_SPIKE = 3.0, 20.0
#: The fit is settled after _SETTLED rounds for each feature. The unit averages _WINDOW rounds.
_SETTLED, _WINDOW = 20, 1000.0


class Epoch(Record):
    """The numbers that the rounds change. A new epoch clears those from `opening` to `luck`."""

    round_: int  #: the coming round
    start: int  #: the epoch's first round
    opening: bool
    origin: float  #: a typical cost, which the fit takes as its zero
    lowest: float  #: the range of the epoch's costs, without its spikes
    highest: float
    span: float  #: the farthest that a clipped cost has been from `origin`
    spent: float  #: the summed means of the estimates under q, for the opening's regret
    gaps: float  #: the summed mixability gaps
    noise: float  #: the mean absolute residual
    alarm: float  #: the CUSUM statistic
    luck: int  #: the number of costs far below the fit
    log_total: float  #: ln Z of q
    spikes: int  #: the spikes set aside since the round number was last a power of two


def first_state(opening: bool) -> Records[Epoch]:
    """Return the state of the first epoch, before its first round."""
    state = blank(Epoch)
    state[0].round_, state[0].start, state[0].opening = 1, 1, opening
    return state


@lean_kernel
def gamma_of(memory: "AdaMemory") -> float:
    """Return the probability of exploring in the coming round."""
    now = memory.state[0]
    factor = OPENING_EXPLORATION if now.opening else EXPLORATION
    return min(0.5, factor * memory.complexity / math.sqrt(now.round_ - now.start + 1))


@lean_kernel
def _fit_losses(memory: "AdaMemory", spread: float) -> float:
    """Put the fit in `memory.losses`, as a loss for each arm, and return its constant."""
    fit, weights, losses = memory.fit[0], memory.weights, memory.losses
    coefficients(memory.model, spread, memory.normals, memory.fit)
    for arm in range(len(losses)):
        losses[arm] = 0.0
    for index in range(len(weights.levels)):
        losses[weights.zdd.arms[weights.levels[index]]] = fit[index]
    return fit[len(weights.levels)]


@lean_kernel
def reweigh(memory: "AdaMemory") -> None:
    """Set the distribution q for the coming round."""
    now, losses, rate = memory.state[0], memory.sums, 0.0
    if now.opening and now.noise > 0:
        _fit_losses(memory, _SPREAD * max(now.noise, _LEAST_NOISE * now.span))
        losses = memory.losses
        rate = _SHARPNESS * math.sqrt(now.round_) / now.noise
    elif now.gaps > 0:
        rate = memory.log_count / now.gaps
    now.log_total = weigh(memory.weights, losses, rate)


@lean_kernel
def estimate_losses(memory: "AdaMemory", action: Bools, cost: float) -> None:
    """Write the loss estimate, the fit plus its weighted residual, into `memory.losses`.

    This overwrites the node table of q, so `reweigh` must run before the next draw.
    """
    now, weights = memory.state[0], memory.weights
    zdd, levels = weights.zdd, weights.levels
    solve(weights, gamma_of(memory), action)
    estimate, constant = memory.losses, _fit_losses(memory, 0.0)
    least, most = extremes(zdd, estimate, weights.table)
    lowest, highest = now.lowest - now.origin, now.highest - now.origin
    allowed = MODEL_RANGE * (highest - lowest)
    shrink = allowed / (most - least) if most - least > allowed else 1.0
    mean = 0.0
    for arm in range(len(action)):
        mean += estimate[arm] * weights.marginals[arm]
    baseline = min(max(mean + constant, lowest), highest)
    residual = cost - now.origin - baseline - shrink * (cost_of(action, estimate) - mean)
    for index in range(len(levels)):
        arm = zdd.arms[levels[index]]
        estimate[arm] = shrink * estimate[arm] + residual * weights.vectors[SOLUTION, index]


@lean_kernel
def _accumulate(memory: "AdaMemory", estimate: Floats) -> bool:
    """Add up the estimate and its mixability gap. Return whether the opening must end."""
    now, weights, mean = memory.state[0], memory.weights, 0.0
    for arm in range(len(estimate)):
        mean += estimate[arm] * weights.marginals[arm]
        memory.sums[arm] += estimate[arm]
    if now.opening:
        now.spent += mean
        regret = now.spent - extremes(weights.zdd, memory.sums, weights.table)[0]
        allowance = ALLOWANCE * memory.complexity * math.sqrt(now.round_)
        return regret > allowance * (now.highest - now.lowest)
    if now.gaps > 0:
        eta = memory.log_count / now.gaps
        mix_loss = (now.log_total - weigh(weights, memory.sums, eta)) / eta
    else:  # The rate is infinite, and the sums were zero.
        mix_loss = extremes(weights.zdd, estimate, weights.table)[0]
    now.gaps += max(mean - mix_loss, 0.0)
    return False


@lean_kernel
def _fit_and_watch(memory: "AdaMemory", action: Bools, cost: float, seen: int) -> bool:
    """Add a round to the fit, and return whether the losses appear to have changed."""
    now, weights = memory.state[0], memory.weights
    features = memory.fit[0, : len(weights.levels) + 1]
    features[-1] = 1.0
    for index in range(len(weights.levels)):
        features[index] = action[weights.zdd.arms[weights.levels[index]]]
    now.span = max(now.span, abs(cost - now.origin))
    residual = observe(memory.model, features, cost - now.origin)
    if now.noise > 0:
        score = min(max(residual / now.noise, -_CAP), _CAP)
        now.alarm = max(now.alarm + score - _DRIFT, 0.0)
    if now.opening and seen > _SETTLED * len(features):
        windfall = residual < -_WINDFALL * now.noise - _WINDFALL_SPAN * now.span
        if windfall:
            now.luck += 1
    now.noise += (abs(residual) - now.noise) / min(seen, _WINDOW)
    return now.alarm > _THRESHOLD or now.luck >= _WINDFALLS


@lean_kernel
def _warm_up(now: Epoch, early: Floats, age: int, cost: float) -> None:
    """Insert a cost among the epoch's first ones. The last of them sets the range and origin."""
    place = age - 1
    while place and early[place - 1] > cost:
        early[place] = early[place - 1]
        place -= 1
    early[place] = cost
    first, last = 0, age - 1
    if age == WARM_UP:
        low, high = early[WARM_UP // 4], early[last - WARM_UP // 4]
        while high > low and early[first] < low - _EARLY_SPIKE * (high - low):
            first += 1
        while high > low and early[last] > high + _EARLY_SPIKE * (high - low):
            last -= 1
        # Any cost in the range could be the origin. Clipping this one ensures that it is typical.
        typical = min(max(cost, now.lowest), now.highest)
        now.origin = min(max(typical, early[first]), early[last])
    now.lowest, now.highest = early[first], early[last]


@lean_kernel
def _restart(memory: "AdaMemory") -> None:
    now, prior = memory.state[0], memory.prior
    now.start = now.round_
    now.opening, now.luck = False, 0
    now.origin = now.lowest = now.highest = now.span = 0.0
    now.spent = now.gaps = now.noise = now.alarm = 0.0
    for arm in range(len(memory.sums)):
        memory.sums[arm] = 0.0
    for row in range(len(prior)):
        memory.model.whitened[row] = 0.0
        for column in range(len(prior)):
            memory.model.factor[row, column] = prior[row, column]


class AdaMemory(NamedTuple):
    """AdaCombWM's constants and state, with the kernels of a round."""

    weights: WeightArrays
    log_count: float
    complexity: float  #: sqrt(number of features x ln K)
    prior: Floats  #: the factor of the fit at the start of an epoch
    state: Records[Epoch]
    early: Floats  #: the costs of the warm-up, sorted
    sums: Floats  #: the epoch's summed loss estimates
    normals: Floats  #: the perturbation of the coming round, in the opening
    perturber: np.random.Generator
    model: Regression  #: the fit of cost - origin to the basis arms and a constant
    fit: Floats  #: a buffer for `coefficients`
    losses: Floats

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        draw(self.weights, gamma_of(self), rng, action)

    @lean_kernel
    def update(self, action: Bools, cost: float) -> None:
        now, over = self.state[0], False
        age, lowest, highest = now.round_ - now.start + 1, now.lowest, now.highest
        if age <= WARM_UP:
            _warm_up(now, self.early, age, cost)
        elif self.log_count > 0:
            width = highest - lowest
            clipped = min(max(cost, lowest - width), highest + width)
            estimate_losses(self, action, clipped)
            over = _accumulate(self, self.losses)
            if max(lowest - cost, cost - highest) > _SPIKE * width > 0 and now.spikes < SPIKES:
                now.spikes += 1
            else:
                over |= _fit_and_watch(self, action, clipped, age - WARM_UP)
                now.lowest, now.highest = min(lowest, cost), max(highest, cost)
        now.round_ += 1
        if now.round_ & (now.round_ - 1) == 0:  # A power of two.
            now.spikes = 0
        if over and now.round_ >= 2 * now.start:
            _restart(self)
        for index in range(len(self.normals)):
            normal = self.perturber.standard_normal()
            self.normals[index] = normal if now.opening else 0.0
        reweigh(self)
