"""Whether the segments cover the data, add up to the whole, and keep their order."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.model.arrays import Floats
from mortality_assets.stages.contract import Rule, Verdict, check
from mortality_assets.stages.result import Result
from mortality_assets.stages.segments.data import column_in, taken_by
from mortality_assets.stages.segments.family import (
    Member,
    are_disjoint,
    divisions,
    member_named,
    members,
)
from mortality_assets.study.segments import SegmentationSettings
from mortality_assets.text import spans

_MOST_NAMED = 8
#: A band of ages is judged on its own if the whole's table expects so many deaths in it.
_FEWEST_DEATHS = 100


def _verdict(problems: Sequence[Message], remedy: Message, passed: Message) -> Verdict:
    if not problems:
        return Verdict(True, passed)
    more = len(problems) - _MOST_NAMED
    rest = [say("There are {count} more such cases.", count=more)] * (more > 0)
    return Verdict(False, joined([*problems[:_MOST_NAMED], *rest, remedy]))


def _uncovered(cells: pd.DataFrame, parts: Sequence[Member]) -> Iterator[Message]:
    taken = sum(taken_by(part.settings.where, cells) for part in parts)
    columns = sorted({column_in(cells, name) for part in parts for name in part.settings.where})
    deaths = next((name for name in ("deaths", "deaths_amount") if name in cells), None)
    for labels, rows in cells[taken == 0].fillna("").groupby(columns):
        yield say(
            "No segment takes {labels}, which has {share:.1%} of the deaths.",
            labels=[f"{column} = {label!r}" for column, label in zip(columns, labels, strict=True)],
            share=rows[deaths].sum() / (cells[deaths].sum() or 1),
        )
    for one, other in combinations(parts, 2):
        if not are_disjoint(one, other):
            yield say("{one} and {other} take the same lives.", one=one.name, other=other.name)
    for part in parts:
        for column, labels in part.settings.where.items():
            for label in labels:
                if not taken_by({column: [label]}, cells).any():
                    yield say(
                        "The label {label} of the segment {segment} is not in the data.",
                        label=repr(label),
                        segment=part.name,
                    )


@check(say("Every life of the experience belongs to exactly one segment."))
def segments_cover_data(experience_data: pd.DataFrame, **others: Result) -> Verdict:
    parts = divisions(members(others)[1])
    problems = [line for own in parts for line in _uncovered(experience_data, own)]
    return _verdict(
        problems,
        say("Correct 'where', so that each label belongs to one segment."),
        say("Every life belongs to exactly one segment."),
    )


def _mixed(whole: Member, parts: Sequence[Member], rule: Rule) -> Iterator[Message]:
    """The deaths that the parts' tables expect of them, against those by the whole's table."""
    q = whole.by_age("second_order_table", "q")
    rates = np.array([part.by_age("second_order_table", "q") for part in parts])
    weights = np.array([part.weights() for part in parts])
    lives = sum(part.observed()[1] for part in parts)
    # A part needs no rate at an age where it has no lives.
    expected = np.where(weights > 0, weights * rates, 0)
    sums = {"parts": expected.sum(axis=0), "whole": weights.sum(axis=0) * q}
    frame = pd.DataFrame(sums | {"deaths": lives * q}, whole.ages).dropna()
    frame = frame.loc[rule.ages[0] : rule.ages[1]].query("whole > 0")
    bands = [rows for _, rows in frame.groupby(frame.index // 10) if len(rows) < len(frame)]
    for rows in [frame, *(rows for rows in bands if rows["deaths"].sum() >= _FEWEST_DEATHS)]:
        ratio = rows["parts"].sum() / rows["whole"].sum() if len(rows) else 1
        if abs(ratio - 1) > rule.limit:
            yield say(
                "At ages {ages} the segments {names} together give {ratio:.1%} of the whole.",
                ages=spans(rows.index),
                names=[part.name for part in parts][:_MOST_NAMED],
                ratio=ratio,
            )


@check(
    say("Mixed by their exposure, the segments give the whole's rates within the limit."),
    Rule(limit=0.05),
)
def segments_add_up(rule: Rule, **others: Result) -> Verdict:
    whole, segments = members(others)
    complete = [
        parts
        for parts in divisions(segments)
        if np.isclose(sum(part.weights().sum() for part in parts), whole.weights().sum(), 0.01)
    ]
    if not complete:
        return Verdict(True, say("The segments are not all of the whole, so they cannot add up."))
    return _verdict(
        [line for parts in complete for line in _mixed(whole, parts, rule)],
        say("Set balance = true in [segmentation], or smooth the segments as the whole is."),
        say("The segments add up to the whole within {limit:.1%}.", limit=rule.limit),
    )


def _rates(member: Member, order: int, rule: Rule) -> Floats:
    q = member.by_age("first_order_table" if order == 1 else "second_order_table", "q")
    return np.where(pd.Series(member.ages).between(*rule.ages), q, np.nan)


def _cohorts(member: Member, order: int, rule: Rule) -> pd.Series:
    frame = member["generation_table"].frame
    frame = frame[frame["age"].between(*rule.ages)].set_index(["birth_year", "age"])
    return frame["q_first_order" if order == 1 else "q_second_order"]


def _above(lower: Member, higher: Member, rule: Rule, orders: Sequence[int]) -> Iterator[Message]:
    for order in orders:
        above = _rates(lower, order, rule) > _rates(higher, order, rule) * (1 + rule.limit)
        ages = list(lower.ages[above])
        if not ages and lower.get("trend_factors") is not higher.get("trend_factors"):
            low, high = _cohorts(lower, order, rule).align(_cohorts(higher, order, rule))
            ages = list(low.index[low > high * (1 + rule.limit)].get_level_values("age"))
        if ages:
            yield say(
                "In the {order}, {lower} lies above {higher} at age {ages}.",
                order=say("first order") if order == 1 else say("second order"),
                lower=lower.name,
                higher=higher.name,
                ages=spans(ages),
            )


def _evident_pairs(frame: pd.DataFrame, segments: Sequence[Member]) -> list[tuple[Member, Member]]:
    """Pairs of parts whose experience, or whose given ratio, leaves no doubt which is lower."""
    rows = frame.set_index("segment")
    low, high = (rows[bound].fillna(rows["table_level"]) for bound in ("level_low", "level_high"))
    by_shares = [segment for segment in segments if segment.settings.method == "shares"]
    pairs = {
        (one, other): None
        for parts in [*divisions(segments), by_shares]
        for one in parts
        for other in parts
        if high[one.name] < low[other.name]
    }
    return list(pairs)


@check(
    say("The segments keep their stated order, or else that of their experience, in both orders.")
)
def segments_keep_order(
    result: pd.DataFrame, rule: Rule, settings: SegmentationSettings, **others: Result
) -> Verdict:
    whole, segments = members(others)
    stated = {name: member_named(name, [whole, *segments]) for name in settings.order}
    pairs = list(pairwise(filter(None, stated.values()))) or _evident_pairs(result, segments)
    problems = [line for pair in pairs for line in _above(*pair, rule, (2, 1))]
    if settings.by:
        problems += [
            say("The order names {name}, and no segment is called so.", name=repr(name))
            for name, member in stated.items()
            if member is None
        ]
    return _verdict(
        problems,
        say(
            'Derive the segments from the whole\'s table (method = "factor"), give them the same '
            'margins, or bound one by at_most = "whole" in its margins. If they are meant to '
            "cross, give this check 'ages' or a 'reason'."
        ),
        say("No segment crosses one that it should stay below.")
        if pairs
        else say("No order is stated, and the experience shows none beyond chance."),
    )
