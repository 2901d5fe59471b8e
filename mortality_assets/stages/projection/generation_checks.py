"""The checks of ``generation_table``."""

from dataclasses import replace

import pandas as pd

from mortality_assets.model.partition import MAX_AGE
from mortality_assets.stages.contract import Check, Given, Rule, Verdict
from mortality_assets.stages.projection.recorded import ORDERS
from mortality_assets.stages.result import Result
from mortality_assets.stages.table import checks
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans


def _cells(result: Result, rule: Rule) -> pd.DataFrame:
    frame = result.frame[result.frame["age"].between(*rule.ages)]
    return frame.assign(year=frame["birth_year"] + frame["age"])


def _place(cells: pd.DataFrame) -> str:
    return f"at age {spans(cells['age'])}, in the years {spans(cells['year'])}"


def _rates_capped(given: Given, result: Result, rule: Rule) -> Verdict:
    cells = _cells(result, rule)
    capped = pd.Series(False, cells.index)
    for order in ORDERS:
        base = cells["age"].map(given.frame(f"{order}_table").set_index("age")["q"])
        capped |= (cells[f"q_{order}"] == 1) & (base < 1)
    if not capped.any():
        return Verdict(True, "The trend keeps every rate within [0, 1].", {"cells": 0})
    return Verdict(
        False,
        f"The trend takes {capped.sum():,} rates outside [0, 1], {_place(cells[capped])}. They are "
        "held at 1. Set 'floor', 'cap' or 'ages' in [trend], or narrow 'birth_years' in "
        "[generations].",
        {"cells": capped.sum()},
    )


def _cohorts_rise(given: Given, result: Result, rule: Rule) -> Verdict:
    """A fall that the period table has already is not the trend's doing."""
    frame, base = result.frame, given.frame("second_order_table").set_index("age")["q"]
    ratio = frame["q_second_order"] / frame.groupby("birth_year")["q_second_order"].shift()
    in_base = frame["age"].map((base / base.shift()).clip(upper=1))
    cells = _cells(result, rule).assign(fall=1 - ratio / in_base)
    cells = cells[(cells["year"] - 1 >= result.figures["base_year"]) & (cells["fall"] > rule.limit)]
    if cells.empty:
        return Verdict(True, f"The trend makes no cohort's rate fall by over {rule.limit:.0%}.")
    return Verdict(
        False,
        f"For those born in {spans(cells['birth_year'])}, the rate falls from one age to the next "
        f"at age {spans(cells['age'])}, by up to {cells['fall'].max():.0%}: the trend is rough "
        "there. Set 'smoothing' in [trend], or end its 'ages' earlier.",
        {"largest_fall": cells["fall"].max()},
    )


def _safe_side(given: Given, result: Result, rule: Rule) -> Verdict:
    cells, base_year = _cells(result, rule), result.figures["base_year"]
    risk = given.settings("table", TableSettings).risk
    verdict = checks.safe_side(cells[cells["year"] >= base_year], risk, rule)
    remedy = "" if verdict.passed else " Check the first-order trend in [trend] too."
    return verdict._replace(message=f"From {base_year:g} on: {verdict.message}{remedy}")


RATES_CAPPED = Check("rates_capped", "The trend takes no rate above 1.", _rates_capped)
COHORTS_RISE = Check(
    "rising_cohort_rates",
    "At old ages the trend makes no cohort's rate fall with age by more than the limit.",
    _cohorts_rise,
    Rule("warning", 0.05, (60, MAX_AGE)),
)
#: Run backwards, the faster first-order trend overtakes the margins, and that does no harm.
SAFE_SIDE = replace(checks.SAFE_SIDE, test=_safe_side)
