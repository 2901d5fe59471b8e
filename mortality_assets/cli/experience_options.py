"""The options of commands that read experience without a study. Each is a key of [experience]."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_assets.cli.set_option import assigned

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
    int | None,
    typer.Option("--min-policy-year", help="The first policy year that counts. Default: 1."),
]
DecrementOption = Annotated[
    str | None, typer.Option("--decrement", help="The exit reason to study. Default: death.")
]
SnapshotsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--snapshots",
        metavar="FILES",
        help="The policies in force on key dates: a folder or a glob in quotes.",
    ),
]
AgeBasisOption = Annotated[
    str | None,
    typer.Option("--age-basis", help="exact (default), nearest, last, next or year-difference."),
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


def experience_settings(assignments: list[str] | None, **keys: Any) -> "ExperienceSettings":
    """The section that ``--set`` and the other options make. None leaves a key out."""
    from mortality_assets.files import as_references
    from mortality_assets.study.experience import ExperienceSettings
    from mortality_assets.study.reading import section_from

    return section_from(ExperienceSettings, as_references(assigned(assignments, **keys)))


def report_on(found: "Experience") -> None:
    """The reconciliation and the warnings, on standard error."""
    from mortality_assets.cli.output import note
    from mortality_assets.sources.records.account import summary

    if found.reconciliation:
        note(summary(found.reconciliation))
    for warning in found.warnings:
        note(f"Warning: {warning}")
