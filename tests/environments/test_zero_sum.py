"""Zero-sum games against their definitions, and the payoff matrix in each of its forms."""

import copy
import warnings
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import combwm
from combwm.environments import Blotto, HideAndSeek, ZeroSum
from combwm.errors import CombWMWarning, InputError, UnsupportedError
from combwm.networks import grid
from combwm.simulation.blocks import is_compiled
from combwm.testing import check_environment

GRID = grid(3, 3)
ROWS, COLUMNS = combwm.m_sets(["a", "b"], 1), combwm.m_sets(["x", "b", "y"], 2)
MATRIX = np.array([[1.0, 0, -2], [0, 5, 3]])


def chase(method="zdd"):
    routes = combwm.st_paths(GRID, (0, 0), (2, 2), method=method)
    return [routes, combwm.m_sets(GRID, 2, method=method)]


def armies():
    return [combwm.allocations(3, 4), combwm.allocations(3, 5)]


def matrix_of(payoff, sets=(ROWS, COLUMNS)):
    return ZeroSum(list(sets), payoff=payoff).payoff.toarray()


def test_conformance():
    check_environment(ZeroSum, [ROWS, COLUMNS], payoff=MATRIX)
    check_environment(Blotto, armies())
    for method in ("zdd", "solver"):
        check_environment(HideAndSeek, chase(method))


def test_the_losses_lie_on_each_players_own_arms():
    game = ZeroSum([ROWS, COLUMNS], payoff=MATRIX)
    assert game.decision_set.arms == ["a", "b", "x", "y"]
    assert game.respond([[0, 1, 0, 0], [0, 1, 0, 1]]).tolist() == [[-2, 8, 0, 0], [0, -5, 0, -3]]
    assert is_compiled([combwm.Exp3P(ROWS), combwm.Hedge(COLUMNS)], game)


def test_the_forms_of_the_matrix():
    frame = pd.DataFrame(MATRIX, ROWS.arms, COLUMNS.arms)
    halves = sparse.coo_array((np.array([100, 100], np.int8), ([1, 1], [0, 0])), (2, 3))
    for payoff in (
        MATRIX.tolist(),
        np.asfortranarray(MATRIX, np.float32),
        *(kind(MATRIX) for kind in (sparse.csr_matrix, sparse.dia_array, sparse.dok_array)),
        frame.loc[["b", "a"], ["y", "x", "b"]],
        frame[["b", "y", "x"]].reset_index(drop=True),
        pd.DataFrame(MATRIX),
    ):
        assert np.array_equal(matrix_of(payoff), MATRIX)
    assert matrix_of(halves)[1, 0] == 200
    assert matrix_of(sparse.coo_array(([True, True], ([1, 1], [0, 0])), (2, 3)))[1, 0] == 1
    only_a = ROWS.restrict(forbidden=["b"])
    assert matrix_of(frame.loc[["a"]], (only_a, COLUMNS)).tolist() == [[1, 0, -2], [0, 0, 0]]


def test_the_game_keeps_its_own_matrix():
    given = sparse.csr_array(MATRIX)
    game = ZeroSum([ROWS, COLUMNS], payoff=given)
    given.data[:] = game.payoff.data[:] = 0
    assert np.array_equal(copy.deepcopy(game).payoff.toarray(), MATRIX)


@pytest.mark.parametrize(
    ("payoff", "message"),
    [
        (MATRIX.T, r"shape \(2, 3\).*not \(3, 2\). It may need transposing"),
        (sparse.eye_array(2), r"shape \(2, 3\)"),
        (MATRIX[0], "must be a matrix"),
        (None, "must be a matrix"),
        ([[1, 2, 3], [4]], "real numbers"),
        (MATRIX * 1j, "real numbers"),
        (sparse.csr_array(MATRIX * 1j), "real numbers"),
        (np.where(MATRIX == 3, np.nan, MATRIX), "arms 'b' and 'y' is nan"),
        (sparse.csc_array(np.where(MATRIX == -2, np.inf, 0)), "arms 'a' and 'y' is inf"),
        (pd.DataFrame(MATRIX, ["a", "c"], ["x", "b", "y"]), "payoff.index.*Unknown arm 'c'"),
        (pd.DataFrame(MATRIX, ["a", "b"], ["x", "x", "y"]), "payoff.columns has the arm 'x' twice"),
        (pd.DataFrame(MATRIX[:, :2], ["a", "b"], ["x", "y"]), "lacks 1 arm.*'b'"),
        (pd.DataFrame(MATRIX.T, ["x", "b", "y"], ["a", "b"]), "Transpose the frame"),
        (pd.DataFrame([[1, 2, None]] * 2, dtype="Int64"), "arms 'a' and 'y' is nan"),
        (np.ma.masked_equal(MATRIX, 5), "arms 'b' and 'b' is nan"),
        ([pd.Series(row, ["y", "b", "x"]) for row in MATRIX], "Make a pandas.DataFrame"),
        (ZeroSum([ROWS, COLUMNS], payoff=MATRIX), "in the attribute payoff"),
    ],
)
def test_a_bad_matrix_is_refused_by_name(payoff, message):
    with pytest.raises(InputError, match=message):
        matrix_of(payoff)


