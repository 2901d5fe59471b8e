"""The asset ``second_order_table``: the splice, the tail and the closing rate."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.message import Message, say
from mortality_assets.methods.curve import as_curve
from mortality_assets.stages.chart import Chart, Headline, Role, Series, Statement
from mortality_assets.stages.contract import Cell, Stage, Step, Trace, stage
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.result import Result
from mortality_assets.stages.table import checks, joins
from mortality_assets.stages.table.body import ASSET_OF, Body, with_tail
from mortality_assets.stages.table.cells import (
    expectation_summary,
    rounding_step,
    table_figures,
    up_to_final_age,
)
from mortality_assets.stages.table.experience_checks import SECOND_ORDER_FIT
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

_FORMULA = say(
    "q = the insured rate at the central ages, the population rate below and above them, "
    "the tail from its first age, and 1 at the final age"
)
_REFERENCE = "reference"
_SOURCES: dict[str, tuple[Message, Role | None]] = {
    "insured": (say("Insured"), "graduated"),
    "extended": (say("Insured, extended"), None),
    _REFERENCE: (say("Scaled reference"), None),
    "population": (say("Population"), "reference"),
    "tail": (say("Tail"), "second_order"),
}


def _curves(body: Body, tail: Result | None) -> dict[str, pd.Series]:
    """The whole curve of each source that the study has."""
    insured = body.graduated_rates and body.graduated_rates.frame
    curves = {"insured": insured, "population": body.population, "tail": tail and tail.frame}
    return {source: as_curve(curve) for source, curve in curves.items() if curve is not None}


def _origins(body: Body, frame: pd.DataFrame) -> pd.Series:
    """Each age's source. The insured curve goes by that name only as far as its data reach."""
    sources = frame.set_index("age")["source"]
    if body.graduated_rates is None or "q_raw" not in (curve := body.graduated_rates.frame):
        return sources
    observed = curve["age"][curve["q_raw"].notna()]
    beyond = (sources.index < observed.min()) | (sources.index > observed.max())
    other = _REFERENCE if "q_reference" in curve else "extended"
    return sources.mask(beyond & (sources == "insured"), other)


def _charts(body: Body, tail: Result | None, result: Result) -> list[Chart]:
    frame, origins = result.frame.set_index("age"), _origins(body, result.frame)
    ages = pd.RangeIndex(frame.index.min(), frame.index.max() + 1)
    series = [
        Series(label, ages, frame["q"][origins == source].reindex(ages), role=role)
        for source, (label, role) in _SOURCES.items()
        if (origins == source).any()
    ]
    for source, curve in _curves(body, tail).items():
        rest = curve.reindex(frame.index[~frame["source"].isin([source, "final"])]).reindex(ages)
        if rest.count() > 1:
            label, role = _SOURCES[source]
            unused = say("{source}, not used", source=label)
            series.append(Series(unused, ages, rest, "dashed", role=role))
    first_ages = joins.first_ages(result.frame)
    marks: dict[str, float] = {say("from {age}", age=age): age for age in first_ages}
    return [Chart(say("The table by source"), series, y_scale="log", marks=marks)]


def _served(source: str, ages: str) -> Message:
    return {
        "insured": say("The insured curve serves ages {ages}.", ages=ages),
        "extended": say(
            "Ages {ages} have no data, and the insured curve is extended to them.", ages=ages
        ),
        _REFERENCE: say(
            "Ages {ages} have no data, and take the shape of the reference table.", ages=ages
        ),
        "population": say("The population curve serves ages {ages}.", ages=ages),
        "tail": say("The tail serves ages {ages}.", ages=ages),
    }[source]


def _joins(body: Body) -> list[str]:
    if not (body.graduated_rates and body.population_curve):
        return []
    if body.settings and body.settings.insured_ages != "closest":
        return [say("The joins are given.")]
    lines: list[str] = [
        say("The joins are the ages at which insured / population is closest to 1.")
    ]
    if body.settings and body.settings.level_shift and not body.settings.search:
        shifted = say("On a side with a level shift, all insured ages are kept.")
        return [shifted] if body.settings.level_shift == "both" else [*lines, shifted]
    return lines


