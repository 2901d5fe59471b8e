"""``mortality ui``"""

from typing import Annotated

import typer

from mortality_assets.cli.options import HomeOption, StudiesArgument


def command(
    studies: StudiesArgument = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 3000,
    home: HomeOption = None,
    proxy_url: Annotated[
        str | None,
        typer.Option(help="Behind a proxy, the address that people open, with its path."),
    ] = None,
) -> None:
    """Start the Dagster UI, with the daemon that refreshes the studies."""
    from mortality_assets.cli.output import note
    from mortality_assets.derivation.home import find_home
    from mortality_assets.orchestration.server import serve
    from mortality_assets.study.load import study_folders

    serve(study_folders(studies or []), find_home(home), port, note, proxy_url)