def test_a_counting_index_that_may_be_labels_is_refused():
    with pytest.raises(InputError, match="unclear"):
        matrix_of(pd.DataFrame(MATRIX), (combwm.m_sets([1, 0], 1), COLUMNS))


@pytest.mark.parametrize("seed", range(12))
def test_the_ranges_hold_every_cost_and_loss(seed):
    rng = np.random.default_rng(seed)
    builders = [
        partial(combwm.m_sets, 5, 2),
        partial(combwm.rankings, 3, 2),
        partial(combwm.spanning_trees, grid(2, 3)),
        partial(combwm.st_paths, grid(2, 3), (0, 0), (1, 2)),
    ]
    chosen = [builders[number] for number in rng.integers(4, size=2)]
    sets = [build(method=rng.choice(["zdd", "solver"])) for build in chosen]
    shape = [own.n_arms for own in sets]
    payoff = (rng.normal(size=shape) + seed % 3 - 1) * (rng.random(shape) < rng.random())
    game, (xs, ys) = ZeroSum(sets, payoff=payoff), [np.array(list(build())) for build in chosen]
    costs = xs @ payoff @ ys.T
    for player, paid, losses in ((0, costs, payoff @ ys.T), (1, -costs, -(xs @ payoff))):
        for whole, (low, high), met in zip(
            (game.cost_range(), game.loss_range()),
            game.ranges_of(player),
            (paid, losses),
            strict=True,
        ):
            assert whole[0] <= low <= met.min() + 1e-12 and met.max() - 1e-12 <= high <= whole[1]


@pytest.mark.parametrize("learner", ["exp2", "exp3p", "guarded", "hedge_ranged"])
@pytest.mark.parametrize("maximize", [False, True])
def test_each_learner_gets_its_own_range(learner, maximize):
    """The hider pays from 0 to 2, and the seeker from -2 to 0."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = combwm.simulate(chase(), learner, "hide_and_seek", rounds=300, maximize=maximize)
    assert result.verdict.holds
    ranges = [bound.costs or bound.span for bound in result.player_bounds]
    expected = [2, 2] if learner == "hedge_ranged" else [(0, 2), (-2, 0)]
    assert ranges == (expected[::-1] if maximize else expected)


def test_players_on_one_set_have_their_own_bounds():
    game = partial(ZeroSum, payoff=[[3, 1], [1, 2]])
    result = combwm.simulate(ROWS, "exp3p", game, rounds=100)
    assert [bound.costs for bound in result.player_bounds] == [(1, 3), (-3, -1)]
    narrow = partial(combwm.Exp3P, cost_range=(1, 3))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert combwm.simulate(ROWS, narrow, game, rounds=100).verdict.verdict == "does not apply"


@pytest.mark.parametrize("offset", [-0.5, 0, 10])
def test_a_bound_scales_with_each_players_own_costs(offset):
    """Each player's costs span at most 1, and the first has a regret of about half the rounds."""
    bound = combwm.Bound(
        "mine", lambda _, t: 0.35 * t, costs=None, against_adaptive=True, claimed="last_round"
    )
    game = partial(ZeroSum, payoff=np.array([[0, 0], [1, 1]]) + offset)
    verdict = combwm.simulate(ROWS, "uniform", game, bound=bound, rounds=2000).verdict
    assert (verdict.verdict, verdict.value) == ("BROKEN", pytest.approx(700))


@pytest.mark.filterwarnings("ignore::combwm.CombWMWarning")
def test_the_verdict_names_the_range_that_was_left():
    learners = [partial(combwm.Exp3P, cost_range=(0, high)) for high in (5, 1)]
    result = combwm.simulate(ROWS, learners, partial(ZeroSum, payoff=np.eye(2)), rounds=50)
    assert result.verdict.reason == "a cost left [0, 1]"


