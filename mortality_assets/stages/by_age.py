"""Figures by age that a key of study.toml gives: as numbers, or as a file's column."""

from collections.abc import Mapping, Sequence

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location, locate
from mortality_assets.model.partition import Sex
from mortality_assets.sources.column import read_column
from mortality_assets.stages.contract import Inputs
from mortality_assets.stages.files_used import keeping_remarks
from mortality_assets.stages.result import Result
from mortality_assets.study.reading import Reading
from mortality_assets.study.segments import FiguresFile


@keeping_remarks
def read_by_age(files: Sequence[Location], column: str, sex: Sex, reading: Reading) -> Result:
    return Result(read_column(files, column, sex, reading))


def figures_by_age(
    given: float | Mapping[int, float] | FiguresFile, key: str, inputs: Inputs, sex: Sex
) -> Result:
    """The columns ``age`` and ``value``. One number for all ages stands at age 0."""
    if not isinstance(given, FiguresFile):
        by_age = given if isinstance(given, Mapping) else {0: given}
        return Result(pd.DataFrame(sorted(by_age.items()), columns=["age", "value"]))
    if not given.file:
        raise InputError(f'{key} names no file. Give numbers, or {{ file = "{key}.csv" }}.')
    files = locate(given.file, inputs.folder)
    return inputs.read(read_by_age, files, given.column or key, sex, given.reading())
