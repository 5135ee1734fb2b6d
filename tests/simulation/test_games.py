"""Games: a set for each player, the costs of congestion, the measures, and the record."""

import warnings
from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest

import combwm
from combwm.environments import Congestion, NoisyLengths, Responsive
from combwm.errors import CombWMWarning, InputError, TooLargeError
from combwm.kernels import kernel
from combwm.networks import braess, grid
from combwm.simulation.blocks import is_compiled
from combwm.simulation.interaction import interact

GRID = grid(3, 3)
TRIPS = [((0, 0), (2, 2)), ((0, 2), (2, 0)), ((1, 0), (1, 0)), ((0, 0), (0, 1))]
LINEAR = partial(Congestion, cost="linear", unit=1)


def trips(*methods):
    return [combwm.st_paths(GRID, *t, method=m) for t, m in zip(TRIPS, methods, strict=False)]


def losses_of(actions):
    """Linear costs for (rounds, players, arms) actions."""
    return actions.sum(axis=1, keepdims=True) - actions + 1.0


class Crowded(combwm.Environment):
    players = 4

    def respond(self, actions):
        return losses_of(actions[None])[0]


class Crowd(NamedTuple):
    @kernel
    def respond(self, actions, losses, means):
        for arm in range(actions.shape[1]):
            users = actions[:, arm].sum()
            for player in range(len(actions)):
                losses[player, arm] = users - actions[player, arm] + 1


class CompiledCrowded(Responsive):
    players = 4

    def compiled(self):
        return Crowd()


def test_the_measures_against_enumeration():
    sets = trips("zdd", "solver", "zdd", "zdd")
    run = partial(combwm.simulate, sets, "comb_ts", rounds=300, trials=2, checkpoints=7, graph=GRID)
    result = run(LINEAR, record=True)
    history, ends = result.history(1), np.array(result.marks)
    actions, losses = history.actions, losses_of(history.actions)
    assert history.costs == pytest.approx((losses * actions).sum(axis=2))
    regrets, gains = [], []
    for player, own in enumerate(trips(*["zdd"] * 4)):
        assert all(action in own for action in actions[:, player])
        costs, paid = losses[:, player] @ np.array(list(own)).T, history.costs[:, player]
        regrets.append((paid.cumsum() - costs.cumsum(axis=0).min(axis=1))[ends - 1])
        gains.append(paid - costs.min(axis=1))

    def between(values):
        return [part.mean() for part in np.split(values, ends[:-1])]

    assert result.by_player[1] == pytest.approx(np.array(regrets))
    assert result.cce_gap[1] == pytest.approx(np.max(regrets, axis=0) / ends)
    assert result.nash_gap[1] == pytest.approx(between(np.max(gains, axis=0)))
    assert result.social_cost[1] == pytest.approx(between(history.costs.sum(axis=1)))
    assert result.cost_by_player[1] == pytest.approx(history.costs.mean(axis=0))
    for other in (run(LINEAR), run(Crowded), run(CompiledCrowded)):
        assert np.array_equal(other.by_player, result.by_player)
        assert np.array_equal(other.nash_gap, result.nash_gap)


class Stubborn(combwm.Learner):
    def __init__(self, decision_set, *, nodes):
        super().__init__(decision_set)
        self.action = decision_set.encode(list(nx.utils.pairwise(nodes)))

    def select(self):
        return self.action

    def update(self, action, cost):
        pass


def fixed_play(graph, routes):
    players = [partial(Stubborn, nodes=nodes) for nodes in routes]
    game = partial(Congestion, players=len(players), cost="bpr", unit=1)
    built = combwm.st_paths(graph, "s", "t")
    result = combwm.simulate(built, players, game, graph=graph, rounds=3, trials=1)
    return result.social_cost[0, -1], result.nash_gap[0, -1], result.cce_gap[0, -1]


def test_braess():
    split = ["sat", "sbt"] * 4
    assert fixed_play(braess(shortcut=False), split) == (8 * 15, 0, 0)
    assert fixed_play(braess(), split) == (8 * 15, 15 - 11, 15 - 11)
    assert fixed_play(braess(), ["sabt"] * 8) == (8 * 18, 0, 0)


@pytest.mark.parametrize("narrow", range(7))
def test_pigou(narrow):
    """Six players choose between a road that costs 7, and one that costs 1 + its users."""
    graph = nx.DiGraph()
    graph.add_edges_from([("s", "t", {"length": 1, "b": 1, "power": 1})], capacity=1)
    graph.add_edges_from([("s", "w", {"length": 7}), ("w", "t", {"length": 0})], capacity=1, b=0)
    social, gap, _ = fixed_play(graph, ["st"] * narrow + ["swt"] * (6 - narrow))
    assert (social, gap) == (narrow * (1 + narrow) + 7 * (6 - narrow), max(5 - narrow, 0))


