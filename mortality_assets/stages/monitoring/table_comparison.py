"""The asset ``table_comparison``: the experience against several tables, side by side."""

import pandas as pd

from mortality_assets.errors import placed
from mortality_assets.message import say
from mortality_assets.stages.bases import bases_check, bases_verdict
from mortality_assets.stages.chart import Chart, Listing, Series, Statement
from mortality_assets.stages.contract import BySex, Cell, Step, Trace, Verdict, stage
from mortality_assets.stages.lookup import nearest_cell
from mortality_assets.stages.monitoring import comparison
from mortality_assets.stages.monitoring.actual_expected import COLUMNS, FORMULA
from mortality_assets.stages.monitoring.bases import expected_meeting, together
from mortality_assets.stages.monitoring.checks import left_out_of
from mortality_assets.stages.monitoring.compared import AGES, Compared
from mortality_assets.stages.monitoring.expected_table import ExpectedTable
from mortality_assets.stages.monitoring.in_force import compared_tables_in
from mortality_assets.stages.monitoring.splits import AGE_BAND, in_words
from mortality_assets.stages.result import Result

IN_FORCE = "in force"


@bases_check
def bases_agree(compared: Compared, compared_tables: Result) -> Verdict:
    cells, basis = compared.experience(compared.partition.sex), compared.basis
    by = compared.settings.generation_by
    problems, settled = together(
        expected_meeting(cells, basis, own, say("the table {name}", name=name), by)
        for name, own in compared_tables_in(compared_tables).items()
    )
    settled += compared_tables.notes.get("converted", ())
    return bases_verdict([*problems, *left_out_of(compared_tables)], settled)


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


def _explain(result: pd.DataFrame, cell: Cell, compared: Compared) -> Step:
    totals = result[result["by"] == comparison.TOTAL]
    working = [
        say("{table}: {actual:.10g} / {expected:.10g} = {ratio:.6g}", **row)
        for row in totals[["table", "actual", "expected", "ratio"]].to_dict("records")
    ]
    working.append(say("The figure shown is the first table's, over all ages."))
    near = nearest_cell(compared.experience(compared.partition.sex), cell.age)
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
def table_comparison(compared: Compared, compared_tables: BySex[Result]) -> Result:
    settings, (own_sex, period) = compared.settings, compared.partition
    rated: dict[str, list[pd.DataFrame]] = {}
    for sex in compared.sexes if compared.is_pooled else [own_sex]:
        own, cells = compared.sexes[sex], compared.experience(sex).assign(sex=sex)
        in_force, basis = own.table_in_force, own.experience_cells.basis
        tables = {IN_FORCE: ExpectedTable.from_result(in_force)} if in_force else {}
        for name, table in (tables | compared_tables_in(compared_tables[sex])).items():
            with placed(f"the table {name}"):
                found = table.with_rates(cells, basis, period, settings.generation_by, AGES)
            rated.setdefault(name, []).append(found)
    frames = {
        name: comparison.split(pd.concat(parts, ignore_index=True), compared.splits, settings)
        for name, parts in rated.items()
    }
    frame = pd.concat(frames, names=["table"]).reset_index("table")
    return Result(frame, {"ratios": {name: own["ratio"][0] for name, own in frames.items()}})
