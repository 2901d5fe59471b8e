"""The asset ``select_table``."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.actual_expected import selection
from mortality_assets.methods.generations.blending import like
from mortality_assets.methods.rounding import round_half_up
from mortality_assets.model.tables import PeriodTable, SelectTable
from mortality_assets.stages.chart import Chart, Series, Statement
from mortality_assets.stages.contract import Cell, Needs, Rule, Step, Trace, Verdict, check, stage
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.projection.recorded import ORDER_NAMES, ORDERS
from mortality_assets.stages.result import Result
from mortality_assets.stages.table import checks
from mortality_assets.study.table import TableSettings

FORMULA = say(
    "q_[x]+t = the select factor · q_(x+t), capped at 1; a given select table has the factor "
    "select rate / ultimate rate"
)
COLUMNS = {
    "age": "Attained age",
    "duration": "Completed policy years; empty in the ultimate rows",
    "q_second_order": "The best estimate",
    "q_first_order": "With margins",
}


@dataclass(frozen=True)
class Selection(Needs):
    """The factors of ``[select]``, or else the tables that the study starts from."""

    second_order_table: Result
    first_order_table: Result
    table: TableSettings
    select_factors: Result | None
    base_table: Result | None
    first_order_base_table: Result | None
    reference_table: Result | None

    def ultimate(self, order: str) -> PeriodTable:
        return PeriodTable.from_frame(getattr(self, f"{order}_table").frame)

    def source(self, order: str) -> str | None:
        """The asset that gives this order its selection. None if the study has none."""
        if self.select_factors is not None:
            return "select_factors"
        name = "base_table" if self.base_table is not None else "reference_table"
        frame, first = getattr(self, name).frame, self.first_order_base_table
        if "duration" not in frame:
            return None
        has_own = first is not None and set(first.frame.get("duration", ())) >= {
            frame["duration"].max()
        }
        return "first_order_base_table" if has_own and order == "first_order" else name

    def given(self, source: str) -> SelectTable:
        """For ages counted as in the study's table."""
        result = getattr(self, source)
        table = SelectTable.from_frame(result.frame, basis=result.basis)
        return like(table, self.second_order_table.basis)

    def rows(self, order: str, source: str) -> pd.DataFrame:
        own = self.ultimate(order)
        if self.select_factors is not None:
            return selection.select_table(own, self.select_factors.frame).to_frame()
        given = self.given(source)
        rows = given.to_frame().dropna().query(f"age <= {own.last_age}")
        q = np.minimum(rows["q"] * _scale(own, given.ultimate, rows["age"]), 1)
        closes = rows["age"].isin(own.ages[own.q == 1])
        return pd.concat([rows.assign(q=q.mask(closes, 1.0)), own.to_frame()], ignore_index=True)


def _scale(own: PeriodTable, given: PeriodTable, ages: pd.Series) -> pd.Series:
    """The study's rate over the given ultimate one, at the nearest age that has both."""
    rates = (pd.Series(table.q, table.ages) for table in (own, given))
    top, bottom = (q[(q > 0) & (q < 1)] for q in rates)
    ratio = (top / bottom).dropna()
    if ratio.empty:
        raise InputError("The select table's ultimate rates cover none of the study's ages.")
    return pd.Series(ratio.reindex(ages, method="nearest").to_numpy(), ages.index)


@check(checks.on_safe_side.description, checks.on_safe_side.default)
def safe_side(table: TableSettings, result: Result, rule: Rule) -> Verdict:
    return checks.safe_side(result.frame, table.risk, rule)


_LAST_USUAL_ISSUE = 75


def _charts(result: Result) -> list[Chart]:
    frame = result.frame[result.frame["q_second_order"] > 0]
    if frame.empty:
        return []
    ultimate, issue_age = frame[frame["duration"].isna()], frame["age"] - frame["duration"]
    series = [Series(say("Ultimate"), ultimate["age"], ultimate["q_second_order"], "dashed")]
    usual = ultimate["age"][ultimate["age"] <= max(_LAST_USUAL_ISSUE, ultimate["age"].min())]
    for age in np.unique(np.quantile(usual, [0.2, 0.45, 0.7, 0.95], method="lower")):
        rows = frame[issue_age == age]
        series.append(
            Series(say("Issued at {age}", age=age), rows["age"], rows["q_second_order"], "points")
        )
    return [Chart(say("Select and ultimate rates, second order"), series, y_scale="log")]


def _summary(needs: Selection, result: Result) -> list[Statement]:
    if result.frame.empty:
        return []
    years = say(
        "Both orders have select rates for {years} policy years. After these a life follows the "
        "ultimate rates at its attained age.",
        years=result.figures["select_years"],
    )
    kept = say("The select rates keep the ratio to the ultimate ones that the given table has.")
    return [years, kept] if needs.select_factors is None else [years]


def _explain(needs: Selection, result: Result, cell: Cell) -> Step:
    """Every duration at this attained age. The value is the first-order rate at the first."""
    sources = {order: needs.source(order) for order in ORDERS}
    if result.frame.empty:
        return Step(None, FORMULA, [say("The study's table has no select rates.")])
    last = row_at(result, cell.age)
    rows = result.frame[result.frame["age"] == cell.age].dropna().sort_values("duration")
    working = []
    for order, source in sources.items():
        own = needs.ultimate(order)
        for duration, q in zip(rows["duration"].astype(int), rows[f"q_{order}"], strict=True):
            if needs.select_factors is not None:
                factor = selection.factors_at(
                    needs.select_factors.frame, cell.age - duration, duration
                )
                rate = own.rate(cell.age)
            else:
                given = needs.given(source or "")
                factor = _scale(own, given.ultimate, pd.Series([cell.age]))[0]
                rate = given.rate(cell.age, duration=duration)
            product = say("{factor:.8g} · {rate:.8g}", factor=factor, rate=rate)
            working.append(
                say(
                    "{order}, issued at {age}, policy year {year}: {product} gives {q:.8g}",
                    order=ORDER_NAMES[order],
                    age=cell.age - duration,
                    year=duration + 1,
                    product=say("the closing 1") if rate == 1 else product,
                    q=q,
                )
            )
    working.append(say("The figure shown is the first order's, in the first of these years."))
    uses = [Trace(name) for name in dict.fromkeys(sources.values()) if name]
    if cell.age in needs.ultimate("second_order").ages:
        uses += [Trace(f"{order}_table") for order in ORDERS]
    return Step((rows.iloc[0] if len(rows) else last)["q_first_order"], FORMULA, working, uses)


@stage(
    group="selection",
    title=say("The select table"),
    description=say(
        "Both orders with selection: {formula}. It is rounded as the table is, and empty if the "
        "study has no select rates.",
        formula=FORMULA,
    ),
    columns=COLUMNS,
    explain=_explain,
    charts=_charts,
    summary=_summary,
    checks=[checks.rates_in_bounds, safe_side],
)
def select_table(needs: Selection) -> Result:
    basis, orders = needs.second_order_table.basis.but(order=None), []
    for order in ORDERS:
        if (source := needs.source(order)) is None:
            empty = pd.DataFrame(columns=list(COLUMNS), dtype=float).astype({"age": "int64"})
            return Result(empty, {"select_years": 0}, basis=basis)
        rows = needs.rows(order, source)
        rounded = round_half_up(rows.pop("q"), needs.table.decimals)
        orders.append(rows.assign(**{f"q_{order}": rounded}))
    frame = orders[0].merge(orders[1], on=["age", "duration"])
    return Result(
        frame, {"select_years": frame["duration"].nunique()}, basis=basis.but(select=True)
    )
