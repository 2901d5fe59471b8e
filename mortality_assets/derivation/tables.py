"""Table references: ``soa:N``, a file, or a study."""

import hashlib
import os
from pathlib import Path
from typing import Any, Literal, cast

from mortality_assets.derivation.derive import Derivation
from mortality_assets.derivation.file_cache import FileCache
from mortality_assets.derivation.study import Study, open_study
from mortality_assets.errors import InputError, suggestion
from mortality_assets.model.partition import SEXES, Sex
from mortality_assets.model.tables import Table, table_from_frame
from mortality_assets.stages.result import Node, Origin, Result
from mortality_assets.study.examples import study_folder
from mortality_assets.study.load import validated
from mortality_assets.study.reading import TableChoice
from mortality_assets.text import spans


def file_table(choice: TableChoice, sex: Sex, folder: Path, cache: FileCache) -> Result:
    from mortality_assets.derivation.table_file import read_table_file
    from mortality_assets.sources.tables import table_files

    files = table_files(choice.table or "", folder)
    return cache.read(read_table_file, files, choice, sex, str(folder))


def _place(choice: TableChoice, birth_year: int | None) -> tuple[str, str, list[str]]:
    """The asset that holds the chosen table, its column of rates, and the columns that index it."""
    order = "first_order" if choice.order == 1 else "second_order"
    if choice.kind == "generation":
        return "generation_table", f"q_{order}", ["birth_year", "age"]
    if choice.kind == "select":
        asset = "select_table" if birth_year is None else "select_generation_table"
        return asset, f"q_{order}", ["age", "duration"]
    return f"{order}_table", "q", ["age"]


def study_table(
    study: Study, choice: TableChoice, sex: Sex | None, birth_year: int | None = None
) -> Result:
    """Derive a study's table from its files as they are now. A blocking check refuses it."""
    graph, derivation = study.graph, Derivation.of(study)
    asset, column, index = _place(choice, birth_year)
    node = Node(asset, graph.partition(None if graph.sexes == ["all"] else sex, choice.period))
    frame = derivation[node].frame
    if asset == "select_generation_table":
        if birth_year not in set(frame["birth_year"]):
            raise InputError(
                f"The table has no birth year {birth_year}. "
                f"Give one of {spans(frame['birth_year'])}."
            )
        frame = frame[frame["birth_year"] == birth_year]
    origins = {Origin(study.file.label, hashlib.sha256(study.file.content).hexdigest())}
    for step in graph.upstream(node):
        origins.update(derivation[step].origins)
        if any(rule.severity == "blocking" for _, rule in graph.checks(step)):
            for finding in derivation.review(step):
                if finding.blocks:
                    raise InputError(
                        f"{step} fails the blocking check {finding.check}, so {study.key} has "
                        f"no table to use. {finding.message}"
                    )
    order = "first" if choice.order == 1 else "second"
    return Result(
        frame[index].assign(q=frame[column]),
        notes={"table": f"{study.name}, {node.partition}, {order} order"},
        origins=tuple(sorted(origins)),
    )


def load_table(
    reference: str | os.PathLike[str],
    sex: str | None = None,
    *,
    order: Literal[1, 2] = 1,
    period: str | None = None,
    kind: Literal["period", "generation", "select"] | None = None,
    birth_year: int | None = None,
    **reading: Any,
) -> Table:
    """The table ``soa:N``, in a file, or of a study's folder or bundled example.

    ``order``, ``period`` and ``kind`` choose among a study's tables; the default is its
    first-order period table, and ``kind="select"`` with a ``birth_year`` gives that generation's
    select table. Other keywords say how to read a file, as in study.toml.
    """
    if sex is not None and sex not in SEXES:
        raise InputError(f"There is no sex {sex!r}. {suggestion(sex, SEXES)}")
    chosen = cast(Sex | None, sex)
    name = os.fspath(reference)
    keys = {"table": name, "order": order, "period": period, "kind": kind, **reading}
    choice = validated(TableChoice, keys, name)
    folder = study_folder(name)
    if folder is None:
        from mortality_assets.sources.tables import read_table

        return read_table(name, chosen, choice)
    result = study_table(open_study(folder), choice, chosen, birth_year)
    return table_from_frame(result.frame, name=result.notes["table"])
