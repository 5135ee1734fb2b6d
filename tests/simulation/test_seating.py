"""Games whose players have different arms."""

import json
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import combwm
from combwm.decision_sets.players import as_one
from combwm.environments import Congestion, ZeroSum
from combwm.errors import InputError
from combwm.files import archive
from combwm.results import Report

SETS = [
    combwm.m_sets(["a", "b", "c", "d"], 2).restrict(forbidden=["b"]),
    combwm.knapsack({"e": 1, "d": 1, "f": 9, "a": 2, "g": 1}, 3),
]
PAYOFF = np.random.default_rng(1).random((4, 5))


class InPython(combwm.Environment):
    players = 2

    def respond(self, actions):
        first, second = self.decision_set.places
        losses = np.full(actions.shape, 77.0)
        losses[0, first] = PAYOFF @ actions[1, second]
        losses[1, second] = -(actions[0, first] @ PAYOFF)
        return losses


@pytest.mark.parametrize("learners", [["hedge", "comb_ts"], ["lin_ts", "hedge"]])
def test_against_enumeration_and_python(learners):
    seen = []

    class Seen(combwm.Measure):
        def add(self, actions, costs):
            seen.extend(actions)

        def value(self, learners, environment):
            return [learner.decision_set.n_arms for learner in learners]

    run = partial(combwm.simulate, SETS, learners, rounds=200, trials=1, record=True)
    result = run(partial(ZeroSum, payoff=PAYOFF), measures=[Seen, "switches", "simple_regret"])
    history = result.history(0)
    xs, ys = history.actions_of(0), history.actions_of(1)
    assert np.array_equal(seen, history.actions) and history.actions.shape == (200, 2, 7)
    assert result.measures["seen"][0, -1].tolist() == [4, 5]
    for player, (actions, losses) in enumerate(((xs, ys @ PAYOFF.T), (ys, -(xs @ PAYOFF)))):
        paid, own = (actions * losses).sum(axis=1), SETS[player]
        assert history.costs[:, player] == pytest.approx(paid)
        best = (np.array(list(own)) @ losses.sum(axis=0)).min()
        assert result.by_player[0, player, -1] == pytest.approx(paid.sum() - best)
        assert result.measures["switches"][0, -1, player] == np.diff(actions, axis=0).any(1).sum()
        favourite = result.trials[0].routes[player][0]
        played = [np.flatnonzero(row).tolist() for row in history.actions[:, player]]
        assert played.count(favourite["arms"]) == favourite["rounds"]
    assert np.array_equal(run(InPython).history(0).actions, history.actions)


def test_a_link_is_shared_whichever_way_it_is_written():
    whole = nx.Graph([(0, 1), (1, 2), (0, 2)])
    nx.set_edge_attributes(whole, 1, "length")
    sets = [
        combwm.st_paths(nx.Graph([(0, 1)]), 0, 1),
        combwm.st_paths(nx.Graph([(2, 1), (1, 0)]), 2, 0),
    ]
    game = partial(Congestion, cost="linear", unit=1)
    result = combwm.simulate(sets, "uniform", game, graph=whole, rounds=2, trials=1)
    assert result.cost_by_player.tolist() == [[2, 3]]


def test_two_directions_stay_two_arms():
    road = nx.Graph([(0, 1)])
    both = as_one([combwm.m_sets(road, 1), combwm.m_sets(road.to_directed(), 1)])
    assert both.arms == [(0, 1), (1, 0)] and both.places[1].tolist() == [0, 1]
    with pytest.raises(InputError, match="who meets whom"):
        Congestion(both, lengths=[1, 1])


@pytest.mark.parametrize(
    ("kind", "third", "costs"),
    [
        (nx.DiGraph, nx.Graph(["xy"]), [1, 1, 1]),
        (nx.Graph, nx.DiGraph(["xy", "yx"]), [2, 2, 1]),
        (nx.Graph, nx.DiGraph(["ba"]), [3, 3, 3]),
    ],
)
def test_each_link_is_matched_by_itself(kind, third, costs):
    sets = [combwm.m_sets(graph, 1) for graph in (kind(["ab"]), kind(["ba"]), third)]
    game = partial(Congestion, cost="linear", unit=1, lengths=np.ones(as_one(sets).n_arms))
    result = combwm.simulate(sets, "uniform", game, rounds=2, trials=1)
    assert result.cost_by_player.tolist() == [costs]


