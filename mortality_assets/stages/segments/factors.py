"""The asset ``segment_factors``: what multiplies the rates of each segment, age by age."""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, MethodError
from mortality_assets.message import Message, say
from mortality_assets.methods.calibration.credibility import risk_groups
from mortality_assets.methods.calibration.olbricht_miller import olbricht_miller
from mortality_assets.methods.calibration.shrinkage import estimate_tau
from mortality_assets.methods.rounding import round_half_up
from mortality_assets.methods.segments import balancing_factors, smoothed_shares
from mortality_assets.model.arrays import Floats
from mortality_assets.stages.asset import name_in
from mortality_assets.stages.chart import Chart, Listing, Series, Statement
from mortality_assets.stages.contract import Cell, Stage, Step, Trace, Verdict, check, stage
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.result import Result
from mortality_assets.stages.segments.family import (
    SETTINGS,
    Member,
    are_disjoint,
    divisions,
    levels_of,
    members,
    needed,
    own_experience,
)
from mortality_assets.study.segments import SegmentationSettings
from mortality_assets.study.settings import Settings
from mortality_assets.text import spans

UNBALANCED = "unbalanced_table"
MOST_DRAWN = 10
FORMULA = say("factor = level × shape × f, where f = 1/Σ(share × ratio) balances the segments")


def is_balanced(settings: Settings) -> bool:
    return bool(settings.segmentation and settings.segmentation.balance)


def _rows(member: Member, **columns: Floats | float) -> pd.DataFrame:
    plain = {"level": 1.0, "credibility": np.nan, "shape": 1.0, "share": np.nan, "balance": 1.0}
    return pd.DataFrame({"segment": member.key, "age": member.ages, **(plain | columns)})


def _by_shares(parts: Sequence[Member]) -> Iterator[pd.DataFrame]:
    given = {part: part.settings.share is not None for part in parts}
    shares, ratios = np.zeros((2, len(parts), len(parts[0].ages)))
    for row, part in enumerate(parts):
        shares[row] = part.by_age("given_shares", "share") if given[part] else 0
        ratios[row] = part.by_age("given_shares", "ratio") if given[part] else 1
    remaining = 1 - shares.sum(axis=0)
    if (wrong := remaining < -1e-9).any():
        raise InputError(
            f"the segments' shares add up to more than 1 at age {spans(parts[0].ages[wrong])}. "
            "Give shares of all lives, and leave the base segment without one."
        )
    shares[[not own for own in given.values()]] = np.maximum(remaining, 0)
    balance = balancing_factors(shares, ratios)
    for part, share, ratio in zip(parts, shares, ratios, strict=True):
        yield _rows(part, shape=ratio, share=share, balance=balance)


def _shapes(
    q: Floats, levels: dict[Member, float], settings: SegmentationSettings
) -> dict[Member, Floats]:
    """Weber and Gisler's factors by age, each against its segment's level of the whole's rates."""
    cells = pd.concat(
        pd.DataFrame({"part": part.key, "age": part.ages, "q": np.minimum(level * q, 1)})
        .assign(**dict(zip(("deaths", "lives"), part.observed(settings.ages), strict=True)))
        .query("lives > 0 and q < 1")
        for part, level in levels.items()
    )
    # A single death where a hundredth is expected would decide the estimate.
    telling = cells.assign(expected=cells["lives"] * cells["q"]).query("expected >= 1")
    tau = estimate_tau(telling["deaths"].to_numpy(), telling["expected"].to_numpy())
    columns = (cells[name] for name in ("part", "age", "deaths", "lives", "q"))
    fit = risk_groups(
        *columns, tau=tau if settings.tau_age is None else settings.tau_age, rho=settings.rho_age
    ).groups
    return {part: fit[part.key].at(part.ages) for part in levels if part.key in fit}


def _broken_line(part: Member, q: Floats, settings: SegmentationSettings) -> Floats:
    deaths, lives = part.observed(settings.ages)
    used = (lives > 0) & (q < 1)
    try:
        return olbricht_miller(part.ages[used], deaths[used], lives[used], q[used]).factors(
            part.ages
        )
    except MethodError as error:
        advice = 'For few deaths, give the segment method = "factor".'
        raise MethodError(f"the segment {part.name!r}: {error} {advice}") from None


def _by_experience(
    whole: Member, parts: Sequence[Member], settings: SegmentationSettings
) -> list[pd.DataFrame]:
    q, found = whole.by_age("second_order_table", "q"), levels_of(whole, parts, settings)
    levels = dict(zip(parts, found.levels, strict=True))
    shaped = {part: levels[part] for part in parts if part.settings.method == "credibility"}
    shapes, frames = _shapes(q, shaped, settings) if shaped else {}, []
    for part, z in zip(parts, found.credibility, strict=True):
        if part.settings.method == "olbricht-miller":
            frames.append(_rows(part, shape=_broken_line(part, q, settings)))
        elif part.settings.method == "own":
            frames.append(_rows(part))
        else:
            if levels[part] == 0:
                raise MethodError(
                    f"the segment {part.name!r} has no deaths, so its rates would be 0. "
                    "Remove full_credibility, or let another segment take its labels."
                )
            frames.append(_rows(part, level=levels[part], credibility=z, shape=shapes.get(part, 1)))
    return _balanced(q, parts, frames) if settings.balance else frames


