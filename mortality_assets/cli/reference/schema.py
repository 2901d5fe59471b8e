"""The JSON Schema of study.toml, for editors. Rules that tie keys together are left to the run."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, Literal, get_args, get_origin

from mortality_assets.cli.reference.checks import all_checks
from mortality_assets.cli.reference.keys import (
    Form,
    Key,
    forms_of,
    keys_of,
    methods_of,
    own_segment_keys,
    study_keys,
)
from mortality_assets.model.partition import SEXES, Period
from mortality_assets.study.checks import CheckSettings
from mortality_assets.study.head import Head
from mortality_assets.study.interest import SpotRatesFile
from mortality_assets.study.named_table import NamedTable
from mortality_assets.study.pension import PensionTable
from mortality_assets.study.segment_keys import _STUDY_KEYS
from mortality_assets.study.segments import FiguresFile
from mortality_assets.study.settings import SettingsOfSegment

Schema = dict[str, Any]

_PLAIN: dict[Any, Schema] = {
    Any: {},
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    str: {"type": "string"},
    date: {"type": "string", "format": "date"},
    Period: {"type": ["string", "integer"]},
}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_QUERY = {
    "type": "object",
    "properties": {
        "database": {"type": "string", "description": "The variable that holds its URL."},
        "query": {"type": "string"},
    },
    "required": ["database"],
    "additionalProperties": False,
}
_LABELS = {"type": ["string", "number", "boolean", "array"]}
#: What validators take besides the declared type: for a key of this name, or in place of a section.
_OTHER_FORMS: dict[Any, list[Schema]] = {
    "file": [_QUERY, {"type": "array", "items": {"anyOf": [_PLAIN[str], _QUERY]}}],
    "table": [_QUERY],
    "snapshots": [_QUERY],
    "level_shift": [_PLAIN[bool]],
    "where": [{"type": "object", "additionalProperties": _LABELS}],
    "when": [{"type": "object", "additionalProperties": _LABELS}],
    NamedTable: [_PLAIN[str], _QUERY],
    FiguresFile: [_PLAIN[str], _QUERY],
    SpotRatesFile: [_PLAIN[str], _QUERY],
    PensionTable: [_PLAIN[float], {"type": "object", "propertyNames": {"pattern": "^[0-9]+$"}}],
}


def _any_of(schemas: list[Schema]) -> Schema:
    return schemas[0] if len(schemas) == 1 else {"anyOf": schemas}


def _or_by_sex(schemas: list[Schema]) -> Schema:
    by_sex = {"type": "object", "minProperties": 1, "propertyNames": {"enum": list(SEXES)}}
    return _any_of([*schemas, by_sex | {"additionalProperties": _any_of(schemas)}])


class _Builder:
    """Each section and each key is defined once, however many sections take it."""

    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self._names: dict[Any, str] = {}

    def _defined(self, what: Any, name: str, build: Callable[[], Schema]) -> Schema:
        if what not in self._names:
            while name in self._names.values():
                name += "_"
            self._names[what] = name
            self.definitions[name] = build()
        return {"$ref": f"#/definitions/{self._names[what]}"}

    def table(self, keys: Mapping[str, Key]) -> Schema:
        return {
            "type": "object",
            "properties": {name: self._key(key) for name, key in keys.items()},
            "required": [name for name, key in keys.items() if key.field.is_required()],
            "additionalProperties": False,
        }

    def _key(self, key: Key) -> Schema:
        def build() -> Schema:
            forms = [*map(self._form, key.forms), *_OTHER_FORMS.get(key.name, ())]
            is_for_all = key.owner is Head and key.name != "name"
            about = {"description": key.meaning or None, "default": key.default}
            schema = {"anyOf": forms} if is_for_all else _or_by_sex(forms)
            return {word: value for word, value in about.items() if value is not None} | schema

        return self._defined((key.owner, key.name), f"{key.owner.__name__}.{key.name}", build)

    def _values(self, annotation: Any) -> Schema:
        return _or_by_sex([self._form(form) for form in forms_of(annotation)])

    def _form(self, form: Form) -> Schema:
        kind, origin, arguments = form.kind, get_origin(form.kind), get_args(form.kind)
        if form.is_section:
            build = self._family if form.is_family else self._section
            return self._defined(kind, kind.__name__, lambda: build(kind))
        if origin is Literal:
            return {"enum": list(arguments)}
        if origin is dict:
            return self._mapping(*arguments)
        if origin in (tuple, list) and (origin is list or arguments[-1] is ...):
            items = self._values(arguments[0])
            listed = {"type": "array", "items": items}
            return _any_of([listed, items]) if form.takes_one_item else listed
        if origin is tuple:
            items_at = {"items": [self._values(argument) for argument in arguments]}
            return {
                "type": "array",
                "minItems": len(arguments),
                "additionalItems": False,
            } | items_at
        bounds = {
            word: getattr(item, bound)
            for item in form.metadata
            for bound, word in _BOUNDS.items()
            if getattr(item, bound, None) is not None
        }
        return _PLAIN.get(kind, {}) | bounds

    def _mapping(self, names: Any, values: Any) -> Schema:
        each = self._values(values)
        schema = {"type": "object", "additionalProperties": each}
        if forms_of(names)[0].kind is int:
            return schema | {"propertyNames": {"pattern": "^-?[0-9]+$"}}
        if values is CheckSettings:
            named = {own.name: {"description": own.description} | each for _, own in all_checks()}
            return schema | {"properties": named}
        return schema

    def _family(self, family: Any) -> Schema:
        """Each method takes its own keys."""
        schemas = []
        for name, method in methods_of(family).items():
            own = {"method": {"const": name, "description": str(method.formula)}}
            table = self._keys_table(method, leave_out="method")
            table["properties"] = own | table["properties"]
            schemas.append(table | {"required": ["method", *table["required"]]})
        return _any_of(schemas)

    def _keys_table(self, section: Any, leave_out: str = "") -> Schema:
        table = self.table({n: key for n, key in keys_of(section).items() if n != leave_out})
        if issubclass(section, NamedTable):
            table["properties"]["file"] = table["properties"]["table"]
        return table

    def _section(self, section: Any) -> Schema:
        if section is SettingsOfSegment:
            return self._segment()
        others = [form for kind in section.__mro__ for form in _OTHER_FORMS.get(kind, ())]
        return _any_of([self._keys_table(section), *others])

    def _segment(self) -> Schema:
        """A segment may replace the study's keys, and ``false`` leaves one out."""
        table = self.table(own_segment_keys())
        for name, key in study_keys().items():
            if name not in _STUDY_KEYS:
                table["properties"].setdefault(name, _any_of([self._key(key), {"const": False}]))
        return table


def study_schema() -> Schema:
    """With the methods of the packages that are installed."""
    builder = _Builder()
    study = builder.table(study_keys())
    about = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "study.toml"}
    return about | study | {"definitions": builder.definitions}