def test_the_union_answers_for_each_player():
    both = as_one(SETS)
    assert both.decode(both.argmin([1, 0, 1, -1, -1, -9, 0.5])) == ["d", "e"]
    assert both.cost_range(np.ones(7)) == (0, 3)
    assert {"a", "c"} in both and {"a", "g"} in both and {"c", "g"} not in both


def test_reading_a_players_own_action_is_caught():
    class Peeking(InPython):
        def respond(self, actions):
            return actions * np.array([[0.0], [1.0]])

    with pytest.warns(combwm.CombWMWarning, match="reads a player's action"):
        combwm.simulate(SETS, "uniform", Peeking, rounds=2, trials=1)


BLOTTO = (
    "environment=blotto decision_set=allocation decision_set.channels=3 algorithm=exp3p "
    "decision_sets=[{budget:4},{budget:6}] measures=[exploitability,last_exploitability] "
    "rounds=300 trials=2 record=true"
)


def test_a_config_is_recorded_resumed_and_reported(summary, undrawn):
    sets = [combwm.allocations(3, 4), combwm.allocations(3, 6)]
    same = combwm.simulate(sets, "exp3p", "blotto", rounds=300, trials=2, record=True)
    first = summary(BLOTTO)
    assert first["player_regret"] == same.by_player[..., -1].tolist()
    Path("run/trials/00001.json").unlink()
    assert summary(BLOTTO)["measures"] == first["measures"]
    report = Report("run")
    assert report.results[0].trials[0].player_extremes == same.trials[0].player_extremes
    for player in (0, 1):
        stored = report.results[0].history(1).actions_of(player)
        assert np.array_equal(stored, same.history(1).actions_of(player))
    figures = report.figures()
    for name in ("exploitability", "last_exploitability"):
        [axes] = figures[name].axes
        assert (axes.get_xscale(), axes.get_yscale(), axes.get_xlim()) == ("log", "log", (1, 300))
    assert "only pure equilibria" in figures["equilibrium"].legends[0].get_title().get_text()


def test_a_record_with_false_places_is_refused(summary, undrawn):
    summary(BLOTTO)
    path = Path("run/trials/00000.record")
    stored = archive.read(path, dict)
    assert stored.pop("version") == 5
    ours, theirs = stored["places"]
    for places in ([ours], [ours, theirs + 1], [ours, 0 * theirs], [ours, 1.0 * theirs], 3):
        archive.write(path, stored | {"places": places}, 5)
        with pytest.raises(InputError, match="damaged"):
            Report("run").results[0].history(0)


def test_a_trial_with_false_extremes_is_refused(summary, undrawn):
    summary(BLOTTO)
    path = Path("run/trials/00000.json")
    stored = json.loads(path.read_text())
    first, second = stored["player_extremes"]
    for damage in ({"cost_range": [1]}, {"most_regrets": []}, {"round_span": "a"}, {"in_range": 2}):
        for extremes in ([first], [first, second | damage]):
            path.write_text(json.dumps(stored | {"player_extremes": extremes}))
            assert "00000.json is damaged" in Report("run").problems[0]


def test_a_matrix_and_a_seeker_in_a_config(summary, command, undrawn):
    pennies = summary(
        "environment=zero_sum environment.payoff=[[1,2,3],[4,5,6]] decision_set=m_set rounds=9 "
        "decision_sets=[{d:2,m:2},{d:3,m:3}] algorithm=uniform trials=1"
    )
    assert pennies["player_cost"] == [[21, -21]]
    line = "combwm -m +experiment=hide_and_seek decision_sets.1.m=1,33 algorithm=uniform rounds=20"
    status, output = command(line, "hydra.sweep.dir=out")
    assert status == 0 and "only pure equilibria" in output
    few, every = (json.loads(Path(f"out/{job}/summary.json").read_text()) for job in (0, 1))
    assert few["player_cost"][0][0] <= 1 < every["player_cost"][0][0]
    assert command("combwm-report out")[0] == 0
    assert "only pure equilibria" in Path("out/report.md").read_text()
