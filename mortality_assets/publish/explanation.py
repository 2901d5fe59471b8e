"""Where one number comes from: each recorded step, from the input files to the figure."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mortality_assets.derivation.graph import code_version_of
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.model.basis import UNKNOWN, Basis
from mortality_assets.model.partition import Partition
from mortality_assets.publish.declarations import section_of
from mortality_assets.publish.dossier import Dossier, reasons_in
from mortality_assets.publish.exports.frames import basis_of, rate_columns
from mortality_assets.publish.presentation import label, number
from mortality_assets.publish.recorded import Load
from mortality_assets.stages.asset import split_name
from mortality_assets.stages.contract import Cell, Given, Source, Stage, Step
from mortality_assets.stages.result import Node, Origin, Record, Result

_ROWS_SHOWN = 6


@dataclass(frozen=True)
class RecordedStep:
    """A stage's own account of one figure, and what its record adds."""

    node: Node
    cell: Cell
    step: Step
    #: The sections of study.toml that the step read, by name.
    settings: Mapping[str, Result]
    files: Sequence[Origin]
    record: Record
    #: Why the account may not be that of the code which computed the figure.
    caveat: str = ""
    #: The column that holds the figure, where just one does.
    column: str | None = None
    basis: Basis = UNKNOWN

    def to_json(self) -> dict[str, Any]:
        return {
            "segment": split_name(self.node.asset)[0],
            "asset": split_name(self.node.asset)[1],
            "sex": self.node.partition.sex,
            "period": str(self.node.partition.period),
            **self.cell._asdict(),
            "value": self.step.value,
            "column": self.column,
            "basis": self.basis.known(),
            "formula": self.step.formula,
            "working": list(self.step.working),
            "settings": {name: result.figures for name, result in self.settings.items()},
            "reasons": {name: reasons_in(result) for name, result in self.settings.items()},
            "files": [origin._asdict() for origin in self.files],
            "version": self.record.version,
            "code_version": self.record.code_version,
            "package_version": self.record.package_version,
            "run_id": self.record.run_id,
            "time": self.record.time,
            "caveat": self.caveat or None,
        }


@dataclass(frozen=True)
class Explanation:
    """``steps`` start at the inputs and end with the figure that was asked about."""

    study: str
    steps: Sequence[RecordedStep]
    #: Every file that the figure rests on, also through other ages and the other sex.
    files: Sequence[Origin]
    #: What has changed since in the files, the settings or the code.
    changes: Sequence[str] = ()
    #: Whether the stored result is the one that the study gives now. None for a release.
    up_to_date: bool | None = None

    @property
    def value(self) -> float | None:
        return self.steps[-1].step.value

    def to_json(self) -> dict[str, Any]:
        steps = [step.to_json() for step in self.steps]
        asked = (
            "segment",
            "asset",
            "sex",
            "period",
            "age",
            "birth_year",
            "value",
            "column",
            "basis",
        )
        return {
            "study": self.study,
            **{key: steps[-1][key] for key in asked},
            "up_to_date": self.up_to_date,
            "changes": list(self.changes),
            "steps": steps,
            "files": [origin._asdict() for origin in self.files],
        }


def trace(dossier: Dossier, load: Load, node: Node, cell: Cell) -> list[RecordedStep]:
    """Follow what each step used, in the version that its record names."""
    steps: dict[tuple[Node, Cell], RecordedStep] = {}

    def visit(current: Node, result: Result, own_cell: Cell) -> None:
        assert result.record is not None
        inputs = {used: load(used, version) for used, version in result.record.inputs.items()}
        known = dossier.given(current).results if current in dossier.results else {}
        given = Given(current.partition, {**known, **inputs})
        recorded = _step(dossier, current, given, result, own_cell, asked=current == node)
        for used in recorded.step.uses:
            sex, period = current.partition
            upstream = Node(used.asset, Partition(used.sex or sex, period))
            wanted = upstream, used.cell or own_cell
            if wanted not in steps and not section_of(used.asset):
                # A step may point past its own inputs, to what those were made from.
                visit(upstream, inputs.get(upstream) or dossier.results[upstream], wanted[1])
        steps[current, own_cell] = recorded

    visit(node, dossier.results[node], cell)
    return _without_repeats(list(steps.values()))


def _without_repeats(steps: list[RecordedStep]) -> list[RecordedStep]:
    """A step is told once, though it was reached with and without a birth year."""
    distinct: dict[tuple[Node, Cell], RecordedStep] = {}
    for step in steps:
        distinct.setdefault((step.node, step.cell), step)
    return list(distinct.values())


def _step(
    dossier: Dossier, node: Node, given: Given, result: Result, cell: Cell, asked: bool
) -> RecordedStep:
    record, asset, caveat = result.record, dossier.asset(node), ""
    assert record is not None
    if isinstance(asset, Stage):
        try:
            step = asset.explain(given, result, cell)
            if not _goes_by_birth_year(asset, given, result, cell, step):
                cell = Cell(cell.age)
        except MortalityError as error:
            if asked:
                raise
            step = Step(None, "It has no figure of its own at this age.", [str(error)])
        if record.code_version != code_version_of(asset):
            caveat = (
                "The code has changed since this was computed. The figures are the recorded "
                "ones, and the formula is today's."
            )
    else:
        cell = cell if {"birth_year", "q"} <= set(result.frame) else Cell(cell.age)
        rows = _rows(result.frame, cell)
        if asked and rows.empty:
            raise InputError(
                f"{node} has no figure at age {cell.age}. 'mortality show' lists what it holds."
            )
        value = float(rows["q"].iloc[0]) if len(rows) == 1 and "q" in rows else None
        told = "As read from the files." if isinstance(asset, Source) else "As recorded."
        step = Step(None if pd.isna(value) else value, told, list(_described(rows, cell)))
    settings = {
        section: used_result
        for used, used_result in given.results.items()
        if used.partition == node.partition and (section := section_of(used.asset))
    }
    column = _column(result.frame, cell, step.value)
    basis = basis_of(result, column if column in rate_columns(result.frame) else None)
    return RecordedStep(node, cell, step, settings, result.origins, record, caveat, column, basis)


def _goes_by_birth_year(stage: Stage, given: Given, result: Result, cell: Cell, step: Step) -> bool:
    """A figure for all cohorts must not be presented as one cohort's."""
    try:
        return cell.birth_year is not None and stage.explain(given, result, Cell(cell.age)) != step
    except MortalityError:
        return True


def _column(frame: pd.DataFrame, cell: Cell, value: float | None) -> str | None:
    rows = _rows(frame, cell).select_dtypes(float)
    holding = [str(name) for name, column in rows.items() if (column == value).any()]
    return "q" if "q" in holding else holding[0] if len(holding) == 1 else None


def _rows(frame: pd.DataFrame, cell: Cell) -> pd.DataFrame:
    if "age" not in frame:
        return frame.iloc[:0]
    rows = frame[frame["age"] == cell.age]
    if cell.birth_year is not None and "birth_year" in frame:
        return rows[rows["birth_year"] == cell.birth_year]
    return rows


def _described(rows: pd.DataFrame, cell: Cell) -> Iterator[str]:
    for row in rows.head(_ROWS_SHOWN).to_dict("records"):
        yield ", ".join(f"{label(k)} {_exact(v)}" for k, v in row.items() if not pd.isna(v))
    if len(rows) > _ROWS_SHOWN:
        yield f"and {len(rows) - _ROWS_SHOWN:,} more rows at age {cell.age}"


def _exact(value: Any) -> str:
    """An input as the file has it, so that it can be found there."""
    return f"{value:.12g}" if isinstance(value, float) else number(value)