def _balanced(q: Floats, parts: Sequence[Member], frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    for one, other in combinations(parts, 2):
        if not are_disjoint(one, other):
            raise InputError(
                f"the segments {one.name!r} and {other.name!r} take the same lives, so they "
                "cannot be balanced. Give each its own labels, or remove 'balance'."
            )
    ratios = np.array([frame["level"] * frame["shape"] for frame in frames])
    for row, part in enumerate(parts):
        if part.settings.method == "own":
            own = part.by_age(UNBALANCED, "q")
            ratios[row] = np.divide(own, q, out=np.ones_like(q), where=(q > 0) & ~np.isnan(own))
    shares = smoothed_shares([part.weights() for part in parts])
    balance = balancing_factors(shares, ratios)
    return [f.assign(share=share, balance=balance) for f, share in zip(frames, shares, strict=True)]


def working_of(row: pd.Series) -> list[Message]:
    """How one segment's factor at one age came about."""
    lines = []
    if not np.isnan(row["credibility"]):
        lines.append(
            say(
                "level = 1 + Z(A/E − 1) = {level:.8g}, with the credibility Z = {z:.6g}",
                level=row["level"],
                z=row["credibility"],
            )
        )
    if not np.isnan(row["share"]):
        lines.append(say("The segment has {share:.4%} of the lives.", share=row["share"]))
    figures = {name: row[name] for name in ("level", "shape", "balance", "factor")}
    product = say("factor = {level:.8g} × {shape:.8g} × {balance:.8g} = {factor:.8g}", **figures)
    return [*lines, product]


def _explain(result: Result, cell: Cell, **others: Result) -> Step:
    working = [
        say("{segment}: {line}", segment=row["segment"], line=line)
        for _, row in rows_at(result.frame, age=cell.age).iterrows()
        for line in working_of(row)
    ]
    rows = {name: other.frame for name, other in others.items() if "age" in other.frame}
    uses = [Trace(name) for name, frame in rows.items() if cell.age in frame["age"].to_numpy()]
    return Step(None, FORMULA, working, uses)


def _summary(result: pd.DataFrame) -> list[Statement]:
    factors = result.groupby("segment", as_index=False).agg(
        credibility=("credibility", "first"), lowest=("factor", "min"), highest=("factor", "max")
    )
    headings = {"segment": say("Segment"), "credibility": say("Credibility")}
    if np.allclose(factors["lowest"], factors["highest"]):
        headings["lowest"] = say("Factor")
    else:
        headings |= {"lowest": say("Lowest factor"), "highest": say("Highest factor")}
    formats = {"credibility": ".0%", "lowest": ".1%", "highest": ".1%"}
    return [
        say("A segment's second order is that of the whole, times a factor."),
        Listing(say("Factors by segment"), factors, headings, formats),
    ]


def _charts(result: pd.DataFrame) -> list[Chart]:
    by_segment = list(result.groupby("segment"))[:MOST_DRAWN]
    series = [Series(str(name), rows["age"], rows["factor"]) for name, rows in by_segment]
    title = say("Factors by segment")
    return [Chart(title, series, y_label=say("Factor"), y_scale="percent", levels=[1])]


@check(say("The files of shares and ratios have every age of the table."))
def shares_cover_ages(**others: Result) -> Verdict:
    whole, segments = members(others)
    living = whole.by_age("second_order_table", "q") < 1
    for segment in segments:
        if segment.settings.share is not None:
            lacking = whole.ages[living & (segment.by_age("given_shares", "given") == 0)]
            if len(lacking):
                message = say(
                    "The share or the ratio of {segment} is not given at age {ages}, so those of "
                    "the nearest ages stand in. Add the missing ages to the file.",
                    segment=segment.name,
                    ages=spans(lacking),
                )
                return Verdict(False, message)
    return Verdict(True, say("The shares and ratios are given at every age."))


@stage(
    group="segments",
    title=say("The segments' factors"),
    description=say("What multiplies the rates of each segment: {formula}.", formula=FORMULA),
    columns={
        "segment": "The segment",
        "age": "Age",
        "level": "1 + Z(A/E − 1), against the whole's table",
        "credibility": "Z = w/(w + 1/τ²), for the w deaths that the whole's table expects",
        "shape": "The factor by age: ψ, Olbricht-Miller's broken line, or the given ratio",
        "share": "The segment's share of the lives, where the segments are balanced",
        "balance": "f, which makes the segments add up to the whole",
        "factor": "Their product",
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
    on_demand=True,
)
def segment_factors(settings: SegmentationSettings, **others: Result) -> Result:
    whole, segments = members(others)
    by_shares = [segment for segment in segments if segment.settings.method == "shares"]
    frames = list(_by_shares(by_shares)) if by_shares else []
    for parts in divisions([segment for segment in segments if segment not in by_shares]):
        frames += _by_experience(whole, parts, settings)
    frame = pd.concat(frames, ignore_index=True)
    for name in ("level", "balance"):
        frame[name] = round_half_up(frame[name], settings.decimals)
    estimated = ~frame["segment"].isin([segment.key for segment in by_shares])
    frame["shape"] = frame["shape"].mask(
        estimated, round_half_up(frame["shape"], settings.decimals)
    )
    frame["factor"] = frame["level"] * frame["shape"] * frame["balance"]
    return Result(frame, basis=whole["second_order_table"].basis)


def stage_for(settings: Settings, names: Collection[str]) -> Stage:
    parts = {name: own.segment for name, own in settings.segments.items() if own.segment.method}
    observed = [name for name, own in parts.items() if own.method != "shares"]
    needs = ["second_order_table", *needed(names, parts, SETTINGS, "given_shares", UNBALANCED)]
    if observed:
        needs += [*needed(names, [None, *observed], "raw_rates"), *sorted(own_experience(names))]
        needs += needed(names, observed if is_balanced(settings) else [], "experience")
        needs += ["graduated_rates"] * bool(settings.calibration)
    has_shares = any(name_in(names, name, "given_shares") in names for name in parts)
    return segment_factors.needing(*needs).checked_by(*[shares_cover_ages] * has_shares)
