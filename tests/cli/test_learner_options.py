"""The key `options`, learners that are presets of others, and keys that nothing reads."""

import shutil
from pathlib import Path

import pytest
from omegaconf import OmegaConf

import combwm
from combwm.cli.callbacks import _after_a_failure
from combwm.results import Report

JOB = "network.cols=3 rounds=60 trials=2 progress=false"
GAME = f"{JOB} environment=congestion"
PRESETS = {
    "beta_ts": "algorithm=comb_ts algorithm.posterior=beta",
    "escb_log": "algorithm=escb algorithm.confidence=log",
    "hedge_ranged": "algorithm=hedge algorithm.cost_range=null",
    "kalman_ts_semi": "algorithm=kalman_ts algorithm.feedback=semi",
}
pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.mark.parametrize(
    ("plain", "spelt_out"),
    [
        (f"{JOB} algorithm=lin_ts", "algorithm.scale=9"),
        (f"{GAME} algorithms=[lin_ts,uniform]", "algorithms=[{plugin:lin_ts,scale:9},uniform]"),
        (
            f"{JOB} algorithm=guarded algorithm.learner=lin_ts",
            "++algorithm.learner={plugin:lin_ts,scale:9}",
        ),
    ],
)
def test_an_option_applies_wherever_its_learner_plays(summary, plain, spelt_out):
    found = summary(f"{plain} +options.lin_ts.scale=9", "a")["final_regret"]
    assert found == summary(f"{plain} {spelt_out}", "b")["final_regret"]
    assert found != summary(plain, "c")["final_regret"]


def test_the_baselines_of_a_swept_option_are_reported_once(command):
    line = f"combwm -m {JOB} algorithm=lin_ts,uniform +options.lin_ts.scale=0.1,9"
    assert command(f"{line} hydra.sweep.dir=s")[0] == 0
    report = Report("s")
    seen = [(row["algorithm"], row["algorithm.scale"], row["trials"]) for row in report.table.rows]
    assert seen == [("lin_ts", "0.1", 2), ("lin_ts", "9", 2), ("uniform", None, 2)]
    assert len(report.to_frame().query("round == 60")) == 6


def test_a_misspelt_option_is_refused(command):
    status, output = command(f"combwm {JOB} algorithm=lin_ts +options.lin_ts.scael=1")
    assert status and "'scale'" in output


@pytest.mark.parametrize(
    ("line", "key"),
    [
        (
            f"{GAME} algorithms=[lin_ts,lin_ts] algorithm=lin_ts algorithm.scale=9",
            "algorithm.scale",
        ),
        (f"{JOB} algorithm=uniform +options.lin_ts.scale=9", "options.lin_ts.scale"),
        (f"-m {JOB} algorithm=uniform,cucb +options.lin_ts.scale=9", "options.lin_ts.scale"),
        (f"{JOB} algorithm=lin_ts +options.lints.scale=9", "options.lints"),
        (f"{JOB} algorithm=lin_ts +scale=9", "scale"),
    ],
)
def test_a_key_that_nothing_reads_gets_a_warning(command, line, key):
    with pytest.warns(combwm.CombWMWarning, match=f"Nothing reads the key '{key}'"):
        assert command(f"combwm {line}")[0] == 0


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_is_its_learner_with_an_option(summary, name):
    coins = "decision_set=m_set decision_set.d=6 decision_set.m=2 environment=bernoulli rounds=80"
    found = summary(f"{coins} algorithm={name}", "a")["final_regret"]
    assert found == summary(f"{coins} {PRESETS[name]}", "b")["final_regret"]
    result = combwm.simulate(combwm.m_sets(6, 2), name, "bernoulli", rounds=80)
    assert result.final.tolist() == found
    assert list(Report("a").by_learner.columns[1:]) == [name]


def test_an_old_folder_reports_presets_under_their_own_names(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "fixtures/v3_results/sweep", tmp_path / "old")
    assert set(PRESETS) <= set(Report(tmp_path / "old").by_learner.columns)


def test_only_a_sweeper_that_goes_on_is_said_to():
    def outlook(name, **keys):
        return _after_a_failure(OmegaConf.create({"_target_": f"sweepers.{name}", **keys}))

    assert outlook("BasicSweeper") == outlook("OptunaSweeper", max_failure_rate=1.0)
    assert "go on" in outlook("BasicSweeper")
    assert "stops" in outlook("OptunaSweeper", max_failure_rate=0.0)
    assert "may stop" in outlook("OptunaSweeper")


def test_one_experiment_is_one_row_however_it_is_spelt(command):
    coins = "decision_set=m_set decision_set.d=6 environment=bernoulli rounds=20 trials=2"
    lines = [
        "algorithm=beta_ts",
        f"{PRESETS['beta_ts']} first_trial=2",
        "algorithm=guarded",
        "algorithm=guarded +options.kalman_ts.unknown=refuse",
    ]
    for number, line in enumerate(lines):
        assert command(f"combwm {coins} {line} hydra.run.dir=all/{number}")[0] == 0
    seen = [(row["algorithm"], row["trials"]) for row in Report("all").table.rows]
    assert seen == [("beta_ts", 4), ("guarded", 2)]


def test_a_baseline_that_leaves_the_swept_key_null_is_still_drawn(command):
    line = f"combwm -m {JOB} environment=bernoulli algorithm=comb_ts,cucb hydra.sweep.dir=s"
    command(line, "+options.comb_ts.loss_range=1,2")
    legend = Report("s").figures()["regret_by_algorithm.loss_range"].legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["comb_ts", "cucb"]
