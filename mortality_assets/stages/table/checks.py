"""The checks of a finished table, for any stage that makes one.

Rates stand in the column ``q``, or in ``q_second_order`` and ``q_first_order``. A ``birth_year``
or ``duration`` column tells the rows of a generation or select table apart.
"""

from functools import partial

import numpy as np
import pandas as pd

from mortality_assets.model.partition import MAX_AGE, Risk
from mortality_assets.stages.contract import Check, Given, Need, Rule, Verdict, settings_of
from mortality_assets.stages.result import Result
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

_RATE_COLUMNS = ["q", "q_second_order", "q_first_order"]


def _within(rates: pd.Series, rule: Rule) -> pd.Series:
    return rates[(rates.index >= rule.ages[0]) & (rates.index <= rule.ages[1])]


def _by_age(result: Result) -> pd.Series:
    return result.frame.set_index("age")["q"]


def _in_bounds(_given: Given, result: Result, rule: Rule) -> Verdict:
    frame = result.frame[result.frame["age"].between(*rule.ages)]
    rates = frame.filter(_RATE_COLUMNS)
    wrong = frame["age"][~((rates >= 0) & (rates <= 1)).all(axis=1)]
    if len(wrong):
        return Verdict(
            False,
            f"The rate at age {spans(wrong)} is missing or outside [0, 1]. "
            "Check the data at those ages, and the method that gives their rates.",
        )
    return Verdict(True, "Every rate lies within [0, 1].")


def gap_message(missing: set[int]) -> str:
    return (
        f"The table has no rate at age {spans(missing)}. Supply data for those ages, or move "
        "the joins (insured_ages in [splice], from_age in [tail]) so that the curves meet."
    )


def _no_gaps(_given: Given, result: Result, rule: Rule) -> Verdict:
    frame = result.frame
    keys = [key for key in ("birth_year", "duration") if key in frame]
    # The −1 keeps the ultimate rows of a select table, which have no duration, together.
    rows = frame[["age", *keys]].fillna(-1).sort_values([*keys, "age"]).to_numpy(np.int64)
    ages, same_life = rows[:, 0], (np.diff(rows[:, 1:], axis=0) == 0).all(axis=1)
    jumps = np.flatnonzero(same_life & (np.diff(ages) > 1))
    missing = {age for at in jumps for age in range(ages[at] + 1, ages[at + 1])}
    missing &= set(range(rule.ages[0], rule.ages[1] + 1))
    if missing:
        return Verdict(False, gap_message(missing))
    return Verdict(True, f"No age is missing between {ages.min()} and {ages.max()}.")


def _rising(_given: Given, result: Result, rule: Rule) -> Verdict:
    q = _within(_by_age(result), rule)
    falling = q.index[q < q.shift() * (1 - rule.limit) - 1e-14]
    if len(falling):
        return Verdict(
            False,
            f"The rate falls at age {spans(falling)}, which can make reserves negative. Smooth "
            "more, move a join, or set monotone_from in [margins] for the first order.",
            {"ages": list(falling)},
        )
    by = f" by more than {100 * rule.limit:g} %" if rule.limit else ""
    return Verdict(True, f"No rate falls{by} at ages {spans(q.index) or 'to be checked'}.")


def _above_zero(_given: Given, result: Result, rule: Rule) -> Verdict:
    q = _within(_by_age(result), rule)
    if (q == 0).any():
        return Verdict(
            False,
            f"The rate is 0 at age {spans(q.index[q == 0])}, which no relative margin can raise. "
            "Graduate the rates, take those ages from a population, or keep more decimals.",
        )
    return Verdict(True, "No rate is 0.")


def _plausible(_given: Given, result: Result, rule: Rule) -> Verdict:
    q = _within(_by_age(result), rule)
    q = q[(q < 1) | (q.index < result.frame["age"].max())]
    if q.empty:
        return Verdict(True, f"The tail has no rate at ages {rule.ages[0]}–{rule.ages[1]}.")
    odd = q[(q < rule.limit) | (q > 0.95)]
    if len(odd):
        return Verdict(
            False,
            f"The tail gives q = {odd.iloc[0]:.3g} at age {odd.index[0]}, while human mortality "
            f"lies between {rule.limit:g} and 0.95 there. Fit it on older ages, or use a [tail] "
            'that levels off, such as "kannisto", or that is led through a given point.',
        )
    return Verdict(True, f"The tail gives q = {q.iloc[-1]:.3g} at age {q.index[-1]}.")


def _reaches_final_age(given: Given, result: Result, _rule: Rule) -> Verdict:
    final_age = given.settings("table", TableSettings).final_age
    last = result.frame["age"].iloc[-1]
    if result.frame["q"].iloc[-1] == 1:
        return Verdict(True, f"The table ends with q = 1 at age {last}.")
    return Verdict(
        False,
        f"The rates end at age {last}, so the table does not reach its final age {final_age} and "
        'gives no values for life. Add a [tail], such as method = "kannisto"; with a [base_table], '
        "lower final_age.",
    )


