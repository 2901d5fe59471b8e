"""The version of some code: a hash of its modules and of all that these import.

Nobody raises a version by hand. The price is that any edit to one of those files, even of a
comment, runs the stage again. If its result is the same, nothing after it runs.

The imports of this package and of a plug-in's own package are followed. Other libraries count by
their version numbers.
"""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from importlib import machinery, metadata, util
from pathlib import Path
from typing import Any

import numpy
import pandas
import scipy

from mortality_assets.stages.result import digest

_OURS = "mortality_assets"
#: It imports every section, and with them their methods. Code counts only the sections it is given.
_ALL_SECTIONS = f"{_OURS}.study.settings"
_LIBRARIES = (numpy.__version__, scipy.__version__, pandas.__version__)
#: The packages of the classes that every section of the settings is based on.
_BASES = {"pydantic", *sys.stdlib_module_names}
#: Files beside a module that count as part of it.
_DATA = ("templates/*.*", "*.po", "locales/**/*.po")
_CODE = (*machinery.all_suffixes(), ".pyi")


def _package(module: str) -> str:
    return module.partition(".")[0]


@cache
def _file(module: str) -> Path | None:
    """Where a module of an imported package lies. The module itself is not imported."""
    package, *inner = module.split(".")
    root = sys.modules.get(package)
    if not inner:
        return Path(file) if (file := getattr(root, "__file__", None)) else None
    places = [Path(folder, *inner) for folder in getattr(root, "__path__", ())]
    endings = ("/__init__.py", *machinery.all_suffixes())
    files = (Path(f"{place}{ending}") for place in places for ending in endings)
    return next((file for file in files if file.is_file()), None)


def _parsed(code: bytes) -> ast.Module:
    """The code up to its last import, since parsing all of it would slow every command."""
    end = code.find(b"\n\n\n", max(code.rfind(b"import"), 0))
    try:
        return ast.parse(code[:end] if end > 0 else code)
    except SyntaxError:
        return ast.parse(code)


def _statements(parent: ast.AST) -> Iterator[ast.AST]:
    for part in ("body", "orelse", "finalbody", "handlers", "cases"):
        for statement in getattr(parent, part, ()):
            yield statement
            yield from _statements(statement)


def _imports(code: bytes, package: str) -> Iterator[str]:
    for statement in _statements(_parsed(code)):
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            parent = util.resolve_name("." * statement.level + (statement.module or ""), package)
            is_followed = _package(parent) in (_OURS, _package(package))
            file = _file(parent) if is_followed else None
            may_hold_modules = is_followed and (file is None or file.stem == "__init__")
            for alias in statement.names:
                inner = f"{parent}.{alias.name}"
                yield inner if may_hold_modules and _file(inner) else parent


@cache
def _data_beside(folder: Path) -> list[bytes]:
    return [file.read_bytes() for pattern in _DATA for file in sorted(folder.glob(pattern))]


@cache
def _data_of(package: str) -> list[tuple[str, str]]:
    """The hashes of all that another package holds beside its code, such as a file of constants."""
    return [
        (file.relative_to(root).as_posix(), hashlib.sha256(file.read_bytes()).hexdigest())
        for root in map(Path, getattr(sys.modules.get(package), "__path__", ()))
        for file in sorted(root.rglob("[!.]*"))
        if file.is_file() and not file.name.endswith(_CODE) and "__pycache__" not in file.parts
    ]


@cache
def _scan(module: str) -> tuple[str, frozenset[str]]:
    """The hash of a module, and the modules that it imports."""
    file = _file(module)
    if file is None or not file.is_file():
        return "", frozenset()
    code = file.read_bytes().replace(b"\r\n", b"\n")
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    imported = _imports(code, package) if file.suffix == ".py" else ()
    data = b"".join(_data_beside(file.parent)).replace(b"\r\n", b"\n")
    return hashlib.sha256(code + data).hexdigest(), frozenset(imported)


@cache
def modules_behind(module: str) -> frozenset[str]:
    """The module, and all that it imports of our package and its own."""
    found: set[str] = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in found and _package(name) in (_OURS, _package(module)):
            found.add(name)
            waiting.extend(() if name == _ALL_SECTIONS else _scan(name)[1])
    return frozenset(found)


@cache
def _distributions() -> Any:
    return metadata.packages_distributions()


def _behind_plugins(modules: Iterable[str]) -> list[tuple[str, str]]:
    """The data files of other packages, and the versions of the libraries that they import.

    Their own versions do not count, because an editable installation hides those.
    """
    others = [module for module in modules if _package(module) != _OURS]
    own = set(map(_package, others))
    packages = {_package(name) for module in others for name in _scan(module)[1]} - own - {_OURS}
    names = {name for package in packages for name in _distributions().get(package, ())}
    versions = [(name, metadata.version(name)) for name in sorted(names)]
    return versions + [file for package in sorted(own) for file in _data_of(package)]


@cache
def _version(roots: frozenset[str]) -> str:
    modules = sorted(frozenset().union(*map(modules_behind, roots)))
    hashes = [(module, _scan(module)[0]) for module in modules]
    return digest(_LIBRARIES, _behind_plugins(modules), hashes)[:16]


def unwrapped(function: Any) -> Any:
    """The function inside partial applications and bound signatures."""
    inner = function.func if isinstance(function, partial) else getattr(function, "function", None)
    return function if inner is None else unwrapped(inner)


def code_version(function: Callable[..., Any], classes: Iterable[type] = ()) -> str:
    """``classes`` are those whose code the function runs without importing them."""
    modules = {base.__module__ for kind in classes for base in kind.__mro__}
    own = {module for module in modules if _package(module) not in _BASES}
    return _version(frozenset({unwrapped(function).__module__, *own}))
