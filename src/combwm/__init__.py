"""Combinatorial bandits, with exact inference on ZDDs and solvers for wider sets."""

import importlib
from importlib import metadata
from types import ModuleType
from typing import TYPE_CHECKING

from combwm import environments, kernels, networks
from combwm.algorithms.base import Learner
from combwm.algorithms.baselines.cascading import Cascading
from combwm.algorithms.baselines.combexp import CombExp
from combwm.algorithms.baselines.cucb import CUCB
from combwm.algorithms.baselines.escb import ESCB
from combwm.algorithms.baselines.exp_ix import ExpIX
from combwm.algorithms.baselines.frechet import FrechetFTPL
from combwm.algorithms.baselines.ftpl import FTPL
from combwm.algorithms.baselines.hedge import Hedge
from combwm.algorithms.baselines.hybrid import Hybrid
from combwm.algorithms.baselines.thompson import CombTS, LinTS
from combwm.algorithms.bound import Bound
from combwm.algorithms.compiled import CompiledLearner
from combwm.algorithms.exponential.ada import AdaCombWM
from combwm.algorithms.exponential.exp2 import Exp2
from combwm.algorithms.exponential.exp3p import Exp3P
from combwm.algorithms.exponential.guarded import Guarded
from combwm.algorithms.exponential.paper import ComBand, CombWM
from combwm.algorithms.exponential.weights import ExponentialWeights
from combwm.algorithms.identification.best_action import BestAction
from combwm.algorithms.kalman_ts import KalmanTS
from combwm.algorithms.uniform import Uniform
from combwm.analysis.equilibria import equilibrium
from combwm.analysis.lower_bounds import regret_lower_bound
from combwm.beliefs.belief import Belief
from combwm.beliefs.context import Cyclic
from combwm.compat.old_names import keep_released_names as _keep_released_names
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.builders.custom import from_constraint
from combwm.decision_sets.builders.cycles import cycles
from combwm.decision_sets.builders.efficient_routes import efficient_routes
from combwm.decision_sets.builders.explicit import from_graphillion, from_sets
from combwm.decision_sets.builders.from_solvers import from_solver, integer_program
from combwm.decision_sets.builders.knapsack import knapsack
from combwm.decision_sets.builders.m_sets import m_sets
from combwm.decision_sets.builders.matchings import matchings
from combwm.decision_sets.builders.paths import st_paths
from combwm.decision_sets.builders.products import allocations, rankings, slots
from combwm.decision_sets.builders.routing import shortest_route
from combwm.decision_sets.builders.subgraphs import subgraphs
from combwm.decision_sets.builders.trees import spanning_trees, steiner_trees
from combwm.decision_sets.builders.vertex_sets import vertex_sets
from combwm.decision_sets.constraints.graph_constraint import BlockGraphConstraint
from combwm.decision_sets.constraints.plain_graph_constraint import GraphConstraint
from combwm.decision_sets.constraints.vertex_constraint import VertexConstraint
from combwm.environments.base import Environment, Oblivious
from combwm.environments.nonlinear import Nonlinear
from combwm.errors import CombWMError, CombWMWarning
from combwm.loading import load
from combwm.measures.base import Measure
from combwm.networks.reading import read_network
from combwm.simulation.result import Result
from combwm.simulation.trials import simulate
from combwm.zdd.constraint import BlockConstraint, Constraint

_keep_released_names()

try:
    __version__ = metadata.version("combwm")
except metadata.PackageNotFoundError:  # A copy of the source that is not installed.
    __version__ = "unknown"

if not TYPE_CHECKING:  # A type checker would take this to mean that every name exists.

    def __getattr__(name: str) -> ModuleType:
        """Import on first use the modules that need matplotlib, pandas or Hydra."""
        if name not in ("cli", "plots", "results", "testing"):
            raise AttributeError(f"module 'combwm' has no attribute {name!r}")
        return importlib.import_module(f"combwm.{name}")


__all__ = [
    "CUCB",
    "ESCB",
    "FTPL",
    "AdaCombWM",
    "Belief",
    "BestAction",
    "BlockConstraint",
    "BlockGraphConstraint",
    "Bound",
    "Cascading",
    "ComBand",
    "CombExp",
    "CombTS",
    "CombWM",
    "CombWMError",
    "CombWMWarning",
    "CompiledLearner",
    "Constraint",
    "Cyclic",
    "DecisionSet",
    "Environment",
    "Exp2",
    "Exp3P",
    "ExpIX",
    "ExponentialWeights",
    "FrechetFTPL",
    "GraphConstraint",
    "Guarded",
    "Hedge",
    "Hybrid",
    "KalmanTS",
    "Learner",
    "LinTS",
    "Measure",
    "Nonlinear",
    "Oblivious",
    "Result",
    "Uniform",
    "VertexConstraint",
    "allocations",
    "cycles",
    "efficient_routes",
    "environments",
    "equilibrium",
    "from_constraint",
    "from_graphillion",
    "from_sets",
    "from_solver",
    "integer_program",
    "kernels",
    "knapsack",
    "load",
    "m_sets",
    "matchings",
    "networks",
    "rankings",
    "read_network",
    "regret_lower_bound",
    "shortest_route",
    "simulate",
    "slots",
    "spanning_trees",
    "st_paths",
    "steiner_trees",
    "subgraphs",
    "vertex_sets",
]
