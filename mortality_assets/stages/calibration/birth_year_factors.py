"""The asset ``birth_year_factors``."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.calibration.shrinkage import CredibleFactors
from mortality_assets.stages.calibration import fitting
from mortality_assets.stages.calibration.working import factor_lines, tau_line
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Check, Given, Rule, Stage, Step, Trace, Verdict
from mortality_assets.stages.monitoring.expected import nearest_cell
from mortality_assets.stages.result import Result
from mortality_assets.study.calibration import Credibility
from mortality_assets.text import spans

FORMULA = "φ = 1 + τ²R (I + τ²WR)⁻¹ (D − w), with w = Σ_x ψ_x · f · l · q_ref and R = ρ^|i − j|"


def _factors(given: Given) -> CredibleFactors | None:
    """None where the experience has neither birth years nor calendar years."""
    chosen = given.settings("calibration", Credibility)
    return fitting.fit_credibility(fitting.reference_cells(given), chosen).by_birth_year


def compute(given: Given) -> Result:
    factors = _factors(given)
    if factors is None:
        return Result(pd.DataFrame({"birth_year": [0], "factor": [1.0]})[:0], {"tau": 0.0})
    return Result(factors.to_frame(), {"tau": factors.tau, "rho": factors.rho})


def _separable(given: Given, result: Result, rule: Rule) -> Verdict:
    cells = fitting.reference_cells(given)
    if result.figures["tau"] == 0 or min(cells["age"].nunique(), len(result.frame)) < 2:
        return Verdict(True, "No difference between ages is put down to the birth year.")
    weights = cells["exposure"] * cells["q"]
    moments = np.cov(cells["age"], cells["birth_year"], aweights=weights, ddof=0)
    together = abs(moments[0, 1]) / np.sqrt(moments[0, 0] * moments[1, 1])
    found = f"Age and birth year have a correlation of {together:.2f} in size"
    if together > rule.limit:
        return Verdict(
            False,
            f"{found}, so φ may hold what is really an effect of age. The period table then lacks "
            "it, and the generation table carries it to other ages. Observe more years, or set "
            "tau_birth_year = 0.",
            {"correlation": together},
        )
    return Verdict(True, f"{found}.", {"correlation": together})


def charts(_given: Given, result: Result) -> list[Chart]:
    frame = result.frame
    if frame.empty:
        return []
    ratios = frame["actual"] / frame["expected"].where(frame["expected"] > 0)
    series = [
        Series("Actual / expected", frame["birth_year"], ratios, "points"),
        Series("Factor φ", frame["birth_year"], frame["factor"]),
    ]
    return [Chart("Factors by birth year", series, "Birth year", "Factor", "percent", levels=[1])]


def explain(given: Given, result: Result, cell: Cell) -> Step:
    chosen, factors = given.settings("calibration", Credibility), _factors(given)
    if factors is None:
        return Step(1.0, FORMULA, ["The experience has no birth years or calendar years: φ = 1"])
    if cell.birth_year is None:
        raise InputError(f"Give a birth year as well, such as {spans(result.frame['birth_year'])}.")
    working = [
        tau_line(factors.tau, chosen.tau_birth_year),
        *factor_lines("φ", factors, cell.birth_year),
    ]
    observed = nearest_cell(fitting.reference_cells(given), cell.age, cell.birth_year)
    uses = [Trace("experience_cells", observed), Trace("reference_table", observed)]
    return Step(float(factors.at(cell.birth_year)), FORMULA, working, uses)


def stage(needs: Sequence[str]) -> Stage:
    return Stage(
        name="birth_year_factors",
        group="graduation",
        description="The credibility factor of each birth year, which multiplies its rates in the "
        f"generation table: {FORMULA}. Beyond the observed birth years it fades to 1.",
        columns={
            "birth_year": "Year of birth",
            "factor": "φ",
            "actual": "D, the birth year's deaths",
            "expected": "w, the deaths expected before φ",
            "credibility": "How far φ follows this birth year's own D/w",
        },
        needs=needs,
        compute=compute,
        explain=explain,
        charts=charts,
        checks=[
            Check(
                "birth_years_separable",
                "The experience can tell age from birth year: their correlation, weighted by "
                "expected deaths, is within the limit in size.",
                _separable,
                Rule("warning", 0.9),
            )
        ],
    )
