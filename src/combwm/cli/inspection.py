"""The output of `combwm-inspect`."""

import math
from functools import partial

import numpy as np

from combwm.algorithms.exponential.exploration import design
from combwm.algorithms.exponential.paper import CombWM
from combwm.algorithms.exponential.paper_bounds import paper_constant
from combwm.cli.arguments import InspectArguments
from combwm.cli.set_tasks import call_seconds, round_seconds
from combwm.decision_sets.arms import arm_name
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.solver_set import SolverSet
from combwm.errors import InputError, TooLargeError, UnsupportedError
from combwm.files.disk import as_path
from combwm.plots.canvas import save
from combwm.plots.layouts import layout
from combwm.plots.networks import draw_network
from combwm.plots.zdd import draw_zdd
from combwm.zdd.counting import count_text

_LISTED = 6


def _print_inference(decision_set: DecisionSet) -> None:
    print(f"usable   {len(decision_set.usable):,} arms are in some action")
    print(f"count    {count_text(decision_set.count)}")
    print(f"nodes    {decision_set.zdd.n_nodes:,}")
    print(f"L        {math.sqrt(decision_set.max_size):.6g} (L^2 = {decision_set.max_size})")
    try:
        print(f"lambda   {decision_set.min_eigenvalue:.10g}")
        print(f"rank     {decision_set.rank}", flush=True)
        print(
            f"L^2/lambda {paper_constant(decision_set):,.6g} (the constant of the paper's bounds)"
        )
        found = design(decision_set)
        how = "exact" if found.exact else "certified"
        least = len(found.basis) + 1
        print(f"G        {found.leverage:,.6g} ({how}; Exp2's constant, at least {least})")
        print(f"round    {1e6 * round_seconds(CombWM(decision_set)):,.1f} us (COMBWM, measured)")
    except (TooLargeError, UnsupportedError) as error:
        print(f"The other constants and the cost of a round are left out: {error}")


def _print_solver(decision_set: SolverSet) -> None:
    problem, losses = decision_set.problem, np.random.default_rng(0).random(decision_set.n_arms)
    code = "in Python" if decision_set.solved_in_python else "compiled"
    signs = "of any sign" if problem.any_sign else "of 0 or more"
    print(f"solver   {problem.title}, {code}, for losses {signs}. There is no ZDD to count with")
    print(f"L^2      {'' if problem.any_sign else 'at most '}{decision_set.max_size}")
    seconds = call_seconds(partial(decision_set.argmin, losses))
    print(f"argmin   {1e6 * seconds:,.1f} us (measured)")


def inspect_set(arguments: InspectArguments) -> None:
    """Describe a decision set, and write the files that are asked for."""
    decision_set = arguments.setting.decision_set
    names = [arm_name(arm) for arm in decision_set.arms]
    shown = names if len(names) <= _LISTED else [*names[:_LISTED], "..."]
    print(f"arms     {len(names):,} ({', '.join(shown)})")
    if isinstance(decision_set, SolverSet):
        _print_solver(decision_set)
    else:
        _print_inference(decision_set)
    if arguments.list_arms:
        print("\n".join(names))
    if path := arguments.save:
        decision_set.save(path)
        print(f"saved    {path}")
    if path := arguments.draw_network:
        if not (plan := layout(arguments.setting.graph, decision_set)):
            raise InputError(
                "The arms are not links or nodes of the network. Leave out draw_network."
            )
        save(draw_network(plan), as_path(path))
        print(f"network  {path}")
    if path := arguments.draw_zdd:
        save(draw_zdd(decision_set), as_path(path))
        print(f"zdd      {path}")
