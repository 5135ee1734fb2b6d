"""Worlds that nobody chose. A seed gives a set, a unit, costs or rewards, a gap and a noise."""

import copy
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

import combwm

ROUNDS, CATEGORIES = 20_000, 3
NOISES = ("normal", "skewed", "counts", "clicks", "revenue", "two modes", "rounded")
#: The noises of worlds in which each chosen arm's loss is seen. Revenue is mostly zero.
ARM_NOISES = ("coins", "clicks", "stars", "counts", "normal", "skewed", "revenue")
CHANGES = ("none", "drift", "jumps", "swings")
ODDITIES = (
    *("a stamp in milliseconds", "a stamp of 0", "a clock set back", "a long pause"),
    *("a sentinel in the context", "a context that starts tiny"),
    *("values missing at random", "a number missing at first", "a category missing at first"),
    *("a backlog", "observations out of order"),
)


@dataclass
class World:
    """Losses are the arms' own, before the unit, the offset and the sign."""

    built: Any
    noise: str
    change: str
    means: Any  #: (rounds, d)
    losses: Any
    unit: float
    offset: float
    maximize: bool
    delay: int
    masks: Any  #: (rounds,) an arm that is forbidden, or -1


def _random_set(rng: Any) -> Any:
    kind, size = rng.integers(5), int(rng.integers(4, 19))
    if kind == 0:
        return combwm.m_sets(int(rng.integers(2, 11)), 1)
    if kind == 1:
        return combwm.slots(rng.integers(2, 6, rng.integers(2, 4)).tolist())
    if kind == 2:
        return combwm.m_sets(size, int(rng.integers(2, size // 2 + 1)))
    if kind == 3:
        return combwm.rankings(int(rng.integers(3, 6)), int(rng.integers(2, 4)))
    rows, columns = int(rng.integers(2, 4)), int(rng.integers(2, 5))
    return combwm.st_paths(nx.grid_2d_graph(rows, columns), (0, 0), (rows - 1, columns - 1))


def _shapes(rng: Any, change: str, rounds: int, d: int) -> Any:
    """Each arm's mean in each round, around 1."""
    gap = np.exp(rng.uniform(np.log(0.1), np.log(0.9)))
    shapes, t = np.tile(rng.uniform(-1, 1, d), (rounds, 1)), np.arange(rounds)[:, None]
    if change == "drift":
        periods = rng.uniform(0.15, 1.5, d) * rounds
        shapes = (shapes + np.sin(2 * np.pi * (t / periods + rng.random(d)))) / 2
    if change == "jumps":
        for start in np.sort(rng.integers(rounds, size=rng.integers(1, 5))):
            arms = rng.random(d) < rng.choice([0.15, 1.0])
            shapes[start:, arms] = rng.uniform(-1, 1, arms.sum())
    if change == "swings":
        swing = np.sin(2 * np.pi * t / np.exp(rng.uniform(np.log(20), np.log(5000))))
        return (1 + gap * shapes) * (1 + rng.uniform(0.1, 0.7) * swing)
    return 1 + gap * shapes


def _noisy(rng: Any, noise: str, shapes: Any) -> tuple[Any, Any]:
    """Means in proportion to `shapes`, and losses that have them."""
    size, level = shapes.shape, np.exp(rng.uniform(np.log(0.1), np.log(1.0)))
    if noise == "normal":
        return shapes, shapes + level * rng.normal(size=size)
    if noise == "skewed":
        return shapes, shapes * rng.lognormal(-(level**2) / 2, level, size)
    if noise == "counts":
        return shapes / level**1.5 / 2, 1.0 * rng.poisson(shapes / level**1.5 / 2)
    if noise == "rounded":  # A dither of one step keeps the mean.
        step = 2 * level
        return shapes, step * np.floor(shapes / step + rng.random(size))
    if noise in ("coins", "stars"):
        middle = rng.uniform(0.2, 0.8)
        chances = middle + (shapes - 1) * min(middle, 1 - middle)
        if noise == "coins":
            return chances, 1.0 * (rng.random(size) < chances)
        return 1 + 4 * chances, 1.0 + rng.binomial(4, chances)
    chances = shapes * level / 4
    struck = rng.random(size) < chances
    if noise == "clicks":
        return chances, 1.0 * struck
    if noise == "revenue":
        return chances, struck * rng.lognormal(-0.32, 0.8, size)
    hits, miss = rng.uniform(1, 2, size[1]), np.exp(rng.uniform(np.log(5), np.log(200)))
    return hits + miss * chances / 2, rng.uniform(0.8, 1.2, size) * (
        hits + miss * (struck & (rng.random(size) < 0.5))
    )


def world(seed: int, plain: bool, rounds: int = ROUNDS) -> World:
    """The world of this seed. A plain one is stationary, and answers at once."""
    rng = np.random.default_rng([seed, plain])
    built, noise = _random_set(rng).core, NOISES[seed % len(NOISES)]
    change = "none" if plain else str(rng.choice(CHANGES))
    means, losses = _noisy(rng, noise, _shapes(rng, change, rounds, built.n_arms))
    unit = 10 ** rng.uniform(-4, 4)
    offset = unit * rng.choice([0, 0, -100, 1000])
    maximize, delay, masks = bool(rng.integers(2)), 0, np.full(rounds, -1)
    if not plain:
        if rng.random() < 0.3:  # They strike all actions alike, and are left out of the means.
            spikes = rng.random((rounds, 1)) < rng.uniform(0.0005, 0.01)
            losses = np.where(spikes, 100 * means.mean(), losses)
        if rng.random() < 0.3:
            delay = int(rng.integers(1, 200))
        optional = np.flatnonzero(built.marginals() < 1 - 1e-9)
        if rng.random() < 0.3:
            masks = np.where(rng.random(rounds) < 0.5, rng.choice(optional, rounds), -1)
    return World(built, noise, change, means, losses, unit, offset, maximize, delay, masks)


def arm_world(seed: int, rounds: int = ROUNDS) -> World:
    """A stationary world for a learner that sees single arms. Its totals have no offset."""
    rng = np.random.default_rng([seed, 2])
    built, noise = _random_set(rng).core, ARM_NOISES[seed % len(ARM_NOISES)]
    means, losses = _noisy(rng, noise, _shapes(rng, "none", rounds, built.n_arms))
    unit, maximize = 10 ** rng.uniform(-4, 4), bool(rng.integers(2))
    return World(built, noise, "none", means, losses, unit, 0.0, maximize, 0, np.full(rounds, -1))


@dataclass
class Service:
    """A changing world with a clock and a context, as a service would log them."""

    built: Any
    means: Any  #: (rounds, d)
    losses: Any
    times: Any
    numbers: Any  #: a variable of the context, with NaN where it is missing
    categories: Any  #: another, from 0 to CATEGORIES - 1, likewise
    delays: Any  #: the rounds until each round's cost is reported


def _spoilt(rng: Any, oddity: str, clean: Service, when: int, pace: float, unit: float) -> Service:
    """A copy of a world's log with an oddity in round `when`, or up to it, or throughout."""
    odd, rounds = copy.deepcopy(clean), len(clean.times)
    if oddity == "a stamp in milliseconds":
        odd.times[when] *= 1000
    if oddity == "a stamp of 0":
        odd.times[when] = 0
    if oddity == "a clock set back":
        odd.times[when:] -= pace * 10 ** rng.uniform(2, 5)
    if oddity == "a long pause":
        odd.times[when:] += pace * 10 ** rng.uniform(3, 6)
    if oddity == "a sentinel in the context":
        odd.numbers[when] = -9999 * max(unit, 1)
    if oddity == "values missing at random":  # In the first half, so that the second compares.
        for column in (odd.numbers, odd.categories):
            column[: rounds // 2][rng.random(rounds // 2) < rng.uniform(0.05, 0.6)] = np.nan
    if oddity == "a number missing at first":
        odd.numbers[: rng.integers(rounds // 2)] = np.nan
        odd.numbers += 1000 * unit
    if oddity == "a category missing at first":
        odd.categories[: rng.integers(rounds // 2)] = np.nan
    if oddity == "a backlog":  # Up to 500 rounds in a row are reported together, half-way through.
        held = np.arange(when, min(when + int(500 ** rng.uniform(0.1, 1)), rounds // 2))
        odd.delays[held] = rounds // 2 - held
    if oddity == "observations out of order":
        odd.delays[:] = rng.exponential(10 ** rng.uniform(0.5, 2), rounds) * (
            rng.random(rounds) < 0.5
        )
    return odd


def odd_world(seed: int, rounds: int = 8000) -> tuple[str, Service, Service]:
    """An oddity, a world, and the same world with that oddity."""
    rng = np.random.default_rng([seed, 3])
    built, oddity = _random_set(rng).core, ODDITIES[seed % len(ODDITIES)]
    shapes = _shapes(rng, str(rng.choice(("drift", "jumps"))), rounds, built.n_arms)
    noise = rng.uniform(0.05, 0.3) * rng.normal(size=shapes.shape)
    slopes, *effects = shapes.std() * rng.normal(size=(1 + CATEGORIES, built.n_arms))
    pace, unit = 10 ** rng.uniform(-2, 2), 10 ** rng.uniform(-2, 2)
    steps = rng.exponential(pace, rounds) if rng.random() < 0.5 else np.full(rounds, pace)
    categories = rng.choice(CATEGORIES, rounds, p=rng.dirichlet(np.ones(CATEGORIES)))

    def service(values: Any) -> Service:
        means = shapes + np.outer(values, slopes) + np.array(effects)[categories]
        times, delays = 1.7e9 + np.cumsum(steps), np.zeros(rounds, int)
        return Service(built, means, means + noise, times, unit * values, 1.0 * categories, delays)

    values, when = rng.normal(size=rounds), int(np.exp(rng.uniform(0, np.log(rounds / 2))))
    clean = service(values)
    if oddity == "a context that starts tiny":
        return oddity, clean, service(np.where(np.arange(rounds) <= when, 0.001 * values, values))
    return oddity, clean, _spoilt(rng, oddity, clean, when, pace, unit)
