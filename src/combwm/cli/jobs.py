"""Running one job, which writes its result files and prints a summary."""

from collections.abc import Collection
from pathlib import Path

from combwm.checks import Floats
from combwm.cli import set_tasks
from combwm.cli.arguments import Option, RunArguments
from combwm.errors import CombWMError, UnsupportedError
from combwm.plots.canvas import save
from combwm.plots.layouts import layout
from combwm.plots.networks import draw_routes
from combwm.results import folders, records
from combwm.results.job_folder import JobFolder
from combwm.results.naming import by_player_text
from combwm.results.sheets import Sheet, number_text
from combwm.simulation.measure_table import NASH_GAP_NOTE, MeasureEntry, entries
from combwm.simulation.result import Result
from combwm.simulation.statistics import interval
from combwm.simulation.trials import simulate


def _with_interval(values: Floats) -> str:
    spread = f" +/- {number_text(float(interval(values)))} (95%)" if len(values) > 1 else ""
    return number_text(values.mean()) + spread


def _measure_text(entry: MeasureEntry, result: Result) -> str:
    if missing := entry.missing_text(result):
        return missing
    if not entry.binary:
        return _with_interval(entry.finals(result))
    low, high = map(number_text, entry.limits(result))
    return f"{number_text(entry.finals(result).mean())}, or from {low} to {high} (95%)"


def _lines(result: Result, measures: Collection[str]) -> list[str]:
    count, rounds = len(result.trials), result.marks[-1]
    lines = [
        f"regret   {_with_interval(result.final)} after {rounds:,} rounds, mean of {count} "
        f"trial(s); {1e6 * result.seconds / count / rounds:,.1f} us per round",
        f"dynamic  {number_text(result.final_dynamic_regret.mean())}, against each round's best",
        f"{result.earning[0]:9}{result.earning[1]:.5g} per round",
    ]
    if result.players > 1:
        lines.append(f"players  {by_player_text(result, ', ')}")
        if result.players == 2:
            first, second = result.cost_by_player.mean(axis=0)
            lines.append(f"paid     {first:.5g} and {second:.5g} per round, by the two players")
        social, nash = (number_text(x[:, -1].mean()) for x in (result.social_cost, result.nash_gap))
        lines.append(f"final    social cost {social} and Nash gap {nash} per round")
        lines.append(f"note     {NASH_GAP_NOTE}")
    for entry in entries([result]).values():
        if entry.name in measures:
            lines.append(f"{entry.name:8} {_measure_text(entry, result)}")
    if (verdict := result.verdict) and result.bound:
        bound = f"bound    {number_text(verdict.value)} ({result.bound.title})"
        return [*lines, bound, f"verdict  {verdict}"]
    return [*lines, "bound    none is checked for this learner (see the key `bound`)"]


def _regret(arguments: RunArguments, folder: Path) -> float:
    graph, decision_set = arguments.setting.graph, arguments.setting.decision_set
    recorded = decision_set.n_arms if arguments.record else None
    store = JobFolder(
        folder,
        arguments.header,
        lambda: layout(graph, decision_set),
        recorded,
        list(arguments.measures),
        arguments.old_trials,
    )
    learner = arguments.learner
    result = simulate(
        decision_set,
        learner.factory() if isinstance(learner, Option) else [one.factory() for one in learner],
        arguments.environment.factory(),
        rounds=arguments.rounds,
        trials=arguments.trials,
        seed=arguments.seed,
        graph=graph,
        maximize=arguments.maximize,
        bound=arguments.bound,
        delta=arguments.delta,
        checkpoints=arguments.checkpoints,
        first_trial=arguments.first_trial,
        measures={name: option.factory() for name, option in arguments.measures.items()},
        record=arguments.record,
        workers=arguments.workers,
        progress=arguments.progress,
        store=store,
    )
    store.finish(result)
    pictures = {folder / "regret.png": result.plot()}
    if result.layout:
        pictures[folder / "routes.png"] = draw_routes({"": result})
    for path, figure in pictures.items():
        save(figure, path)
    print("\n".join(_lines(result, arguments.measures)))
    print(f"plot     {', '.join(map(str, pictures))}")
    return float(result.final_regret.mean())


def _set_task(arguments: RunArguments, folder: Path) -> None:
    measured = getattr(set_tasks, arguments.task)(arguments.setting)
    records.write(folder / records.SUMMARY, {"measures": measured} | arguments.header)
    print(Sheet([measured]).text())


def run_job(arguments: RunArguments, folder: Path) -> float | None:
    """Start or resume a job, and return its mean final regret, which sweepers can minimise.

    In a sweep, a learner that does not fit the set is skipped.
    """
    with folders.locked(folder):
        folders.claim_job(folder, arguments.header, arguments.old_trials)
        try:
            described = str(arguments.setting.decision_set)[len("<DecisionSet: ") : -1]
            print(f"set      {described}", flush=True)
            if arguments.task == "regret":
                return _regret(arguments, folder)
            _set_task(arguments, folder)
        except Exception as error:
            skipped = arguments.swept and isinstance(error, UnsupportedError)
            known = isinstance(error, CombWMError)
            cause = str(error) if known else f"{type(error).__name__}: {error}"
            run = records.read_job(folder / records.RUN)
            records.write(folder / records.RUN, run | {"skipped" if skipped else "error": cause})
            if not skipped:
                if arguments.swept:  # Hydra shows only the first failure, when the sweep ends.
                    print(f"cause    {cause}", flush=True)
                raise
            print(f"skipped  {cause}")
    return None
