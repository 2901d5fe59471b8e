"""The checks of the margins' size."""

from collections.abc import Iterator

import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.stages.contract import Rule, Verdict, check
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent
from mortality_assets.study.margins import FluctuationSettings, MarginsSettings
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans


@check(
    say("At no age does the calculated fluctuation margin exceed the limit."), Rule("warning", 1.0)
)
def fluctuation_plausible(result: Result, rule: Rule) -> Verdict:
    s = result.frame.set_index("age")["fluctuation"].loc[rule.ages[0] : rule.ages[1]]
    large, limit = s[s > rule.limit], percent(rule.limit)
    if large.empty:
        return Verdict(True, say("The fluctuation margin stays within {limit}.", limit=limit))
    message = say(
        "The fluctuation margin exceeds {limit} at age {ages} and reaches {most}, because the "
        "model portfolio expects few deaths. Narrow its ages, or use more lives, wider bands or "
        "the flat form.",
        limit=limit,
        ages=spans(large.index),
        most=percent(large.max()),
    )
    return Verdict(False, message)


def _given_sizes(settings: MarginsSettings, rows: pd.DataFrame, limit: float) -> Iterator[Message]:
    for key in ("fluctuation", "error", "change"):
        share = getattr(settings, key)
        if isinstance(share, float) and share >= limit:
            yield say(
                "{key} = {share:g} is a margin of {share:.0%}. For {share:g} %, write {meant}.",
                key=key,
                share=share,
                meant=f"{share / 100:g}",
            )
    if "age_factor" in rows and rows["age_factor"].max() >= 1 + limit:
        yield say(
            "age_factors multiply the rates by up to {most:g}. For 20 % more, write 1.2.",
            most=rows["age_factor"].max(),
        )
    if "loading" in rows and (share := (rows["loading"] / rows["q"]).median()) >= limit:
        yield say(
            "At half of the ages the loading is {share:.0%} of the rate or more. Check its "
            "coefficients, which are not in per cent or per mille.",
            share=share,
        )


def _side_effects(
    settings: MarginsSettings, rows: pd.DataFrame, sign: int, limit: float
) -> Iterator[Message]:
    if "monotone" in rows:
        before = rows["q_loaded"] - sign * rows["monotone"]
        factor = ((rows["q_loaded"] / before) ** sign)[before > 0]
        if (factor >= 1 + limit).any():
            yield say(
                "monotone_from = {start} changes the rates at ages {ages}, by a factor of up to "
                "{most:.3g}, as they fall steeply. Start at the age of the lowest rate, {age}.",
                start=settings.monotone_from,
                ages=spans(rows["age"][rows["monotone"] > 0]),
                most=factor.max(),
                age=rows["age"][rows["q"][rows["age"] >= settings.monotone_from].idxmin()],
            )
    exact = rows["fluctuation"] + rows["error"] + sign * rows["fluctuation"] * rows["error"]
    if len(moved := (rows["combined"] / exact - 1).abs().dropna()) and moved.median() > 0.25:
        yield say(
            "round_to = {step:g} turns a margin of {exact} into {rounded}. For a whole per cent, "
            "write 0.01.",
            step=settings.round_to,
            exact=percent(exact[moved.idxmax()]),
            rounded=percent(rows["combined"][moved.idxmax()]),
        )


def _portfolio(chosen: FluctuationSettings, rows: pd.DataFrame) -> Iterator[Message]:
    if chosen.level < 0.6:
        yield say(
            "A level of {level:.0%} gives next to no fluctuation margin. Write 99.5 % as 0.995.",
            level=chosen.level,
        )
    oldest = rows["age"][rows["lives"] > 0].max()
    if empty := [age for age in chosen.bands or () if age > oldest]:
        yield say(
            "The model portfolio ends at age {last}, so the band from {ages} is empty. Remove it.",
            last=oldest,
            ages=empty,
        )


@check(
    say(
        "No given margin, factor or loading reaches the limit, nor does making the rates monotone. "
        "The level, the bands and the rounding have their usual effect."
    ),
    Rule("warning", 1.0),
)
def margins_plausible(
    second_order_table: pd.DataFrame,
    settings: MarginsSettings,
    table: TableSettings,
    result: Result,
    rule: Rule,
) -> Verdict:
    rows = result.frame.assign(q=second_order_table["q"])
    chosen, sign = settings.fluctuation, 1 if table.risk == "death" else -1
    faults = list(_portfolio(chosen, rows)) if isinstance(chosen, FluctuationSettings) else []
    rows = rows[rows["q"].between(0, 1, "neither") & rows["age"].between(*rule.ages)]
    faults += _given_sizes(settings, rows, rule.limit)
    faults += _side_effects(settings, rows, sign, rule.limit)
    if not faults:
        return Verdict(True, say("The settings of the margins are of a usual size."))
    meant = say("If that is meant, say why with 'reason' in [checks.margins_plausible].")
    return Verdict(False, joined([*faults, meant]))
