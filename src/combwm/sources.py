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
#: The name for a module that runs only because its package's `__init__.py` gathers it.
_GATHERED = "?"
#: These functions import a module whose name may be computed.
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
    if need != Wanted(bound):
        return [need]
    uses = {node for node in nodes if isinstance(node, ast.Name) and node.id == bound}
    parts = [node.attr for node in nodes if isinstance(node, ast.Attribute) and node.value in uses]
    if len(parts) < len(uses):
        return [need]
    return [Wanted(need.module, part) for part in ("", *parts)]


def _parsed(source: bytes) -> ast.Module:
    try:
        return ast.parse(source)
    except (SyntaxError, ValueError):  # It is compiled, or is being edited.
        return ast.parse("")


def _package_of(path: Path, module: str) -> str:
    return module if path.name == "__init__.py" else module.rpartition(".")[0]


def _imports(nodes: Iterable[ast.AST], package: str) -> Iterator[tuple[str, Wanted]]:
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from _imported(node, package)


def _run_on_import(node: ast.AST) -> Iterator[ast.AST]:
    """Yield a node and all that lie below it, except for the bodies of functions."""
    yield node
    if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        for child in ast.iter_child_nodes(node):
            yield from _run_on_import(child)


def _acts_on_package(tree: ast.Module, package: str) -> bool:
    """Return whether importing a module calls or alters anything from its package.

    A module that fills a registry does so, and it then matters although nothing reads from it.
    """
    nodes, top, targets = list(_run_on_import(tree)), package.partition(".")[0], list[ast.AST]()
    own = {name for name, need in _imports(nodes, package) if need.module.split(".")[0] == top}
    for node in nodes:
        targets += getattr(node, "decorator_list", [])
        if isinstance(node, ast.Call):
            targets.append(node.func)
        elif isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
            targets.append(node)
    return any(isinstance(x, ast.Name) and x.id in own for one in targets for x in ast.walk(one))


def _computed_imports(nodes: list[ast.AST], package: str, root: Path) -> Iterator[Wanted]:
    """Yield what a module imports by other means. If that is unclear, it is the whole package."""
    unclear = False
    for node in nodes:
        if isinstance(node, ast.Attribute) and ast.unparse(node) == "sys.path":
            unclear = unclear or bool(package)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in _DYNAMIC:
            name = getattr(node.args[0], "value", None) if node.args else None
            if isinstance(name, str) and not name.startswith("."):
                yield Wanted(name)
            else:
                unclear = True
    if unclear:
        folder = root / package.partition(".")[0]
        for other in folder.rglob("*.py") if package else folder.glob("*.py"):
            yield Wanted(".".join(other.relative_to(root).with_suffix("").parts))


def _needs(path: Path, tree: ast.Module, wanted: Wanted, root: Path) -> Iterator[Wanted]:
    """Yield what a module imports.

    A package's `__init__.py` often gathers all its modules. Of its imports, only those are needed
    in full that provide the wanted name or that its own code uses.
    """
    nodes, package = list(ast.walk(tree)), _package_of(path, wanted.module)
    used = {node.id for node in nodes if isinstance(node, ast.Name)}
    for bound, need in _imports(nodes, package):
        if wanted.name in (WHOLE, bound):
            yield need
        elif path.name != "__init__.py" or bound in used:
            yield from _narrowed(need, bound, nodes)
        elif bound == WHOLE and wanted.name:
            yield Wanted(need.module, wanted.name)
        else:
            yield from _gathered(need)
    yield from _computed_imports(nodes, package, root)


def _gathered(need: Wanted) -> list[Wanted]:
    """Return the modules that an import may run. The imported name may be a module too."""
    return [Wanted(name, _GATHERED) for name in (need.module, f"{need.module}.{need.name}")]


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
        if wanted.name not in ("", WHOLE, _GATHERED):
            needs.append(Wanted(f"{wanted.module}.{wanted.name}"))
        if "." in wanted.module and wanted.name != _GATHERED:
            needs.append(Wanted(wanted.module.rpartition(".")[0], ""))
        if file:
            source = file.read_bytes().replace(b"\r\n", b"\n")
            tree, package = _parsed(source), _package_of(file, wanted.module)
            if wanted.name != _GATHERED or _acts_on_package(tree, package):
                found[wanted.module] = source
                needs += _needs(file, tree, wanted, root)
            else:
                imports = _imports(_run_on_import(tree), package)
                needs += [one for _, need in imports for one in _gathered(need)]
        elif not root.joinpath(*wanted.module.split(".")).is_dir():  # A folder needs no __init__.
            continue
        pending += [need for need in dict.fromkeys(needs) if need not in seen]
        seen.update(pending)
    return found


def fingerprint(starts: Iterable[tuple[Path, Wanted]], name: str = "") -> str:
    """Return a digest of `name`, these files' modules, and what they need from their packages.

    It does not depend on where the package lies. An OSError says that a file cannot be read.
    """
    sources: dict[str, bytes] = {}
    for path, wanted in starts:
        sources |= _sources(path.absolute(), wanted)
    digest = hashlib.sha256(name.encode())
    for module in sorted(sources):
        digest.update(module.encode() + hashlib.sha256(sources[module]).digest())
    return digest.hexdigest()[:_DIGITS]
