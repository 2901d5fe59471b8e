"""The asset ``unisex_table``."""

from dataclasses import dataclass

import pandas as pd

from mortality_assets.errors import InputError, placed
from mortality_assets.message import say
from mortality_assets.methods.rounding import round_half_up
from mortality_assets.methods.valuation.bases import on_one_age_basis, shared_basis
from mortality_assets.methods.valuation.mixing import male_shares, mix
from mortality_assets.model.tables import Table
from mortality_assets.stages.bases import bases_check, bases_verdict, unlike
from mortality_assets.stages.chart import Chart, Formula, Role, Series, Statement
from mortality_assets.stages.contract import BySex, Cell, Needs, Step, Trace, Verdict, stage
from mortality_assets.stages.lookup import rows_of
from mortality_assets.stages.result import Result
from mortality_assets.stages.valuation.orders import ORDERS, BeyondPeriodTable, Order, OwnTables
from mortality_assets.study.table import TableSettings
from mortality_assets.study.valuation import UnisexSettings

FORMULA = say("q = w·q(male) + (1 − w)·q(female)")
_ORDER_WORDS = {2: say("second order"), 1: say("first order")}


@dataclass(frozen=True)
class _Sexes(Needs):
    table: BySex[TableSettings]
    unisex: BySex[UnisexSettings]
    own: BySex[OwnTables]

    def __post_init__(self) -> None:
        if not {"male", "female"} <= set(self.table):
            raise InputError(
                f"[unisex] mixes men and women, but the study has only: {', '.join(self.table)}. "
                "Remove the section, or add the data of both sexes."
            )
        if self.unisex["male"] != self.unisex["female"]:
            raise InputError("[unisex] gives one table for both sexes. Give each of its keys once.")

    @property
    def decimals(self) -> int | None:
        """Those of the more precise sex."""
        given = [own.decimals for own in self.table.values()]
        return None if None in given else max(filter(None, given))

    def tables(self, order: Order) -> list[Table]:
        return on_one_age_basis(
            [self.own["male"].ultimate(order), self.own["female"].ultimate(order)]
        )

    def rates(self, order: Order) -> pd.DataFrame:
        """``male`` and ``female``, by age or by birth year and age, where both exist."""
        frames = [table.to_frame() for table in self.tables(order)]
        rates = [frame.set_index(list(frame.columns.drop("q")))["q"] for frame in frames]
        both = pd.concat(rates, axis=1, keys=["male", "female"], join="inner").sort_index()
        if both.empty:
            raise InputError("[unisex]: the tables of men and women have no age in common.")
        return both


def _mixed(both: pd.DataFrame, settings: UnisexSettings) -> pd.DataFrame:
    rows = both.reset_index()
    by_cohort = rows.assign(birth_year=rows.get("birth_year", 0)).set_index(["birth_year", "age"])
    men, women = by_cohort["male"].unstack(), by_cohort["female"].unstack()
    with placed("[unisex] at_age"):
        shares = male_shares(
            men.to_numpy(), women.to_numpy(), settings.male_share, settings.at_age, men.columns[0]
        )
    share = pd.DataFrame(shares, men.index, men.columns).stack().loc[by_cohort.index].to_numpy()
    q = mix(rows["male"].to_numpy(), rows["female"].to_numpy(), share)
    return pd.DataFrame({"male_share": share, "q": q}, index=both.index)


@bases_check
def bases_agree(
    settings: UnisexSettings, second_order_table: BySex[Result], study: BySex[BeyondPeriodTable]
) -> Verdict:
    men, women = second_order_table["male"].basis, second_order_table["female"].basis
    parts = ["decrement", "weight"]
    if settings.kind == "period" or not any(own.has_trend for own in study.values()):
        parts.append("base_year")
    if men.base_year and women.base_year and abs(men.base_year - women.base_year) < 0.5:
        women = women.but(base_year=men.base_year)
    problems = unlike(say("the men's table"), men, say("the women's"), women, parts)
    settled = []
    if problems:
        problems.append(say("Derive both sexes on the same basis."))
    if "age_basis" in men.differences(women):
        ages = men.words()["age_basis"]
        settled.append(say("The women's rates are converted to the men's {ages}.", ages=ages))
    if settings.kind == "period" and any(own.has_trend for own in study.values()):
        settled.append(say("The trend is left out, as [unisex] asks."))
    if any(own.has_select_rates for own in study.values()):
        problems.append(
            say(
                "The unisex table mixes the ultimate rates, and leaves out the select rates. "
                "For a select one, give both sexes' select tables to unisex() in Python."
            )
        )
    return bases_verdict(problems, settled)


