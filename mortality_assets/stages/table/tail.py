"""The asset ``tail``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.message import joined, say
from mortality_assets.methods.graduation.working import listed
from mortality_assets.methods.tail.sensitivity import SHIFTS
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Partition, Sex
from mortality_assets.stages.chart import Chart, Formula, Series, Statement
from mortality_assets.stages.contract import (
    Cell,
    Rule,
    Stage,
    Step,
    Trace,
    Verdict,
    check,
    settings_of,
    stage,
)
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.body import ASSET_OF, Body
from mortality_assets.stages.table.cells import percent
from mortality_assets.stages.table.checks import tail_plausible
from mortality_assets.stages.table.tail_fit import FittedTail, fit_tail
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings
from mortality_assets.study.tail import TailMethod
from mortality_assets.text import spans

_SHIFT_COLUMNS = {
    shift: f"q_support_{'minus' if shift < 0 else 'plus'}_{abs(shift)}" for shift in SHIFTS
}


@check(
    say("The support is complete, and shifting it moves no rate by more than the limit."),
    Rule("warning", 0.25),
)
def tail_support(result: Result, rule: Rule) -> Verdict:
    figures, faults = result.figures, []
    if "support" not in figures:
        return Verdict(True, say("The tail is not fitted on a support."))
    if missing := figures.get("support_ages_missing"):
        faults.append(
            say("The curve has no rate at age {ages}, so the fit left it out.", ages=spans(missing))
        )
    if failed := figures.get("shifts_that_fail"):
        shifts = [f"{int(shift):+d}" for shift in failed]
        faults.append(say("The support shifted by {by} years gives no valid tail.", by=shifts))
    move = figures["largest_move_with_support"]
    found = say(
        "Shifting the support by up to two years moves the tail by {by}.", by=percent(move or 0)
    )
    if (move or 0) > rule.limit:
        faults.append(found)
    if faults:
        faults.append(say("Choose another or a wider support, a constraint, or a simpler model."))
    if figures["from_age"] < figures["support"][0]:
        faults.append(
            say(
                "The tail replaces the curve from age {age}, but was fitted only from {first} on. "
                "Raise from_age, or start the support earlier.",
                age=figures["from_age"],
                first=figures["support"][0],
            )
        )
    return Verdict(not faults, joined(faults) or found, {"largest_move": move})


def curve_points(body: pd.DataFrame, from_age: int) -> Series:
    """The end of the curve, for a chart of tails."""
    shown = body[(body["age"] >= from_age) & (body["q"] < 1)]
    return Series(say("Curve"), shown["age"], shown["q"], "points", role="observed")


def _charts(body: Body, method: TailMethod, result: Result) -> list[Chart]:
    frame, figures = result.frame, result.figures
    from_age, support = figures["from_age"], figures.get("support", [])
    start = min(from_age - 12, support[0] - 3) if support else from_age - 12
    # The line runs back over the support, to show how it fits there.
    before = np.arange(support[0] if support else from_age, from_age)
    on_support = method.model(figures["parameters"]).rates(before)
    ages, rates = np.r_[before, frame["age"]], np.r_[on_support, frame["q"]]
    series = [
        curve_points(body.frame, start),
        Series(say("Tail"), ages, rates, role="second_order"),
    ]
    for shift, column in _SHIFT_COLUMNS.items():
        if column in frame and frame[column].notna().any():
            label = say("Support {first}–{last}", first=support[0] + shift, last=support[1] + shift)
            series.append(Series(label, frame["age"], frame[column], "dashed"))
    return [Chart(say("The tail"), series, marks={say("from {age}", age=from_age): from_age})]


def _origin(method: TailMethod, figures: Mapping[str, Any], sex: Sex) -> list[str]:
    """Where the parameters come from."""
    if method.parameters is not None:
        return [say("The parameters are given.")]
    if "support" not in figures:
        return [say("It continues the curve from age {age}.", age=figures["from_age"] - 1)]
    first, last = figures["support"]
    fitted = say("It is fitted to the curve at ages {first}–{last}.", first=first, last=last)
    return [fitted, *method.conditions(sex)]


def _ages_used(method: TailMethod, figures: Mapping[str, Any]) -> list[int]:
    """The ages of the curve that stand for the parameters: the ends of the support, or the join."""
    if "support" not in figures:
        return [figures["from_age"] - 1] if method.parameters is None else []
    first, last = figures["support"]
    present = sorted(set(range(first, last + 1)) - set(figures.get("support_ages_missing", [])))
    return sorted({present[0], present[-1]})


def _explain(
    body: Body, method: TailMethod, partition: Partition, result: Result, cell: Cell
) -> Step:
    q, figures = float(row_at(result, cell.age)["q"]), result.figures
    working = [*_origin(method, figures, partition.sex), listed(figures["parameters"], 10)]
    if "squared_error" in figures:
        working.append(say("Σ(model − curve)² = {error:.3g}", error=figures["squared_error"]))
    if method.from_age == "closest":
        working.append(
            say("The model comes closest to the curve at age {x}.", x=figures["from_age"])
        )
    model = method.model(figures["parameters"])
    working.append(
        say("q = {how} = {q:.10g}", how=model.working(cell.age), q=model.rates(cell.age))
    )
    if q == method.max_q:
        working.append(say("The tail has reached max_q, and is held there: q = {q:g}", q=q))
    source = body.frame.set_index("age")["source"]
    ages = [age for age in _ages_used(method, figures) if age in source.index]
    return Step(q, method.formula, working, [Trace(ASSET_OF[source[x]], Cell(x)) for x in ages])


#: Parameters as the formulas write them.
_LETTERS = {"alpha": "α", "beta": "β", "gamma": "γ"}


def _summary(method: TailMethod, partition: Partition, result: Result) -> list[Statement]:
    figures, last = result.figures, result.frame.iloc[-1]
    return [
        say("At the oldest ages the rates follow the model '{name}'.", name=method.method),
        *([Formula(method.typeset)] if method.typeset else []),
        *_origin(method, figures, partition.sex),
        say(
            "With {parameters}, it starts at age {first} and reaches q = {q:.3f} at {last:.0f}.",
            parameters=listed({_LETTERS.get(k, k): v for k, v in figures["parameters"].items()}, 5),
            first=figures["from_age"],
            q=last["q"],
            last=last["age"],
        ),
    ]


def _fit_figures(fitted: FittedTail, body: pd.DataFrame) -> dict[str, Any]:
    assert fitted.support is not None and fitted.sensitivity is not None
    first, last = fitted.support
    figures = {
        "support": fitted.support,
        "squared_error": fitted.model.squared_error(body, fitted.support),
        "largest_move_with_support": fitted.largest_shift_effect,
        "support_ages_missing": sorted(set(range(first, last + 1)) - set(body["age"])),
        "shifts_that_fail": dict(fitted.sensitivity.failures),
    }
    return {name: value for name, value in figures.items() if value not in ([], {})}


@stage(
    group="table",
    title=say("The oldest ages"),
    description=say("The model that continues the curve to the final age, fitted or given."),
    columns={"age": "Age in completed years", "q": "The model's rate, not rounded"}
    | {
        column: f"The rate if the support is shifted by {shift:+d} years"
        for shift, column in _SHIFT_COLUMNS.items()
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def tail(body: Body, method: TailMethod, table: TableSettings, partition: Partition) -> Result:
    fitted = fit_tail(method, body.frame, table, partition.sex)
    frame = fitted.rates.to_frame()
    figures = {
        "method": method.method,
        "from_age": fitted.rates.first_age,
        "parameters": fitted.model.parameters(),
        "closed": fitted.closes,
    }
    if fitted.sensitivity is not None:
        for shift, column in _SHIFT_COLUMNS.items():
            shifted = fitted.sensitivity.tails.get(shift)
            frame[column] = np.nan if shifted is None else shifted.q
        figures |= _fit_figures(fitted, body.frame)
    # Given parameters describe the table's own rates, of whichever year and way of counting age.
    used, basis = _ages_used(method, figures), Basis(decrement=table.decrement, order=2)
    return Result(frame, figures, basis=body.basis_at(used[-1]) if used else basis)


def _reads_insured_rates(settings: Settings, method: TailMethod) -> bool:
    """False where given joins keep them out of reach, and nothing adapts the population to them."""
    splice, population, experience = settings.splice, settings.population, settings.experience
    if not (splice and population and experience) or splice.insured_ages == "closest":
        return True
    may_convert = population.table or population.age_basis or experience.age_basis
    youngest = method.youngest_age_read()
    if may_convert or splice.level_shift or youngest is None:
        return True
    return youngest <= splice.insured_ages[1]


def tail_stage(settings: Settings, method: TailMethod) -> Stage:
    own = replace(tail, description=joined([tail.description, method.formula]))
    if method.holds_before_join and method.parameters is None:
        own = own.checked_by(tail_support)
    if settings.decrement == "death":
        own = own.checked_by(tail_plausible)
    if _reads_insured_rates(settings, method):
        return own
    return own.without("graduated_rates", settings_of("splice"))
