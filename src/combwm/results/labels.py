"""The text that figures and LaTeX tables show for a name: the user's label, or a readable form."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from combwm import plugins
from combwm.errors import InputError

#: A formula between dollar signs, neither of which is escaped.
FORMULA = re.compile(r"((?<!\\)\$(?:\\.|[^$\\])+\$)")
_SEPARATORS = re.compile(r"(, | vs |(?<=\d) x |\n)")
#: In the name of a game's player, a space stands before each option, as in "lin_ts scale=1".
_BEFORE_OPTION = r" (?=[\w.]+=)"
#: This splits such a name into the learner, its options and their values.
_WITHIN = re.compile(f"({_BEFORE_OPTION}|=)")
_KEY = re.compile(r"(?:network|decision_set|environment|algorithm)\.(?:\w+\.)*(\w+)")
#: The built-in names that need more than spaces in place of their underscores.
_READABLE = {
    "mci": "MCI",
    "att": "ATT",
    "braess": "Braess's network",
    "complete": "complete graph",
    "complete_bipartite": "complete bipartite graph",
    "five_edges": "five edges",
    "st_path": "s-t paths",
    "steiner_tree": "Steiner trees",
    "spanning_tree": "spanning trees",
    "matching": "matchings",
    "m_set": "m-sets",
    "efficient_route": "efficient routes",
    "cycle": "cycles",
    "subgraph": "subgraphs",
    "vertex_set": "vertex sets",
    "ranking": "rankings",
    "allocation": "allocations",
    "bernoulli": "Bernoulli losses",
    "gaussian": "Gaussian losses",
    "rounds": "Horizon",
}
#: Axis labels that earlier releases worded differently. A user's label may be for either wording.
_FORMERLY = {
    "Worst regret per round": "Worst regret a round",
    "Microseconds per round": "Microseconds a round",
}


class Title(str):
    """Text that is made of config values, such as "mci, st_path", and so has a readable form."""


class Piece(NamedTuple):
    """A part of the text to show."""

    text: str
    is_tex: bool


def _readable(part: str) -> str:
    if part in _READABLE:
        return _READABLE[part]
    if key := _KEY.fullmatch(part):
        return key[1]
    if part in plugins.built_in_names("environment"):
        return part.replace("_", " ")
    return part


@dataclass(frozen=True)
class Labels:
    """The user's text for each name. With `math`, that text may hold TeX."""

    texts: Mapping[str, str] | None = None
    math: bool = False
    #: The names that have been replaced so far.
    used: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        texts = {} if self.texts is None else self.texts
        if not isinstance(texts, Mapping) or not all(isinstance(x, str) for x in texts.values()):
            raise InputError('labels must map names to text, such as {"kalman_ts": "Ours"}.')
        for text in texts.values() if self.math else ():
            if re.search(r"(?<!\\)\$", FORMULA.sub("", text)):
                raise InputError(
                    f"The label {text} has a $ without a partner. Close the formula, or write \\$ "
                    "for a dollar sign."
                )

    def _own(self, *names: str) -> Piece | None:
        """Return the user's label for the first of these names that has one."""
        for name in names:
            if self.texts and name in self.texts:
                self.used.add(name)
                return Piece(self.texts[name], self.math)
        return None

    def _part(self, part: str, shown: str) -> list[Piece]:
        """Return the text for one part, such as "drift" or "lin_ts scale=1"."""
        key = _KEY.fullmatch(part)
        as_in_a_legend = re.sub(_BEFORE_OPTION, ", ", part)
        if own := self._own(part, shown, as_in_a_legend, key[1] if key else part):
            return [own]
        if "=" not in part:
            return [Piece(shown, False)]
        return [self._own(word) or Piece(word, False) for word in _WITHIN.split(part)]

    def pieces(self, name: str) -> list[Piece]:
        """Return the text for a name, or for each part of a list such as "mci, drift"."""
        parts = _SEPARATORS.split(name)
        shown = [_readable(part) for part in parts] if isinstance(name, Title) else parts
        if whole := self._own(name, "".join(shown), _FORMERLY.get(name, name)):
            return [whole]
        return [piece for pair in zip(parts, shown, strict=True) for piece in self._part(*pair)]

    def heading(self, name: str, usual: str) -> str:
        """Return a measure's `name` if the user has labelled that, and otherwise `usual`."""
        return name if name in (self.texts or ()) else usual

    def text(self, name: str) -> str:
        """Return the text for a name, without any escaping."""
        return "".join(piece.text for piece in self.pieces(name))

    @property
    def unused(self) -> list[str]:
        """The names with a label that have not come up so far."""
        return [name for name in self.texts or () if name not in self.used]
