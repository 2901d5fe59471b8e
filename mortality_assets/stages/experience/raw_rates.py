"""``raw_rates``: the observed probability at each age."""

import numpy as np
import pandas as pd
import scipy

from mortality_assets.message import Message, joined, say
from mortality_assets.methods.exposure.rates import (
    COUNTS,
    as_equal_lives,
    initial_exposure,
    raw_rate,
)
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Rule, Step, Trace, Verdict, check, stage
from mortality_assets.stages.experience.experience import AGE
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import EXPOSURES
from mortality_assets.text import spans

#: An age has enough data where l·q·(1 − q) reaches this.
ENOUGH = 9.0

_RATES = {"central": "q = 1 − exp(−d / E)", "death-rate": "q = 2m / (2 + m), m = d / E"}


def _variance(rates: pd.DataFrame) -> pd.Series:
    return (rates["exposure"] * rates["q"] * (1 - rates["q"])).fillna(0.0)


@check(
    say(
        "Each central age has l·q·(1 − q) of at least the limit. Unless ages are set, the "
        "central ages are those that hold the middle 90 % of the exposure."
    ),
    Rule(limit=ENOUGH),
)
def thin_data(result: pd.DataFrame, rule: Rule) -> Verdict:
    first, last = rule.ages
    if rule.ages == Rule().ages:
        share = result["exposure"].cumsum() / result["exposure"].sum()
        first, last = (int(result["age"][(share >= part).idxmax()]) for part in (0.05, 0.95))
    enough = set(result["age"][_variance(result) >= rule.limit])
    thin = sorted(set(range(first, last + 1)) - enough)
    said = [_enough(spans(enough), rule.limit)]
    if thin:
        found = say(
            "Within the central ages {first}–{last} the data are thin at {ages}.",
            first=first,
            last=last,
            ages=spans(thin),
        )
        remedy = say(
            "At thin ages the curve rests on the smoothing or the reference table more than on "
            "the data. Pool more years if you can."
        )
        said = [found, *said, remedy]
    return Verdict(not thin, joined(said), {"thin_ages": thin, "central_ages": [first, last]})


def _enough(ages: str, limit: float) -> Message:
    if not ages:
        return say("l·q·(1 − q) reaches {limit:g} at no age.", limit=limit)
    return say("l·q·(1 − q) reaches {limit:g} at ages {ages}.", limit=limit, ages=ages)


def _explain(result: Result, cell: Cell, experience: Result) -> Step:
    about, q = experience.figures, float(row_at(result, cell.age)["q"])
    method, row = about["estimator"], row_at(experience, cell.age)
    suffix = "_amount" if about["weight"] == "amount" else ""
    formula = _RATES.get(method, "q = d / l")
    if about["from"] == "records":
        formula = joined([formula, EXPOSURES[method]], ", ")
    if np.isnan(q):
        return Step(
            None, formula, [say("There is no exposure, so no rate.")], [Trace("experience")]
        )
    figures = {"d": row["deaths" + suffix], "l": row["exposure" + suffix], "q": q}
    if method == "central":
        working = [say("q = 1 − exp(−{d:,.10g} / {l:,.10g}) = {q:.8g}", **figures)]
    elif method == "death-rate":
        working = [say("q = 2 × {d:,.10g} / (2 × {l:,.10g} + {d:,.10g}) = {q:.8g}", **figures)]
    else:
        working = [say("q = {d:,.10g} / {l:,.10g} = {q:.8g}", **figures)]
    if suffix:
        working.append(say("Deaths and exposure are weighted by amount."))
    if inflation := about.get("variance_inflation"):
        working.append(
            say(
                "Deaths and exposure count as 1 / {factor:.4g} of themselves, because late reports "
                "or several policies on a life make the rate that much more variable.",
                factor=inflation,
            )
        )
    if q == 1:
        working.append(say("A rate is at most 1."))
    return Step(q, formula, working, [Trace("experience")])


def _charts(result: pd.DataFrame) -> list[Chart]:
    rates = result[result["q"] > 0]
    if rates.empty:
        return []
    d, others = rates["deaths"], rates["exposure"] - rates["deaths"]
    # Jeffreys's interval, which also takes fractional deaths.
    low, high = (scipy.special.betaincinv(d + 0.5, others + 0.5, p) for p in (0.025, 0.975))
    q, name = rates["q"], say("Raw rate")
    bounds = np.minimum(low, q), np.maximum(high, q)
    series = Series(name, rates["age"], q, "points", *bounds, "observed")
    return [Chart(say("Raw rates with 95 % intervals"), [series], y_scale="log")]


def _summary(result: Result) -> list[Message]:
    rates = result.frame
    crude = say(
        "Over all ages the raw rate is {rate:.2f} per 1,000.",
        rate=1000 * result.figures["crude_rate"],
    )
    if ages := spans(rates["age"][_variance(rates) >= ENOUGH]):
        return [crude, say("The ages {ages} have enough data for a rate of their own.", ages=ages)]
    return [crude, say("No age has enough data for a rate of its own.")]


@stage(
    group="experience",
    title=say("Raw rates"),
    description=say(
        "The observed one-year probability at each age: q = d / l from initial exposure, "
        "and q = 1 − exp(−d / E) from central exposure. An age without exposure has no rate. "
        "Rates by amount come with the number of equal lives that would be as uncertain."
    ),
    columns={
        "age": AGE,
        "q": "The raw rate; empty without exposure",
        "deaths": "Deaths; by amount, q × exposure",
        "exposure": "Initial exposure, so that q = deaths / exposure; by amount, (Σa)² / Σa²",
        "central_exposure": "Years lived, on the same scale",
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
    checks=[thin_data],
)
def raw_rates(experience: Result) -> Result:
    counted, about = experience.frame, experience.figures
    if about["weight"] == "amount":
        counted = as_equal_lives(counted)
    if inflation := about.get("variance_inflation"):
        counted = counted.assign(**{name: counted[name] / inflation for name in COUNTS})
    deaths, exposure = counted["deaths"], counted["exposure"]
    frame = pd.DataFrame(
        {
            "age": counted["age"],
            "q": raw_rate(deaths, exposure, about["estimator"]),
            "deaths": deaths,
            "exposure": initial_exposure(deaths, exposure, about["estimator"]),
            "central_exposure": counted["central_exposure"],
        }
    )
    figures = {
        "crude_rate": deaths.sum() / max(frame["exposure"].sum(), 1e-300),
        "ages_with_enough_data": spans(frame["age"][_variance(frame) >= ENOUGH]) or "none",
        "weight": about["weight"],
    }
    return Result(frame, figures)
