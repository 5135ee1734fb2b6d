"""The work of `combwm-compile`, which uses every built-in once so that its kernels are cached."""

import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import joblib
import numpy as np

from combwm import (
    Belief,
    Cascading,
    Cyclic,
    DecisionSet,
    ExponentialWeights,
    Guarded,
    KalmanTS,
    Learner,
    allocations,
    cycles,
    efficient_routes,
    equilibrium,
    from_sets,
    knapsack,
    load,
    m_sets,
    matchings,
    networks,
    plugins,
    rankings,
    regret_lower_bound,
    shortest_route,
    simulate,
    slots,
    spanning_trees,
    st_paths,
    subgraphs,
    vertex_sets,
)
from combwm.environments import Blotto
from combwm.errors import CombWMWarning, InputError, UnsupportedError
from combwm.numerics.jit import INTERPRETED
from combwm.zdd.listing import listed

_ROUNDS = 20
#: By this round a belief no longer replays its log, and moves to new arms by other kernels.
_MATURE = 1000
#: The learners that take longest to compile go first, so that the cores finish together.
_SLOWEST = ("kalman_ts", "guarded", "guarded_exp3p", "kalman_ts_semi")
#: A trace needs a file and has no kernel. The zero-sum games need two sets, and share one kernel.
_NOT_ON_ROUTES = ("trace", "zero_sum", "blotto", "hide_and_seek")
#: From this value on, a constraint's state needs more than a byte per entry, and so other kernels.
_WIDE = 256


def _routes() -> DecisionSet:
    return st_paths(networks.mci(), "Los Angeles", "New York")


def _sets() -> None:
    grid, ladder = networks.grid(4, 4), networks.grid(2, _WIDE + 2)
    routes, losses = _routes(), np.arange(33.0)
    for graph, hops in ((grid, 8), (ladder, _WIDE + 4)):
        st_paths(graph, graph.graph["source"], graph.graph["target"], max_hops=hops)
    for graph, size in ((grid, 4), (ladder, _WIDE)):
        subgraphs(graph, size=size, connected=True, effort=0)
        vertex_sets(graph, size, connected=True, effort=0)
    efficient_routes(grid, (0, 0), (3, 3))
    cycles(grid)
    spanning_trees(grid)
    matchings(grid)
    knapsack([1, 2, 3], 4)
    m_sets(5, 2, conflicts=[(0, 1)])
    slots([2, 3])
    rankings(3, 2)
    allocations(2, 3)
    reordered = from_sets(routes.best(losses, 3), arms=routes.arms)
    (routes - reordered).within(losses, 200).restrict(forbidden=routes.arms[:1])
    routes.check(routes.sample(2, seed=0)[0])
    routes.cooccurrence(losses)
    shortest_route(grid, (0, 0), (3, 3), losses[: len(grid.edges)])
    spanning_trees(grid, method="solver").sample(1)
    listed(routes.zdd, routes.count)
    regret_lower_bound(routes, 1 + np.sqrt(losses))
    weights = ExponentialWeights(routes)
    weights.weigh(losses, 1.0)
    weights.estimate(0.5, weights.draw(0.5, np.random.default_rng(0)), 1.0)


def _belief() -> None:
    belief = Belief(3, prior=[1, 2, 3], context={"hour": Cyclic(24)}, seed=0)
    for hour in range(_ROUNDS):
        now = {"hour": hour}
        belief.observe(["0", "2"], belief.draw(context=now).sum(), context=now)
        belief.observe_each({1: hour}, context=now)
    belief.estimates(context=now)
    belief.predict({0}, context=now)
    belief.compare({0}, {2}, context=now)
    belief.add_arms(["new"])


def _environments() -> None:
    for name in plugins.built_in_names("environment"):
        if name not in _NOT_ON_ROUTES:
            simulate(_routes(), "uniform", name, rounds=_ROUNDS, graph=networks.mci())
    sets, measures = [allocations(2, 3), allocations(2, 4)], plugins.built_in_names("measure")
    simulate(sets, "uniform", "blotto", rounds=_ROUNDS, measures=measures)
    equilibrium(sets[0], sets[1], Blotto(sets).payoff, progress=False).sample()


def _own_loop(learner: Learner) -> None:
    losses = np.random.default_rng(0).random((_ROUNDS, learner.decision_set.n_arms)) / 100
    for row in losses:
        action = learner.select()
        learner.update(action, row @ action if learner.feedback == "bandit" else row)
    if isinstance(learner, Guarded):
        learner.certificate()
    else:
        learner.marginals()
    if isinstance(learner, Cascading):
        learner.recommendation()
    if isinstance(learner, KalmanTS):
        learner.predict(learner.best()[0])
        learner.select(forbidden=learner.decision_set.arms[:1])
        learner.play(np.tile(losses, (_MATURE // _ROUNDS, 1)))
        learner.moved_to(learner.decision_set)
    with tempfile.TemporaryDirectory() as folder:
        learner.save(Path(folder, "learner"))
        load(Path(folder, "learner"))


def _learner(name: str) -> None:
    graph, factory = networks.mci(), plugins.find("algorithm", name)
    for actions in (_routes(), m_sets(graph, 3), m_sets(graph, 3, method="solver")):
        with suppress(UnsupportedError):
            _own_loop(plugins.call(factory, {}, actions, horizon=_ROUNDS))
            for environment in ("stochastic", "reactive", "shy_arm", "pursuer", "congestion"):
                simulate(actions, factory, environment, rounds=_ROUNDS, trials=1, graph=graph)
            simulate([actions, actions], factory, "hide_and_seek", rounds=_ROUNDS, trials=1)


def _quietly(task: Callable[[], None]) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CombWMWarning)
        task()


def compile_built_ins(workers: int | None) -> None:
    """Fill the kernel cache using `workers` processes, or by default one for each core."""
    from combwm.numerics.cache_folders import written_folder  # It rests on numba's private parts.

    if INTERPRETED:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing is compiled. Unset it.")
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}.")
    if (folder := written_folder(Path(__file__).parent.parent)) is None:
        raise InputError("No cache folder can be written. Set NUMBA_CACHE_DIR to one that can.")
    names = [
        *_SLOWEST,
        *(name for name in plugins.built_in_names("algorithm") if name not in _SLOWEST),
    ]
    learners = [partial(_learner, name) for name in names]
    start = time.perf_counter()
    stages: dict[str, list[Callable[[], None]]] = {
        "decision sets and beliefs": [_sets, _belief],
        "learners and environments": [*learners, _environments],
    }
    with ProcessPoolExecutor(workers or joblib.cpu_count(), get_context("spawn")) as pool:
        for stage, tasks in stages.items():
            print(f"Compiling {stage}.", flush=True)
            list(pool.map(_quietly, tasks))
    place = (
        f"beside the source, in {folder.parent}" if folder.name == "__pycache__" else f"in {folder}"
    )
    print(f"Done in {time.perf_counter() - start:.0f} s. The kernels are {place}.")
