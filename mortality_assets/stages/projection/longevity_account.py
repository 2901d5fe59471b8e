"""How ``longevity_risk`` is checked, explained, drawn and summed up."""

import numpy as np
import pandas as pd

from mortality_assets.message import Message, say
from mortality_assets.stages.bases import bases_check, bases_verdict
from mortality_assets.stages.chart import Chart, Formula, Headline, Listing, Series, Statement
from mortality_assets.stages.contract import Cell, Rule, Step, Trace, Verdict, check
from mortality_assets.stages.projection.simulated import Simulation
from mortality_assets.stages.projection.trend_charts import model_charts
from mortality_assets.stages.result import Result
from mortality_assets.study.valuation import ImpactSettings

FORMULA = say(
    "on each path, q = the second-order rate · the model's rate on the path / its central rate; "
    "the quantiles are those of the present values over the paths"
)
#: Solvency II's level, and its shock for each risk.
SOLVENCY_LEVEL = 0.995
_SHOCKS = {"survival": -0.2, "death": 0.15}
_RISKS = {
    "none": say("The paths leave out the error in the model's parameters."),
    "drift": say("Each path has a drift of its own, within the drift's sampling error."),
    "bootstrap": say(
        "Each path has a drift of its own, and takes its other parameters from a fit to a "
        "Poisson sample of the deaths."
    ),
}


def _points(result: Result) -> pd.DataFrame:
    """A row for each model point, in the order of the result."""
    names = result.frame["model_point"].unique()
    rows = [result.figures["model_points"][name] for name in names]
    return pd.DataFrame(rows, dtype=float).assign(model_point=names)


def _lowest(result: Result) -> Message:
    points = _points(result)
    worst = points.loc[points["first_order_level"].idxmin()]
    return say(
        "The first order suffices on at least {level:.1%} of the simulated paths (lowest: "
        "{point}).",
        level=np.floor(worst["first_order_level"] * 1000 + 1e-9) / 1000,
        point=worst["model_point"],
    )


@check(
    say("For each model point, the first order suffices on at least the limit of the paths."),
    Rule(limit=0.95),
)
def first_order_level(result: Result, rule: Rule) -> Verdict:
    level = _points(result)["first_order_level"].min()
    if level >= rule.limit:
        return Verdict(True, _lowest(result), {"level": level})
    remedy = say(
        "That is less than {limit:.1%}. Raise 'margin' in [trend], or let 'margin_level' find it.",
        limit=rule.limit,
    )
    return Verdict(False, _lowest(result) + " " + remedy, {"level": level})


@bases_check
def values_selection(select_table: Result | None, impact: ImpactSettings) -> Verdict:
    if select_table is None or select_table.frame.empty:
        return bases_verdict([])
    ultimate = [say("The simulation leaves out the select rates, and values on the ultimate ones.")]
    return bases_verdict([], ultimate) if impact.select is False else bases_verdict(ultimate)


def setup(result: Result) -> list[Message]:
    figures = result.figures
    drawn = say(
        "{paths:,} paths are drawn with the seed {seed} from the model '{model}', fitted to the "
        "years {years} at ages {first}–{last}. Other ages move as the nearest of these.",
        first=figures["ages"][0],
        last=figures["ages"][1],
        **{name: figures[name] for name in ("paths", "seed", "model", "years")},
    )
    lines = [drawn, _RISKS[figures["parameter_risk"]]]
    if failed := figures.get("failed_refits"):
        lines.append(
            say("{count} samples could not be fitted, and were drawn again.", count=failed)
        )
    return lines


def explain(simulation: Simulation, result: Result, cell: Cell) -> Step:
    """The model point whose age is nearest. The value is its highest quantile."""
    points = _points(result)
    point = points.loc[(points["age"] - cell.age).abs().idxmin()]
    rows = result.frame[result.frame["model_point"] == point["model_point"]]
    working = [
        *setup(result),
        say(
            "{point}, born in {born:.0f}, is worth {second:.8g} on the second order and "
            "{first:.8g} on the first, which suffices on {level:.2%} of the paths.",
            point=point["model_point"],
            born=point["birth_year"],
            second=point["best_estimate"],
            first=point["first_order"],
            level=point["first_order_level"],
        ),
    ]
    working += [
        say(
            "The {level:.2%} quantile is {value:.8g}. So is the value with all rates changed by "
            "{shock:+.2%}, or with a trend margin of {margin:.3%}.",
            level=row.level,
            value=row.present_value,
            shock=row.shock,
            margin=row.trend_margin,
        )
        for row in rows.itertuples()
    ]
    own = Cell(int(point["age"]), int(point["birth_year"]))
    uses = [Trace("generation_table", own), *(Trace(name) for name in simulation.inputs.results())]
    return Step(float(rows["present_value"].iloc[-1]), FORMULA, working, uses)


def summary(simulation: Simulation, result: Result) -> list[Statement]:
    points, model = _points(result), simulation.model
    own_model = [Formula(model.typeset)] if simulation.settings.model and model.typeset else []
    shock = max(points["solvency_shock"].fillna(0), key=abs)
    return [
        *setup(result),
        *own_model,
        say("Each path's ratio to the central projection multiplies the second-order table."),
        _lowest(result),
        say(
            "The 99.5 % quantile equals a change of all rates by up to {shock:+.1%}.",
            shock=shock,
        ),
        say(
            "Solvency II takes {standard:+.0%}. The quantile covers the whole run-off and the "
            "trend alone, and no error in the level of the table.",
            standard=_SHOCKS[simulation.table.risk],
        ),
        Listing(
            say("The model points on the simulated paths"),
            points,
            {
                "model_point": say("Model point"),
                "best_estimate": say("Best estimate"),
                "solvency_quantile": say("99.5 % quantile"),
                "solvency_shock": say("Equal shock"),
                "first_order_level": say("Level of the first order"),
                "trend_margin_level": say("Level of the trend margin"),
            },
            dict.fromkeys(["best_estimate", "solvency_quantile"], ",.0f")
            | dict.fromkeys(["solvency_shock", "first_order_level", "trend_margin_level"], ".1%"),
        ),
        Listing(
            say("Quantiles over the paths"),
            result.frame,
            {
                "model_point": say("Model point"),
                "level": say("Level"),
                "present_value": say("Present value"),
                "life_expectancy": say("Cohort life expectancy"),
                "trend_margin": say("Trend margin"),
            },
            {
                "level": ".1%",
                "present_value": ",.0f",
                "life_expectancy": ".2f",
                "trend_margin": ".2%",
            },
            appendix=True,
        ),
        Headline("margins", _lowest(result)),
    ]


def _fan(x: np.ndarray, quantiles: list[list[float]]) -> list[Series]:
    lowest, low, median, high, highest = quantiles
    return [
        Series(
            say("Median, with 95 % of the paths"),
            x,
            median,
            "line",
            lowest,
            highest,
            "second_order",
        ),
        Series(say("Median, with half of the paths"), x, median, "line", low, high, "graduated"),
    ]


def charts(simulation: Simulation, result: Result) -> list[Chart]:
    fans = result.figures["fans"]
    age, born = fans["age"], np.array(fans["born"])
    title = say("The simulated rate at age {age}", age=age)
    drawn = [Chart(title, _fan(born + age, fans["q"]), say("Year"))]
    if "life_expectancy" in fans:
        title = say("The simulated cohort life expectancy at {age}", age=age)
        fan = _fan(born[::2], fans["life_expectancy"])
        drawn.insert(0, Chart(title, fan, say("Birth year"), say("Years")))
    return drawn + (model_charts(simulation.fit()) if simulation.settings.model else [])
