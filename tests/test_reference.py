"""Every public name has a page in the reference, a complete docstring and an example that runs."""

import doctest
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import pytest
from numpydoc.docscrape import get_doc_object
from numpydoc.validate import Validator, get_validation_checks, validate
from sphinx.ext.autosummary.generate import find_autosummary_in_files

PAGES = sorted((Path(__file__).parent.parent / "docs/reference/api").glob("*.rst"))
LISTED = [entry.name for entry in find_autosummary_in_files([str(page) for page in PAGES])]
MODULES = [
    "combwm",
    *("combwm.cli", "combwm.environments", "combwm.kernels", "combwm.networks"),
    *("combwm.plots", "combwm.results", "combwm.testing"),
]
EXPORTED = {
    f"{module}.{name}": found
    for module in MODULES
    for name in importlib.import_module(module).__all__
    if not inspect.ismodule(found := pkgutil.resolve_name(f"{module}:{name}"))
}
#: All of numpydoc's checks, but for the place of the quotation marks, the form of a return value's
#: first line, and sections that are optional here. An example is required of exported names only.
CHECKS = get_validation_checks({"all", "GL01", "RT02", "ES01", "SA01", "SA04", "EX01"})
#: A member whose docstring has this line is plumbing, which Sphinx leaves out of the reference.
PLUMBING = ":meta private:"


class Strict(Validator):
    """numpydoc's validator, which here also sees kernels, inherited text and abstract methods."""

    def __init__(self, obj_name):
        found = self._load_obj(obj_name)
        found = getattr(found, "py_func", getattr(found, "__func__", found))
        super().__init__(get_doc_object(found))
        if not inspect.isclass(found):
            self.raw_doc = self.raw_doc or inherited_text(found)

    @property
    def method_returns_something(self):
        return inspect.signature(self.obj).return_annotation not in (None, "None")


def inherited_text(member):
    """The parent's docstring, laid out as in source code, where a long one ends in a newline."""
    return f"{text}\n" if "\n" in (text := inspect.getdoc(member) or "") else text


def members(name):
    """The methods and properties on a class's page."""
    found = pkgutil.resolve_name(name)
    if not inspect.isclass(found):
        return
    ours = [cls for cls in found.__mro__ if cls.__module__.startswith("combwm.")]
    for attribute in sorted({key for cls in ours for key in vars(cls) if key[0] != "_"}):
        member = getattr(found, attribute)
        is_code = inspect.isroutine(member) or isinstance(member, property | cached_property)
        if is_code and PLUMBING not in (inspect.getdoc(member) or ""):
            yield f"{name}.{attribute}"


def faults(name, checks=CHECKS):
    errors = validate(name, validator_cls=Strict)["errors"]
    return [f"{name}: {code} {message}" for code, message in errors if code in checks]


def test_every_exported_name_has_one_page():
    listed = [pkgutil.resolve_name(name) for name in LISTED]
    assert [name for name, found in EXPORTED.items() if listed.count(found) != 1] == []


@pytest.mark.long
def test_every_exported_name_is_there_after_a_plain_import():
    subprocess.run([sys.executable, "-c", f"import combwm; {', '.join(EXPORTED)}"], check=True)


@pytest.mark.parametrize("name", LISTED)
def test_parameters_and_return_values_are_documented(name):
    found = faults(name, CHECKS | {"EX01"} if name in EXPORTED else CHECKS)
    for member in members(name):
        found += faults(member)
    assert not found, "\n".join(found)


@pytest.mark.parametrize("name", LISTED)
def test_the_documented_defaults_are_the_real_ones(name):
    for each in (name, *members(name)):
        described = Strict(each)
        for key, (kind, _) in described.doc_all_parameters.items():
            if key.startswith(("*", "\\*")):
                continue
            default = inspect.signature(described.obj).parameters[key].default
            stated = re.search(r"default=(.+)", kind)
            if default is inspect.Parameter.empty:
                assert not stated, f"{each}: {key} has no default"
            elif default is None or isinstance(default, int | float | str | tuple):
                assert stated, f"{each}: {key} does not state its default, {default!r}"
                assert eval(stated[1]) == default, f"{each}: {key} is {default!r} by default"


@pytest.mark.long
@pytest.mark.filterwarnings("error::combwm.CombWMWarning")
@pytest.mark.parametrize("name", LISTED)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for each in (name, *members(name)):
        text, names = Strict(each).clean_doc, {"__name__": "__main__"}
        runner.run(doctest.DocTestParser().get_doctest(text, names, each, None, 0))
    assert not runner.failures
    assert runner.tries or name not in EXPORTED


class Careless:
    """A class whose methods each lack one part of their documentation."""

    def silent(self) -> None:
        pass

    def without_parameters(self, arm) -> None:
        """Take an arm."""

    def without_returns(self) -> int:
        """Return a number."""


@pytest.mark.parametrize(
    ("method", "code"),
    [("silent", "GL08"), ("without_parameters", "PR01"), ("without_returns", "RT01")],
)
def test_a_gap_in_a_docstring_is_found(method, code):
    assert [fault.split()[1] for fault in faults(f"{__name__}.Careless.{method}")] == [code]
