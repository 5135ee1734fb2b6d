"""The growth of the final regret over a sweep of `rounds`."""

import numpy as np

from combwm.results.scaling import Series
from combwm.results.sheets import Sheet, SheetRow
from combwm.simulation.result import Result
from combwm.simulation.statistics import slope

#: The columns for the slope, and for the two ends of its interval.
EXPONENT_COLUMNS = ("horizon_exponent", "horizon_exponent_low", "horizon_exponent_high")


def _exponent_columns(points: list[tuple[float, Result]]) -> SheetRow:
    """Fit the slope of log mean final regret on log horizon. Trials of one index are paired."""
    indices = sorted({index for _, result in points for index in result.trials})
    finals = np.full((len(indices), len(points)), np.nan)
    for column, (_, result) in enumerate(points):
        finals[np.searchsorted(indices, sorted(result.trials)), column] = result.final_regret
    found = slope([rounds for rounds, _ in points], finals)
    return dict(zip(EXPONENT_COLUMNS, (found.value, found.low, found.high), strict=True))


def horizons_table(series: Series) -> Sheet:
    """Build the table `Report.horizons`."""
    return Sheet(
        [
            {"setting": title, "learner": name, "horizons": len(points)} | _exponent_columns(points)
            for title, panel in series.items()
            for name, points in panel.items()
            if len(points) > 1
        ]
    )
