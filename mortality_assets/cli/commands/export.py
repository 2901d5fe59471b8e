"""``mortality export``."""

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
from mortality_assets.publish.exports.formats import ExportFormat


def command(
    study: RecordedArgument,
    out: Annotated[
        str, typer.Option("--out", help="A file for one asset, or a folder for all of them.")
    ],
    form: Annotated[
        ExportFormat | None,
        typer.Option("--format", help="The format. Default: by the file's ending."),
    ] = None,
    asset: Annotated[
        str | None,
        typer.Option("--asset", help="The result to write. Default for a file: first_order_table."),
    ] = None,
    order: Annotated[
        int | None, typer.Option("--order", min=1, max=2, help="Only the rates of this order.")
    ] = None,
    german: Annotated[
        bool, typer.Option("--german", help="CSV with semicolons and decimal commas.")
    ] = False,
    sex: AllSexesOption = None,
    period: LatestPeriodOption = None,
    segment: SegmentOption = None,
    language: LanguageOption = None,
    home: HomeOption = None,
) -> None:
    """Write stored tables as a workbook, CSV, Parquet or XTbML."""
    from mortality_assets.publish.writing import export

    dossier = dossier_for(study, sex, period, segment, home)
    paths = export(dossier, out, form, asset=asset, order=order, german=german, language=language)
    written = paths[0] if len(paths) == 1 else f"{len(paths)} files in {out}"
    note(f"Wrote {written}: {dossier.name}, {dossier.period}")
