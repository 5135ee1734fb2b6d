"""A report on a folder of results, built from the files alone."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from combwm import checks
from combwm.errors import InputError
from combwm.files.disk import PathLike, as_path, write_atomically
from combwm.results import naming, published
from combwm.results.collecting import Collected, in_order, signature, varied
from combwm.results.panels import Panels, arranged
from combwm.results.players import players_table
from combwm.results.records import GROUPS
from combwm.results.scaling import Series, by_number
from combwm.results.sheets import Sheet, SheetRow, markdown_text, number_text
from combwm.results.standings import difference, standings
from combwm.simulation.result import GAME_MEASURES, Config, Result
from combwm.simulation.statistics import interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Keys that may differ between a result and the uniform play that it is compared with.
_LEARNER = ("algorithm", "algorithms", "bound", "delta", "checkpoints", "trials", "first_trial")
#: The columns in which `compare` marks the best learner, and each one's name in a `Result`.
_PAIRED = {
    "final_regret": "final_regret",
    "dynamic_regret": "final_dynamic_regret",
    "mean_cost": "mean_cost",
}
#: The columns of a result that `report.tex` shows. All of them would not fit a page.
_ON_A_PAGE = ("trials", "final_regret", "ci_low", "ci_high", "worst_tenth", "standing", "paper")
_GAME_ON_A_PAGE = ("trials", "final_regret", *GAME_MEASURES)
_POOL_NOTE = "The sweep varies the seed. To count its jobs as more trials of one, add --pool seed."
_MARKS_NOTE = (
    "Mean final regret. The best is bold, and those that the trials cannot tell from it are "
    "italic.\n"
)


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
    notes : list of str
        Advice to the reader, such as to pool the seeds.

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
        self.notes = [_POOL_NOTE] if "seed" in keys else []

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

    def _key_columns(self, result: Result, keys: list[str]) -> SheetRow:
        return {"bound_setting" if k == "bound" else k: result.config.get(k) for k in keys}

    def to_frame(self) -> pd.DataFrame:
        """Return a table with a row for each job, trial, player and checkpoint.

        Returns
        -------
        frame : pandas.DataFrame
            The first columns are ``job`` (the job's folder), ``network``, ``decision_set``,
            ``environment``, ``algorithm`` and any other key that varies. The rest are those of
            :meth:`combwm.Result.to_frame`, such as ``round`` and ``regret``.
        """
        frames, keys = [], in_order({*self._keys, *GROUPS, *(["seed"] if self._pooled else [])})
        for name, result in self._jobs.items():
            labels = {"job": name} | {
                key: naming.shown(value) if isinstance(value, dict | list) else value
                for key, value in self._key_columns(result, keys).items()
            }
            frames.append(pd.DataFrame([labels]).merge(result.to_frame(), how="cross"))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    @cached_property
    def _standing_columns(self) -> dict[int, dict[str, str | float | None]]:
        """The standing of each result that shares its setting with another, by the result's id."""
        return {
            id(panel[name]): {
                "standing": mark,
                "over_best": gap.difference,
                "over_best_low": gap.low,
                "over_best_high": gap.high,
            }
            for panel in self.grid.values()
            for name, (mark, gap) in standings(panel).items()
        }

    def _row(self, result: Result) -> SheetRow:
        mean, half = float(result.final.mean()), float(interval(result.final))
        verdict, count = result.verdict, len(result.trials)
        uniform = self._uniform.get(signature(result.config, _LEARNER), 0)
        game = GAME_MEASURES if result.players > 1 else ()
        players = " / ".join(map(number_text, result.by_player[..., -1].mean(axis=0)))
        return {
            **{
                key: naming.shown(value)
                for key, value in self._key_columns(result, self._keys).items()
            },
            "sees": naming.sees(result),
            "trials": count,
            "final_regret": mean,
            "ci_low": mean - half,
            "ci_high": mean + half,
            "sd": float(result.final.std(ddof=1)) if count > 1 else None,
            "worst_tenth": result.worst_tenth,
            **self._standing_columns.get(id(result), {}),
            **({"by_player": players} if result.players > 1 else {}),
            **{name: float(getattr(result, name)[:, -1].mean()) for name in game},
            **published.regret(result.config),
            "ratio_to_uniform": mean / uniform if uniform > 0 else None,
            "dynamic_regret": float(result.final_dynamic_regret.mean()),
            "mean_cost": float(result.mean_cost.mean()),
            "exponent": result.exponent,
            "exponent_low": result.exponent_interval[0],
            "exponent_high": result.exponent_interval[1],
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
    def _unequal_feedback(self) -> bool:
        return len({naming.sees(result) for result in self.results}) > 1

    @cached_property
    def players(self) -> Sheet:
        """A `Sheet` with a row for each player of each game.

        It has the player's learner, final regret and mean cost. The column ``standing`` compares
        its regret with that of the other players in the same game.
        """
        return players_table(self.grid)

    def _page_table(self) -> Sheet:
        """Return `table` with only the settings and the main columns of each result."""
        rows = list(self.table.rows)
        for number, result in enumerate(self.results):  # Their rows come first.
            figures = _GAME_ON_A_PAGE if result.players > 1 else _ON_A_PAGE
            shown = {*self._key_columns(result, self._keys), *figures}
            if self._unequal_feedback:
                shown.add("sees")
            rows[number] = {name: cell for name, cell in rows[number].items() if name in shown}
        return Sheet(rows)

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
        return naming.label(config, rest), naming.label(config, own)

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
        grid.places = arranged(settings, columns)
        return grid

    def compare(self, measure: str = "final_regret") -> Sheet:
        """Tabulate one measure, with a row for each setting and a column for each learner.

        Parameters
        ----------
        measure : str, default="final_regret"
            The name of a column of `table`.

        Returns
        -------
        sheet : Sheet
            The table. For "final_regret", "dynamic_regret" and "mean_cost", it highlights the best
            learner of each row and those that are statistically tied with it.
        """
        rows = {
            title: {name: self._row(result) for name, result in panel.items()}
            for title, panel in self.grid.items()
        }
        columns = {key: None for panel in rows.values() for row in panel.values() for key in row}
        if columns:
            checks.choice("measure", measure, tuple(columns))
        cells = {
            title: {name: row.get(measure) for name, row in panel.items()}
            for title, panel in rows.items()
        }
        sheet = Sheet.of(pd.DataFrame.from_dict(cells, orient="index").reset_index(names="setting"))
        if measure in _PAIRED:
            for number, row in enumerate(sheet.rows):
                for name, standing in standings(
                    self.grid[row["setting"]], _PAIRED[measure]
                ).items():
                    sheet.marks[number, name] = standing.mark
        return sheet

    @cached_property
    def differences(self) -> Sheet:
        """A `Sheet` of the difference in final regret between each two learners of a setting.

        Each row has the mean of ``first`` minus ``second``, with its 95% interval and p-value. The
        trials are paired where possible, and otherwise compared by Welch's test.
        """
        rows = []
        for title, panel in self.grid.items():
            for first, second in combinations(panel, 2):
                gap = difference(panel[first], panel[second], "final_regret")
                rows.append({"setting": title, "first": first, "second": second} | gap._asdict())
        return Sheet(rows)

    @property
    def by_learner(self) -> Sheet:
        """A `Sheet` of mean final regret, with settings as rows and learners as columns."""
        return self.compare()

    def _learners_for_readers(self) -> Sheet:
        """Return `by_learner`, with a last row for the learners' feedback if that differs."""
        sheet = self.by_learner
        seen = {n: naming.sees(one) for panel in self.grid.values() for n, one in panel.items()}
        last = [{"setting": "sees", **seen}] if self._unequal_feedback else []
        return Sheet([*sheet.rows, *last], sheet.marks)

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
            tables.setdefault(title, []).append(config | measures | published.sizes(config))
        return tables, x

    def figures(
        self,
        *,
        width: float | None = None,
        labels: Mapping[str, str] | None = None,
        scale: str = "linear",
        columns: str | None = None,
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

        Returns
        -------
        figures : dict of str to matplotlib.figure.Figure
            The figures by name. Regret experiments give "regret", "loglog" and "spread". A swept
            numeric key adds "regret_by_KEY" and "time_by_KEY". Games add "equilibrium", "players"
            and, on a network, "routes". Size and timing jobs give "size" and "timing".
        """
        from combwm.plots.report import figures  # Only a picture loads matplotlib.

        return figures(self, self.panels(columns), width, labels, scale)

    def _markdown(self, pictures: list[str]) -> str:
        parts = ["# Report\n", *(f"{note}\n" for note in self.notes)]
        if self.differences.rows:
            parts += [_MARKS_NOTE, self._learners_for_readers().markdown()]
        if self.table.rows:
            parts.append(self.table.markdown())
        if self.players.rows:
            parts += ["## Players\n", self.players.markdown()]
        if self.problems:
            parts.append("## Jobs without a full result\n")
            parts.append("".join(f"- {markdown_text(problem)}\n" for problem in self.problems))
        parts += [f"![{name}](report_{name}.png)\n" for name in pictures]
        if self.differences.rows:
            parts += ["## Paired differences in final regret\n", self.differences.markdown()]
        return "\n".join(parts)

    def write(
        self,
        *,
        width: float | None = None,
        labels: Mapping[str, str] | None = None,
        scale: str = "linear",
        columns: str | None = None,
    ) -> list[Path]:
        """Save the tables and the figures in the report's folder.

        The main table goes to ``report.md``, ``report.csv`` and ``report.tex``, and each figure to
        ``report_NAME.png`` and ``report_NAME.pdf``. Comparisons of learners and tables of players
        get files of their own. Files of an earlier report are overwritten.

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

        Returns
        -------
        paths : list of pathlib.Path
            The files that were written.
        """
        from combwm.plots.canvas import save

        figures = self.figures(width=width, labels=labels, scale=scale, columns=columns)
        texts = {
            "report.md": self._markdown(list(figures)),
            "report.csv": self.table.csv(),
            "report.tex": self._page_table().latex(labels),
        }
        if self.differences.rows:
            texts["report_learners.tex"] = self._learners_for_readers().latex(labels)
            texts["report_differences.csv"] = self.differences.csv()
            texts["report_differences.tex"] = self.differences.latex(labels)
        if self.players.rows:
            texts["report_players.csv"] = self.players.csv()
            on_a_page = ("setting", "game", "player", "learner", "regret", "standing", "mean_cost")
            texts["report_players.tex"] = self.players.only(*on_a_page).latex(labels)
        pictures = {
            f"report_{name}.{ending}": figure
            for name, figure in figures.items()
            for ending in ("png", "pdf")
        }
        for name, figure in pictures.items():
            save(figure, self.folder / name)
        for name, text in texts.items():
            write_atomically(self.folder / name, text.encode())
        return [self.folder / name for name in (*texts, *pictures)]
