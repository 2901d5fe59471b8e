"""The checks of a finished table, for any stage that makes one.

Rates stand in the column ``q``, or in ``q_second_order`` and ``q_first_order``. A ``birth_year``
or ``duration`` column tells the rows of a generation or select table apart.
"""

import numpy as np
import pandas as pd

from mortality_assets.message import Message, say
from mortality_assets.methods.life import survival
from mortality_assets.model.partition import MAX_AGE, Risk
from mortality_assets.stages.contract import Check, Rule, Verdict, check
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent, rates_of
from mortality_assets.stages.table.comparisons import move_from_previous, sexes_cross
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

_RATE_COLUMNS = ["q", "q_second_order", "q_first_order"]
RISKS = {"death": say("death risk"), "survival": say("survival risk")}


@check(say("Every rate lies within [0, 1]."), Rule("blocking"))
def rates_in_bounds(result: Result, rule: Rule) -> Verdict:
    frame = result.frame[result.frame["age"].between(*rule.ages)]
    rates = frame.filter(_RATE_COLUMNS)
    wrong = frame["age"][~((rates >= 0) & (rates <= 1)).all(axis=1)]
    if wrong.empty:
        return Verdict(True, say("Every rate lies within [0, 1]."))
    message = say(
        "The rate at age {ages} is missing or outside [0, 1]. "
        "Check the data at those ages, and the method that gives their rates.",
        ages=spans(wrong),
    )
    return Verdict(False, message)


def gap_message(missing: set[int]) -> Message:
    return say(
        "The table has no rate at age {ages}. Supply data for those ages, or move the joins "
        "(insured_ages in [splice], from_age in [tail]) so that the curves meet.",
        ages=spans(missing),
    )


@check(say("No age is missing between the first and the last."), Rule("blocking"))
def no_age_gaps(result: Result, rule: Rule) -> Verdict:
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
    return Verdict(True, say("No age is missing between {x} and {y}.", x=ages.min(), y=ages.max()))


@check(
    say("At adult ages no rate falls by more than the limit, a share of the rate before."),
    Rule("warning", 0.0, (35, MAX_AGE)),
)
def rising_rates(result: Result, rule: Rule) -> Verdict:
    q = rates_of(result, rule)
    falling = q.index[q < q.shift() * (1 - rule.limit) - 1e-14]
    if len(falling):
        message = say(
            "The rate falls at age {ages}, which can make reserves negative. Smooth more, move a "
            "join, or set monotone_from in [margins] for the first order.",
            ages=spans(falling),
        )
        return Verdict(False, message, {"ages": list(falling)})
    if rule.limit:
        message = say(
            "From age {x} no rate falls by more than {by}.", x=rule.ages[0], by=percent(rule.limit)
        )
        return Verdict(True, message)
    return Verdict(True, say("No rate falls at ages {ages}.", ages=spans(q.index) or rule.ages[0]))


@check(say("No death rate is 0."))
def rates_above_zero(result: Result, rule: Rule) -> Verdict:
    q = rates_of(result, rule)
    if (q != 0).all():
        return Verdict(True, say("No rate is 0."))
    message = say(
        "The rate is 0 at age {ages}, which no relative margin can raise. "
        "Graduate the rates, take those ages from a population, or keep more decimals.",
        ages=spans(q.index[q == 0]),
    )
    return Verdict(False, message)


@check(
    say("At the highest ages that people reach, the tail lies between the limit and 0.95."),
    Rule("warning", 0.2, (105, 110)),
)
def tail_plausible(result: Result, rule: Rule) -> Verdict:
    q = rates_of(result, rule)
    q = q[(q < 1) | (q.index < result.frame["age"].max())]
    if q.empty:
        first, last = rule.ages
        return Verdict(True, say("The tail has no rate at ages {x}–{y}.", x=first, y=last))
    odd = q[(q < rule.limit) | (q > 0.95)]
    if odd.empty:
        return Verdict(
            True, say("The tail gives q = {q:.3g} at age {x}.", q=q.iloc[-1], x=q.index[-1])
        )
    message = say(
        "The tail gives q = {q:.3g} at age {age}, while human mortality lies between {low:g} and "
        '0.95 there. Fit it on older ages, or use a [tail] that levels off, such as "kannisto", '
        "or that is led through a given point.",
        q=odd.iloc[0],
        age=odd.index[0],
        low=rule.limit,
    )
    return Verdict(False, message)


