"""``mortality explain``."""

from typing import Annotated

import typer

from mortality_assets.cli.documents import RecordedArgument
from mortality_assets.cli.options import (
    HomeOption,
    JsonOption,
    PeriodOption,
    SegmentOption,
    SexOption,
)
from mortality_assets.cli.output import note, print_json, say


def command(
    study: RecordedArgument,
    asset: Annotated[
        str, typer.Argument(metavar="ASSET", help="The result, such as first_order_table.")
    ],
    age: Annotated[int, typer.Option("--age", help="The age of the figure.")],
    sex: SexOption = None,
    period: PeriodOption = None,
    birth_year: Annotated[
        int | None, typer.Option("--birth-year", help="The birth year, in a generation table.")
    ] = None,
    version: Annotated[
        str | None, typer.Option("--version", help="An earlier version, from 'show --history'.")
    ] = None,
    segment: SegmentOption = None,
    as_json: JsonOption = False,
    home: HomeOption = None,
) -> None:
    """Trace one stored figure back to the input files."""
    from mortality_assets.publish.audit import explain
    from mortality_assets.publish.explanation_text import as_text

    explanation = explain(
        study,
        asset,
        sex,
        period,
        age=age,
        birth_year=birth_year,
        version=version,
        segment=segment,
        home=home,
    )
    if birth_year is not None and explanation.steps[-1].cell.birth_year is None:
        note(f"Note: {asset} does not go by the year of birth. For a cohort, see generation_table.")
    if as_json:
        print_json(explanation.to_json())
    else:
        say(as_text(explanation))
