"""The configuration of the documentation site, which `make docs` builds."""

import sys
from importlib import metadata
from pathlib import Path

from numpydoc.xref import DEFAULT_LINKS

sys.path.insert(0, str(Path(__file__).parent))

project, release = "combwm", metadata.version("combwm")
extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "site_hooks",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates", "gallery/*.ipynb"]

html_theme, html_title, html_show_copyright = "furo", f"combwm {release}", False
html_static_path, html_css_files = ["_static"], ["site.css"]
smartquotes = False  # They would curl the quotation marks in default values.
copybutton_exclude = ".linenos, .gp, .go"

myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode = "off"  # The notebook is shown with the outputs that `make paper` stored.
nb_render_markdown_format = "myst"  # Those outputs have tables.

# A name in single backticks links to its page if it has one, and is plain code otherwise.
# Any other link that leads nowhere fails the build.
default_role = "py:obj"
nitpicky, nitpick_ignore_regex = True, [("py:obj", r"(?s)(?!combwm\.).*")]
autodoc_member_order, autodoc_typehints = "bysource", "none"
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False
numpydoc_xref_param_type, numpydoc_xref_ignore = True, "all"
numpydoc_xref_aliases = {
    **{name: name for name in DEFAULT_LINKS},  # numpydoc would link these to other sites.
    **{name: f"combwm.{name}" for name in ("Belief", "Bound", "DecisionSet", "Learner", "Result")},
    "Environment": "combwm.Environment",
    "Report": "combwm.results.Report",
    "Sheet": "combwm.results.Sheet",
}

sphinx_gallery_conf = {
    "examples_dirs": "../examples/gallery",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "site_hooks.place_in_gallery",
    "image_scrapers": ["site_hooks.saved_figures"],
    "capture_repr": (),
    "run_stale_examples": True,  # A script's output also changes when the library does.
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
    "min_reported_time": float("inf"),
}
