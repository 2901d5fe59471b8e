"""The second-order table of a segment that is scaled by its factors."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import pandas as pd

from mortality_assets.message import joined, say
from mortality_assets.methods.rounding import round_half_up
from mortality_assets.model.rates import multiplied
from mortality_assets.stages.chart import Chart, Headline, Series, Statement
from mortality_assets.stages.contract import (
    Asset,
    Cell,
    Check,
    From,
    Needs,
    Step,
    Trace,
    Verdict,
    stage,
)
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.result import Result
from mortality_assets.stages.segments.factors import UNBALANCED, working_of
from mortality_assets.stages.segments.renaming import OF_WHOLE
from mortality_assets.stages.table.cells import expectation_summary, rounding_step, table_figures
from mortality_assets.study.segments import SegmentSettings, segment_key
from mortality_assets.study.table import TableSettings

_WHOLE = f"{OF_WHOLE}second_order_table"
_FORMULA = say("q = the unscaled rate × the segment's factor, capped at 1")


@dataclass(frozen=True)
class _Scaling(Needs):
    unbalanced_table: Result | None
    whole: Annotated[Result, From(_WHOLE)]
    segment_factors: pd.DataFrame
    segment: SegmentSettings
    table: TableSettings

    @property
    def unscaled(self) -> Result:
        return self.unbalanced_table or self.whole

    @property
    def factors(self) -> pd.DataFrame:
        own = self.segment_factors["segment"] == segment_key(self.segment.name)
        return self.segment_factors[own].set_index("age")

    def at(self, ages: pd.Series) -> pd.DataFrame:
        """A table of the segment's own may have ages that the whole's lacks."""
        return self.factors.reindex(ages, method="nearest")


def _explain(scaling: _Scaling, result: Result, cell: Cell) -> Step:
    q = float(row_at(result, cell.age)["q"])
    unscaled = float(row_at(scaling.unscaled, cell.age)["q"])
    source = Trace(UNBALANCED if scaling.unbalanced_table else _WHOLE)
    if unscaled == 1:
        return Step(q, _FORMULA, [say("A rate of 1 stays 1")], [source])
    row = scaling.at(pd.Series([cell.age])).iloc[0]
    product = min(unscaled * row["factor"], 1)
    figures = {"rate": unscaled, "factor": row["factor"], "product": product}
    working = [
        *working_of(row),
        say("q = {rate:.12g} × {factor:.12g} = {product:.12g}", **figures),
        *rounding_step(product, q, scaling.table.decimals),
    ]
    return Step(q, _FORMULA, working, [source, Trace("segment_factors", Cell(int(row.name)))])


def _charts(scaling: _Scaling, result: pd.DataFrame) -> list[Chart]:
    whole = scaling.whole.frame
    series = [
        Series(scaling.segment.name, result["age"], result["q"], role="second_order"),
        Series(say("The whole"), whole["age"], whole["q"], "dashed", role="reference"),
    ]
    return [Chart(say("The segment and the whole"), series, y_scale="log")]


def _summary(result: Result) -> list[Statement]:
    scaled = say("A segment's second order is that of the whole, times a factor.")
    return [scaled, *expectation_summary(result), Headline("basis", scaled)]


@stage(
    group="table",
    title=say("The second-order table"),
    description=say("The segment's best estimate: {formula}.", formula=_FORMULA),
    columns={},
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def second_order_table(scaling: _Scaling) -> Result:
    frame = scaling.unscaled.frame
    q = multiplied(frame["q"], scaling.at(frame["age"])["factor"])
    frame = frame.assign(q=round_half_up(q, scaling.table.decimals))
    figures = {**scaling.unscaled.figures, **table_figures(frame)}
    return Result(frame, figures, basis=scaling.unscaled.basis)


def _advising(check: Check) -> Check:
    """The check's own remedies speak of a graduation, which a scaled segment does not have."""
    advice = say(
        'If the whole fits, the factors do not: give this segment method = "credibility" or "own".'
    )

    def test(*arguments: Any) -> Verdict:
        verdict = check.test(*arguments)
        return verdict._replace(message=joined([verdict.message, "" if verdict.passed else advice]))

    test.__module__ = check.test.__module__  # The code version follows it.
    return replace(check, test=test)


def scaled(unscaled: Asset, segment: SegmentSettings) -> dict[str, Asset]:
    """The scaled table takes the place and the checks of the one that the study's stages give."""
    table = replace(second_order_table, columns=unscaled.columns, checks=unscaled.checks)
    if segment.is_scaled:
        checks = [
            _advising(own) if own.name.startswith("table_fits") else own for own in table.checks
        ]
        return {table.name: replace(table, checks=checks).without(UNBALANCED)}
    title = say("The second-order table before it is balanced")
    return {
        table.name: table,
        UNBALANCED: replace(unscaled, name=UNBALANCED, title=title, checks=()),
    }
