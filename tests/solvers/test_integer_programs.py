"""`integer_program`, against the ZDD and against enumeration."""

import itertools
import os
import signal
import warnings
from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import LinearConstraint

import combwm
from combwm.errors import CombWMError, InputError


@pytest.mark.parametrize("seed", range(4))
def test_an_integer_program_against_the_zdd(seed, tmp_path):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 9, 9)
    exact = combwm.m_sets(9, 3).within(weights, 15).restrict(forbidden=[0])
    rules = [
        LinearConstraint(np.ones(9), 3, 3),
        LinearConstraint(sparse.csr_array([weights]), ub=15),
    ]
    combwm.integer_program(rules, 9).restrict(forbidden=[0]).save(tmp_path / "set")
    solved = combwm.load(tmp_path / "set")
    for size in (1e-9, 1, 1e9):
        losses = size * rng.normal(size=9)
        assert np.array_equal(solved.argmin(losses), exact.argmin(losses))
    assert all((row in solved) == (row in exact) for row in rng.random((200, 9)) < 0.35)


def test_bad_programs():
    for rules, message in (
        (LinearConstraint(np.ones(3), 4, 5), "infeasible"),
        (LinearConstraint(np.ones(2), 1, 1), "2 columns for 3 arms"),
        (np.ones((1, 3)), "LinearConstraint"),
        (LinearConstraint([1, np.nan, 1], 1, 1), "finite"),
    ):
        with pytest.raises(InputError, match=message):
            combwm.integer_program(rules, 3)


@pytest.mark.parametrize(
    ("row", "limit", "losses", "best"),
    [
        ([3_000_000, 2_000_002, 1_000_000], 5_000_000, [-3, -2, -1], [0, 2]),
        ([2**32, 1000, 2000, 500], 2**32, [-10, -1, -1, -1], [0]),
        ([1, 1, 1, -1e7], 1, [-1, -2, -1, 5], [1]),
        ([1, 1, 1, -1e6], 0, [-1, -1, -1, 5], []),
        ([2**60, 1, 1], 2**60, [-3, -1, -1], [0]),
        ([0.1, 0.2, 0.25], 0.3, [-2, -2, -3], [0, 1]),
        (np.float32([0.1, 0.2, 0.25]), 0.3, [-2, -2, -3], [0, 1]),
        ([0.1, 0.2 + 1e-9, 0.25], 0.3, [-2, -2, -3], [2]),
        ([1e-30, 2e-30, 1e30], 2e-30, [-1, -2, -9], [1]),
        ([0, 0], 0, [-1, 1], [0]),
    ],
)
def test_a_limit_is_never_overstepped(row, limit, losses, best):
    built = combwm.integer_program(LinearConstraint([row], ub=limit), len(row))
    assert built.decode(built.argmin(losses)) == best


def test_an_equality_that_is_nearly_met_is_infeasible():
    with pytest.raises(InputError, match="infeasible"):
        combwm.integer_program(LinearConstraint([[3_000_000, 2_000_001]], 5e6, 5e6), 2)


def wide_coefficients(rng, kind, shape):
    if kind == "whole":
        return np.round(10 ** rng.uniform(0, 12, shape))
    if kind == "nearly equal":
        return 10.0 ** rng.integers(13) * rng.integers(1, 5, shape) + rng.integers(-3, 4, shape)
    if kind == "big M":
        return np.where(rng.random(shape) < 0.3, 1e12, rng.integers(9, size=shape))
    return 10 ** rng.uniform(-6, 6, shape)


@pytest.mark.parametrize("kind", ["whole", "nearly equal", "big M", "real"])
def test_twelve_orders_of_magnitude_against_enumeration(kind):
    solved = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        rows, d = shape = rng.integers(1, 4), rng.integers(2, 10)
        every = np.array(list(itertools.product([False, True], repeat=d)))
        matrix = wide_coefficients(rng, kind, shape) * rng.choice([1, 1, -1, 0], shape)
        sums = every @ matrix.T
        if kind == "real":  # The limits are just beside the sums of one action.
            limits = rng.choice(sums) + rng.choice([-3e-7, 3e-7], rows)
        else:
            limits = rng.choice(sums) + rng.integers(-1, 2, rows)
        lower = np.where((rng.random(rows) < 0.3) & (kind != "real"), limits - 1, -np.inf)
        rules = LinearConstraint(matrix, lower, limits)
        feasible = ((lower <= sums) & (sums <= limits)).all(axis=1)
        if not feasible.any():
            with pytest.raises(InputError, match="infeasible"):
                combwm.integer_program(rules, d)
            continue
        built, solved = combwm.integer_program(rules, d), solved + 1
        assert [action in built for action in every] == feasible.tolist()
        losses = 10 ** rng.uniform(-6, 6, d) * rng.choice([-1, 1], d)
        best = min(every[feasible], key=lambda action: sum(map(Fraction, losses[action])))
        assert built.argmin(losses).tolist() == best.tolist()
    assert solved > 15


@pytest.mark.parametrize("large", [1e6, 1e12, 1e50, -1e12, -1e50])
def test_small_losses_count_beside_a_large_one(large):
    every = np.array(list(itertools.product([False, True], repeat=8)))
    rng = np.random.default_rng(0)
    for _ in range(6):
        matrix, losses = rng.integers(1, 20, (2, 8)), rng.random(8) + 0.1
        cover = LinearConstraint(matrix, lb=matrix.sum(axis=1) * 3 // 10)
        fitting = every[(every @ matrix.T >= cover.lb).all(axis=1) & (every[:, 0] == (large < 0))]
        best, losses[0] = fitting[(fitting @ losses).argmin()], large
        assert combwm.integer_program(cover, 8).argmin(losses).tolist() == best.tolist()


def test_an_answer_that_breaks_a_constraint_is_never_returned(monkeypatch):
    built = combwm.integer_program(LinearConstraint([[1, 1, 1]], ub=2), 3)
    wrong = optimize.OptimizeResult(status=0, x=np.ones(3))
    monkeypatch.setattr(optimize, "milp", lambda **_: wrong)
    with pytest.raises(CombWMError, match="breaks one of the constraints"):
        built.argmin([-1, -1, -1])


def test_the_time_limit_is_an_error_and_is_saved(tmp_path):
    rng = np.random.default_rng(0)
    matrix = rng.integers(1, 1000, (30, 250))
    rules = LinearConstraint(matrix, ub=matrix.sum(axis=1) // 4)
    combwm.integer_program(rules, 250, time_limit=1).save(tmp_path / "set")
    with pytest.raises(CombWMError, match="time_limit of 1 seconds"):
        combwm.load(tmp_path / "set").argmin(-matrix.sum(axis=0) - 500 * rng.random(250))
    with pytest.raises(InputError, match="time_limit"):
        combwm.integer_program(rules, 250, time_limit=0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
def test_a_forked_child_can_solve():
    with warnings.catch_warnings(action="ignore"):  # HiGHS then keeps a helper for this thread.
        optimize.milp([-1, -1], integrality=1, bounds=(0, 1), options={"threads": 2})
    rng = np.random.default_rng(0)
    matrix, rows = rng.integers(1, 100, (2, 14)), -rng.random((3, 14))
    built = combwm.integer_program(LinearConstraint(matrix, ub=matrix.sum(axis=1) / 2), 14)
    expected = [built.argmin(row).tolist() for row in rows]
    if not (child := os.fork()):
        try:
            signal.alarm(60)
            os._exit(int([built.argmin(row).tolist() for row in rows] != expected))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
