"""Methods, checks and stages that other packages offer through entry points."""

from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

from mortality_assets.errors import InputError


class Plugin(NamedTuple):
    """``kind`` is a family of methods (``tail``, ``trend``, …), ``check`` or ``stage``."""

    kind: str
    name: str
    package: str
    version: str

    def __str__(self) -> str:
        return f"the {self.kind} {self.name!r} of the package {self.package} {self.version}"


@cache
def _entry_points(kind: str) -> tuple[metadata.EntryPoint, ...]:
    return tuple(metadata.entry_points(group=f"mortality_assets.{kind}s"))


def _described(kind: str, point: metadata.EntryPoint) -> Plugin:
    package = point.dist
    return Plugin(kind, point.name, *((package.name, package.version) if package else ("", "")))


def _entry_point(kind: str, name: str) -> metadata.EntryPoint | None:
    found = [point for point in _entry_points(kind) if point.name == name]
    if len({point.value for point in found}) > 1:
        packages = " and ".join(sorted(_described(kind, point).package for point in found))
        raise InputError(f"{packages} both offer the {kind} {name!r}. Uninstall one of them.")
    return found[0] if found else None


def plugin_names(kind: str) -> list[str]:
    """What the installed packages offer. None of their code is run."""
    return sorted({point.name for point in _entry_points(kind)})


def find_plugin(kind: str, name: str) -> Plugin | None:
    """The installed package that offers this name. None of its code is run."""
    point = _entry_point(kind, name)
    return None if point is None else _described(kind, point)


def load_plugin(kind: str, name: str) -> Any:
    """The object behind the name, or None if no installed package offers it."""
    point = _entry_point(kind, name)
    if point is None:
        return None
    try:
        return point.load()
    except Exception as error:  # Another package's import can fail in any way.
        raise InputError(
            f"{_described(kind, point)} cannot be loaded ({type(error).__name__}: {error}). "
            "Correct its code, or install a version of it that suits this one."
        ) from None