def _explain(
    body: Body, tail: Result | None, table: TableSettings, result: Result, cell: Cell
) -> Step:
    row, age = row_at(result, cell.age), cell.age
    q, source = float(row["q"]), row["source"]
    if source == "final":
        return Step(q, _FORMULA, [say("Age {age} is the final age: q = 1", age=age)])
    rate, asset = _curves(body, tail)[source][age], ASSET_OF[source]
    origins = _origins(body, result.frame)
    working = [
        _served(origins[age], spans(origins.index[origins == origins[age]])),
        *_joins(body) * (source != "tail"),
    ]
    if source == "population" and body.age_offset:
        working.append(
            say(
                "The population's rates are converted to years of age that start {by:+g} years "
                "later; half a year on, q = (q_x + (1 − q_x)·q_(x+1)) / (2 − q_x).",
                by=body.age_offset,
            )
        )
    working.append(say("q = {q:.12g}, from {asset}", q=rate, asset=asset))
    uses = [Trace(asset)]
    if source == "population" and age in body.factors.index:
        factor, insured = body.factors[age], body.frame.query("source == 'insured'")["age"]
        rate = min(rate * factor, 1)
        working.append(say("The level shift multiplies it by {f:.8g}: {q:.12g}", f=factor, q=rate))
        uses.append(Trace("graduated_rates", Cell(int(np.clip(age, insured.min(), insured.max())))))
    return Step(q, _FORMULA, [*working, *rounding_step(rate, q, table.decimals)], uses)


def _summary(body: Body, result: Result) -> list[Statement]:
    figures, origins = result.figures, _origins(body, result.frame)
    served = {source: origins.index[origins == source] for source in _SOURCES}
    lines = [_served(source, spans(ages)) for source, ages in served.items() if len(ages)]
    headlines = [Headline("basis", line) for line in lines]
    for side in figures.get("level_shift", ()):
        lines.append(
            say(
                "At ages {ages} the population's rates are scaled to meet the insured curve, with "
                "a factor of {factor:.3f} at the join.",
                **side,
            )
        )
    if body.settings and body.settings.fade_over:
        lines.append(say("That factor fades over {count} ages.", count=body.settings.fade_over))
    return [*_joins(body), *lines, *expectation_summary(result), *headlines]


def _level_shifts(frame: pd.DataFrame, factors: pd.Series) -> list[dict[str, Any]]:
    """For each shifted side, its ages in the table and the factor beside the join."""
    factors = factors[factors.index.isin(frame["age"][frame["source"] == "population"])]
    is_young = factors.index < frame["age"][frame["source"] == "insured"].min()
    sides = (factors[is_young].iloc[::-1], factors[~is_young])
    return [{"ages": spans(side.index), "factor": side.iloc[0]} for side in sides if len(side)]


@stage(
    group="table",
    title=say("The second-order table"),
    description=say(
        "The best estimate: {formula}. The joined curve is not smoothed again.", formula=_FORMULA
    ),
    columns={
        "age": "Age in completed years",
        "q": "The second-order rate, rounded half up to the table's decimals",
        "source": "Where the rate comes from: insured, population, tail or final",
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def second_order_table(body: Body, tail: Result | None, table: TableSettings) -> Result:
    frame, closes = body.frame, table.decrement == "death"
    if tail is not None:
        frame, closes = with_tail(frame, tail.frame), tail.figures["closed"]
    frame = up_to_final_age(frame, table, closes)
    served = {f"{source}_ages": frame["age"][frame["source"] == source] for source in ASSET_OF}
    figures: dict[str, Any] = {name: spans(ages) for name, ages in served.items() if len(ages)}
    if shifts := _level_shifts(frame, body.factors):
        figures["level_shift"] = shifts
    basis = body.basis.but(decrement=table.decrement, order=2)
    return Result(frame, figures | table_figures(frame), basis=basis)


def second_order_stage(settings: Settings) -> Stage:
    own = checks.second_order_checks(settings)
    if sum(map(bool, (settings.experience, settings.population, settings.tail))) > 1:
        own.append(joins.join_step)
    if settings.population:
        own.append(joins.bases_agree)
    if settings.experience:
        own += SECOND_ORDER_FIT
    if settings.decrement == "death":
        own += [checks.rates_above_zero, checks.reaches_final_age]
        methods = [settings.graduation, settings.population and settings.population.graduation]
        if settings.tail is None and any(method and method.extrapolates for method in methods):
            own.append(checks.tail_plausible)
    return second_order_table.checked_by(*own)
