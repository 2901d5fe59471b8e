"""Table references in Python and in commands: ``soa:N``, a file, or a study."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, cast

from mortality_assets.derivation.study import open_study
from mortality_assets.derivation.table_reference import joined, study_table
from mortality_assets.errors import InputError, suggestion
from mortality_assets.files import Data, reference_to
from mortality_assets.model.partition import SEXES, Sex
from mortality_assets.model.tables import GenerationTable, Table, table_from_frame
from mortality_assets.stages.projection.table_source import LEFT_OUT
from mortality_assets.stages.result import Result
from mortality_assets.study.examples import study_folder
from mortality_assets.study.load import validated
from mortality_assets.study.reading import TableChoice

_SEXES = (*SEXES, "unisex")


def find_table(
    reference: str, sex: str | None, keys: Mapping[str, Any], birth_year: int | None = None
) -> tuple[Table, list[str]]:
    """The table that the keys of a ``TableChoice`` choose, and what of its study it leaves out."""
    if sex is not None and sex not in _SEXES:
        raise InputError(f"There is no sex {sex!r}. {suggestion(sex, _SEXES)}")
    chosen = "all" if sex == "unisex" else cast(Sex | None, sex)
    choice = validated(TableChoice, {"table": reference, **keys}, reference)
    is_deliberate = choice.kind == "generation"
    if birth_year is not None and choice.kind is None:
        choice = choice.model_copy(update={"kind": "generation"})
    if choice.join is None and study_folder(reference) is None:
        from mortality_assets.sources.tables import read_table

        return read_table(reference, chosen, choice), []
    result = _read(chosen, birth_year, choice)
    table = table_from_frame(result.frame, name=result.notes["table"], basis=result.basis)
    return table, [] if is_deliberate else result.notes[LEFT_OUT]


def _read(sex: Sex | None, birth_year: int | None, choice: TableChoice) -> Result:
    if choice.join is not None:
        return joined(choice, partial(_read, sex, birth_year))
    if (folder := study_folder(choice.table or "")) is not None:
        study = open_study(folder)
        return study_table(study.file, study.evaluator(), choice, sex, birth_year)
    from mortality_assets.sources.tables import read_table

    table = read_table(choice.table or "", sex, choice)
    return Result(table.to_frame(), notes={"table": table.name}, basis=table.basis)


def load_table(
    reference: Data,
    sex: str | None = None,
    *,
    order: Literal[1, 2] = 1,
    period: str | None = None,
    kind: Literal["period", "generation", "select"] | None = None,
    birth_year: int | None = None,
    segment: str | None = None,
    **reading: Any,
) -> Table:
    """The table ``soa:N``, in a file, or of a study's folder or bundled example.

    ``order``, ``period``, ``kind`` and ``segment`` choose among a study's tables, and so does
    the sex ``unisex``. The default is its first-order period table, with a warning if that leaves
    out a trend or select rates. A ``birth_year`` gives that generation's rates. Other keywords say
    how to read a file, or state the table's basis, as in study.toml.
    """
    keys = {"order": order, "period": period, "kind": kind, "segment": segment, **reading}
    table, left_out = find_table(reference_to(reference), sex, keys, birth_year)
    if left_out and kind is None:
        warnings.warn(
            f"This table leaves out the study's {' and '.join(left_out)}. "
            "Say which one you mean, with kind='period', 'generation' or 'select'.",
            stacklevel=2,
        )
    if birth_year is not None and isinstance(table, GenerationTable):
        return table.cohort(birth_year)
    return table
