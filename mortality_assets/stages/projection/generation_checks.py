"""The checks of ``generation_table``."""

import pandas as pd

from mortality_assets.stages.contract import Check, Given, Rule, Verdict, settings_of
from mortality_assets.stages.projection.recorded import ORDERS
from mortality_assets.stages.result import Result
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


def _safe_side(given: Given, result: Result, rule: Rule) -> Verdict:
    cells, base_year = _cells(result, rule), result.figures["base_year"]
    cells = cells[cells["year"] >= base_year]
    sign = 1 if given.settings("table", TableSettings).risk == "death" else -1
    margin = sign * (cells["q_first_order"] - cells["q_second_order"])
    unsafe = cells[margin < -1e-12 * cells["q_second_order"]]
    if unsafe.empty:
        return Verdict(True, f"From {base_year:g} on, the first order is on the safe side.")
    return Verdict(
        False,
        f"The first order is less safe than the second {_place(unsafe)}. Give it a safer trend "
        "in [trend], or raise the margins.",
        {"cells": len(unsafe)},
    )


RATES_CAPPED = Check("rates_capped", "The trend takes no rate above 1.", _rates_capped)
SAFE_SIDE = Check(
    "safe_side",
    "From the base year on, the first order is on the safe side of the second.",
    _safe_side,
    Rule("blocking"),
    needs=[settings_of("table")],
)
