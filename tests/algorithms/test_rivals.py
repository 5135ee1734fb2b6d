"""Each rival against a literal small implementation."""

import math

import networkx as nx
import numpy as np
import pytest
from oracles import frequencies_fit, softmax
from scipy.optimize import minimize

import combwm


def rounds(decision_set, count):
    rng = np.random.default_rng(5)
    return rng.random(decision_set.n_arms) * rng.random((count, decision_set.n_arms))


def winners(x, draws):
    return np.bincount(np.argmin(draws @ x.T, axis=1), minlength=len(x)) / len(draws)


def test_hedge(small_grid):
    learner, x = combwm.Hedge(small_grid, cost_range=8), np.array(list(small_grid), float)
    losses = rounds(small_grid, 30)
    for t, row in enumerate(losses, 2):
        learner.update(learner.select(), row)
        p = softmax(-math.sqrt(8 * math.log(len(x)) / t) / 8 * x @ losses[: t - 1].sum(axis=0))
        assert learner.marginals() == pytest.approx(p @ x, abs=1e-9)
    assert frequencies_fit([learner.select() for _ in range(5000)], x, p)


def test_cucb(small_grid):
    learner, x = combwm.CUCB(small_grid, loss_range=1), np.array(list(small_grid), float)
    plays, totals = np.zeros(12), np.zeros(12)
    for t, row in enumerate(rounds(small_grid, 200), 1):
        action = learner.select()
        if plays.all():
            lower = totals / plays - np.sqrt(3 * math.log(t) / (2 * plays))
            assert action @ lower == pytest.approx((x @ lower).min())
        else:
            assert not plays[action].all()
        learner.update(action, row[action])
        plays, totals = plays + action, totals + row * action


def test_combinatorial_thompson(five):
    learner, x = combwm.CombTS(five, loss_range=2, seed=0), np.array(list(five), float)
    log = list(zip([*x, *x, x[0]], rounds(five, 9), strict=True))
    for action, row in log:
        learner.update(action, row[action > 0])
    plays = sum(action for action, _ in log)
    means = sum(action * row for action, row in log) / plays
    p = winners(x, np.random.default_rng(1).normal(means, plays**-0.5, (400_000, 5)))
    assert frequencies_fit([learner.select() for _ in range(10_000)], x, p)


def test_linear_thompson(five):
    learner, x = combwm.LinTS(five, scale=0.5, seed=0), np.array(list(five), float)
    played, costs = x[[0, 1, 1, 2, 3, 0, 0]], np.array([0.3, 0.9, 0.7, 0.1, 0.5, 0.4, 0.2])
    for action, cost in zip(played, costs, strict=True):
        learner.update(action, cost)
    covariance = np.linalg.inv(np.eye(5) + played.T @ played)
    mean = covariance @ played.T @ costs
    p = winners(x, np.random.default_rng(1).multivariate_normal(mean, covariance / 4, 400_000))
    assert frequencies_fit([learner.select() for _ in range(10_000)], x, p)


def kl_projection(x, weights):
    """The nearest mixture of all the actions, by a general optimiser."""

    def divergence(mixture):
        point = np.maximum(mixture @ x, 1e-12)
        return point @ np.log(point / weights), x @ (np.log(point / weights) + 1)

    options = {"bounds": [(0, 1)] * len(x), "jac": True, "method": "SLSQP", "tol": 1e-15}
    simplex = {"type": "eq", "fun": lambda mixture: mixture.sum() - 1}
    return minimize(divergence, np.full(len(x), 1 / len(x)), constraints=simplex, **options).x @ x


@pytest.mark.parametrize(
    "build",
    [
        lambda: combwm.m_sets(5, 2),
        lambda: combwm.matchings(nx.complete_bipartite_graph(3, 3), perfect=True),
    ],
)
def test_combexp(build):
    built = build()
    learner, x = combwm.CombExp(built, horizon=400, seed=0), np.array(list(built), float)
    uniform, m, d = x.T @ x / len(x), built.max_size, built.n_arms
    c = min(value for value in np.linalg.eigvalsh(uniform) if value > 1e-9) / m**1.5
    entropy = math.sqrt(m * math.log(1 / x.mean(axis=0).min()))
    gamma = entropy / (entropy + math.sqrt(c * (c * m * m * d + m) * 400))
    point = x.mean(axis=0)
    for row in rounds(built, 60):
        shares, parts = learner._shares, learner._actions * 1.0  # Any decomposition will do.
        assert all(part in built for part in parts)
        assert shares @ parts == pytest.approx(point, abs=1e-5)
        moments = (1 - gamma) * (parts.T * shares) @ parts + gamma * uniform
        action = learner.select()
        learner.update(action, row @ action)
        estimate = row @ action * np.linalg.pinv(moments, 1e-10) @ action
        point = kl_projection(x, point * np.exp(-gamma * c * estimate))
    mean = (1 - gamma) * point + gamma * x.mean(axis=0)
    assert learner.marginals() == pytest.approx(mean, abs=1e-5)
    assert np.ptp(mean) > 0.05


def test_combexp_refuses_other_sets(five):
    for built in (five, combwm.matchings(nx.complete_graph(6), perfect=True)):
        with pytest.raises(combwm.CombWMError, match="only for m-sets"):
            combwm.CombExp(built, horizon=10)


def test_escb(small_grid):
    learner, x = combwm.ESCB(small_grid, loss_range=1), np.array(list(small_grid), float)
    plays, totals = np.zeros(12), np.zeros(12)
    for t, row in enumerate(rounds(small_grid, 300), 1):
        action = learner.select()
        if plays.all():
            f = math.log(t) + 4 * 8 * math.log(math.log(t))
            index = np.vstack([action, x]) @ (totals / plays)
            index -= np.sqrt(f / 2 * np.vstack([action, x]) @ (1 / plays))
            assert index[0] == pytest.approx(index.min())
        learner.update(action, row[action])
        plays, totals = plays + action, totals + row * action


def test_the_perturbed_leader_and_its_geometric_resampling(five):
    learner, x = combwm.FTPL(five, horizon=200, seed=0), np.array(list(five), float)
    complexity = math.log(5 / 3) + 1
    assert learner.eta == pytest.approx(math.sqrt(complexity / (2 * 5 * 200)))
    assert learner.resamples == math.ceil(
        math.sqrt(1000) / (math.e * 3 * math.sqrt(2 * complexity))
    )
    sums, losses = np.array([70.0, 0, 10, 0, 30]), np.array([0.2, 0.9, 0.5, 0.7, 1])
    p = winners(x, learner.eta * sums - np.random.default_rng(1).exponential(size=(400_000, 5)))
    drawn, estimates = [], []
    for _ in range(20_000):
        learner.sums[:] = sums
        drawn.append(learner.select())
        learner.update(drawn[-1], losses[drawn[-1]])
        estimates.append(learner.sums - sums)
    assert frequencies_fit(drawn, x, p)
    expected = (1 - (1 - p @ x) ** learner.resamples) * losses  # The mean of a capped geometric.
    assert np.mean(estimates, axis=0) == pytest.approx(expected, abs=0.03)
