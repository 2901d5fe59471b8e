"""The asset ``unisex_table``."""

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.rounding import round_half_up
from mortality_assets.methods.valuation.mixing import male_shares, mix
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Given, Need, Stage, Step, Trace, settings_of
from mortality_assets.stages.result import Result
from mortality_assets.stages.valuation.orders import own_tables, table_assets
from mortality_assets.study.table import TableSettings
from mortality_assets.study.valuation import UnisexSettings
from mortality_assets.text import spans

FORMULA = "q = w·q(male) + (1 − w)·q(female)"
ORDERS = ("second_order", "first_order")

COLUMNS = {
    "birth_year": "Year of birth, in a generation table",
    "age": "Age in completed years",
    "male_share_second_order": "w, the share of men among the lives of the second order",
    "q_second_order": "The best estimate for both sexes",
    "male_share_first_order": "w, the share of men among the lives of the first order",
    "q_first_order": "The rate with margins for both sexes",
}


def _settings(given: Given) -> tuple[UnisexSettings, int | None]:
    """The section, and the decimals of the more precise sex."""
    views = given.by_sex()
    if not {"male", "female"} <= set(views):
        raise InputError(
            f"[unisex] mixes men and women, but the study has only: {', '.join(views)}. "
            "Remove the section, or add the data of both sexes."
        )
    male, female = (views[sex].settings("unisex", UnisexSettings) for sex in ("male", "female"))
    if male != female:
        raise InputError("[unisex] gives one table for both sexes. Give each of its keys once.")
    decimals = [view.settings("table", TableSettings).decimals for view in views.values()]
    return male, None if None in decimals else max(decimals)


def _both_sexes(given: Given, order: str) -> pd.DataFrame:
    """The columns ``male`` and ``female``, by age or by birth year and age, where both exist."""
    rates = {}
    for sex in ("male", "female"):
        frame = own_tables(given.by_sex()[sex])[ORDERS.index(order)].to_frame()
        rates[sex] = frame.set_index(list(frame.columns.drop("q")))["q"]
    both = pd.concat(rates, axis=1, join="inner").sort_index()
    if both.empty:
        raise InputError("[unisex]: the tables of men and women have no age in common.")
    return both


def _mixed(both: pd.DataFrame, settings: UnisexSettings) -> pd.DataFrame:
    rows = both.reset_index()
    by_cohort = rows.assign(birth_year=rows.get("birth_year", 0)).set_index(["birth_year", "age"])
    men, women = by_cohort["male"].unstack(), by_cohort["female"].unstack()
    try:
        shares = male_shares(
            men.to_numpy(), women.to_numpy(), settings.male_share, settings.at_age, men.columns[0]
        )
    except InputError as error:
        raise InputError(f"[unisex] at_age: {error}") from None
    share = pd.DataFrame(shares, men.index, men.columns).stack().loc[by_cohort.index].to_numpy()
    q = mix(rows["male"].to_numpy(), rows["female"].to_numpy(), share)
    return pd.DataFrame({"male_share": share, "q": q}, index=both.index)


def compute(given: Given) -> Result:
    settings, decimals = _settings(given)
    orders = [
        _mixed(_both_sexes(given, order), settings).add_suffix(f"_{order}") for order in ORDERS
    ]
    frame = pd.concat(orders, axis=1).dropna().reset_index()
    for order in ORDERS:
        frame[f"q_{order}"] = round_half_up(frame[f"q_{order}"].to_numpy(), decimals)
    at_age = {} if settings.at_age is None else {"at_age": settings.at_age}
    return Result(frame, {"male_share": settings.male_share, **at_age})


def charts(given: Given, result: Result) -> list[Chart]:
    frame, both, born = result.frame, _both_sexes(given, "first_order"), ""
    if "birth_year" in frame:
        birth_year = int(frame["birth_year"].quantile(0.5, interpolation="lower"))
        frame, both = frame[frame["birth_year"] == birth_year], both.loc[birth_year]
        born = f", born {birth_year}"
    rates = [
        Series("unisex", frame["age"], frame["q_first_order"]),
        Series("men", both.index, both["male"], "dashed"),
        Series("women", both.index, both["female"], "dashed"),
    ]
    shares = [
        Series(order.replace("_", " "), frame["age"], frame[f"male_share_{order}"])
        for order in ORDERS
    ]
    drawn = [Chart(f"First-order rates{born}", rates, y_scale="log")]
    if "at_age" in result.figures:
        drawn.append(Chart(f"Share of men{born}", shares, y_label="Share", y_scale="percent"))
    return drawn


def explain(given: Given, result: Result, cell: Cell) -> Step:
    frame, generations = result.frame, "birth_year" in result.frame
    if generations:
        frame = frame[frame["birth_year"] == cell.birth_year]
        if frame.empty:
            raise InputError(
                f"unisex_table needs one of the birth years {spans(result.frame['birth_year'])}."
            )
    if cell.age not in set(frame["age"]):
        raise InputError(f"unisex_table has no age {cell.age}: it has {spans(frame['age'])}.")
    row = frame.set_index("age").loc[cell.age]
    settings, decimals = _settings(given)
    working = [
        f"w = {settings.male_share:g} at every age"
        if settings.at_age is None
        else f"w = {settings.male_share:g} at age {settings.at_age}, and follows the survivors"
    ]
    key = (cell.birth_year, cell.age) if generations else cell.age
    for order in ORDERS:
        rates, share = _both_sexes(given, order).loc[key], row[f"male_share_{order}"]
        working.append(
            f"{order.replace('_', ' ')}: {share:.6g} × {rates['male']:.8g} + {1 - share:.6g} × "
            f"{rates['female']:.8g} = {row[f'q_{order}']:.8g}"
            + (f", rounded half up to {decimals} places" if decimals else "")
        )
    working.append("The figure shown is the first order's.")
    source = "generation_table" if generations else "first_order_table"
    uses = [Trace(source, sex="male"), Trace(source, sex="female")]
    return Step(float(row["q_first_order"]), FORMULA, working, uses)


def stage(generations: bool) -> Stage:
    needed = [settings_of("table"), settings_of("unisex"), *table_assets(generations)]
    return Stage(
        name="unisex_table",
        group="valuation",
        description=f"One table for both sexes, the same in each sex's partition: {FORMULA}. "
        "The male share w is the same at every age, or holds at one age and follows the survivors.",
        columns=COLUMNS,
        needs=[Need(asset, all_sexes=True) for asset in needed],
        compute=compute,
        charts=charts,
        explain=explain,
    )
