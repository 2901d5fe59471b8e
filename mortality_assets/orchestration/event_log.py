"""Keeps Dagster's event log in step with the store, so that the UI and the command agree."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import dagster as dg

from mortality_assets.errors import StorageError
from mortality_assets.files import write_atomically
from mortality_assets.orchestration.partitions import asset_key, partition_key
from mortality_assets.stages.result import Node, digest

#: On every run that the planner starts. Its value names the home's copy of the study.
PLANNED_TAG = "mortality/planned"
_VERSION_TAG = "dagster/data_version"


def _latest_run(instance: dg.DagsterInstance) -> list[str]:
    """Tells one instance from another whose log happens to be as long."""
    return [run.run_id for run in instance.get_runs(limit=1)]


class EventLog:
    """What Dagster shows for a study's partitions.

    The queries slow down as the history grows. So when they find agreement, that is noted with
    the log's position, and they are not asked again until the log or a result moves.
    """

    def __init__(self, instance: dg.DagsterInstance, home: Path, study: str) -> None:
        self._storage, self._study = instance.event_log_storage, study
        self._note = home / "cache" / study / "agreed"
        # Wiping an asset takes it off this list, and does not lengthen the log.
        known = sorted(key.path[-1] for key in instance.get_asset_keys([study]))
        last_event = self._storage.get_maximum_record_id()
        self._position = digest(last_event, _latest_run(instance), known)
        self._agreed: set[str] = set()
        self._noted: set[str] = set()
        with suppress(OSError, ValueError):
            self._noted = set(self._note.read_text().split())
        self._shown: dict[str, tuple[Mapping[str, Mapping[str, str]], Mapping[str, object]]] = {}

    def disagreement(self, node: Node, version: str) -> str | None:
        mark = digest(self._position, str(node), version)[:16]
        reason = None if mark in self._noted else self._ask(node, version)
        if reason is None:
            self._agreed.add(mark)
        return reason

    def _ask(self, node: Node, version: str) -> str | None:
        if node.asset not in self._shown:
            key, storage = asset_key(self._study, node.asset), self._storage
            self._shown[node.asset] = (
                storage.get_latest_tags_by_partition(
                    key, dg.DagsterEventType.ASSET_MATERIALIZATION, [_VERSION_TAG]
                ),
                storage.get_latest_asset_partition_materialization_attempts_without_materializations(
                    key
                ),
            )
        tags, attempts = self._shown[node.asset]
        partition = partition_key(node.partition)
        if tags.get(partition, {}).get(_VERSION_TAG) != version:
            return "Dagster has no record of the stored result"
        if partition in attempts:
            return "Dagster shows a failed attempt, but the stored result is right"
        return None

    def note_agreement(self) -> None:
        if self._agreed - self._noted:
            with suppress(StorageError):
                write_atomically(self._note, "\n".join(sorted(self._agreed)).encode())


def abandoned_runs(instance: dg.DagsterInstance, owner: str) -> list[dg.DagsterRun]:
    """The planned runs whose process died. The caller holds the lock that they would hold."""
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTED]
    return [
        run
        for run in instance.get_runs(dg.RunsFilter(statuses=unfinished))
        # A run that was re-executed in the UI inherits the tag, but not the process.
        if run.tags.get(PLANNED_TAG) == owner and run.parent_run_id is None
    ]
