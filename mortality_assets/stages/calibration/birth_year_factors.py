"""The asset ``birth_year_factors``."""

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.stages.calibration.fitting import Portfolio
from mortality_assets.stages.chart import Chart, Series, Statement
from mortality_assets.stages.contract import Cell, Rule, Step, Trace, Verdict, check, stage
from mortality_assets.stages.lookup import nearest_cell
from mortality_assets.stages.result import Result
from mortality_assets.study.calibrations._working import factor_lines, tau_line
from mortality_assets.text import spans

FORMULA = say(
    "φ = 1 + τ²R (I + τ²WR)⁻¹ (D − w), with w = Σ_x ψ_x · f · l · q_ref and R = ρ^|i − j|"
)


@check(
    say(
        "The experience can tell age from birth year: their correlation, weighted by expected "
        "deaths, is within the limit in size."
    ),
    Rule("warning", 0.9),
)
def birth_years_separable(portfolio: Portfolio, result: Result, rule: Rule) -> Verdict:
    cells = portfolio.cells()
    if result.figures["tau"] == 0 or min(cells["age"].nunique(), len(result.frame)) < 2:
        return Verdict(True, say("No difference between ages is put down to the birth year."))
    weights = cells["exposure"] * cells["q"]
    moments = np.cov(cells["age"], cells["birth_year"], aweights=weights, ddof=0)
    together = abs(moments[0, 1]) / np.sqrt(moments[0, 0] * moments[1, 1])
    found = say("Age and birth year have a correlation of {size:.2f} in size.", size=together)
    if together > rule.limit:
        found += " " + say(
            "So φ may hold what is really an effect of age. The period table then lacks it, and "
            "the generation table carries it to other ages. Observe more years, or set "
            "tau_birth_year = 0."
        )
    return Verdict(together <= rule.limit, found, {"correlation": together})


def _charts(result: Result) -> list[Chart]:
    frame = result.frame
    if frame.empty:
        return []
    ratios = frame["actual"] / frame["expected"].where(frame["expected"] > 0)
    series = [
        Series(say("Actual / expected"), frame["birth_year"], ratios, "points", role="observed"),
        Series(say("Factor φ"), frame["birth_year"], frame["factor"], role="graduated"),
    ]
    title = say("Factors by birth year")
    return [Chart(title, series, say("Birth year"), say("Factor"), "percent", levels=[1])]


def _summary(result: Result) -> list[Statement]:
    frame = result.frame
    if not result.figures["tau"]:
        return [say("The experience shows no effect of the birth year.")]
    return [
        say(
            "The birth years {born} get factors from {low:.1%} to {high:.1%}. These apply in the "
            "generation table, and not in the period tables.",
            born=spans(frame["birth_year"]),
            low=frame["factor"].min(),
            high=frame["factor"].max(),
        )
    ]


def _explain(portfolio: Portfolio, cell: Cell) -> Step:
    fit, cells = portfolio.calibrated()
    if (factors := fit.by_birth_year) is None:
        return Step(
            1.0, FORMULA, [say("The experience has no birth years or calendar years: φ = 1.")]
        )
    if cell.birth_year is None:
        raise InputError(f"Give a birth year as well, such as {spans(factors.classes)}.")
    working = [tau_line(factors), *factor_lines("φ", factors, cell.birth_year)]
    observed = nearest_cell(cells, cell.age, cell.birth_year)
    uses = [Trace("experience_cells", observed), Trace("reference_table", observed)]
    return Step(float(factors.at(cell.birth_year)), FORMULA, working, uses)


@stage(
    group="graduation",
    title=say("Factors by birth year"),
    description=say(
        "The credibility factor of each birth year, which multiplies its rates in the generation "
        "table: {formula}. Beyond the observed birth years it fades to 1.",
        formula=FORMULA,
    ),
    columns={
        "birth_year": "Year of birth",
        "factor": "φ",
        "actual": "D, the birth year's deaths",
        "expected": "w, the deaths expected before φ",
        "credibility": "How far φ follows this birth year's own D/w",
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
    checks=[birth_years_separable],
)
def birth_year_factors(portfolio: Portfolio) -> Result:
    """Empty where the experience has neither birth years nor calendar years."""
    factors = portfolio.calibrated()[0].by_birth_year
    if factors is None:
        return Result(pd.DataFrame({"birth_year": [0], "factor": [1.0]})[:0], {"tau": 0.0})
    return Result(factors.to_frame(), {"tau": factors.tau, "rho": factors.rho})
