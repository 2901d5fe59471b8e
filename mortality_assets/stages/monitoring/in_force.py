"""The sources ``table_in_force`` and ``compared_tables``."""

from dataclasses import replace
from functools import partial

import pandas as pd

from mortality_assets.errors import InputError, placed
from mortality_assets.message import say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Partition
from mortality_assets.model.tables import Table, table_from_frame
from mortality_assets.stages.contract import Inputs, Source
from mortality_assets.stages.files_used import files_used
from mortality_assets.stages.monitoring.expected_table import COLUMNS, ExpectedTable
from mortality_assets.stages.projection import table_source
from mortality_assets.stages.projection.given import read_trend
from mortality_assets.stages.projection.table_source import LEFT_OUT
from mortality_assets.stages.result import Result
from mortality_assets.study.monitoring import (
    ActualExpectedSettings,
    ExpectedTableSettings,
    InForceSettings,
)
from mortality_assets.study.reading import TableChoice
from mortality_assets.study.trend import TrendTable

_CHECKS = [table_source.sex_check(needs_sexes=True), files_used]


def _read(settings: ExpectedTableSettings, inputs: Inputs, partition: Partition) -> Result:
    tables: list[Result] = []
    scales: list[Result] = []

    def table_of(choice: TableChoice) -> Table:
        if settings.improvement is None:
            tables.append(table_source.read(choice, inputs, partition))
        else:  # It takes the place of a study's own trend.
            read = inputs.table(choice, partition.sex)
            lacking = set(read.notes.get(LEFT_OUT, ())) - {table_source.TREND}
            tables.append(replace(read, notes={**read.notes, LEFT_OUT: sorted(lacking)}))
        return table_from_frame(tables[-1].frame, name=choice.table or "", basis=tables[-1].basis)

    def scale_of(choice: TrendTable) -> Trend:
        scales.append(read_trend(choice, inputs, partition))
        return Trend.from_frame(scales[-1].frame)

    expected = ExpectedTable.read(settings, partition.sex, table_of, scale_of)
    return table_source.with_tables_of(expected.to_result(), [*tables, *scales])


def _read_in_force(settings: InForceSettings, inputs: Inputs, partition: Partition) -> Result:
    """A study that is named as a unisex table brings the share of men that it assumes."""
    if not settings.is_unisex:
        table = _read(settings, inputs, partition)
        said = {} if settings.unisex is None else {"unisex": False}
        return replace(table, figures={**table.figures, **said})
    table = _read(settings, inputs, partition._replace(sex="all"))
    share = table.notes.get("male_share") if settings.male_share is None else settings.male_share
    by_age = {0: share} if isinstance(share, float) else share
    return replace(table, figures={**table.figures, "unisex": True, "male_share": by_age})


def _read_compared(
    settings: ActualExpectedSettings, inputs: Inputs, partition: Partition
) -> Result:
    tables = {}
    for name, own in sorted(settings.tables.items()):
        with placed(f"[actual_expected] tables.{name}"):
            tables[name] = _read(own, inputs, partition)
    frame = pd.concat([own.frame.assign(table=name) for name, own in tables.items()])
    figures = {name: {**own.figures, "basis": own.basis.known()} for name, own in tables.items()}
    result = Result(frame.filter(["table", *COLUMNS]), {"tables": figures})
    return table_source.with_tables_of(result, list(tables.values()))


def compared_tables_in(result: Result) -> dict[str, ExpectedTable]:
    tables = {}
    for name, figures in sorted(result.figures["tables"].items()):
        rows = result.frame[result.frame["table"] == name].dropna(axis=1, how="all")
        own = Result(rows.drop(columns="table"), figures, basis=Basis(**figures["basis"]))
        tables[name] = ExpectedTable.from_result(own)
    return tables


def _require_table(settings: ExpectedTableSettings, place: str) -> None:
    if not settings.choices():
        raise InputError(f"{place} needs 'table': soa:N, a file or a study's folder.")


def in_force_source(settings: InForceSettings) -> Source:
    _require_table(settings, "[in_force]")
    return Source(
        name="table_in_force",
        group="inputs",
        description=say(
            "The table in use today, against which the experience and the new table stand."
        ),
        columns=COLUMNS,
        read=partial(_read_in_force, settings),
        section="in_force",
        checks=_CHECKS,
        on_demand=True,
    )


def compared_source(settings: ActualExpectedSettings) -> Source:
    for name, own in settings.tables.items():
        _require_table(own, f"[actual_expected] tables.{name}")
    return Source(
        name="compared_tables",
        group="inputs",
        description=say("The further tables that the experience is compared with."),
        columns={"table": "The table's name in study.toml", **COLUMNS},
        read=partial(_read_compared, settings),
        section="actual_expected",
        checks=_CHECKS,
        on_demand=True,
    )
