"""Lists the public interface. ``python -m tests.compatibility.interface`` adds what is new."""

import inspect
import pkgutil
from importlib import import_module
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel

import mortality_assets
from mortality_assets import methods
from mortality_assets.cli.main import application
from mortality_assets.derivation.study import open_study
from mortality_assets.publish.assets import declare as publications
from mortality_assets.study.examples import examples
from mortality_assets.study.head import Head
from mortality_assets.study.settings import Settings

LISTING = Path(__file__).with_suffix(".txt")


def _arguments(name, function):
    """One line an argument, so that adding an optional one changes no line."""
    yield name
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters, 1):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {position}"
        yield f"{name}({parameter.name}{place})"


def _python():
    parts = [f"{methods.__name__}.{part.name}" for part in pkgutil.iter_modules(methods.__path__)]
    for module in [mortality_assets, *map(import_module, parts)]:
        for name in getattr(module, "__all__", ()):
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            yield from _arguments(full, value) if inspect.isfunction(value) else [full]
            if inspect.isclass(value) and not issubclass(value, Exception | tuple | str):
                members = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
                yield from (f"{full}.{member}" for member in members if not member.startswith("_"))


def _commands():
    for name, command in typer.main.get_command(application()).commands.items():
        yield f"mortality {name}"
        yield from (f"mortality {name} {flag}" for p in command.params for flag in p.opts)


def _models(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)


def _settings(model, prefix="study.toml "):
    for name, field in model.model_fields.items():
        key = f"{prefix}{field.alias or name}"
        if name == "method":
            yield from (f"{key} = {m}" for m in get_args(field.annotation) if isinstance(m, str))
        elif name != "reason":
            yield key
        for inner in _models(field.annotation):
            if inner is not model:
                yield from _settings(inner, f"{key}.")


def _assets():
    for example in examples():
        for assets in open_study(example, None, publications).graph.assets.values():
            for name, asset in assets.items():
                yield f"asset {name}"
                yield from (f"check {check.name}" for check in asset.checks)


def current():
    return {*_python(), *_commands(), *_settings(Head), *_settings(Settings), *_assets()}


def listed():
    return set(LISTING.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    LISTING.write_text("\n".join(sorted(listed() | current())) + "\n", encoding="utf-8")
