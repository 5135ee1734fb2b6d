"""
A sweep with its bound check
============================

We run three learners on two networks, and hold all of them to the regret bound of
:class:`~combwm.Exp2`. :func:`~combwm.cli.sweep` takes the same overrides as the command
``combwm -m``, and returns a :class:`~combwm.results.Report`.
"""

import tempfile

from combwm.cli import sweep

folder = tempfile.TemporaryDirectory()  # Name a folder of your own to keep the results.
report = sweep(
    folder.name,
    "network=mci,att",
    "algorithm=kalman_ts,exp2,uniform",
    "environment=noisy_lengths",
    "bound=exp2",
    "rounds=60000",
    "trials=3",
)
print(report.table.only("network", "algorithm", "final_regret", "bound", "verdict").text())

# %%
# Exp2 keeps to its bound, as its theorem promises. Uniform play breaks the bound, which shows that
# the check can fail. KalmanTS has no bound of its own, but here it has the least regret by far.
# :doc:`/methods/bounds` explains the verdicts.

figures = report.figures()
figures["loglog"].savefig("bounds.png", dpi=150)
folder.cleanup()
