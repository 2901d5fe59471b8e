"""The checks of a table against that of the period before, and of the other sex."""

from mortality_assets.message import say
from mortality_assets.model.partition import Partition
from mortality_assets.stages.contract import BySex, Previous, Rule, Verdict, check
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent, rates_of
from mortality_assets.text import spans


@check(
    say("No rate differs from the previous period's by more than the limit."),
    Rule("warning", 0.15, (30, 95)),
)
def move_from_previous(
    second_order_table: Previous[Result], before: Previous[Partition], result: Result, rule: Rule
) -> Verdict:
    if second_order_table is None or before is None:
        return Verdict(True, say("There is no earlier period to compare with."))
    period = str(before.period)
    old, new = rates_of(second_order_table, rule).align(rates_of(result), join="inner")
    if old.empty:
        return Verdict(True, say("The table of {p} has none of the ages to be compared.", p=period))
    move = (new / old - 1).where(new != old, 0.0)
    age = move.abs().idxmax()
    figures = {"largest_move": move[age], "age": age, "previous_period": period}
    message = say(
        "Against {previous_period} the rate moves most at age {age}, by {largest_move:+.1%}.",
        **figures,
    )
    beyond = move.index[move.abs() > rule.limit]
    if len(beyond):
        message += " " + say(
            "It moves by more than {limit} at age {ages}. Check the new data; `mortality diff` "
            "splits the change by cause.",
            limit=percent(rule.limit),
            ages=spans(beyond),
        )
    return Verdict(beyond.empty, message, figures)


@check(
    say("At adult ages, women's second-order death rates exceed men's by no more than the limit."),
    Rule("warning", 0.0, (18, 90)),
)
def sexes_cross(second_order_table: BySex[Result], rule: Rule) -> Verdict:
    if not {"male", "female"} <= second_order_table.keys():
        return Verdict(True, say("The study does not have both sexes."))
    men = rates_of(second_order_table["male"], rule)
    women = rates_of(second_order_table["female"], rule)
    ratio = (women[women < 1] / men).dropna()
    higher = ratio[ratio > 1 + rule.limit + 1e-12]
    if higher.empty:
        return Verdict(True, say("At adult ages women's death rates do not exceed men's."))
    message = say(
        "Women's death rates exceed men's at age {ages}, by up to {most:.1%}. Check that the sexes "
        "are not swapped in the data, and the joins and the tails. Where deaths are few, smooth "
        "more or calibrate a reference table.",
        ages=spans(higher.index),
        most=higher.max() - 1,
    )
    return Verdict(False, message, {"ages": list(higher.index), "largest_ratio": higher.max()})
