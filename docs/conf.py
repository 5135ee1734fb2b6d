"""The configuration of the documentation site, which `make docs` builds."""

from importlib import metadata

from pygments.lexers import TextLexer
from sphinx.application import Sphinx

project, release = "combwm", metadata.version("combwm")
extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx.ext.viewcode",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]

html_theme, html_show_copyright = "furo", False

myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode = "off"

# A name in single backticks links to its page if it has one, and is plain code otherwise.
default_role = "py:obj"
nitpicky = True
nitpick_ignore_regex = [("py:obj", r"(?s)(?!combwm\.).*"), (".*", r"(python:|numpy[.:]).*")]
autodoc_member_order, autodoc_typehints = "bysource", "none"
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False
numpydoc_xref_param_type, numpydoc_xref_ignore = True, "all"
numpydoc_xref_aliases = {
    **{name: f"~combwm.{name}" for name in ("Belief", "Bound", "DecisionSet", "Learner", "Result")},
    "Environment": "~combwm.Environment",
    "Report": "~combwm.results.Report",
    "Sheet": "~combwm.results.Sheet",
}


def is_tuple_field(app: Sphinx, what: str, name: str, member: object, *_: object) -> bool | None:
    """Leave out a named tuple's fields, which the docstring of its class describes."""
    return True if type(member).__name__ == "_tuplegetter" else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", is_tuple_field)
    app.add_lexer("csv", TextLexer)
