"""No result is lost: locks, odd terminals, links, other installs and earlier versions."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from playing import FIXTURES

from combwm.errors import InputError
from combwm.files import disk
from combwm.results import Report, Sheet, folders

SMALL = "network=five_edges rounds=20 trials=2"


@pytest.mark.parametrize("line", ["hydra.run.dir=out", "-m hydra.sweep.dir=out"])
@pytest.mark.long
def test_a_folder_in_use_is_refused(process, tmp_path, line):
    with folders.locked(tmp_path / "out"):
        output = (started := process(f"{line} {SMALL}")).communicate()[0]
    assert (started.returncode, "Another run is writing" in output) == (1, True)
    assert not list(tmp_path.rglob("*.json"))


@pytest.mark.long
def test_the_workers_of_a_killed_sweep_end_and_leave_no_lock(process, tmp_path):
    line = "-m network=five_edges seed=0,1 rounds=50000 trials=5000 hydra/launcher=joblib"
    started = process(f"{line} hydra.sweep.dir=out")
    while not list(tmp_path.glob("out/*/trials/*.json")):
        assert started.poll() is None, started.communicate()[0]
        time.sleep(0.02)
    started.kill()
    started.communicate(timeout=30)  # The pipe closes once every worker has gone.
    for folder in ("out", "out/0", "out/1"):
        with folders.locked(tmp_path / folder):
            assert len(list(tmp_path.glob("out/*/trials/*.json"))) < 5000


@pytest.mark.long
def test_a_name_that_the_terminal_cannot_show(process, tmp_path):
    started = process(f"{SMALL} hydra.run.dir='Łódź'", PYTHONIOENCODING="cp1252")
    started.stdout.reconfigure(errors="replace")
    assert (started.communicate()[0].count("Traceback"), started.returncode) == (0, 0)
    assert (tmp_path / "Łódź" / "summary.json").exists()


def test_the_report_follows_links_once(summary):
    summary(SMALL, "elsewhere")
    Path("all").mkdir()
    for name, target in (("a", "../elsewhere"), ("b", "../elsewhere"), ("up", "."), ("x", "gone")):
        Path("all", name).symlink_to(target)
    report = Report("all")
    assert report.to_frame()["job"].unique().tolist() == ["a"]
    assert report.problems == ["all/x is a link to nothing."]


def test_the_report_on_a_read_only_folder_is_printed(summary, command, monkeypatch):
    def denied(*_):
        raise PermissionError(13, "Permission denied")

    summary(SMALL)
    monkeypatch.setattr(disk.os, "replace", denied)
    with pytest.raises(InputError, match="Permission denied"):
        Report("run").write()
    status, output = command("combwm-report run")
    assert (status, "final_regret" in output) == (0, True)


@pytest.mark.filterwarnings("ignore:Trials from different versions")
def test_a_folder_of_version_1_from_another_install_resumes(summary):
    shutil.copytree(FIXTURES / "v1_daily_cycle", "run")
    old = json.loads(Path("run/summary.json").read_text())
    assert Report("run").results[0].verdict.value == pytest.approx(old["bound"]["value"])
    Path("run/trials/00001.json").unlink()
    new = summary(
        "network=mci environment=daily_cycle algorithm=ada_combwm rounds=50 trials=2 checkpoints=5"
    )
    assert new["final_regret"][0] == old["final_regret"][0]
    assert [value is None for value in new["final_dynamic_regret"]] == [True, False]
    report = Report("run")
    assert (report.problems, len(report.results[0].trials)) == ([], 2)


VERSION_3 = {
    "game": "network=five_edges environment=congestion algorithms=[cucb,comb_ts] record=true",
    "solver": "network=complete network.nodes=5 decision_set=spanning_tree "
    "decision_set.method=solver algorithm=frechet_ftpl environment=bernoulli",
}


@pytest.mark.parametrize("name", VERSION_3)
def test_a_folder_of_version_3_resumes_with_the_same_numbers(summary, undrawn, name):
    shutil.copytree(FIXTURES / "v3_results" / name, "run")
    old = json.loads(Path("run/summary.json").read_text())
    Path("run/trials/00001.json").unlink()
    new = summary(f"{VERSION_3[name]} rounds=40 trials=2 checkpoints=4")
    assert np.array(new["player_regret"]) == pytest.approx(np.array(old["player_regret"]))
    if name == "game":
        paid = Report("run").results[0].history(0).costs.mean(axis=0)
        assert paid == pytest.approx(old["player_cost"][0])


def test_a_sweep_of_version_3_resumes(command, undrawn):
    shutil.copytree(FIXTURES / "v3_results" / "sweep", "out")
    learners = "exp2,beta_ts,kalman_ts_semi,escb_log,hedge_ranged,combexp"
    line = f"combwm -m network=mci environment=noisy_lengths algorithm={learners} rounds=40"
    status, output = command(f"{line} trials=2 checkpoints=4 hydra.sweep.dir=out")
    assert (status, output.count("Keeping 2 finished")) == (0, 5)


def test_the_frame_has_a_row_for_each_job_trial_player_and_checkpoint(command):
    line = "-m environment=congestion algorithm=cucb,hedge first_trial=0,2 checkpoints=4"
    assert command(f"combwm {line} {SMALL} hydra.sweep.dir=out")[0] == 0
    report = Report("out")
    frame = report.to_frame()
    assert len(frame) == 4 * 2 * 2 * len(report.results[0].marks)
    assert not frame.duplicated(["job", "trial", "player", "round"]).any()
    means = (
        frame[frame["round"] == 20]
        .groupby("algorithm")[["regret", "dynamic_regret", "mean_cost"]]
        .mean()
    )
    table = [
        [row[k] for k in ("final_regret", "dynamic_regret", "mean_cost")]
        for row in report.table.rows
    ]
    assert means.to_numpy() == pytest.approx(np.array(table))
    assert report.by_learner.rows[0]["hedge"] == pytest.approx(table[1][0])


def test_users_text_stays_text():
    sheet = Sheet([{"name": "=1+1 | *a* <b>", "n": -1.5}])
    assert sheet.csv().splitlines()[1] == "'=1+1 | *a* <b>,-1.5"
    assert sheet.markdown().splitlines()[2] == r"| =1+1 \| \*a\* \<b\> | -1.50 |"
