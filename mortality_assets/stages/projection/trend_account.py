"""How ``trend_factors`` explains and sums up itself."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.partition import Risk
from mortality_assets.stages.chart import Formula, Headline, Statement
from mortality_assets.stages.contract import Cell, Step, Trace
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.projection.recorded import JUMP_OFFS, ORDERS
from mortality_assets.stages.projection.trend_needs import TrendNeeds
from mortality_assets.stages.result import Result
from mortality_assets.study.trend import TrendMethod


def in_year(result: Result, year: float) -> pd.DataFrame:
    """The rows that hold in a calendar year."""
    frame = result.frame
    if "year" not in frame:
        return frame
    return frame[frame["year"] == np.clip(math.floor(year), *frame["year"].agg(["min", "max"]))]


def _by_age(values: float | Mapping[int, float]) -> Message:
    if not isinstance(values, Mapping):
        return say("{value:.2%}", value=values)
    points = [say("{value:.2%} at age {age}", value=values[age], age=age) for age in sorted(values)]
    return say("{points}", points=points)


def _steps(trend: TrendMethod, figures: Mapping[str, Any]) -> dict[str, list[Message]]:
    """What each step of ``Shaping.steps_by_age`` does, in words."""
    words: dict[str, list[Message]] = {"bounds": [], "beyond": []}
    if trend.smoothing:
        words["smoothing"] = [say("F is smoothed over age, with g = {g:g}.", g=trend.smoothing)]
    if trend.blend:
        weight = _by_age(trend.blend.weight)
        words["blend"] = [say("A second trend is blended in, with the weight {w}.", w=weight)]
    if trend.addition is not None:
        words["addition"] = [say("The addition to F is {added}.", added=_by_age(trend.addition))]
    if trend.floor is not None:
        words["bounds"].append(say("F is at least {floor}.", floor=_by_age(trend.floor)))
    if trend.cap is not None:
        words["bounds"].append(say("F is at most {cap}.", cap=_by_age(trend.cap)))
    if keys := trend.convergence:
        words["convergence"] = [
            say(
                "After {year} the improvement converges to the long-term rate, within {age_years} "
                "years along the ages and {cohort_years} along the cohorts. That rate is {rate}.",
                year=figures["converges_from"],
                age_years=keys.age_years,
                cohort_years=keys.cohort_years,
                rate=_by_age(keys.long_term),
            )
        ]
    if trend.below:
        words["beyond"].append(say("Below its own ages, F runs to {to}.", to=_by_age(trend.below)))
    if trend.above:
        words["beyond"].append(say("Above its own ages, F runs to {to}.", to=_by_age(trend.above)))
    order = "smoothing", "blend", "addition", "bounds", "convergence", "beyond"
    return {key: words[key] for key in order if words.get(key)}


def _two_stages(trend: TrendMethod) -> list[Message]:
    if not (stages := trend.two_stages):
        return []
    return [
        say(
            "Within {years} years of the base year, the yearly improvement 1 − exp(−F) is "
            "{extra:g} higher.",
            years=stages.years,
            extra=stages.extra,
        )
    ]


def explain(needs: TrendNeeds, result: Result, cell: Cell) -> Step:
    """A trend that changes with time is explained in the cohort's year, or in the base year."""
    trend, age, base_year = needs.trend, cell.age, result.figures["base_year"]
    year = math.floor(base_year) if cell.birth_year is None else cell.birth_year + age
    row = rows_at(in_year(result, year), age=age).iloc[0]
    estimate, second = needs.second_order()
    working = [say("From {year} to {next}:", year=year, next=year + 1)] * ("year" in row)
    working += trend.account(estimate, age, year)
    for key, sentences in _steps(trend, result.figures).items():
        factor = second.steps[key].factor(age, year)
        working.append(say("{step} Then F = {f:.8f}.", step=joined(sentences), f=factor))
    if trend.damping:
        t1, t2 = trend.damping.between
        weight = np.clip((t2 - (year - base_year)) / (t2 - t1), 0, 1)
        working.append(
            say(
                "Damped between {t1} and {t2} years after the base year: {weight:.6g} × "
                "{start:.8f} + {rest:.6g} × {target:.8f} = {damped:.8f}",
                t1=t1,
                t2=t2,
                weight=weight,
                start=row["start"],
                rest=1 - weight,
                target=row["target"],
                damped=weight * row["start"] + (1 - weight) * row["target"],
            )
        )
    working += [*_two_stages(trend), say("Second order: F = {f:.8f}", f=row["second_order"])]
    if estimate.first_order is not None and not trend.first_order:
        working.append(say("The first order starts from the reference's own first-order trend."))
    working.append(_first_order(trend, row["first_order"], needs.table.risk))
    if not np.isnan(row.get("jump_off", np.nan)):
        working.append(
            say(
                "Jump-off: the {kind} rate of {last}, carried to {year:g} by the trend, is {q:.8g}",
                kind=JUMP_OFFS[result.figures["jump_off"]],
                last=result.figures["last_year"],
                year=base_year,
                q=row["jump_off"],
            )
        )
    own = Cell(int(np.clip(age, estimate.trend.ages[0], estimate.trend.ages[-1])))
    uses = [Trace(name, own if "history" in name else None) for name in needs.inputs.results()]
    uses += [Trace("trend_margin")] * (needs.trend_margin is not None)
    return Step(float(row["second_order"]), trend.formula, working, uses)


