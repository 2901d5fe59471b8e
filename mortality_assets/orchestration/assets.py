"""A study's graph as Dagster assets, with their checks and the job that materialises them."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import dagster as dg

from mortality_assets.derivation.graph import Graph, code_version_of, function_of, needs_of
from mortality_assets.model.partition import Sex
from mortality_assets.orchestration.io_manager import ParquetIOManager
from mortality_assets.orchestration.metadata import column_schema
from mortality_assets.orchestration.partitions import (
    asset_key,
    every_sex,
    identifier,
    partition_of,
    partitions_definition,
    step_name,
)
from mortality_assets.orchestration.steps import StudyResource, as_failure, materialise
from mortality_assets.publish.served import DOCUMENTS
from mortality_assets.stages.asset import split_name
from mortality_assets.stages.chain import CHAIN
from mortality_assets.stages.contract import Asset, Need, Publication, Source, settings_of
from mortality_assets.stages.result import Node, digest
from mortality_assets.study.base import Method
from mortality_assets.study.examples import STUDY_FILE
from mortality_assets.study.load import StudyFile
from mortality_assets.text import markdown_text, printable

_DOCUMENT_KINDS = {"report": {"html"}, "exports": {"excel", "csv"}}


def job_name(study: str) -> str:
    return f"{identifier(study)}_assets"


def _holds_settings(asset: Asset) -> bool:
    return isinstance(asset, Source) and asset.kind == "settings"


def _kinds(asset: Asset) -> set[str]:
    if isinstance(asset, Source):
        return {"toml"} if _holds_settings(asset) else {"file", "parquet"}
    return _DOCUMENT_KINDS.get(split_name(asset.name)[1], {"python", "parquet"})


def _source_links(asset: Asset) -> Iterator[dg.LocalFileCodeReference]:
    """To the asset's function, and to the methods that the study has chosen for it."""
    function = function_of(asset)
    with suppress(AttributeError):
        code = function.__code__
        yield dg.LocalFileCodeReference(
            file_path=code.co_filename, line_number=code.co_firstlineno, label=function.__name__
        )
    for kind in dict.fromkeys(kind for kind in asset.methods if issubclass(kind, Method)):
        with suppress(TypeError, OSError):
            yield dg.LocalFileCodeReference(file_path=inspect.getfile(kind), label=kind.__name__)


