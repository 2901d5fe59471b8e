"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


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
