"""Arranging the results of a sweep as series over a numeric key that it varied."""

from collections.abc import Callable, Collection

from combwm.results.collecting import signature
from combwm.simulation.result import Config, Result

#: By the title of a panel and then by learner: each value of the number, and its result.
Series = dict[str, dict[str, list[tuple[float, Result]]]]
#: Gives the titles of a config's panel and learner, without some keys.
Namer = Callable[[Config, Collection[str]], tuple[str, str]]

#: Numeric keys that describe neither the problem nor the learner.
_NO_AXIS = ("seed", "delta", "checkpoints")


def _follows(key: str, axis: str, results: list[Result]) -> bool:
    """Return whether a key only moves with the axis, as `right` does when it is set to `left`."""
    pairs = {(one.config[axis], signature({key: one.config.get(key)}, ())) for one in results}
    return len(pairs) == len({x for x, _ in pairs})


def _series(axis: str, every: list[Result], keys: list[str], names: Namer) -> Series:
    """Return the curves over one key. Over a key of one learner, the other learners stay level."""
    results = [one for one in every if type(one.config.get(axis)) in (int, float)]
    moving = {key for key in keys if "." in key and _follows(key, axis, results)} | {axis}
    found: Series = {}
    for result in sorted(results, key=lambda one: one.config[axis]):
        title, learner = names(result.config, moving)
        found.setdefault(title, {}).setdefault(learner, []).append((result.config[axis], result))
    found = {title: panel for title, panel in found.items() if max(map(len, panel.values())) > 1}
    if not axis.startswith("algorithm."):
        return found
    baselines = [one for one in every if one.config.get(axis) is None]
    for result in baselines:
        title, learner = names(result.config, ())
        if title in found:
            values = [x for points in found[title].values() for x, _ in points]
            found[title].setdefault(learner, [(min(values), result), (max(values), result)])
    return found


def by_number(results: list[Result], keys: list[str], names: Namer) -> dict[str, Series]:
    """Return the series over each of the varied `keys` that is numeric and makes a curve."""
    found = {}
    for axis in (key for key in keys if key not in _NO_AXIS):
        if series := _series(axis, results, keys, names):
            found[axis] = series
    return found
