"""The source ``policies_in_force``: the portfolio in groups, of which only counts are stored."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location, locate
from mortality_assets.message import Message, joined, say
from mortality_assets.model.partition import Partition
from mortality_assets.sources.portfolio import headers
from mortality_assets.sources.portfolio.read import PortfolioOptions, read_in_force
from mortality_assets.sources.records.headers import AMOUNT_BAND
from mortality_assets.sources.records.reasons import NOT_SELECTED
from mortality_assets.stages.contract import Inputs, Source, Verdict, check
from mortality_assets.stages.files_used import files_used, keeping_remarks, remarks_of
from mortality_assets.stages.result import Result
from mortality_assets.study.portfolio import PortfolioReading, PortfolioSettings
from mortality_assets.study.settings import Settings

#: A column of this name gives each policy's segment outright.
SEGMENT = "segment"
_REASONS = {str(reason): reason for reason in (*headers.REMEDIES, NOT_SELECTED)}


@keeping_remarks
def read_policies(
    files: Sequence[Location],
    reading: PortfolioReading,
    wanted: PortfolioOptions,
    excluded: str | None,
) -> Result:
    found = read_in_force(files, reading, wanted, Path(excluded) if excluded else None)
    return Result(found.groups, {"labels": found.labels}, {"reconciliation": found.reconciliation})


def _read(
    settings: PortfolioSettings, wanted: PortfolioOptions, inputs: Inputs, partition: Partition
) -> Result:
    folder, files = inputs.private_folder, locate(settings.file or (), inputs.folder)
    excluded = folder and str(folder / "excluded_portfolio.csv")
    read = inputs.read(read_policies, files, settings.record_reading(), wanted, excluded)
    groups, by_sex = read.frame, read.frame.groupby("sex")["policies"].sum()
    own = groups if partition.sex == "all" else groups[groups["sex"] == partition.sex]
    personal = Result(own.drop(columns="sex"))
    counts = personal.frame.groupby("kind", as_index=False)["policies"].sum()
    figures = {**read.figures, "policies_by_sex": by_sex.to_dict(), "hash": personal.version}
    notes = {"reconciliation": read.notes["reconciliation"], **remarks_of(read)}
    return Result(counts, figures, notes, read.origins, personal=personal.frame)


def groups_of(result: Result) -> pd.DataFrame:
    if result.personal is None:
        raise InputError("the file of policies has changed since it was counted. Run again.")
    return result.personal


def account_of(result: Result) -> Message:
    found = result.notes["reconciliation"]
    return say(
        "{read:,} records read = {used:,} in force + {outside:,} not in force on the date + "
        "{excluded:,} excluded.",
        read=found["read"],
        used=found["used"],
        outside=found["not_in_force"],
        excluded=sum(found["excluded_by_reason"].values()),
    )


@check(say("Every record is in force, or not in force on the date, or left out by a setting."))
def portfolio_reconciliation(result: Result) -> Verdict:
    excluded = result.notes["reconciliation"]["excluded_by_reason"]
    problems = [
        say(
            "The reserves lack {count:,} record(s), for '{reason}'. {remedy}",
            count=count,
            reason=_REASONS[reason],
            remedy=headers.REMEDIES[reason],
        )
        for reason, count in excluded.items()
        if reason != NOT_SELECTED
    ]
    return Verdict(not problems, joined([account_of(result), *problems]))


def policies_in_force(settings: Settings, portfolio: PortfolioSettings) -> Source:
    in_force = (own.in_force for own in (settings, *settings.segments.values()))
    classes = [name for own in filter(None, in_force) for when, _ in own.choices() for name in when]
    named = [*settings.segment_columns, *classes, *[SEGMENT] * bool(settings.segments)]
    bands = settings.experience and AMOUNT_BAND in named and settings.experience.amount_bands
    columns = tuple(sorted(set(named) - {"sex", "birth_year", AMOUNT_BAND}))
    wanted = PortfolioOptions(columns, bands or (), members=settings.pension is not None)
    return Source(
        name="policies_in_force",
        group="portfolio",
        title=say("The policies in force"),
        description=say(
            "How many policies or members are in force on the date. The policies themselves are "
            "not stored: each valuation reads them from their file."
        ),
        columns={"kind": "The product, or a member's state", "policies": "Their number"},
        read=partial(_read, portfolio, wanted),
        section="portfolio",
        files=portfolio.file,
        personal=True,
        checks=[portfolio_reconciliation, files_used],
    )
