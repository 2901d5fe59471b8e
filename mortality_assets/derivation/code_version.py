"""A function's code version: a hash of its module and of all our modules that it imports.

Nobody raises a version by hand. The price is that any edit to one of those files, even of a
comment, runs the stage again; the wave then stops at its unchanged result.
"""

import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy
import pandas
import scipy

from mortality_assets.stages.result import digest

_ROOT = Path(__file__).parent.parent.parent
_FROM = re.compile(r"^[ \t]*from (mortality_assets[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_IMPORT = re.compile(r"^[ \t]*import (mortality_assets\.[\w.]+)", re.MULTILINE)
_LIBRARIES = (numpy.__version__, scipy.__version__, pandas.__version__)
_DECLARING_MODULES = ("derivation.study", "publish.assets")


@cache
def _file(module: str) -> Path | None:
    path = _ROOT.joinpath(*module.split("."))
    return next((f for f in (path.with_suffix(".py"), path / "__init__.py") if f.is_file()), None)


@cache
def _scan(module: str) -> tuple[str, frozenset[str]]:
    """The hash of a module's text and of the templates beside it, and what it imports."""
    file = _file(module)
    if file is None:
        return "", frozenset()
    text = file.read_text(encoding="utf-8")
    imported = set(_IMPORT.findall(text))
    for parent, names in _FROM.findall(text):
        if (source := _file(parent)) is None or source.name != "__init__.py":
            imported.add(parent)
            continue
        for name in re.findall(r"(\w+)(?: as \w+)?", re.sub("#.*", "", names)):
            imported.add(f"{parent}.{name}" if _file(f"{parent}.{name}") else parent)
    templates = [t.read_text(encoding="utf-8") for t in sorted(file.parent.glob("templates/*.*"))]
    return digest(text, templates), frozenset(imported)


@cache
def modules_behind(module: str) -> frozenset[str]:
    found: set[str] = set()
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting.extend(_scan(name)[1])
    return frozenset(found)


@cache
def _module_version(module: str) -> str:
    return digest(_LIBRARIES, [(m, _scan(m)[0]) for m in sorted(modules_behind(module))])[:16]


def code_version(function: Callable[..., Any]) -> str:
    while isinstance(function, partial):
        function = function.func
    return _module_version(function.__module__)


def package_code_version() -> str:
    """The version of all the code behind any asset."""
    return digest([_module_version(f"mortality_assets.{m}") for m in _DECLARING_MODULES])
