"""The checks of ``impact``."""

from dataclasses import replace

import pandas as pd

from mortality_assets.message import say
from mortality_assets.methods.valuation.bases import not_of_deaths
from mortality_assets.model.partition import Risk
from mortality_assets.stages.bases import bases_check, bases_verdict, unlike
from mortality_assets.stages.contract import Check, Previous, Rule, Verdict, check
from mortality_assets.stages.monitoring.expected_table import ExpectedTable
from mortality_assets.stages.result import Result
from mortality_assets.stages.valuation.impact_text import BASIS_WORDS, CLOSE, FIRST, SECOND
from mortality_assets.stages.valuation.orders import BeyondPeriodTable
from mortality_assets.study.valuation import ImpactSettings

#: Cover on death moves in proportion to the rates, and an annuity by about a fifth of that.
_USUAL_MOVES = {"death": 0.1, "survival": 0.02}


def _own_rows(frame: pd.DataFrame, rule: Rule) -> pd.DataFrame:
    return frame[frame["basis"].isin([SECOND, FIRST]) & frame["age"].between(*rule.ages)]


@check(
    say(
        "No model point's net reserve, of either order, lies below zero by more than the limit, "
        "a share of the sum insured."
    )
)
def negative_reserves(result: pd.DataFrame, rule: Rule) -> Verdict:
    own = _own_rows(result, rule)
    share = own["lowest_reserve"] / own["sum_insured"]
    negative = own[share < -rule.limit]
    if negative.empty and rule.limit:
        within = say(
            "No model point's reserve is negative by more than {limit:g} of its sum insured.",
            limit=rule.limit,
        )
        return Verdict(True, within)
    if negative.empty:
        return Verdict(True, say("No model point's reserve is negative."))
    worst, names = own.loc[share.idxmin()], list(negative["model_point"].unique())
    message = say(
        "The reserve turns negative for: {names}. It falls to {lowest:.4g} on a sum of {sum:,.0f} "
        "({order}), so a lapse would cost the insurer money. Shorten the premium term, or keep "
        "the first-order rates from falling with monotone_from in [margins].",
        names=names,
        lowest=worst["lowest_reserve"],
        sum=worst["sum_insured"],
        order=BASIS_WORDS[worst["basis"]],
    )
    return Verdict(
        False, message, {"model_points": names, "lowest_reserve": worst["lowest_reserve"]}
    )


@check(say("Every table can value every model point."))
def model_points_valued(result: pd.DataFrame, rule: Rule) -> Verdict:
    missing = result[result["net_premium"].isna() & result["age"].between(*rule.ages)]
    if missing.empty:
        return Verdict(True, say("Every model point has a value on every table."))
    first = missing.iloc[0]
    message = say(
        "Model points that lack a value: {count}, such as '{name}' ({basis}). {note}",
        count=missing["model_point"].nunique(),
        name=first["model_point"],
        basis=BASIS_WORDS.get(first["basis"], first["basis"]),
        note=say(
            "That table does not end in q = 1. Give a term within it, or close it on purpose with "
            "close = true in [impact]."
        )
        if CLOSE in first["note"]
        else say("That table lacks rates for this life. The asset's column 'note' says which."),
    )
    return Verdict(False, message)


@check(say("No model point's present value moved by more than the limit since the period before."))
def values_move_from_previous(
    result: pd.DataFrame, impact: Previous[pd.DataFrame], rule: Rule
) -> Verdict:
    if impact is None:
        return Verdict(True, say("There is no period before this one."))
    keys = ["model_point", "basis"]
    now, before = (
        _own_rows(own, rule).set_index(keys)["present_value"] for own in (result, impact)
    )
    moves = (now / before[before > 0] - 1).dropna()
    if moves.empty:
        return Verdict(True, say("The period before has no value for any of these model points."))
    worst = moves.abs().idxmax()
    found = say(
        "The largest move since the period before is {move:+.1%}: the value of '{name}' ({order}) "
        "went from {before:,.6g} to {now:,.6g}.",
        move=moves[worst],
        name=worst[0],
        order=BASIS_WORDS[worst[1]],
        before=before[worst],
        now=now[worst],
    )
    if abs(moves[worst]) <= rule.limit:
        return Verdict(True, found, {"move": moves[worst]})
    advice = say(
        " The limit is {limit:.1%}. See the causes in the asset change. If the trend moved it, "
        "fit the trend over more years, or give less weight to unusual ones.",
        limit=rule.limit,
    )
    return Verdict(False, found + advice, {"move": moves[worst]})


@bases_check
def bases_agree(
    result: Result,
    settings: ImpactSettings,
    study: BeyondPeriodTable,
    table_in_force: Result | None,
) -> Verdict:
    problems, settled = not_of_deaths(result.basis), []
    if study.has_select_rates and settings.select is None:
        problems.append(
            say(
                "The study has select rates, but the model points are valued on its ultimate "
                "rates. Set select = true in [impact] to value new policies, or select = false."
            )
        )
    elif study.has_select_rates and not settings.select:
        settled.append(say("The select rates are left out, as [impact] asks."))
    for own in ExpectedTable.from_result(table_in_force).tables if table_in_force else ():
        basis = own.table.basis
        names = say("the study"), say("the table in force")
        problems += unlike(names[0], result.basis, names[1], basis, ["decrement"])
        if "age_basis" in basis.differences(result.basis):
            ages = result.basis.words()["age_basis"]
            settled.append(say("The table in force is converted to {ages}.", ages=ages))
        if basis.select and not (study.has_select_rates and settings.select):
            settled.append(say("The table in force is read on its select rates, the study is not."))
    return bases_verdict(list(dict.fromkeys(problems)), list(dict.fromkeys(settled)))


def checks_of_impact(risk: Risk, values_may_lack: bool) -> list[Check]:
    moves = replace(values_move_from_previous, default=Rule(limit=_USUAL_MOVES[risk]))
    return [negative_reserves, *[model_points_valued] * values_may_lack, moves, bases_agree]
