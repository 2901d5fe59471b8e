"""The checks of the joins between the curves of a table: their steps, and their bases."""

import pandas as pd

from mortality_assets.message import say
from mortality_assets.methods.splice import join_steps
from mortality_assets.stages.bases import bases_check, bases_verdict, unlike
from mortality_assets.stages.contract import Rule, Verdict, check
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.body import Body
from mortality_assets.stages.table.cells import percent
from mortality_assets.text import spans

#: Curves whose base years differ by no more than this pass as being of one time.
_YEARS_APART = 1.0


def first_ages(frame: pd.DataFrame) -> list[int]:
    """The first age of each new curve."""
    source = frame["source"]
    return list(frame["age"][(source != source.shift()) & (source != "final")].iloc[1:])


@check(
    say("At no join do the rates jump by more than the limit, beyond the slope on either side."),
    Rule("warning", 0.15),
)
def join_step(result: Result, rule: Rule) -> Verdict:
    joins = [age for age in first_ages(result.frame) if rule.ages[0] <= age <= rule.ages[1]]
    steps = join_steps(result.frame, joins)
    if not steps:
        return Verdict(True, say("The table has no join to check."))
    figures = {f"step_at_{age}": step for age, step in steps.items()}
    large = {age: step for age, step in steps.items() if abs(step) > rule.limit}
    listed = [
        say("{by:+z.1%} at age {x}", by=step, x=age) for age, step in (large or steps).items()
    ]
    if not large:
        return Verdict(
            True, say("Beyond their own slope the rates move by {by}.", by=listed), figures
        )
    message = say(
        "Beyond their own slope the rates jump by {by}, more than {limit}. Move the join to where "
        "the curves are closer, use a curve that suits the other, or scale the population's rates "
        "with level_shift in [splice].",
        by=listed,
        limit=percent(rule.limit),
    )
    return Verdict(False, message, figures)


@bases_check
def bases_agree(body: Body, tail: Result | None, result: Result) -> Verdict:
    """The table has the basis of the insured rates. The population's ages can depart from it.

    A population that does not name its decrement is taken as one of deaths.
    """
    frame, own = result.frame, result.basis
    ages = frame["age"][frame["source"] == "population"]
    if body.population_curve is None or ages.empty:
        return bases_verdict([])
    other, names = body.population_curve.basis, (say("the table"), say("the population"))
    if body.graduated_rates and other.decrement is None:
        other = other.but(decrement="death")
    problems = []
    remedies = {
        "decrement": say(
            "Use a population of the same decrement or, if it is one, say so with 'decrement' in "
            "[population]."
        ),
        "order": say(
            "A best estimate needs rates without margins. Name such a table in [population], with "
            "order = 2 if its source has both orders."
        ),
        "select": say("Use insured rates of all policy years, or of those after the select ones."),
    }
    for part, remedy in remedies.items():
        if found := unlike(names[0], own, names[1], other, [part]):
            problems += [*found, remedy]
    settled = unlike(names[0], own, names[1], other, ["weight"])
    if body.age_offset:
        settled += unlike(names[0], own, names[1], other, ["age_basis"])
        settled.append(say("The population's rates were converted to the table's ages."))
    if tail is not None and (
        found := unlike(names[0], own, say("the tail"), tail.basis, ["age_basis"])
    ):
        problems += [*found, say("State 'age_basis' in [population], so that it is converted too.")]

    dated = set(ages) - set(body.factors.index)
    if tail is not None and tail.basis.base_year == other.base_year:
        dated |= set(frame["age"][frame["source"] == "tail"])
    if dated and own.base_year and other.base_year and own.base_year != other.base_year:
        years = say(
            "The table belongs to the year {own:.6g}, but its rates at ages {ages} stem from the "
            "population of {other:.6g}.",
            own=own.base_year,
            ages=spans(dated),
            other=other.base_year,
        )
        if abs(own.base_year - other.base_year) <= _YEARS_APART:
            settled.append(years)
        else:
            remedy = say(
                "They are off by the trend of the years between. Choose nearer 'years' in "
                '[population], or scale its rates to the insured ones: level_shift = "both" in '
                "[splice], without fade_over."
            )
            problems += [years, remedy]
    return bases_verdict(problems, settled)
