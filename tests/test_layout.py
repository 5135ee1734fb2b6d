"""The direction of imports, and the names that were released."""

import ast
import importlib
import inspect
from collections import Counter
from pathlib import Path

import pytest

import combwm
from combwm import plugins

PACKAGE = Path(combwm.__file__).parent
LAYERS = [
    *("numerics", "files", "zdd", "solvers", "networks", "decision_sets", "beliefs", "algorithms"),
    *("analysis", "environments", "measures", "simulation", "results", "plots", "cli"),
]
#: The first layer that may import each library when it is itself imported.
LIBRARIES = {"pandas": "results", "matplotlib": "plots", "hydra": "cli", "omegaconf": "cli"}
#: `Result.plot`, `Report.figures` and `Report.write` import `plots` when they are called.
DRAWING = {"simulation/result.py", "results/report.py"}


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_each_layer_imports_only_from_those_above_it(layer):
    later = set(LAYERS[LAYERS.index(layer) + 1 :])
    files = list((PACKAGE / layer).rglob("*.py"))
    assert files
    for path in files:
        tree, name = ast.parse(path.read_text()), path.relative_to(PACKAGE).as_posix()
        at_top, anywhere = (
            {parts[1] if parts[0] == "combwm" else LIBRARIES.get(parts[0]) for parts in imported(n)}
            for n in (tree.body, ast.walk(tree))
        )
        assert not at_top & later, name
        assert not anywhere & later - ({"plots", "results"} if name in DRAWING else set()), name


def test_only_what_opens_old_files_or_installs_old_names_imports_compat():
    users = {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if "compat" not in path.parts
        and any("compat" in parts for parts in imported(ast.walk(ast.parse(path.read_text()))))
    }
    assert users == {"__init__.py", "loading.py", "beliefs/belief.py", "results/store.py"}


def unfollowed_imports(source):
    """The imports of our own modules that the kernel cache would not follow to their files."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            hidden = any(alias.name.partition(".")[0] == "combwm" for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level:
            hidden = True
        elif isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "combwm":
            path = PACKAGE.parent.joinpath(*node.module.split("."))
            files = [path / alias.name for alias in node.names]
            hidden = not is_module(path) and not all(map(is_module, files))
        else:
            hidden = False
        if hidden:
            yield ast.unparse(node)


def is_module(path):
    return path.with_suffix(".py").is_file()


def test_the_kernel_cache_can_follow_every_import():
    for path in PACKAGE.rglob("*.py"):
        found = list(unfollowed_imports(path.read_text()))
        if path.name == "__init__.py" or path.parent.name == "cli":  # No kernel depends on these.
            found = [line for line in found if line.startswith("from .")]
        assert not found, path


@pytest.mark.parametrize(
    "line",
    [
        "from .passes import draw",
        "from . import passes",
        "import combwm.zdd.passes",
        "from combwm import st_paths",
        "from combwm.algorithms.weights import draw",
    ],
)
def test_an_import_that_would_leave_stale_kernels_is_found(line):
    assert list(unfollowed_imports(line)) == [line]


def test_a_name_means_one_class():
    names = [
        node.name
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    ]
    assert [name for name, count in Counter(names).items() if count > 1] == []


def test_a_belief_knows_arms_and_no_decision_set():
    for path in (PACKAGE / "beliefs").glob("*.py"):
        for parts in imported(ast.walk(ast.parse(path.read_text()))):
            assert "zdd" not in parts and ("decision_sets" not in parts or parts[2] == "arms"), path


def test_kalman_ts_uses_no_private_member_of_its_belief():
    tree = ast.parse((PACKAGE / "algorithms/kalman_ts.py").read_text())
    uses = [
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and ast.unparse(node.value).endswith("._belief")
    ]
    assert uses and not [name for name in uses if name.startswith("_")]


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("experiments.sweeps", "sweep Plan"),
        ("experiments.drawing", "draw_network draw_routes draw_zdd layout"),
        ("experiments.plots", "curves loglog single spread growth"),
        ("experiments.sheets", "Sheet"),
        ("experiments.report", "Report"),
        ("experiments.cli", "run inspect report"),
        ("algorithms.kalman.learner", "KalmanTS"),
        ("algorithms.paper", "CombWM ComBand"),
        ("algorithms.design", "design"),
        ("algorithms.thompson", "LinTS CombTS"),
        ("decision_sets.paths", "st_paths"),
        ("decision_sets.graph_constraint", "BlockGraphConstraint"),
        ("numerics.boxes", "boxed scalars"),
        ("simulation.cast", "Cast"),
        ("algorithms.rivals.cucb", "CUCB"),
        ("algorithms.clock", "Clock first_round"),
        ("environments.bernoulli", "Reset Stochastic Switching"),
        ("environments.congestion", "Congestion"),
        ("environments.trace", "Trace"),
        ("cli.measures", "call_seconds round_seconds"),
        ("jit", "kernel"),
        ("simd", "aligned square"),
    ],
)
def test_released_imports(module, names):
    found = importlib.import_module(f"combwm.{module}")
    assert all(callable(getattr(found, name)) for name in names.split())


def test_help_shows_a_short_signature():
    for name in combwm.__all__:
        found = getattr(combwm, name)
        if inspect.isfunction(found) or (inspect.isclass(found) and "__init__" in vars(found)):
            assert "numpy._typing" not in str(plugins.signature(found)), name
