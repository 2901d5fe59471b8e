"""The asset ``graduated_rates``, as a calibrated reference table."""

import math
from collections.abc import Sequence

import pandas as pd

from mortality_assets.methods.actual_expected.table_rates import rates_in_year
from mortality_assets.model.tables import GenerationTable
from mortality_assets.stages.calibration import fitting
from mortality_assets.stages.calibration.working import factor_lines, tau_line
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Check, Given, Rule, Stage, Step, Trace, Verdict
from mortality_assets.stages.graduation import fit_checks
from mortality_assets.stages.monitoring.expected import nearest_cell
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent, row_at
from mortality_assets.study.calibration import Calibration, Credibility, OlbrichtMiller


def _pooled(cells: pd.DataFrame, q: str) -> pd.Series:
    """The rate of each age, over the birth years that were observed at it."""
    sums = cells.assign(due=cells["exposure"] * cells[q]).groupby("age")[["due", "exposure"]].sum()
    return (sums["due"] / sums["exposure"]).clip(upper=1)


def compute(given: Given) -> Result:
    fit, table = fitting.calibrate(given), fitting.reference(given)
    cells, reference = fit.cells, rates_in_year(table, given.partition.period.middle)
    factors = fit.by_age(reference.ages)
    curve = pd.DataFrame({"age": reference.ages, "q": fitting.scaled(reference.q, factors)})
    curve = curve.assign(q_reference=reference.q, factor=factors)
    if isinstance(table, GenerationTable) or "tau_birth_year" in fit.figures:
        curve["q_pooled"] = curve["age"].map(_pooled(cells, "q_fitted"))
    raw = given.frame("raw_rates")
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
    return Result(frame, figures | fit_checks.fit_figures(fitted, fit.degrees_of_freedom))


def _balanced(_given: Given, result: Result, rule: Rule) -> Verdict:
    ratio = result.figures["calibrated_ratio"]
    found = f"The deaths are {percent(ratio)} of those that the calibrated rates expect"
    if abs(ratio - 1) > rule.limit:
        return Verdict(
            False,
            f"{found}, more than {percent(rule.limit)} off. Restrict 'ages' to those with "
            'deaths, or use the method "factor" or "credibility".',
            {"ratio": ratio},
        )
    return Verdict(True, f"{found}.", {"ratio": ratio})


def _trend_kept(given: Given, _result: Result, _rule: Rule) -> Verdict:
    if isinstance(fitting.reference(given), GenerationTable):
        return Verdict(
            False,
            "The reference is a generation table, but the study has no trend, so only its rates "
            f'of {given.partition.period.middle:g} are used. Set method = "reference" in [trend] '
            "to keep its improvement.",
        )
    return Verdict(True, "The reference has no trend of its own.")


BALANCED = Check(
    "calibration_balanced",
    "The calibrated rates expect as many deaths as there were, to within the limit.",
    _balanced,
    Rule("warning", 0.05),
)
TREND_KEPT = Check(
    "reference_trend_kept",
    "A study without a trend does not drop that of a generation table unnoticed.",
    _trend_kept,
)


def charts(given: Given, result: Result) -> list[Chart]:
    first, last = result.figures["ages"]
    near = result.frame[result.frame["age"].between(first - 5, last + 5)]
    points = fit_checks.rates_chart(result).series[0]
    curves = [
        Series("Calibrated", near["age"], near["q"].where(near["q"] > 0)),
        Series("Reference", near["age"], near["q_reference"].where(near["q"] > 0), "dashed"),
    ]
    reference = _pooled(fitting.reference_cells(given), "q")
    ratios = near["q_raw"] / near["age"].map(reference[reference > 0])
    factors = [
        Series("Raw / reference", near["age"], ratios, "points"),
        Series("Factor", near["age"], near["factor"]),
    ]
    return [
        Chart("Raw, reference and calibrated rates", [points, *curves], y_scale="log"),
        Chart("Share of the reference", factors, y_label="Factor", y_scale="percent", levels=[1]),
        fit_checks.residual_chart(result),
    ]