@check(
    say(
        "The table runs to its final age. It is neither closed nor held constant while more than "
        "the limit, a share of those aged 65, are alive."
    ),
    Rule("warning", 0.01),
)
def reaches_final_age(table: TableSettings, result: Result, rule: Rule) -> Verdict:
    q, last = rates_of(result), result.frame.iloc[-1]
    if last["q"] != 1 and last.get("source") != "tail":
        message = say(
            "The rates end at age {last:.0f}, so the table does not reach its final age {final} "
            'and gives no values for life. Add a [tail], such as method = "kannisto"; with a '
            "[base_table], lower final_age.",
            last=last["age"],
            final=table.final_age,
        )
        return Verdict(False, message)
    old = q.loc[min(65, q.index[-1] - 10) :]
    alive = pd.Series(survival(old.clip(0, 1).fillna(0)), old.index)
    open_ages = old[old < 1]
    held = open_ages.index[(open_ages == open_ages.tail(1).sum())[::-1].cummin()[::-1]]
    end = held[0] if len(held) > 2 else old.idxmax()
    figures = {"age": end, "share": alive[end], "from_age": old.index[0]}
    # In a table of the very old alone, many reach any final age.
    if alive[end] <= rule.limit or old.index[0] > 85:
        return Verdict(True, say("The table runs to age {age:.0f}.", age=last["age"]))
    if len(held) > 2:
        message = say(
            "The rate is held constant from age {age}, which {share:.1%} of those aged {from_age} "
            "reach. That overstates annuities. Let the tail rise to a higher age.",
            **figures,
        )
    else:
        message = say(
            "The table is closed at age {age}, which {share:.1%} of those aged {from_age} reach. "
            "That cuts annuities short. Raise final_age, with a [tail] if the rates end there.",
            **figures,
        )
    return Verdict(False, message, figures)


def safe_side(frame: pd.DataFrame, risk: Risk, rule: Rule) -> Verdict:
    """The verdict on rows with ``age``, ``q_second_order`` and ``q_first_order``."""
    frame = frame[frame["age"].between(*rule.ages)]
    sign = 1 if risk == "death" else -1
    margin = sign * (frame["q_first_order"] - frame["q_second_order"])
    wanted = np.where(frame["q_first_order"] < 1, rule.limit * frame["q_second_order"], 0)
    unsafe = frame["age"][margin < wanted - 1e-14]
    if unsafe.empty:
        return Verdict(
            True, say("The first order is on the safe side for {risk}.", risk=RISKS[risk])
        )
    side = say("below") if risk == "death" else say("above")
    if rule.limit:
        side = say("{side}, or within {limit} of,", side=side, limit=percent(rule.limit))
    message = say(
        "The first-order rate lies {side} the second-order rate at age {ages}, which is not safe "
        "for {risk}. Check the risk and the margins.",
        side=side,
        ages=spans(unsafe),
        risk=RISKS[risk],
    )
    return Verdict(False, message)


@check(
    say(
        "First-order rates lie above the second-order rates for death risk, and below for "
        "survival risk, by at least the limit."
    ),
    Rule("blocking"),
    name="safe_side",
)
def on_safe_side(
    second_order_table: Result, table: TableSettings, result: Result, rule: Rule
) -> Verdict:
    """For a frame with both orders, or for ``q`` as the first order of ``second_order_table``."""
    frame = result.frame
    if "q_first_order" not in frame:
        second = rates_of(second_order_table)
        frame = frame.assign(q_first_order=frame["q"], q_second_order=frame["age"].map(second))
    return safe_side(frame, table.risk, rule)


def second_order_checks(table: TableSettings) -> list[Check]:
    """What applies to any ``second_order_table``. Only mortality is expected to rise with age."""
    rising = [rising_rates] if table.decrement == "death" else []
    return [rates_in_bounds, no_age_gaps, *rising, move_from_previous]


def first_order_checks(table: TableSettings) -> list[Check]:
    """What applies to any ``first_order_table``, by when both sexes have their second order."""
    return [rates_in_bounds, on_safe_side, *[sexes_cross] * (table.decrement == "death")]
