"""``mortality compare``."""

from pathlib import Path
from typing import Annotated

import typer

from mortality_assets.cli import experience_options as shared
from mortality_assets.cli.options import Format, FormatOption, JsonOption, option
from mortality_assets.cli.set_option import SetOption, assigned, naming_the_flag
from mortality_assets.cli.table_options import (
    BaseYearOption,
    ImprovementOption,
    KindOption,
    SegmentOption,
)


@naming_the_flag("--set (for the table: --set-table)")
def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Aggregates or records: a file, folder or glob.")
    ],
    table: Annotated[
        str | None,
        typer.Argument(
            metavar="TABLE",
            help="soa:N, a file, a study's folder or an example. --table-for can take its place.",
        ),
    ] = None,
    by: Annotated[
        list[str] | None,
        option("Split by any column, or by crossed ones: tariff:age.", "--by", metavar="COLUMN"),
    ] = None,
    period: Annotated[
        str | None, option("The years, such as 2015-2024. Default: all complete ones.")
    ] = None,
    sex: Annotated[str | None, option("Only this sex; or the sex of a file without one.")] = None,
    ages: Annotated[str | None, option("Only these ages, such as 60-95.")] = None,
    age_band: Annotated[int, option("The width of the age bands.")] = 10,
    min_deaths: Annotated[int, option("A cell with fewer deaths shows no ratio.")] = 10,
    bands: Annotated[
        list[str] | None, option("Where bands start: age=30,45,60.", metavar="COLUMN=BOUNDS")
    ] = None,
    factors: Annotated[
        list[str] | None,
        option(
            "Estimate a factor for each label of this column. Repeat it for several.",
            "--factor",
            metavar="COLUMN",
        ),
    ] = None,
    units: Annotated[
        str | None,
        option("The column of companies, to show the spread between them.", metavar="COLUMN"),
    ] = None,
    level: Annotated[float, option("The level of the intervals and tests.")] = 0.95,
    female_table: Annotated[str | None, option("Another table for women.", metavar="TABLE")] = None,
    table_for: Annotated[
        list[str] | None,
        option("The table of a class: sex=male,smoker=yes:soa:3267.", metavar="LABELS:TABLE"),
    ] = None,
    also: Annotated[
        list[str] | None, option("A further table, side by side.", metavar="TABLE")
    ] = None,
    improvement: ImprovementOption = None,
    female_improvement: Annotated[
        str | None, option("Another scale for women.", metavar="SCALE")
    ] = None,
    base_year: BaseYearOption = None,
    generation_by: Annotated[
        str | None, option("Read a trend by calendar-year (default) or birth-year.")
    ] = None,
    unisex: Annotated[bool, option("The table is for both sexes together.", "--unisex")] = False,
    male_share: Annotated[
        float | None, option("The share of men that a unisex table assumes.", min=0, max=1)
    ] = None,
    segment: SegmentOption = None,
    order: Annotated[int | None, option("The table's order. Default: 1.", min=1, max=2)] = None,
    kind: KindOption = None,
    table_period: Annotated[str | None, option("The period of the table.")] = None,
    table_reading: Annotated[
        list[str] | None,
        option(
            "How to read the table, or its basis: age_basis=last.",
            "--set-table",
            metavar="KEY=VALUE",
        ),
    ] = None,
    min_policy_year: shared.MinPolicyYearOption = None,
    decrement: shared.DecrementOption = None,
    snapshots: shared.SnapshotsOption = None,
    age_basis: shared.AgeBasisOption = None,
    weight: shared.WeightOption = None,
    assignments: SetOption = None,
    excluded: shared.ExcludedOption = None,
    scheduler: shared.SchedulerOption = None,
    chart: Annotated[Path | None, option("Draw A/E to a .png or .svg file.")] = None,
    form: FormatOption = Format.TABLE,
    as_json: JsonOption = False,
) -> None:
    """Compare actual with expected deaths, by count and by amount, and test the fit."""
    from mortality_assets.cli import comparing
    from mortality_assets.cli.comparison_text import Printout
    from mortality_assets.cli.output import progress_bar
    from mortality_assets.errors import InputError
    from mortality_assets.message import say
    from mortality_assets.model.partition import Period
    from mortality_assets.sources.records.read import Means
    from mortality_assets.stages.experience.from_files import cells_from_files
    from mortality_assets.stages.monitoring.from_files import Comparison, groups_among

    if not (table or table_for):
        raise InputError("Name the table after the file: soa:N, a file or a study's folder.")
    chosen = comparing.settings(
        ages,
        bands,
        age_band=age_band,
        min_deaths=min_deaths,
        level=level,
        by=by,
        factors=factors,
        units=units,
        generation_by=generation_by,
    )
    comparing.check_chart(chart)
    keys = assigned(
        table_reading,
        table=table,
        order=order,
        kind=kind and kind.value,
        period=table_period,
        segment=segment,
        classes=comparing.classes(table_for) or None,
        improvement=improvement,
        base_year=base_year,
    )
    others = comparing.other_tables(also)
    columns = [*chosen.columns_needed(), *comparing.columns_in([keys, *others.values()])]
    experience = shared.experience_settings(
        assignments,
        file=[file],
        by=groups_among(columns),
        min_policy_year=min_policy_year,
        decrement=decrement,
        snapshots=snapshots,
        age_basis=age_basis,
        weight=weight,
    )
    years = None if period is None else Period.parse(period)
    with progress_bar() as progress:
        means = Means(scheduler, progress=progress, excluded=excluded)
        found = cells_from_files(experience, years, means)
    shared.report_on(found)

    found, unisex = comparing.of_sex(found, sex), unisex or male_share is not None
    sexes = list(found.frame["sex"].unique())
    for_women = {"table": female_table, "improvement": female_improvement}
    tables = comparing.tables_for(sexes, keys, for_women, unisex)
    beside = {
        name: Comparison.of(
            found,
            comparing.tables_for(sexes, own, {}),
            years,
            chosen,
            say("the table {name}", name=name),
        )
        for name, own in others.items()
    }
    main = Comparison.of(found, tables, years, chosen)
    printout = Printout(main, beside, tables, found.basis, chosen, unisex, male_share)
    printout.show(Format.JSON if as_json else form, chart)
