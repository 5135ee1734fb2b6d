"""The user's options for a figure: its width, its text, and matplotlib's settings."""

import io
import textwrap
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import matplotlib as mpl
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser

from combwm import checks
from combwm.errors import InputError, suggestion
from combwm.files.disk import as_path
from combwm.results.labels import FORMULA, Labels
from combwm.results.sheets import latex_name

#: In inches: the least and greatest width of a figure.
_WIDTHS = (2, 100)
_OPTIONS = ("highlight", "order", "math", "style")
#: Our settings of matplotlib. Journals refuse its Type 3 fonts.
_COMMON = {
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.titlesize": "medium",
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
}
_ON_SCREEN = {"font.size": 9, "lines.linewidth": 1.6, "lines.markersize": 6}
_IN_PRINT = {"font.size": 8, "lines.linewidth": 1.1, "lines.markersize": 4.2}
#: These settings in a style file would change the program and not the figure.
_NOT_STYLE = ("backend", "backend_fallback", "interactive", "toolbar")
#: This stands in for a space inside a formula while lines are wrapped.
_GLUE = "\0"


def _wrapped(text: str, width: int) -> str:
    lines = (textwrap.fill(line, width) for line in text.split("\n"))
    return "\n".join(lines)


def _in_legend(text: str) -> str:
    return f" {text}" if text.startswith("_") else text  # matplotlib would drop that label.


def plain(text: object, width: int = 200) -> str:
    """Wrap and escape text, so that matplotlib neither typesets it nor drops it from a legend."""
    return _in_legend(_wrapped(str(text), width).replace("$", r"\$"))


def wrapped_around_formulas(text: str, width: int) -> str:
    """Wrap escaped text at its spaces, but not at those inside a formula."""
    glued = FORMULA.sub(lambda formula: formula[0].replace(" ", _GLUE), text)
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, glued.split("\n"))).replace(_GLUE, " ")


def _names(option: str, given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    return (given,) if isinstance(given, str) else tuple(checks.collection(option, given))


def _read_style(style: Any) -> dict[str, Any]:
    """Return the settings of a matplotlib style, given its file, its name or a mapping."""
    try:
        if isinstance(style, Mapping):
            found = mpl.RcParams(style)
        elif as_path(style).is_file():
            found = mpl.rc_params_from_file(as_path(style), True, use_default_template=False)
        elif str(style) in matplotlib.style.library:
            found = matplotlib.style.library[str(style)]
        else:
            names = [name for name in matplotlib.style.available if not name.startswith("_")]
            raise InputError(
                f"The style {str(style)!r} is neither a file nor one of matplotlib's styles. "
                + suggestion(style, names)
            )
    except InputError:
        raise
    except (KeyError, OSError, ValueError) as error:
        raise InputError(f"The style {style} cannot be used: {error}. Correct it.") from None
    return {key: found[key] for key in found if key not in _NOT_STYLE}


@dataclass(frozen=True)
class Style:
    """The user's options for a figure, which `plots.curves` describes."""

    width: float | None = None
    labels: Mapping[str, str] | None = None
    highlight: tuple[str, ...] = ()
    order: tuple[str, ...] = ()
    math: bool = False
    #: The settings from the user's matplotlib style.
    given: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.width is not None:
            checks.number("width, in inches,", self.width, *_WIDTHS)
        texts = self.names.texts or {}
        if self.settings["text.usetex"]:
            with self.applied():
                _require_latex([self.text(name) for name in texts] or ["Round"])
            self.names.used.clear()
        elif self.math:
            for text in texts.values():
                _require_mathtext(text)

    @classmethod
    def of(
        cls, width: float | None, labels: Mapping[str, str] | None, options: Mapping[str, Any]
    ) -> Self:
        """Return the style for the keyword arguments of a plotting function."""
        for name in options:
            if name not in _OPTIONS:
                raise InputError(f"A figure has no option {name!r}. {suggestion(name, _OPTIONS)}")
        given = {} if options.get("style") is None else _read_style(options["style"])
        if width is None and "figure.figsize" in given:
            width = given["figure.figsize"][0]
        highlight, order = (_names(name, options.get(name)) for name in ("highlight", "order"))
        math = checks.flag("math", options.get("math", False))
        return cls(width, labels, highlight, order, math, given)

    @cached_property
    def names(self) -> Labels:
        """The user's labels."""
        return Labels(self.labels, self.math)

    @property
    def _chosen(self) -> dict[str, Any]:
        """The settings that the user has chosen, in a style or in matplotlib's `rcParams`."""
        keys: list[Any] = [*_COMMON, *_IN_PRINT, "axes.prop_cycle", "text.usetex"]
        changed = [key for key in keys if mpl.rcParams[key] != mpl.rcParamsDefault[key]]
        return {key: mpl.rcParams[key] for key in changed} | dict(self.given)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Our settings of matplotlib, with the user's in their place."""
        sizes = _ON_SCREEN if self.width is None else _IN_PRINT
        return _COMMON | sizes | {"text.usetex": False} | self._chosen

    def applied(self) -> AbstractContextManager[None]:
        """Return a context in which new artists take these settings."""
        return mpl.rc_context(self.settings)  # type: ignore[arg-type]

    @property
    def colours(self) -> list[str]:
        """The user's cycle of colours, or nothing if they have chosen none."""
        cycle = self.settings.get("axes.prop_cycle")
        return [to_hex(one) for one in cycle.by_key().get("color", ())] if cycle else []

    @property
    def font_size(self) -> float:
        """The font size in points. A figure of a given width is for print, so it is smaller."""
        return float(self.settings["font.size"])

    def text(self, name: object, width: int = 200) -> str:
        """Return the text to show for a name, relabelled, wrapped and escaped."""
        name = name if isinstance(name, str) else str(name)
        if self.settings["text.usetex"]:
            return wrapped_around_formulas(latex_name(name, self.names), width)
        pieces = self.names.pieces(name)
        if not any(is_tex and "$" in text for text, is_tex in pieces):
            return plain("".join(piece.text for piece in pieces), width)
        escaped = (text if is_tex else text.replace("$", r"\$") for text, is_tex in pieces)
        return _in_legend(wrapped_around_formulas("".join(escaped), width))

    def name_axes(self, axes: Axes, x: str, y: str = "") -> None:
        """Label both axes."""
        axes.set_xlabel(self.text(x))
        axes.set_ylabel(self.text(y))


def _require_mathtext(label: str) -> None:
    for formula in FORMULA.findall(label):
        try:
            MathTextParser("path").parse(formula, prop=FontProperties())
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1]
            raise InputError(
                f"matplotlib cannot typeset {formula} in a label ({cause}). Correct it, or let "
                "LaTeX set the figures by a style with text.usetex: True."
            ) from None


def _require_latex(texts: list[str]) -> None:
    figure = Figure((1, 1))
    for text in texts:
        figure.text(0, 0, text)
    try:
        figure.savefig(io.BytesIO(), format="png")
    except RuntimeError as error:
        lines = str(error).strip().splitlines()
        cause = next((line for line in lines if line.startswith("!")), lines[0])
        raise InputError(
            f"The style sets text.usetex, and LaTeX cannot set the figures ({cause}). Correct the "
            "labels, install what is missing, or remove that setting."
        ) from None
