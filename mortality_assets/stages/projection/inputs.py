"""What the stages that work out a trend read, for their method to use."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated

import pandas as pd

from mortality_assets.methods.trend.history import History
from mortality_assets.stages.asset import as_needs
from mortality_assets.stages.contract import BySex, From, Need, Needs, Stage
from mortality_assets.stages.result import Result
from mortality_assets.study.trend import TrendData, TrendMethod

POOLED = "pooled_history"


@dataclass(frozen=True)
class TrendInputs(Needs):
    """``reading`` leaves a stage only those that its methods use."""

    trend: TrendMethod
    population_history: Result | None
    sexes: Annotated[BySex[Result | None], From("population_history")]
    pooled_history: Result | None
    reference_table: Result | None
    given_trend: Result | None
    given_blended_trend: Result | None
    given_target_trend: Result | None
    given_first_order_trend: Result | None

    def results(self) -> dict[str, Result]:
        found = {part.name: getattr(self, part.name) for part in fields(self)}
        return {name: result for name, result in found.items() if isinstance(result, Result)}

    def data(self, method: TrendMethod | None = None) -> TrendData:
        """For the study's trend, or another method."""
        frames = {name: result.frame for name, result in self.results().items()}
        if self.population_history is None:
            return TrendData(None, frames)
        pooled, pools = None, (method or self.trend).pooled_with()
        if pools == "sexes" and len(self.sexes) > 1:
            pooled = _together([own.frame for own in self.sexes.values() if own is not None])
        elif pools not in (None, "sexes"):
            pooled = History.from_frame(frames[POOLED])
        return TrendData(History.from_frame(self.population_history.frame, pooled), frames)


def _together(sexes: Sequence[pd.DataFrame]) -> History:
    """The sum of the counts or, without them, the mean of the rates."""
    cells = pd.concat(sexes).groupby(["year", "age"])
    if all(History.from_frame(frame).has_counts for frame in sexes):
        together = cells[["deaths", "exposure"]].sum(min_count=len(sexes))
    else:
        together = cells[["q"]].sum(min_count=len(sexes)) / len(sexes)
    return History.from_frame(together.reset_index())


def assets_behind(methods: Iterable[TrendMethod]) -> list[str]:
    """Of one sex, those that the methods read."""
    names = []
    for method in methods:
        names += [*method.reads, *method.tables()]
        names += [POOLED] * (method.pooled_with() not in (None, "sexes"))
    return list(dict.fromkeys(names))


def reading(stage: Stage, methods: Sequence[TrendMethod], *also: str) -> Stage:
    """The stage and its checks, with only those ``TrendInputs`` that these methods use."""
    used = {*assets_behind(methods), *also}
    offered = {part.name for part in fields(TrendInputs)}
    pools_sexes = any(method.pooled_with() == "sexes" for method in methods)

    def kept(needs: Sequence[str | Need]) -> list[Need]:
        return [
            need
            for need in as_needs(needs)
            if need.asset not in offered or (pools_sexes if need.all_sexes else need.asset in used)
        ]

    checks = [replace(check, needs=kept(check.needs)) for check in stage.checks]
    return replace(stage, needs=kept(stage.needs), checks=checks)
