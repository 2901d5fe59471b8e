"""The asset ``select_factors``: estimated from A/E by policy year, or given."""

from collections.abc import Sequence

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.actual_expected.ratios import actual_expected
from mortality_assets.methods.actual_expected.selection import select_factors
from mortality_assets.model.tables import PeriodTable
from mortality_assets.stages.calibration.cohorts import birth_year_factor
from mortality_assets.stages.chart import Chart, Series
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
from mortality_assets.stages.monitoring.expected import (
    amounts_of,
    birth_years,
    nearest_cell,
    observed,
    with_rates,
)
from mortality_assets.stages.projection.recorded import second_order_multiplier
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent
from mortality_assets.study.monitoring import SelectSettings
from mortality_assets.text import spans

FORMULA = "factor_t = Σd / Σ(l · q) over policy year t, with q from the second-order table"
_AGES = "'ages' in [select]"


def _settings(given: Given) -> SelectSettings:
    return given.settings("select", SelectSettings)


def _cells(given: Given) -> pd.DataFrame:
    """The cells of all policy years, with the best estimate of their ultimate rates.

    That includes the study's trend and birth-year factors, which the select factors would
    otherwise take up and count a second time.
    """
    cells = observed(given.frame("select_cells"), _settings(given).ages, _AGES)
    if "policy_year" not in cells:
        raise InputError(
            "Select factors need policy years. Add a column policy_year to the aggregates, or "
            "issue_date to the records, or give 'factors' in [select]."
        )
    cells = with_rates(
        cells, PeriodTable.from_frame(given.frame("second_order_table")), None, _AGES
    )
    born = birth_years(cells)
    years = given.partition.period.middle if born is None else born + cells["age"]
    cells["q"] *= second_order_multiplier(given["trend_factors"], cells["age"], years)
    if "birth_year_factors" in given and born is not None:
        cells["q"] *= birth_year_factor(given["birth_year_factors"], born)
    cells["q"] = cells["q"].clip(upper=1)
    by_amount = given["select_cells"].figures["weight"] == "amount"
    return cells if by_amount else cells.drop(columns="exposure_amount", errors="ignore")


def compute(given: Given) -> Result:
    chosen = _settings(given)
    if chosen.years is None:
        frame = pd.DataFrame(enumerate(chosen.factors or (), 1), columns=["policy_year", "factor"])
    else:
        cells = _cells(given)
        frame = select_factors(
            cells["policy_year"],
            cells["deaths"],
            cells["exposure"],
            cells["q"],
            years=chosen.years,
            amounts=amounts_of(cells),
            level=chosen.level,
        )
    return Result(frame, {"select_years": len(frame), "first_factor": frame["factor"].iloc[0]})


def _enough_deaths(_given: Given, result: Result, rule: Rule) -> Verdict:
    thin = result.frame["policy_year"][result.frame["deaths"] < rule.limit]
    if len(thin):
        return Verdict(
            False,
            f"Policy year {spans(thin)} has fewer than {rule.limit:g} deaths, so its factor is "
            "uncertain. Observe more years, or give 'factors' in [select].",
        )
    return Verdict(True, f"Every select year has at least {rule.limit:g} deaths.")


def _table_is_ultimate(given: Given, result: Result, rule: Rule) -> Verdict:
    cells, years = _cells(given), len(result.frame)
    later = cells[cells["policy_year"] > years]
    if not (later["exposure"] * later["q"]).any():
        return Verdict(
            False,
            f"There is no experience after policy year {years}, so nothing shows that the table "
            "is an ultimate one. Shorten the select period, or observe older policies.",
        )
    total = actual_expected(
        later["deaths"],
        later["exposure"],
        later["q"],
        amounts=amounts_of(later),
        level=_settings(given).level,
    )
    total = total.by_amount or total
    found = f"After policy year {years}, A/E against the table is {percent(total.ratio)}"
    if abs(total.ratio - 1) > rule.limit and not total.low <= 1 <= total.high:
        return Verdict(
            False,
            f"{found}, so it is no ultimate table. Derive it from those years alone, with "
            f"min_policy_year = {years + 1} in [experience].",
            {"ratio": total.ratio},
        )
    return Verdict(True, f"{found}.", {"ratio": total.ratio})


def charts(_given: Given, result: Result) -> list[Chart]:
    frame = result.frame
    labels = frame["policy_year"].astype("str").tolist()
    points = Series(
        "Factor", labels, frame["factor"], "points", frame.get("low"), frame.get("high")
    )
    return [Chart("Select factors", [points], "Policy year", "Factor", "percent", levels=[1])]


def explain(given: Given, result: Result, cell: Cell) -> Step:
    """The factors are the same at every age, so all are shown, and the first is the value."""
    rows, first = list(result.frame.itertuples()), result.frame["factor"].iloc[0]
    if _settings(given).years is None:
        working = [f"Policy year {row.policy_year}: {row.factor:.10g}" for row in rows]
        return Step(first, "The factors are given in [select]", working)
    working = [
        f"Policy year {row.policy_year}: {row.actual:.10g} / {row.expected:.10g} = {row.factor:.8g}"
        for row in rows
    ]
    near = nearest_cell(_cells(given), cell.age)
    uses = [Trace("select_cells", near), Trace("second_order_table", near)]
    return Step(first, FORMULA, working, uses)


_CHECKS = (
    Check(
        "select_deaths",
        "Each select year has at least as many deaths as the limit.",
        _enough_deaths,
        Rule("warning", 100),
    ),
    Check(
        "table_is_ultimate",
        "After the select period, A/E against the table is within the limit, or within chance, "
        "of 100 %.",
        _table_is_ultimate,
        Rule("warning", 0.03),
    ),
)


def stage(experience: Sequence[str]) -> Stage:
    """``experience`` is what an estimate needs. It is empty for given factors."""
    return Stage(
        name="select_factors",
        group="selection",
        description="What multiplies the ultimate rates in the first policy years: "
        + (f"{FORMULA}." if experience else "as given in `[select]`."),
        columns={
            "policy_year": "The policy year; 1 is the first",
            "factor": "The select factor",
            "low": "The lower end of its interval",
            "high": "The upper end of its interval",
            "actual": "The deaths, by amount if the study is weighted so",
            "expected": "Σl·q at the ultimate rates",
            "deaths": "The number of deaths",
        },
        needs=[*experience, settings_of("select")],
        compute=compute,
        explain=explain,
        charts=charts,
        checks=_CHECKS if experience else (),
    )
