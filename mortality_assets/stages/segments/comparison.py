"""The asset ``segment_comparison``: each segment beside the whole."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.methods.actual_expected.ratios import ActualExpected, actual_expected
from mortality_assets.stages.asset import name_in
from mortality_assets.stages.chart import Chart, Headline, Listing, Series, Statement
from mortality_assets.stages.contract import Cell, Stage, Step, Trace, stage
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.result import Result
from mortality_assets.stages.segments.checks import (
    segments_add_up,
    segments_cover_data,
    segments_keep_order,
)
from mortality_assets.stages.segments.factors import MOST_DRAWN
from mortality_assets.stages.segments.family import (
    SETTINGS,
    Member,
    divisions,
    levels_of,
    members,
    needed,
    own_experience,
)
from mortality_assets.stages.valuation.impact_text import premium_changes
from mortality_assets.study.segments import WHOLE, SegmentationSettings
from mortality_assets.study.settings import Settings

_FORMULA = say("level = the segment's deaths / those that the whole's table expects of it")
_VALUED, _NAMED = 4, 8
_COLUMNS = {
    "segment": "The segment, or the whole",
    "method": "How its second order comes about. A variant has the whole's data.",
    "exposure": "Its exposure",
    "deaths": "Its deaths",
    "credibility": "Z = w/(w + 1/τ²), for the w deaths that the whole's table expects of it",
    "level": "Its actual deaths against those that the whole's table expects",
    "level_low": "The lower end of the level's 95 % interval",
    "level_high": "The upper end",
    "table_level": "The deaths that its own table expects against those that the whole's does",
    "against_first_order": "Its actual deaths against those that its first order expects",
    "safe": "yes or no where that ratio's whole interval lies on one side of 1, else uncertain",
    "life_expectancy": "The second-order life expectancy of the first model point",
    **{
        f"value_{number}": f"The first-order present value of model point {number}"
        for number in range(1, _VALUED + 1)
    },
}


def _against(member: Member, table: Member, asset: str) -> ActualExpected | None:
    (deaths, lives), q = member.observed(), table.by_age(asset, "q")
    used = (q < 1) & (lives * q > 0)
    return actual_expected(deaths[used], lives[used], q[used]) if used.any() else None


def _experience(member: Member, whole: Member) -> dict[str, Any]:
    counted = member["experience"].frame
    row = {"exposure": counted["exposure"].sum(), "deaths": counted["deaths"].sum()}
    if member.is_like(whole) and (level := _against(member, whole, "second_order_table")):
        row |= {"level": level.ratio, "level_low": level.low, "level_high": level.high}
    if first := _against(member, member, "first_order_table"):
        is_death = member["settings_table"].figures["risk"] == "death"
        below, above = ("yes", "no") if is_death else ("no", "yes")
        safe = below if first.high < 1 else above if first.low > 1 else "uncertain"
        row |= {"against_first_order": first.ratio, "safe": safe}
    return row


def _table_level(member: Member, whole: Member) -> float:
    """Weighted by the segment's exposure, else by the whole's, else by the table's survivors."""
    own, q = (one.by_age("second_order_table", "q") for one in (member, whole))
    observed = next((one for one in (member, whole) if one.has_deaths), None)
    lives = observed.weights() if observed else np.cumprod(1 - q)
    used = (q < 1) & ~np.isnan(own)
    return float(lives[used] @ own[used] / (lives[used] @ q[used] or np.nan))


def _values(member: Member, points: list[str]) -> dict[str, float]:
    impact = member.get("impact")
    if impact is None or not points:
        return {}
    rows = impact.frame.set_index("model_point")
    first, second = (
        rows[rows["basis"] == f"{order} order"].reindex(points) for order in ("first", "second")
    )
    values = {f"value_{n}": value for n, value in enumerate(first["present_value"], 1)}
    return {"life_expectancy": second["life_expectancy"].iloc[0], **values}


