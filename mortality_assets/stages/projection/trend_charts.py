"""The charts of a trend, and of the model behind it."""

import math

import numpy as np

from mortality_assets.message import say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.fit import Parameter, TrendFit
from mortality_assets.stages.chart import Chart, Series, Surface
from mortality_assets.stages.projection.recorded import moves_rates
from mortality_assets.stages.projection.trend_account import in_year
from mortality_assets.stages.projection.trend_needs import TrendNeeds
from mortality_assets.stages.result import Result

FALL = say("Yearly fall in ln q")
_AXES = {"age": say("Age"), "year": say("Year"), "birth_year": say("Birth year")}
#: The years either side of the base year that the trend over time shows at most.
_SHOWN_YEARS = 50


def charts(needs: TrendNeeds, result: Result) -> list[Chart]:
    if not moves_rates(result.frame):
        return []
    base_year, estimate = result.figures["base_year"], needs.trend.estimate(needs.inputs.data())
    rows = in_year(result, base_year)
    series = [
        Series(say("Second order"), rows["age"], rows["second_order"], role="second_order"),
        Series(say("First order"), rows["age"], rows["first_order"], "dashed", role="first_order"),
    ]
    if "target" in rows:
        series.append(
            Series(say("Target"), rows["age"], rows["target"], "dashed", role="reference")
        )
    if not np.allclose(rows["unshaped"], rows["second_order"]):
        own = rows[rows["age"].isin(estimate.trend.ages)] if estimate.fit else rows
        label = say("As fitted or given")
        series.append(Series(label, own["age"], own["unshaped"], "points", role="observed"))
    title = say("The trend by age")
    if "year" in rows:
        title = say("The trend by age in {year}", year=math.floor(base_year))
    drawn = [Chart(title, series, y_label=FALL, y_scale="percent", levels=[0])]
    if "year" in rows:
        drawn.append(_over_time(result))
    return drawn + (model_charts(estimate.fit) if estimate.fit else [])


def _over_time(result: Result) -> Chart:
    trend, year = Trend.from_frame(result.frame, "second_order"), result.figures["base_year"]
    ends = np.clip(trend.years[[0, -1]], year - _SHOWN_YEARS, year + _SHOWN_YEARS)
    years = np.arange(int(min(ends[0], year)) - 2, int(max(ends[1], year)) + 6)
    series = [
        Series(say("Age {age}", age=age), years + 0.5, trend.factor(age, years), "steps")
        for age in np.unique(np.minimum([40, 65, 85], trend.ages[-1]))
    ]
    title = say("The second-order trend over time")
    return Chart(title, series, _AXES["year"], FALL, "percent", marks={say("Base year"): year})


def model_charts(fit: TrendFit) -> list[Chart]:
    """Each parameter, and the residuals: a diagonal stripe is a birth year that is missed."""
    history = fit.history
    residuals = Surface(
        say("Standardised residual"), history.years, history.ages, fit.goodness.residuals, centre=0
    )
    title = say("Residuals of the trend by age and year")
    varying = (own for own in fit.parameters if own.values.any())
    heat_map = Chart(title, [], _AXES["year"], _AXES["age"], surface=residuals)
    return [*map(_parameter_chart, varying), heat_map]


def _parameter_chart(own: Parameter) -> Chart:
    name = "F" if own.name == "by_age" else own.name
    series = [Series(say("Fitted"), own.labels, own.values, role="graduated")]
    return Chart(say("The parameter {name}", name=name), series, _AXES[own.axis], name)