def _first_order(trend: TrendMethod, first: float, risk: Risk) -> Message:
    if trend.first_order:
        return say("First order, given: F = {f:.8f}", f=first)
    if trend.in_first_order is False:
        return say("First order, without trend: F = {f:.8f}", f=first)
    undamped = trend.damping and risk == "survival"
    name = say("First order, not damped") if undamped else say("First order")
    change, plus, minus = (
        (trend.margin, "+", "−") if risk == "survival" else (-trend.margin, "−", "+")
    )
    if trend.margin_on == "factor":
        return say(
            "{name}: F = {before:.8f} {sign} {margin:g} = {f:.8f}",
            name=name,
            before=first - change,
            sign=plus,
            margin=trend.margin,
            f=first,
        )
    before = -math.log(math.exp(-first) + change)
    return say(
        "{name}: F = −ln(exp(−{before:.8f}) {sign} {margin:g}) = {f:.8f}",
        name=name,
        before=before,
        sign=minus,
        margin=trend.margin,
        f=first,
    )


def _fit_summary(trend: TrendMethod, figures: Mapping[str, Any]) -> list[Statement]:
    if "deviance" not in figures:
        return []
    fitted: list[Statement] = [
        say(
            "The model is fitted to the population's years {years}, at ages {ages}.",
            years=figures["years"],
            ages=figures["ages"],
        )
    ]
    if figures["likelihood"] == "normal":
        fitted.append(
            say("The data give rates and no counts, so the fit is judged by least squares.")
        )
    fitted.append(
        say(
            "With {parameters:,.0f} parameters it has the deviance {deviance:,.1f}, an AIC of "
            "{aic:,.0f} and a BIC of {bic:,.0f}.",
            **{name: figures[name] for name in ("parameters", "deviance", "aic", "bic")},
        )
    )
    if not trend.below and not figures["ages"].startswith("0"):
        fitted.append(say("Younger ages take the trend of the first fitted age."))
    if not trend.above:
        fitted.append(say("Older ages take the trend of the last fitted age."))
    return fitted


def summary(needs: TrendNeeds, result: Result) -> list[Statement]:
    trend, figures, year = needs.trend, result.figures, result.figures["base_year"]
    if not trend.moves_rates:
        return [say("No trend is applied: the rates are the same in every calendar year.")]
    statements: list[Statement] = [
        say(
            "The trend F is the yearly fall in ln q. It starts from the year {year:.6g}.", year=year
        ),
        Formula(trend.typeset) if trend.typeset else trend.formula,
        *_fit_summary(trend, figures),
        *(sentence for step in _steps(trend, figures).values() for sentence in step),
    ]
    if trend.damping:
        t1, t2 = trend.damping.between
        statements.append(
            say("Between {t1} and {t2} years on, F is damped to a target.", t1=t1, t2=t2)
        )
    statements += _two_stages(trend)
    if trend.margin:
        statements.append(
            say("The first order has a trend margin of {margin:.2%} a year.", margin=trend.margin)
        )
    age = min(65, result.frame["age"].max())
    second, first = (
        Trend.from_frame(result.frame, o).fall(age, year, year + 20) / 20 for o in ORDERS
    )
    headline = say(
        "At age {age} the rates fall by {second:.2%} a year over the next 20 years, and by "
        "{first:.2%} in the first order.",
        age=age,
        second=-math.expm1(-second) + 0.0,
        first=-math.expm1(-first) + 0.0,
    )
    if not first:
        headline = say(
            "At age {age} the rates fall by {second:.2%} a year over the next 20 years. The first "
            "order does not count on that.",
            age=age,
            second=-math.expm1(-second) + 0.0,
        )
    return [*statements, headline, Headline("table", headline)]
