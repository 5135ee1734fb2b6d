"""What differs between systems: BLAS's threads, free memory, and the names of folders."""

import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import psutil
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf
from threadpoolctl import threadpool_info, threadpool_limits

from combwm import limits
from combwm.cli import callbacks
from combwm.numerics.blas import one_blas_thread
from combwm.results import Report


def blas_threads():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}


def test_overlapping_runs_hold_blas_to_one_thread_and_then_let_go():
    with threadpool_limits(2):
        before, first, second = blas_threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        during = blas_threads()
        second.__exit__(None, None, None)
        assert (before, during, blas_threads()) == ({2}, {1}, {2})


def test_free_memory_is_asked_for_on_windows(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=40 * 10**9))
        patch.delattr(os, "sysconf", raising=False)
        patch.setattr(sys, "platform", "win32")
        usable = limits.usable_bytes()
    assert usable == 30 * 10**9


@pytest.mark.parametrize(
    "name", ["it's", r"C:\Users\me", "D:\\", "\\\\server\\share\\", r"C:\runs\'a", r"a\${b}${c}"]
)
def test_any_folder_survives_as_an_override(name):
    (override,) = OverridesParser.create().parse_overrides([callbacks.folder_override("d", name)])
    assert OmegaConf.create({"d": override.value()}).d == name


@pytest.mark.parametrize("name", ["it's a, b", "${run}"])
def test_a_sweep_writes_to_an_oddly_named_folder(command, undrawn, tmp_path, name):
    place = callbacks.folder_override("hydra.sweep.dir", tmp_path / name)
    assert command("combwm -m network=five_edges rounds=5 trials=1", place)[0] == 0
    assert len(Report(tmp_path / name).results) == 1 and os.listdir(tmp_path) == [name]


def test_a_worker_ends_with_its_sweep_where_its_parent_never_changes(monkeypatch):
    ended = threading.Event()
    monkeypatch.setattr(os, "_exit", lambda _: ended.set())
    waiting = [sys.executable, "-c", "import sys; sys.stdin.read()"]
    with subprocess.Popen(waiting, stdin=subprocess.PIPE) as sweep:
        monkeypatch.setattr(os, "getppid", lambda: sweep.pid)  # As on Windows.
        threading.Thread(target=callbacks._end_with, args=(sweep.pid,), daemon=True).start()
        assert not ended.wait(0.3)
        sweep.kill()
        assert ended.wait(60)
