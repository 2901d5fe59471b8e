"""The asset ``tail``."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.methods.tail.sensitivity import SHIFTS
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
from mortality_assets.stages.table.body import ASSET_OF, body_needs, joined_curve
from mortality_assets.stages.table.cells import percent, row_at
from mortality_assets.stages.table.checks import TAIL_PLAUSIBLE
from mortality_assets.stages.table.tail_fit import (
    FittedTail,
    fit_tail,
    largest_shift_effect,
    model_from,
    point_of,
)
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings
from mortality_assets.study.tail import ConstrainedTail, SupportedTail, Tail, TailSettings
from mortality_assets.text import spans

_SHIFT_COLUMNS = {
    shift: f"q_support_{'minus' if shift < 0 else 'plus'}_{abs(shift)}" for shift in SHIFTS
}


def compute(given: Given) -> Result:
    settings, body = given.settings("tail", TailSettings), joined_curve(given)
    fitted = fit_tail(settings, body, given.settings("table", TableSettings), given.partition.sex)
    frame = fitted.rates.to_frame()
    figures = {
        "method": settings.method,
        "from_age": fitted.rates.first_age,
        "parameters": fitted.model.parameters(),
        "closed": fitted.closes,
    }
    if fitted.sensitivity is not None:
        for shift, column in _SHIFT_COLUMNS.items():
            shifted = fitted.sensitivity.tails.get(shift)
            frame[column] = np.nan if shifted is None else shifted.q
        figures |= _fit_figures(fitted, body)
    return Result(frame, figures)


def _fit_figures(fitted: FittedTail, body: pd.DataFrame) -> dict[str, Any]:
    assert fitted.support is not None and fitted.sensitivity is not None
    first, last = fitted.support
    figures = {
        "support": fitted.support,
        "squared_error": fitted.model.squared_error(body, fitted.support),
        "largest_move_with_support": largest_shift_effect(fitted),
        "support_ages_missing": sorted(set(range(first, last + 1)) - set(body["age"])),
        "shifts_that_fail": dict(fitted.sensitivity.failures),
    }
    return {name: value for name, value in figures.items() if value not in ([], {})}


def _support_holds(_given: Given, result: Result, rule: Rule) -> Verdict:
    figures, faults = result.figures, []
    move = figures["largest_move_with_support"]
    if missing := figures.get("support_ages_missing"):
        faults.append(f"The curve has no rate at age {spans(missing)}, so the fit left it out.")
    if failed := figures.get("shifts_that_fail"):
        shifts = ", ".join(f"{int(shift):+d}" for shift in failed)
        faults.append(f"The support shifted by {shifts} years gives no valid tail.")
    found = f"Shifting the support by up to two years moves the tail by {percent(move or 0)}."
    if (move or 0) > rule.limit:
        faults.append(found)
    if faults:
        remedy = "Choose another or a wider support, a constraint, or a simpler model."
        return Verdict(False, " ".join([*faults, remedy]), {"largest_move": move})
    return Verdict(True, found, {"largest_move": move})


_SUPPORT = Check(
    "tail_support",
    "The support is complete, and shifting it moves no rate by more than the limit.",
    _support_holds,
    Rule("warning", 0.25),
)


def curve_points(body: pd.DataFrame, from_age: int) -> Series:
    """The end of the curve, for a chart of tails."""
    shown = body[(body["age"] >= from_age) & (body["q"] < 1)]
    return Series("Curve", shown["age"], shown["q"], "points")


def _charts(given: Given, result: Result) -> list[Chart]:
    frame, figures = result.frame, result.figures
    from_age, support = figures["from_age"], figures.get("support", [])
    start = min(from_age - 12, support[0] - 3) if support else from_age - 12
    # The line runs back over the support, to show how it fits there.
    before = np.arange(support[0] if support else from_age, from_age)
    on_support = model_from(figures["method"], figures["parameters"]).rates(before)
    ages, rates = np.r_[before, frame["age"]], np.r_[on_support, frame["q"]]
    series = [
        curve_points(joined_curve(given), start),
        Series(f"Tail ({figures['method']})", ages, rates),
    ]
    series += [
        Series(f"Support {support[0] + shift}–{support[1] + shift}", frame["age"], q, "dashed")
        for shift, column in _SHIFT_COLUMNS.items()
        if (q := frame.get(column)) is not None and q.notna().any()
    ]
    title = f"The tail, fitted on ages {support[0]}–{support[1]}" if support else "The tail"
    return [Chart(title, series, marks={f"from {from_age}": from_age})]


def _constraints(settings: ConstrainedTail, given: Given) -> list[str]:
    kept = [what for what in ("value", "slope") if getattr(settings, f"keep_{what}")]
    lines = [f"The fit keeps the curve's last {' and '.join(kept)}."] if kept else []
    if point := point_of(settings, given.partition.sex):
        lines.append(f"The fit passes through q = {point[1]:g} at age {point[0]}.")
    return lines


def _origin(settings: Tail, given: Given, result: Result) -> tuple[list[str], list[int]]:
    """Where the parameters come from, and the ages of the curve that stand for that."""
    figures = result.figures
    listed = ", ".join(f"{name} = {value:.10g}" for name, value in figures["parameters"].items())
    if settings.parameters is not None:
        return [f"Given parameters: {listed}"], []
    if "support" not in figures:
        age = figures["from_age"] - 1
        return [f"From the curve at the join, after age {age}: {listed}"], [age]
    first, last = figures["support"]
    lines = [
        f"Least squares on the curve at ages {first}–{last}, leaving "
        f"Σ(model − curve)² = {figures['squared_error']:.3g}: {listed}"
    ]
    if isinstance(settings, ConstrainedTail):
        lines += _constraints(settings, given)
    present = sorted(set(range(first, last + 1)) - set(figures.get("support_ages_missing", [])))
    return lines, sorted({present[0], present[-1]})


def _explain(given: Given, result: Result, cell: Cell) -> Step:
    q = float(row_at(result, cell.age, "tail")["q"])
    settings = given.settings("tail", TailSettings)
    model = model_from(settings.method, result.figures["parameters"])
    working, ages = _origin(settings, given, result)
    if settings.from_age == "closest":
        working.append(f"The model comes closest to the curve at age {result.figures['from_age']}.")
    working.append(f"q = {model.working(cell.age)} = {model.rates(cell.age):.10g}")
    if q == settings.max_q:
        working.append(f"The tail has reached max_q, and is held there: q = {q:g}")
    source = joined_curve(given).set_index("age")["source"]
    uses = [Trace(ASSET_OF[source[age]], Cell(age)) for age in ages if age in source.index]
    return Step(q, settings.formula, working, uses)


def _curve_needs(settings: Settings, tail: Tail) -> list[str]:
    """The population curve alone, where given joins keep the insured rates out of reach."""
    if settings.population and settings.splice and settings.splice.insured_ages != "closest":
        support = tail.support if isinstance(tail, SupportedTail) else None
        lowest = None
        if tail.parameters is not None and isinstance(tail.from_age, int):
            lowest = tail.from_age - 1
        elif support and not tail.search_ages:
            join = tail.from_age if isinstance(tail.from_age, int) else support[0]
            lowest = min(support[0] + min(SHIFTS), join - 2)
        last_insured = settings.splice.insured_ages[1]
        if lowest is not None and lowest > last_insured:
            return ["population_curve"]
    return body_needs(settings)


def tail_stage(settings: Settings, tail: Tail) -> Stage:
    fitted = isinstance(tail, SupportedTail) and tail.parameters is None
    return Stage(
        name="tail",
        group="table",
        description=(
            "The model that continues the curve to the final age, with given parameters or "
            f"fitted by least squares on the support ages: {tail.formula}."
        ),
        columns={"age": "Age in completed years", "q": "The model's rate, not rounded"}
        | {
            column: f"The rate if the support is shifted by {shift:+d} years"
            for shift, column in _SHIFT_COLUMNS.items()
        },
        needs=[*_curve_needs(settings, tail), settings_of("tail"), settings_of("table")],
        compute=compute,
        checks=[_SUPPORT] * fitted + [TAIL_PLAUSIBLE] * (settings.decrement == "death"),
        charts=_charts,
        explain=_explain,
    )
