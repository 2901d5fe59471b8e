"""The checks of ``trend_factors``."""

import math
from typing import Any

import numpy as np

from mortality_assets.message import Message, say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.history import History
from mortality_assets.model.partition import Partition, Period
from mortality_assets.stages.bases import bases_check, bases_verdict, unlike
from mortality_assets.stages.contract import Rule, Verdict, check
from mortality_assets.stages.projection.inputs import TrendInputs
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import ExperienceSettings
from mortality_assets.study.table import TableSettings
from mortality_assets.study.trend import TrendMethod
from mortality_assets.study.trend_method import FIRST_ORDER
from mortality_assets.text import spans

#: The years after the base year over which the first-order trend is averaged: soon, and later.
_STRETCHES = (0, 20), (20, 60)


@check(say("No rate changes implausibly fast."), Rule(limit=0.15))
def trend_size(result: Result, rule: Rule) -> Verdict:
    frame = result.frame[result.frame["age"].between(*rule.ages)]
    size = frame[["second_order", "first_order"]].abs().max(axis=1)
    largest = float(size.max()) if len(size) else 0.0
    if largest <= rule.limit:
        found = say("Rates change by at most {largest:.2%} a year.", largest=largest)
        return Verdict(True, found, {"largest": largest})
    found = say(
        "At age {ages} rates change by up to {largest:.1%} a year, beyond the limit of "
        "{limit:.1%}. Give factors as fractions; for a fitted trend, lengthen the window or set "
        "'ages', 'smoothing', 'floor' or 'cap' in [trend].",
        ages=spans(frame["age"][size > rule.limit]),
        largest=largest,
        limit=rule.limit,
    )
    return Verdict(False, found, {"largest": largest})


@check(
    say(
        "The first-order trend does not work against the risk by more than the limit a year: "
        "rates do not rise for survival risk, nor fall for death risk unless the study says so."
    ),
    Rule(ages=(20, 100)),
)
def trend_prudent(result: Result, trend: TrendMethod, table: TableSettings, rule: Rule) -> Verdict:
    if table.risk == "death" and trend.in_first_order:
        return Verdict(True, say("The study itself lets the first-order rates improve."))
    first, year = Trend.from_frame(result.frame, "first_order"), result.figures["base_year"]
    ages = first.ages[(first.ages >= rule.ages[0]) & (first.ages <= rule.ages[1])]
    means = np.array([first.fall(ages, year + a, year + b) / (b - a) for a, b in _STRETCHES])
    against = (means if table.risk == "death" else -means).max(axis=0)
    wrong, largest = ages[against > rule.limit + 1e-12], float(against.max(initial=0))
    if not wrong.size:
        return Verdict(True, say("The first-order trend does not work against the risk."))
    if table.risk == "death":
        found = say(
            "The first-order rates fall by up to {largest:.2%} a year at age {ages}, which uses up "
            "the margins for death risk. Set in_first_order = false in [trend] to keep the trend "
            "out of the first order, or in_first_order = true if it is meant.",
            largest=largest,
            ages=spans(wrong),
        )
    else:
        found = say(
            "The first-order rates rise by up to {largest:.2%} a year at age {ages}, so annuities "
            "count on mortality getting worse. Set 'floor' in [trend], lengthen the window, or "
            "give unusual years a low weight in 'year_weights'.",
            largest=largest,
            ages=spans(wrong),
        )
    return Verdict(False, found, {"largest": largest})


@check(
    say("The cohort effect drifts by no more than the limit from one birth year to the next."),
    Rule(limit=0.02),
)
def trend_identified(result: Result, rule: Rule) -> Verdict:
    drift = result.figures.get("cohort_drift", 0.0)
    if abs(drift) <= rule.limit:
        return Verdict(True, say("No cohort effect offsets the trend by calendar year."))
    found = say(
        "The cohort effect drifts by {drift:+.1%} a year, and the period index makes up for it. "
        "The data can hardly tell the two apart, so the projection is unreliable. Fit more years "
        "or ages, set cohort_trend = false for Renshaw-Haberman, or choose another model.",
        drift=drift,
    )
    return Verdict(False, found, {"cohort_drift": drift})


