"""The folder of a running job: which finished trials it keeps, and saving each new one."""

import dataclasses
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from combwm.errors import CombWMWarning, InputError
from combwm.results import histories, origins, records, store
from combwm.results.origins import Origin
from combwm.results.records import Document
from combwm.results.store import StoredTrial
from combwm.simulation.history import record_bytes
from combwm.simulation.result import Result
from combwm.simulation.rounds import Trial


def _warn(message: str) -> None:
    warnings.warn(message, CombWMWarning, stacklevel=1)


@dataclasses.dataclass
class JobFolder:
    """The `Store` of a job. `header` says what was asked, and `layout` describes the network.

    `recorded_arms` is the number of arms if the job keeps a record. `measures` has the names of its
    measures, and `old_trials` is the config key.
    """

    folder: Path
    header: Document
    layout: Callable[[], Document | None]
    recorded_arms: int | None = None
    measures: Sequence[str] = ()
    old_trials: str = origins.REFUSE

    def _finished(self, run: Document) -> dict[int, StoredTrial]:
        found = {}
        for index in store.stored_trials(self.folder, run):
            try:
                found[index] = store.read_trial(self.folder, index, run)
            except records.NewerFormatError:
                raise
            except InputError:
                _warn(f"{store.trial_path(self.folder, index)} is damaged, so it is played again.")
        return found

    def _require_replayable(self, indices: list[int], lacking: str) -> None:
        """Refuse to play kept trials again if the code that played them is gone."""
        now = Origin.of(self.header)
        if edited := [key for i in indices for key in self._earlier[i].origin.edited(now)]:
            raise InputError(
                f"The trials in {self.folder} lack {lacking}, and playing them again would not "
                f"keep them, because the {edited[0]} has changed. Choose a new folder, or use "
                f"old_trials={origins.DISCARD}."
            )

    def _forget_trials_without_a_measure(self, result: Result) -> None:
        lacking = {
            index: [name for name in self.measures if name not in (trial.measures or {})]
            for index, trial in result.trials.items()
        }
        if indices := [index for index, names in lacking.items() if names]:
            names = dict.fromkeys(name for names in lacking.values() for name in names)
            self._require_replayable(indices, f"the measure {' or '.join(names)}")
            print(
                f"{len(indices)} finished trial(s) lack the measure {' or '.join(names)}, so they "
                "are played again."
            )
        for index in indices:
            del result.trials[index]

    def _forget_trials_without_a_record(self, result: Result, arms: int) -> None:
        for index in list(result.trials):
            try:
                result.history(index)
            except InputError:
                self._require_replayable([index], "a record")
                del result.trials[index]
        trials = self.header["config"]["trials"] - len(result.trials)
        size = trials * record_bytes(result.marks[-1], result.players, arms)
        histories.require_space(self.folder, size)

    def _discard(self, indices: list[int]) -> None:
        print(f"Discarding {len(indices)} trial(s) that other code may have played.")
        for name in (records.SUMMARY, store.CURVES):
            (self.folder / name).unlink(missing_ok=True)
        for index in indices:
            store.trial_path(self.folder, index).unlink()
            histories.history_path(self.folder, index).unlink(missing_ok=True)
            del self._earlier[index]

    def begin(self, result: Result) -> None:
        self._result, result.config = result, store.labelled_config(self.header)
        result.layout = self.layout() if result.players > 1 else None
        run: Document = self.header | {
            "marks": result.marks,
            "players": result.players,
            "bound": result.bound and dataclasses.asdict(result.bound),
            "player_bounds": [dataclasses.asdict(one) for one in result.player_bounds or ()],
            "feedback": result.feedback,
            "layout": result.layout,
        }
        self._earlier, now, outdated = self._finished(run), Origin.of(self.header), []
        for index, (trial, origin) in self._earlier.items():
            if self.old_trials == origins.DISCARD and not origin.is_current(now):
                outdated.append(index)
            else:
                result.trials[index] = trial
        self._forget_trials_without_a_measure(result)
        result.histories = store.stored_histories(self.folder, result)
        if self.recorded_arms is not None:
            self._forget_trials_without_a_record(result, self.recorded_arms)
        if outdated:
            self._discard(outdated)
        records.write(self.folder / records.RUN, run)
        used = [self._earlier[index].origin for index in result.trials]
        missing = run["config"]["trials"] - len(used)
        if used:
            print(f"Keeping {len(used)} finished trial(s); {missing} to play.")
        for message in origins.mixtures([*used, now] if missing else used):
            _warn(message)

    def add(self, index: int, trial: Trial) -> None:
        header, earlier = self.header, self._earlier.get(index)
        repeated = earlier is not None and earlier.trial.regret == trial.regret
        if earlier and repeated:  # It keeps the measures that this job did not ask for.
            measures = (earlier.trial.measures or {}) | (trial.measures or {})
            trial = self._result.trials[index] = dataclasses.replace(trial, measures=measures)
            sources = {**earlier.origin.fingerprints, **header.get("fingerprints", {})}
            header = header | {"fingerprints": sources}
        elif earlier:
            _warn(
                f"Trials in {self.folder} gave other numbers when they were played again, and the "
                "new numbers replace the old. The code or the processor has changed, or a plugin "
                "does not draw from its seed."
            )
        path = histories.history_path(self.folder, index)
        if self.recorded_arms is not None:
            histories.write_history(path, self._result.history(index))
        elif not repeated:
            path.unlink(missing_ok=True)  # It is not the record of this trial.
        store.write_trial(self.folder, index, trial, header)

    def finish(self, result: Result) -> None:
        """Write regret.csv and summary.json."""
        store.write_summary(self.folder, result, self.header)
