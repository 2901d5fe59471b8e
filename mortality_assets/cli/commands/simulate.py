"""``mortality simulate``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new .parquet or .csv file.")],
    policies: Annotated[int, typer.Option(help="How many policies.")] = 100_000,
    seed: Annotated[int, typer.Option(help="One seed always gives the same policies.")] = 1,
    years: Annotated[str, typer.Option(help="The years of issue and observation.")] = "2000-2024",
) -> None:
    """Write simulated policy records, to try things out or to measure speed."""
    from mortality_assets.cli.output import note, progress_bar
    from mortality_assets.model.partition import Period
    from mortality_assets.sources.records.simulate import write_portfolio

    with progress_bar() as progress:
        write_portfolio(file, policies, seed, Period.parse(years), progress)
    note(f"Wrote {policies:,} simulated policies to {file}.")