def safe_side(frame: pd.DataFrame, risk: Risk, rule: Rule) -> Verdict:
    """The verdict on rows with ``age``, ``q_second_order`` and ``q_first_order``."""
    frame = frame[frame["age"].between(*rule.ages)]
    sign, side = (1, "below") if risk == "death" else (-1, "above")
    margin = sign * (frame["q_first_order"] - frame["q_second_order"])
    wanted = np.where(frame["q_first_order"] < 1, rule.limit * frame["q_second_order"], 0)
    unsafe = frame["age"][margin < wanted - 1e-14]
    if len(unsafe):
        near = f", or within {100 * rule.limit:g} % of," if rule.limit else ""
        return Verdict(
            False,
            f"The first-order rate lies {side}{near} the second-order rate at age "
            f"{spans(unsafe)}, which is not safe for {risk} risk. Check the risk and the margins.",
        )
    return Verdict(True, f"The first order is on the safe side for {risk} risk.")


def _safe_side(given: Given, result: Result, rule: Rule) -> Verdict:
    frame = result.frame
    if "q_first_order" not in frame:
        second = _by_age(given["second_order_table"])
        frame = frame.assign(q_first_order=frame["q"], q_second_order=frame["age"].map(second))
    return safe_side(frame, given.settings("table", TableSettings).risk, rule)


def _moved(asset: str, given: Given, result: Result, rule: Rule) -> Verdict:
    before = given.previous()
    if before is None:
        return Verdict(True, "There is no earlier period to compare with.")
    period = before.partition.period
    old, new = _within(_by_age(before[asset]), rule).align(_by_age(result), join="inner")
    if old.empty:
        return Verdict(True, f"The table of {period} has none of the ages to be compared.")
    move = (new / old - 1).where(new != old, 0.0)
    age = move.abs().idxmax()
    figures = {"largest_move": move[age], "age": age, "previous_period": str(period)}
    found = f"Against {period} the rate moves most at age {age}, by {100 * move[age]:+.1f} %"
    beyond = move.index[move.abs() > rule.limit]
    if len(beyond):
        return Verdict(
            False,
            f"{found}, and by more than {100 * rule.limit:g} % at age {spans(beyond)}. "
            "Check the new data; `mortality diff` splits the change by cause.",
            figures,
        )
    return Verdict(True, f"{found}.", figures)


RATES_IN_BOUNDS = Check(
    "rates_in_bounds", "Every rate lies within [0, 1].", _in_bounds, Rule("blocking")
)
NO_AGE_GAPS = Check(
    "no_age_gaps", "No age is missing between the first and the last.", _no_gaps, Rule("blocking")
)
RISING_RATES = Check(
    "rising_rates",
    "At adult ages no rate falls by more than the limit, a share of the rate before.",
    _rising,
    Rule("warning", 0.0, (35, MAX_AGE)),
)
RATES_ABOVE_ZERO = Check("rates_above_zero", "No death rate is 0.", _above_zero)
TAIL_PLAUSIBLE = Check(
    "tail_plausible",
    "At the highest ages that people reach, the tail lies between the limit and 0.95.",
    _plausible,
    Rule("warning", 0.2, (105, 110)),
)
REACHES_FINAL_AGE = Check(
    "reaches_final_age",
    "A table without a tail still runs to q = 1.",
    _reaches_final_age,
    needs=[settings_of("table")],
)
#: For a frame with both orders, or for ``q`` as the first order of ``second_order_table``.
SAFE_SIDE = Check(
    "safe_side",
    "First-order rates lie above the second-order rates for death risk, and below for survival "
    "risk, by at least the limit.",
    _safe_side,
    Rule("blocking"),
    needs=[settings_of("table"), "second_order_table"],
)


def move_from_previous(asset: str) -> Check:
    """Compares the period table ``asset`` with that of the period before."""
    return Check(
        "move_from_previous",
        "No rate differs from the previous period's by more than the limit.",
        partial(_moved, asset),
        Rule("warning", 0.15, (30, 95)),
        needs=[Need(asset, previous=True)],
    )


def second_order_checks(table: TableSettings) -> list[Check]:
    """What applies to any ``second_order_table``. Only mortality is expected to rise with age."""
    rising = [RISING_RATES] if table.decrement == "death" else []
    return [RATES_IN_BOUNDS, NO_AGE_GAPS, *rising, move_from_previous("second_order_table")]


FIRST_ORDER_CHECKS = (RATES_IN_BOUNDS, SAFE_SIDE)
