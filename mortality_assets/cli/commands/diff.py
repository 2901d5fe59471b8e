"""``mortality diff``."""

from pathlib import Path
from typing import Annotated

import typer

from mortality_assets.cli.options import HomeOption, JsonOption, SegmentOption, SexOption
from mortality_assets.cli.output import note, print_json, say
from mortality_assets.cli.set_option import SetOption, naming_the_flag, reading_keys


@naming_the_flag()
def command(
    before: Annotated[
        str,
        typer.Argument(metavar="A", help="STUDY, STUDY@PERIOD, a release, soa:N or a table file."),
    ],
    after: Annotated[
        str | None,
        typer.Argument(
            metavar="[B]", help="What A is compared with. Default: its previous period."
        ),
    ] = None,
    sex: SexOption = None,
    segment: SegmentOption = None,
    order: Annotated[
        int, typer.Option("--order", min=1, max=2, help="Which of a study's tables.")
    ] = 1,
    birth_year: Annotated[
        int | None, typer.Option("--birth-year", help="Compare the rates of this cohort.")
    ] = None,
    interest: Annotated[
        float | None,
        typer.Option("--interest", help="The interest rate. Default: B's own, else 0.0225."),
    ] = None,
    close: Annotated[bool, typer.Option("--close", help="End open tables with q = 1.")] = False,
    all_ages: Annotated[bool, typer.Option("--all-ages", help="List every age.")] = False,
    chart: Annotated[
        Path | None, typer.Option("--chart", help="Draw the waterfall in this .svg or .png file.")
    ] = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
    home: HomeOption = None,
) -> None:
    """Compare two periods, releases or tables, and split the change by cause."""
    from mortality_assets.derivation.home import find_home
    from mortality_assets.publish.change.compare import compare_tables
    from mortality_assets.publish.change.drawing import write_waterfalls
    from mortality_assets.publish.change.text import as_text

    comparison = compare_tables(
        before,
        after,
        sex,
        order=1 if order == 1 else 2,
        birth_year=birth_year,
        interest=interest,
        close=close,
        segment=segment,
        home=find_home(home),
        **reading_keys(assignments),
    )
    for path in write_waterfalls(comparison, chart) if chart else ():
        note(f"Wrote {path}")
    if as_json:
        print_json(comparison.to_json())
    else:
        say(as_text(comparison, all_ages))
