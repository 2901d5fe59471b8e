"""Dagster's names for our studies, assets and partitions."""

import re
from typing import cast

import dagster as dg

from mortality_assets.derivation.graph import Graph
from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.study.head import PeriodRule
from mortality_assets.study.load import StudyFile


def identifier(study: str) -> str:
    """A study's key, fit for the name of a job, a group or a resource."""
    name = re.sub(r"\W", "_", study)
    return name if name[0].isalpha() else f"study_{name}"


def asset_key(study: str, asset: str) -> dg.AssetKey:
    """``STUDY/ASSET``, or ``STUDY/SEGMENT/ASSET``."""
    return dg.AssetKey([study, *asset.split("/")])


def step_name(study: str, asset: str) -> str:
    return "__".join(map(identifier, [study, *asset.split("/")]))


def partition_key(partition: Partition) -> dg.MultiPartitionKey:
    return dg.MultiPartitionKey({"period": str(partition.period), "sex": partition.sex})


def partition_of(key: str) -> Partition:
    """Dagster orders the dimensions by name: ``2001-2004|female``."""
    period, sex = key.split("|")
    return Partition(cast(Sex, sex), Period.parse(period))


def _dynamic_name(file: StudyFile) -> str | None:
    # Dynamic partitions of one name share their keys, so each study has its own.
    return f"{identifier(file.key)}_periods" if isinstance(file.head.periods, PeriodRule) else None


def partitions_definition(file: StudyFile, graph: Graph) -> dg.MultiPartitionsDefinition:
    name = _dynamic_name(file)
    return dg.MultiPartitionsDefinition(
        {
            "period": dg.DynamicPartitionsDefinition(name=name)
            if name
            else dg.StaticPartitionsDefinition([str(period) for period in graph.periods]),
            "sex": dg.StaticPartitionsDefinition(graph.sexes),
        }
    )


def register_periods(instance: dg.DagsterInstance, file: StudyFile, graph: Graph) -> None:
    """Make Dagster's periods those that the rule gives now. Stored results are not touched."""
    if name := _dynamic_name(file):
        wanted, known = [str(p) for p in graph.periods], instance.get_dynamic_partitions(name)
        if new := [period for period in wanted if period not in known]:
            instance.add_dynamic_partitions(name, new)
        for period in set(known) - set(wanted):
            instance.delete_dynamic_partition(name, period)


def every_sex() -> dg.MultiPartitionMapping:
    """The same period, for all sexes."""
    same = dg.DimensionPartitionMapping("period", dg.IdentityPartitionMapping())
    return dg.MultiPartitionMapping({"period": same})
