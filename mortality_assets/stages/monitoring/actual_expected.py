"""The asset ``actual_expected``: is the table in force still safe?"""

from typing import Any

import pandas as pd

from mortality_assets.message import say
from mortality_assets.stages.chart import Chart, Formula, Headline, Listing, Statement
from mortality_assets.stages.contract import Cell, Step, Trace, stage
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.monitoring import comparison, unisex, verdicts
from mortality_assets.stages.monitoring.compared import Compared
from mortality_assets.stages.monitoring.ratio_charts import WEIGHTS, deaths_chart, ratio_charts
from mortality_assets.stages.monitoring.splits import AGE_BAND, columns_of, in_words, labels_of
from mortality_assets.stages.result import Result
from mortality_assets.study.table import TableSettings

FORMULA = "A/E = Σd / Σ(l · q)"
COLUMNS = {
    "by": "What the row splits by: total, age_band, a column of the experience, or several",
    "label": "The band, or the column's value",
    "exposure": "Initial exposure, in lives",
    "actual": "Deaths",
    "expected": "Σl·q",
    "variance": "Σl·q(1 − q), the variance of the deaths under the table",
    "ratio": "Actual / expected",
    "low": "The lower end of the ratio's interval",
    "high": "The upper end of the ratio's interval",
    "credibility_limited": "The ratio's credibility by limited fluctuation",
    "credibility_buhlmann": "Its credibility by Bühlmann's rule, with the constants of VM-20",
    "actual_amount": "The amounts a of those who died",
    "expected_amount": "Σl·a·q",
    "variance_amount": "Σl·a²·q(1 − q)",
    "ratio_amount": "Actual / expected, by amount",
    "low_amount": "The lower end of that ratio's interval",
    "high_amount": "The upper end of that ratio's interval",
    "credibility_limited_amount": "That ratio's credibility by limited fluctuation",
    "credibility_buhlmann_amount": "Its credibility by Bühlmann's rule",
    "suppressed": "Whether the row has too few deaths to show a ratio",
    "row_label": "Of crossed columns, the label in all but the last",
    "column_label": "Of crossed columns, the label in the last",
}


def _unsafe(compared: Compared, table: TableSettings) -> list[dict[str, Any]]:
    """Each band and group whose whole interval is on the unsafe side, be it shown or not."""
    cells = compared.cells
    single = [
        own
        for own in compared.splits
        if own == comparison.TOTAL or len(columns_of(cells, own)) == 1
    ]
    shown = compared.settings.model_copy(update={"min_deaths": 0})
    # A unisex table is meant to be unsafe for one sex.
    judged = [own for own in (*single, *compared.groups) if own != "sex"]
    rows = comparison.split(cells, judged, shown).iloc[1:]
    found = []
    for end in (end for end in WEIGHTS if f"ratio{end}" in rows):
        unsafe = rows[f"high{end}"] < 1 if table.risk == "survival" else rows[f"low{end}"] > 1
        found.append(rows[unsafe].assign(ratio=rows[f"ratio{end}"], by_amount=bool(end)))
    worst = pd.concat(found).dropna(subset="by").drop_duplicates(["by", "label"])
    worst = worst.sort_values("ratio", ascending=table.risk == "survival", kind="stable")
    return list(worst[["by", "label", "ratio", "by_amount"]].to_dict("records"))


def _charts(result: pd.DataFrame, compared: Compared) -> list[Chart]:
    cells, table = compared.cells, compared.own.table_in_force
    charts = [*ratio_charts(result, compared.settings.level), deaths_chart(cells)]
    if compared.is_pooled and table:
        charts.append(unisex.share_chart(cells, table.figures["male_share"]))
    return charts


def ratio_listing(rows: pd.DataFrame, caption: str, label: str, appendix: bool) -> Listing:
    headings = {
        "label": label,
        "actual": say("Deaths"),
        "expected": say("Expected"),
        "ratio": "A/E",
        "low": say("from"),
        "high": say("to"),
        "credibility_limited": say("Credibility"),
        "ratio_amount": say("A/E by amount"),
    }
    shown = {name: heading for name, heading in headings.items() if name in rows}
    formats = dict.fromkeys(list(shown)[3:], ".0%") | {"actual": ",.0f", "expected": ",.1f"}
    return Listing(caption, rows[list(shown)], shown, formats, appendix)


