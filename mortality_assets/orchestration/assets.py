"""A study's graph as Dagster assets, with their checks and the job that materialises them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dagster as dg

from mortality_assets.derivation.graph import Graph, code_version_of, needs_of
from mortality_assets.derivation.task import recorded
from mortality_assets.model.partition import Sex
from mortality_assets.orchestration.io_manager import ParquetIOManager
from mortality_assets.orchestration.metadata import check_fields, column_schema, partition_metadata
from mortality_assets.orchestration.partitions import (
    asset_key,
    every_sex,
    identifier,
    partition_of,
    partitions_definition,
)
from mortality_assets.orchestration.workbench import Workbench, as_failure, workbench_resource
from mortality_assets.stages.contract import Asset, Publication
from mortality_assets.stages.result import Node, digest
from mortality_assets.study.load import StudyFile
from mortality_assets.text import markdown_text


def _workbench_key(study: str) -> str:
    return f"{identifier(study)}_workbench"


def job_name(study: str) -> str:
    return f"{identifier(study)}_assets"


def _store_key(study: str) -> str:
    return f"{identifier(study)}_parquet"


def _materialise(context: dg.AssetExecutionContext, bench: Workbench, node: Node) -> Iterator[Any]:
    """A result that fails a blocking check is never stored, so the last good one stays."""
    task = bench.task(node)
    if task.error is not None:
        raise task.error
    if not task.blocked:
        result = recorded(task, bench.graph, bench.store.study, context.run.run_id)
        metadata = partition_metadata(bench.graph.asset(node), task, bench.store)
        context.add_asset_metadata(metadata, asset_key=context.asset_key)
        yield dg.Output(result, data_version=dg.DataVersion(result.version))
    declared = {key.name for key in context.selected_asset_check_keys}
    for finding in task.findings:
        if finding.check in declared:
            yield dg.AssetCheckResult(**check_fields(finding))
    if task.blocked:
        messages = [f"{f.check}: {f.message}" for f in task.findings if f.blocks]
        raise dg.Failure(f"{node} was not stored. {' '.join(messages)}", allow_retries=False)


def _dependencies(study: str, graph: Graph, variants: dict[Sex, Asset]) -> list[dg.AssetDep]:
    """Dagster cannot map to the period before, so the planner alone knows that need."""
    needs = [need for asset in variants.values() for need in needs_of(asset) if not need.previous]
    if all(isinstance(asset, Publication) for asset in variants.values()):
        # It reads nearly everything, so show only the needs that no other need implies.
        declared = [own[n.asset] for n in needs for own in graph.assets.values() if n.asset in own]
        implied = {need.asset for asset in declared for need in needs_of(asset)}
        needs = [need for need in needs if need.asset not in implied]
    shared = {need.asset for need in needs if need.all_sexes}
    return [
        dg.AssetDep(
            asset_key(study, name), partition_mapping=every_sex() if name in shared else None
        )
        for name in dict.fromkeys(need.asset for need in needs)
    ]


def _check_specs(
    key: dg.AssetKey, graph: Graph, variants: dict[Sex, Asset], partitions: dg.PartitionsDefinition
) -> list[dg.AssetCheckSpec]:
    rules = [pair for sex, asset in variants.items() for pair in graph.checks_of(asset, sex)]
    blocking = {check.name for check, rule in rules if rule.severity == "blocking"}
    return [
        dg.AssetCheckSpec(
            name,
            asset=key,
            description=description,
            blocking=name in blocking,
            partitions_def=partitions,
        )
        for name, description in {check.name: check.description for check, _ in rules}.items()
    ]


def _asset(
    study: str, graph: Graph, name: str, partitions: dg.PartitionsDefinition
) -> dg.AssetsDefinition:
    variants = {sex: assets[name] for sex, assets in graph.assets.items() if name in assets}
    first, key = next(iter(variants.values())), asset_key(study, name)
    code_versions = sorted({code_version_of(asset) for asset in variants.values()})
    columns = {column: text for a in variants.values() for column, text in a.columns.items()}
    check_names = [{c.name for c, _ in graph.checks_of(a, sex)} for sex, a in variants.items()]
    alike = len(variants) == len(graph.sexes) and all(n == check_names[0] for n in check_names)

    def materialise(context: dg.AssetExecutionContext) -> Iterator[Any]:
        partition = partition_of(context.partition_key)
        if partition.sex in variants:
            with as_failure():
                bench = getattr(context.resources, _workbench_key(study))
                yield from _materialise(context, bench, Node(name, partition))

    output = dg.AssetOut(
        key=key,
        description="\n\n".join(dict.fromkeys(asset.description for asset in variants.values())),
        # With several groups to a study, the UI would show its graph as closed boxes.
        group_name=identifier(study),
        tags={"part": identifier(first.group)},
        code_version=code_versions[0] if len(code_versions) == 1 else digest(code_versions)[:16],
        io_manager_key=_store_key(study),
        metadata={"dagster/column_schema": column_schema(columns)},
        is_required=alike,
    )
    return dg.multi_asset(
        name=f"{identifier(study)}__{name}",
        outs={"result": output},
        deps=_dependencies(study, graph, variants),
        check_specs=_check_specs(key, graph, variants, partitions),
        partitions_def=partitions,
        required_resource_keys={_workbench_key(study)},
        # Only where the sexes differ in their assets or checks may an output be left out.
        can_subset=not alike,
        # Its edges leave most of its needs out, so in a run of some assets they do not order it.
        op_tags={"dagster/priority": "-1"} if isinstance(first, Publication) else None,
    )(materialise)


def asset_definitions(
    file: StudyFile, graph: Graph, home: Path, bench: Workbench | None = None
) -> dg.Definitions:
    study, partitions = file.key, partitions_definition(file, graph)
    assets = [_asset(study, graph, name, partitions) for name in graph.names]
    job = dg.define_asset_job(
        job_name(study),
        dg.AssetSelection.assets(*assets),
        description=f"The assets of {markdown_text(file.name)}, for one sex and period.",
        executor_def=dg.in_process_executor,
    )
    resources = {
        _store_key(study): ParquetIOManager(home),
        _workbench_key(study): bench or workbench_resource(file.folder, study, home),
    }
    return dg.Definitions(assets, jobs=[job], resources=resources)
