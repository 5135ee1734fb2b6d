"""Which code played a trial, so that the numbers of different code are never mixed unnoticed."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from combwm.errors import InputError
from combwm.results import records
from combwm.results.records import Document

#: The values of the key `old_trials`.
REFUSE, KEEP, DISCARD = "refuse", "keep", "discard"
_MEASURE = "measure "


class Origin(NamedTuple):
    """The code that played a trial."""

    version: str  #: of combwm
    #: The fingerprint of each outside plugin, under a key such as "algorithm mine".
    fingerprints: Mapping[str, str]

    @classmethod
    def of(cls, record: Document) -> "Origin":
        """Return the origin of a file's record, or of the header of a job that is about to run."""
        version = record.get("versions", records.versions())["combwm"]
        found = dict(record.get("fingerprints", {}))  # Files before version 4 have none.
        return cls(str(version), {str(key): str(value) for key, value in found.items()})

    def edited(self, now: "Origin") -> list[str]:
        """Return the plugins that both origins have, with different sources."""
        theirs = now.fingerprints
        return [key for key, value in self.fingerprints.items() if theirs.get(key, value) != value]

    def is_current(self, now: "Origin") -> bool:
        """Return whether this is known to be the code of `now`, apart from any new measure."""
        needed = {key for key in now.fingerprints if not key.startswith(_MEASURE)}
        known = self.version == now.version and needed <= self.fingerprints.keys()
        return known and not self.edited(now)


def plugin_key(kind: str, name: str) -> str:
    """Return the key of a plugin's fingerprint."""
    return f"{kind} {name}"


def require_same_code(folder: Path, header: Document, paths: Iterable[Path]) -> None:
    """Refuse to resume from trial files if a plugin that played them has been edited since."""
    now = Origin.of(header)
    edited, count = dict[str, None](), 0
    for path in paths if now.fingerprints else ():
        try:
            found = Origin.of(records.read_job(path)).edited(now)
        except (InputError, AttributeError, LookupError, TypeError, ValueError):
            continue  # The job deals with a damaged file.
        if found:
            edited |= dict.fromkeys(found)
            count += 1
    if edited:
        raise InputError(
            f"The source of the {' and the '.join(edited)} has changed since {count} trial(s) in "
            f"{folder} were played, so their numbers may be stale. They are untouched. Choose a "
            f"new folder, or add old_trials={DISCARD} to play them again, or add "
            f"old_trials={KEEP} if the edit changes no result."
        )


def mixtures(origins: Iterable[Origin]) -> list[str]:
    """Return a warning for each way in which these trials come from different code."""
    versions, sources = set[str](), dict[str, set[str]]()
    for origin in origins:
        versions.add(origin.version)
        for key, value in origin.fingerprints.items():
            sources.setdefault(key, set()).add(value)
    mixed = [f"the {key}" for key, values in sources.items() if len(values) > 1]
    if len(versions) > 1:
        mixed.insert(0, f"combwm ({' and '.join(sorted(versions))})")
    return [
        f"Trials from different versions of {what} are mixed, and may not be comparable. To play "
        f"the earlier ones again, repeat their command with old_trials={DISCARD}."
        for what in mixed
    ]