@dataclass
class StudyAssets:
    file: StudyFile
    graph: Graph
    #: For each source, the assets outside the study that it reads.
    upstream: Mapping[str, Sequence[dg.AssetKey]] = field(default_factory=dict)

    @cached_property
    def _prefix(self) -> str:
        return identifier(self.file.key)

    @cached_property
    def _partitions(self) -> dg.PartitionsDefinition:
        return partitions_definition(self.file, self.graph)

    def _group(self, asset: Asset) -> str:
        """The study's own group holds the chain alone, so that its graph can be read."""
        segment, name = split_name(asset.name)
        own = f"{self._prefix}_{identifier(segment)}" if segment else self._prefix
        if isinstance(asset, Source):
            return f"{own}_inputs"
        if isinstance(asset, Publication):
            return f"{own}_documents"
        has_chain = "second_order_table" in self.graph.names
        return own if name in CHAIN or not has_chain else f"{own}_details"

    @cached_property
    def _upstream(self) -> dict[Sex, dict[str, set[str]]]:
        """All that each asset rests on in its own period."""
        found: dict[Sex, dict[str, set[str]]] = {sex: {} for sex in self.graph.sexes}
        for sex, own in found.items():
            for name, asset in self.graph.assets[sex].items():
                direct = {need.asset for need in needs_of(asset) if not need.previous}
                own[name] = direct.union(*(own.get(need, ()) for need in direct))
        return found

    def _edges(self, asset: Asset, sex: Sex) -> Iterator[Need]:
        """Dagster cannot map to the period before, so the planner alone knows that need.

        Every edge makes the graph taller. So where another need implies them, it has none into a
        publication, from the top-level settings, or from the chain to a stage beside it.
        """
        needs = [need for need in needs_of(asset) if not need.previous]
        implied = {name for need in needs for name in self._upstream[sex].get(need.asset, ())}
        if not isinstance(asset, Publication):
            from_chain = () if split_name(asset.name)[1] in CHAIN else CHAIN
            implied &= {settings_of("table"), *from_chain}
            implied -= {need.asset for need in needs if need.all_sexes}
        return (need for need in needs if need.asset not in implied)

    def _dependencies(self, name: str, variants: dict[Sex, Asset]) -> list[dg.AssetDep]:
        needs = [need for sex, own in variants.items() for need in self._edges(own, sex)]
        shared = {need.asset for need in needs if need.all_sexes}
        mappings: dict[dg.AssetKey, dg.PartitionMapping | None] = {
            asset_key(self.file.key, need.asset): every_sex() if need.asset in shared else None
            for need in needs
        }
        mappings |= dict.fromkeys(self.upstream.get(name, ()), dg.AllPartitionMapping())
        return [dg.AssetDep(key, partition_mapping=mapping) for key, mapping in mappings.items()]

    def _check_specs(self, key: dg.AssetKey, variants: dict[Sex, Asset]) -> list[dg.AssetCheckSpec]:
        rules = [pair for sex, own in variants.items() for pair in self.graph.checks_of(own, sex)]
        blocking = {check.name for check, rule in rules if rule.severity == "blocking"}
        return [
            dg.AssetCheckSpec(
                name,
                asset=key,
                description=str(description),
                blocking=name in blocking,
                partitions_def=self._partitions,
            )
            for name, description in {check.name: check.description for check, _ in rules}.items()
        ]

    def _output(self, name: str, assets: Sequence[Asset], is_required: bool) -> dg.AssetOut:
        first, code_versions = assets[0], sorted(set(map(code_version_of, assets)))
        columns = {column: text for asset in assets for column, text in asset.columns.items()}
        links = [link for asset in assets for link in _source_links(asset)]
        if _holds_settings(first):
            path = str(self.file.folder / STUDY_FILE)
            links = [dg.LocalFileCodeReference(file_path=path, label=STUDY_FILE)]
        return dg.AssetOut(
            key=asset_key(self.file.key, name),
            description="\n\n".join(dict.fromkeys(str(asset.description) for asset in assets)),
            group_name=self._group(first),
            kinds=_kinds(first),
            tags={"part": identifier(first.group)},
            code_version=code_versions[0]
            if len(code_versions) == 1
            else digest(code_versions)[:16],
            io_manager_key=f"{self._prefix}_parquet",
            metadata={
                "all reports and tables": dg.MetadataValue.url(DOCUMENTS),
                "dagster/column_schema": column_schema(columns),
                "dagster/code_references": dg.CodeReferencesMetadataValue(
                    code_references=list({link.file_path: link for link in links}.values())
                ),
            },
            is_required=is_required,
        )

    def _asset(self, name: str, position: int) -> dg.AssetsDefinition:
        graph, resource_key = self.graph, f"{self._prefix}_study"
        variants = {sex: assets[name] for sex, assets in graph.assets.items() if name in assets}
        checks = [{c.name for c, _ in graph.checks_of(own, sex)} for sex, own in variants.items()]
        alike = len(variants) == len(graph.sexes) and all(own == checks[0] for own in checks)

        def step(context: dg.AssetExecutionContext) -> Iterator[Any]:
            node = Node(name, partition_of(context.partition_key))
            if node.partition.sex in variants:
                study: StudyResource = getattr(context.resources, resource_key)
                with as_failure():
                    task, stored = study.prepare(node, context.op_execution_context)
                    try:
                        yield from materialise(context, task, stored)
                    except dg.Failure as failure:
                        # The asset's own page would otherwise say no more than that a run failed.
                        told = {"not updated, because": printable(failure.description or "")}
                        yield dg.AssetObservation(
                            context.asset_key, partition=context.partition_key, metadata=told
                        )
                        raise

        return dg.multi_asset(
            name=step_name(self.file.key, name),
            outs={"result": self._output(name, list(variants.values()), alike)},
            deps=self._dependencies(name, variants),
            check_specs=self._check_specs(asset_key(self.file.key, name), variants),
            partitions_def=self._partitions,
            required_resource_keys={resource_key},
            # Only where the sexes differ in their assets or checks may an output be left out.
            can_subset=not alike,
            # What checks and publications need has no edges, so this keeps the graph's order.
            op_tags={"dagster/priority": str(-1 - position)},
        )(step)

    def definitions(
        self,
        home: Path,
        resource: StudyResource | dg.ResourceDefinition,
        executor: dg.ExecutorDefinition = dg.in_process_executor,
    ) -> dg.Definitions:
        assets = [self._asset(name, position) for position, name in enumerate(self.graph.names)]
        job = dg.define_asset_job(
            job_name(self.file.key),
            dg.AssetSelection.assets(*assets),
            description=f"The assets of {markdown_text(self.file.name)}, for one sex and period.",
            executor_def=executor,
        )
        resources = {
            f"{self._prefix}_parquet": ParquetIOManager(home, self.file.folder),
            f"{self._prefix}_study": resource,
        }
        return dg.Definitions(assets, jobs=[job], resources=resources)
