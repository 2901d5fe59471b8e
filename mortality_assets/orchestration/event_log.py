"""Keeps Dagster's event log in step with the store, so that the UI and the command agree."""

import dagster as dg

from mortality_assets.derivation.study import Study
from mortality_assets.model.partition import Partition
from mortality_assets.orchestration.internals import (
    failed_partitions,
    latest_versions,
)
from mortality_assets.orchestration.partitions import (
    asset_key,
    partition_key,
    partitions_definition,
)
from mortality_assets.stages.result import Node

#: On every run that the planner starts. Its value names the home's copy of the study.
PLANNED_TAG = "mortality/planned"


class EventLog:
    """What Dagster shows for a study's partitions."""

    def __init__(self, instance: dg.DagsterInstance, study: Study) -> None:
        self._instance, self._study = instance, study
        self._shown: dict[str, tuple[dict[str, str | None], set[str]]] = {}

    def disagreement(self, node: Node, version: str) -> str | None:
        if node.asset not in self._shown:
            key, graph = asset_key(self._study.key, node.asset), self._study.graph
            keys = [partition_key(Partition(s, own)) for s in graph.sexes for own in graph.periods]
            partitions = partitions_definition(self._study.file, graph)
            failed = failed_partitions(self._instance, key, partitions, keys)
            self._shown[node.asset] = latest_versions(self._instance, key), failed
        versions, attempts = self._shown[node.asset]
        partition = partition_key(node.partition)
        if versions.get(partition) != version:
            return "Dagster has no record of the stored result"
        if partition in attempts:
            return "Dagster shows a failed attempt, but the stored result is right"
        return None


def abandoned_runs(instance: dg.DagsterInstance, owner: str) -> list[dg.DagsterRun]:
    """The planned runs whose process died. The caller holds the lock that they would hold."""
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTED]
    records = instance.get_run_records(dg.RunsFilter(statuses=unfinished))
    return [
        run
        for run in (record.dagster_run for record in records)
        # A run that was re-executed in the UI inherits the tag, but not the process.
        if run.tags.get(PLANNED_TAG) == owner and run.parent_run_id is None
    ]
