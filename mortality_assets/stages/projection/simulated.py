"""What the stages that simulate share: the paths, and the model points that they are read for."""

from dataclasses import dataclass
from typing import Any

from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.simulated_values import LinearValue
from mortality_assets.methods.trend.simulation import Paths, simulate_paths
from mortality_assets.methods.valuation.model_points import ModelPoint
from mortality_assets.model.partition import Partition
from mortality_assets.model.tables import GenerationTable
from mortality_assets.stages.contract import Needs
from mortality_assets.stages.interest import interest_of
from mortality_assets.stages.projection.inputs import TrendInputs
from mortality_assets.stages.result import Result
from mortality_assets.stages.valuation.model_points import model_points, valuation_year
from mortality_assets.study.table import TableSettings
from mortality_assets.study.trend import FittedTrend, SimulationSettings
from mortality_assets.study.valuation import ImpactSettings


@dataclass(frozen=True)
class Simulation(Needs):
    settings: SimulationSettings
    inputs: TrendInputs
    impact: ImpactSettings
    spot_rates: Result | None
    table: TableSettings
    partition: Partition

    @property
    def model(self) -> FittedTrend:
        return self.settings.model_for(self.inputs.trend)

    def fit(self) -> TrendFit:
        fit = self.model.estimate(self.inputs.data(self.model)).fit
        assert fit is not None
        return fit

    def paths(self) -> Paths:
        keys = self.settings.model_dump(include={"paths", "seed", "parameter_risk", "refits"})
        return simulate_paths(self.fit(), **keys, model=self.model.fit_to)

    def valued(self, table: GenerationTable) -> GenerationTable:
        return table.closed() if self.impact.close else table

    def points(self, table: GenerationTable) -> list[ModelPoint]:
        year = valuation_year(self.impact, self.partition.period)
        return model_points(self.impact, self.table.risk, table, year)

    def values(self, table: GenerationTable) -> list[LinearValue]:
        interest = interest_of(self.impact.interest, self.spot_rates)
        return [LinearValue.of(point, self.valued(table), interest) for point in self.points(table)]

    def margin_for(self, point: LinearValue, value: float, base_year: float) -> float:
        """The trend margin, towards the safe side of the study's risk, that gives this value."""
        return point.trend_for(value, base_year) * (1 if self.table.risk == "survival" else -1)

    def figures(self, paths: Paths) -> dict[str, Any]:
        history = paths.fit.history
        figures = {
            "model": self.model.method,
            "years": history.year_list,
            "ages": history.ages[[0, -1]],
            "paths": paths.count,
            "seed": paths.seed,
            "parameter_risk": paths.parameter_risk,
        }
        if "cohort_drift" in paths.fit.figures:
            figures["cohort_drift"] = paths.fit.figures["cohort_drift"]
        return figures | ({"failed_refits": paths.failed_refits} if paths.refits else {})
