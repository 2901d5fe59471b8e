"""The asset ``graduated_rates``, as a calibrated reference table."""

import math

import pandas as pd

from mortality_assets.message import say
from mortality_assets.model.rates import multiplied
from mortality_assets.stages.calibration.checks import calibration_balanced, reference_fits
from mortality_assets.stages.calibration.fitting import Portfolio
from mortality_assets.stages.chart import Chart, Formula, Headline, Series, Statement
from mortality_assets.stages.contract import Cell, Step, Trace, stage
from mortality_assets.stages.graduation import fit_checks
from mortality_assets.stages.lookup import nearest_cell, row_at
from mortality_assets.stages.result import Result


def _pooled(cells: pd.DataFrame, q: str) -> pd.Series:
    """The rate of each age, over the birth years and policy years that were observed at it."""
    sums = cells.assign(due=cells["exposure"] * cells[q]).groupby("age")[["due", "exposure"]].sum()
    return (sums["due"] / sums["exposure"]).clip(upper=1)


def _charts(portfolio: Portfolio, result: Result) -> list[Chart]:
    first, last = result.figures["ages"]
    near = result.frame[result.frame["age"].between(first - 5, last + 5)]
    ages, shown = near["age"], near[["q", "q_reference"]].where(near["q"] > 0)
    rates = [
        fit_checks.rates_chart(result).series[0],
        Series(say("Calibrated"), ages, shown["q"], role="graduated"),
        Series(say("Reference"), ages, shown["q_reference"], "dashed", role="reference"),
    ]
    reference = _pooled(portfolio.cells(), "q")
    ratios = near["q_raw"] / ages.map(reference[reference > 0])
    factors = [
        Series(say("Raw / reference"), ages, ratios, "points", role="observed"),
        Series(say("Factor"), ages, near["factor"], role="graduated"),
    ]
    return [
        Chart(say("Raw, reference and calibrated rates"), rates, y_scale="log"),
        Chart(
            say("Share of the reference"),
            factors,
            y_label=say("Factor"),
            y_scale="percent",
            levels=[1],
        ),
        fit_checks.residual_chart(result),
    ]


def _summary(portfolio: Portfolio, result: Result) -> list[Statement]:
    method, figures = portfolio.method, result.figures
    name = portfolio.reference_table.notes.get("table", "")
    return [
        Headline("basis", say("The reference table {name} is calibrated to it.", name=name)),
        say("A reference table gives the shape, and is calibrated to the experience."),
        Formula(method.typeset) if method.typeset else method.formula,
        say(
            "At ages {first}–{last} there are {actual:,.0f} deaths, where the reference {name} "
            "expects {expected:,.1f}: that is {ratio:.1%}.",
            first=figures["ages"][0],
            last=figures["ages"][1],
            actual=figures["actual"],
            name=name,
            expected=figures["expected"],
            ratio=figures["overall_factor"],
        ),
    ]


def _explain(portfolio: Portfolio, result: Result, cell: Cell) -> Step:
    row, year = row_at(result, cell.age), portfolio.base_year
    q, reference, born = row["q"], row["q_reference"], None
    working = [say("q_ref = {q:.8g}", q=reference)]
    if "birth_year" in portfolio.reference_table.frame:
        working = [say("q_ref = {q:.8g} in {year:g}", q=reference, year=year)]
        born = math.floor(year) - cell.age
    if "age_basis" in portfolio.reference_table.basis.differences(result.basis):
        ages = result.basis.words()["age_basis"]
        working.append(say("That is the reference's rate converted to {ages}.", ages=ages))
    observed = nearest_cell(result.frame.dropna(subset="q_raw"), cell.age)
    uses = [Trace("reference_table", Cell(cell.age, born)), Trace("raw_rates", observed)]
    if portfolio.follows_trend:
        working.append(say("The expected deaths follow the study's trend to each cell's year."))
        uses.append(Trace("trend_factors"))
    if portfolio.is_by_amount:
        working.append(say("Deaths are amounts a, counted in claims of the size Σa²q / Σaq."))
    working += portfolio.method.working(portfolio.cells(), cell.age)
    product = say(
        "q = min(1, {f:.8g} · {reference:.8g}) = {q:.8g}", f=row["factor"], reference=reference, q=q
    )
    working.append(say("The reference closes here, so q stays 1.") if reference == 1 else product)
    return Step(q, portfolio.method.formula, working, uses)


@stage(
    group="graduation",
    title=say("Calibration"),
    description=say(
        "The reference table in the experience's base year, times the factors that fit it to the "
        "experience."
    ),
    columns={
        "age": "Age in completed years",
        "q": "The calibrated ultimate rate, without any factor for the birth year",
        "q_reference": "The reference's rate in the base year, on the experience's age basis",
        "factor": "What multiplies the reference",
        "q_pooled": "The calibrated rate of the birth years and policy years observed at this age",
        **fit_checks.EXPERIENCE_COLUMNS,
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
    checks=[calibration_balanced, reference_fits, *fit_checks.FIT_CHECKS],
)
def graduated_rates(portfolio: Portfolio) -> Result:
    (fit, cells), reference = portfolio.calibrated(), portfolio.reference_in_base_year()
    factors, given = fit.by_age(reference.ages), portfolio.reference_table.frame
    curve = pd.DataFrame({"age": reference.ages, "q": multiplied(reference.q, factors)})
    curve = curve.assign(q_reference=reference.q, factor=factors)
    is_select = "duration" in given and "policy_year" in cells
    if is_select or "birth_year" in given or fit.by_birth_year is not None:
        curve["q_pooled"] = curve["age"].map(_pooled(cells, "q_fitted"))
    raw = portfolio.raw_rates.frame
    frame = fit_checks.with_experience(curve, raw[raw["age"].isin(cells["age"])])

    actual, expected = cells["deaths"].sum(), (cells["exposure"] * cells["q"]).sum()
    figures = {
        "ages": [cells["age"].min(), cells["age"].max()],
        "actual": actual,
        "expected": expected,
        "overall_factor": actual / expected,
        **fit.figures,
        "calibrated_ratio": actual / (cells["exposure"] * cells["q_fitted"]).sum(),
    }
    fitted = frame[frame["age"].between(*figures["ages"])]
    figures |= fit_checks.fit_figures(fitted, fit.degrees_of_freedom)
    basis = portfolio.raw_rates.basis.but(base_year=portfolio.base_year)
    return Result(frame, figures, basis=basis.but(select=False) if is_select else basis)
