"""The option that says how to read a file, with the keys that study.toml has for it."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_assets.errors import InputError

if TYPE_CHECKING:
    from mortality_assets.study.reading import Reading

ReadOption = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="KEY=VALUE",
        help="How to read the file, as in study.toml. Repeat it for several keys: "
        "decimal=, date_order=dmy sheet=Data columns.age=Alter codes.sex.1=male",
    ),
]


def reading_keys(values: list[str] | None) -> dict[str, Any]:
    """``columns.age=Alter`` becomes ``{"columns": {"age": "Alter"}}``."""
    keys: dict[str, Any] = {}
    for text in values or ():
        path, equals, value = text.partition("=")
        *outer, last = path.strip().split(".", 2 if path.startswith("codes.") else 1)
        table = keys
        for name in outer:
            table = table.setdefault(name, {}) if isinstance(table, dict) else table
        if not equals or not isinstance(table, dict):
            raise InputError(
                f"--read {text}: write KEY=VALUE, like decimal=, or columns.age=Alter."
            )
        value = value.strip('"')
        if not outer and last == "sheet" and not isinstance(table.get(last), dict):
            table.setdefault(last, []).append(value)
        elif not outer and last == "two_digit_years_from" and value.isdecimal():
            table[last] = int(value[:9])
        else:
            table[last] = (
                "\t" if (last, value) in (("separator", "tab"), ("separator", "\\t")) else value
            )
    return keys


def reading_from(values: list[str] | None) -> "Reading":
    from mortality_assets.study.load import validated
    from mortality_assets.study.reading import Reading

    return validated(Reading, reading_keys(values), "--read")
