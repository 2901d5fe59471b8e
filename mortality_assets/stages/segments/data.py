"""A segment's own data: its part of the experience, or its given share and ratio."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, suggestion
from mortality_assets.message import say
from mortality_assets.model.partition import MAX_AGE, Partition
from mortality_assets.stages.by_age import figures_by_age
from mortality_assets.stages.contract import (
    Asset,
    Cell,
    From,
    Inputs,
    Source,
    Step,
    Trace,
    stage,
)
from mortality_assets.stages.files_used import files_used, with_files_of
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.result import Result
from mortality_assets.stages.segments.renaming import OF_WHOLE
from mortality_assets.study.segments import FiguresFile, SegmentSettings, label_key

_DELIVERED = "delivered_experience"


def column_in(cells: pd.DataFrame, column: str) -> str:
    """The column of the experience that a key of ``where`` names."""
    for name in cells:
        if label_key(name).replace(" ", "_") == label_key(column).replace(" ", "_"):
            return str(name)
    raise InputError(
        f"the experience has no column {column!r} to choose a segment by. "
        + suggestion(column, cells.columns)
    )


def _labels(cells: pd.DataFrame, column: str) -> pd.Series:
    return cells[column_in(cells, column)].fillna("")


def taken_by(where: Mapping[str, Sequence[str]], cells: pd.DataFrame) -> pd.Series:
    """Which cells have one of the labels in each of the columns."""
    taken = pd.Series(True, cells.index)
    for column, wanted in where.items():
        labels, keys = _labels(cells, column), set(map(label_key, wanted))
        taken &= labels.isin([label for label in labels.unique() if label_key(label) in keys])
    return taken


def _part(data: Result, segment: SegmentSettings) -> Result:
    cells = data.frame[taken_by(segment.where, data.frame)]
    if not cells.empty:
        return Result(cells, data.figures, basis=data.basis)
    hints = [
        f"'{column}' has no label {wanted[0]!r}. "
        + suggestion(wanted[0], sorted(map(str, _labels(data.frame, column).unique()))[:50])
        for column, wanted in segment.where.items()
        if not taken_by({column: wanted}, data.frame).any()
    ]
    raise InputError(
        f"the segment {segment.name!r} has no experience. {' '.join(hints)} If it is right that "
        "it has none, limit the segment with 'sexes', or let another segment take its labels."
    )


def _explain(result: Result, cell: Cell, **others: Result) -> Step:
    count = len(rows_at(result.frame, age=cell.age))
    working = [say("At this age {count:,} cells have the segment's labels.", count=count)]
    formula = say("The cells of the experience that have the segment's labels")
    return Step(None, formula, working, [Trace(name) for name in others])


_declared = stage(
    name="experience_data",
    group="experience",
    title=say("The segment's experience"),
    description=say("The part of the delivered experience that has the segment's labels."),
    columns={},
    explain=_explain,
)


@_declared
def _of_the_whole(
    data: Annotated[Result, From(f"{OF_WHOLE}experience_data")], segment: SegmentSettings
) -> Result:
    return _part(data, segment)


@_declared
def _of_its_own(data: Annotated[Result, From(_DELIVERED)], segment: SegmentSettings) -> Result:
    return _part(data, segment)


def filtered(delivered: Asset, is_own: bool) -> dict[str, Asset]:
    """The segment's part of the whole's experience, or of the one that it names itself."""
    part = replace(_of_its_own if is_own else _of_the_whole, columns=delivered.columns)
    return {part.name: part} | ({_DELIVERED: replace(delivered, name=_DELIVERED)} if is_own else {})


def _read_shares(segment: SegmentSettings, inputs: Inputs, partition: Partition) -> Result:
    frame = pd.DataFrame({"age": np.arange(MAX_AGE + 1)})
    results = []
    covered = set(frame["age"])
    for key, given, most in (("share", segment.share, 1), ("ratio", segment.ratio, 100)):
        assert given is not None
        read = figures_by_age(given, key, inputs, partition.sex)
        ages, values = read.frame["age"], read.frame["value"]
        results.append(read)
        if isinstance(given, FiguresFile):
            covered &= set(ages)
        for age, value in zip(ages, values, strict=True):
            if not 0 <= value <= most:
                raise InputError(
                    f"the {key} of the segment {segment.name!r} is {value:g} at age {age:g}. "
                    f"Give a number from 0 to {most}, and no per cent."
                )
        frame[key] = np.interp(frame["age"], ages, values)
    return with_files_of(Result(frame.assign(given=frame["age"].isin(covered))), *results)


def given_shares(segment: SegmentSettings) -> Source:
    return Source(
        name="given_shares",
        group="segments",
        title=say("The segment's share and ratio"),
        description=say("The segment's share of the lives, and its rates against the base's."),
        columns={
            "age": "Age",
            "share": "The segment's share of the lives",
            "ratio": "Its rate as a multiple of the base segment's",
            "given": "False at an age that a file lacks, where the nearest ages stand in",
        },
        read=partial(_read_shares, segment),
        section="segment",
        checks=[files_used],
    )
