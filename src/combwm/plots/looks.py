"""How each learner's curve looks, in one figure or in all the figures of a report."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from combwm.errors import InputError
from combwm.plots.canvas import Look
from combwm.plots.palette import MARKERS, Badge, badges
from combwm.plots.styles import Style
from combwm.results import naming
from combwm.results.panels import learners
from combwm.simulation.result import Result

#: Results by the title of their panel, then by the name of their learner.
Grid = dict[str, dict[str, Result]]

_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 3)), (0, (2, 1)))
#: The factors on the width of a highlighted curve, and of one that a later curve would hide.
_HIGHLIGHTED, _HIDDEN = 2.0, 1.5
#: A curve hides another if they never differ by more than this share of their size.
_CLOSE = 0.1
_ABOVE_OTHER_LINES = 3
#: The distance between a curve's markers, as a share of the panel's diagonal.
MARKER_GAP = 0.3


def _require_grid(grid: Grid) -> None:
    """Refuse results that are not grouped by panel and by learner."""
    if not isinstance(grid, Mapping) or not all(isinstance(one, Mapping) for one in grid.values()):
        raise InputError(
            "The results must be grouped by panel and then by learner, as in "
            '{"my title": {"cucb": result}}. For one result, use result.plot().'
        )


def _coincide(first: Result, second: Result) -> bool:
    if first.marks != second.marks:
        return False
    ours, theirs = first.regret.mean(axis=0), second.regret.mean(axis=0)
    return bool(np.abs(ours - theirs).max() <= _CLOSE * np.abs(ours).max())


def _owner(name: str, result: Result) -> str:
    """Return the name that decides a curve's colour.

    That is its plugin, or the curve's own name if the key `algorithms` lists the players.
    """
    plugin = str(result.config["algorithm"])
    return str(name) if plugin == "mixed" else plugin


class Looks:
    """The order and the looks of the learners of some results.

    A learner's plugin sets its colour, and its options set its dashes.
    """

    def __init__(self, grid: Grid, style: Style) -> None:
        _require_grid(grid)
        self.style, self._grid = style, grid
        named = learners(grid)
        self.order = naming.ordered(style.order, named, style.names)
        self.highlighted = {
            name
            for wanted in style.highlight
            for name in naming.matching(wanted, named, style.names, "highlight")
        }
        self._owners = {name: _owner(name, one) for name, one in named.items()}
        players = [plugin for one in named.values() for plugin in naming.listed_plugins(one)]
        self._badges = badges([*(self._owners[n] for n in self.order), *players], style.colours)

    def badge(self, plugin: str) -> Badge | None:
        """Return the colour and the marker of a plugin, if it plays in these results."""
        return self._badges.get(plugin)

    def _place(self, name: str, result: Result) -> int:
        if name in self.order:
            return self.order.index(name)
        owners = [self._owners[one] for one in self.order]
        return owners.index(_owner(name, result)) if _owner(name, result) in owners else len(owners)

    def sorted(self, panel: Mapping[str, Result]) -> dict[str, Result]:
        """Return a panel's results in the order of the learners."""
        return dict(sorted(panel.items(), key=lambda item: self._place(*item)))

    def _is_highlighted(self, name: str, result: Result) -> bool:
        """Return whether a curve is highlighted.

        In a figure over a swept option, one curve joins all the variants of a plugin. It is
        highlighted if any of them is.
        """
        if name in self._owners:
            return name in self.highlighted
        return any(self._owners[one] == _owner(name, result) for one in self.highlighted)

    @cached_property
    def _hidden(self) -> set[str]:
        """The learners whose regret a later curve would cover in some panel."""
        hidden = set()
        for panel in self._grid.values():
            results = list(self.sorted(panel).items())
            for number, (name, result) in enumerate(results):
                if any(_coincide(result, later) for _, later in results[number + 1 :]):
                    hidden.add(name)
        return hidden

    def lines(self, grid: Grid) -> dict[str, Look]:
        """Return the look of each learner's curve in a figure of these results, in their order."""
        named = self.sorted(learners(grid))
        owners = self._owners | {name: _owner(name, one) for name, one in named.items()}
        settings, looks = self.style.settings, {}
        for number, (name, result) in enumerate(named.items()):
            known = self._owners if name in self._owners else named
            variant = [one for one in known if owners[one] == owners[name]].index(name)
            shade, marker = self.badge(owners[name]) or badges([owners[name]])[owners[name]]
            look: Look = {
                "label": self.style.text(name),
                "color": shade,
                "linestyle": _DASHES[variant % len(_DASHES)],
                "lw": settings["lines.linewidth"],
                "ms": settings["lines.markersize"],
            }
            if len(named) > 1:  # The markers are staggered, so that curves that coincide all show.
                look["marker"] = MARKERS[(MARKERS.index(marker) + variant) % len(MARKERS)]
                every = (0.04 + MARKER_GAP * number / len(named), MARKER_GAP)
                look |= {"mec": "white", "mew": 0.25, "markevery": every}
            if self._is_highlighted(name, result):
                look["zorder"] = _ABOVE_OTHER_LINES
                look["lw"] *= _HIGHLIGHTED
                look["ms"] *= np.sqrt(_HIGHLIGHTED)
            elif not self.highlighted and name in self._hidden:
                look["lw"] *= _HIDDEN
            looks[name] = look
        return looks

    @cached_property
    def _players(self) -> dict[str, Look]:
        """The look of every learner as a player. The variants of a plugin differ in marker."""
        looks: dict[str, Look] = {}
        for name, result in (item for panel in self._grid.values() for item in panel.items()):
            alike = [{"plugin": _owner(name, result)}] * result.players
            listed = result.config.get("algorithms") or alike
            for own, option in zip(naming.player_names(result, name), listed, strict=True):
                if own not in looks:
                    shade, marker = self._badges[str(option["plugin"])]
                    used = {look["marker"] for look in looks.values() if look["color"] == shade}
                    marker = next((one for one in (marker, *MARKERS) if one not in used), marker)
                    looks[own] = {"label": self.style.text(own), "color": shade, "marker": marker}
        return looks

    def players(self, name: str, result: Result) -> list[Look]:
        """Return each player's label, colour and marker."""
        return [self._players[own] for own in naming.player_names(result, name)]
