"""How far each kernel is from this processor's arithmetic or memory limit."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from benchmarks.common import Tables, paths
from combwm import CombWM
from combwm.checks import Floats
from combwm.cli.set_tasks import call_seconds
from combwm.networks import grid
from combwm.numerics import simd
from combwm.numerics.cholesky import factorize
from combwm.numerics.simd import LANES, axpy, load, store
from combwm.results.sheets import Sheet
from combwm.zdd import passes

_STEPS = 100_000


@njit
def _arithmetic(values: Floats) -> None:
    """Independent multiply-adds in registers."""
    a, b, c = load(values, 0), load(values, LANES), load(values, 2 * LANES)
    d, e, x = load(values, 3 * LANES), load(values, 4 * LANES), load(values, 5 * LANES)
    for _ in range(_STEPS):
        a, b, c, d, e = (
            axpy(0.5, a, x),
            axpy(0.5, b, x),
            axpy(0.5, c, x),
            axpy(0.5, d, x),
            axpy(0.5, e, x),
        )
    store(values, 0, axpy(1.0, axpy(1.0, a, b), axpy(1.0, c, axpy(1.0, d, e))))


@njit
def _stream(values: Floats) -> None:
    """Read and write an array from end to end."""
    for at in range(0, len(values), LANES):
        store(values, at, axpy(0.5, load(values, at), load(values, at)))


@njit
def _factorize_copy(source: Floats, matrix: Floats, inverse: Floats) -> None:
    for at in range(0, source.size - LANES + 1, LANES):
        store(matrix, at, load(source, at))
    factorize(matrix, inverse)


@njit
def _by_lapack(matrix: Floats) -> None:
    np.linalg.cholesky(matrix)


@njit
def _repeat(kernel: Any, times: int, arguments: Any) -> None:
    for _ in range(times):
        kernel(*arguments)


def _seconds(kernel: Callable[..., Any], *arguments: Any) -> float:
    """A kernel's time without that of calling it from Python."""
    once = call_seconds(lambda: kernel(*arguments), 0.02)
    times = int(5e-3 / once) + 1
    return call_seconds(lambda: _repeat(kernel, times, arguments)) / times


def _bandwidth(size: int) -> float:
    """Bytes a second, read plus written, for a working set of this size."""
    values = simd.aligned((size // 8 // LANES + 1) * LANES)
    return 2 * values.nbytes / _seconds(_stream, values)


def tables() -> Tables:
    """A kernel's limit is the longer of its arithmetic and its traffic, each at the peak."""
    peak = 2 * 5 * LANES * _STEPS / _seconds(_arithmetic, simd.aligned(6 * LANES))
    rows, against_lapack = [], []
    for rows_and_columns in ((3, 10), (3, 100), (8, 8), (11, 11)):
        decision_set = paths(grid(*rows_and_columns))
        zdd, d = decision_set.zdd, decision_set.n_arms
        work, nodes = CombWM(decision_set).memory().weights, zdd.n_nodes
        rank, table = len(work.levels), work.table
        swept = sum(nodes - zdd.offsets[level] for level in work.levels[:: passes.BLOCK])
        row_bytes, matrix_bytes = 8 * passes.BLOCK, work.matrix.nbytes
        # Arguments; then operations, bytes moved and the working set.
        kernels = {
            "backward": (
                passes.backward,
                zdd,
                np.ones(d),
                0.1,
                table,
                10 * nodes,
                72 * nodes,
                40 * nodes,
            ),
            "forward": (passes.forward, zdd, table, np.empty(d), 5 * nodes, 72 * nodes, 40 * nodes),
            "second moments": (
                *(passes.second_moments, zdd, table, work.levels, work.rows, work.matrix),
                *(6 * passes.BLOCK * swept, (3 * row_bytes + 44) * swept, work.rows.nbytes),
            ),
            "Cholesky": (
                *(_factorize_copy, work.exploration, work.matrix, work.vectors[0]),
                *(rank**3 / 3, 3 * matrix_bytes, 2 * matrix_bytes),
            ),
        }
        for name, (*call, operations, moved, held) in kernels.items():
            limits = {"arithmetic": operations / peak, "memory": moved / _bandwidth(held)}
            seconds, binding = _seconds(*call), max(limits, key=limits.__getitem__)
            rows.append(
                {
                    "paths in": "x".join(map(str, rows_and_columns)),
                    "kernel": name,
                    "us": 1e6 * seconds,
                    "limit": binding,
                    "times the limit": seconds / limits[binding],
                }
            )
        lapack = _seconds(_by_lapack, np.eye(rank) + 1)
        against_lapack.append({"rows": rank, "ratio": rows[-1]["us"] / (1e6 * lapack)})
    yield f"Kernels against their limits (peak {peak / 1e9:.0f} GFLOP/s)", Sheet(rows)
    yield "The Cholesky kernel's time over LAPACK's", Sheet(against_lapack)
