"""``raw_rates``: the observed probability at each age."""

import numpy as np
import pandas as pd
import scipy

from mortality_assets.methods.exposure.rates import equivalent_lives, initial_exposure, raw_rate
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Check, Given, Rule, Stage, Step, Trace, Verdict
from mortality_assets.stages.experience.experience import row_at
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import FORMULAS
from mortality_assets.text import spans

#: An age has enough data where l·q·(1 − q) reaches this.
ENOUGH = 9.0


def _by_amount(experience: pd.DataFrame) -> pd.DataFrame:
    """Amounts scaled to so many equal lives that later stages see the right uncertainty."""
    amounts = experience["exposure_amount"]
    lives = experience["exposure"]
    if "exposure_amount_squared" in experience:
        lives = equivalent_lives(amounts, experience["exposure_amount_squared"])
    scale = np.where(amounts > 0, lives / amounts.where(amounts > 0), 0.0)
    names = ("exposure", "deaths", "central_exposure")
    return experience.assign(**{name: experience[f"{name}_amount"] * scale for name in names})


def compute(given: Given) -> Result:
    experience, about = given.frame("experience"), given["experience"].figures
    if about["weight"] == "amount":
        experience = _by_amount(experience)
    deaths, exposure = experience["deaths"], experience["exposure"]
    frame = pd.DataFrame(
        {
            "age": experience["age"],
            "q": raw_rate(deaths, exposure, about["estimator"]),
            "deaths": deaths,
            "exposure": initial_exposure(deaths, exposure, about["estimator"]),
            "central_exposure": experience["central_exposure"],
        }
    )
    figures = {
        "crude_rate": deaths.sum() / max(frame["exposure"].sum(), 1e-300),
        "ages_with_enough_data": spans(frame["age"][_variance(frame) >= ENOUGH]) or "none",
        "weight": about["weight"],
    }
    return Result(frame, figures)


def _variance(rates: pd.DataFrame) -> pd.Series:
    return (rates["exposure"] * rates["q"] * (1 - rates["q"])).fillna(0.0)


def _thin_data(_given: Given, result: Result, rule: Rule) -> Verdict:
    rates = result.frame
    first, last = rule.ages
    if rule.ages == Rule().ages:
        share = rates["exposure"].cumsum() / rates["exposure"].sum()
        first, last = (int(rates["age"][(share >= part).idxmax()]) for part in (0.05, 0.95))
    enough = set(rates["age"][_variance(rates) >= rule.limit])
    thin = sorted(set(range(first, last + 1)) - enough)
    message = f"l·q·(1 − q) reaches {rule.limit:g} at " + (
        f"ages {spans(enough)}." if enough else "no age."
    )
    if thin:
        message += (
            f" Within the central ages {first}–{last} the data are thin at {spans(thin)}. "
            "There the curve rests on the smoothing or the reference table more than on the data. "
            "Pool more years if you can."
        )
    return Verdict(not thin, message, {"thin_ages": thin, "central_ages": [first, last]})


def explain(given: Given, result: Result, cell: Cell) -> Step:
    about, q = given["experience"].figures, float(row_at(result, cell.age)["q"])
    method, row = about["estimator"], row_at(given["experience"], cell.age)
    suffix = "_amount" if about["weight"] == "amount" else ""
    d, exposure = (f"{row[name + suffix]:,.10g}" for name in ("deaths", "exposure"))
    formula = FORMULAS[method]
    if about["from"] == "aggregates":
        formula = formula.partition(", ")[0] + ", m = d / E" * (method == "death-rate")
    if np.isnan(q):
        return Step(None, formula, ["There is no exposure, so no rate."], [Trace("experience")])
    term = {
        "central": f"1 − exp(−{d} / {exposure})",
        "death-rate": f"2 × {d} / (2 × {exposure} + {d})",
    }.get(method, f"{d} / {exposure}")
    working = [f"q = {term} = {q:.8g}" + ", by amount" * bool(suffix) + " (at most 1)" * (q == 1)]
    return Step(q, formula, working, [Trace("experience")])


def charts(_given: Given, result: Result) -> list[Chart]:
    rates = result.frame[result.frame["q"] > 0]
    if rates.empty:
        return []
    d, others = rates["deaths"], rates["exposure"] - rates["deaths"]
    # Jeffreys's interval, which also takes fractional deaths.
    low, high = (scipy.special.betaincinv(d + 0.5, others + 0.5, p) for p in (0.025, 0.975))
    q = rates["q"]
    series = Series("Raw rate", rates["age"], q, "points", np.minimum(low, q), np.maximum(high, q))
    return [Chart("Raw rates with 95 % intervals", [series], y_scale="log")]


RAW_RATES = Stage(
    name="raw_rates",
    group="experience",
    description="The observed one-year probability at each age: q = d / l from initial exposure, "
    "and q = 1 − exp(−d / E) from central exposure. An age without exposure has no rate. "
    "Rates by amount come with the number of equal lives that would be as uncertain.",
    columns={
        "age": "Age in completed years",
        "q": "The raw rate; empty without exposure",
        "deaths": "Deaths; by amount, q × exposure",
        "exposure": "Initial exposure, so that q = deaths / exposure; by amount, (Σa)² / Σa²",
        "central_exposure": "Years lived, on the same scale",
    },
    needs=["experience"],
    compute=compute,
    explain=explain,
    charts=charts,
    checks=[
        Check(
            "thin_data",
            "Each central age has l·q·(1 − q) of at least the limit. Unless ages are set, the "
            "central ages are those that hold the middle 90 % of the exposure.",
            _thin_data,
            Rule(limit=ENOUGH),
        )
    ],
)
