"""Exp3P: its rounds against a literal version, its proof by enumeration, and its extremes."""

import math
from functools import partial

import numpy as np
import pytest
from oracles import frequencies_fit, rare_family, softmax
from playing import continued, routes

import combwm
from combwm import networks
from combwm.algorithms import restoring
from combwm.numerics.powers import split_powers

PSI, TOLERANCE = (math.e**2 - 3) / 4, 1e-9


def random_set(seed):
    rng = np.random.default_rng(seed)
    if seed % 4 == 0:
        return combwm.matchings(networks.grid(2, 3 + seed % 3))
    if seed % 4 == 1:
        return routes(networks.grid(3, 3))
    return combwm.from_sets(rng.random((rng.integers(4, 40), 9)) < rng.random(9), arms=9)


class Literal:
    """The algorithm of docs/methods/exp3p.md, with a number for each listed action."""

    def __init__(self, learner):
        zdd, self.learner = learner.decision_set.zdd, learner
        self.actions = np.array(list(learner.decision_set))
        nodes = [node for node in range(2, zdd.n_nodes) if zdd.lo[node]]
        #: uses[x, edge, v] says whether action x leaves the branching node v by that edge.
        self.uses = np.zeros((len(self.actions), 2, len(nodes)))
        for own, action in zip(self.uses, self.actions, strict=True):
            node = zdd.n_nodes - 1
            while node > 1:
                taken = int(action[zdd.arms[zdd.levels[node]]])
                if zdd.lo[node]:
                    own[taken, nodes.index(node)] = 1
                node = zdd.hi[node] if taken else zdd.lo[node]
        chances = learner.chances[1:]
        self.mu = self.flows(self.walk(np.array([1 - chances, chances])))
        self.n, self.load = len(nodes) + 1, (self.uses / self.mu).sum(axis=(1, 2)).max()
        self.sums, self.t = np.zeros(len(self.actions)), 1

    def flows(self, probabilities):
        return np.einsum("x,xev->ev", probabilities, self.uses)

    def walk(self, flows):
        return ((flows / flows.sum(axis=0)) ** self.uses).prod(axis=(1, 2))

    def rate(self, t):
        confidence = math.log(2 * len(self.actions) / self.learner.delta)
        spread = self.load / 4 + PSI * self.n / 2 + 6
        eta = np.sqrt(2 * confidence / (spread * (self.learner.horizon or 2 * t))) + 0 * t
        return np.minimum(eta, min(0.1, 2 / self.load))

    def round(self):
        """Return eta, gamma, q, the distribution of the draw, and the matrix k(x, y)."""
        eta = self.rate(self.t)
        gamma, q = eta * self.load / 4, softmax(-eta * self.sums)
        p, visits = (1 - gamma) * self.flows(q) + gamma * self.mu, self.uses.sum(axis=1)
        same = np.einsum("xev,yev->xy", self.uses / p, self.uses)
        return eta, gamma, q, self.walk(p), 1 + same - (visits / p.sum(axis=0)) @ visits.T

    def update(self, action, cost):
        eta, _, _, _, k = self.round()
        self.sums += cost * k[(self.actions == action).all(axis=1)][0] - PSI * eta / 4 * np.diag(k)
        self.t += 1


@pytest.mark.parametrize("horizon", [None, 10, 5000])
@pytest.mark.parametrize("seed", range(4))
def test_trajectory(seed, horizon):
    built, rng = random_set(seed), np.random.default_rng(seed)
    learner = combwm.Exp3P(built, cost_range=(3, 7), horizon=horizon, delta=0.2, seed=seed)
    literal, losses = Literal(learner), rng.random(built.n_arms) * 4 / built.max_size
    assert (learner.nodes, learner.load) == (literal.n, pytest.approx(literal.load))
    assert 2 * (literal.n - 1) <= learner.load + TOLERANCE <= 2.03 * (literal.n - 1)
    for _ in range(400):
        assert learner.marginals() == pytest.approx(literal.round()[3] @ literal.actions, abs=1e-8)
        action = learner.select()
        learner.update(action, cost := 3 + action @ losses * rng.random())
        literal.update(action, (cost - 5) / 4)
    drawn = [learner.select() for _ in range(4000)]
    assert frequencies_fit(drawn, literal.actions, literal.round()[3])


@pytest.mark.parametrize("seed", range(12))
def test_the_inequalities_of_one_round_by_enumeration(seed):
    built, rng = random_set(seed), np.random.default_rng(seed)
    learner = combwm.Exp3P(built)
    literal = Literal(learner)
    for _ in range(60):
        learner.sums[:] = rng.normal(size=learner.sums.shape) * 10 ** rng.uniform(0, 4)
        literal.sums = np.einsum("xev,ev->x", literal.uses, learner.sums[:, 1:])
        literal.t = learner.clock[0].t = int(10 ** rng.uniform(0, 6))
        learner.restored()
        eta, gamma, q, p, k = literal.round()
        assert learner.marginals() == pytest.approx(p @ literal.actions, abs=1e-8)
        costs = literal.actions @ rng.normal(size=built.n_arms) ** 3
        costs, variances = (costs - costs.min()) / np.ptp(costs) - 0.5, np.diag(k)
        assert k @ (p * costs) == pytest.approx(costs, abs=1e-7)
        assert k**2 @ p == pytest.approx(variances)
        assert eta * max(np.abs(k).max(), np.abs(k - 1).max()) <= 4 + TOLERANCE
        assert q @ variances <= literal.n / (1 - gamma) + TOLERANCE
        estimates = costs[:, None] * k - PSI * eta / 4 * variances  # By draw, and by action.
        assert (p @ np.exp(eta * (estimates - costs))).max() <= 1 + TOLERANCE
        allowed = gamma + PSI * eta * literal.n / (2 * (1 - gamma)) + 6 * eta
        assert p @ np.exp(eta * (costs[:, None] - estimates)) @ q <= 1 + eta * allowed


