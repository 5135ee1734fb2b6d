"""The kernel cache: whatever goes wrong with it costs only a compile."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import combwm

CALL = "from combwm.zdd.reduction import table_size; print(table_size(100))"


@pytest.fixture
def python(tmp_path):
    def run(code, **variables):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        return subprocess.check_output([sys.executable, "-c", code], env=variables, text=True)

    return run


@pytest.mark.parametrize(("ending", "kept"), [("nbi", 0), ("nbi", 30), ("nbc", 0), ("nbc", 500)])
@pytest.mark.long
def test_a_damaged_file_is_compiled_again_and_mended(python, tmp_path, ending, kept):
    python(CALL)
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(path.read_bytes()[:kept])
    assert python(CALL) == "256\n"
    assert path.stat().st_size > kept


@pytest.mark.long
def test_a_full_disk(python):
    full = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (100, 100)); "
    assert python(full + CALL, PYTHONDONTWRITEBYTECODE="1") == "256\n"


@pytest.mark.parametrize(
    "change",
    ["del caching.FunctionCache", "del caching.IndexDataCacheFile", "del caching.Cache._index_key"],
)
@pytest.mark.long
def test_numba_without_its_private_names(python, change):
    start = "import numba; from numba.core import caching; numba.njit(lambda: 0)()"
    assert python(f"{start}; {change}; {CALL}") == "256\n"


@pytest.mark.long
def test_it_says_once_that_the_cache_is_off(python):
    start = "import sys, numba; numba.njit(lambda: 0)(); sys.stderr = sys.stdout"
    start += "; del numba.core.caching.FunctionCache"
    assert python(f"{start}; {CALL}").count("kernel cache does not work") == 1


NESTED = (
    "import numpy as np; from combwm.numerics.least_squares import coefficients, prior\n"
    "out = np.zeros((2, 4)); coefficients(prior(np.eye(4) / 2), 1.0, np.ones(4), out)\n"
    "print(out[0].sum())\n"
)
COMPILES = "print(sum(coefficients.stats.cache_misses.values()))"


def test_a_read_only_cache_is_read(python):
    assert python(NESTED + COMPILES) == "8.0\n1\n"
    # Permissions do not bind root, so the check for a writable folder is made to fail.
    refuse = "import tempfile\ndef no(**_): raise PermissionError\ntempfile.TemporaryFile = no\n"
    assert python(refuse + NESTED + COMPILES) == "8.0\n0\n"


@pytest.mark.long
def test_two_processors_share_a_cache(python):
    runs = [python(NESTED + COMPILES, **kind) for kind in [{}, {"NUMBA_CPU_NAME": "generic"}] * 2]
    assert runs == ["8.0\n1\n"] * 2 + ["8.0\n0\n"] * 2


@pytest.mark.parametrize(
    "change",
    [
        "import sys; sys.modules['combwm.numerics.linking'] = None",
        "from numba.core import codegen; del codegen.JITCodeLibrary",
    ],
)
@pytest.mark.long
def test_kernels_compile_without_linking(python, change):
    check = "from combwm.numerics import jit; assert jit.linking is None"
    assert python(f"{change}\n{NESTED}{check}") == "8.0\n"


@pytest.fixture
def callee(tmp_path):
    """A file in a copy of the package. Its kernel returns 1, and `combwm.caller.outer` calls it."""
    package = tmp_path / "copy" / "combwm"
    shutil.copytree(Path(combwm.__file__).parent, package, ignore=shutil.ignore_patterns("*.nb?"))
    head = "from combwm.numerics.jit import kernel\n"
    (package / "callee.py").write_text(head + "@kernel\ndef inner(): return 1\n")
    (package / "caller.py").write_text(
        head + "from combwm.callee import inner\n@kernel\ndef outer(): return inner()\n"
    )
    return package / "callee.py"


@pytest.mark.long
def test_a_callee_edited_before_the_first_compile_leaves_no_stale_code(python, callee):
    # The edit changes the file's size, so Python sees it however soon it comes.
    edited = callee.read_text().replace("return 1", "return 22")
    edit = f"import pathlib; pathlib.Path({str(callee)!r}).write_text({edited!r})"
    code = "from combwm.caller import outer; {}; print(outer())".format
    assert python(code(edit), PYTHONPATH=str(callee.parents[1])) == "1\n"
    assert python(code("pass"), PYTHONPATH=str(callee.parents[1])) == "22\n"


@pytest.mark.long
def test_a_plugin_follows_our_kernels_however_it_imports_them(python, callee):
    (callee.parents[1] / "plugin.py").write_text(
        "import combwm.callee\n@combwm.kernels.kernel\ndef outer(): return combwm.callee.inner()\n"
    )
    for value in ("1", "22"):
        callee.write_text(callee.read_text().replace("return 1", f"return {value}"))
        found = python("import plugin; print(plugin.outer())", PYTHONPATH=str(callee.parents[1]))
        assert found == f"{value}\n"


@pytest.mark.long
def test_an_edit_that_python_overlooks_for_a_while_leaves_no_stale_code(python, callee):
    def stamp(path, seconds):
        os.utime(path, (1.7e9 + seconds,) * 2)

    code = "from combwm.caller import inner, outer; print(inner.py_func(), outer())"
    variables = {
        "PYTHONPATH": str(callee.parents[1]),
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": "",
    }
    stamp(callee, 0.1)
    assert python(code, **variables) == "1 1\n"
    (bytecode,) = callee.parent.glob("__pycache__/callee.*.pyc")
    stamp(bytecode, 0.2)
    callee.write_text(callee.read_text().replace("return 1", "return 2"))
    stamp(callee, 0.3)  # The same size and second, so Python keeps its bytecode.
    assert python(code, **variables) == "1 1\n"
    stamp(callee, 5)
    assert python(code, **variables) == "2 2\n"


@pytest.mark.long
def test_everything_runs_without_the_compiler(python):
    code = (
        "import combwm\n"
        "built = combwm.st_paths(combwm.networks.grid(2, 3), (0, 0), (1, 2), effort=0.1)\n"
        "for name in ('combwm_a2', 'ada_combwm', 'lin_ts', 'kalman_ts'):\n"
        "    world = 'stochastic' if name == 'kalman_ts' else 'reactive'\n"
        "    result = combwm.simulate(built, name, world, rounds=30, trials=1)\n"
        "    print(result.final_regret[0])"
    )
    plain, compiled = (
        python(code, NUMBA_DISABLE_JIT="1"),
        python(code, NUMBA_CACHE_DIR=os.environ.get("NUMBA_CACHE_DIR", "")),
    )
    assert list(map(float, plain.split())) == pytest.approx(list(map(float, compiled.split())))


@pytest.mark.long
def test_a_plugin_follows_the_kernels_of_its_own_modules(python, tmp_path):
    head = "from combwm.kernels import kernel\n"
    (tmp_path / "plugin.py").write_text(
        head + "from helper import inner\n@kernel\ndef outer(): return inner()\n"
    )
    for value in ("1", "22"):
        (tmp_path / "helper.py").write_text(head + f"@kernel\ndef inner(): return {value}\n")
        found = python("import plugin; print(plugin.outer())", PYTHONPATH=str(tmp_path))
        assert found == f"{value}\n"
