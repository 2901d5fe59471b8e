"""``mortality release``."""

from typing import Annotated

import typer

from mortality_assets.cli.documents import LatestPeriodOption
from mortality_assets.cli.options import HomeOption, StudyArgument
from mortality_assets.cli.output import note, say


def command(
    study: StudyArgument,
    name: Annotated[str, typer.Option("--name", help="What the release is called.")],
    out: Annotated[
        str | None, typer.Option("--out", help="The zip file. Default: in the home's releases.")
    ] = None,
    period: LatestPeriodOption = None,
    home: HomeOption = None,
) -> None:
    """Freeze a table with all that it came from, as a zip file."""
    from mortality_assets.publish.audit import BlockedError, release

    try:
        released = release(study, name, out, period, home=home)
    except BlockedError as refusal:
        note(str(refusal))
        raise typer.Exit(1) from None
    dossier = released.dossier
    for node, finding in dossier.findings:
        if finding.accepted:
            note(f"Accepted: {node}, {finding.check}: {finding.reason}")
        elif not finding.passed:
            note(f"Warning: {node}, {finding.check}: {finding.message}")
    say(f"Released {dossier.name}, {dossier.period}, as {name}")
    say(f"File:    {released.path}")
    say(f"SHA-256: {released.sha256}")
    note("Note this hash with the approval: 'mortality verify --sha256' checks it.")
