"""``--set KEY=VALUE``: a key of study.toml, for the commands that work without a study."""

import re
import sys
import tomllib
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Annotated, Any

import typer

from mortality_assets.errors import InputError, MortalityError
from mortality_assets.text import printable

SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="A key as in study.toml, such as sheet=Data, date_order=dmy, columns.age=Alter or "
        "codes.sex.1=male. Repeat it for several.",
    ),
]


def _value(key: str, text: str) -> Any:
    """As in TOML, but text needs no quotation marks. Numbers stay text until they are validated."""
    if key == "separator" and text in ("\t", " ", "tab", "\\t"):
        return " " if text == " " else "\t"
    text = text.strip()
    if text.startswith(("{", "[", '"', "'")):
        with suppress(tomllib.TOMLDecodeError, RecursionError):
            found = tomllib.loads(f"value = {text}")["value"]
            return [str(item) for item in found] if isinstance(found, list) else found
    if text.startswith("[") and text.endswith("]"):
        return [item.strip().strip("\"'") for item in text[1:-1].split(",")]
    return text


def _merge(table: dict[str, Any], more: dict[str, Any]) -> None:
    for key, value in more.items():
        if key not in table or table[key] == value:
            table[key] = value
        elif isinstance(table[key], dict) and isinstance(value, dict):
            _merge(table[key], value)
        else:
            raise InputError(f"'{key}' is given twice. Give it once; write a list like [a,b].")


def assigned(assignments: list[str] | None, **options: Any) -> dict[str, Any]:
    """``columns.age=Alter`` becomes ``{"columns": {"age": "Alter"}}``.

    ``options`` are the keys that have a flag of their own. None leaves one out.
    """
    keys = {key: value for key, value in options.items() if value is not None}
    for text in assignments or ():
        path, equals, written = text.partition("=")
        if not equals:
            raise InputError(f"{text!r}: write KEY=VALUE, like sheet=Data or columns.age=Alter.")
        first, *inner = path.strip().split(".", 2 if path.startswith("codes.") else 1)
        value = _value(first, written)
        for name in reversed(inner):
            value = {name.strip('"'): value}
        _merge(keys, {first: value})
    return keys


def reading_keys(assignments: list[str] | None) -> dict[str, Any]:
    """The keys that say how to read a table's file, validated."""
    from mortality_assets.study.reading import Reading, section_from

    return section_from(Reading, assigned(assignments)).model_dump(exclude_unset=True)


def naming_the_flag(flags: str = "--set") -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Remedies are worded for study.toml. This adds how a command takes them.

    It also prints what the readers left out or assumed.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def explained(**arguments: Any) -> None:
            from mortality_assets.sources.core.remarks import collecting, in_short

            try:
                with collecting() as remarks:
                    command(**arguments)
            except MortalityError as error:
                if not _names_a_key(str(error)):
                    raise
                hint = f"Give a setting as {flags} 'KEY = VALUE', with the value as written here."
                raise InputError(f"{error}\n{hint}") from None
            for remark in in_short(remarks):
                kind = "Note" if remark.harmless else "Warning"
                print(printable(f"{kind}: {remark.worded()}"), file=sys.stderr)

        return explained

    return decorate


def _names_a_key(message: str) -> bool:
    from mortality_assets.study.experience import RecordReading

    keys = "|".join([*RecordReading.model_fields, "exposure"])
    return bool(re.search(rf"\b({keys})(\.\w+)? = |[Ss]et '?({keys})\b", message))