@bases_check
def trend_fits_table(inputs: TrendInputs, result: Result) -> Verdict:
    problems: list[Message] = []
    settled, study = [], say("the study")
    for name, source in inputs.results().items():
        what = say("the data of the trend")
        if other := unlike(study, result.basis, what, source.basis, ["decrement"]):
            problems += [*other, say("Take the trend from data of the study's own decrement.")]
        has_both = any(column.endswith("first_order") for column in source.frame)
        if has_both and inputs.trend.in_first_order is not False and not inputs.trend.first_order:
            settled.append(say("Each order takes that order's trend from the reference."))
        elif name == FIRST_ORDER and source.basis.order == 2:
            problems.append(
                say(
                    "The first order takes a best-estimate trend. Name one with margins in "
                    "'first_order', or set 'margin'."
                )
            )
        elif name != FIRST_ORDER and source.basis.order == 1 and not has_both:
            problems.append(
                say(
                    "The best estimate takes a first-order trend, with its margin. Name a "
                    "second-order table, or remove order = 1."
                )
            )
    return bases_verdict(list(dict.fromkeys(problems)), settled)


@check(
    say(
        "The projection does not start from a year that the trend leaves out: one with less than "
        "the limit of the weight that it has in the table."
    ),
    Rule("warning", 0.5, (20, 100)),
)
def jump_off_year(
    inputs: TrendInputs,
    result: Result,
    experience: ExperienceSettings | None,
    population_data: Result | None,
    partition: Partition,
    rule: Rule,
) -> Verdict:
    keys = inputs.trend.fitting
    assert keys is not None
    pooled: Any = {} if population_data is None else population_data.figures
    if experience is not None:
        period, weights = partition.period, dict(experience.year_weights)
    else:
        period = Period.parse(pooled["years"]) if "years" in pooled else partition.period
        weights = {int(year): weight for year, weight in pooled.get("year_weights", {}).items()}
    left_out = [
        year
        for year in period.years
        if keys.year_weights.get(year, 1.0) < rule.limit * min(weights.get(year, 1.0), 1.0)
    ]
    rows = result.frame[result.frame["age"].between(*rule.ages)]
    ages = rows["age"][rows["jump_off"].isna()] if "jump_off" in rows else rows["age"]
    if experience is None and population_data is not None:
        ages = ages[ages.isin(population_data.frame["age"])]
    if not left_out or ages.empty:
        return Verdict(True, say("The projection starts from years that the trend counts."))
    found = say(
        "The trend leaves out {years}, but at age {ages} the projection starts from a table that "
        "counts it, so its excess deaths stay for ever. Give the year the same weight in "
        "'year_weights' of [experience] or [population], or choose other years for the table.",
        years=spans(left_out),
        ages=spans(ages),
    )
    return Verdict(False, found, {"years": left_out})


@check(
    say(
        "Each of the trend's year weights names a year of the data, or one at most the limit of "
        "years later."
    ),
    Rule(limit=10),
)
def trend_weights_used(trend: TrendMethod, population_history: Result, rule: Rule) -> Verdict:
    assert trend.fitting is not None
    history, named = History.from_frame(population_history.frame), set(trend.fitting.year_weights)
    halves = zip(history.years, (history.lengths - 1) / 2, strict=True)
    known = {y for t, half in halves for y in range(math.floor(t - half), math.ceil(t + half) + 1)}
    unused = {year for year in named - known if not 0 < year - max(known) <= rule.limit}
    if not unused:
        return Verdict(True, say("Every year weight names a year of the data, or one to come."))
    found = say(
        "The weight of {years} has no effect, since the population's data cover {covered}. "
        "Correct 'year_weights' in [trend].",
        years=spans(unused),
        covered=spans(known),
    )
    return Verdict(False, found)
