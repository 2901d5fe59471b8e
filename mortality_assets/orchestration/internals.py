"""All that uses Dagster's private APIs, each with the public way that it falls back to.

Those APIs can change in any release. The public ways are slower, or do less for the UI, but they
compute and store the same.
"""

import inspect
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import dagster as dg

from mortality_assets.files import write_atomically

# We rely on these features knowingly, and pin Dagster for them. Users can do nothing about it.
warnings.filterwarnings("ignore", category=dg.BetaWarning)
warnings.filterwarnings("ignore", category=dg.PreviewWarning)

#: How a private API shows that it has changed.
_CHANGED = (ImportError, AttributeError, TypeError)
_BUSY_SECONDS = 60
_INDEX = "index"
_VERSION_TAG = "dagster/data_version"

QUIET: Mapping[str, Any] = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_assets(
    job: dg.JobDefinition,
    instance: dg.DagsterInstance,
    assets: Sequence[dg.AssetKey],
    partition: str,
    tags: Mapping[str, str],
    location: str,
) -> dg.JobExecutionResult | dg.ExecuteInProcessResult:
    """Run part of a job here. The public way names no code location, which re-executing needs."""
    try:
        from dagster._core import remote_origin as origins
        from dagster._core.definitions.job_base import InMemoryJob
        from dagster._core.execution.api import execute_run

        inspect.signature(execute_run).bind(job, None, instance, raise_on_error=False)
        place = origins.RegisteredCodeLocationOrigin(location)
        repository = origins.RemoteRepositoryOrigin(place, "__repository__")
        in_memory = InMemoryJob(job)
        run = instance.create_run_for_job(
            job,
            run_config=QUIET,
            tags={**tags, **job.get_tags_for_partition_key(partition, assets)},
            asset_selection=frozenset(assets),
            remote_job_origin=origins.RemoteJobOrigin(repository, job.name),
        )
    except _CHANGED:
        return job.execute_in_process(
            QUIET, instance, partition, raise_on_error=False, asset_selection=assets, tags=tags
        )
    return execute_run(in_memory, run, instance, raise_on_error=False)


def step_errors(failure: dg.DagsterEvent) -> list[tuple[str, str, str]]:
    """A failed step's error and its causes, each as its class's name, message and traceback."""
    errors = []
    with suppress(*_CHANGED):
        error = failure.step_failure_data.error
        while error is not None:
            message = error.message.strip().partition(": ")[2]
            errors.append((error.cls_name or "", message, error.to_string()))
            error = error.cause or error.context
    return errors or [("", "", str(failure))]


def report_check(context: dg.OpExecutionContext, evaluation: dg.AssetCheckEvaluation) -> None:
    """Outside a run, Dagster takes only one evaluation of a check and partition, ever.

    The UI shows an evaluation as missing unless it names the partition's latest materialisation.
    """
    with suppress(*_CHANGED):
        from dagster._core.definitions.asset_checks import asset_check_evaluation as evaluations
        from dagster_shared.record import copy

        own = dg.AssetRecordsFilter(evaluation.asset_key, [evaluation.partition or ""])
        for latest in context.instance.fetch_materializations(own, limit=1).records:
            target = evaluations.AssetCheckEvaluationTargetMaterializationData(
                storage_id=latest.storage_id, run_id=latest.run_id, timestamp=latest.timestamp
            )
            evaluation = copy(evaluation, target_materialization_data=target)
    try:
        context.log_event(evaluation)  # type: ignore[arg-type]
    except Exception:  # Dagster refuses an unknown event with an error of a private class.
        context.instance.report_runless_asset_event(evaluation)


def hidden_failures(
    instance: dg.DagsterInstance, checks: Sequence[dg.AssetCheckKey], partitions: Sequence[str]
) -> list[dg.AssetCheckEvaluation]:
    """For each check that passed last, its failure in the first partition where it still fails."""
    hidden = []
    with suppress(*_CHANGED):
        from dagster._core.event_api import PartitionKeyFilter

        # It answers for every pairing of these assets and these names.
        latest = instance.event_log_storage.get_latest_asset_check_execution_by_key
        last = latest(checks)
        left = [key for key in checks if key in last and last[key].status.name == "SUCCEEDED"]
        for partition in partitions:
            for key, run in latest(left, PartitionKeyFilter(key=partition)).items():
                if key in left and run.status.name == "FAILED" and run.evaluation:
                    hidden.append(run.evaluation)
                    left.remove(key)
    return hidden


def uncaptured_output() -> dict[str, Any]:
    """Capturing a run's output would start helper processes and hide the progress bar."""
    with suppress(*_CHANGED):
        from dagster._core.storage.noop_compute_log_manager import NoOpComputeLogManager

        kind = NoOpComputeLogManager
        return {"compute_logs": {"module": kind.__module__, "class": kind.__name__}}
    return {}


