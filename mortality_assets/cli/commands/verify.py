"""``mortality verify``."""

from typing import Annotated

import typer

from mortality_assets.cli.options import JsonOption
from mortality_assets.cli.output import print_json, say


def command(
    path: Annotated[str, typer.Argument(metavar="PATH", help="The release's zip file.")],
    sha256: Annotated[
        str | None, typer.Option("--sha256", help="The file's hash, as noted at its approval.")
    ] = None,
    tolerance: Annotated[
        float,
        typer.Option(
            "--tolerance", min=0, max=1e-3, help="The relative difference that may pass in a table."
        ),
    ] = 1e-9,
    signers: Annotated[
        str | None,
        typer.Option(
            "--signers", help="OpenSSH's allowed_signers file. Signatures must then hold."
        ),
    ] = None,
    as_json: JsonOption = False,
    _home: Annotated[str | None, typer.Option("--home", hidden=True)] = None,
) -> None:
    """Check a release's hashes, and derive its tables again. Exit status 1 if anything differs."""
    from mortality_assets.publish.release.verification import verify

    verification = verify(path, sha256, tolerance, signers=signers)
    if as_json:
        print_json(verification.to_json())
    else:
        say(verification.as_text())
    if not verification.passed:
        raise typer.Exit(1)
