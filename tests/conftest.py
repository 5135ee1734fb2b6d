import json
import os
import signal
import subprocess
import sys
import tomllib
import warnings
from pathlib import Path

import pytest

import combwm
from combwm.cli import commands as cli

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "examples" / "combwm-example"


@pytest.fixture(scope="session")
def five():
    return combwm.st_paths(combwm.networks.five_edges(), "s", "t")


@pytest.fixture(scope="session")
def small_grid():
    return combwm.st_paths(combwm.networks.grid(3, 3), (0, 0), (2, 2))


@pytest.fixture(scope="session")
def paths():
    return combwm.st_paths(combwm.networks.grid(), (0, 0), (2, 9))


@pytest.fixture
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public network files are not beside the project")
    return folder


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command in this process and in a scratch folder. Returns (status, output)."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)
    mains = {"combwm": cli.run, "combwm-inspect": cli.inspect, "combwm-report": cli.report}

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", [*line.split(), *more])
        status = message = None
        try:
            mains[sys.argv[0]]()
        except SystemExit as stop:
            status, message = (1, stop.code) if isinstance(stop.code, str) else (stop.code, None)
        return status or 0, capsys.readouterr().out + (message or "")

    return run


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are made but not rendered, which is most of a short job's time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.fixture
def summary(command):
    """The summary.json of a run with these overrides, which stays in the folder `name`."""

    def run(overrides, name="run"):
        status, output = command(f"combwm {overrides} hydra.run.dir={name}")
        assert status == 0, output
        return json.loads(Path(name, "summary.json").read_text())

    return run


@pytest.fixture
def interruptible():
    """Ctrl-C takes effect, even if the tests run as a background job, which ignores it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def process(tmp_path, interruptible):
    """Start `combwm` as a process of its own."""

    def start(line, **variables):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        words = [sys.executable, "-m", "combwm", *line.split()]
        return subprocess.Popen(words, cwd=tmp_path, env=os.environ | variables, **pipes)

    return start


def register(site, name, groups):
    """Leave a package's entry points in the folder `site`, as an installer would."""
    info = site / f"{name}-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Name: {name}\nVersion: 1.0\n")
    lines = [f"[{g}]\n" + "".join(f"{n} = {v}\n" for n, v in e.items()) for g, e in groups.items()]
    (info / "entry_points.txt").write_text("".join(lines))


def entry_points(package):
    return tomllib.loads((package / "pyproject.toml").read_text())["project"]["entry-points"]


@pytest.fixture
def installed(tmp_path):
    """The example package and a broken one, as an installer would leave them."""
    groups, site = entry_points(EXAMPLE), tmp_path / "site"
    groups["combwm.algorithms"] |= {"faulty": "faulty:Learner", "uniform": "combwm_example:spaced"}
    register(site, "plugin", groups)
    (site / "faulty.py").write_text("raise RuntimeError('no licence')")
    return {"PYTHONPATH": f"{site}:{EXAMPLE}"}


@pytest.fixture
def install(monkeypatch, installed):
    """Make a package's folder importable here, and add it to `installed` for other processes."""

    def add(package):
        register(package, package.name, entry_points(package))
        monkeypatch.syspath_prepend(package)
        installed["PYTHONPATH"] += f":{package}"

    return add