def _summary(result: Result, compared: Compared, table: TableSettings) -> list[Statement]:
    figures = result.figures
    said: list[Statement] = [
        say("The deaths are set against those that {table} expects.", table=compared.table_name),
        Formula("A slash E = (sum d) / (sum l q)"),
        say(
            "There are {actual:,.0f} deaths, where {expected:,.1f} are expected.",
            actual=figures["actual"],
            expected=figures["expected"],
        ),
    ]
    if compared.own.table_in_force:
        said.append(Headline("safety", verdicts.safety(figures, table.risk)))
        if "drift" in figures:
            said.append(Headline("safety", verdicts.trend(figures, table.risk).message))
    else:
        said.append(verdicts.ratios_in_words(figures))
    if "male_share" in figures:
        said.append(unisex.shares_in_words(figures))
    for by, rows in result.frame.iloc[1:].groupby("by", sort=False):
        caption = say("Actual against expected by {column}", column=in_words(str(by)))
        said.append(ratio_listing(rows, caption, in_words(str(by)), appendix=by != AGE_BAND))
    return said


def _explain(result: pd.DataFrame, cell: Cell, compared: Compared) -> Step:
    cells, settings = compared.cells, compared.settings
    sums = rows_at(comparison.by_age(cells), age=cell.age).set_index("age").iloc[0]
    band = labels_of(cells, AGE_BAND, settings)[cells["age"] == cell.age].iloc[0]
    row = result[result["by"] == AGE_BAND].set_index("label").loc[band]
    working = [
        say(
            "Age {age}: {deaths:.10g} deaths, and {expected:.8g} expected on an exposure of "
            "{exposure:.10g}",
            age=cell.age,
            **sums,
        ),
        say(
            "Band {band}: {actual:.10g} deaths, and {expected:.8g} expected",
            band=band,
            **row[["actual", "expected"]],
        ),
    ]
    rates = "table_in_force" if compared.own.table_in_force else "second_order_table"
    uses = [Trace("experience_cells"), Trace(rates)]
    if row["suppressed"]:
        fewest = settings.min_deaths
        working.append(say("The ratio is suppressed: the band has under {n} deaths", n=fewest))
        return Step(None, FORMULA, working, uses)
    working += [
        say(
            "A/E = {actual:.10g} / {expected:.10g} = {ratio}",
            actual=row[f"actual{end}"],
            expected=row[f"expected{end}"],
            ratio=verdicts.ratio_in_words(row, end),
        )
        for end in WEIGHTS
        if f"ratio{end}" in row
    ]
    return Step(row["ratio"], FORMULA, working, uses)


@stage(
    group="monitoring",
    title=say("Actual against expected"),
    description=say(
        "The experience against the table in force or, without one, the second order: {formula}. "
        "In total, by age band and by other columns, by count and by amount, with exact Poisson "
        "intervals and credibility.",
        formula=FORMULA,
    ),
    columns=COLUMNS,
    charts=_charts,
    summary=_summary,
    explain=_explain,
)
def actual_expected(compared: Compared, table: TableSettings) -> Result:
    cells, settings, in_force = compared.cells, compared.settings, compared.own.table_in_force
    figures: dict[str, Any] = dict(comparison.figures_of(comparison.overall(cells, settings.level)))
    for name, outcome in vars(comparison.run_tests(cells, settings.level)).items():
        figures[f"{name}_p_value"] = outcome.p_value
    frame = comparison.split(cells, compared.splits, settings)
    if in_force:
        figures["unsafe"] = _unsafe(compared, table)
        figures |= compared.drift(cells)
        if compared.is_pooled:
            figures |= unisex.male_shares(cells, in_force.figures["male_share"])
    return Result(frame, figures, basis=compared.basis)
