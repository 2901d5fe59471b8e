"""``mortality compare``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mortality_assets.cli import experience_options as shared
from mortality_assets.cli.options import Format, FormatOption, JsonOption
from mortality_assets.cli.set_option import SetOption, naming_the_flag, reading_keys
from mortality_assets.cli.table_options import KindOption, TableArgument


def _option(help_text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help_text, **more)


@naming_the_flag("--set (for the table: --set-table)")
def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Aggregates or records: a file, folder or glob.")
    ],
    table: TableArgument,
    by: shared.ByOption = None,
    period: Annotated[str | None, _option("Such as 2015-2024. Default: all full years.")] = None,
    sex: Annotated[str | None, _option("Only this sex; or the sex of a file without one.")] = None,
    ages: Annotated[str | None, _option("Only these ages, such as 60-95.")] = None,
    age_band: Annotated[int, _option("The width of the age bands.")] = 10,
    min_deaths: Annotated[int, _option("A cell with fewer deaths shows no ratio.")] = 100,
    level: Annotated[float, _option("The level of the intervals and tests.")] = 0.95,
    female_table: Annotated[
        str | None, _option("Another table for women.", metavar="TABLE")
    ] = None,
    order: Annotated[int | None, _option("The table's order. Default: 1.", min=1, max=2)] = None,
    kind: KindOption = None,
    table_period: Annotated[str | None, _option("The period of the table.")] = None,
    table_reading: Annotated[
        list[str] | None,
        _option("How to read the table's file: sheet=Rates.", "--set-table", metavar="KEY=VALUE"),
    ] = None,
    min_policy_year: shared.MinPolicyYearOption = None,
    decrement: shared.DecrementOption = None,
    assignments: SetOption = None,
    excluded: shared.ExcludedOption = None,
    scheduler: shared.SchedulerOption = None,
    chart: Annotated[Path | None, _option("Draw A/E by age band to a .png or .svg file.")] = None,
    form: FormatOption = Format.TABLE,
    as_json: JsonOption = False,
) -> None:
    """Compare actual with expected deaths, by count and by amount, and test the fit."""
    from mortality_assets.cli import comparing
    from mortality_assets.cli.output import progress_bar
    from mortality_assets.model.partition import Period
    from mortality_assets.sources.records.read import Means
    from mortality_assets.stages.experience.from_files import cells_from_files

    chosen = comparing.settings(ages, age_band=age_band, min_deaths=min_deaths, level=level)
    comparing.check_chart(chart)
    experience = shared.experience_settings(
        assignments, file=[file], by=by, min_policy_year=min_policy_year, decrement=decrement
    )
    years = None if period is None else Period.parse(period)
    with progress_bar() as progress:
        means = Means(scheduler, progress=progress, excluded=excluded)
        found = cells_from_files(experience, years, means)
    shared.report_on(found)

    keys = {"order": order, "kind": kind and kind.value, "period": table_period}
    keys |= reading_keys(table_reading)
    cells = comparing.of_sex(found.frame, sex, chosen.ages)
    tables = comparing.tables_for(cells, table, female_table, keys)
    cells = comparing.with_tables(cells, tables, years)
    splits = [name for name in ("sex", "age") if name in (by or ())] + list(found.groups)
    comparing.show(cells, tables, splits, chosen, Format.JSON if as_json else form, chart)
