"""A small Sphinx extension that adapts the repository's files to the site."""

import re
import shutil
from pathlib import Path
from typing import Any

from pygments.lexers import TextLexer
from sphinx.application import Sphinx
from sphinx_gallery.scrapers import figure_rst

NOTEBOOK = "paper_repro.ipynb"
#: The Markdown pages link to these files by their paths, so that the links work in the repository.
#: On the site, each link leads to the page that shows the file.
_SHOWN = {
    r"examples/gallery/(\w+)\.py": r"/gallery/\1.rst",
    "examples/gallery": "/gallery/index.rst",
    re.escape(NOTEBOOK): f"/{NOTEBOOK}",
}
#: The gallery opens with these scripts, and the others follow by name.
_FIRST = [
    "routes_on_a_map",
    "own_loop",
    "own_constraint",
    "sweep_and_bound",
    "hard_links",
    "reliable_routing",
    "bottleneck",
    "congestion_game",
    "hide_and_seek",
    "optimistic_hedge",
]


def place_in_gallery(script: str) -> tuple[int, str]:
    """Return the key by which the gallery is sorted."""
    name = Path(script).stem
    return _FIRST.index(name) if name in _FIRST else len(_FIRST), name


def saved_figures(block: object, variables: dict[str, Any], gallery: dict[str, Any]) -> str:
    """Move the PNG files that a block of a gallery script has saved onto its page."""
    saved = Path(variables["src_file"]).parent.glob("*.png")
    shown = []
    for path in sorted(saved, key=lambda path: path.stat().st_mtime_ns):
        shown.append(shutil.move(path, next(variables["image_path_iterator"])))
    return figure_rst(shown, gallery["src_dir"])


def _copy_notebook(app: Sphinx, config: object) -> None:
    shutil.copy(app.srcdir.parent / NOTEBOOK, app.srcdir)


def _redirect_links(app: Sphinx, page: str, source: list[str]) -> None:
    for path, shown in _SHOWN.items():
        source[0] = re.sub(rf"\]\((?:\.\./)+{path}\)", f"]({shown})", source[0])
    if f"{page}.ipynb" == NOTEBOOK:  # It names pages by their paths, which here become links.
        source[0] = re.sub(r"`docs/([\w/-]+\.md)`", r"[](/\1)", source[0])


def _skip_tuple_field(app: Sphinx, what: str, name: str, member: object, *_: object) -> bool | None:
    """Leave out a named tuple's fields, which the docstring of its class describes."""
    return True if type(member).__name__ == "_tuplegetter" else None


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("config-inited", _copy_notebook)
    app.connect("source-read", _redirect_links)
    app.connect("autodoc-skip-member", _skip_tuple_field)
