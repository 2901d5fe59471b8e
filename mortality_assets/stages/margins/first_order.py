"""The asset ``first_order_table``."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from mortality_assets.message import say
from mortality_assets.methods.rounding import round_half_up
from mortality_assets.stages.chart import (
    Chart,
    Series,
    Statement,
)
from mortality_assets.stages.contract import (
    Cell,
    From,
    Needs,
    Stage,
    Step,
    Trace,
    settings_of,
    stage,
)
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import expectation_summary, rounding_step, table_figures
from mortality_assets.stages.table.checks import first_order_checks, rising_rates
from mortality_assets.stages.table.experience_checks import first_order_covers_experience
from mortality_assets.study.margins import MarginsSettings
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

_FORMULA = say(
    "q¹ = q²·(1 ± total margin), with plus for death risk and minus for survival risk, "
    "capped at 1 and rounded half up in decimal"
)
_WHOLE = "whole/first_order_table"


@dataclass(frozen=True)
class WholeTable(Needs):
    """The table that a segment's first order is held to, with ``at_most`` or ``at_least``."""

    rates: Annotated[pd.DataFrame, From(_WHOLE)]
    settings: MarginsSettings

    def held(self, frame: pd.DataFrame, second_order: pd.Series) -> pd.Series:
        """A second-order rate of 1 stays 1."""
        limit = frame["age"].map(self.rates.set_index("age")["q"]).where(second_order < 1)
        if self.settings.at_most:
            return frame["q"].clip(upper=limit)
        return frame["q"].clip(lower=limit)


def _charts(second_order_table: pd.DataFrame, result: Result) -> list[Chart]:
    first, second = result.frame, second_order_table
    series = [
        Series(say("First order"), first["age"], first["q"], role="first_order"),
        Series(say("Second order"), second["age"], second["q"], "dashed", role="second_order"),
    ]
    return [Chart(say("The table in both orders"), series, y_scale="log")]


def _explain(
    second_order_table: Result, margins: Result, table: TableSettings, result: Result, cell: Cell
) -> Step:
    q = float(row_at(result, cell.age)["q"])
    second = row_at(second_order_table, cell.age)["q"]
    uses = [Trace("second_order_table")]
    if second == 1:
        return Step(q, _FORMULA, [say("A rate of 1 stays 1")], uses)
    total, loaded = row_at(margins, cell.age)[["total", "q_loaded"]]
    sign, mark = (1, "+") if table.risk == "death" else (-1, "−")
    product, working = second * (1 + sign * total), list[str]()
    if np.isnan(total):
        working.append(say("q² = 0, so the rate is the margin alone: q¹ = {q:.12g}", q=loaded))
    else:
        figures = {"second": second, "mark": mark, "total": total, "q": product}
        working.append(say("q¹ = {second:.12g} × (1 {mark} {total:.12g}) = {q:.12g}", **figures))
        working += [say("Capped at 1")] * bool(product > 1)
    rounded = float(round_half_up([loaded], table.decimals)[0])
    working += rounding_step(loaded, rounded, table.decimals)
    uses.append(Trace("margins"))
    if q != rounded:
        working.append(say("It is held to the rate of the whole: q¹ = {q:.12g}", q=q))
        uses.append(Trace(_WHOLE))
    return Step(q, _FORMULA, working, uses)


def _summary(result: Result) -> list[Statement]:
    lines: list[Statement] = [say("The first order is the second order with its margins.")]
    if ages := result.figures.get("ages_held_to_whole"):
        lines.append(say("At ages {ages} it is held to the table of the whole.", ages=ages))
    return [*lines, *expectation_summary(result)]


@stage(
    group="margins",
    title=say("The first-order table"),
    description=say(
        "The table with safety margins: {formula}. The closing 1 stays 1.", formula=_FORMULA
    ),
    columns={"age": "Age in completed years", "q": "The first-order rate"},
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def first_order_table(
    second_order_table: Result,
    margins: pd.DataFrame,
    table: TableSettings,
    whole: WholeTable | None,
) -> Result:
    frame = margins[["age"]].assign(q=round_half_up(margins["q_loaded"], table.decimals))
    figures = {}
    if whole is not None:
        held = whole.held(frame, second_order_table.frame["q"])
        figures["ages_held_to_whole"] = spans(frame["age"][held != frame["q"]])
        frame["q"] = held
    return Result(
        frame, table_figures(frame) | figures, basis=second_order_table.basis.but(order=1)
    )


def first_order_stage(settings: Settings) -> Stage:
    margins, checks = settings.margins, first_order_checks(settings)
    form = getattr(margins.fluctuation, "form", "flat")
    # Margins that differ by age can make rates fall where those of the second order rise.
    if settings.decrement == "death" and (form != "flat" or margins.age_factors or margins.loading):
        checks.append(rising_rates)
    if settings.graduation or settings.calibration:
        checks.append(first_order_covers_experience)
    own = first_order_table.checked_by(*checks)
    return (
        own if margins.at_most or margins.at_least else own.without(_WHOLE, settings_of("margins"))
    )
