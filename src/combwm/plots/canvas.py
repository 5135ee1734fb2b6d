"""The parts that all figures share: panels, colours, plain text and atomic saving."""

import hashlib
import io
import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import hsv_to_rgb, to_hex
from matplotlib.figure import Figure

from combwm import checks
from combwm.errors import InputError
from combwm.files.disk import write_atomically
from combwm.results.panels import MOST_COLUMNS, Place
from combwm.results.sheets import relabelled

#: The keywords of a matplotlib line or marker.
Look = dict[str, Any]

_POINTS = 72  #: in an inch
#: In inches: the least and greatest width of a figure, and what a legend's line takes of it.
_WIDTHS, _HANDLE_INCHES = (2, 100), 0.6
#: In inches: the width of a panel that keeps a sweep's columns, and of one that is free to wrap.
_NARROWEST, _COMFORTABLE = 1.5, 2.1
#: The columns for numbers of panels that would otherwise leave a ragged last row.
_COLUMNS = {4: 2, 5: 3, 6: 3, 9: 3}
#: The number of a title's letters that fit in an inch, multiplied by their size in points.
_TITLE_ROOM = 100
_SCREEN_DPI, _PRINT_DPI, _MOST_PIXELS = 150, 300, 8000
#: Journals refuse matplotlib's Type 3 fonts.
_TRUETYPE = {"pdf.fonttype": 42, "ps.fonttype": 42}
#: Okabe and Ito's palette for colour-blind readers, and four more.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#8C564B", "#7B3FBF", "#999933", "#882255"),
)
MARKERS = "os^vDP<>Xh*"
#: A learner looks the same in every picture.
_LEARNERS = {
    "combwm_a2": ("#0072B2", "o"),
    "combwm_a3": ("#56B4E9", "s"),
    "comband": ("#E69F00", "^"),
    "comband_horizon": ("#8C564B", "v"),
    "ada_combwm": ("#009E73", "D"),
    "kalman_ts": ("#D55E00", "P"),
    "guarded": ("#AA4499", "H"),
    "exp2": ("#7B3FBF", "X"),
    "lin_ts": ("#CC79A7", "<"),
    "comb_ts": ("#999933", ">"),
    "cucb": ("#882255", "h"),
    "escb": ("#44AA99", "p"),
    "ftpl": ("#332288", "d"),
    "hybrid": ("#117733", "^"),
    "frechet_ftpl": ("#33BBEE", "v"),
    "exp_ix": ("#EE3377", "o"),
    "hedge_ranged": ("#555555", "*"),
    "combexp": ("#B8A05A", "8"),
    "hedge": ("#000000", "*"),
    "uniform": ("#888888", "s"),
}


