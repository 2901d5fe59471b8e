"""The asset ``generation_table``."""

import numpy as np
import pandas as pd

from mortality_assets.message import say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.fit import normal_bound, walk_variance
from mortality_assets.model.arrays import Floats
from mortality_assets.stages.contract import stage
from mortality_assets.stages.projection import generation_account as account
from mortality_assets.stages.projection import generation_checks as checks
from mortality_assets.stages.projection.generation_needs import GenerationNeeds
from mortality_assets.stages.projection.recorded import ORDERS
from mortality_assets.stages.result import Result


@stage(
    group="projection",
    title=say("The generation table"),
    description=say(
        "The rates that each birth year meets, in both orders: {formula}. Rates are not rounded. "
        "They are held at 1, and a closing 1 stays 1.",
        formula=account.FORMULA,
    ),
    columns={
        "birth_year": "Year of birth",
        "age": "Age in completed years, reached in the year birth_year + age",
        "q_second_order": "The best estimate",
        "q_first_order": "With the margins on the table and on the trend",
        "q_low": "The lower end of a stochastic model's prediction band for the second order",
        "q_high": "Its upper end",
    },
    explain=account.explain,
    charts=account.charts,
    summary=account.summary,
    checks=[
        checks.rates_capped,
        checks.rising_cohort_rates,
        checks.safe_side,
        checks.starts_in_base_year,
    ],
)
def generation_table(needs: GenerationNeeds) -> Result:
    base_year, (second_order, first_order) = needs.base_year, map(needs.cohorts, ORDERS)
    frame = second_order.to_frame().rename(columns={"q": "q_second_order"})
    frame["q_first_order"] = first_order.rate(frame["age"], birth_year=frame["birth_year"])
    figures = {
        "base_year": base_year,
        "birth_years": needs.birth_years,
        "past": needs.settings.past,
    }
    basis = needs.second_order_table.basis.but(order=None, base_year=base_year)
    return Result(frame.assign(**_band(needs.trend_factors, frame)), figures, basis=basis)


def _band(trend: Result, frame: pd.DataFrame) -> dict[str, Floats]:
    """The model's prediction band around the second order, opening from its starting point."""
    figures, q = trend.figures, frame["q_second_order"].to_numpy()
    if "origin" not in figures:
        return {}
    start = figures["origin" if "jump_off" in figures else "base_year"]
    horizon = frame["birth_year"] + frame["age"] - start
    if "spread" in trend.frame:
        by_year = Trend.from_frame(trend.frame, "spread")
        spread = by_year.factor(frame["age"], figures["origin"] + horizon)
    else:
        volatility = frame["age"].map(trend.frame.groupby("age")["volatility"].first()).to_numpy()
        spread = volatility * np.sqrt(walk_variance(horizon, figures["span"]))
    width = np.exp(np.where(q == 1, 0, np.minimum(normal_bound(figures["level"]) * spread, 700)))
    return {"q_low": q / width, "q_high": np.minimum(q * width, 1)}