def test_bpr_takes_a_number_or_the_links_of_a_file(shared_data):
    graph = combwm.read_network(shared_data / "SiouxFalls_net.tntp", length="free_flow_time")
    built = combwm.st_paths(graph, 1, 20, method="solver")
    actions = built.some_actions(3, 0)
    times, capacities = (
        np.array([x for *_, x in graph.edges(data=k)]) for k in ("length", "capacity")
    )
    for capacity, used in ((None, capacities), (900, 900)):
        game = Congestion(built, players=3, cost="bpr", capacity=capacity, demand=500, graph=graph)
        flows = 500 * losses_of(actions[None])[0]
        assert game.respond(actions) == pytest.approx(
            times / 100 * (1 + 0.15 * (flows / used) ** 4)
        )
    with pytest.raises(InputError, match="has no capacity"):
        Congestion(trips("zdd")[0], cost="bpr", graph=GRID)


def test_each_player_has_its_own_bound():
    sets = [combwm.st_paths(GRID, *TRIPS[trip]) for trip in (0, 3)]
    learner = partial(combwm.Hedge, cost_range=None)
    result = combwm.simulate(sets, learner, LINEAR, graph=GRID, rounds=200, trials=2)
    first, second = (bound.values[-1] for bound in result.player_bounds)
    assert (first / second) ** 2 == pytest.approx(sets[0].log_count / sets[1].log_count)
    assert result.verdict.holds


def test_sets_and_learners_that_do_not_fit():
    east, west = trips("zdd", "zdd")
    run = partial(combwm.simulate, environment=LINEAR, graph=GRID, rounds=5, trials=1)
    swapped = [lambda _, own=own: combwm.Uniform(own) for own in (west, east)]
    for sets, learners, message in (
        ([east, west], swapped, "player 1"),
        (east | west, swapped, "list of sets"),
        ([east, combwm.m_sets(12, 2)], "uniform", "not links of a network"),
        ([east, west], ["uniform"] * 3, "2 sets for 3"),
    ):
        with pytest.raises(InputError, match=message):
            run(sets, learners)
    assert run(trips("zdd", "zdd")[::-1], swapped).players == 2


def test_a_record_of_one_player():
    built, losses = combwm.m_sets(11, 2), np.random.default_rng(0).random((700, 11))
    result = combwm.simulate(built, "cucb", losses, trials=1, first_trial=3, record=True)
    history = result.history(3)
    assert history.bits.shape == (700, 1, 2)
    assert history.costs[:, 0] == pytest.approx((history.actions[:, 0] * losses).sum(axis=1))
    with pytest.raises(InputError, match="no trial 0"):
        result.history(0)
    with pytest.raises(InputError, match="record=True"):
        combwm.simulate(built, "cucb", losses, trials=1).history(0)
    with pytest.raises(TooLargeError, match="record"):
        combwm.simulate(built, "cucb", "bernoulli", rounds=10**13, record=True)


def test_a_subclass_is_told_what_it_has_lost():
    class Logged(NoisyLengths):
        def losses(self, rounds):
            return super().losses(rounds)

    run = partial(combwm.simulate, trips("zdd")[0], "exp2", rounds=50, trials=1, graph=GRID)
    with pytest.warns(CombWMWarning, match="Logged overrides losses") as caught:
        run(Logged)
    body = {"NoisyLengths": NoisyLengths, "losses": Logged.losses}
    exec(str(caught[0].message).split("`")[1], body)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        kept = run(type("Kept", (Logged,), body))
    assert np.array_equal(kept.dynamic_regret, run(NoisyLengths).dynamic_regret)


def test_a_game_that_reads_a_players_own_action_gets_a_warning():
    class Naive(Crowded):
        def respond(self, actions):
            return np.tile(actions.sum(axis=0), (self.players, 1))

    with pytest.warns(CombWMWarning, match="whether or not it is on the arm"):
        combwm.simulate(trips("zdd")[0], "cucb", Naive, rounds=5, trials=1)


class InPython(Congestion):
    """The same game, which a run must play round by round."""

    def respond(self, actions):
        return super().respond(actions)

    mean_losses, cost_range = Congestion.mean_losses, Congestion.cost_range


@pytest.mark.parametrize("players", [3, 70])
def test_many_players_in_compiled_code_match_python(players):
    """Two kinds take turns, and draw from one generator, so their order matters."""
    built = trips("zdd")[0]

    def run(game):
        shared = np.random.default_rng(0)
        kinds = [partial(combwm.CombTS, seed=shared), partial(combwm.Hedge, seed=shared)]
        learners = [kinds[player % 2] for player in range(players)]
        game = partial(game, players=players, cost="linear")
        return combwm.simulate(built, learners, game, graph=GRID, rounds=40, trials=1, record=True)

    compiled, plain = run(Congestion), run(InPython)
    assert np.array_equal(compiled.history(0).actions, plain.history(0).actions)
    assert np.array_equal(compiled.by_player, plain.by_player)


def test_any_number_of_players_share_one_compiled_loop():
    built, counts = trips("zdd")[0], []
    for players in (2, 5, 65, 300):
        game = partial(LINEAR, players=players)
        combwm.simulate(built, "comb_ts", game, graph=GRID, rounds=3, trials=1)
        assert is_compiled([combwm.CombTS(built)] * players, game(built, graph=GRID))
        counts.append(len(interact.signatures))
    assert counts == counts[:1] * 4
