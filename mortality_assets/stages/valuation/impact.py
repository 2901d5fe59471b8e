"""The asset ``impact``."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.valuation.bases import on_one_age_basis
from mortality_assets.methods.valuation.model_points import MEASURES, ModelPoint, margin_covers
from mortality_assets.methods.valuation.single import expectation_of
from mortality_assets.methods.valuation.stress import Stress
from mortality_assets.model.interest import Interest
from mortality_assets.model.partition import Partition
from mortality_assets.model.tables import Table
from mortality_assets.stages.chart import Chart, Role, Series
from mortality_assets.stages.contract import Needs, stage
from mortality_assets.stages.interest import interest_figure, interest_of
from mortality_assets.stages.monitoring.expected_table import ExpectedTable
from mortality_assets.stages.result import Result
from mortality_assets.stages.valuation.impact_text import (
    BASIS_WORDS,
    CLOSE,
    FIRST,
    FORMULA,
    IN_FORCE,
    SECOND,
    STRESS,
    explain,
    summary,
)
from mortality_assets.stages.valuation.model_points import (
    as_valued,
    model_points,
    stresses,
    valuation_year,
)
from mortality_assets.stages.valuation.orders import OwnTables
from mortality_assets.study.table import TableSettings
from mortality_assets.study.valuation import ImpactSettings

_CHARTED_POINTS = 8
_ROLES: dict[str, Role] = {FIRST: "first_order", IN_FORCE: "in_force"}

COLUMNS = {
    "model_point": "The policy's name",
    "product": "term, endowment, whole-life, pure-endowment or annuity",
    "age": "Age at issue",
    "birth_year": "Year of birth, where a generation table is read",
    "sum_insured": "The sum insured, or the yearly annuity",
    "basis": "second order, first order, in force, or a stress of the second order",
    "stress": "The name of the stress",
    "life_expectancy": "Complete expectation of life at issue",
    "life_expectancy_of": "cohort if it follows the life's birth year, and period if not",
    "present_value": "Present value of the benefits at issue",
    "net_premium": "Level yearly net premium; the single premium of an annuity that starts now",
    "lowest_reserve": "The lowest net reserve at any duration",
    "highest_reserve": "The highest net reserve at any duration",
    "change": "Relative change in the present value against the second order",
    "covered": "yes, if the first-order net premium is at least the stressed one",
    "note": "Why a value is missing",
}


class _Case(NamedTuple):
    """One way to value a model point."""

    basis: str
    table: Table
    stress_name: str = ""
    stress: Stress | None = None


@dataclass(frozen=True)
class _Valued(Needs):
    table: TableSettings
    settings: ImpactSettings
    own: OwnTables
    table_in_force: Result | None
    spot_rates: Result | None
    partition: Partition

    @property
    def interest(self) -> Interest:
        return interest_of(self.settings.interest, self.spot_rates)

    @property
    def year(self) -> int:
        return valuation_year(self.settings, self.partition.period)

    def points(self) -> list[ModelPoint]:
        return model_points(self.settings, self.table.risk, self.own.ultimate(2), self.year)

    def cases(self, point: ModelPoint) -> list[_Case]:
        """The second order, the first order, then the others. Ages are as the study counts them."""
        born = point.birth_year or self.year - point.age
        tables = {SECOND: self.own.at_issue(2, born), FIRST: self.own.at_issue(1, born)}
        if self.table_in_force:
            for own in ExpectedTable.from_result(self.table_in_force).tables:
                tables[f"{IN_FORCE}, {own.label}" if own.when else IN_FORCE] = own.for_cohort(born)
        if tables[SECOND].basis.age_basis:
            tables = dict(zip(tables, on_one_age_basis(list(tables.values())), strict=True))
        # A table of another decrement is named by a check, and needs no warning besides.
        cases = [
            _Case(name, as_valued(self.settings, table.with_basis(decrement=None)))
            for name, table in tables.items()
        ]
        shocks = stresses(self.settings, self.table.risk).items()
        return cases + [_Case(STRESS, cases[0].table, *named) for named in shocks]


def _measures(valued: _Valued, point: ModelPoint, case: _Case) -> dict[str, Any]:
    """Only a listed point that the study's own table cannot value is an error."""
    try:
        measures = point.measures(case.table, valued.interest, case.stress)
    except InputError as error:
        message = str(error).replace("table.closed() or --close", CLOSE)
        if valued.settings.model_points and case.basis in (SECOND, FIRST):
            raise InputError(f"[impact] model point '{point.label}': {message}") from None
        return dict.fromkeys(MEASURES, np.nan) | {"note": message}
    is_open = np.isnan(measures["life_expectancy"])
    return measures | {"note": "The table does not end in q = 1." if is_open else ""}


