"""What changed since the period before, and why."""

from collections.abc import Iterator

import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.publish.change import views
from mortality_assets.publish.change.measures import RESERVE
from mortality_assets.stages.chart import Listing, Statement
from mortality_assets.stages.interest import interest_words
from mortality_assets.stages.result import Result

#: A cause that moves a figure by less than this share of its largest part is not named.
_WORTH_NAMING = 0.05


def sentences(frame: pd.DataFrame) -> Iterator[Message]:
    """The leading figure with its causes, a model point's value, and the portfolio's reserve."""
    if not frame["change"].any():
        yield say("No rate and no value has changed.")
        return
    for position, rows in enumerate(views.leading(frame)):
        row = views.headline(rows)
        if row["measure"].endswith("life_expectancy") or row["measure"] == RESERVE:
            yield views.from_to(row) + "."
        else:
            yield say(
                "{figure}: {part}.", figure=views.name_of(row), part=_part(row, row["change"])
            )
        if position == 0 or row["measure"] == RESERVE:
            yield from _causes(row, views.causes_in(frame))


def _causes(row: pd.Series, causes: list[str]) -> Iterator[Message]:
    parts = row[causes].astype(float)
    named = parts[parts.abs() > _WORTH_NAMING * parts.abs().max()]
    if len(named) == 1:
        yield say("The cause: {cause}.", cause=views.cause_in_words(named.index[0]))
    elif len(named):
        shares = [joined([views.cause_in_words(c), _part(row, part)]) for c, part in named.items()]
        yield say("By cause: {parts}.", parts=joined(shares, "; "))
    if pd.notna(row["level"]):
        level, trend = (_part(row, row[name]) for name in views.LEVEL_AND_TREND)
        yield say(
            "The level accounts for {level}, and the trend for {trend}.", level=level, trend=trend
        )


def _part(row: pd.Series, part: float) -> Message:
    """In years, in money, or as a share of the earlier figure."""
    if row["measure"].endswith("life_expectancy"):
        return say("{part:+z.2f}", part=part)
    if row["measure"] == RESERVE:
        return say("{part:+z,.0f}", part=part)
    return say("{part:+z.1%}", part=part / (row["before"] or float("nan")))


def listing(frame: pd.DataFrame) -> Listing:
    causes = {cause: views.cause_in_words(cause) for cause in views.causes_in(frame)}
    headings = {
        "figure": "",
        "before": say("before"),
        "after": say("after"),
        "change": say("change"),
    }
    formats = {"before": ",.2f", "after": ",.2f"} | dict.fromkeys(
        ["change", *views.LEVEL_AND_TREND, *causes], "+,.2f"
    )
    return Listing(
        say("The change by cause"),
        views.overview(frame),
        headings | causes | {"level": say("of it level"), "trend": say("of it trend")},
        formats,
    )


def earlier(result: Result) -> Message:
    """What the table is compared with."""
    called = result.figures["previous_period"]
    if isinstance(called, Message):
        return called
    return say("the table of {period}", period=called.replace("-", "–"))


def summary(_given: object, result: Result) -> list[Statement]:
    if result.frame.empty:
        return []
    rate = result.figures["interest"]
    compared = say(
        "The first-order table is set against {earlier}, with the model points at {interest}.",
        earlier=earlier(result),
        interest=say("the given spot rates") if isinstance(rate, str) else interest_words(rate),
    )
    return [compared, views.HOW, *sentences(result.frame), listing(result.frame)]
