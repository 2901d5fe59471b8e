"""The asset ``impact``."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.valuation.model_points import MEASURES, ModelPoint, margin_covers
from mortality_assets.methods.valuation.stress import Stress
from mortality_assets.model.tables import GenerationTable, Table, table_from_frame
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
from mortality_assets.stages.result import Result
from mortality_assets.stages.valuation.model_points import (
    as_valued,
    model_points,
    stresses,
    valuation_year,
)
from mortality_assets.stages.valuation.orders import own_tables, table_assets
from mortality_assets.study.table import TableSettings
from mortality_assets.study.valuation import ImpactSettings
from mortality_assets.text import spans

SECOND, FIRST, IN_FORCE, STRESS = "second order", "first order", "in force", "stress"
FORMULA = "P = present value of the benefits / ä, with ä = Σ vᵗ·ₜpₓ over the years of premiums"
_CHARTED_POINTS = 8

COLUMNS = {
    "model_point": "The policy's name",
    "product": "term, endowment, whole-life, pure-endowment or annuity",
    "age": "Age at issue",
    "birth_year": "Year of birth, where a generation table is read",
    "sum_insured": "The sum insured, or the yearly annuity",
    "basis": "second order, first order, in force, or a stress of the second order",
    "stress": "The name of the stress",
    "life_expectancy": "Complete expectation of life at issue",
    "present_value": "Present value of the benefits at issue",
    "net_premium": "Level yearly net premium; the single premium of an annuity that starts now",
    "lowest_reserve": "The lowest net reserve at any duration",
    "highest_reserve": "The highest net reserve at any duration",
    "change": "Relative change in the present value against the second order",
    "covered": "yes, if the first-order net premium is at least the stressed one",
    "note": "Why a value is missing",
}


class _Basis(NamedTuple):
    name: str
    table: Table
    stress_name: str = ""
    stress: Stress | None = None


class _Task(NamedTuple):
    settings: ImpactSettings
    points: list[ModelPoint]
    #: The second order, the first order, then the others.
    bases: list[_Basis]


def _task(given: Given) -> _Task:
    settings = given.settings("impact", ImpactSettings)
    risk = given.settings("table", TableSettings).risk
    second, first = (as_valued(settings, table) for table in own_tables(given))
    bases = [_Basis(SECOND, second), _Basis(FIRST, first)]
    if "table_in_force" in given:
        in_force = table_from_frame(given.frame("table_in_force"))
        bases.append(_Basis(IN_FORCE, as_valued(settings, in_force)))
    bases += [_Basis(STRESS, second, *named) for named in stresses(settings, risk).items()]
    year = valuation_year(settings, given.partition.period)
    return _Task(settings, model_points(settings, risk, second, year), bases)


def _measures(settings: ImpactSettings, point: ModelPoint, basis: _Basis) -> dict[str, Any]:
    """Only a listed point that the study's own table cannot value is an error."""
    try:
        measures = point.measures(basis.table, settings.interest, basis.stress)
    except InputError as error:
        message = str(error).replace("table.closed() or --close", "close = true in [impact]")
        if settings.model_points and basis.name in (SECOND, FIRST):
            raise InputError(f"[impact] model point '{point.label}': {message}") from None
        return dict.fromkeys(MEASURES, np.nan) | {"note": message}
    is_open = np.isnan(measures["life_expectancy"])
    return measures | {"note": "The table does not end in q = 1." if is_open else ""}


def _rows(task: _Task, point: ModelPoint) -> Iterator[dict[str, Any]]:
    valued = [_measures(task.settings, point, basis) for basis in task.bases]
    best, charged = valued[0]["present_value"], valued[1]["net_premium"]
    for basis, measures in zip(task.bases, valued, strict=True):
        covered = ""
        if basis.stress and not np.isnan(charged + measures["net_premium"]):
            covered = "yes" if margin_covers(charged, measures["net_premium"]) else "no"
        yield measures | {
            "model_point": point.label,
            "product": point.product,
            "age": point.age,
            "birth_year": point.birth_year,
            "sum_insured": point.sum_insured,
            "basis": basis.name,
            "stress": basis.stress_name,
            "change": measures["present_value"] / best - 1 if best > 0 else np.nan,
            "covered": covered,
        }


def compute(given: Given) -> Result:
    task = _task(given)
    rows = [row for point in task.points for row in _rows(task, point)]
    frame = pd.DataFrame(rows, columns=list(COLUMNS))
    figures: dict[str, Any] = {
        "interest": task.settings.interest,
        "model_points": len(task.points),
        "stresses_tested": int((frame["covered"] != "").sum()),
        "stresses_covered": int((frame["covered"] == "yes").sum()),
    }
    if any(isinstance(basis.table, GenerationTable) for basis in task.bases):
        figures["valuation_year"] = valuation_year(task.settings, given.partition.period)
    else:
        frame = frame.drop(columns="birth_year")
    if not frame["note"].any():
        frame = frame.drop(columns="note")
    return Result(frame, figures)


