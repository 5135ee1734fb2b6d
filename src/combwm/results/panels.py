"""Laying a sweep's settings out in rows and columns."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from combwm.errors import InputError, suggestion
from combwm.simulation.result import Result

#: A panel's row and column.
Place = tuple[int, int]
#: The value of each dotted key, by the title of the setting.
Settings = Mapping[str, Mapping[str, str | None]]
MOST_COLUMNS = 4
#: Rows and columns are taken for the sweep's own only if over this share of their cells is filled.
_FILLED = 0.8


class Panels(dict[str, dict[str, Result]]):
    """Results by setting and then by learner, with a place for each setting if they form a grid."""

    places: Mapping[str, Place] = {}
    #: The constant C of the lower bound C ln t on regret, for the settings that are to show it.
    lower_bounds: Mapping[str, float] = {}


def learners(grid: Mapping[str, Mapping[str, Result]]) -> dict[str, Result]:
    """Return each learner's last result by its name, in order of first appearance."""
    return {name: result for panel in grid.values() for name, result in panel.items()}


def _numbered(settings: Settings, keys: Sequence[str]) -> list[int]:
    """Number the settings by their values of these keys, in order of first appearance."""
    numbers: dict[tuple[str | None, ...], int] = {}
    values = (tuple(setting[key] for key in keys) for setting in settings.values())
    return [numbers.setdefault(value, len(numbers)) for value in values]


def _split(settings: Settings, keys: list[str], across: Sequence[str]) -> list[Place]:
    down = [key for key in keys if key not in across]
    return list(zip(_numbered(settings, down), _numbered(settings, across), strict=True))


def _shape(places: list[Place]) -> tuple[int, int]:
    return max(row for row, _ in places) + 1, max(column for _, column in places) + 1


def _awkwardness(places: list[Place]) -> tuple[int, bool, int]:
    """Rank a layout by its empty cells, and then by how well its columns fit a page."""
    rows, columns = _shape(places)
    return rows * columns, columns > MOST_COLUMNS, abs(columns - MOST_COLUMNS)


def arranged(settings: Settings, columns: str | None = None) -> dict[str, Place]:
    """Return each setting's row and column, or nothing if the settings form no grid.

    The key `columns` runs across. Without it, the keys are split in the way that fills a grid best.
    """
    if not settings:
        return {}
    keys = [key for key in next(iter(settings.values())) if max(_numbered(settings, [key])) > 0]
    if columns is not None:
        if columns not in keys:
            advice = suggestion(columns, keys) if keys else "Leave it out."
            raise InputError(f"columns: the settings do not differ in {columns!r}. {advice}")
        return dict(zip(settings, _split(settings, keys, [columns]), strict=True))
    options = []
    for count in range(1, min(len(keys), MOST_COLUMNS)):
        for across in combinations(reversed(keys), count):
            places = _split(settings, keys, across)
            rows, width = _shape(places)
            if min(rows, width) > 1 and len(places) > _FILLED * rows * width:
                options.append(places)
    if not options:
        return {}
    return dict(zip(settings, min(options, key=_awkwardness), strict=True))
