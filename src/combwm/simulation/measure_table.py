"""The table of measures, from which frames, files, reports and figures take their columns.

A run always records the measures in `STANDARD`. A `Measure` that the user asks for adds a row.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from combwm import checks
from combwm.checks import Floats
from combwm.errors import InputError, suggestion
from combwm.measures.base import Measure
from combwm.simulation.statistics import binomial_limits, interval

if TYPE_CHECKING:
    from combwm.simulation.result import Result

SCALES = ("linear", "log", "symlog")
NASH_GAP_NOTE = "The Nash gap detects only pure equilibria. For mixed ones, use exploitability."
LEAST, GREATEST = "least", "greatest"
#: A report adds these endings to a measure's name, for further columns.
ENDINGS = ("_low", "_high", "_standing", "_missing")
#: The other names that frames, tables and figures use.
_TAKEN = """
    job trial player round rounds trials first_trial seed checkpoints network decision_set
    decision_sets environment algorithm algorithms required forbidden maximize delta task setting
    sees ci_low ci_high sd worst_tenth standing over_best over_best_low over_best_high by_player
    paper ratio_to_uniform exponent exponent_low exponent_high horizon_exponent
    horizon_exponent_low horizon_exponent_high bound bound_setting verdict seconds us_per_round
    mean_reward mean_regret mean_dynamic_regret loglog spread equilibrium players routes size
    timing time
"""


class Description(TypedDict):
    """A measure's class attributes, which a report needs even where its plugin is not installed."""

    label: str | None
    best: str | None
    scale: str
    round_scale: str
    missing: str | None
    binary: bool


class Measured(Description):
    """One measure in one trial."""

    values: list[list[float]]  #: one row or a row for each player, and a column for each checkpoint


def checked_description(
    label: object, best: object, scale: object, round_scale: object, missing: object, binary: object
) -> Description:
    """Return a measure's description, after validating its parts."""
    if not isinstance(label, str | None):
        raise InputError(f"Its label must be text or None, not {label!r}.")
    if not isinstance(missing, str | None):
        raise InputError(f"Its attribute missing must be text or None, not {missing!r}.")
    if best is not None and not (isinstance(best, str) and best in (LEAST, GREATEST)):
        raise InputError(f'Its attribute best must be "least", "greatest" or None, not {best!r}.')
    return {
        "label": label,
        "best": best,
        "scale": checks.choice("Its scale", scale, SCALES),
        "round_scale": checks.choice("Its round_scale", round_scale, ("linear", "log")),
        "missing": missing,
        "binary": checks.flag("Its attribute binary", binary),
    }


def described(measure: Measure) -> Description:
    """Return the description that a measure gives of itself."""
    scales = measure.scale, measure.round_scale
    return checked_description(
        measure.label, measure.best, *scales, measure.missing, measure.binary
    )


@dataclass(frozen=True)
class MeasureEntry:
    """A row of the table."""

    name: str
    label: str
    #: Gives a result's values, of shape (trials, 1 or players, checkpoints).
    values: Callable[[Result], Floats]
    best: str | None = LEAST
    scale: str | None = None  #: None for a regret, whose scale the reader of a report chooses
    round_scale: str = "linear"
    missing: str | None = None  #: what a final value of NaN means
    binary: bool = False  #: whether each value is 0 or 1
    games_only: bool = False
    drawn: bool = True  #: whether it has a curve in the figures and in regret.csv
    requested: bool = False  #: whether it comes from a `Measure`
    #: The released names that differ from `name`: in a report's table, of the final values in
    #: `Result` and summary.json, and of the mean curve in regret.csv.
    column: str = ""
    final: str = ""
    mean: str = ""

    @property
    def names(self) -> set[str]:
        """All the names of this measure."""
        return {self.name, self.column, self.final} - {""}

    @property
    def final_label(self) -> str:
        """The text on the axis of a figure of the final values."""
        return self.label if self.requested else f"Final {self.label.lower()}"

    def curves(self, result: Result) -> Floats:
        """Return the means over the players, of shape (trials, checkpoints)."""
        return self.values(result).mean(axis=1)

    def finals(self, result: Result) -> Floats:
        """Return each trial's value at the last round."""
        return self.curves(result)[:, -1]

    def limits(self, result: Result) -> tuple[float, float]:
        """Return the ends of the 95% interval for the mean final value."""
        finals = self.finals(result)
        if self.binary and np.isin(finals, (0, 1)).all():
            return binomial_limits(finals.sum(), len(finals))
        mean, half = float(finals.mean()), float(interval(finals))
        return mean - half, mean + half

    def margin(self, result: Result) -> float:
        """Return the distance from the mean final value to the farther end of its interval."""
        finals = self.finals(result)
        if self.binary:
            return float(np.abs(np.subtract(self.limits(result), finals.mean())).max())
        return float(interval(finals))

    def missing_text(self, result: Result) -> str | None:
        """Say how many trials end without a value, if any do and the measure has a `missing`."""
        if not self.missing or self.name not in entries([result]):
            return None
        count = int(np.isnan(self.finals(result)).sum())
        return f"{self.missing} in {count} of {len(result.trials)} trials" if count else None


