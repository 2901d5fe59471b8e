"""The data that a graduation needs, of insured lives or of a population."""

from dataclasses import dataclass

import pandas as pd

from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.model.partition import Partition, Period
from mortality_assets.stages.contract import Needs
from mortality_assets.stages.result import Result


@dataclass(frozen=True)
class Insured(Needs):
    raw_rates: Result
    #: Needed only for groups, and for a second dimension.
    experience_cells: Result | None
    partition: Partition

    def observed(self) -> Observed:
        rates, cells, period = self.raw_rates.frame, self.experience_cells, self.partition.period
        if cells is None:
            return Observed(rates, period=period)
        groups, by_amount = tuple(cells.figures["groups"]), cells.figures["weight"] == "amount"
        inflation = cells.figures.get("variance_inflation", 1.0)
        return Observed(rates, cells.frame, period, groups, by_amount, variance_inflation=inflation)


@dataclass(frozen=True)
class PopulationRates(Needs):
    population_data: Result
    #: Needed only for a second dimension.
    population_history: pd.DataFrame | None
    partition: Partition

    def observed(self) -> Observed:
        about, cells = self.population_data.figures, self.population_history
        period = Period.parse(about["years"]) if "years" in about else self.partition.period
        if cells is not None:
            cells = with_counts(cells[cells["year"].between(period.first, period.last)])
            weights = cells["year"].astype(str).map(about.get("year_weights", {})).fillna(1.0)
            for name in ("deaths", "exposure", "central_exposure"):
                cells[name] *= weights
        return Observed(
            with_counts(self.population_data.frame), cells, period, keeps_other_ages=True
        )


def with_counts(data: pd.DataFrame) -> pd.DataFrame:
    """Where there are no deaths and exposure, the population stands for the initial exposure."""
    q, heads = data["q"], data["population"]
    counted = data["deaths"].notna() & data["exposure"].notna()
    initial = (data["deaths"] / q).where(q > 0, data["exposure"])
    return data.assign(
        weight=heads.fillna(data["exposure"]),
        deaths=data["deaths"].where(counted, q * heads),
        exposure=initial.where(counted, heads),
        central_exposure=data["exposure"].where(counted, heads * (1 - q / 2)),
    )
