"""``mortality exposure``."""

from typing import Annotated

import typer

from mortality_assets.cli import experience_options as shared
from mortality_assets.cli.options import Format, FormatOption
from mortality_assets.cli.set_option import SetOption, naming_the_flag


@naming_the_flag()
def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="Policy records, or the claims beside --snapshots: files, folders, globs, URLs "
            "or sql:VARIABLE:QUERY.",
        ),
    ],
    period: Annotated[
        str | None, typer.Option(help="The years, such as 2015-2024. Default: all complete ones.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            help="duration (default), central, initial, birth-year, death-year or death-rate."
        ),
    ] = None,
    by: shared.ByOption = None,
    min_policy_year: shared.MinPolicyYearOption = None,
    weight: shared.WeightOption = None,
    decrement: shared.DecrementOption = None,
    assignments: SetOption = None,
    excluded: shared.ExcludedOption = None,
    scheduler: shared.SchedulerOption = None,
    form: FormatOption = Format.TABLE,
    snapshots: shared.SnapshotsOption = None,
    age_basis: shared.AgeBasisOption = None,
) -> None:
    """Turn policy records into exposure, deaths and raw rates by sex and age."""
    from mortality_assets.cli.output import print_frame, progress_bar
    from mortality_assets.model.partition import Period
    from mortality_assets.sources.records.read import Means
    from mortality_assets.stages.experience.from_files import rates_from_files

    settings = shared.experience_settings(
        assignments,
        file=files,
        method=method,
        by=by,
        min_policy_year=min_policy_year,
        weight=weight,
        decrement=decrement,
        snapshots=snapshots,
        age_basis=age_basis,
    )
    years = None if period is None else Period.parse(period)
    with progress_bar() as progress:
        means = Means(scheduler, progress=progress, excluded=excluded)
        found = rates_from_files(settings, years, means)
    print_frame(found.frame, form)
    shared.report_on(found)
