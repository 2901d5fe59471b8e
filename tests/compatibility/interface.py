"""Lists the public interface with its defaults.

``python -m tests.compatibility.interface`` adds what is new, if the manual documents it.
"""

import inspect
import json
import pkgutil
import re
from importlib import import_module
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

import mortality_assets
from mortality_assets import methods
from mortality_assets.cli.main import application
from mortality_assets.derivation.study import open_study
from mortality_assets.publish.assets import declare as publications
from mortality_assets.study.examples import examples
from mortality_assets.study.head import Head
from mortality_assets.study.settings import Settings

LISTING = Path(__file__).with_suffix(".txt")
ROOT = Path(__file__).parent.parent.parent
_PLAIN = (bool, int, float, str, tuple)


def _default(value):
    """None is no default to pin: it stands for "left out"."""
    return (
        [f" defaults to {json.dumps(to_jsonable_python(value))}"] if type(value) in _PLAIN else []
    )


def _arguments(name, function):
    """One line an argument, so that adding an optional one changes no line."""
    yield name
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters, 1):
        by_name = parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD)
        place = "" if by_name else f" at {position}"
        yield f"{name}({parameter.name}{place})"
        yield from (f"{name}({parameter.name}){own}" for own in _default(parameter.default))


def _python():
    parts = [f"{methods.__name__}.{part.name}" for part in pkgutil.iter_modules(methods.__path__)]
    for module in [mortality_assets, *map(import_module, [*parts, "mortality_assets.plugin_api"])]:
        for name in getattr(module, "__all__", ()):
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            yield from _arguments(full, value) if inspect.isfunction(value) else [full]
            if inspect.isclass(value) and not issubclass(value, Exception | tuple | str):
                members = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
                members -= set(dir(BaseModel)) if issubclass(value, BaseModel) else set()
                yield from (f"{full}.{member}" for member in members if not member.startswith("_"))


def _commands():
    for name, command in typer.main.get_command(application()).commands.items():
        yield f"mortality {name}"
        for option in command.params:
            for flag in option.opts:
                yield f"mortality {name} {flag}"
                yield from (f"mortality {name} {flag}{own}" for own in _default(option.default))


def _models(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        is_family = getattr(annotation, "family", "") and not _method_of(annotation)
        yield from map(annotation.named, annotation.names()) if is_family else [annotation]
    for argument in get_args(annotation):
        yield from _models(argument)


def _method_of(model):
    names = (
        get_args(model.model_fields["method"].annotation) if "method" in model.model_fields else ()
    )
    return names[0] if len(names) == 1 else ""


def _settings(model, prefix="study.toml ", above=()):
    for name, field in model.model_fields.items():
        key = f"{prefix}{field.alias or name}"
        if name == "method":
            yield from (f"{key} = {m}" for m in get_args(field.annotation) if isinstance(m, str))
        elif name != "reason":
            yield key
        # A candidate takes the keys of its section, where their defaults are pinned.
        if "candidates" not in key and not (name == "method" and _method_of(model)):
            method = f" of {_method_of(model)}" * bool(_method_of(model))
            yield from (f"{key}{method}{own}" for own in _default(field.default))
        for inner in _models(field.annotation):
            if inner not in (model, *above) and not issubclass(inner, Settings):
                yield from _settings(inner, f"{key}.", (model, *above))


def _assets():
    for example in examples():
        for assets in open_study(example, None, publications).graph.assets.values():
            for name, asset in assets.items():
                yield f"asset {name.rpartition('/')[2]}"
                for check in asset.checks:
                    yield f"check {check.name}"
                    yield from (
                        f"check {check.name}{own}" for own in _default(tuple(check.default))
                    )


def current():
    return {*_python(), *_commands(), *_settings(Head), *_settings(Settings), *_assets()}


def documented(lines):
    """Those whose own name, and that of their class or function, stand in the manual's code."""
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    code = " ".join(re.findall(r"```.*?```|`[^`\n]+`", text, re.DOTALL))
    words = set(re.findall(r"[\w-]+", code))

    def names(line):
        line = re.sub(r" defaults to .*| at \d+", "", line)
        line = re.sub(
            r"^mortality_assets(\.methods\.\w+|\.plugin_api)?|^study\.toml|^\w+ ", "", line
        )
        return set(re.findall(r"[\w-]+", line)) - {"of"}

    return {line for line in lines if names(line) <= words}


def listed():
    return set(LISTING.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    lines = listed() | documented(current())
    LISTING.write_text("\n".join(sorted(lines)) + "\n", encoding="utf-8")
