"""Finds a method by its name: among the files of its family's package, then in other packages."""

import pkgutil
from functools import cache, partial
from importlib import import_module
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel
from pydantic_core import PydanticKnownError, core_schema

from mortality_assets.errors import InputError, suggestion
from mortality_assets.plugins import find_plugin, load_plugin, plugin_names

_T = TypeVar("_T")


def _package(family: str) -> str:
    return f"mortality_assets.study.{family}s"


@cache
def our_methods(family: str) -> tuple[str, ...]:
    """One for each file of the package. A file whose name starts with _ holds what they share."""
    files = pkgutil.iter_modules(import_module(_package(family)).__path__)
    return tuple(file.name.replace("_", "-") for file in files if not file.name.startswith("_"))


def method_names(family: str) -> list[str]:
    return list(dict.fromkeys([*our_methods(family), *plugin_names(family)]))


def _is_method(kind: Any, family: str, name: str) -> bool:
    if not (isinstance(kind, type) and issubclass(kind, BaseModel)):
        return False
    field = kind.model_fields.get("method")
    is_named = field is not None and name in get_args(field.annotation)
    return is_named and getattr(kind, "family", None) == family


def method_class(family: str, name: str) -> Any:
    """The class, or None. Ours come first, so no other package can change what a name means."""
    if name in our_methods(family):
        module = import_module(f"{_package(family)}.{name.replace('-', '_')}")
        (found,) = {kind for kind in vars(module).values() if _is_method(kind, family, name)}
        return found
    found = load_plugin(family, name)
    if found is not None and not _is_method(found, family, name):
        raise InputError(
            f"{find_plugin(family, name)} is no {family} method. It must be a subclass of that "
            f'family\'s base class, with method: Literal["{name}"].'
        )
    return found


def _validate(base: Any, keys: Any) -> Any:
    if isinstance(keys, base):
        return keys
    if not isinstance(keys, dict):
        raise PydanticKnownError("dict_type")
    if "method" not in keys:
        raise ValueError(f"'method' is missing. Add one of: {', '.join(base.names())}")
    name = str(keys["method"])
    if kind := base.named(name):
        return kind.model_validate(keys)
    if name == "none":
        raise ValueError("there is no method 'none' here. To do without, leave the section out")
    raise ValueError(
        f"unknown method {name[:80]!r}. {suggestion(name, base.names())} "
        "A method of another package needs that package installed"
    )


class _ByName:
    def __get_pydantic_core_schema__(self, base: Any, _handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            partial(_validate, base), serialization=core_schema.simple_ser_schema("any")
        )


#: ``ByMethod[TailMethod]`` takes a table of keys, and gives the method that it names.
ByMethod = Annotated[_T, _ByName()]