def _of_game(name: str, label: str) -> MeasureEntry:
    return MeasureEntry(
        name, label, lambda result: getattr(result, name)[:, None], scale="linear", games_only=True
    )


REGRET = MeasureEntry(
    "regret",
    "Regret",
    lambda result: result.by_player,
    column="final_regret",
    final="final_regret",
    mean="mean_regret",
)
STANDARD = (
    REGRET,
    MeasureEntry(
        "dynamic_regret",
        "Dynamic regret",
        lambda result: result.stacked("dynamic_regret"),
        final="final_dynamic_regret",
        mean="mean_dynamic_regret",
    ),
    MeasureEntry(
        "mean_cost", "Mean cost", lambda result: result.costs_so_far, scale="linear", drawn=False
    ),
    _of_game("nash_gap", "Nash gap"),
    _of_game("cce_gap", "Worst regret per round"),
    _of_game("social_cost", "Social cost"),
)


def _requested_values(name: str, result: Result) -> Floats:
    """Return a requested measure's values. They are NaN in a trial that lacks it."""
    trials = [result.trials[index].measures or {} for index in sorted(result.trials)]
    rows = max((len(one[name]["values"]) for one in trials if name in one), default=1)
    values = np.full((len(trials), rows, len(result.marks)), np.nan)
    for number, one in enumerate(trials):
        if name in one:
            values[number] = one[name]["values"]
    return values


def entries(results: Iterable[Result]) -> dict[str, MeasureEntry]:
    """Return the rows of the table that any of these results has, by name."""
    games, requested = False, dict[str, Measured]()
    for result in results:
        games = games or result.players > 1
        for index in sorted(result.trials):
            requested |= result.trials[index].measures or {}
    found = {entry.name: entry for entry in STANDARD if games or not entry.games_only}
    labels = [one["label"] for one in requested.values()]
    for name, one in requested.items():
        values, label = partial(_requested_values, name), one["label"] or name
        if label != name and labels.count(label) > 1:
            label = f"{label} ({name})"
        scales = one["scale"], one["round_scale"]
        found[name] = MeasureEntry(
            name, label, values, one["best"], *scales, one["missing"], one["binary"], requested=True
        )
    return found


def requested_entries(results: Iterable[Result]) -> list[MeasureEntry]:
    """Return the rows of the table that come from the measures that a user asked for."""
    return [entry for entry in entries(results).values() if entry.requested]


def entry_named(name: object, results: Iterable[Result]) -> MeasureEntry:
    """Return the row of the table that has this name, or raise an error that lists the names."""
    table = entries(results).values()
    by_name = {alias: entry for entry in table for alias in sorted(entry.names)}
    if not isinstance(name, str) or name not in by_name:
        raise InputError(
            f"The measure {name!r} was not recorded. {suggestion(name, by_name)} To record "
            "another, give it to the run in `measures`."
        )
    return by_name[name]


def snake_case(name: str) -> str:
    """Convert a class's name, so that "CCEGap" becomes "cce_gap"."""
    return re.sub(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


def require_free_names(names: Iterable[str]) -> None:
    """Refuse measures whose columns would overwrite those of a report, or each other's."""
    standard = {name for entry in STANDARD for name in entry.names}
    taken = set(_TAKEN.split())
    for name in names:
        if name in standard:
            raise InputError(
                f"A run records {name!r} by itself. Leave it out of the measures, or give your own "
                "measure another name."
            )
        columns = {name, *(name + ending for ending in ENDINGS)}
        if clash := columns & taken:
            raise InputError(
                f"The measure {name!r} needs the column {min(clash)!r}, which is in use. List each "
                "measure once, or give this one another name."
            )
        taken |= columns
