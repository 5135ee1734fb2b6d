"""Saved sets and learners."""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from oracles import damaged, family
from playing import NAMES, V4_KALMAN_TS, continued, fitting, make, opened

import combwm
from combwm.files import archive
from combwm.results.report import Report

FIXTURES = Path(__file__).parent.parent / "fixtures" / "v1"


@pytest.mark.long
def test_every_learner_continues_bit_for_bit_in_another_process(paths, tmp_path):
    expected = []
    for name in NAMES:
        learner = make(name, fitting(name, paths))
        continued(learner)
        learner.select()
        learner.save(tmp_path / name)
        expected.append(continued(learner))
    code = "import sys, json, combwm, playing as t\n"
    code += "print(json.dumps([t.continued(combwm.load(path)) for path in sys.argv[1:]]))"
    words = [sys.executable, "-c", code, *(tmp_path / name for name in NAMES)]
    assert json.loads(subprocess.check_output(words, cwd=FIXTURES.parent.parent)) == expected


def test_version_1_set(five):
    loaded = combwm.load(FIXTURES / "five_edges.set")
    assert (loaded.arms, family(loaded)) == (five.arms, family(five))


@pytest.mark.parametrize(
    "path",
    sorted(FIXTURES.parent.glob("v1*/*.learner"))
    + sorted(set(FIXTURES.parent.glob("v[24]/*.learner")) - {V4_KALMAN_TS}),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_released_learners(path):
    played, marginals = continued(combwm.load(path))
    then = json.loads((path.parent / "continuations.json").read_text())[path.stem]
    assert played == then[0]
    assert marginals == pytest.approx(then[1], abs=1e-6)


@pytest.mark.parametrize(
    "path",
    [*sorted(FIXTURES.parent.glob("v4/*.set")), FIXTURES.parent / "v4/integer_program.pickle"],
    ids=lambda path: path.name,
)
def test_version_4_sets_have_the_same_cheapest_actions(path):
    then, loaded = json.loads((path.parent / "cheapest.json").read_text()), opened(path)
    rows = np.random.default_rng(1).random((5, loaded.n_arms))
    assert [np.flatnonzero(loaded.argmin(row)).tolist() for row in rows] == then[path.stem]


def test_a_version_4_learner_on_a_users_solver():
    folder, pairs = FIXTURES.parent / "v4", combwm.from_solver(lambda x: x.argsort()[:2], 6)
    learner = combwm.load(folder / "own_solver.saved", decision_set=pairs)
    assert continued(learner)[0] == json.loads((folder / "own_solver.json").read_text())


@pytest.mark.parametrize("version", ["v1", "v2", "v3_results"])
def test_released_results(version):
    report = Report(FIXTURES.parent / version / "sweep")
    stored = json.loads((FIXTURES.parent / version / "sweep/0/summary.json").read_text())
    assert [problem for problem in report.problems if "skipped: CombEXP" not in problem] == []
    assert report.results[0].final.tolist() == stored["final_regret"]
    assert report.results[0].verdict.value == pytest.approx(stored["bound"]["value"])


def test_truncated_altered_and_newer_files(tmp_path):
    data, path = (FIXTURES / "ada_combwm.learner").read_bytes(), tmp_path / "file"
    cases = [(data[:size], "truncated") for size in range(0, len(data), 37)]
    cases += [
        (data[:n] + bytes([data[n] ^ 1]) + data[n + 1 :], "altered")
        for n in range(12, len(data), 29)
    ]
    cases += [
        (data[:8] + bytes([archive.VERSION + 1]) + data[9:], "Upgrade combwm"),
        (b"\x80\x04pickle", "not a combwm"),
    ]
    for contents, message in cases:
        path.write_bytes(contents)
        with pytest.raises(combwm.CombWMError, match=message):
            combwm.load(path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name", ["combwm_a2", "ada_combwm", "lin_ts", "hedge", "cucb", "combexp", "kalman_ts", "exp2"]
)
@pytest.mark.long
def test_damage_under_a_valid_checksum_never_reaches_a_kernel(tmp_path, name):
    if not (path := FIXTURES / f"{name}.learner").exists():
        continued(learner := make(name, combwm.m_sets(3, 1)))
        learner.save(path := tmp_path / "learner")
    data, rng, refused = path.read_bytes()[:-32], np.random.default_rng(0), 0
    for attempt in range(300):
        altered = bytearray(data)
        altered[rng.integers(20, len(data))] = rng.choice([0, 1, 7, 49, 57, 255])
        altered = damaged(data, rng) if attempt % 3 == 0 else bytes(altered)
        (tmp_path / "file").write_bytes(altered + hashlib.sha256(altered).digest())
        try:
            learner = combwm.load(tmp_path / "file")
        except combwm.CombWMError:
            refused += 1
        else:
            assert learner.select() in learner.decision_set
    assert refused > (50 if name == "kalman_ts" else 100)  # Its file is nearly all plain floats.


def test_a_failed_save_keeps_the_old_file(five, small_grid, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    five.save(tmp_path / "set")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(combwm.CombWMError, match="No space left"):
        small_grid.save(tmp_path / "set")
    assert combwm.load(tmp_path / "set").count == 4
    assert [path.name for path in tmp_path.iterdir()] == ["set"]
