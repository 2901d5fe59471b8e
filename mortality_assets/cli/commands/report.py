"""``mortality report``."""

from typing import Annotated

import typer

from mortality_assets.cli.documents import (
    AllSexesOption,
    LatestPeriodOption,
    RecordedArgument,
    dossier_for,
)
from mortality_assets.cli.options import HomeOption
from mortality_assets.cli.output import note


def command(
    study: RecordedArgument,
    out: Annotated[str, typer.Option("--out", help="The HTML file to write.")],
    sex: AllSexesOption = None,
    period: LatestPeriodOption = None,
    home: HomeOption = None,
) -> None:
    """Write the derivation as one HTML page, fit to print."""
    from mortality_assets.publish.writing import write_report

    dossier = dossier_for(study, sex, period, home)
    note(f"Wrote {write_report(dossier, out)}: {dossier.name}, {dossier.period}")
