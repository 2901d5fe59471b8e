"""The asset ``select_generation_table``."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.message import say
from mortality_assets.methods.actual_expected.selection import factors_at
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.arrays import Floats
from mortality_assets.model.rates import multiplied
from mortality_assets.model.tables import GenerationTable
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Needs, Step, Trace, stage
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.projection.recorded import ORDERS
from mortality_assets.stages.projection.select_table import COLUMNS
from mortality_assets.stages.result import Result

FORMULA = say("q([x] + t, born G) = the factor of policy year t + 1 · q(x + t, born G)")
_RATES = [f"q_{order}" for order in ORDERS]


@dataclass(frozen=True)
class ProjectedSelection(Needs):
    """The factors of ``[select]``, or else the select table and its trend."""

    generation_table: Result
    select_factors: Result | None
    select_table: Result | None
    trend_factors: Result | None

    def cells(self) -> pd.DataFrame:
        """Each ``age`` and ``duration`` that has select rates."""
        if self.select_factors is None:
            assert self.select_table is not None
            return self.select_table.frame.dropna()
        ages, years = self.generation_table.frame["age"], self.select_factors.frame["policy_year"]
        grid = pd.MultiIndex.from_product([ages.unique(), years.unique() - 1.0])
        cells = grid.to_frame(index=False, name=["age", "duration"])
        return cells[cells["age"] - cells["duration"] >= ages.min()]

    def rates(self, cells: pd.DataFrame, order: str) -> Floats:
        """``[birth year, cell]``. Below the first ultimate age, that age lends its factors."""
        table = GenerationTable.from_frame(self.generation_table.frame, f"q_{order}")
        ages, born = cells["age"].to_numpy(), table.birth_years[:, None]
        nearest = np.maximum(ages, table.first_age)
        q = table.q[:, nearest - table.first_age]
        if self.select_factors is not None:
            factors = factors_at(
                self.select_factors.frame, ages - cells["duration"], cells["duration"]
            )
        else:
            assert self.select_table is not None and self.trend_factors is not None
            frame, rates = self.select_table.frame, f"q_{order}"
            ultimate = frame[frame["duration"].isna()].set_index("age")[rates][nearest].to_numpy()
            trend = Trend.from_frame(self.trend_factors.frame, order)
            year = self.generation_table.figures["base_year"]
            lent = trend.fall(nearest, year, born + nearest) - trend.fall(ages, year, born + ages)
            factors = cells[rates].to_numpy() / np.where(ultimate > 0, ultimate, 1) * np.exp(lent)
        return multiplied(q, factors)


def _explain(needs: ProjectedSelection, result: Result, cell: Cell) -> Step:
    if result.frame.empty:
        return Step(None, FORMULA, [say("The study's table has no select rates.")])
    rows = rows_at(result.frame, age=cell.age, birth_year=cell.birth_year)
    ultimate, working = rows.iloc[-1], []
    has_ultimate = bool(np.isnan(ultimate["duration"]))
    for _, row in rows.dropna().iterrows():
        second, first = (
            say(
                "{factor:.8g} × {q:.8g} = {select:.8g}",
                factor=row[q] / ultimate[q],
                q=ultimate[q],
                select=row[q],
            )
            if has_ultimate and 0 < row[q] < 1
            else say("{q:.8g}", q=row[q])
            for q in _RATES
        )
        working.append(
            say(
                "Policy year {year:g}: second order {second}; first order {first}",
                year=row["duration"] + 1,
                second=second,
                first=first,
            )
        )
    working.append(say("Later years take the generation table's rates. A rate of 1 stays 1."))
    working.append(say("The figure shown is the second order's, in the first of these years."))
    uses = [Trace("generation_table")] if has_ultimate else [Trace("trend_factors")]
    uses.append(Trace("select_table" if needs.select_factors is None else "select_factors"))
    return Step(float(rows["q_second_order"].iloc[0]), FORMULA, working, uses)


def _charts(result: Result) -> list[Chart]:
    if result.frame.empty:
        return []
    born = int(result.frame["birth_year"].median())
    rows = result.frame[result.frame["birth_year"] == born]
    ultimate = rows[rows["duration"].isna() & (rows["q_second_order"] < 1)]
    issue_age = rows["age"] - rows["duration"]
    entries = np.unique(np.clip([50, 60, 70], rows["age"].min(), rows["age"].max()))
    shown = ultimate[ultimate["age"].between(entries[0] - 5, entries[-1] + 15)]
    series = [Series(say("Ultimate"), shown["age"], shown["q_second_order"])]
    for entry in entries:
        path = rows[issue_age == entry]
        series.append(
            Series(say("Issued at {age}", age=entry), path["age"], path["q_second_order"], "points")
        )
    return [Chart(say("Select and ultimate rates, born {born}", born=born), series, y_scale="log")]


def _summary(result: pd.DataFrame) -> list[str]:
    return [say("Each birth year has select rates too.")] * bool(len(result))


@stage(
    group="projection",
    title=say("The select generation table"),
    description=say(
        "The generation table with selection: {formula}, held at 1. It is empty if the study has "
        "no select rates.",
        formula=FORMULA,
    ),
    columns={"birth_year": "Year of birth", **COLUMNS},
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def select_generation_table(needs: ProjectedSelection) -> Result:
    cells, basis = needs.cells(), needs.generation_table.basis
    ultimate = needs.generation_table.frame.assign(duration=np.nan)[["birth_year", *COLUMNS]]
    if cells.empty:
        return Result(ultimate[:0], basis=basis)
    select = ultimate[["birth_year"]].drop_duplicates().merge(cells[["age", "duration"]], "cross")
    select = select.assign(**{f"q_{order}": needs.rates(cells, order).ravel() for order in ORDERS})
    frame = pd.concat([select, ultimate]).sort_values(["birth_year", "age", "duration"])
    given = needs.select_factors
    by_year = given is not None and "issue_age" not in given.frame
    figures = {"factors": given.frame["factor"].tolist()} if given and by_year else {}
    return Result(frame, figures, basis=basis.but(select=True))