@pytest.mark.parametrize("horizon", [None, 40, 20_000])
@pytest.mark.parametrize("delta", [0.05, 1e-6])
def test_the_stated_bound_is_the_sum_in_the_proof(small_grid, horizon, delta):
    learner, t = combwm.Exp3P(small_grid, cost_range=(0, 3), horizon=horizon), np.arange(1, 30_001)
    literal = Literal(learner)
    eta, confidence = literal.rate(t), math.log(2 * 12 / delta)
    if horizon is None:
        confidence += math.log(2) + 2 * np.log(1 + np.log(eta[0] / eta))
    gamma = eta * literal.load / 4
    terms = gamma + PSI * eta * literal.n / (2 * (1 - gamma)) + 6 * eta
    proved = 3 * (2 * confidence / eta + terms.cumsum())
    ratios = learner.guarantee.values(small_grid, t[::97], delta) / proved[::97]
    assert ratios.min() > 1 - TOLERANCE and ratios.max() < 1.001


@pytest.mark.parametrize(
    ("graph", "nodes", "bound"), [(networks.mci(), 49, 22_598), (networks.grid(), 65, 29_706)]
)
def test_the_bound_on_the_papers_sets(graph, nodes, bound):
    learner = combwm.Exp3P(built := routes(graph), cost_range=(0, 1), horizon=10**5)
    assert learner.nodes == nodes
    assert learner.guarantee.values(built, [10**5])[0] == pytest.approx(bound, rel=0.005)


def test_the_guarantee_is_never_weaker_than_the_learners_own_delta(five):
    bound = combwm.Exp3P(five, delta=0.001, horizon=1000).guarantee
    assert bound.values(five, 1000) == bound.values(five, [1000], 0.001)[0]


def test_it_holds_where_uniform_play_is_broken():
    graph = networks.mci()
    run = partial(combwm.simulate, routes(graph), graph=graph, rounds=100_000, trials=2)
    own, uniform = run("exp3p", "noisy_lengths"), run("uniform", "noisy_lengths", bound="exp3p")
    assert (own.verdict.verdict, uniform.verdict.verdict) == ("holds", "BROKEN")
    assert own.verdict.value == uniform.verdict.value


def test_powers_of_two_are_exact_to_rounding():
    values = np.append(np.random.default_rng(0).normal(size=999) * 100, [0, 0.5, -0.5])
    mantissas, exponents = np.zeros((2, len(values)))
    split_powers(values, 1.0, mantissas, exponents)
    assert np.ldexp(mantissas, exponents.astype(int)) == pytest.approx(2**values, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "build",
    [
        partial(combwm.m_sets, 5000, 1),  # Too many arms for a matrix, and a deep diagram.
        partial(combwm.knapsack, [0] * 1100, 0),  # Over 1e308 actions.
        partial(rare_family, 3),
        partial(rare_family, 4),
    ],
)
def test_extreme_sets_get_a_near_optimal_exploration_and_stay_finite(build):
    built, rng = build(), np.random.default_rng(0)
    learner = combwm.Exp3P(built, seed=0)
    assert learner.load <= 1.05 * 2 * (learner.nodes - 1)
    learner.play(rng.choice([-1, 1], (200, built.n_arms)) / built.max_size)
    marginals = learner.marginals()[built.usable]
    assert learner.select() in built and np.isfinite(learner.sums).all()
    assert marginals.min() > 0 and marginals.max() <= 1 + TOLERANCE


@pytest.mark.long
@pytest.mark.parametrize("horizon", [None, 1])
def test_ten_million_rounds(five, horizon):
    learner = combwm.Exp3P(five, horizon=horizon, seed=0)
    losses, regret = np.tile([-0.5, 0.5, 0, -0.5, 0.5], (100_000, 1)), 0.0
    for _ in range(100):
        regret += (learner.play(losses) + 1).sum()
    assert np.isfinite(learner.sums).all() and learner.marginals().min() > 0
    assert learner.marginals()[[0, 3]].min() > 0.5
    assert regret < learner.guarantee.values(five, [10**7])[0]


def test_it_is_saved_with_its_exploration_and_refuses_a_damaged_one(five, tmp_path):
    learner = combwm.Exp3P(five, seed=0)
    learner.chances[1:] = 0.25
    learner.restored()
    continued(learner)
    learner.save(tmp_path / "learner")
    assert continued(combwm.load(tmp_path / "learner")) == continued(learner)
    for chance in (0.0, 1.0, -0.1, 1e-200):
        state = learner.state() | {"chances": np.full(learner.nodes, chance)}
        with pytest.raises(combwm.CombWMError, match="exploration does not fit"):
            restoring.restore(combwm.Exp3P(five), state)


def test_it_needs_a_zdd():
    with pytest.raises(combwm.CombWMError, match="ZDD"):
        combwm.Exp3P(combwm.m_sets(5, 2, method="solver"))
