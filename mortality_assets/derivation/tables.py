"""Table references: ``soa:N``, a file, or a study."""

import hashlib
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, cast

from mortality_assets.derivation.derive import Derivation
from mortality_assets.derivation.file_cache import FileCache
from mortality_assets.derivation.study import Study, open_study
from mortality_assets.errors import InputError, suggestion
from mortality_assets.model.partition import SEXES, Partition, Sex
from mortality_assets.model.tables import GenerationTable, Table, table_from_frame
from mortality_assets.stages.monitoring.table_source import COHORTS, LEFT_OUT, SELECTION, TREND
from mortality_assets.stages.projection.recorded import base_year_of, rows_at
from mortality_assets.stages.result import Node, Origin, Result
from mortality_assets.stages.valuation import has_trend
from mortality_assets.study.examples import study_folder
from mortality_assets.study.load import validated
from mortality_assets.study.reading import TableChoice

_ORDERS = {1: "first_order", 2: "second_order"}
_SEXES = (*SEXES, "unisex")


def file_table(choice: TableChoice, sex: Sex, folder: Path, cache: FileCache) -> Result:
    from mortality_assets.derivation.table_file import read_table_file
    from mortality_assets.sources.tables import table_files

    files = table_files(choice.table or "", folder)
    return cache.read(read_table_file, files, choice, sex, str(folder))


def _asset(choice: TableChoice, birth_year: int | None) -> str:
    if choice.kind == "generation":
        return "generation_table"
    if choice.kind == "select":
        return "select_table" if birth_year is None else "select_generation_table"
    return f"{_ORDERS[choice.order]}_table"


def _node(study: Study, choice: TableChoice, sex: Sex | None, birth_year: int | None) -> Node:
    """The sex ``all`` of a study of men and women is its unisex table."""
    graph = study.graph
    if sex == "all" and "all" not in graph.sexes and len(graph.sexes) > 1:
        if graph.settings[graph.sexes[0]].unisex is None:
            raise InputError(
                f"{study.key} has tables for men and for women, and none for both. "
                "Choose a sex, or add [unisex] to the study."
            )
        return Node("unisex_table", graph.partition(graph.sexes[0], choice.period))
    partition = graph.partition(None if graph.sexes == ["all"] else sex, choice.period)
    if choice.kind == "select" and graph.settings[partition.sex].select is None:
        raise InputError(f"{study.key} has no select table. Add [select], or choose another kind.")
    return Node(_asset(choice, birth_year), partition)


def _checked_origins(study: Study, derivation: Derivation, node: Node) -> tuple[Origin, ...]:
    """The files behind a table. A blocking check refuses it."""
    origins = {Origin(study.file.label, hashlib.sha256(study.file.content).hexdigest())}
    for step in study.graph.upstream(node):
        origins.update(derivation[step].origins)
        if any(rule.severity == "blocking" for _, rule in study.graph.checks(step)):
            for finding in derivation.review(step):
                if finding.blocks:
                    raise InputError(
                        f"{step} fails the blocking check {finding.check}, so {study.key} has "
                        f"no table to use. {finding.message}"
                    )
    return tuple(sorted(origins))


def _differs_by_birth_year(derivation: Derivation, partition: Partition, order: int) -> bool:
    if not has_trend(derivation.graph.settings[partition.sex]):
        return False
    cohorts = derivation[Node("generation_table", partition)].frame
    period = derivation[Node(f"{_ORDERS[order]}_table", partition)].frame.set_index("age")["q"]
    return bool((cohorts[f"q_{_ORDERS[order]}"] != cohorts["age"].map(period)).any())


def _base_year(derivation: Derivation, partition: Partition) -> float:
    settings = derivation.graph.settings[partition.sex]
    given = derivation[Node("base_table", partition)] if settings.base_table else None
    return base_year_of(settings.trend, partition.period, given)


def _left_out(derivation: Derivation, node: Node, choice: TableChoice) -> list[str]:
    """What the study has and this table lacks, unless its period table was asked for."""
    if choice.kind == "period" or node.asset == "unisex_table":
        return []
    settings, parts = derivation.graph.settings[node.partition.sex], []
    is_by_cohort = "generation" in node.asset
    if not is_by_cohort and _differs_by_birth_year(derivation, node.partition, choice.order):
        parts.append(TREND if settings.trend.moves_rates else COHORTS)
    if choice.kind != "select" and settings.select:
        parts.append(SELECTION)
    return parts


def study_table(
    study: Study, choice: TableChoice, sex: Sex | None, birth_year: int | None = None
) -> Result:
    """Derive a study's table from its files as they are now."""
    derivation, node = Derivation.of(study), _node(study, choice, sex, birth_year)
    frame, order = derivation[node].frame, _ORDERS[choice.order]
    origins = _checked_origins(study, derivation, node)
    if node.asset == "select_generation_table":
        frame = rows_at(frame, birth_year=birth_year).drop(columns="birth_year")
    whose = f"{node.partition.sex} {node.partition.period}"
    if node.asset == "unisex_table":
        whose = f"unisex {node.partition.period}"
        kind = "generation" if "birth_year" in frame else "period"
        if choice.kind not in (None, kind):
            raise InputError(
                f"The unisex table of {study.key} is a {kind} table, and no {choice.kind} table. "
                "Read it as that, or set 'kind' in [unisex]."
            )
    rates = frame["q"] if node.asset == f"{order}_table" else frame[f"q_{order}"]
    return Result(
        frame.filter(["birth_year", "age", "duration"]).assign(q=rates),
        notes={
            "table": f"{study.name}, {whose}, {order.replace('_', ' ')}",
            "base_year": _base_year(derivation, node.partition),
            LEFT_OUT: _left_out(derivation, node, choice),
        },
        origins=origins,
    )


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
    folder = study_folder(reference)
    if folder is None:
        from mortality_assets.sources.tables import read_table

        return read_table(reference, chosen, choice), []
    result = study_table(open_study(folder), choice, chosen, birth_year)
    table = table_from_frame(result.frame, name=result.notes["table"])
    return table, [] if is_deliberate else result.notes[LEFT_OUT]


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

    ``order``, ``period`` and ``kind`` choose among a study's tables, and so does the sex
    ``unisex``. The default is its first-order period table, with a warning if that leaves out a
    trend or select factors. A ``birth_year`` gives that generation's rates. Other keywords say
    how to read a file, as in study.toml.
    """
    keys = {"order": order, "period": period, "kind": kind, **reading}
    table, left_out = find_table(os.fspath(reference), sex, keys, birth_year)
    if left_out and kind is None:
        warnings.warn(
            f"This table leaves out the study's {' and '.join(left_out)}. "
            "Say which one you mean, with kind='period', 'generation' or 'select'.",
            stacklevel=2,
        )
    if birth_year is not None and isinstance(table, GenerationTable):
        return table.cohort(birth_year)
    return table
