"""Arguments and options that several commands share."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from mortality_assets.errors import InputError


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study's folder, or the name of a bundled example.")
]
StudiesArgument = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[STUDY]...", help="Folders or bundled examples. Default: all examples."
    ),
]
HomeOption = Annotated[
    Path | None,
    typer.Option(
        "--home", help="The folder of the results. Default: MORTALITY_HOME, else ./.mortality."
    ),
]
SexOption = Annotated[str | None, typer.Option("--sex", help="male, female or all.")]
SegmentOption = Annotated[
    str | None,
    typer.Option("--segment", help="One of the study's segments. Default: the whole portfolio."),
]
PeriodOption = Annotated[
    str | None, typer.Option("--period", help="The observation period, such as 2001-2004.")
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def option(help_text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help_text, **more)


def pair_of(flag: str, text: str | None, example: str = "15-75") -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"\s*(\d{1,9})\s*[-–,:]\s*(\d{1,9})\s*", text)
    if not match:
        raise InputError(f"--{flag} {text}: give two whole numbers, like {example}.")
    return int(match[1]), int(match[2])
