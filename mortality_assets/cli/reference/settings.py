"""The reference page of the settings."""

import json
import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, Literal, get_args, get_origin

from mortality_assets.cli.reference.keys import (
    Form,
    Key,
    forms_of,
    keys_of,
    methods_of,
    own_segment_keys,
    study_keys,
)
from mortality_assets.cli.reference.markdown import in_code, page, table
from mortality_assets.model.partition import FIRST_YEAR, Period
from mortality_assets.plugins import plugin_names
from mortality_assets.study.base import Section
from mortality_assets.study.reading import Reading, TableChoice
from mortality_assets.study.settings import SettingsOfSegment

_INTRODUCTION = """\
These are all the keys of [study.toml](../start.md). Every section also takes a `reason`.
Shares and rates are fractions, so 25 % is 0.25. A range such as `[20, 65]` includes both ends."""
#: Keys that many sections take, and that are listed once.
_SHARED: dict[Any, str] = {TableChoice: "Naming a table", Reading: "Reading a file"}
_WORDS = {
    Any: "any value",
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    date: "date",
    Period: "period",
}
_HEADER = ["key", "takes", "default", "meaning"]


def _link(words: str, heading: str) -> str:
    return f"[{words}](#{re.sub(r'[^a-z0-9_ -]', '', heading.lower()).replace(' ', '-')})"


def _name_in_words(form: Form) -> str:
    """What the keys of a mapping are."""
    if form.kind is not int:
        return "name"
    return "year" if any(getattr(item, "ge", 0) == FIRST_YEAR for item in form.metadata) else "age"


def _own_keys(section: Any) -> dict[str, Key]:
    """Without those that are listed once for all sections."""
    if section is SettingsOfSegment:
        return own_segment_keys()
    elsewhere = {Section, *_SHARED} - {section}
    return {name: key for name, key in keys_of(section).items() if key.owner not in elsewhere}


def _shared_keys(section: Any) -> str:
    bases = [kind for kind in _SHARED if issubclass(section, kind) and kind is not section]
    return " and ".join(_link(_SHARED[kind].lower(), _SHARED[kind]) for kind in bases)


def _section_in(key: Key) -> Any:
    """The class of a key that is written as ``[name]`` or ``[name.NAME]``, else None."""
    form, *others = key.forms
    if get_origin(form.kind) is dict:
        form = forms_of(get_args(form.kind)[1])[0]
    return form.kind if form.is_section and not others else None


class _Page:
    """A table of keys that occurs in several places is described at the first, and linked."""

    def __init__(self) -> None:
        self.headings: dict[Any, str] = dict(_SHARED)
        self.waiting: list[Any] = []

    def _takes(self, forms: Iterable[Form], path: str) -> str:
        words = list(dict.fromkeys(self._form(form, path) for form in forms))
        return " or ".join(own for own in words if f"{own}, or a list" not in words)

    def _form(self, form: Form, path: str) -> str:
        origin, arguments = get_origin(form.kind), get_args(form.kind)
        if form.is_section:
            return self._nested(form.kind, path)
        if origin is Literal:
            return in_code(map(json.dumps, arguments))
        if origin is dict:
            names = _name_in_words(forms_of(arguments[0])[0])
            return f"{{ {names} = {self._takes(forms_of(arguments[1]), f'{path}.NAME')} }}"
        if origin is tuple and arguments[-1] is not ...:
            is_range = len(arguments) == 2 and forms_of(arguments[0])[0].kind is int
            return "range" if is_range else f"list of {len(arguments)} numbers"
        if origin is tuple:
            items = self._takes(forms_of(arguments[0]), path)
            if not form.takes_one_item:
                return f"list of {items}"
            return items.removesuffix(", or a list") + ", or a list"
        return _WORDS[form.kind]

    def _nested(self, section: Any, path: str) -> str:
        keys = _own_keys(section)
        if not keys:
            return _link("table", _SHARED[TableChoice])
        if list(keys) == ["file"]:
            return _link("file", _SHARED[Reading])
        if not any(key.meaning for key in keys.values()):
            return f"`{{ {', '.join(keys)} }}`"
        if section not in self.headings:
            self.headings[section] = f"`{path}`"
            self.waiting.append(section)
        heading = self.headings[section]
        return _link(heading, heading)

    def row(self, key: Key, path: str) -> list[str]:
        default = "" if key.default is None else f"`{json.dumps(key.default)}`"
        takes = self._takes(key.forms, f"{path}.{key.name}".lstrip("."))
        required = key.field.is_required()
        return [f"`{key.name}`", takes, "required" if required else default, key.meaning]

    def _keys(self, keys: Mapping[str, Key], path: str) -> str:
        return table(_HEADER, [self.row(key, path) for key in keys.values()])

    def _methods(self, family: Any, path: str) -> list[str]:
        common = _own_keys(family)
        common.pop("method")
        others = {name for kind in (family.family, "graduation") for name in plugin_names(kind)}
        methods = {n: kind for n, kind in methods_of(family).items() if n not in others}
        formulas, having = [], dict[tuple[str, ...], list[str]]()
        for name, method in methods.items():
            shared = _shared_keys(method) if not _shared_keys(family) else ""
            also = f". It takes the keys for {shared}." * bool(shared)
            formulas.append([f"`{name}`", method.formula + also])
            for key in _own_keys(method).values():
                if key.name != "method" and key.owner not in family.__mro__:
                    having.setdefault(tuple(self.row(key, path)), []).append(name)
        rows = [[row[0], in_code(names), *row[1:]] for row, names in having.items()]
        return [
            table(["`method`", "formula"], formulas),
            "Every method takes these keys:",
            self._keys(common, path),
            "These belong to some methods only:",
            table(["key", "methods", *_HEADER[1:]], rows),
        ]

    def section(self, section: Any, level: str, meaning: str = "") -> list[str]:
        """A heading with its keys, and after it the tables that are nested in it."""
        heading = self.headings[section]
        path = heading.strip("`[]") if section not in _SHARED else ""
        if shared := _shared_keys(section):
            meaning += f" It also takes the keys for {shared}."
        blocks = [f"{level} {heading}", meaning.strip()]
        if Form(section, ()).is_family:
            blocks += self._methods(section, path)
        else:
            blocks.append(self._keys(_own_keys(section), path))
        return blocks + self.nested()

    def nested(self) -> list[str]:
        waiting, self.waiting = self.waiting, []
        return [block for section in waiting for block in self.section(section, "###")]


def settings_page() -> str:
    writer, keys = _Page(), study_keys()
    del keys["reason"]
    sections = {name: kind for name, key in keys.items() if (kind := _section_in(key))}
    for name, kind in sections.items():
        is_by_name = get_origin(keys[name].forms[0].kind) is dict
        writer.headings[kind] = f"`[{name}{'.NAME' * is_by_name}]`"
    headings = [writer.headings[kind] for kind in (*sections.values(), *_SHARED)]
    blocks = [
        _INTRODUCTION,
        " · ".join(_link(heading, heading) for heading in headings),
        "## Top-level keys",
        table(_HEADER, [writer.row(key, "") for name, key in keys.items() if name not in sections]),
        *writer.nested(),
    ]
    for name, kind in sections.items():
        blocks += writer.section(kind, "##", keys[name].meaning)
    for kind in _SHARED:
        blocks += writer.section(kind, "##")
    return page("Settings", blocks)