def _rows(valued: _Valued, point: ModelPoint) -> Iterator[dict[str, Any]]:
    cases = valued.cases(point)
    found = [_measures(valued, point, case) for case in cases]
    best, charged = found[0]["present_value"], found[1]["net_premium"]
    for case, measures in zip(cases, found, strict=True):
        covered = ""
        if case.stress and not np.isnan(charged + measures["net_premium"]):
            covered = "yes" if margin_covers(charged, measures["net_premium"]) else "no"
        yield measures | {
            "model_point": point.label,
            "product": point.product,
            "age": point.age,
            "birth_year": point.birth_year,
            "sum_insured": point.sum_insured,
            "basis": case.basis,
            "stress": case.stress_name,
            "life_expectancy_of": expectation_of(case.table),
            "change": measures["present_value"] / best - 1 if best > 0 else np.nan,
            "covered": covered,
        }


def _charts(result: pd.DataFrame, valued: _Valued) -> list[Chart]:
    names = set(result[(result["basis"] == FIRST) & result["net_premium"].notna()]["model_point"])
    points = [point for point in valued.points() if point.label in names][:_CHARTED_POINTS]
    if not points:
        return []
    shown = result[result["model_point"].isin([point.label for point in points])]
    changes = [
        Series(
            say("{name} stress", name=stress) if stress else BASIS_WORDS.get(basis, basis),
            list(rows["model_point"]),
            rows["change"],
            "bars",
            role=_ROLES.get(basis),
        )
        for (basis, stress), rows in shown.groupby(["basis", "stress"], sort=False)
        if basis != SECOND
    ]
    reserves = []
    for point in points:
        life = point.life(valued.cases(point)[1].table)
        path = point.value(life, valued.interest).reserves
        reserves.append(Series(point.label, np.arange(len(path)), path / (np.abs(path).max() or 1)))
    share = say("Share of the largest")
    return [
        Chart(say("Present value against the second order"), changes, "", say("Change"), "percent"),
        Chart(say("First-order reserves"), reserves, say("Duration"), share, "percent"),
    ]


@stage(
    group="valuation",
    title=say("Premiums and reserves"),
    description=say(
        "Life expectancy, present values, net premiums and reserves of the model points, on each "
        "table and under each stress. {formula}. The margin covers a stress if the first-order "
        "premium is at least the premium on the stressed second-order rates.",
        formula=FORMULA,
    ),
    columns=COLUMNS,
    charts=_charts,
    summary=summary,
    explain=explain,
)
def impact(valued: _Valued) -> Result:
    if valued.settings.select and valued.own.select is None:
        raise InputError("select = true needs select rates. Add [select], or remove the key.")
    points = valued.points()
    frame = pd.DataFrame([row for p in points for row in _rows(valued, p)], columns=list(COLUMNS))
    figures: dict[str, Any] = {
        "interest": interest_figure(valued.interest),
        "model_points": len(points),
        "stresses_tested": int((frame["covered"] != "").sum()),
        "stresses_covered": int((frame["covered"] == "yes").sum()),
    }
    if (frame["life_expectancy_of"] == "cohort").any():
        figures["valuation_year"] = valued.year
    else:
        frame = frame.drop(columns="birth_year")
    if not frame["note"].any():
        frame = frame.drop(columns="note")
    basis = valued.own.ultimate(2).basis.but(order=None, select=valued.own.select is not None)
    return Result(frame, figures, basis=basis)
