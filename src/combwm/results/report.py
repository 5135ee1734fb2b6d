"""A report on a folder of results, built from the files alone."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from combwm import checks
from combwm.errors import CombWMWarning, InputError
from combwm.files.disk import PathLike, as_path, write_atomically
from combwm.results import comparisons, documents, naming, published
from combwm.results.collecting import Collected, in_order, signature, varied
from combwm.results.horizons import EXPONENT_COLUMNS, horizons_table
from combwm.results.labels import Labels, Title
from combwm.results.panels import Panels, arranged, learners
from combwm.results.players import players_table
from combwm.results.records import GROUPS
from combwm.results.scaling import Series, by_number
from combwm.results.sheets import TIED, Sheet, SheetRow
from combwm.results.standings import Standing, standings
from combwm.simulation.measure_table import (
    NASH_GAP_NOTE,
    REGRET,
    MeasureEntry,
    entries,
    requested_entries,
)
from combwm.simulation.result import Config, Result
from combwm.simulation.statistics import interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Keys that may differ between a result and the uniform play that it is compared with.
_LEARNER = ("algorithm", "algorithms", "bound", "delta", "checkpoints", "trials", "first_trial")
_POOL_NOTE = "The sweep varies the seed. To count its jobs as more trials of one, add --pool seed."
_HORIZON_NOTE = (
    "The column exponent is the slope within one run, which misleads for a learner that is tuned "
    "to its horizon. The column horizon_exponent is the slope of final regret across the horizons."
)
_EQUAL_NOTE = (
    "Some learners are tied although they differ from the best by the same amount in every trial. "
    "There are too few trials to rule out chance. Run more trials to rank these learners."
)
_MISSING_NOTE = (
    "A measure has no mean where some trials ended without a value, because the other trials are "
    "not typical. Its column that ends in _missing counts them. More rounds may give them a value."
)


def _is_undecided(standing: Standing) -> bool:
    """Return whether a learner is tied only because its equal differences are too few."""
    gap = standing.over_best
    all_equal = gap.pairs > 1 and not gap.low < gap.high
    return standing.mark == TIED and all_equal and gap.difference != 0


def _renamed(values: SheetRow) -> SheetRow:
    """Rename the config key `bound`, because a table's column of that name is the bound's value."""
    return {"bound_setting" if key == "bound" else key: value for key, value in values.items()}


class Report:
    """The tables and figures for all the results under a folder.

    The report reads the files that the ``combwm`` command or :func:`combwm.cli.sweep` wrote, at any
    depth, and runs nothing. It groups the jobs by the settings that vary among them, and merges
    jobs that differ only in their trials. :doc:`/how-to/reports` explains the columns and the
    figures.

    Parameters
    ----------
    folder : str or path-like
        The folder of a run or a sweep, or a folder that contains several of them.
    pool : {"seed"}, default=None
        With "seed", jobs that differ only in their seed count as more trials of one experiment.
        With None they stay separate.

    Attributes
    ----------
    folder : pathlib.Path
        The folder that was read, into which `write` saves its files.
    results : list of Result
        The result of each experiment, after merging.
    problems : list of str
        A line for each job that failed, was skipped or is unfinished, and for each damaged file.

    See Also
    --------
    combwm.cli.sweep : Run a sweep and return its report.
    combwm.Result : The trials of one experiment.
    combwm.results.Sheet : The type of the report's tables.

    Examples
    --------
    >>> from combwm.cli import sweep
    >>> from combwm.results import Report
    >>> _ = sweep("runs", "algorithm=cucb,uniform", "environment=bernoulli", "rounds=2000")
    >>> report = Report("runs")
    >>> print(report.table.only("algorithm", "trials", "standing"))
    algorithm  trials  standing
    cucb           10  best
    uniform        10  behind
    """

    def __init__(self, folder: PathLike, *, pool: str | None = None) -> None:
        self._pooled = pool is not None and checks.choice("pool", pool, ("seed",)) == "seed"
        self.folder, collected = as_path(folder), Collected()
        collected.add(self.folder)
        self.results, self.problems = collected.merged(pool_seeds=self._pooled), collected.problems
        self._jobs, self._set_jobs = collected.jobs, collected.set_jobs
        if not (self.results or self._set_jobs or self.problems):
            raise InputError(
                f"There are no results under {folder}. Give a run's or a sweep's folder."
            )
        keys = varied([result.config for result in self.results])
        if any(result.config["algorithms"] for result in self.results):
            keys.append("algorithms")
        self._keys = in_order({*keys, "algorithm"})
        self._order: list[str] = []
        #: The constant C of each setting's lower bound, and the notes on them, if asked for.
        self._lower_bounds: Mapping[str, float] = {}
        self._lower_bound_notes: Sequence[str] = ()
        self._cautions = [*collected.cautions, *self._missing_measures()]
        for note in self._cautions:
            warnings.warn(note, CombWMWarning, stacklevel=2)

    @cached_property
    def notes(self) -> list[str]:
        """A list of advice to the reader, such as to pool the seeds.

        If trials come from different or outdated code, a note says so. Such a note is also issued
        as a warning when the report is made.
        """
        notes = list(self._cautions)
        if any(result.players > 1 for result in self.results):
            notes.append(NASH_GAP_NOTE)
        if "seed" in self._keys:
            notes.append(_POOL_NOTE)
        if "rounds" in self._keys:
            notes.append(_HORIZON_NOTE)
        if any(map(_is_undecided, self._standings.values())):
            notes.append(_EQUAL_NOTE)
        if any(x.missing_text(one) for one in self.results for x in requested_entries([one])):
            notes.append(_MISSING_NOTE)
        return [*notes, *self._lower_bound_notes]

    def _missing_measures(self) -> list[str]:
        """Return a note for each measure that only some trials of an experiment have."""
        names: dict[str, None] = {}
        for result in self.results:
            had = [set(trial.measures or ()) for trial in result.trials.values()]
            names |= dict.fromkeys(sorted(set.union(*had) - set.intersection(*had)))
        return [
            f"Some trials of an experiment lack the measure {name}, so its mean is left out. "
            "Repeat their command with that measure."
            for name in names
        ]

    @property
    def broken(self) -> bool:
        """Whether any result broke a regret bound that applies to it."""
        return any(result.verdict and result.verdict.holds is False for result in self.results)

    @cached_property
    def _uniform(self) -> dict[str, float]:
        return {
            signature(result.config, _LEARNER): float(result.final.mean())
            for result in self.results
            if result.config["algorithm"] == "uniform"
        }

    def key_columns(self, config: Config) -> SheetRow:
        """Return the values of the keys that vary, as text, under the names of their columns.

        :meta private:
        """
        return _renamed(naming.columns(config, self._keys))

    def to_frame(self) -> pd.DataFrame:
        """Return a table with a row for each job, trial, player and checkpoint.

        Returns
        -------
        frame : pandas.DataFrame
            The first columns are ``job`` (the job's folder), ``network``, ``decision_set``,
            ``environment``, ``algorithm`` and any other key that varies. The rest are those of
            :meth:`combwm.Result.to_frame`, such as ``round`` and ``regret``. A trial that several
            jobs have played appears once.
        """
        frames, keys = [], in_order({*self._keys, *GROUPS, *(["seed"] if self._pooled else [])})
        for name, result in self._jobs.items():
            labels = {"job": name} | {
                key: naming.shown(value) if isinstance(value, dict | list) else value
                for key, value in _renamed({key: result.config.get(key) for key in keys}).items()
            }
            frames.append(pd.DataFrame([labels]).merge(result.to_frame(), how="cross"))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    @cached_property
    def _standings(self) -> dict[tuple[int, str], Standing]:
        """The standings in regret and in each requested measure, by the result's id and name."""
        return {
            (id(panel[name]), entry.name): standing
            for entry in (REGRET, *requested_entries(self.results))
            for panel in self.grid.values()
            for name, standing in standings(panel, entry).items()
        }

    def _compared(self, result: Result) -> SheetRow:
        """Return the columns that compare a result's regret with the best."""
        if (standing := self._standings.get((id(result), REGRET.name))) is None:
            return {}
        mark, gap = standing
        return {
            "standing": mark,
            "over_best": gap.difference,
            "over_best_low": gap.low,
            "over_best_high": gap.high,
        }

    @cached_property
    def _across_horizons(self) -> dict[int, SheetRow]:
        """The slope of the series over `rounds` that a result belongs to, by the result's id."""
        found: dict[int, SheetRow] = {}
        for row in self.horizons.rows:
            points = self.scaling["rounds"][row["setting"]][row["learner"]]
            for _, result in points:
                found[id(result)] = {name: row[name] for name in EXPONENT_COLUMNS}
        return found

    def _measure_columns(self, result: Result, table: list[MeasureEntry]) -> SheetRow:
        row: SheetRow = {}
        for entry in table:
            row[entry.name] = float(entry.finals(result).mean())
            if entry.requested:
                row[f"{entry.name}_low"], row[f"{entry.name}_high"] = entry.limits(result)
                if standing := self._standings.get((id(result), entry.name)):
                    row[f"{entry.name}_standing"] = standing.mark
                if missing := entry.missing_text(result):
                    row[f"{entry.name}_missing"] = missing
        return row

    def _row(self, result: Result) -> SheetRow:
        mean, half = float(result.final.mean()), float(interval(result.final))
        verdict, count = result.verdict, len(result.trials)
        uniform = self._uniform.get(signature(result.config, _LEARNER), 0)
        table = [entry for entry in entries([result]).values() if entry is not REGRET]
        return {
            **self.key_columns(result.config),
            "sees": naming.sees(result),
            "trials": count,
            "final_regret": mean,
            "ci_low": mean - half,
            "ci_high": mean + half,
            "sd": float(result.final.std(ddof=1)) if count > 1 else None,
            "worst_tenth": result.worst_tenth,
            **self._compared(result),
            **({"by_player": naming.by_player_text(result, " / ")} if result.players > 1 else {}),
            **self._measure_columns(result, [entry for entry in table if entry.games_only]),
            **published.regret(result.config),
            "ratio_to_uniform": mean / uniform if uniform > 0 else None,
            **self._measure_columns(result, [entry for entry in table if not entry.games_only]),
            "exponent": result.exponent,
            "exponent_low": result.exponent_interval[0],
            "exponent_high": result.exponent_interval[1],
            **self._across_horizons.get(id(result), {}),
            "bound": verdict and verdict.value,
            "verdict": result.verdict_text,
            "seconds": result.seconds,
            "us_per_round": 1e6 * result.seconds / count / result.marks[-1],
        }

    @cached_property
    def table(self) -> Sheet:
        """The main `Sheet`, with a row for each experiment and each size or timing job.

        Its columns include the settings that vary, ``final_regret`` with its 95% interval from
        ``ci_low`` to ``ci_high``, ``standing``, ``dynamic_regret``, ``mean_cost`` and ``verdict``.
        :doc:`/how-to/reports` describes them all.
        """
        keys = varied([config for config, _ in self._set_jobs])
        measured = [
            naming.columns(config, keys)
            | measures
            | (published.sizes(config) if config["task"] == "size" else {})
            for config, measures in self._set_jobs
        ]
        return Sheet([*map(self._row, self.results), *measured])

    @property
    def short_table(self) -> Sheet:
        """`table` for readers, in which a long list such as that of many players is abbreviated.

        :meta private:
        """
        rows = list(self.table.rows)
        for number, result in enumerate(self.results):  # Their rows come first.
            rows[number] = rows[number] | _renamed(naming.short_columns(result.config, self._keys))
        return Sheet(rows)

    @cached_property
    def players(self) -> Sheet:
        """A `Sheet` with a row for each player of each game.

        It has the player's learner, final regret and mean cost. The column ``standing`` compares
        its regret with that of the other players in the same game.
        """
        return players_table(self.grid)

    @cached_property
    def horizons(self) -> Sheet:
        r"""A `Sheet` of how each learner's final regret grows over a sweep of ``rounds``.

        Its column ``horizon_exponent`` is the slope of log mean final regret against
        :math:`\log T`, with a 95% interval. Without such a sweep, it has no rows.
        """
        return horizons_table(self.scaling.get("rounds", {}))

    @cached_property
    def grid(self) -> Panels:
        """The results as a nested dict, ``grid[setting][learner]``, whose keys are titles.

        Pass it to :func:`combwm.plots.curves` and the other plotting functions.
        """
        return self.panels(None)

    @cached_property
    def _label_keys(self) -> tuple[list[str], list[str]]:
        """The keys that name a setting, and those that name a learner."""
        own = [key for key in self._keys if key.partition(".")[0] in _LEARNER]
        rest = [key for key in self._keys if key not in own]
        return in_order({*rest, "network", "decision_set", "environment"}), own

    @cached_property
    def _one_unused_network(self) -> bool:
        """Whether titles stay distinct without the networks that their sets do not use."""
        configs = [one.config for one in self.results if not naming.uses_network(one.config)]
        return not any(key.partition(".")[0] == "network" for key in varied(configs))

    def _names(self, config: Config, without: Collection[str] = ()) -> tuple[str, str]:
        """Return the titles of a config's setting and of its learner."""
        rest, own = ([key for key in keys if key not in without] for keys in self._label_keys)
        if self._one_unused_network and not naming.uses_network(config):
            rest = [key for key in rest if key.partition(".")[0] != "network"]
        return Title(naming.label(config, rest)), naming.label(config, own)

    @cached_property
    def scaling(self) -> dict[str, Series]:
        """The results by setting, learner and value, for each numeric key that was swept.

        :meta private:
        """
        return by_number(self.results, self._keys, self._names)

    def panels(self, columns: str | None) -> Panels:
        """Return `grid`, arranged so that the swept key `columns` runs across the panels.

        :meta private:
        """
        grid, settings = Panels(), {}
        for result in self.results:
            title, learner = self._names(result.config)
            grid.setdefault(title, {})[learner] = result
            settings[title] = naming.columns(result.config, self._label_keys[0])
        grid.places, grid.lower_bounds = arranged(settings, columns), self._lower_bounds
        return grid

    def jobs_by_setting(self) -> dict[str, dict[Path, Result]]:
        """Return each job's trials by the title of its setting, and then by its folder.

        :meta private:
        """
        found: dict[str, dict[Path, Result]] = {}
        for name, job in self._jobs.items():
            found.setdefault(self._names(job.config)[0], {})[self.folder / name] = job
        return found

    def _uncached_copy(self) -> Report:
        cached = {name for name, part in vars(Report).items() if isinstance(part, cached_property)}
        other = copy.copy(self)
        other.__dict__ = {name: part for name, part in vars(self).items() if name not in cached}
        return other

    def with_lower_bounds(self, constants: Mapping[str, float], notes: Sequence[str]) -> Report:
        """Return this report with more notes, and with C ln t in the figures of these settings.

        :meta private:
        """
        other = self._uncached_copy()
        other._lower_bounds, other._lower_bound_notes = constants, notes
        return other

    def in_order(self, order: Sequence[str], labels: Labels) -> Report:
        """Return this report with the learners of each setting sorted, those of `order` first.

        :meta private:
        """
        if not order:
            return self
        other = self._uncached_copy()
        other._order = naming.ordered(order, learners(self.grid), labels)
        other.results = [
            panel[name] for panel in self.grid.values() for name in other._order if name in panel
        ]
        return other

    def compare(self, measure: str = "final_regret") -> Sheet:
        """Tabulate one measure, with a row for each setting and a column for each learner.

        Parameters
        ----------
        measure : str, default="final_regret"
            The name of a column of `table`, such as that of a :class:`~combwm.Measure`.

        Returns
        -------
        sheet : Sheet
            The table. For a regret, a cost, a measure of a game or a measure of your own, it has
            the 95% intervals, and highlights the best learner of each row and those that are
            statistically tied with it.
        """
        table = entries(self.results).values()
        if entry := next((one for one in table if measure in one.names), None):
            sheet = comparisons.by_learner(self.grid, entry)
        else:
            sheet = self._by_column(measure)
        return sheet.only("setting", *self._order) if self._order else sheet

    def _by_column(self, column: str) -> Sheet:
        rows = {id(one): row for one, row in zip(self.results, self.table.rows, strict=False)}
        if rows:
            known = {name: None for row in rows.values() for name in row}
            checks.choice("measure", column, tuple(known))
        names = dict.fromkeys(learners(self.grid), np.nan)
        return Sheet(
            [
                {"setting": title}
                | names
                | {name: rows[id(one)].get(column) for name, one in panel.items()}
                for title, panel in self.grid.items()
            ]
        )

    @cached_property
    def differences(self) -> Sheet:
        """A `Sheet` of the difference in final regret between each two learners of a setting.

        Each row has the mean of ``first`` minus ``second``, with its 95% interval and p-value. The
        trials are paired where possible, and otherwise compared by Welch's test.
        """
        return comparisons.differences(self.grid, REGRET)

    @property
    def by_learner(self) -> Sheet:
        """A `Sheet` of mean final regret and its 95% interval, by setting and learner."""
        return self.compare()

    @cached_property
    def ranking(self) -> Sheet:
        """A `Sheet` of each learner's median and worst ratio to uniform play over the settings.

        A ratio is a learner's mean final regret divided by that of uniform play in one setting. The
        columns are ``learner``, its number of ``settings``, ``median_ratio``, ``worst_ratio`` and
        ``worst_setting``. There are no rows unless ``uniform`` played in two settings or more. To
        get the ratio in each setting, call ``compare("ratio_to_uniform")``.
        """
        if len(self._uniform) < 2:
            return Sheet([])
        return comparisons.ranking(self.compare("ratio_to_uniform"))

    def growth(self, task: str) -> tuple[dict[str, list[SheetRow]], str]:
        """Return the rows of size or timing jobs by setting, and the column for the x axis.

        :meta private:
        """
        jobs = [job for job in self._set_jobs if job[0]["task"] == task]
        keys = varied([config for config, _ in jobs])
        numeric = [key for key in keys if all(type(c.get(key)) is int for c, _ in jobs)]
        x = next(iter(numeric), "arms")
        tables: dict[str, list[SheetRow]] = {}
        for config, measures in jobs:
            title = naming.label(
                config, [key for key in keys if key != x] if numeric else ["decision_set"]
            )
            tables.setdefault(Title(title), []).append(config | measures | published.sizes(config))
        return tables, x

    def figures(
        self,
        *,
        width: float | None = None,
        labels: Mapping[str, str] | None = None,
        scale: str = "linear",
        columns: str | None = None,
        **options: Any,
    ) -> dict[str, Figure]:
        """Draw all the figures that apply to these results.

        Parameters
        ----------
        width : float, default=None
            The width of the whole figure in inches, from 2 to 100, such as 3.3 for one column of a
            journal. The text is then set in 8 points. With None, the size suits a screen.
        labels : mapping of str to str, default=None
            Text to show in place of a learner's name, an axis label, or a title or part of one,
            such as ``{"kalman_ts": "Ours"}``. With None, nothing is replaced.
        scale : {"linear", "log", "symlog"}, default="linear"
            The scale of the regret axis. "symlog" is linear near 0 and logarithmic beyond, so it
            can show negative regret.
        columns : str, default=None
            The swept key that runs across the panels, such as ``"network"``. With None, the panels
            are arranged in the grid that they fill best.
        **options : dict
            The keywords ``highlight``, ``order``, ``math`` and ``style`` of
            :func:`combwm.plots.curves`.

        Returns
        -------
        figures : dict of str to matplotlib.figure.Figure
            The figures by name. Regret experiments give "regret", "loglog", "spread",
            "dynamic_regret", and the name of each measure that was recorded. A swept numeric key
            adds "time_by_KEY", and "regret_by_KEY" and the like for each measure. Games add
            "equilibrium", "players" and, on a network, "routes". Size and timing jobs give "size"
            and "timing".
        """
        from combwm.plots.report import figures  # Only a picture loads matplotlib.
        from combwm.plots.styles import Style

        return figures(self, self.panels(columns), Style.of(width, labels, options), scale)

    def write(
        self,
        *,
        width: float | None = None,
        labels: Mapping[str, str] | None = None,
        scale: str = "linear",
        columns: str | None = None,
        **options: Any,
    ) -> list[Path]:
        """Save the tables and the figures in the report's folder.

        The main table goes to ``report.md``, ``report.csv`` and ``report.tex``, and each figure to
        ``report_NAME.png`` and ``report_NAME.pdf``. Comparisons of learners, of horizons and of
        players get files of their own. Files of an earlier report are overwritten.

        Parameters
        ----------
        width : float, default=None
            The width of the whole figure in inches, from 2 to 100, such as 3.3 for one column of a
            journal. The text is then set in 8 points. With None, the size suits a screen.
        labels : mapping of str to str, default=None
            Text to show in place of a learner's name, an axis label, or a title or part of one,
            such as ``{"kalman_ts": "Ours"}``. With None, nothing is replaced. The labels also apply
            to the LaTeX tables.
        scale : {"linear", "log", "symlog"}, default="linear"
            The scale of the regret axis. "symlog" is linear near 0 and logarithmic beyond, so it
            can show negative regret.
        columns : str, default=None
            The swept key that runs across the panels, such as ``"network"``. With None, the panels
            are arranged in the grid that they fill best.
        **options : dict
            The keywords ``highlight``, ``order``, ``math`` and ``style`` of
            :func:`combwm.plots.curves`. ``order`` and ``math`` also apply to the tables.

        Returns
        -------
        paths : list of pathlib.Path
            The files that were written.
        """
        from combwm.plots.canvas import rendered
        from combwm.plots.report import figures
        from combwm.plots.styles import Style

        style = Style.of(width, labels, options)
        drawn = figures(self, self.panels(columns), style, scale)
        texts = documents.texts(self.in_order(style.order, style.names), list(drawn), style.names)
        files = {name: text.encode() for name, text in texts.items()}
        for name, figure in drawn.items():
            for ending in ("png", "pdf"):
                files[documents.file_name(name, ending)] = rendered(figure, ending)
        for name, contents in files.items():
            write_atomically(self.folder / name, contents)
        for name in style.names.unused:
            message = f"No figure or table shows {name!r}, so its label was not used."
            warnings.warn(message, CombWMWarning, stacklevel=2)
        return [self.folder / name for name in files]
