"""The options of commands that read experience without a study. Each is a key of [experience]."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_assets.errors import InputError

if TYPE_CHECKING:
    from mortality_assets.stages.experience.from_files import Experience
    from mortality_assets.study.experience import ExperienceSettings

ByOption = Annotated[
    list[str] | None,
    typer.Option(
        "--by", metavar="COLUMN", help="Split by year, policy_year, birth_year or any column."
    ),
]
WeightOption = Annotated[str | None, typer.Option("--weight", help="count (default) or amount.")]
MinPolicyYearOption = Annotated[
    int | None, typer.Option("--min-policy-year", help="Leave out earlier ones. The first is 1.")
]
DecrementOption = Annotated[
    str | None, typer.Option("--decrement", help="The exit reason to study. Default: death.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Any key of [experience], such as exit_day=uncovered, date_order=dmy, "
        "year_weights.2020=0 or codes.sex.1=male.",
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        envvar="MORTALITY_DASK_SCHEDULER",
        metavar="ADDRESS",
        help="Read records on a Dask cluster.",
    ),
]
ExcludedOption = Annotated[
    Path | None, typer.Option("--excluded", help="Write the excluded records to this CSV file.")
]

#: The values in these maps are text, even where they look like numbers.
_TEXT_MAPS = ("columns", "codes", "where")


def _value(text: str, is_text: bool) -> Any:
    """As in TOML, except that text needs no quotes."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
    return text if is_text and not isinstance(value, str | dict) else value


def _assign(document: dict[str, Any], assignment: str) -> None:
    key, equals, text = assignment.partition("=")
    *tables, last = path = [part.strip().strip('"') for part in key.split(".")]
    for name in tables:
        document = document.setdefault(name, {}) if isinstance(document, dict) else document
    if not equals or not isinstance(document, dict):
        raise InputError(f"--set {assignment}: write KEY=VALUE, such as exit_day=uncovered.")
    document[last] = _value(text.strip(), path[0] in _TEXT_MAPS)


def experience_settings(assignments: list[str] | None, **keys: Any) -> "ExperienceSettings":
    """The section that ``--set`` and the other options make. None leaves a key out."""
    from mortality_assets.stages.experience.from_files import parsed

    document: dict[str, Any] = {}
    for assignment in assignments or ():
        _assign(document, assignment)
    return parsed(document | {key: value for key, value in keys.items() if value is not None})


def report_on(found: "Experience") -> None:
    """The reconciliation and the warnings, on standard error."""
    from mortality_assets.cli.output import note
    from mortality_assets.sources.records.account import summary

    if found.reconciliation:
        note(summary(found.reconciliation))
    for warning in found.warnings:
        note(f"Warning: {warning}")
