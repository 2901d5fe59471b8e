"""Turns pydantic's complaints into messages that name the key and the remedy."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mortality_assets.errors import suggestion

_MOST = 8
_PLAIN_WORDS = {
    "tuple_type": "give a list in square brackets",
    "list_type": "give a list in square brackets",
    "model_type": "give a section, or a table in curly brackets",
    "model_attributes_type": "give a section, or a table in curly brackets",
    "dict_type": "give a section, or a table in curly brackets",
    "string_type": "give text in quotes",
    "float_parsing": "give a number with a decimal point, such as 0.25",
    "int_parsing": "give a whole number",
    "int_from_float": "give a whole number",
}


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)


def _fields(models: Iterable[type[BaseModel]]) -> Iterator[tuple[str, Any]]:
    for model in models:
        for name, field in model.model_fields.items():
            yield field.alias or name, field.annotation


def _fields_at(
    roots: Sequence[type[BaseModel]], location: Sequence[str | int]
) -> Iterator[tuple[str, Any]]:
    """What the table at this location takes, for the method chosen there."""
    models = list(roots)
    for part in location:
        inner = [m for key, kind in _fields(models) if key == part for m in _models(kind)]
        chosen = [m for m in models if part in get_args(dict(_fields([m])).get("method"))]
        models = inner or chosen or models
    return _fields(models)


def _valid_keys(roots: Sequence[type[BaseModel]], location: Sequence[str | int]) -> list[str]:
    return list(dict.fromkeys(key for key, _ in _fields_at(roots, location)))


def _key(document: Any, error: ErrorDetails) -> str:
    """The location as the user wrote it, without pydantic's names for members of a union."""
    key = ""
    for position, part in enumerate(error["loc"], 1):
        if isinstance(document, dict) and part in document:
            key, document = f"{key}.{part}", document[part]
        elif isinstance(document, list) and isinstance(part, int) and part < len(document):
            key, document = f"{key}[{part + 1}]", document[part]
        elif error["type"] == "missing" and position == len(error["loc"]) and isinstance(part, str):
            key = f"{key}.{part}"
    return key.lstrip(".")


def _problem(error: ErrorDetails, roots: Sequence[type[BaseModel]]) -> str:
    kind, context, value = error["type"], error.get("ctx", {}), error["input"]
    if kind == "extra_forbidden":
        *table, key = error["loc"]
        if table and key in _valid_keys(roots, []) and key not in _valid_keys(roots, table):
            return "unknown key here. If it is the top-level key, move it above the first section."
        return "unknown key. " + suggestion(str(key), _valid_keys(roots, table))
    if kind == "missing":
        return "missing. Add it." if isinstance(error["loc"][-1], str) else "too few values."
    if kind == "union_tag_invalid":
        if context["tag"] == "none":
            return "there is no method 'none' here. To do without, leave the section out."
        methods = re.findall(r"'([^']*)'", context["expected_tags"])
        return f"unknown method {context['tag'][:80]!r}. " + suggestion(context["tag"], methods)
    if kind == "union_tag_not_found":
        kinds = [kind for key, kind in _fields_at(roots, error["loc"]) if key == "method"]
        methods = [name for kind in kinds for name in get_args(kind)]
        return f"'method' is missing. Add one of: {', '.join(dict.fromkeys(methods))}."
    if kind in ("value_error", "assertion_error"):
        return str(context["error"]).rstrip(".") + "."
    wanted = _PLAIN_WORDS.get(kind) or error["msg"].replace("Input should", "it should")
    return f"{repr(value)[:80]} is not valid: {wanted.replace('Tuple', 'the list')}."


def describe(
    failure: ValidationError, document: Any, roots: Sequence[type[BaseModel]]
) -> list[str]:
    """One line for each faulty key. Unknown keys come first: they often explain the rest."""
    errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    problems: dict[str, str] = {}
    for error in errors:
        key = _key(document, error)
        explained = any(other.startswith((f"{key}.", f"{key}[")) for other in problems)
        if not explained:
            problems.setdefault(key, _problem(error, roots))
    return [f"{key}: {text}" if key else text for key, text in problems.items()][:_MOST]
