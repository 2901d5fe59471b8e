"""The checks of ``generation_table``."""

import pandas as pd

from mortality_assets.message import say
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.stages.bases import bases_check, bases_verdict
from mortality_assets.stages.contract import Rule, Verdict, check
from mortality_assets.stages.projection.recorded import moves_rates
from mortality_assets.stages.result import Result
from mortality_assets.stages.table import checks
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans


def _cells(result: Result, rule: Rule) -> pd.DataFrame:
    frame = result.frame[result.frame["age"].between(*rule.ages)]
    return frame.assign(year=frame["birth_year"] + frame["age"])


@check(say("The trend takes no rate above 1."))
def rates_capped(
    second_order_table: pd.DataFrame, first_order_table: pd.DataFrame, result: Result, rule: Rule
) -> Verdict:
    cells = _cells(result, rule)
    capped = pd.Series(False, cells.index)
    for rates, base in (
        ("q_second_order", second_order_table),
        ("q_first_order", first_order_table),
    ):
        capped |= (cells[rates] == 1) & (cells["age"].map(base.set_index("age")["q"]) < 1)
    if not capped.any():
        return Verdict(True, say("The trend keeps every rate within [0, 1]."), {"cells": 0})
    found = say(
        "The trend takes {count:,} rates outside [0, 1], at age {ages}, in the years {years}. They "
        "are held at 1. Set 'floor', 'cap', 'above' or 'ages' in [trend], or narrow 'birth_years' "
        "in [generations].",
        count=capped.sum(),
        ages=spans(cells["age"][capped]),
        years=spans(cells["year"][capped]),
    )
    return Verdict(False, found, {"cells": capped.sum()})


@check(
    say("At old ages the trend makes no cohort's rate fall with age by more than the limit."),
    Rule("warning", 0.05, (60, MAX_AGE)),
)
def rising_cohort_rates(second_order_table: pd.DataFrame, result: Result, rule: Rule) -> Verdict:
    """A fall that the period table has already is not the trend's doing."""
    frame, base = result.frame, second_order_table.set_index("age")["q"]
    ratio = frame["q_second_order"] / frame.groupby("birth_year")["q_second_order"].shift()
    in_base = frame["age"].map((base / base.shift()).clip(upper=1))
    cells = _cells(result, rule).assign(fall=1 - ratio / in_base)
    cells = cells[(cells["year"] - 1 >= result.figures["base_year"]) & (cells["fall"] > rule.limit)]
    if cells.empty:
        return Verdict(
            True,
            say("The trend makes no cohort's rate fall by over {limit:.0%}.", limit=rule.limit),
        )
    found = say(
        "For those born in {born}, the rate falls from one age to the next at age {ages}, by up to "
        "{fall:.0%}: the trend is rough there. Set 'smoothing' in [trend], or end its 'ages' "
        "earlier.",
        born=spans(cells["birth_year"]),
        ages=spans(cells["age"]),
        fall=cells["fall"].max(),
    )
    return Verdict(False, found, {"largest_fall": cells["fall"].max()})


@check(checks.on_safe_side.description, checks.on_safe_side.default)
def safe_side(table: TableSettings, result: Result, rule: Rule) -> Verdict:
    """Run backwards, the faster first-order trend overtakes the margins, and that does no harm."""
    cells, year = _cells(result, rule), result.figures["base_year"]
    verdict = checks.safe_side(cells[cells["year"] >= year], table.risk, rule)
    found = say("From {year:g} on: {found}", year=year, found=verdict.message)
    remedy = "" if verdict.passed else " " + say("Check the first-order trend in [trend] too.")
    return verdict._replace(message=found + remedy)


@bases_check
def starts_in_base_year(
    second_order_table: Result, trend_factors: pd.DataFrame, result: Result
) -> Verdict:
    own, used = second_order_table.basis.base_year, result.figures["base_year"]
    if not moves_rates(trend_factors):
        return bases_verdict([])
    if own is not None and abs(own - used) > 0.01:
        differs = say(
            "The table's rates belong to {own:.6g}, but the trend starts from {used:.6g}. "
            "Remove 'base_year' from [trend], or correct the table's own.",
            own=own,
            used=used,
        )
        return bases_verdict([differs])
    if own is None:
        assumed = say(
            "The table does not say its year, so the trend starts from {year:.6g}.", year=used
        )
        return bases_verdict([], [assumed])
    return bases_verdict([], [say("The trend starts from the table's year, {year:.6g}.", year=own)])
