"""``mortality preview``."""

from typing import Annotated

import typer

from mortality_assets.cli.documents import LanguageOption, LatestPeriodOption
from mortality_assets.cli.options import HomeOption, SegmentOption, StudyArgument
from mortality_assets.cli.output import note


def command(
    study: StudyArgument,
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, help="The port on 127.0.0.1. Default: any that is free."),
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in the browser.")] = True,
    period: LatestPeriodOption = None,
    segment: SegmentOption = None,
    language: LanguageOption = None,
    home: HomeOption = None,
) -> None:
    """Show the report in the browser, and redraw it on every save. Nothing is stored."""
    import signal
    import sys
    import webbrowser
    from pathlib import Path
    from tempfile import TemporaryDirectory

    from mortality_assets.derivation.home import find_home
    from mortality_assets.publish.preview.pages import Pages
    from mortality_assets.publish.preview.server import serve
    from mortality_assets.study.examples import find_study

    def on_ready(address: str) -> None:
        note(f"The preview is at {address} and follows every save. Ctrl+C ends it.")
        if browser and sys.stderr.isatty():
            webbrowser.open(address)

    # So that what was read from the data is deleted, however the preview is ended.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with TemporaryDirectory(prefix="mortality-preview-") as scratch:
        pages = Pages(find_study(study), find_home(home), Path(scratch), period, segment, language)
        serve(pages, port, on_ready)
