"""The asset ``trend_margin``."""

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, MethodError, suggestion
from mortality_assets.message import Message, say
from mortality_assets.methods.trend.simulated_values import values_on
from mortality_assets.stages.chart import Statement
from mortality_assets.stages.contract import Step, Trace, stage
from mortality_assets.stages.projection.generation_needs import GenerationNeeds
from mortality_assets.stages.projection.longevity_account import setup
from mortality_assets.stages.projection.simulated import Simulation
from mortality_assets.stages.projection.trend_factors import trend_result
from mortality_assets.stages.projection.trend_needs import TrendNeeds
from mortality_assets.stages.result import Result
from mortality_assets.study.generations import GenerationsSettings

FORMULA = say(
    "the addition to F with which a model point's value equals its quantile over the paths"
)


def _found(result: Result) -> Message:
    return say(
        "A trend margin of {margin:.3%} a year takes the value of {point} to its {level:.1%} "
        "quantile.",
        margin=result.figures["margin"],
        point=result.figures["model_point"],
        level=result.figures["level"],
    )


def _summary(result: Result) -> list[Statement]:
    return [_found(result)]


def _explain(simulation: Simulation, result: Result) -> Step:
    each = [
        say(
            "{point} is worth {value:.8g} and has the quantile {quantile:.8g}, which takes a "
            "margin of {margin:.8f}.",
            point=row.model_point,
            value=row.best_estimate,
            quantile=row.present_value,
            margin=row.margin,
        )
        for row in result.frame.itertuples()
    ]
    uses = [Trace("second_order_table"), *(Trace(name) for name in simulation.inputs.results())]
    return Step(result.figures["margin"], FORMULA, [*setup(result), *each, _found(result)], uses)


@stage(
    group="projection",
    title=say("The trend margin"),
    description=say("The trend margin that `margin_level` asks for: {formula}.", formula=FORMULA),
    columns={
        "model_point": "The model point",
        "best_estimate": "Its present value on the second order",
        "present_value": "The quantile of that value",
        "margin": "The trend margin that gives this value",
    },
    explain=_explain,
    summary=_summary,
    costly=True,
)
def trend_margin(
    second_order_table: Result,
    needs: TrendNeeds,
    simulation: Simulation,
    generations: GenerationsSettings,
) -> Result:
    """The second-order generation table is worked out here, since its asset needs the margin."""
    cohorts = GenerationNeeds(
        second_order_table, second_order_table, trend_result(needs), generations, None, None
    )
    points = simulation.values(cohorts.cohorts("second_order"))
    paths, level = simulation.paths(), needs.trend.margin_level or 0.5
    quantiles = np.quantile(values_on(paths, points).present_value, level, axis=1)
    frame = pd.DataFrame(
        {
            "model_point": point.point.label,
            "best_estimate": point.value(),
            "present_value": value,
            "margin": simulation.margin_for(point, value, cohorts.base_year),
        }
        for point, value in zip(points, quantiles, strict=True)
    )
    margins, named = frame.set_index("model_point")["margin"], simulation.settings.margin_for
    if named is not None and named not in margins:
        raise InputError(
            f"margin_for: there is no model point {named!r}. {suggestion(named, margins.index)}"
        )
    chosen = named or margins.fillna(-np.inf).idxmax()
    if not margins[chosen] >= 0:
        raise MethodError(
            f"No trend margin on the safe side takes '{chosen}' to its {level:.1%} quantile. Raise "
            "'margin_level', or name a model point of the study's risk in 'margin_for'."
        )
    figures = {"margin": margins[chosen], "model_point": chosen, "level": level}
    return Result(frame, figures | simulation.figures(paths))
