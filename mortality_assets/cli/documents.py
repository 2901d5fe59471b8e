"""What the commands that write documents share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mortality_assets.cli.output import note

if TYPE_CHECKING:
    from mortality_assets.publish.dossier import Dossier

RecordedArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A folder, a bundled example or a release.")
]
AllSexesOption = Annotated[
    str | None, typer.Option("--sex", help="Only this sex. Default: every sex.")
]
LanguageOption = Annotated[
    str | None, typer.Option("--language", help="en or de. Default: the study's own.")
]
LatestPeriodOption = Annotated[
    str | None, typer.Option("--period", help="The observation period. Default: the latest.")
]


def dossier_for(
    study: str, sex: str | None, period: str | None, segment: str | None, home: Path | None
) -> "Dossier":
    """The recorded results, with a warning if the study has moved on."""
    from mortality_assets.publish.audit import open_dossier

    dossier = open_dossier(study, sex, period, segment=segment, home=home)
    if dossier.outdated:
        note("Warning: these are the last good results, and they are not up to date.")
        for change in dossier.outdated:
            note(f"  {change}")
    return dossier
