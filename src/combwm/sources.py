"""A fingerprint of a plugin's source: its module, and the modules of its package that it imports.

The imports are read from the source, so they count wherever they stand, and nothing is imported.
"""

import ast
import hashlib
import importlib.util
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import all_suffixes
from pathlib import Path
from typing import NamedTuple

#: The name that stands for everything in a module.
WHOLE = "*"
#: A module that calls one of these may import any module of its package.
_DYNAMIC = {"import_module", "__import__"}
_DIGITS = 16


class Wanted(NamedTuple):
    """A module, and the name that is used from it. The name is "" if the module only has to run."""

    module: str
    name: str = WHOLE


@cache
def _records(root: Path) -> dict[Path, str]:
    """Return the list of files of each distribution that is installed in a folder."""
    found = {}
    for path in root.glob("*.dist-info/RECORD"):
        with suppress(OSError):
            found[path] = "\n" + path.read_text(encoding="utf-8", errors="replace")
    return found


def _owners(root: Path, top: str) -> set[Path]:
    """Return the distributions that installed a top-level module. A checkout has none."""
    starts = [f"\n{top}/", *(f"\n{top}{suffix}," for suffix in all_suffixes())]
    return {path for path, text in _records(root).items() if any(s in text for s in starts)}


def _file(root: Path, module: str) -> Path | None:
    base = root.joinpath(*module.split("."))
    options = [base / "__init__.py", *(Path(f"{base}{suffix}") for suffix in all_suffixes())]
    return next((path for path in options if path.is_file()), None)


def _imported(node: ast.Import | ast.ImportFrom, package: str) -> Iterator[tuple[str, Wanted]]:
    """Yield the names that an import statement binds, each with what it needs."""
    for alias in node.names:
        if isinstance(node, ast.Import):
            top = alias.name.partition(".")[0]
            yield alias.asname or top, Wanted(alias.name)
            if not alias.asname:
                yield top, Wanted(top)
        else:
            with suppress(ImportError):
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                yield alias.asname or alias.name, Wanted(module, alias.name)


def _narrowed(need: Wanted, bound: str, nodes: list[ast.AST]) -> list[Wanted]:
    """Return what is read from a module that is bound to a name, if that is only `name.part`."""
    uses = [node for node in nodes if isinstance(node, ast.Name) and node.id == bound]
    parts = [node.attr for node in nodes if isinstance(node, ast.Attribute) and node.value in uses]
    if need != Wanted(bound) or len(parts) < len(uses):
        return [need]
    return [Wanted(need.module, part) for part in ("", *parts)]


def _needs(path: Path, source: bytes, wanted: Wanted, root: Path) -> Iterator[Wanted]:
    """Yield what a module imports.

    A package's `__init__.py` often gathers all its modules. Of its imports, only those count that
    provide the wanted name or that its own code uses.
    """
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # It is compiled, or is being edited.
        return
    is_package = path.name == "__init__.py"
    package = wanted.module if is_package else wanted.module.rpartition(".")[0]
    used = {node.id for node in nodes if isinstance(node, ast.Name)}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            for bound, need in _imported(node, package):
                if wanted.name in (WHOLE, bound):
                    yield need
                elif not is_package or bound in used:
                    yield from _narrowed(need, bound, nodes)
                elif bound == WHOLE and wanted.name:
                    yield Wanted(need.module, wanted.name)
    if _DYNAMIC & {*used, *(node.attr for node in nodes if isinstance(node, ast.Attribute))}:
        folder = root / package.partition(".")[0]
        for other in folder.rglob("*.py") if package else folder.glob("*.py"):
            yield Wanted(".".join(other.relative_to(root).with_suffix("").parts))


def _sources(path: Path, first: Wanted) -> dict[str, bytes]:
    """Return the source of a module, and of all that it needs from its own package, by name.

    Its package has the modules in the same folder of the import path that the same distribution
    installed, or that none installed.
    """
    depth = first.module.count(".") + (1 if path.name == "__init__.py" else 0)
    root, top = path.parents[depth], first.module.partition(".")[0]
    found, pending, seen = {}, [first], {first}
    for wanted in pending:
        other = wanted.module.partition(".")[0]
        file = path if wanted.module == first.module else _file(root, wanted.module)
        if other == "combwm" or not (file or (root / other).is_dir()):
            continue
        if other != top and _owners(root, other) != _owners(root, top):
            continue
        needs = []
        if wanted.name not in ("", WHOLE):
            needs.append(Wanted(f"{wanted.module}.{wanted.name}"))
        if "." in wanted.module:
            needs.append(Wanted(wanted.module.rpartition(".")[0], ""))
        if file:
            found[wanted.module] = file.read_bytes().replace(b"\r\n", b"\n")
            needs += _needs(file, found[wanted.module], wanted, root)
            pending += [need for need in dict.fromkeys(needs) if need not in seen]
        elif root.joinpath(*wanted.module.split(".")).is_dir():  # It has no __init__.py.
            pending += [need for need in needs if need not in seen]
        seen.update(pending)
    return found


def fingerprint(starts: Iterable[tuple[Path, Wanted]]) -> str:
    """Return a digest of the modules in these files, and of what they need from their packages.

    It does not depend on where the package lies. An OSError says that a file cannot be read.
    """
    sources: dict[str, bytes] = {}
    for path, wanted in starts:
        sources |= _sources(path.absolute(), wanted)
    digest = hashlib.sha256()
    for module in sorted(sources):
        digest.update(module.encode() + hashlib.sha256(sources[module]).digest())
    return digest.hexdigest()[:_DIGITS]
