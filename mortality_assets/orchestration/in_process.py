"""Runs part of a job in this process, as a run that the UI can re-execute.

``execute_in_process`` records no code location with its run, and the UI needs one.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg
from dagster._core.definitions.job_base import InMemoryJob
from dagster._core.execution.api import execute_run
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemoteJobOrigin,
    RemoteRepositoryOrigin,
)

#: The code location of ``mortality ui`` and of workspace.yaml.
LOCATION = "mortality_assets.definitions"

QUIET: Mapping[str, Any] = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_assets(
    job: dg.JobDefinition,
    instance: dg.DagsterInstance,
    assets: Sequence[dg.AssetKey],
    partition_key: str,
    tags: Mapping[str, str],
    location: str,
) -> dg.JobExecutionResult:
    repository = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(location), "__repository__")
    run = instance.create_run_for_job(
        job,
        run_config=QUIET,
        tags={**tags, **job.get_tags_for_partition_key(partition_key, assets)},
        asset_selection=frozenset(assets),
        remote_job_origin=RemoteJobOrigin(repository, job.name),
    )
    return execute_run(InMemoryJob(job), run, instance, raise_on_error=False)