def _explain(result: pd.DataFrame, cell: Cell, **others: Result) -> Step:
    whole, segments = members(others)
    q = row_at(whole["second_order_table"], cell.age)["q"]
    working, uses = [], [Trace("second_order_table")]
    for segment in segments:
        own = pd.Series(segment.by_age("second_order_table", "q"), segment.ages)[cell.age]
        if not np.isnan(own):
            working.append(
                say(
                    "At this age {segment} has q = {own:.8g}, and the whole {q:.8g}.",
                    segment=segment.name,
                    own=own,
                    q=q,
                )
            )
            uses.append(Trace(name_in(others, segment.key, "second_order_table")))
    for row in result.dropna(subset="level").itertuples():
        working.append(
            say(
                "Over all ages, {segment} has the level {level:.2%} ({low:.2%} to {high:.2%}).",
                segment=row.segment,
                level=row.level,
                low=row.level_low,
                high=row.level_high,
            )
        )
    return Step(None, _FORMULA, working, list(dict.fromkeys(uses)))


def _charts(result: pd.DataFrame, **others: Result) -> list[Chart]:
    whole, segments = members(others)
    segments = [segment for segment in segments if segment.is_like(whole)]
    parts = result[~result["method"].isin([WHOLE, "variant"])].dropna(subset="table_level")
    names, charts = [joined([name]) for name in parts["segment"]], []
    if names:
        bounds = parts["level_low"], parts["level_high"]
        observed = Series(say("Observed"), names, parts["level"], "points", *bounds, "observed")
        levels = [Series(say("Table"), names, parts["table_level"], "bars", role="second_order")]
        levels += [observed] * bool(parts["level"].notna().any())
        title, label = say("Level against the whole"), say("Share of the whole's rates")
        charts.append(Chart(title, levels, "", label, "percent", levels=[1]))
    q = whole.by_age("first_order_table", "q")
    q = np.where((q > 0) & (q < 1), q, np.nan)
    ratios = [
        Series(joined([segment.name]), segment.ages, segment.by_age("first_order_table", "q") / q)
        for segment in segments[:MOST_DRAWN]
    ]
    title, label = say("First order against the whole's"), say("Share of the whole's rates")
    return [*charts, Chart(title, ratios, y_label=label, y_scale="percent", levels=[1])]


def _costs(segments: list[Member]) -> Iterator[Headline]:
    """The whole's premiums may hardly move while those of its segments move apart."""
    found: dict[Message, list[tuple[float, str]]] = {}
    for segment in segments:
        if impact := segment.results.get(f"{segment.key}/impact"):
            other, changes = premium_changes(impact.frame)
            for change in changes:
                found.setdefault(other, []).append((change, segment.name))
    for other, moves in found.items():
        (low, lowest), (high, highest) = min(moves), max(moves)
        span = say("{low:+.1%} to {high:+.1%}", low=low, high=high)
        if lowest != highest:
            ends = {"low": low, "lowest": lowest, "high": high, "highest": highest}
            span = say("{low:+.1%} ({lowest}) to {high:+.1%} ({highest})", **ends)
        told = say("In the segments, they differ from {other} by {span}.", other=other, span=span)
        yield Headline("cost", told)