def _no_negative_reserves(_given: Given, result: Result, rule: Rule) -> Verdict:
    frame = result.frame
    own = frame[frame["basis"].isin([SECOND, FIRST]) & frame["age"].between(*rule.ages)]
    share = own["lowest_reserve"] / own["sum_insured"]
    negative = own[share < -rule.limit]
    if negative.empty:
        beyond = f" by more than {rule.limit:g} of its sum insured" if rule.limit else ""
        return Verdict(True, f"No model point's reserve is negative{beyond}.")
    worst, names = own.loc[share.idxmin()], list(negative["model_point"].unique())
    return Verdict(
        False,
        f"The reserve turns negative for: {'; '.join(names)}. It falls to "
        f"{worst['lowest_reserve']:.4g} on a sum of {worst['sum_insured']:,.0f} "
        f"({worst['basis']}), so a lapse would cost the insurer money. Shorten the premium term, "
        "or keep the first-order rates from falling with monotone_from in [margins].",
        {"model_points": names, "lowest_reserve": worst["lowest_reserve"]},
    )


def _all_valued(_given: Given, result: Result, rule: Rule) -> Verdict:
    frame = result.frame
    missing = frame[frame["net_premium"].isna() & frame["age"].between(*rule.ages)]
    if missing.empty:
        return Verdict(True, "Every model point has a value on every table.")
    first = missing.iloc[0]
    return Verdict(
        False,
        f"{missing['model_point'].nunique()} model point(s) lack a value, such as "
        f"'{first['model_point']}' ({first['basis']}). {first['note']}",
    )


NEGATIVE_RESERVES = Check(
    "negative_reserves",
    "No model point's net reserve, of either order, lies below zero by more than the limit, "
    "a share of the sum insured.",
    _no_negative_reserves,
)
ALL_VALUED = Check("model_points_valued", "Every table can value every model point.", _all_valued)


def charts(given: Given, result: Result) -> list[Chart]:
    task, frame = _task(given), result.frame
    valued = frame[(frame["basis"] == FIRST) & frame["net_premium"].notna()]["model_point"]
    points = [point for point in task.points if point.label in set(valued)][:_CHARTED_POINTS]
    if not points:
        return []
    frame = frame[frame["model_point"].isin([point.label for point in points])]
    changes = [
        Series(f"{stress} {basis}".strip(), list(rows["model_point"]), rows["change"], "bars")
        for (basis, stress), rows in frame.groupby(["basis", "stress"], sort=False)
        if basis != SECOND
    ]
    reserves = []
    for point in points:
        path = point.value(point.life(task.bases[1].table), task.settings.interest).reserves
        largest = np.abs(path).max() or 1.0
        reserves.append(Series(point.label, np.arange(len(path)), path / largest))
    return [
        Chart("Present value against the second order", changes, "", "Change", "percent"),
        Chart("First-order reserves", reserves, "Duration", "Share of the largest", "percent"),
    ]


def explain(given: Given, result: Result, cell: Cell) -> Step:
    """The first-order net premium of the first model point of that age."""
    frame = result.frame.dropna(subset="net_premium")
    rows = frame[frame["age"] == cell.age]
    if cell.birth_year is not None and "birth_year" in rows:
        rows = rows[rows["birth_year"] == cell.birth_year]
    firsts = rows[rows["basis"] == FIRST]
    if firsts.empty:
        born = "" if cell.birth_year is None else f" born {cell.birth_year}"
        raise InputError(
            f"impact has no model point aged {cell.age}{born}. "
            f"Choose one of the ages {spans(frame['age'])}."
        )
    first = firsts.iloc[0]
    working = [f"{first['model_point']}, v = 1/(1 + {result.figures['interest']:g})"]
    for row in rows[rows["model_point"] == first["model_point"]].itertuples():
        annuity = row.present_value / row.net_premium if row.net_premium else np.nan
        covered = {"yes": ", covered by the margin", "no": ", beyond the margin"}
        working.append(
            f"{row.basis} {row.stress}".strip()
            + f": P = {row.present_value:.6f} / {annuity:.6f} = {row.net_premium:.6f}"
            + covered.get(row.covered, "")
        )
    working.append("The figure shown is the first order's P. Of its rates, the first is traced.")
    if "generation_table" in given:
        source = Trace("generation_table", Cell(cell.age, int(first["birth_year"])))
    else:
        source = Trace("first_order_table", Cell(cell.age))
    return Step(float(first["net_premium"]), FORMULA, working, [source])


def stage(generations: bool, in_force: bool) -> Stage:
    return Stage(
        name="impact",
        group="valuation",
        description="Life expectancy, present values, net premiums and reserves of the model "
        f"points, on each table and under each stress. {FORMULA}. The margin covers a stress if "
        "the first-order premium is at least the premium on the stressed second-order rates.",
        columns=COLUMNS,
        needs=[
            settings_of("table"),
            settings_of("impact"),
            *table_assets(generations),
            *(["table_in_force"] if in_force else []),
        ],
        compute=compute,
        checks=[NEGATIVE_RESERVES, *([ALL_VALUED] if in_force or generations else [])],
        charts=charts,
        explain=explain,
    )
