"""What all pictures share: panels, colours, plain text and atomic saving."""

import hashlib
import io
import math
import textwrap
from pathlib import Path

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import hsv_to_rgb, to_hex
from matplotlib.figure import Figure

from combwm.errors import InputError
from combwm.files.disk import write_atomically

#: Okabe and Ito's palette for colour-blind readers, and four more.
_COLOURS = (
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
    "combexp": ("#B8A05A", "8"),
    "hedge": ("#000000", "*"),
    "uniform": ("#888888", "s"),
}


def learner_look(name: str) -> tuple[str, str]:
    """A learner's colour and marker. A plugin's come from its name."""
    code = int.from_bytes(hashlib.sha256(name.encode()).digest()[:4])
    shade = hsv_to_rgb((code % 360 / 360, 0.85, 0.55 + 0.1 * (code // 360 % 4)))
    return _LEARNERS.get(name, (to_hex(tuple(shade)), MARKERS[code // 1440 % len(MARKERS)]))


def colour(index: int) -> str:
    """The colour of the series with this number."""
    return _COLOURS[index % len(_COLOURS)]


def plain(text: object, width: int = 200) -> str:
    """A user's text, wrapped, which matplotlib will neither typeset nor leave out of a legend."""
    lines = (textwrap.fill(line, width) for line in str(text).split("\n"))
    escaped = "\n".join(lines).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


class _Figure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()


def panels(titles: list[str], width: float = 4.6, height: float = 3.4) -> tuple[Figure, list[Axes]]:
    """A figure with a titled panel of this size, in inches, for each title."""
    count = len(titles)
    columns = count if count <= 3 else 2 if count == 4 else 3 if count in (5, 6, 9) else 4
    rows = math.ceil(count / columns)
    figure = _Figure((max(columns * width, 6.0), rows * height + 0.5), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for panel, title in zip(axes, titles, strict=True):
        panel.set_title(plain(title, int(figure.get_figwidth() / columns * 11)), fontsize=10)
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=9)
        panel.set_axisbelow(True)
        panel.grid(color="#E6E6E6", linewidth=0.6)
    return figure, axes


def legend(figure: Figure) -> None:
    """One legend under the panels, with each label once."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        fitting = int(figure.get_figwidth() * 13 / (max(map(len, entries)) + 7))
        rows = math.ceil(len(entries) / max(fitting, 1))
        figure.set_figheight(figure.get_figheight() + 0.2 * (rows - 1))
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside lower center",
            ncols=math.ceil(len(entries) / rows),
            frameon=False,
            fontsize=9,
        )


def save(figure: Figure, path: Path) -> None:
    """Write a picture atomically, in the format of the path's ending."""
    if (kind := path.suffix[1:].lower()) not in ("png", "pdf", "svg"):
        raise InputError(f"Cannot draw into {path}. End the name with .png, .pdf or .svg.")
    stream = io.BytesIO()
    with mpl.rc_context({"pdf.fonttype": 42}):  # Journals refuse Type 3 fonts.
        figure.savefig(stream, format=kind, dpi=min(150, 8000 / max(figure.get_size_inches())))
    write_atomically(path, stream.getvalue())
