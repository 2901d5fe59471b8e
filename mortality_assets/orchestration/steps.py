"""What a Dagster step does, whoever launched it: compute from stored inputs, check, and store."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import dagster as dg

from mortality_assets.derivation.stored import StoredResults
from mortality_assets.derivation.task import Task
from mortality_assets.errors import MortalityError
from mortality_assets.orchestration.internals import report_check
from mortality_assets.orchestration.metadata import check_fields, partition_metadata
from mortality_assets.orchestration.partitions import asset_key, partition_key
from mortality_assets.publish.chart_cache import charts_kept_in
from mortality_assets.stages.result import Node


class StudyResource(Protocol):
    """The resource through which a step reaches its study."""

    def prepare(self, node: Node, context: dg.OpExecutionContext) -> tuple[Task, StoredResults]:
        """The node's task and the store. Raises unless all that the node needs is up to date."""


@contextmanager
def as_failure() -> Iterator[None]:
    """Show our errors in Dagster as their message alone."""
    try:
        yield
    except MortalityError as error:
        raise dg.Failure(str(error), allow_retries=False) from None


def materialise(
    context: dg.AssetExecutionContext, task: Task, stored: StoredResults
) -> Iterator[Any]:
    """A result that fails a blocking check is never stored, so the last good one stays."""
    with charts_kept_in(stored.study.inputs.cache):
        result = stored.perform(task, context.run.run_id)
        if result is not None and not task.blocked:
            metadata = partition_metadata(task, result, stored)
            context.add_asset_metadata(metadata, asset_key=context.asset_key)
    if result is not None and not task.blocked:
        yield dg.Output(result, data_version=dg.DataVersion(result.version))
    task.done = True
    declared = {key.name for key in context.selected_asset_check_keys}
    for finding in task.findings:
        if finding.check in declared:
            yield dg.AssetCheckResult(**check_fields(finding))
    if task.failure:
        raise dg.Failure(task.failure, allow_retries=False)


def check_again(context: dg.OpExecutionContext, task: Task, stored: StoredResults) -> None:
    """Run the checks of a stored result, and store their findings with it."""
    result = stored.perform(task, context.run_id)
    key, partition = (
        asset_key(stored.store.study, task.node.asset),
        partition_key(task.node.partition),
    )
    for finding in task.findings:
        fields = check_fields(finding)
        report_check(context, dg.AssetCheckEvaluation(key, partition=partition, **fields))
    if result is not None:
        stored.store.save(result)
    task.done = True