def mark_failed(instance: dg.DagsterInstance, run: dg.DagsterRun, message: str) -> None:
    """There is no public way. The run would then have to be terminated in the UI."""
    with suppress(*_CHANGED):
        instance.report_run_failed(run, message)


def latest_versions(instance: dg.DagsterInstance, key: dg.AssetKey) -> dict[str, str | None]:
    """The data version of each partition's latest materialisation."""
    with suppress(*_CHANGED):
        tags = instance.event_log_storage.get_latest_tags_by_partition(
            key, dg.DagsterEventType.ASSET_MATERIALIZATION, [_VERSION_TAG]
        )
        return {partition: own.get(_VERSION_TAG) for partition, own in tags.items()}
    versions: dict[str, str | None] = {}
    cursor, has_more = None, True
    while has_more:
        page = instance.fetch_materializations(key, limit=1000, cursor=cursor)
        for event in filter(None, (record.asset_materialization for record in page.records)):
            versions.setdefault(event.partition or "", (event.tags or {}).get(_VERSION_TAG))
        cursor, has_more = page.cursor, page.has_more
    return versions


def failed_partitions(
    instance: dg.DagsterInstance,
    key: dg.AssetKey,
    partitions: dg.PartitionsDefinition,
    keys: Sequence[str],
) -> set[str]:
    """The partitions whose latest attempt gave no materialisation."""
    with suppress(*_CHANGED):
        log = instance.event_log_storage
        attempts = log.get_latest_asset_partition_materialization_attempts_without_materializations
        return set(attempts(key))
    statuses = instance.get_status_by_partition(key, keys, partitions) or {}
    return {own for own, status in statuses.items() if status and status.name == "FAILED"}


def _flush_at_checkpoints(connection: Any, _record: Any) -> None:
    """With a write-ahead log, a power cut can then lose the last events but corrupt nothing.

    The planner notices a stored result whose event is missing, and restores the event.
    """
    if connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal":
        connection.execute("PRAGMA synchronous=NORMAL")


def _patchable(instance: dg.DagsterInstance) -> Any:
    """The event log, if it is Dagster's own on SQLite, as we know it, and not patched yet."""
    with suppress(*_CHANGED):
        from dagster._core.storage.event_log import SqliteEventLogStorage

        log = instance.event_log_storage
        if type(log) is SqliteEventLogStorage and "_connect" not in vars(log):
            methods = log._connect, log.conn_string_for_shard, log.path_for_shard, log.has_table
            if all(len(inspect.signature(method).parameters) == 1 for method in methods):
                return log
    return None


class _KeptConnections:
    """To the index and to the latest run. The event log has a database for each run."""

    def __init__(self, log: Any) -> None:
        self._log, self._connect_afresh, self._lock = log, log._connect, threading.RLock()
        self._engines: dict[str, Any] = {}
        self._empty_database = b""

    def _create(self, shard: str) -> None:
        """Dagster sets the first run's database up, and later runs get a copy."""
        file = Path(self._log.path_for_shard(shard))
        is_new = shard != _INDEX and not file.exists()
        if is_new and self._empty_database:
            write_atomically(file, self._empty_database)
            return
        with self._connect_afresh(shard):
            pass
        if is_new and not Path(f"{file}-wal").exists():
            self._empty_database = file.read_bytes()

    @contextmanager
    def connect(self, shard: str) -> Iterator[Any]:
        import sqlalchemy

        with self._lock:
            if shard not in self._engines:
                if shard != _INDEX:
                    self.close(keep=_INDEX)
                self._create(shard)
                url = self._log.conn_string_for_shard(shard)
                engine = sqlalchemy.create_engine(url, connect_args={"timeout": _BUSY_SECONDS})
                sqlalchemy.event.listen(engine, "connect", _flush_at_checkpoints)
                self._engines[shard] = engine
            with self._engines[shard].begin() as connection:
                yield connection

    def close(self, keep: str | None = None) -> None:
        for shard in self._engines.keys() - {keep}:
            self._engines.pop(shard).dispose()


@contextmanager
def kept_connections(instance: dg.DagsterInstance) -> Iterator[None]:
    """Keep the SQLite event log's connections open. The files stay as Dagster writes them.

    Dagster makes a new engine and connection for every event. That compiles each statement again
    and flushes the write-ahead log each time, which would be most of a run's time.
    """
    log = _patchable(instance)
    if log is None:
        yield
        return
    kept = _KeptConnections(log)
    vars(log).update(_connect=kept.connect, has_table=cache(log.has_table))
    try:
        yield
    finally:
        del vars(log)["_connect"], vars(log)["has_table"]
        kept.close()
