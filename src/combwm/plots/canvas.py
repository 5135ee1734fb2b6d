"""The parts that all figures share: panels, the legend and atomic saving."""

import io
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from combwm.errors import InputError
from combwm.files.disk import write_atomically
from combwm.plots.palette import colour as colour  # Released under this module.
from combwm.plots.styles import Style, wrapped_around_formulas
from combwm.results.panels import MOST_COLUMNS, Place

#: The keywords of a matplotlib line or marker.
Look = dict[str, Any]

_POINTS = 72  #: in an inch
#: In inches: what a legend's line takes of a figure's width.
_HANDLE_INCHES = 0.6
#: In inches: the width of a panel that keeps a sweep's columns, and of one that is free to wrap.
_NARROWEST, _COMFORTABLE = 1.5, 2.1
#: The columns for numbers of panels that would otherwise leave a ragged last row.
_COLUMNS = {4: 2, 5: 3, 6: 3, 9: 3}
#: The number of a title's letters that fit in an inch, multiplied by their size in points.
_TITLE_ROOM = 120
_SCREEN_DPI, _PRINT_DPI, _MOST_PIXELS = 150, 300, 8000


class _Figure(Figure):
    """A figure that a notebook shows without pyplot, and that is drawn under its own settings."""

    settings: Any = None

    def draw(self, renderer: Any) -> None:
        # Ticks and fonts are chosen only now. A PdfPages writes its fonts when it closes, under the
        # type of that time, so the type is left to `savefig`.
        kept = {k: v for k, v in (self.settings or {}).items() if not k.endswith(".fonttype")}
        with mpl.rc_context(kept):
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        with mpl.rc_context(None if isinstance(fname, PdfPages) else self.settings):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()


def _fitted(places: list[Place] | None, count: int, width: float | None) -> list[Place]:
    """Return `places` if they fit the width, and otherwise fill the rows one after another."""
    if places and (width is None or width / (max(c for _, c in places) + 1) >= _NARROWEST):
        return places
    columns = _COLUMNS.get(count, min(count, MOST_COLUMNS))
    if width is not None:
        columns = min(columns, max(int(width / _COMFORTABLE), 1))
    return [divmod(number, columns) for number in range(count)]


def panels(
    titles: Sequence[str],
    width: float = 4.6,
    height: float = 3.4,
    *,
    style: Style | None = None,
    places: list[Place] | None = None,
    least_height: float = 1.5,
    title_share: float = 1.0,
) -> tuple[Figure, list[Axes]]:
    """Make a figure with a panel for each title, of this size in inches or as `style` allows.

    A title may take the share `title_share` of its panel's width.
    """
    if not titles:
        raise InputError("There is nothing to draw. Give at least one panel.")
    style = style or Style()
    places = _fitted(places, len(titles), style.width)
    rows, columns = (max(numbers) + 1 for numbers in zip(*places, strict=True))
    whole = style.width or max(columns * width, 6.0)
    if style.width:
        height = max(min(height * whole / columns / width, height), least_height)
    letters = int(title_share * whole / columns * _TITLE_ROOM / (style.font_size + 1))
    texts = [style.text(title, letters) for title in titles]
    title_height = (max(text.count("\n") for text in texts) + 1) * 1.3 * style.font_size / _POINTS
    row_height = height + title_height
    if "figure.figsize" in style.given:
        row_height = style.given["figure.figsize"][1]
    with style.applied():
        figure = _Figure((whole, rows * row_height), layout="constrained")
        figure.settings = style.settings
        axes = [figure.add_subplot(rows, columns, r * columns + c + 1) for r, c in places]
        for panel, text in zip(axes, texts, strict=True):
            panel.set_title(text)
    return figure, axes


def _legend_text(text: str, letters: int) -> str:
    return wrapped_around_formulas(text, letters) if "$" in text else textwrap.fill(text, letters)


def legend(
    figure: Figure, style: Style | None = None, *, first: Sequence[str] = (), note: str = ""
) -> None:
    """Add one legend under the panels, with each label once, in as few rows as fit the width.

    The labels `first` lead, in that order. A `note` stands above the entries.
    """
    style, found = style or Style(), dict[str, Artist]()
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        found.update(zip(labels, handles, strict=True))
    entries = {label: found[label] for label in (*first, *found) if label in found}
    letters = int((figure.get_figwidth() - _HANDLE_INCHES) * _POINTS / (0.65 * style.font_size))
    texts = [_legend_text(label, letters) for label in entries]
    for columns in sorted({math.ceil(len(texts) / (n + 1)) for n in range(len(texts))})[::-1]:
        with style.applied():
            drawn = figure.legend(
                list(entries.values()),
                texts,
                loc="outside lower center",
                ncols=columns,
                title=_legend_text(note, letters) or None,
                title_fontsize="small",
            )
            box = drawn.get_window_extent()
        across, tall = box.width / figure.dpi, box.height / figure.dpi
        if across <= 0.97 * figure.get_figwidth() or columns == 1:
            figure.set_figheight(figure.get_figheight() + tall)
            return
        drawn.remove()


def rendered(figure: Figure, kind: str) -> bytes:
    """Return the contents of a picture's file, in a format such as "png"."""
    stream, settings = io.BytesIO(), getattr(figure, "settings", None) or {}
    wanted = settings.get("savefig.dpi", mpl.rcParams["savefig.dpi"])
    if wanted == "figure":
        wanted = _PRINT_DPI if figure.get_figwidth() < 6 else _SCREEN_DPI
    dpi = min(wanted, _MOST_PIXELS / max(figure.get_size_inches()))
    figure.savefig(stream, format=kind, dpi=dpi)
    return stream.getvalue()


def save(figure: Figure, path: Path) -> None:
    """Write a picture atomically, in the format of the path's ending."""
    if (kind := path.suffix[1:].lower()) not in ("png", "pdf", "svg"):
        raise InputError(f"Cannot draw into {path}. End the name with .png, .pdf or .svg.")
    write_atomically(path, rendered(figure, kind))
