"""Measures in saved trials, tables and figures, and the slope across horizons."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import combwm
from combwm.results import Report, Sheet
from combwm.results.standings import player_standings
from combwm.simulation.measure_table import require_free_names
from combwm.simulation.statistics import paired, slope, unpaired

COINS = "decision_set=m_set decision_set.d=6 decision_set.m=2 environment=bernoulli progress=false"
SWEEP = f"combwm -m {COINS} algorithm=cucb,uniform rounds=100,400 trials=4 hydra.sweep.dir=s"
pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def report(command):
    assert command(f"{SWEEP} measures=[switches]")[0] == 0
    return Report("s")


def direct(name, rounds):
    pairs = combwm.m_sets(6, 2)
    return combwm.simulate(pairs, name, "bernoulli", rounds=rounds, trials=4, measures="switches")


def test_a_measure_flows_into_tables_files_and_figures(report):
    ours, uniform = (direct(name, 400).measures["switches"][:, -1] for name in ("cucb", "uniform"))
    rows = {(row["algorithm"], row["rounds"]): row for row in report.table.rows}
    row = rows["uniform", "400"]
    assert (row["switches"], row["switches_standing"]) == (uniform.mean(), "behind")
    ends = stats.ttest_1samp(uniform, 0).confidence_interval()
    assert (row["switches_low"], row["switches_high"]) == pytest.approx(tuple(ends))
    frame = report.to_frame().query("algorithm == 'cucb' and round == 400")
    assert frame.switches.tolist() == ours.tolist()
    names = {path.name for path in report.write()}
    figures = ("switches", "switches_by_rounds", "dynamic_regret", "dynamic_regret_by_rounds")
    assert {f"report_{name}.pdf" for name in figures} <= names
    gaps = pd.read_csv("s/report_differences_switches.csv")
    assert gaps.p_value.iloc[-1] == pytest.approx(stats.ttest_rel(ours, uniform).pvalue)
    curve = report.figures()["switches"].axes[1].lines[0]
    assert curve.get_ydata()[-1] == ours.mean()


def test_no_measure_can_take_the_name_of_a_column_or_a_figure(report):
    names = {*report.table.columns, *report.to_frame(), *report.figures()}
    for name in names:
        if not name.startswith("switches") and "_by_" not in name:
            with pytest.raises(combwm.CombWMError, match="another name"):
                require_free_names([name])


def test_resuming_with_a_new_measure_says_so_and_keeps_the_numbers(command):
    line = f"combwm {COINS} algorithm=cucb rounds=100 trials=2 hydra.run.dir=r"
    command(f"{line} measures=[simple_regret]")
    before = Report("r").results[0]
    assert (
        "2 finished trial(s) lack the measure switches" in command(line, "measures=[switches]")[1]
    )
    after = Report("r").results[0]
    assert np.array_equal(after.regret, before.regret)
    assert set(after.measures) == {"simple_regret", "switches"}
    assert "Keeping 2 finished" in command(line)[1]


@pytest.mark.parametrize("values", [[[1.0]], "text", [[None, "a"]], None])
def test_a_trial_with_a_damaged_measure_is_reported(report, values):
    path = Path("s/0/trials/00000.json")
    record = json.loads(path.read_text())
    record["measures"]["switches"]["values"] = values
    path.write_text(json.dumps(record))
    assert any("0.json" in problem for problem in Report("s").problems)


def test_the_table_by_learner_has_intervals(report):
    finals = direct("uniform", 400).final
    half = stats.sem(finals) * stats.t.ppf(0.975, 3)
    mean, margin = re.findall(r"([\d.]+) \$\\pm\$ ([\d.]+)", report.by_learner.latex())[-1]
    assert (float(mean), float(margin)) == pytest.approx((finals.mean(), half), abs=0.5)


def test_the_slope_across_horizons_is_that_of_the_final_regrets(report):
    for row in report.horizons.rows:
        short, long = (direct(row["learner"], rounds).final.mean() for rounds in (100, 400))
        assert row["horizon_exponent"] == pytest.approx(np.log(long / short) / np.log(4))
    assert len(report.horizons.rows) == 2


def test_the_interval_of_a_slope_covers_the_true_one():
    rng, horizons, hits = np.random.default_rng(0), np.array([100, 1000, 10_000]), []
    for _ in range(1000):
        shared, own = rng.gamma(9, size=(12, 1)), rng.gamma(9, size=(12, 3))
        found = slope(horizons, horizons**0.74 * shared * own)
        hits.append(found.low <= 0.74 <= found.high)
    assert 0.92 < np.mean(hits) < 0.98


def test_equal_differences_are_judged_by_their_signs():
    for n in (2, 5, 8):
        assert paired(np.full(n, 0.1), 0.95).p_value == stats.binomtest(n, n).pvalue
    assert unpaired(np.ones(2), np.zeros(2)).p_value == pytest.approx(1 / 3)


@pytest.mark.parametrize("learners", [2, 8])
def test_one_of_equal_learners_is_seldom_behind(learners):
    regrets = np.random.default_rng(0).poisson(3, (500, 2, learners)).astype(float)
    assert np.mean([player_standings(one)[0].mark == "behind" for one in regrets]) <= 0.05


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize(
    ("label", "math"),
    [
        (r"50% [a_b] & #1 ~^ \x {$} <|>", False),
        (r"50% of $\alpha_1^2$", True),
        (r"\textsc{Ours} & 50% of $\alpha_1^2$", True),
    ],
)
def test_every_latex_table_compiles(report, label, math):
    tables = [p for p in report.write(labels={"cucb": label}, math=math) if p.suffix == ".tex"]
    body = "\n\n".join(path.read_text() for path in tables)
    assert len(tables) == 9 and (r"$\alpha_1^2$" in body) == math
    assert "50%" not in body  # It would hide the rest of its row.
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    Path("paper.tex").write_text(f"{start}\n{body}\\end{{document}}\n")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True, input=b""
    )
    assert done.returncode == 0, done.stdout.decode()[-800:]


def test_many_players_print_no_long_line(command):
    players = ",".join(["uniform", "cucb"] * 150)
    game = "network=braess environment=congestion environment.cost=linear rounds=3 trials=2"
    run = f"combwm {game} environment.players=300 algorithms=[{players}] hydra.run.dir=g"
    for status, output in map(command, (run, "combwm-report g --brief")):
        assert status == 0 and max(map(len, output.splitlines())) < 400, output


def test_the_summary_has_a_row_for_each_learner_and_a_column_for_each_measure(command):
    command(f"{SWEEP.replace('100,400', '400')} measures=[switches]")
    Report("s").write(labels={"switches": "Changes"}, order="uniform")
    lines = Path("s/report_summary.tex").read_text().splitlines()
    header, first, second = ([x.strip(" \\") for x in y.split("&")] for y in lines if "&" in y)
    assert header == ["learner", "Final regret", "Changes"] and first[0] == "uniform"
    switches = direct("cucb", 400).measures["switches"][:, -1].mean()
    assert second[2].startswith(rf"textbf{{{switches:.0f}}} $\pm$")


def test_an_interval_is_never_rounded_to_nothing():
    margins = {(0, "x"): 0.49, (1, "x"): 0.04, (2, "x"): 1e-15}
    text = Sheet([{"x": 123.4}, {"x": 12.34}, {"x": 2.7}], margins=margins).text()
    assert re.findall(r"\S+ ± \S+", text) == ["123 ± 0.5", "12.3 ± 0.04", "2.70 ± 0.00"]


def test_two_plays_of_a_trial_that_differ_in_a_measure_get_a_warning(report):
    shutil.copytree("s/0", "s/again")
    path = Path("s/again/trials/00000.json")
    record = json.loads(path.read_text())
    record["measures"]["switches"]["values"][0][-1] += 1
    path.write_text(json.dumps(record))
    with pytest.warns(combwm.CombWMWarning, match="same config and different numbers"):
        Report("s")


def test_a_tuned_learner_is_found_in_a_game(command):
    game = "network.cols=3 environment=congestion algorithms=[lin_ts,uniform] rounds=20 trials=2"
    command(f"combwm -m {game} +options.lin_ts.scale=2,3 hydra.sweep.dir=g")
    figures = Report("g").figures(labels={"lin_ts": "Ours", "scale": "s"}, highlight="Ours")
    texts = [text.get_text() for text in figures["regret"].legends[0].get_texts()]
    assert texts == ["Ours s=2 vs uniform", "Ours s=3 vs uniform"]
    marks = {(x.get_color(), x.get_marker()) for x in figures["players"].legends[0].get_lines()}
    assert len(marks) == 3


def test_a_tie_for_lack_of_trials_is_explained(command):
    line = "combwm -m network=mci environment=fixed algorithm=cucb,escb trials=2 rounds=30"
    command(f"{line} hydra.sweep.dir=s")
    report = Report("s")
    assert {row["standing"] for row in report.table.rows} == {"best", "tied"}
    assert "same amount in every trial" in report.notes[0]
