"""An asset's page shows only each check's latest evaluation, whatever its sex and period.

So a failure that another partition's pass has followed is reported once more.
"""

from collections.abc import Iterable, Mapping

import dagster as dg

from mortality_assets.derivation.study import Study
from mortality_assets.derivation.task import Task
from mortality_assets.model.partition import Partition
from mortality_assets.orchestration import internals
from mortality_assets.orchestration.partitions import (
    asset_key,
    identifier,
    partition_key,
)
from mortality_assets.orchestration.run_tags import COMPUTES, WHY


def checks_of(tasks: Iterable[Task]) -> set[tuple[str, str]]:
    """The checks that these tasks ran, each after its asset's name."""
    return {(task.node.asset, own.check) for task in tasks if task.done for own in task.findings}


def show_failed_checks(
    instance: dg.DagsterInstance,
    study: Study,
    checks: Iterable[tuple[str, str]],
    tags: Mapping[str, str],
) -> None:
    keys = [dg.AssetCheckKey(asset_key(study.key, asset), check) for asset, check in sorted(checks)]
    graph = study.graph
    latest_first = [Partition(sex, period) for period in graph.periods[::-1] for sex in graph.sexes]
    with internals.kept_connections(instance):
        hidden = internals.hidden_failures(instance, keys, list(map(partition_key, latest_first)))
    if not hidden:
        return

    @dg.op
    def show_failures(context: dg.OpExecutionContext) -> None:
        for evaluation in hidden:
            internals.report_check(context, evaluation)

    @dg.job(name=f"{identifier(study.key)}_checks")
    def job() -> None:
        show_failures()

    why = "a failed check would be hidden by the pass of another sex or period"
    with internals.kept_connections(instance):
        job.execute_in_process(
            internals.QUIET, instance, tags={**tags, COMPUTES: "nothing", WHY: why}
        )
