"""How ``value`` and ``compare`` choose a table, and what they warn of."""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from mortality_assets.stages.monitoring.expected_table import ExpectedTable


class Kind(StrEnum):
    PERIOD = "period"
    GENERATION = "generation"
    SELECT = "select"


TableArgument = Annotated[
    str, typer.Argument(metavar="TABLE", help="soa:N, a file, a study's folder or an example.")
]
KindOption = Annotated[Kind | None, typer.Option(help="Which of a study's tables to read.")]
SegmentOption = Annotated[str | None, typer.Option(help="The table of this segment of a study.")]
ImprovementOption = Annotated[
    str | None,
    typer.Option(metavar="SCALE", help="An improvement scale (soa:N or a file), or a yearly rate."),
]
BaseYearOption = Annotated[
    float | None, typer.Option(help="The year of the table's rates, where the improvement starts.")
]


def chosen_table(
    keys: Mapping[str, Any], sex: str | None, trend_option: str, birth_year: int | None = None
) -> tuple["ExpectedTable", list[str]]:
    """What these keys of ``[in_force]`` name, and why it may not be what was meant."""
    from mortality_assets.derivation.file_cache import FileCache
    from mortality_assets.derivation.study import StudyInputs
    from mortality_assets.derivation.tables import find_table
    from mortality_assets.methods.trend.factors import Trend
    from mortality_assets.model.partition import SEXES, Partition, Period
    from mortality_assets.model.tables import Table
    from mortality_assets.sources.core.remarks import assume, pass_on
    from mortality_assets.sources.formats.soa import is_reference
    from mortality_assets.stages.files_used import remarks_in
    from mortality_assets.stages.monitoring.expected_table import ExpectedTable
    from mortality_assets.stages.projection.given import read_trend
    from mortality_assets.stages.projection.table_source import SELECTION, TREND, other_sex
    from mortality_assets.study.monitoring import ExpectedTableSettings
    from mortality_assets.study.reading import TableChoice, section_from
    from mortality_assets.study.trend import TrendTable

    settings = section_from(ExpectedTableSettings, dict(keys))
    has_scale, warnings = settings.improvement is not None, []

    def check_sex(reference: str | None, name: str) -> None:
        if named := other_sex(name, sex):
            warnings.append(f"{reference} is named for {named} lives, but is used for {sex} ones.")

    def table_of(choice: TableChoice) -> Table:
        reference, own = choice.table or "", choice.model_dump(exclude_unset=True)
        table, left_out = find_table(reference, sex, own, None if has_scale else birth_year)
        for part in left_out:
            option = "--kind select" if part == SELECTION else trend_option
            if not (has_scale and part == TREND):
                warnings.append(f"this leaves out the study's {part}. Give {option}.")
        check_sex(reference, table.name)
        if choice.order == 2 and is_reference(reference):
            warnings.append(f"{reference} has one order only, so --order has no effect.")
        return table

    def scale_of(choice: TrendTable) -> Trend:
        whose = next((own for own in SEXES if own == sex), SEXES[-1])
        inputs = StudyInputs(Path(), (), FileCache(None))
        scale = read_trend(choice, inputs, Partition(whose, Period(2000, 2000)))
        pass_on(remarks_in(scale))
        for sentence in scale.notes.get("converted", ()):
            assume(choice.table or "", sentence, harmless=True)
        warnings.extend(scale.notes.get("warnings", ()))
        check_sex(choice.table, scale.notes.get("table", ""))
        return Trend.from_frame(scale.frame)

    return ExpectedTable.read(settings, sex, table_of, scale_of), warnings
