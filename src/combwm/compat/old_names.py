"""Modules that were released under other names. Imports and pickles may use either."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_BUILDERS = (
    *("acyclic", "custom", "cycles", "efficient_routes", "explicit", "knapsack", "m_sets"),
    *("matchings", "paths", "products", "routing", "subgraphs", "trees", "vertex_sets"),
)
_CONSTRAINTS = (
    *("components", "fragments", "graph_constraint", "on_graphs", "plain_graph_constraint"),
    *("tallies", "vertex_constraint"),
)
_BASELINES = (
    *("arm_means", "combexp", "cucb", "escb", "exp_ix", "frechet", "ftpl", "hedge", "hybrid"),
    *("polytopes", "resampling", "thompson"),
)
#: The released name, and today's.
MOVED = {
    "algorithms.rivals": "algorithms.baselines",
    **{f"algorithms.rivals.{name}": f"algorithms.baselines.{name}" for name in _BASELINES},
    "algorithms.ada": "algorithms.exponential.ada",
    "algorithms.ada_bound": "algorithms.exponential.ada_bound",
    "algorithms.ada_kernels": "algorithms.exponential.ada_kernels",
    "algorithms.exp2": "algorithms.exponential.exp2",
    "algorithms.paper": "algorithms.exponential.paper",
    "algorithms.paper_bounds": "algorithms.exponential.paper_bounds",
    "algorithms.weights": "algorithms.exponential.weights",
    "algorithms.design": "algorithms.exponential.exploration",
    "algorithms.arm_means": "algorithms.baselines.arm_means",
    "algorithms.combexp": "algorithms.baselines.combexp",
    "algorithms.cucb": "algorithms.baselines.cucb",
    "algorithms.escb": "algorithms.baselines.escb",
    "algorithms.ftpl": "algorithms.baselines.ftpl",
    "algorithms.hedge": "algorithms.baselines.hedge",
    "algorithms.polytopes": "algorithms.baselines.polytopes",
    "algorithms.thompson": "algorithms.baselines.thompson",
    "algorithms.version_1": "compat.migrations.version_1",
    **{f"decision_sets.{name}": f"decision_sets.builders.{name}" for name in _BUILDERS},
    **{f"decision_sets.{name}": f"decision_sets.constraints.{name}" for name in _CONSTRAINTS},
    "environments.congestion": "environments.games.congestion",
    "environments.trace": "environments.traces.trace",
    "environments.trace_cells": "environments.traces.cells",
    "environments.trace_tables": "environments.traces.tables",
    "environments.long_traces": "environments.traces.long_tables",
    "environments.bernoulli": "environments.random_signs",
    "algorithms.clock": "algorithms.round_counter",
    "numerics.clock": "numerics.compile_time",
    "exports": "lazy_names",
    "numerics.boxes": "numerics.kernel_state",
    "simulation.cast": "simulation.trial_setup",
    "simulation.account": "simulation.regret_account",
}
#: Released modules that are gone, with the names that each had and where those are today.
GONE: dict[str, dict[str, str]] = {
    "cli.measures": {"cli.set_tasks": "call_seconds round_seconds size timing"},
    "experiments": {},
    "experiments.cli": {"cli.commands": "inspect report run"},
    "experiments.drawing": {"plots": "draw_network draw_routes draw_zdd layout"},
    "experiments.plots": {
        "plots": "curves loglog single spread",
        "plots.growth": "growth",
        "plots.regret": "Grid",
    },
    "experiments.report": {"results.report": "Report"},
    "experiments.sheets": {"results.sheets": "Sheet markdown_text number_text"},
    "experiments.sweeps": {"cli.callbacks": "Plan", "cli.sweeps": "sweep", "results": "Report"},
    "algorithms.kalman": {},
    "algorithms.kalman.learner": {"algorithms.kalman_ts": "KalmanTS"},
    "jit": {"numerics.jit": "kernel"},
    "simd": {"numerics.simd": "LANES aligned axpy item load scale square store unit"},
    "moved_modules": {"compat.old_names": "MOVED keep_released_names"},
}
#: Released classes that have another name today, by today's module.
RENAMED = {
    "algorithms.baselines.polytopes": {"Assignments": "AssignmentHull"},
    "algorithms.round_counter": {"Clock": "RoundCounter"},
    "beliefs.outliers": {"Ledger": "OutlierModel", "Tally": "OutlierSummary"},
    "beliefs.state": {"Block": "VarianceGroup", "Course": "Progress", "Knowledge": "BeliefState"},
    "environments.traces.cells": {"Sheet": "WideTrace"},
    "zdd.sifting": {"Tally": "Counters"},
}
_PREFIX = "combwm."


class _Forwarder(MetaPathFinder, Loader):
    """Makes a module that is gone when it is imported, so that nothing loads before that."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        names = GONE.get(name.removeprefix(_PREFIX)) if name.startswith(_PREFIX) else None
        return None if names is None else ModuleSpec(name, self, is_package=not names)

    def exec_module(self, module: ModuleType) -> None:
        found = {
            name: getattr(importlib.import_module(_PREFIX + today), name)
            for today, names in GONE[module.__name__.removeprefix(_PREFIX)].items()
            for name in names.split()
        }
        vars(module).update(found, __all__=list(found))


def keep_released_names() -> None:
    """Make each released name import what it stands for today."""
    sys.meta_path.insert(0, _Forwarder())  # An upgrade may have left an old folder behind.
    for released, today in MOVED.items():
        module = importlib.import_module(_PREFIX + today)
        package, _, name = (_PREFIX + released).rpartition(".")
        sys.modules[f"{package}.{name}"] = module
        setattr(sys.modules[package], name, module)
    for today, classes in RENAMED.items():
        module = importlib.import_module(_PREFIX + today)
        for released, name in classes.items():
            setattr(module, released, getattr(module, name))