def learner_look(name: str) -> tuple[str, str]:
    """Return a learner's colour and marker. Those of a plugin are derived from its name."""
    code = int.from_bytes(hashlib.sha256(name.encode()).digest()[:4])
    shade = hsv_to_rgb((code % 360 / 360, 0.85, 0.55 + 0.1 * (code // 360 % 4)))
    return _LEARNERS.get(name, (to_hex(tuple(shade)), MARKERS[code // 1440 % len(MARKERS)]))


def colour(index: int) -> str:
    """Return the colour of the series with this number."""
    return COLOURS[index % len(COLOURS)]


def plain(text: object, width: int = 200) -> str:
    """Wrap and escape text, so that matplotlib neither typesets it nor drops it from a legend."""
    lines = (textwrap.fill(line, width) for line in str(text).split("\n"))
    escaped = "\n".join(lines).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


@dataclass(frozen=True)
class Style:
    """The user's options for a figure, which `plots.curves` describes."""

    width: float | None = None
    labels: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        if self.width is not None:
            checks.number("width, in inches,", self.width, *_WIDTHS)
        labels = {} if self.labels is None else self.labels
        if not isinstance(labels, Mapping) or not all(isinstance(x, str) for x in labels.values()):
            raise InputError('labels must map names to text, such as {"kalman_ts": "Ours"}.')

    @property
    def font_size(self) -> float:
        """The font size in points. A figure of a given width is for print, so it is smaller."""
        return 9 if self.width is None else 8

    def text(self, name: object, width: int = 200) -> str:
        """Return the text to show for a name, relabelled and wrapped."""
        return plain(relabelled(str(name), self.labels or {}), width)

    def name_axes(self, axes: Axes, x: str, y: str = "") -> None:
        """Label both axes."""
        axes.set_xlabel(self.text(x), fontsize=self.font_size)
        axes.set_ylabel(self.text(y), fontsize=self.font_size)


DEFAULT_STYLE = Style()


class _Figure(Figure):
    """A figure that a notebook shows without pyplot, and whose files have TrueType fonts."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # The fonts of a PdfPages are written when it closes, under the setting of that time.
        with mpl.rc_context(None if isinstance(fname, PdfPages) else _TRUETYPE):  # type: ignore[arg-type]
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
    titles: list[str],
    width: float = 4.6,
    height: float = 3.4,
    *,
    style: Style = DEFAULT_STYLE,
    places: list[Place] | None = None,
    least_height: float = 1.5,
) -> tuple[Figure, list[Axes]]:
    """Make a figure with a panel for each title, of this size in inches or as `style` allows."""
    if not titles:
        raise InputError("There is nothing to draw. Give at least one panel.")
    places = _fitted(places, len(titles), style.width)
    rows, columns = (max(numbers) + 1 for numbers in zip(*places, strict=True))
    whole = style.width or max(columns * width, 6.0)
    if style.width:
        height = max(min(height * whole / columns / width, height), least_height)
    letters = int(whole / columns * _TITLE_ROOM / (style.font_size + 1))
    texts = [style.text(title, letters) for title in titles]
    title_height = (max(text.count("\n") for text in texts) + 1) * 1.3 * style.font_size / _POINTS
    figure = _Figure((whole, rows * (height + title_height)), layout="constrained")
    axes = [figure.add_subplot(rows, columns, r * columns + c + 1) for r, c in places]
    for panel, text in zip(axes, texts, strict=True):
        panel.set_title(text, fontsize=style.font_size + (0 if style.width else 1))
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(which="both", labelsize=style.font_size)
        panel.yaxis.get_offset_text().set_fontsize(style.font_size)
        panel.set_axisbelow(True)
        panel.grid(color="#E6E6E6", linewidth=0.6)
    return figure, axes


def legend(figure: Figure, style: Style = DEFAULT_STYLE) -> None:
    """Add one legend under the panels, with each label once, in as few rows as fit the width."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    letters = int((figure.get_figwidth() - _HANDLE_INCHES) * _POINTS / (0.65 * style.font_size))
    texts = [textwrap.fill(label, letters) for label in entries]
    for columns in sorted({math.ceil(len(texts) / (n + 1)) for n in range(len(texts))})[::-1]:
        drawn = figure.legend(
            list(entries.values()),
            texts,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=style.font_size,
            columnspacing=1.2,
        )
        box = drawn.get_window_extent()
        across, tall = box.width / figure.dpi, box.height / figure.dpi
        if across <= 0.97 * figure.get_figwidth() or columns == 1:
            figure.set_figheight(figure.get_figheight() + tall)
            return
        drawn.remove()


def save(figure: Figure, path: Path) -> None:
    """Write a picture atomically, in the format of the path's ending."""
    if (kind := path.suffix[1:].lower()) not in ("png", "pdf", "svg"):
        raise InputError(f"Cannot draw into {path}. End the name with .png, .pdf or .svg.")
    stream = io.BytesIO()
    wanted = _PRINT_DPI if figure.get_figwidth() < 6 else _SCREEN_DPI
    with mpl.rc_context(_TRUETYPE):  # type: ignore[arg-type]
        dpi = min(wanted, _MOST_PIXELS / max(figure.get_size_inches()))
        figure.savefig(stream, format=kind, dpi=dpi)
    write_atomically(path, stream.getvalue())
