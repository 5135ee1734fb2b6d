"""Calling scipy's `milp` and `linprog`, which run HiGHS, so that a fork or Ctrl-C does no harm.

HiGHS keeps its helper threads for as long as the thread that called it lives. A forked child has
none of them, and would wait for them for ever. It also takes no notice of signals. So each call
gets a thread of its own, and the caller waits for it in short steps.
"""

import threading
from concurrent.futures import Future, wait
from typing import Any, Literal

from combwm.numerics.stopping import check_for_stop

OPTIMAL, OUT_OF_TIME, INFEASIBLE = 0, 1, 2
_STEP_SECONDS = 0.05
#: An interrupted caller waits this long, so that a short call does not end while Python exits.
_GRACE_SECONDS = 1.0


def call(function: Literal["milp", "linprog"], **arguments: Any) -> Any:
    """Return what this function of `scipy.optimize` returns for the arguments.

    HiGHS cannot be stopped through scipy. If the caller is interrupted, the call finishes in the
    background, or ends with the process.
    """
    from scipy import optimize  # Slow to import.

    outcome: Future[Any] = Future()

    def solve() -> None:
        try:
            outcome.set_result(getattr(optimize, function)(**arguments))
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=solve, name=function, daemon=True)
    thread.start()
    try:
        while not outcome.done():
            check_for_stop()
            wait([outcome], _STEP_SECONDS)
    finally:
        wait([outcome], _GRACE_SECONDS)
    return outcome.result()
