"""The laws of mortality, one in each file. Each serves as a graduation and as a tail."""

import pkgutil
from importlib import import_module

from mortality_assets.methods.graduation.law import Law

_MODULES = [import_module(f"{__name__}.{file.name}") for file in pkgutil.iter_modules(__path__)]

LAWS: dict[str, type[Law]] = {
    kind.name: kind
    for module in _MODULES
    for kind in vars(module).values()
    if isinstance(kind, type) and issubclass(kind, Law) and kind.__module__ == module.__name__
}
