"""The asset ``actual_expected``: is the table in force still safe?"""

import math

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.actual_expected.ratios import FIGURES, ActualExpected
from mortality_assets.model.tables import table_from_frame
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.contract import (
    Cell,
    Check,
    Given,
    Rule,
    Stage,
    Step,
    Trace,
    Verdict,
    settings_of,
)
from mortality_assets.stages.monitoring import comparison
from mortality_assets.stages.monitoring.expected import observed, with_rates
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent
from mortality_assets.study.monitoring import ActualExpectedSettings
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

FORMULA = "A/E = Σd / Σ(l · q), with q from the table in force"
_AGES = "'ages' in [actual_expected]"


def _settings(given: Given) -> ActualExpectedSettings:
    return given.settings("actual_expected", ActualExpectedSettings)


def _cells(given: Given) -> pd.DataFrame:
    cells = observed(given.frame("experience_cells"), _settings(given).ages, _AGES)
    table = table_from_frame(given.frame("table_in_force"))
    return with_rates(cells, table, given.partition.period.middle, _AGES)


def compute(given: Given) -> Result:
    chosen, cells = _settings(given), _cells(given)
    usual = [name for name in ("year", "policy_year") if name in cells]
    by = chosen.by or [*usual, *given["experience_cells"].figures.get("groups", [])]
    total = comparison.overall(cells, chosen.level)
    figures = {name: getattr(total, name) for name in FIGURES}
    if total.by_amount:
        figures |= {f"{name}_amount": getattr(total.by_amount, name) for name in FIGURES}
    for name, outcome in vars(comparison.run_tests(cells, chosen.level)).items():
        figures[f"{name}_p_value"] = outcome.p_value
    return Result(comparison.split(cells, list(dict.fromkeys(by)), chosen), figures)


def _safe_sign(given: Given) -> int:
    """+1 where more deaths than expected are safe."""
    return 1 if given.settings("table", TableSettings).risk == "survival" else -1


def _in_words(basis: str, figures: ActualExpected) -> str:
    interval = f" ({percent(figures.low)} to {percent(figures.high)})"
    return f"{percent(figures.ratio)} by {basis}" + ("" if math.isnan(figures.low) else interval)


def _margin_left(given: Given, _result: Result, rule: Rule) -> Verdict:
    cells = observed(_cells(given), rule.ages, "'ages' in [checks.margin_left]")
    total, sign = comparison.overall(cells, _settings(given).level), _safe_sign(given)
    bases = {"count": total}
    if total.by_amount and total.by_amount.expected > 0:
        bases["amount"] = total.by_amount
    worst = min(bases.values(), key=lambda figures: sign * figures.ratio)
    left = sign * (worst.ratio - 1)
    found = "A/E is " + " and ".join(_in_words(*basis) for basis in bases.items())
    if total.actual == 0:
        found = f"There are no deaths where {total.expected:.3g} are expected, so {found}"
    if worst.low <= 1 <= worst.high:
        found += ", within chance of 100 %"
    if left > rule.limit:
        message = f"{found}. The table in force has a margin of {percent(left)} left."
        return Verdict(True, message, {"margin_left": left})
    state = (
        f"Only {percent(left)} of margin is left, and {percent(rule.limit)} is required"
        if left > 0
        else "The experience has used up the margin of the table in force"
    )
    message = f"{found}. {state}. Review the table, and the reserves that rest on it."
    return Verdict(False, message, {"margin_left": left})


def _margin_by_age(given: Given, result: Result, _rule: Rule) -> Verdict:
    bands = result.frame[result.frame["by"] == comparison.AGE_BAND]
    if _safe_sign(given) > 0:
        unsafe = (bands.filter(["high", "high_amount"]) < 1).any(axis=1)
    else:
        unsafe = (bands.filter(["low", "low_amount"]) > 1).any(axis=1)
    if unsafe.any():
        return Verdict(
            False,
            f"At age {', '.join(bands['label'][unsafe])} the whole interval of A/E lies on the "
            "unsafe side of 100 %. Review the table at those ages.",
        )
    judged = int((~bands["suppressed"]).sum())
    return Verdict(
        True,
        f"No age band is clearly unsafe; {judged} of {len(bands)} have enough deaths to judge.",
    )


def charts(given: Given, result: Result) -> list[Chart]:
    ratios = comparison.ratio_charts(result.frame, _settings(given).level)
    return [*ratios, comparison.deaths_chart(_cells(given))]


def explain(given: Given, result: Result, cell: Cell) -> Step:
    chosen, ages = _settings(given), comparison.by_age(_cells(given)).set_index("age")
    if cell.age not in ages.index:
        raise InputError(
            f"actual_expected has no experience at age {cell.age}. "
            f"Choose one of {spans(ages.index)}."
        )
    band, own = comparison.band_of(cell.age, chosen.age_band), ages.loc[cell.age]
    bands = result.frame[result.frame["by"] == comparison.AGE_BAND]
    row = bands.set_index("label").loc[band]
    working = [
        f"Age {cell.age}: {own['deaths']:.10g} deaths, and {own['expected']:.8g} expected on an "
        f"exposure of {own['exposure']:.10g}",
        f"Band {band}: {row['actual']:.10g} deaths, and {row['expected']:.8g} expected",
    ]
    uses = [Trace("experience_cells"), Trace("table_in_force")]
    if row["suppressed"]:
        working.append(f"The ratio is suppressed: the band has under {chosen.min_deaths} deaths")
        return Step(None, FORMULA, working, uses)
    for basis, end in (("count", ""), ("amount", "_amount")):
        if f"ratio{end}" in row:
            figures = ActualExpected(*(row[name + end] for name in FIGURES))
            working.append(
                f"A/E = {figures.actual:.10g} / {figures.expected:.10g} = "
                + _in_words(basis, figures)
            )
    return Step(row["ratio"], FORMULA, working, uses)


STAGE = Stage(
    name="actual_expected",
    group="monitoring",
    description=f"The experience against the table in force: {FORMULA}. In total, by age band "
    "and by other columns, by count and by amount, with exact Poisson intervals.",
    columns={
        "by": "What the row splits by: total, age_band or a column of the experience",
        "label": "The band, or the column's value",
        "exposure": "Initial exposure, in lives",
        "actual": "Deaths",
        "expected": "Σl·q",
        "variance": "Σl·q(1 − q), the variance of the deaths under the table",
        "ratio": "Actual / expected",
        "low": "The lower end of the ratio's interval",
        "high": "The upper end of the ratio's interval",
        "actual_amount": "The amounts a of those who died",
        "expected_amount": "Σl·a·q",
        "variance_amount": "Σl·a²·q(1 − q)",
        "ratio_amount": "Actual / expected, by amount",
        "low_amount": "The lower end of that ratio's interval",
        "high_amount": "The upper end of that ratio's interval",
        "suppressed": "Whether the row has too few deaths to show a ratio",
    },
    needs=[
        "experience_cells",
        "table_in_force",
        settings_of("actual_expected"),
        settings_of("table"),
    ],
    compute=compute,
    explain=explain,
    charts=charts,
    checks=[
        Check(
            "margin_left",
            "A/E lies on the safe side of 100 % by more than the limit, by count and by amount: "
            "below for death risk, above for survival risk.",
            _margin_left,
        ),
        Check(
            "margin_by_age",
            "No age band has its whole interval of A/E on the unsafe side of 100 %.",
            _margin_by_age,
        ),
    ],
)