def _summary(result: Result, **others: Result) -> list[Statement]:
    frame = result.frame.dropna(axis="columns", how="all")
    parts, unsafe = frame[frame["method"] != WHOLE], result.frame["safe"] == "no"
    points = result.figures["model_points"]
    lowest, highest = parts["table_level"].min(), parts["table_level"].max()
    named = [*parts["segment"][:_NAMED], *["…"] * (len(parts) > _NAMED)]
    tables = say("These segments have tables of their own: {segments}.", segments=named)
    said: list[Statement] = [Headline("table", tables), *_costs(members(others)[1])]
    if highest - lowest >= 0.005:
        levels = say(
            "The segments' best estimates lie at {lowest:.0%} to {highest:.0%} of the whole's.",
            lowest=lowest,
            highest=highest,
        )
        said += [levels, Headline("table", levels)]
    said += [
        say(
            "'Observed' sets the deaths against the whole's second order, with their interval, "
            "and 'Table' the segment's second order."
        ),
        say("The last columns are of the first model point: {point}.", point=points[0])
        if points
        else "",
    ]
    if unsafe.any():
        names = list(result.frame["segment"][unsafe])
        sentence = say("The first order is not safe for {segments}.", segments=names)
        said.append(Headline("margins", sentence))
    words = {"yes": say("yes"), "no": say("no"), "uncertain": say("uncertain")}
    headings = {
        "segment": (say("Segment"), ""),
        "deaths": (say("Deaths"), ",.0f"),
        "credibility": (say("Credibility"), ".0%"),
        "level": (say("Observed"), ".1%"),
        "level_low": (say("from"), ".1%"),
        "level_high": (say("to"), ".1%"),
        "table_level": (say("Table"), ".1%"),
        "safe": (say("Safe"), ""),
        "life_expectancy": (say("Life expectancy"), ".1f"),
        "value_1": (say("Present value"), ",.2f"),
    }
    shown = {name: heading for name, heading in headings.items() if name in frame}
    listed = frame.astype(object).replace({"safe": words})
    names = [say("The whole") if name == WHOLE else joined([name]) for name in frame["segment"]]
    listed["segment"] = pd.Series(names, frame.index, dtype=object)
    listing = Listing(
        say("The segments against the whole"),
        listed,
        {name: heading for name, (heading, _) in shown.items()},
        {name: digits for name, (_, digits) in shown.items() if digits},
    )
    return [*said, listing]


@stage(
    group="segments",
    title=say("The segments"),
    description=say("Each segment beside the whole: {formula}.", formula=_FORMULA),
    columns=_COLUMNS,
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def segment_comparison(settings: SegmentationSettings, **others: Result) -> Result:
    whole, segments = members(others)
    impact = whole.get("impact")
    credibility: dict[Member, float] = {}
    points = list(impact.frame["model_point"].unique()[:_VALUED]) if impact else []
    for parts in divisions(segments):
        credibility |= zip(parts, levels_of(whole, parts, settings).credibility, strict=True)
    rows = [
        {
            "segment": member.name,
            "method": WHOLE if member is whole else member.settings.method or "variant",
            "credibility": credibility.get(member),
            "table_level": _table_level(member, whole) if member.is_like(whole) else np.nan,
            **(_experience(member, whole) if member.has_deaths else {}),
            **(_values(member, points) if member.is_like(whole) else {}),
        }
        for member in (whole, *segments)
    ]
    frame = pd.DataFrame(rows, columns=list(_COLUMNS)[: len(_COLUMNS) - _VALUED + len(points)])
    by_cohort = impact is not None and "birth_year" in impact.frame
    figures = {"model_points": points, "life_expectancy_of": "cohort" if by_cohort else "period"}
    basis = whole["second_order_table"].basis.but(order=None)
    return Result(frame.astype({"credibility": float, "safe": "str"}), figures, basis=basis)


def stage_for(settings: Settings, names: Collection[str]) -> Stage:
    everyone = [None, *settings.segments]
    tables = "second_order_table", "first_order_table", "impact", "settings_table"
    needs = needed(names, everyone, SETTINGS, *tables, "experience", "raw_rates")
    needs += sorted(own_experience(names))
    needs += ["graduated_rates"] * bool(settings.calibration)
    trends = needed(names, everyone, "trend_factors")
    cohorts = [*trends, *needed(names, everyone, "generation_table")] * (len(trends) > 1)
    checks = [replace(segments_keep_order, needs=[*segments_keep_order.needs, *cohorts])]
    if settings.segment_columns:
        checks += [segments_cover_data, segments_add_up]
    return replace(segment_comparison.needing(*needs), checks=checks)
