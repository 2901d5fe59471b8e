"""``mortality report``."""

from typing import Annotated

import typer

from mortality_assets.cli.documents import (
    AllSexesOption,
    LanguageOption,
    LatestPeriodOption,
    RecordedArgument,
    dossier_for,
)
from mortality_assets.cli.options import HomeOption, SegmentOption
from mortality_assets.cli.output import note


def command(
    study: RecordedArgument,
    out: Annotated[str, typer.Option("--out", help="The file to write: .html or .pdf.")],
    sex: AllSexesOption = None,
    period: LatestPeriodOption = None,
    segment: SegmentOption = None,
    language: LanguageOption = None,
    home: HomeOption = None,
) -> None:
    """Write the derivation as one HTML page, or as PDF."""
    from mortality_assets.publish.writing import write_report

    dossier = dossier_for(study, sex, period, segment, home)
    note(f"Wrote {write_report(dossier, out, language)}: {dossier.name}, {dossier.period}")