def test_a_subclass_that_states_its_own_range_is_believed():
    class Wider(HideAndSeek):
        def cost_range(self):
            return -9.0, 9.0

    result = combwm.simulate(chase(), "exp3p", Wider, rounds=10, trials=1)
    assert [bound.costs for bound in result.player_bounds] == [(-9, 9)] * 2


def test_solver_sets():
    run = partial(combwm.simulate, environment="hide_and_seek", rounds=200, trials=1, record=True)
    history = run(chase("solver"), "comb_ts").history(0)
    seen = (history.actions_of(0) & history.actions_of(1)).sum(axis=1)
    assert history.costs.tolist() == np.column_stack([seen, -seen]).tolist()
    with pytest.raises(UnsupportedError, match="losses of 0 or more"):
        run(chase("solver")[::-1], "comb_ts")


def test_a_set_with_mostly_idle_arms():
    few = combwm.from_sets([{7}, {4999}], arms=range(5000))
    payoff = sparse.coo_array(([2.0, 1.0, 8.0], ([7, 4999, 3], [7, 4999, 3])), (5000, 5000))
    game = partial(ZeroSum, payoff=payoff)
    history = combwm.simulate(few, "uniform", game, rounds=40, record=True).history(0)
    paid = ((history.actions_of(0) @ payoff) * history.actions_of(1)).sum(axis=1)
    assert history.costs[:, 0].tolist() == paid.tolist()
    assert combwm.equilibrium(few, few, payoff).value == pytest.approx(2 / 3, abs=1e-4)


@pytest.mark.parametrize("worths", [None, [4, 0, 1], {"c": 1, "a": 4, "b": 0}])
def test_blotto_pays_for_each_field(worths):
    sets = [combwm.allocations(["a", "b", "c"], 3), combwm.allocations(["c", "a", "b"], 4)]
    payoff = Blotto(sets, worths=worths).payoff
    values = dict(zip("abc", [4, 0, 1] if worths else [1 / 6, 2 / 6, 3 / 6], strict=True))
    for x in sets[0]:
        for y in sets[1]:
            ours, theirs = dict(sets[0].decode(x)), dict(sets[1].decode(y))
            paid = sum(worth * np.sign(theirs[f] - ours[f]) for f, worth in values.items())
            assert x @ payoff @ y == pytest.approx(paid)


def test_hide_and_seek_matches_links_by_label():
    graph = nx.path_graph(3)
    there_and_back = combwm.from_sets([{(1, 0)}, {(0, 1), (1, 2)}], arms=[(0, 1), (1, 0), (1, 2)])
    assert HideAndSeek([there_and_back, combwm.m_sets(graph, 1)]).payoff.toarray().tolist() == [
        [1, 0],
        [1, 0],
        [0, 1],
    ]
    with pytest.warns(CombWMWarning, match=r"1 arm\(s\) that the hider lacks, such as \(0, 9\)"):
        HideAndSeek([combwm.st_paths(graph, 0, 2), combwm.m_sets([(1, 0), (0, 9)], 1)])


def test_games_that_do_not_fit_their_sets():
    ring = nx.cycle_graph(4)
    routes = combwm.st_paths(ring, 0, 2)
    for make, message in (
        (lambda: ZeroSum([ROWS] * 3, payoff=MATRIX), "two players, and there are 3 sets"),
        (lambda: combwm.simulate([ROWS, COLUMNS], "uniform", MATRIX), "ZeroSum, payoff=matrix"),
        (lambda: Blotto(ROWS), "needs arms"),
        (lambda: Blotto(routes), "exactly one arm"),
        (lambda: Blotto([combwm.allocations(n, 2) for n in (2, 3)]), "the field 2"),
        (lambda: Blotto(armies(), worths=[1, 2]), "each of the 3 fields"),
        (lambda: Blotto(armies(), worths={0: 1, 1: 1, 7: 1}), "unknown field 7"),
        (lambda: Blotto(armies(), worths=[1, -1, 1]), "0 or more"),
        (lambda: Blotto(armies(), worths=[1, np.nan, 1]), "finite"),
        (lambda: HideAndSeek(routes), "a set for each"),
        (lambda: HideAndSeek([routes, combwm.m_sets(list(ring), 1)]), "no arm in common"),
    ):
        with pytest.raises(InputError, match=message):
            make()
