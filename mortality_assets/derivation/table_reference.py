"""The table that a reference stands for, as a result: that of a file, or one of a study's."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mortality_assets.derivation.evaluate import Evaluator
from mortality_assets.derivation.file_cache import FileCache
from mortality_assets.derivation.graph import Graph
from mortality_assets.errors import InputError
from mortality_assets.model.basis import Basis
from mortality_assets.model.joining import join_tables
from mortality_assets.model.partition import Partition, Sex
from mortality_assets.model.tables import table_from_frame
from mortality_assets.stages.asset import name_in, split_name
from mortality_assets.stages.files_used import remarks_of
from mortality_assets.stages.monitoring.duration_table import as_select_table
from mortality_assets.stages.projection.recorded import rows_at
from mortality_assets.stages.projection.table_source import COHORTS, LEFT_OUT, SELECTION, TREND
from mortality_assets.stages.result import Node, Origin, Result
from mortality_assets.stages.valuation import has_trend
from mortality_assets.study.load import StudyFile
from mortality_assets.study.reading import TableChoice
from mortality_assets.study.settings import Settings

_ORDERS = {1: "first_order", 2: "second_order"}


def file_table(choice: TableChoice, sex: Sex, folder: Path, cache: FileCache) -> Result:
    from mortality_assets.derivation.table_file import read_table_file
    from mortality_assets.sources.tables import table_files

    files = table_files(choice.table or "", folder)
    return cache.read(read_table_file, files, choice, sex, str(folder))


def joined(choice: TableChoice, read: Callable[[TableChoice], Result]) -> Result:
    """The table of a reference with ``join``. Order and kind carry over to the second part."""
    assert choice.join is not None
    inherited = {"order", "kind"} - choice.join.model_fields_set
    older = choice.join.model_copy(update=choice.model_dump(include=inherited))
    parts = read(choice.model_copy(update={"join": None})), read(older)
    first, second = (
        table_from_frame(part.frame, name=part.notes.get("table", ""), basis=part.basis)
        for part in parts
    )
    table = join_tables(first, second, choice.join.age)
    left_out = dict.fromkeys(name for part in parts for name in part.notes.get(LEFT_OUT, ()))
    notes = {"table": table.name, LEFT_OUT: list(left_out), **remarks_of(*parts)}
    origins = tuple(sorted({origin for part in parts for origin in part.origins}))
    return Result(table.to_frame(), notes=notes, origins=origins, basis=table.basis)


def asset_of(choice: TableChoice, birth_year: int | None = None) -> str:
    """The asset of a study that a reference chooses."""
    if choice.kind == "generation":
        return "generation_table"
    if choice.kind == "select":
        return "select_table" if birth_year is None else "select_generation_table"
    return f"{_ORDERS[choice.order]}_table"


@dataclass(frozen=True)
class _Tables:
    """The results of one partition of a study, or of one of its segments."""

    results: Evaluator
    partition: Partition
    segment: str | None

    def node(self, asset: str) -> Node:
        names = self.results.graph.assets[self.partition.sex]
        return Node(name_in(names, self.segment, asset), self.partition)

    def __getitem__(self, asset: str) -> Result:
        return self.results[self.node(asset)]

    @property
    def settings(self) -> Settings:
        segment = split_name(self.node("generation_table").asset)[0]
        return self.results.graph.settings[self.partition.sex].of_segment(segment)

    @property
    def is_select(self) -> bool:
        if self.settings.select:
            return True
        has_asset = self.node("select_table").asset in self.results.graph.assets[self.partition.sex]
        return has_asset and not self["select_table"].frame.empty

    def differs_by_birth_year(self, order: str) -> bool:
        if not has_trend(self.settings):
            return False
        cohorts, period = self["generation_table"].frame, self[f"{order}_table"].frame
        return bool(
            (cohorts[f"q_{order}"] != cohorts["age"].map(period.set_index("age")["q"])).any()
        )

    def left_out(self, asset: str, choice: TableChoice) -> list[str]:
        """What the study has and this table lacks, unless its period table was asked for."""
        if choice.kind == "period":
            return []
        parts = []
        if "birth_year" not in self[asset].frame and self.differs_by_birth_year(
            _ORDERS[choice.order]
        ):
            parts.append(TREND if self.settings.trend.moves_rates else COHORTS)
        return parts + [SELECTION] * (choice.kind != "select" and self.is_select)

    def basis(self, asset: str, choice: TableChoice, birth_year: int | None) -> Basis:
        settings, basis = self.settings, self["second_order_table"].basis.updated(self[asset].basis)
        year = settings.trend.base_year or basis.base_year or self.partition.period.middle
        basis = basis.but(decrement=settings.decrement, order=choice.order, base_year=year)
        if asset == "select_generation_table":
            basis = basis.but(base_year=None, birth_year=birth_year)
        return basis.updated(choice.stated_basis())


def _chosen(
    key: str, graph: Graph, choice: TableChoice, sex: Sex | None, birth_year: int | None
) -> tuple[str, Partition]:
    """The sex ``all`` of a study of men and women is its unisex table."""
    if sex == "all" and "all" not in graph.sexes and len(graph.sexes) > 1:
        if graph.settings[graph.sexes[0]].unisex is None:
            raise InputError(
                f"{key} has tables for men and for women, and none for both. "
                "Choose a sex, or add [unisex] to the study."
            )
        return "unisex_table", graph.partition(graph.sexes[0], choice.period)
    partition = graph.partition(None if graph.sexes == ["all"] else sex, choice.period)
    return asset_of(choice, birth_year), partition


def _checked_origins(file: StudyFile, results: Evaluator, node: Node) -> tuple[Origin, ...]:
    """The files behind a table. A blocking check refuses it."""
    origins = {Origin(file.label, hashlib.sha256(file.content).hexdigest())}
    for step in results.graph.upstream(node):
        origins.update(results[step].origins)
        if any(rule.severity == "blocking" for _, rule in results.graph.checks(step)):
            for finding in results.review(step):
                if finding.blocks:
                    raise InputError(
                        f"{step} fails the blocking check {finding.check}, so {file.key} has "
                        f"no table to use. {finding.message}"
                    )
    return tuple(sorted(origins))


def _male_share(frame: pd.DataFrame, order: str) -> dict[str, Any]:
    """By age. Of a generation table, that of the middle birth year."""
    if "birth_year" in frame:
        frame = frame[frame["birth_year"] == int(frame["birth_year"].median())]
    return {"male_share": frame.set_index("age")[f"male_share_{order}"].to_dict()}


def _by_duration(file: StudyFile, tables: _Tables, choice: TableChoice) -> Result:
    """The only table of a study that derives none by age."""
    node = tables.node("duration_table")
    if node.asset not in tables.results.graph.assets[node.partition.sex]:
        raise InputError(f"{file.key} is a review and has no table. Name the one that it reviews.")
    table = as_select_table(tables["duration_table"], choice.order)
    notes = {"table": f"{file.name}, {node.partition.sex} {node.partition.period}", LEFT_OUT: []}
    basis, origins = (
        table.basis.updated(choice.stated_basis()),
        _checked_origins(file, tables.results, node),
    )
    return Result(table.to_frame(), notes=notes, origins=origins, basis=basis)


def study_table(
    file: StudyFile,
    results: Evaluator,
    choice: TableChoice,
    sex: Sex | None,
    birth_year: int | None = None,
) -> Result:
    """One of a study's tables, with its basis, and a note of what it leaves out."""
    asset, partition = _chosen(file.key, results.graph, choice, sex, birth_year)
    tables, order = _Tables(results, partition, choice.segment), _ORDERS[choice.order]
    if not results.graph.settings[partition.sex].derives_table:
        return _by_duration(file, tables, choice)
    if "select" in asset and not tables.is_select:
        raise InputError(f"{file.key} has no select table. Add [select], or choose another kind.")
    frame, origins = tables[asset].frame, _checked_origins(file, results, tables.node(asset))
    if asset == "select_generation_table":
        frame = rows_at(frame, birth_year=birth_year).drop(columns="birth_year")
    whose, notes = f"{partition.sex} {partition.period}", {}
    if asset == "unisex_table":
        whose, notes = f"unisex {partition.period}", _male_share(frame, order)
        kind = "generation" if "birth_year" in frame else "period"
        if choice.kind not in (None, kind):
            raise InputError(
                f"The unisex table of {file.key} is a {kind} table, and no {choice.kind} table. "
                "Read it as that, or set 'kind' in [unisex]."
            )
    rates = frame["q"] if asset == f"{order}_table" else frame[f"q_{order}"]
    basis = tables.basis(asset, choice, birth_year)
    notes |= {
        "table": ", ".join(
            filter(None, [file.name, choice.segment, whose, order.replace("_", " ")])
        ),
        "base_year": basis.base_year,
        LEFT_OUT: tables.left_out(asset, choice),
    }
    table = frame.filter(["birth_year", "age", "duration"]).assign(q=rates)
    return Result(table, notes=notes, origins=origins, basis=basis)
