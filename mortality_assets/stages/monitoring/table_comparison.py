"""The asset ``table_comparison``: the experience against several tables, side by side."""

from dataclasses import dataclass

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.model.partition import Partition, Sex
from mortality_assets.stages.bases import bases_check, bases_verdict
from mortality_assets.stages.chart import Chart, Listing, Series, Statement
from mortality_assets.stages.contract import BySex, Cell, Needs, Step, Trace, Verdict, stage
from mortality_assets.stages.monitoring import comparison
from mortality_assets.stages.monitoring.actual_expected import COLUMNS, FORMULA
from mortality_assets.stages.monitoring.bases import expected_meeting, together
from mortality_assets.stages.monitoring.checks import left_out_of
from mortality_assets.stages.monitoring.compared import AGES, cells_of
from mortality_assets.stages.monitoring.expected import nearest_cell
from mortality_assets.stages.monitoring.expected_table import ExpectedTable
from mortality_assets.stages.monitoring.in_force import compared_tables_in
from mortality_assets.stages.monitoring.splits import AGE_BAND, in_words
from mortality_assets.stages.result import Result
from mortality_assets.study.monitoring import ActualExpectedSettings

IN_FORCE = "in force"


@dataclass(frozen=True)
class _OneSex(Needs):
    experience_cells: Result
    compared_tables: Result
    table_in_force: Result | None

    def tables(self) -> dict[str, ExpectedTable]:
        in_force = self.table_in_force
        first = {IN_FORCE: ExpectedTable.from_result(in_force)} if in_force else {}
        return first | compared_tables_in(self.compared_tables)


@dataclass(frozen=True)
class _Tables(Needs):
    """Beside a unisex table in force, both sexes are pooled. ``narrowed`` drops the other one."""

    partition: Partition
    settings: ActualExpectedSettings
    sexes: BySex[_OneSex]

    @property
    def own(self) -> _OneSex:
        return self.sexes[self.partition.sex]

    def pooled(self) -> list[Sex]:
        table = self.own.table_in_force
        return list(self.sexes) if table and table.figures.get("unisex") else [self.partition.sex]

    def cells(self, sex: Sex | None = None) -> pd.DataFrame:
        own = self.sexes[sex or self.partition.sex]
        return cells_of(own.experience_cells, self.settings.ages, AGES)


@bases_check
def bases_agree(tables: _Tables) -> Verdict:
    cells, basis = tables.cells(), tables.own.experience_cells.basis
    compared, by = tables.own.compared_tables, tables.settings.generation_by
    problems, settled = together(
        expected_meeting(cells, basis, own, say("the table {name}", name=name), by)
        for name, own in compared_tables_in(compared).items()
    )
    settled += compared.notes.get("converted", ())
    return bases_verdict([*problems, *left_out_of(compared)], settled)


def _charts(result: pd.DataFrame) -> list[Chart]:
    charts = []
    shown = result[~result["suppressed"] & result["by"].isin([AGE_BAND, "policy_year", "year"])]
    for by, rows in shown.groupby("by", sort=False):
        series = [
            Series(
                str(name), own["label"].tolist(), own["ratio"], "points", own["low"], own["high"]
            )
            for name, own in rows.groupby("table", sort=False)
        ]
        title = say("Actual against each table by {column}", column=in_words(str(by)))
        charts.append(Chart(title, series, in_words(str(by)), "A/E", "percent", levels=[1.0]))
    return charts


def _summary(result: pd.DataFrame) -> list[Statement]:
    totals = result[result["by"] == comparison.TOTAL]
    headings = {"table": say("Table"), "expected": say("Expected"), "ratio": "A/E"}
    headings |= {"low": say("from"), "high": say("to")}
    if "ratio_amount" in totals:
        headings["ratio_amount"] = say("A/E by amount")
    formats = dict.fromkeys(list(headings)[2:], ".1%") | {"expected": ",.1f"}
    return [Listing(say("The same deaths against each table"), totals, headings, formats)]


def _explain(result: pd.DataFrame, cell: Cell, tables: _Tables) -> Step:
    totals = result[result["by"] == comparison.TOTAL]
    working = [
        say("{table}: {actual:.10g} / {expected:.10g} = {ratio:.6g}", **row)
        for row in totals[["table", "actual", "expected", "ratio"]].to_dict("records")
    ]
    working.append(say("The figure shown is the first table's, over all ages."))
    near = nearest_cell(tables.cells(), cell.age)
    uses = [Trace("experience_cells", near), Trace("compared_tables", near)]
    return Step(totals["ratio"].iloc[0], FORMULA, working, uses)


@stage(
    group="monitoring",
    title=say("Other tables"),
    description=say(
        "The experience against several tables, side by side: {formula}.", formula=FORMULA
    ),
    columns={"table": "The table's name in study.toml, or in force", **COLUMNS},
    checks=[bases_agree],
    charts=_charts,
    summary=_summary,
    explain=_explain,
)
def table_comparison(tables: _Tables, partition: Partition) -> Result:
    settings, experience, sexes = tables.settings, tables.own.experience_cells, tables.pooled()
    rated: dict[str, list[pd.DataFrame]] = {}
    for sex in sexes:
        cells, basis = tables.cells(sex).assign(sex=sex), tables.sexes[sex].experience_cells.basis
        for name, table in tables.sexes[sex].tables().items():
            try:
                own = table.with_rates(cells, basis, partition.period, settings.generation_by, AGES)
            except InputError as error:
                raise InputError(f"the table {name}: {error}") from None
            rated.setdefault(name, []).append(own)
    usual = [name for name in ("year", "policy_year") if name in experience.frame]
    by = settings.by or [*usual, *experience.figures.get("groups", [])]
    splits = list(dict.fromkeys([*["sex"] * (len(sexes) > 1), *by]))
    frames = {
        name: comparison.split(pd.concat(parts, ignore_index=True), splits, settings)
        for name, parts in rated.items()
    }
    frame = pd.concat(frames, names=["table"]).reset_index("table")
    return Result(frame, {"ratios": {name: own["ratio"][0] for name, own in frames.items()}})
