"""The asset ``factor_analysis``: which columns matter, once the others are allowed for."""

from collections.abc import Sequence

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import joined, say
from mortality_assets.methods.actual_expected.several_factors import FactorFit, several_factors
from mortality_assets.stages.chart import Chart, Formula, Listing, Series, Statement
from mortality_assets.stages.contract import Cell, Step, Trace, Verdict, check, stage
from mortality_assets.stages.lookup import nearest_cell
from mortality_assets.stages.monitoring.compared import Compared
from mortality_assets.stages.monitoring.ratio_charts import MOST_LABELS
from mortality_assets.stages.monitoring.splits import AGE_BAND, columns_of, in_words, labels_of
from mortality_assets.stages.result import Result
from mortality_assets.study.monitoring import ActualExpectedSettings

FORMULA = say("d ~ Poisson(E · Π factors), with the table's expected deaths E")


def fit_factors(
    cells: pd.DataFrame, names: Sequence[str], settings: ActualExpectedSettings, by_amount: bool
) -> FactorFit:
    """For cells with ``q``. Age is taken in its bands."""
    columns = {}
    for name in names:
        own, *crossed = columns_of(cells, name)
        if crossed:
            raise InputError(f"'factors' takes single columns, and {name!r} crosses several.")
        own = AGE_BAND if own == "age" else own
        columns[own] = labels_of(cells, own, settings)
    end = "_amount" * by_amount
    squares = exposure = cells[f"exposure{end}"]
    if by_amount:
        if "exposure_amount_squared" not in cells or cells["exposure_amount_squared"].hasnans:
            raise InputError(
                "Factors by amount need the variance of the amounts. Use records, add a column "
                'exposure_amount_squared, or set weight = "count".'
            )
        squares = cells["exposure_amount_squared"]
    return several_factors(
        pd.DataFrame(columns),
        cells[f"deaths{end}"],
        exposure * cells["q"],
        variance=squares * cells["q"] * cells.get("variance_factor", 1.0),
        level=settings.level,
    )


@check(say("The data can tell every factor from those of the other columns."))
def factors_identified(result: pd.DataFrame) -> Verdict:
    unknown = result["column"][result["factor"].isna() & (result["expected"] > 0)].unique()
    if not len(unknown):
        return Verdict(True, say("Every factor is determined by the data."))
    message = say(
        "The columns {columns} say partly the same, so some of their factors are left empty. "
        "Remove one of them from 'factors' in [actual_expected].",
        columns=unknown,
    )
    return Verdict(False, message)


def _chart(rows: pd.DataFrame, labels: list[str], title: str, x_label: str) -> Chart:
    high = rows["high"].clip(upper=2 * max(rows["factor"].max(), rows["one_way"].max()))
    series = [
        Series(say("All columns at once"), labels, rows["factor"], "points", rows["low"], high),
        Series(say("One column alone"), labels, rows["one_way"], "points"),
    ]
    return Chart(title, series, x_label, say("Factor"), "percent", levels=[1.0])


def factor_charts(result: pd.DataFrame) -> list[Chart]:
    """All columns in one chart if that can be read, and else one chart for each."""
    result = result.sort_values("deviance", ascending=False, kind="stable")
    if len(result) <= 16:
        labels = [joined([in_words(own.column), own.label]) for own in result.itertuples()]
        return [_chart(result, list(labels), say("Factors against the reference levels"), "")]
    tests = result.drop_duplicates("column")
    names = [in_words(name) for name in tests["column"]]
    bars = [
        Series(say("Explained"), names, tests["deviance"], "bars"),
        Series(say("By chance alone"), names, tests["degrees_of_freedom"], "bars"),
    ]
    charts = [Chart(say("Deviance that each column explains"), bars, "", say("Deviance"))]
    for name, rows in result.groupby("column", sort=False):
        if 1 < len(rows) <= MOST_LABELS:
            title = say("Factors by {column}", column=in_words(str(name)))
            charts.append(_chart(rows, rows["label"].tolist(), title, in_words(str(name))))
    return charts


def _summary(result: pd.DataFrame, compared: Compared) -> list[Statement]:
    tests = result.drop_duplicates("column").sort_values("deviance", ascending=False)
    matter = tests["column"][tests["p_value"] < 1 - compared.settings.level]
    headings = {"column": say("Column"), "label": say("Level"), "one_way": say("Alone")}
    headings |= {"factor": say("Factor"), "low": say("from"), "high": say("to")}
    explained = {"column": say("Column"), "deviance": say("Deviance")}
    explained |= {"degrees_of_freedom": say("Degrees of freedom"), "p_value": say("p-value")}
    return [
        say(
            "A/E by one column confuses it with those that go with it. So the deaths are fitted as "
            "those that {table} expects, times a factor for each column.",
            table=compared.table_name,
        ),
        Formula('d tilde "Poisson"(E product_j f_j)'),
        say("These matter beyond chance: {columns}.", columns=[in_words(name) for name in matter])
        if len(matter)
        else say("No column matters beyond chance."),
        Listing(
            say("What each column explains beyond the others"),
            tests,
            explained,
            {"deviance": ",.1f", "p_value": ".3f"},
        ),
        Listing(
            say("Factors against each column's largest level"),
            result,
            headings,
            dict.fromkeys(list(headings)[2:], ".0%"),
            appendix=len(result) > 16,
        ),
    ]


def _explain(result: Result, cell: Cell, compared: Compared) -> Step:
    working = [
        say("{column} {label}: {factor:.6g} at once, and {one_way:.6g} alone", **row)
        for row in result.frame[["column", "label", "factor", "one_way"]].to_dict("records")
    ]
    working.append(say("The figure shown is A/E in the reference level of every column."))
    near = nearest_cell(compared.cells, cell.age)
    return Step(result.figures["base"], FORMULA, working, [Trace("experience_cells", near)])


@stage(
    group="monitoring",
    title=say("Several factors at once"),
    description=say(
        "A factor for each level of several columns, fitted together: {formula}. By amount, the "
        "fit is by quasi-likelihood.",
        formula=FORMULA,
    ),
    columns={
        "column": "A column of the experience",
        "label": "Its value, or its band",
        "actual": "Deaths, by amount if the study is weighted so",
        "expected": "Σl·q, likewise",
        "one_way": "The level's A/E over that of the reference level",
        "reference": "Whether this is the reference level, which expects the most deaths",
        "factor": "The same ratio, with the other columns allowed for",
        "low": "The lower end of its interval",
        "high": "The upper end of its interval",
        "deviance": "What the column explains beyond all the others",
        "degrees_of_freedom": "The deviance that it would explain by chance, on average",
        "p_value": "The chance of so much deviance if the column did not matter",
    },
    checks=[factors_identified],
    charts=factor_charts,
    summary=_summary,
    explain=_explain,
)
def factor_analysis(compared: Compared) -> Result:
    by_amount = compared.own.experience_cells.figures["weight"] == "amount"
    settings = compared.settings
    fit = fit_factors(compared.cells, settings.factors or (), settings, by_amount)
    return Result(fit.to_frame(), {"base": fit.base}, basis=compared.basis)