_ROLES: dict[int, Role] = {1: "first_order", 2: "second_order"}


def _charts(result: Result, sexes: _Sexes) -> list[Chart]:
    frame, both, title = result.frame, sexes.rates(1), say("First-order rates")
    if "birth_year" in frame:
        born = int(frame["birth_year"].quantile(0.5, interpolation="lower"))
        frame, both = frame[frame["birth_year"] == born], both.loc[born]
        title = say("First-order rates, born {year}", year=born)
    rates = [
        Series(say("unisex"), frame["age"], frame["q_first_order"], role="first_order"),
        Series(say("men"), both.index, both["male"], "dashed"),
        Series(say("women"), both.index, both["female"], "dashed"),
    ]
    shares = [
        Series(_ORDER_WORDS[order], frame["age"], frame[f"male_share_{name}"], role=_ROLES[order])
        for order, name in ORDERS.items()
    ]
    drawn = [Chart(title, rates, y_scale="log")]
    if "at_age" in result.figures:
        drawn.append(Chart(say("Share of men"), shares, y_label=say("Share"), y_scale="percent"))
    return drawn


def _share_in_words(result: Result) -> str:
    if "at_age" not in result.figures:
        return say("The share of men w is {male_share:.1%} at every age.", **result.figures)
    return say(
        "The share of men w is {male_share:.1%} at age {at_age}, and follows the survivors.",
        **result.figures,
    )


def _summary(result: Result) -> list[Statement]:
    return [_share_in_words(result), Formula("q_x = w_x q_x^m + (1 - w_x) q_x^f")]


def _explain(result: Result, cell: Cell, sexes: _Sexes) -> Step:
    row, generations = rows_of(result, cell).iloc[0], "birth_year" in result.frame
    working = [_share_in_words(result)]
    for order, name in ORDERS.items():
        rates = sexes.rates(order).loc[(cell.birth_year, cell.age) if generations else cell.age]
        working.append(
            say(
                "{order}: {share:.6g} × {male:.8g} + {rest:.6g} × {female:.8g} = {q:.8g}",
                order=_ORDER_WORDS[order],
                share=row[f"male_share_{name}"],
                rest=1 - row[f"male_share_{name}"],
                q=row[f"q_{name}"],
                **rates,
            )
        )
    if sexes.decimals:
        working.append(say("Both are rounded half up to {places} places.", places=sexes.decimals))
    working.append(say("The figure shown is the first order's."))
    source = "generation_table" if generations else "first_order_table"
    uses = [Trace(source, sex="male"), Trace(source, sex="female")]
    return Step(float(row["q_first_order"]), FORMULA, working, uses)


@stage(
    group="valuation",
    title=say("Unisex table"),
    description=say(
        "One table for both sexes, the same in each sex's partition: {formula}. The male share w "
        "is the same at every age, or holds at one age and follows the survivors.",
        formula=FORMULA,
    ),
    columns={
        "birth_year": "Year of birth, in a generation table",
        "age": "Age in completed years",
        "male_share_second_order": "w, the share of men among the lives of the second order",
        "q_second_order": "The best estimate for both sexes",
        "male_share_first_order": "w, the share of men among the lives of the first order",
        "q_first_order": "The rate with margins for both sexes",
    },
    checks=[bases_agree],
    charts=_charts,
    summary=_summary,
    explain=_explain,
)
def unisex_table(sexes: _Sexes) -> Result:
    settings = sexes.unisex["male"]
    orders = [_mixed(sexes.rates(o), settings).add_suffix(f"_{name}") for o, name in ORDERS.items()]
    frame = pd.concat(orders, axis=1).dropna().reset_index()
    for name in ORDERS.values():
        frame[f"q_{name}"] = round_half_up(frame[f"q_{name}"].to_numpy(), sexes.decimals)
    at_age = {} if settings.at_age is None else {"at_age": settings.at_age}
    basis = shared_basis([table.basis for table in sexes.tables(2)]).but(order=None)
    return Result(frame, {"male_share": settings.male_share, **at_age}, basis=basis)