def _olbricht_miller_lines(chosen: OlbrichtMiller, result: Result, age: int) -> list[str]:
    knot, level, slope, sigma = (result.figures[n] for n in ("knot", "level", "slope", "sigma"))
    held = min(age, result.figures["ages"][1]) if chosen.beyond == "constant" else age
    line = level + slope * max(0, held - knot)
    spread = "interquartile range / 1.35" if chosen.sigma == "iqr" else "MAD / 0.6745"
    return [
        f"The knot is {knot}, " + ("by least squares" if chosen.knot is None else "as given"),
        *([f"Above the last age with experience, f is held at f_{held}"] if held < age else []),
        f"f_{held} = {level:.8g} + {slope:.8g} · max(0, {held} − {knot}) = {line:.8g}",
        f"σ = the residuals' {spread} = {sigma:.8g}",
        f"k = exp({line:.8g} + {sigma:.8g}²/2) = {math.exp(line + sigma**2 / 2):.8g}",
    ]


def _factor_lines(given: Given, chosen: Calibration, result: Result, age: int) -> list[str]:
    if isinstance(chosen, OlbrichtMiller):
        return _olbricht_miller_lines(chosen, result, age)
    actual, expected, overall = (
        result.figures[n] for n in ("actual", "expected", "overall_factor")
    )
    lines = [f"f = {actual:.10g} actual / {expected:.10g} expected = {overall:.8g}"]
    if isinstance(chosen, Credibility):
        fit = fitting.fit_credibility(fitting.reference_cells(given), chosen)
        lines += [tau_line(fit.by_age.tau, chosen.tau_age), *factor_lines("ψ", fit.by_age, age)]
        lines.append(f"ψ · f = {float(fit.factors(age)):.8g}")
    return lines


def explain(given: Given, result: Result, cell: Cell) -> Step:
    chosen, row = fitting.settings(given), row_at(result, cell.age, "graduated_rates")
    year, is_generation = (
        given.partition.period.middle,
        "birth_year" in given.frame("reference_table"),
    )
    working = [f"q_ref = {row['q_reference']:.8g}" + (f" in {year:g}" if is_generation else "")]
    born = math.floor(year) - cell.age if is_generation else None
    observed = nearest_cell(result.frame.dropna(subset="q_raw"), cell.age)
    uses = [Trace("reference_table", Cell(cell.age, born)), Trace("raw_rates", observed)]
    if fitting.follows_trend(given):
        working.append("The expected deaths follow the study's trend to each cell's year")
        uses.append(Trace("trend_factors"))
    if given["raw_rates"].figures["weight"] == "amount":
        working.append("Deaths are amounts a, counted in claims of the size Σa²q / Σaq")
    working += _factor_lines(given, chosen, result, cell.age)
    if row["q_reference"] == 1:
        working.append("The reference closes here, so q stays 1")
    else:
        working.append(
            f"q = min(1, {row['factor']:.8g} · {row['q_reference']:.8g}) = {row['q']:.8g}"
        )
    return Step(row["q"], chosen.formula, working, uses)


def stage(chosen: Calibration, needs: Sequence[str], has_trend: bool) -> Stage:
    return Stage(
        name="graduated_rates",
        group="graduation",
        description="The reference table in the period's middle year, calibrated to the "
        f"experience: {chosen.formula}.",
        columns={
            "age": "Age in completed years",
            "q": "The calibrated rate, without any factor for the birth year",
            "q_reference": "The reference's rate in the period's middle year",
            "factor": "What multiplies the reference",
            "q_pooled": "The calibrated rate of the birth years observed at this age",
            **fit_checks.EXPERIENCE_COLUMNS,
        },
        needs=needs,
        compute=compute,
        explain=explain,
        charts=charts,
        checks=[BALANCED, *([] if has_trend else [TREND_KEPT]), *fit_checks.FIT_CHECKS],
    )
