"""Fingerprints of plugins, and what resuming does when they differ."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import register

from combwm.results import Report
from combwm.sources import Wanted, fingerprint

PACKAGE = {
    "pack/__init__.py": (
        "from pack.mine import Mine\nfrom .other import Other\nfrom .by_attribute import helper\n"
    ),
    "pack/mine.py": (
        "from . import near\ndef Mine():\n    import pack.sub.late\n    pack.helper()\n"
    ),
    "pack/near.py": "from beside import SIGN\n",
    "pack/by_attribute.py": "def helper(): ...\n",
    "pack/sub/__init__.py": "",
    "pack/sub/late.py": "",
    "pack/other.py": "class Other: ...\n",
    "beside.py": "SIGN = 1\n",
    "unrelated.py": "",
}
MINE = """
import os
import numpy as np
import combwm
from signs import SIGN

class Mine(combwm.Learner):
    feedback = "full"
    total = 0
    def select(self):
        return self.decision_set.argmin(np.zeros(self.decision_set.n_arms) + SIGN * self.total)
    def update(self, action, cost):
        self.total = self.total + cost

class Brittle(combwm.Measure):
    made = 0
    def __init__(self):
        Brittle.made += 1
    def value(self, learners, environment):
        return 1 / (3 - self.made)
"""
JOB = "decision_set=m_set decision_set.d=6 environment=bernoulli rounds=200 trials=3 progress=false"


def digest_of(root, files, entry="pack"):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    path = root / ("pack/__init__.py" if entry == "pack" else "pack/mine.py")
    return fingerprint([(path, Wanted(entry, "Mine"))])


@pytest.mark.parametrize("entry", ["pack", "pack.mine"])
@pytest.mark.parametrize("name", PACKAGE)
def test_only_the_files_that_a_plugin_uses_count(tmp_path, name, entry):
    edited = PACKAGE | {name: PACKAGE[name] + "x = 1\n"}
    same = digest_of(tmp_path / "a", PACKAGE, entry) == digest_of(tmp_path / "b", edited, entry)
    assert same == (name in ("pack/other.py", "unrelated.py"))


@pytest.mark.parametrize(
    ("mine", "extra", "counts"),
    [
        ("", "from .mine import RULES\nRULES['a'] = 1\n", True),
        ("", "from pack.mine import register\n@register\ndef rule(): ...\n", True),
        ("", "from .mine import Base\nclass Other(Base):\n    def f(self): Base.f()\n", False),
        ("import importlib\nimportlib.import_module('json')\n", "", False),
        ("import importlib\nimportlib.import_module('pack.extra')\n", "", True),
        ("import importlib\nimportlib.import_module(name)\n", "", True),
        ("import sys\nsys.path.append(here)\nimport extra\n", "", True),
    ],
)
def test_a_module_counts_if_it_can_matter_without_a_plain_import(tmp_path, mine, extra, counts):
    files = {"pack/__init__.py": "from . import extra\n", "pack/mine.py": mine}
    first, second = (
        digest_of(tmp_path / name, files | {"pack/extra.py": f"{extra}{name} = 1\n"}, "pack.mine")
        for name in "ab"
    )
    assert (first != second) == counts


@pytest.fixture
def run(process, tmp_path):
    site = tmp_path / "site"
    groups = {"algorithms": {"mine": "mine:Mine"}, "measures": {"brittle": "mine:Brittle"}}
    register(site, "mine", {f"combwm.{group}": names for group, names in groups.items()})
    (site / "mine.py").write_text(MINE)
    (site / "signs.py").write_text("SIGN = -1")

    def finished(line):
        started = process(f"{JOB} {line} hydra.run.dir=out", PYTHONPATH=str(site))
        return started.communicate()[0], started.returncode

    return finished


def trial_files(folder):
    return {path.name: path.read_bytes() for path in (folder / "out/trials").iterdir()}


@pytest.mark.long
def test_an_edit_is_refused_and_then_kept_or_discarded(run, tmp_path):
    def reported():
        code = "from combwm.results import Report; print(Report('out').notes)"
        variables = os.environ | {"PYTHONPATH": "site"}
        return subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, env=variables, text=True
        )

    assert run("algorithm=mine")[1] == 0
    before, wrong = trial_files(tmp_path), Report(tmp_path / "out").results[0].final.mean()
    (tmp_path / "site/signs.py").write_text("SIGN = 1  # Repaired.")
    output, status = run("algorithm=mine")
    assert status and all(way in output for way in ("new folder", "=discard", "=keep"))
    assert "may be stale" in reported()
    assert "would not keep them" in run("algorithm=mine old_trials=keep measures=[switches]")[0]
    assert run("algorithm=mine old_trials=keep")[1] == 0
    assert "may be stale" not in reported()
    assert trial_files(tmp_path) == before
    assert run("algorithm=mine old_trials=discard")[1] == 0
    assert Report(tmp_path / "out").results[0].final.mean() < wrong / 2


@pytest.mark.long
def test_a_failing_measure_keeps_the_finished_trials(run, tmp_path):
    output, status = run("algorithm=uniform measures=[brittle] workers=1")
    assert status and "The measure 'brittle' failed. ZeroDivisionError" in output
    assert 0 < len(trial_files(tmp_path)) < 3


def test_trials_of_different_versions_get_a_warning(command, undrawn):
    line = f"combwm {JOB} algorithm=uniform hydra.run.dir=out"
    command(line)
    path = Path("out/trials/00000.json")
    record = json.loads(path.read_text())
    record["versions"]["combwm"] = "0.0.1"
    path.write_text(json.dumps(record))
    for again in (lambda: command(line), lambda: Report("out")):
        with pytest.warns(match=r"different versions of combwm \(0.0.1 and"):
            again()
    assert "Keeping 2 finished" in command(f"{line} old_trials=discard")[1]
    assert not Report("out").notes
