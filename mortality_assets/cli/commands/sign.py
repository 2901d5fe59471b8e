"""``mortality sign``."""

from pathlib import Path
from typing import Annotated

import typer

from mortality_assets.cli.output import note, say


def command(
    release: Annotated[Path, typer.Argument(metavar="RELEASE", help="The release's zip file.")],
    key: Annotated[Path, typer.Option("--key", help="Your OpenSSH key.")],
    role: Annotated[
        str | None,
        typer.Option("--role", help="author or approver. Default: author first, then approver."),
    ] = None,
    _home: Annotated[str | None, typer.Option("--home", hidden=True)] = None,
) -> None:
    """Verify a release and sign it. The signature is a file beside it."""
    from mortality_assets.publish.release.signatures import namespace
    from mortality_assets.publish.release.verification import UnverifiedError, sign

    try:
        signature = sign(release, key, role)
    except UnverifiedError as refusal:
        note(str(refusal))
        raise typer.Exit(1) from None
    say(f"Signed as {signature.role}: {signature.file}")
    note("Keep this file beside the release. 'mortality verify --signers FILE' checks it, as does")
    note(
        f"  ssh-keygen -Y verify -f FILE -I NAME -n {namespace(signature.role)} "
        f"-s {signature.file} < {release}"
    )
