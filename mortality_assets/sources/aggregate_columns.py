"""Columns of aggregates that need a second look: rates, amounts, durations and personal data."""

import re
from dataclasses import replace

from mortality_assets.message import say
from mortality_assets.sources.core.keys import whole_number
from mortality_assets.sources.core.names import key, listed, shown
from mortality_assets.sources.core.remarks import Question, assume, leave_out
from mortality_assets.sources.figures import (
    MEASURE,
    ROW,
    SOURCE,
    VALUE,
    Figures,
)
from mortality_assets.sources.selection import check_rates
from mortality_assets.study.reading import Reading

#: Columns that would put single lives into the results.
_PERSONAL = re.compile(
    r"(policy|pol|contract|member|person|vertrags?|policen?|versicherungs)"
    r"_?(id|no|nr|num|number|nummer)"
    r"|vsnr|(first|last|sur|full|vor|nach)_?name|birth_date|date_of_birth|dob|geburtsdatum"
)


def refuse_personal_columns(figures: Figures, reading: Reading) -> None:
    if personal := [figures.names[name] for name in figures.groups if _PERSONAL.fullmatch(name)]:
        named = [figures.names[name] for name in figures.groups if name == "name"]
        raise Question(
            figures.files,
            f"the columns {listed(personal)} would show single lives in the results.",
            {"leave_out": [*(reading.leave_out or ()), *personal, *named], "repeated_rows": "add"},
        )


def _repeats_exposure(figures: Figures, name: str) -> bool:
    frame = figures.frame[figures.frame[MEASURE] == "exposure"]
    others = [each for each in frame if each not in (name, VALUE, ROW, SOURCE)]
    cells = frame.groupby(others, dropna=False)[VALUE]
    return bool((cells.size() > 1).any() and (cells.nunique() <= 1).all())


def refuse_other_decrements(figures: Figures, reading: Reading) -> None:
    """Rows for qx and sx, or for deaths and lapses of the same lives, must not be added."""
    for name in figures.groups:
        labels = list(figures.frame[name].dropna().unique())
        deaths = [label for label in labels if key(label) in ("qx", "qy", "mx")]
        named = [label for label in labels if key(label) in ("death", "deaths", "tod", "tote")]
        if len(labels) > 1 and (deaths or (named and _repeats_exposure(figures, name))):
            raise Question(
                figures.files,
                f"the column {shown(name)} has {listed(labels)}, which are different rates of the "
                "same lives.",
                *(
                    {"where": {**reading.where, name: x}}
                    for x in dict.fromkeys(deaths + named + labels)
                ),
            )


def with_deaths(figures: Figures) -> Figures:
    """Deaths are the rate times the exposure, in the files that give no deaths."""
    frame = figures.frame
    is_rate = frame[MEASURE].isin(["q", "m"])
    if not is_rate.any():
        return figures
    check_rates(figures.only(frame[MEASURE] == "q"))
    places = frame[SOURCE].map(dict(enumerate(place for place, _ in figures.sources)))
    labels = [name for name in frame if name not in (MEASURE, VALUE, SOURCE)]
    row = frame.assign(**{SOURCE: places}).groupby([*labels, SOURCE], dropna=False).ngroup()
    exposure = frame[VALUE].where(frame[MEASURE] == "exposure").groupby(row).transform("max")
    deaths = (frame[VALUE] * exposure).mask(exposure == 0, 0.0)
    figures.refuse(
        is_rate & exposure.isna() & (frame[VALUE] > 0),
        "has no exposure beside it. Add it, or give the deaths.",
    )
    message = say("There is no column of deaths, so they are taken as the rate times the exposure.")
    assume(figures.files, message)
    frame = frame.assign(
        **{
            MEASURE: frame[MEASURE].mask(is_rate, "deaths"),
            VALUE: frame[VALUE].mask(is_rate, deaths),
        }
    )
    kinds = frozenset({"central"}) if "m" in figures.measures else figures.exposure_kinds
    return replace(figures, frame=frame, exposure_kinds=kinds)


def with_whole_amounts(figures: Figures) -> Figures:
    """Rates by amount need both the exposure and the deaths by amount."""
    amounts = [name for name in figures.measures if "amount" in name]
    if not amounts or {"exposure_amount", "deaths_amount"} <= figures.measures:
        return figures
    message = say(
        "The amounts in {columns} are left out, and rates are by count: rates by amount need "
        "both 'exposure_amount' and 'deaths_amount'.",
        columns=listed(sorted(figures.names[name] for name in amounts)),
    )
    leave_out(figures.files, message)
    return figures.only(~figures.frame[MEASURE].isin(amounts))


def with_policy_years(figures: Figures) -> Figures:
    """In the SOA's ILEC data, ``Duration`` is the policy year, from 1."""
    frame = figures.frame
    is_ilec = {"policiesexposed", "amountexposed", "deathclaimamount"} & set(
        map(key, figures.headers)
    )
    if not is_ilec or "duration" not in frame or "policy_year" in frame:
        return figures
    texts = frame["duration"].fillna("")
    years = texts.map({text: whole_number(text.removesuffix("+")) or 0 for text in texts.unique()})
    figures.refuse(years < 1, "has no duration from 1. Count the policy years from 1.")
    return replace(figures, frame=frame.drop(columns="duration").assign(policy_year=years))
