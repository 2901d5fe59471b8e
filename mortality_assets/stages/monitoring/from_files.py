"""Actual against expected straight from files, for the command and for notebooks."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Data, as_references
from mortality_assets.message import say
from mortality_assets.methods.actual_expected.ratios import ActualExpected
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.display import Displayed
from mortality_assets.model.partition import Period
from mortality_assets.model.tables import Table
from mortality_assets.sources.records.layout import AXES
from mortality_assets.sources.records.read import Means
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.experience.from_files import Experience, cells_from_files
from mortality_assets.stages.monitoring import comparison
from mortality_assets.stages.monitoring.bases import Remarks, expected_meeting, together
from mortality_assets.stages.monitoring.expected import observed
from mortality_assets.stages.monitoring.expected_table import ClassTable, ExpectedTable
from mortality_assets.stages.monitoring.ratio_charts import ratio_charts
from mortality_assets.stages.projection.table_source import named_for_other_sex
from mortality_assets.study.experience import ExperienceSettings
from mortality_assets.study.load import validated
from mortality_assets.study.monitoring import ActualExpectedSettings
from mortality_assets.study.reading import section_from


@dataclass(frozen=True, eq=False)
class Comparison(Displayed):
    """Experience against a table for each sex."""

    #: The experience, with the table's rate ``q``.
    cells: pd.DataFrame
    total: ActualExpected
    #: As in the asset ``actual_expected``.
    rows: pd.DataFrame
    #: What is unlike in the bases, and what was converted or assumed.
    remarks: Remarks
    #: That of the intervals.
    level: float

    @classmethod
    def of(
        cls,
        experience: Experience,
        tables: Mapping[str, ExpectedTable],
        period: Period | None,
        settings: ActualExpectedSettings,
        name: str = say("the table"),
        ages_option: str = "--ages",
    ) -> Self:
        all_cells = observed(experience.frame, settings.ages, ages_option)
        if (inflation := experience.variance_inflation) != 1:
            all_cells = all_cells.assign(variance_factor=inflation)
        parts, remarks, basis, by = [], [], experience.basis, settings.generation_by
        for sex, own in all_cells.groupby("sex", sort=False):
            parts.append(tables[sex].with_rates(own, basis, period, by, ages_option))
            remarks.append(expected_meeting(own, basis, tables[sex], name, by))
        cells = pd.concat(parts, ignore_index=True)
        splits = [*["sex"] * (len(parts) > 1), *(settings.by or ()), *experience.groups]
        rows = comparison.split(cells, list(dict.fromkeys(splits)), settings)
        total = comparison.overall(cells, settings.level)
        return cls(cells, total, rows, together(remarks), settings.level)

    def to_frame(self) -> pd.DataFrame:
        return self.rows.copy()

    def chart(self) -> Chart:
        """The heat map of the first crossed columns, or else A/E by age band."""
        charts = ratio_charts(self.rows, self.level)
        return next((own for own in charts if own.surface), charts[0])


def groups_among(columns: Sequence[str]) -> list[str] | None:
    """For ``by`` of the experience, whose cells have all of its axes in any case."""
    return [name for name in dict.fromkeys(columns) if name not in ("sex", "age", *AXES)] or None


def compare_experience(
    files: Data | Sequence[Data],
    table: Table | Mapping[str, Table],
    period: str | int | Period | None = None,
    *,
    improvement: Trend | None = None,
    **settings: Any,
) -> Comparison:
    """What ``mortality compare`` prints, for one table or for one for each sex.

    ``settings`` are keys of ``[actual_expected]`` and of ``[experience]``. The tables are
    converted to the experience's age basis, and any other difference gives a warning.
    """
    own = {
        key: settings.pop(key)
        for key in list(settings)
        if key in ActualExpectedSettings.model_fields
    }
    chosen = validated(ActualExpectedSettings, own, "compare_experience")
    if chosen.tables or chosen.factors or chosen.units:
        raise InputError("Compare one table at a time, and give its cells to several_factors.")
    references = as_references(files)
    keys = {**settings, "file": references, "by": groups_among(chosen.columns_needed())}
    years = Period.parse(str(period)) if isinstance(period, str | int) else period
    found = cells_from_files(section_from(ExperienceSettings, keys), years, Means(None))
    tables, misnamed = {}, []
    for sex in found.frame["sex"].unique():
        if isinstance(table, Mapping) and sex not in table:
            raise InputError(f"The experience has the sex {sex!r}. Give a table for it.")
        rates = table[sex] if isinstance(table, Mapping) else table
        tables[sex] = ExpectedTable([ClassTable({}, rates, improvement)])
        misnamed += named_for_other_sex([rates.name], sex)
    compared = Comparison.of(found, tables, years, chosen, ages_option="ages=")
    for sentence in [*found.warnings, *misnamed, *compared.remarks[0]]:
        warnings.warn(sentence, stacklevel=2)
    return compared
