"""Pooled seeds, swept numbers, standings, and the reports and files of games."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import combwm
from combwm.plots import draw_routes
from combwm.results import Report
from combwm.results.standings import standings
from combwm.simulation.result import Result
from combwm.simulation.rounds import Trial
from combwm.simulation.statistics import unpaired

FIXTURES = Path(__file__).parent.parent / "fixtures"
COINS = "decision_set=m_set environment=bernoulli rounds=100 progress=false hydra.sweep.dir=s"


def result_of(regrets):
    trials = {n: Trial([[x]], None, None, [x], [0, 1], True, 1, []) for n, x in regrets.items()}
    return Result([1], 1, None, {}, trials=trials)


def marks(**regrets):
    return [one.mark for one in standings({k: result_of(v) for k, v in regrets.items()}).values()]


def test_the_best_is_chosen_and_tested_on_the_same_trials():
    hard = {0: 100, 1: 110, 2: 120}
    worse = {0: 105, 1: 115.1, 2: 124.9} | dict.fromkeys(range(3, 9), 1)
    assert marks(a=hard, b=worse) == ["best", "behind"]
    assert marks(a=hard, b={5: 850, 6: 860}, c={7: 90, 8: 140}) == ["best", "behind", "tied"]


def test_welchs_test_against_scipy():
    first, second = np.random.default_rng(0).normal([[0], [1]], [[1], [3]], (2, 9))
    truth, found = stats.ttest_ind(first[:5], second, equal_var=False), unpaired(first[:5], second)
    assert found.p_value == pytest.approx(truth.pvalue)
    assert (found.low, found.high) == pytest.approx(tuple(truth.confidence_interval()))


def test_pooled_seeds_stay_paired(command, undrawn):
    command(f"combwm -m {COINS} decision_set.d=6 seed=4,9 algorithm=cucb,hedge_ranged trials=2")
    apart, pooled = Report("s"), Report("s", pool="seed")
    assert "--pool seed" in apart.notes[0] and not pooled.notes
    gaps = [one.final - other.final for one, other in (p.values() for p in apart.grid.values())]
    (row,) = pooled.differences.rows
    assert (row["pairs"], row["difference"]) == (4, pytest.approx(np.mean(gaps)))
    assert list(pooled.grid) == ["m_set, bernoulli"]
    seen = [(row["algorithm"], row["sees"]) for row in pooled.table.rows]
    assert seen == [("cucb", "its arms"), ("hedge_ranged", "every arm")]
    assert set(pooled.to_frame().seed) == {4, 9}
    assert command("combwm-report s --pool seed")[0] == 0
    assert "every arm" in Path("s/report_learners.tex").read_text()


def test_a_swept_number_is_an_axis(command, undrawn):
    command(f"combwm -m {COINS} decision_set.d=4,6,9 algorithm=cucb,uniform trials=2")
    report = Report("s")
    figures = report.figures()
    (axes,) = figures["regret_by_decision_set.d"].axes
    line = next(line for line in axes.lines if line.get_label() == "uniform")
    means = [row["final_regret"] for row in report.table.rows if row["algorithm"] == "uniform"]
    assert line.get_xydata().tolist() == [[d, x] for d, x in zip((4, 6, 9), means, strict=True)]
    assert axes.get_title() == "m-sets, Bernoulli losses"
    assert "time_by_decision_set.d" in figures


def test_a_file_of_means_is_part_of_the_job(command, undrawn):
    line = "combwm decision_set=m_set decision_set.d=3 environment=bernoulli algorithm=cucb "
    line += "environment.means=means.csv rounds=9 trials=1 hydra.run.dir=run"
    for text, status in (("0,0.5,1", 0), ("1,0.5,1", 1)):
        Path("means.csv").write_text(text)
        assert command(line)[0] == status


def test_a_job_from_before_a_key_resumes(command, undrawn):
    line = (
        "combwm algorithms=[cucb,comb_ts] environment=congestion rounds=9 trials=1 hydra.run.dir=r"
    )
    command(line)
    for path in (Path("r/run.json"), Path("r/trials/00000.json")):
        record = json.loads(path.read_text())
        config = record["config"]
        del config["network"]["one_way"], config["decision_set"]["method"], config["decision_sets"]
        del config["algorithms"][1]["posterior"], config["environment"]["cost"]
        path.write_text(json.dumps(record))
    assert "Keeping 1 finished" in command(line)[1]
    assert "method was 'zdd'" in command(line, "decision_set.method=solver")[1]


def test_a_solver_in_the_commands(command, undrawn):
    trees = (
        "network=complete network.nodes=15 decision_set=spanning_tree decision_set.method=solver"
    )
    assert "spanning trees, compiled" in command(f"combwm-inspect {trees} save=k15")[1]
    assert combwm.load("k15").max_size == 14
    status, output = command(f"combwm -m {trees} algorithm=cucb,exp2 rounds=9 forbidden=[0-1]")
    assert status == 0 and output.count("skipped") == 1


def test_a_game_of_different_trips_with_its_record(command):
    line = (
        "combwm network=five_edges environment=congestion algorithms=[cucb,cucb,comb_ts] rounds=40 "
    )
    line += "decision_sets=[{source:a},{target:b},{method:solver}] trials=2 hydra.run.dir=run"
    assert command(line)[0] == 0
    before = Report("run").results[0].by_player
    assert command(line, "record=true")[0] == 0
    Path("run/trials/00001.record").write_bytes(b"damaged")
    assert "Keeping 1 finished" in command(line, "record=true")[1]
    report = Report("run")
    (result,) = report.results
    assert np.array_equal(result.by_player, before)
    assert result.history(1).costs.mean(axis=0) == pytest.approx(result.cost_by_player[1])
    from_a = combwm.st_paths(combwm.networks.five_edges(), "a", "t")
    assert all(action in from_a for action in result.history(0).actions[:, 0])
    assert [row["learner"] for row in report.players.rows] == ["cucb", "cucb", "comb_ts"]
    assert report.players.rows[0]["game"] == "2 x cucb vs comb_ts"
    summary = json.loads(Path("run/summary.json").read_text())
    assert summary["nash_gap"] == result.nash_gap[:, -1].tolist()
    assert {"equilibrium", "players", "routes"} < set(report.figures(width=3.3))


@pytest.mark.long
def test_braesss_paradox(command, undrawn):
    command(
        "combwm +experiment=braess algorithm=hedge_ranged rounds=2000 trials=2 hydra.sweep.dir=s"
    )
    report = Report("s")
    assert [row["social_cost"] for row in report.table.rows] == pytest.approx([120, 144], abs=2)
    result = report.results[1]
    places = {tuple(place) for place in result.layout["places"]}
    lanes = [c for c in draw_routes({"": result}).axes[0].collections if "player" in c.get_label()]
    ends = {
        tuple(link[end].round(9)) for c in lanes for link in c.get_segments() for end in (0, -1)
    }
    assert len(lanes) == 8 and ends == places


def test_an_old_game_lacks_only_the_nash_gap(command):
    report = Report(shutil.copytree(FIXTURES / "v2_game", "run"))
    (game,) = report.results
    assert np.isnan(game.nash_gap).all() and np.isfinite([game.cce_gap, game.social_cost]).all()
    assert Path("run/report_players.csv") in report.write()
    line = "combwm network=five_edges environment=congestion algorithms=[cucb,comb_ts] rounds=20 "
    assert "Keeping 2" in command(line + "trials=2 checkpoints=4 hydra.run.dir=run")[1]
    assert json.loads(Path("run/summary.json").read_text())["nash_gap"] == [None, None]


def test_an_unknown_measure_is_refused(summary, undrawn):
    summary("algorithm=uniform rounds=10 trials=1")
    with pytest.raises(combwm.CombWMError, match="final_regret"):
        Report("run").compare("final_regrets")


def test_a_learner_from_another_sweep_is_ranked_against_uniform_play(command, undrawn):
    line = "combwm +experiment=needle hydra/launcher=basic +instance=four_of_ten rounds=400,1600"
    line += " environment.multiple=1,3 trials=2 algorithm="
    assert command(f"{line}exp3p,uniform hydra.sweep.dir=all/baselines")[0] == 0
    assert command(f"{line}lin_ts hydra.sweep.dir=all/mine")[0] == 0
    status, output = command("combwm-report all")
    assert status == 0 and "median_ratio" in output
    report = Report("all")
    for row in report.ranking.rows:
        means = {
            title: panel[row["learner"]].final.mean() / panel["uniform"].final.mean()
            for title, panel in report.grid.items()
        }
        assert (row["settings"], row["worst_setting"]) == (4, max(means, key=means.get))
        assert row["median_ratio"] == pytest.approx(np.median(list(means.values())))
    assert {row["learner"] for row in report.ranking.rows} == {"exp3p", "lin_ts"}
    heading, *lines = Path("all/report_ratios.csv").read_text().splitlines()
    assert (set(heading.split(",")), len(lines)) == ({"setting", "exp3p", "lin_ts"}, 4)
