"""Turns pydantic's complaints into messages that name the key and the remedy."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mortality_assets.errors import suggestion
from mortality_assets.study.base import Method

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


def _chosen(model: type[BaseModel], table: Any) -> type[BaseModel]:
    """The class of the method that a table names, in place of its family's base class."""
    name = table.get("method") if isinstance(table, dict) else None
    if issubclass(model, Method) and model.family and isinstance(name, str):
        return model.named(name) or model
    return model


def _fields_at(
    roots: Sequence[type[BaseModel]], location: Sequence[str | int], document: Any
) -> Iterator[tuple[str, Any]]:
    """What the table at this location takes, for the method chosen there."""
    models = [_chosen(root, document) for root in roots]
    for part in location:
        document = document.get(part, document) if isinstance(document, dict) else None
        inner = [m for key, kind in _fields(models) if key == part for m in _models(kind)]
        models = [_chosen(model, document) for model in inner or models]
    return _fields(models)


def _valid_keys(
    roots: Sequence[type[BaseModel]], location: Sequence[str | int], document: Any
) -> list[str]:
    return list(dict.fromkeys(key for key, _ in _fields_at(roots, location, document)))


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


def _problem(error: ErrorDetails, roots: Sequence[type[BaseModel]], document: Any) -> str:
    kind, context, value = error["type"], error.get("ctx", {}), error["input"]
    if kind == "extra_forbidden":
        *table, key = error["loc"]
        valid = _valid_keys(roots, table, document)
        if table and key in _valid_keys(roots, [], document) and key not in valid:
            return "unknown key here. If it is the top-level key, move it above the first section."
        return "unknown key. " + suggestion(str(key), valid)
    if kind == "missing":
        return "missing. Add it." if isinstance(error["loc"][-1], str) else "too few values."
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
            problems.setdefault(key, _problem(error, roots, document))
    return [f"{key}: {text}" if key else text for key, text in problems.items()][:_MOST]
