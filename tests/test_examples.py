"""The scripts of the gallery show what their text says. The docs build runs them all."""

import runpy
from pathlib import Path

import pytest

GALLERY = Path(__file__).parent.parent / "examples" / "gallery"

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("error::combwm.CombWMWarning")]


@pytest.fixture
def run(tmp_path, monkeypatch, undrawn):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(GALLERY / f"{name}.py"), run_name="__main__")


def test_the_learner_leaves_the_slow_link(run):
    found = run("routes_on_a_map")
    assert found["before"][found["slow_link"]] and not found["after"][found["slow_link"]]


def test_no_display_has_a_brand_twice(run):
    found = run("own_constraint")
    displays, brands = found["displays"], found["BRANDS"]
    assert displays.count == 3 * 2 * 2 * 2 + 2 * 2 * 2 + 3 * (3 * 2 * 2)
    assert all(len({brands[arm] for arm in displays.decode(x)}) == 4 for x in displays)


def test_only_uniform_play_breaks_the_bound(run):
    rows = run("sweep_and_bound")["report"].table.rows
    broken = [row["algorithm"] for row in rows if "BROKEN" in row["verdict"]]
    assert len(rows) == 6 and broken == ["uniform", "uniform"]


def test_the_shortcut_slows_everybody_down(run):
    results = run("congestion_game")["results"].values()
    assert [one.social_cost[:, -1].mean() for one in results] == pytest.approx([120, 144], abs=1)


def test_the_pages_shown_get_better(run):
    found = run("own_loop")
    assert sum(found["chances"]) / len(found["chances"]) > (found["typical"] + found["best"]) / 2


def test_the_belief_beats_the_map(run):
    spent = run("city_trips")["spent"]
    assert spent["best"][-1] < spent["belief"][-1] < spent["map"][-1]


def test_the_context_beats_the_best_fixed_places(run):
    met = run("street_stalls")["policies"]
    assert met["each count and the time"].sum() > met["the best fixed places"].sum()


def test_thompson_sampling_for_cascades_loses_few_packets(run):
    results = run("reliable_routing")["results"]
    assert results["cascading_thompson"].compare(results["kalman_ts"]).difference < 0


def test_the_shortest_route_is_not_the_best_for_a_bottleneck(run):
    found = run("bottleneck")
    regrets = {name: result.final.mean() for name, result in found["results"].items()}
    assert found["least"] < found["shortest"]
    assert regrets["kalman_ts"] < regrets["uniform"] < regrets["kalman_ts_semi"]


def test_the_equilibrium_hides_better_than_uniform_play(run):
    found = run("hide_and_seek")
    assert found["found"].converged and found["found"].high < 0.9 * found["caught"]


def test_optimism_helps_only_against_the_whole_strategy(run):
    found = run("optimistic_hedge")
    optimistic, plain = (curve[-500:] for curve in found["exact"].values())
    assert max(optimistic) < 0.1 < min(plain)
    for result in found["drawn"].values():
        assert result.measures["last_exploitability"][:, -1].mean() > 0.2


def test_the_hardest_link_is_on_the_second_best_route(run):
    found = run("hard_links")
    best, second = found["routes"].best(found["delays"], 2)
    assert (second & ~best)[found["bound"].rates.argmax()]
    assert (found["learner"].recommendation() == best).all()
