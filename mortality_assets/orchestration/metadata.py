"""What the UI shows for one partition: key figures, settings, a preview and charts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import dagster as dg
import pandas as pd

from mortality_assets.derivation.store import Store
from mortality_assets.derivation.task import Task
from mortality_assets.publish.chart_cache import data_uri
from mortality_assets.publish.presentation import flatten, label, number
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.contract import Asset, Given, Source, Stage, settings_of
from mortality_assets.stages.result import Finding, Result
from mortality_assets.text import markdown_text, printable

_PREVIEW_ROWS = 14
_MOST_FIGURES = 40
_TYPES = {"b": "bool", "i": "int", "f": "float"}
_SETTINGS = settings_of("")


def _table(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> dg.MetadataValue[Any]:
    names = list(header)
    lines = [[markdown_text(number(cell)) for cell in row] for row in [names, *rows]]
    lines.insert(1, ["---"] * len(names))
    return dg.MetadataValue.md("\n".join(f"| {' | '.join(line)} |" for line in lines))


def _preview(frame: pd.DataFrame) -> dg.MetadataValue[Any]:
    """Evenly spaced rows and the last, which show more of a table than its first rows do."""
    step = -(-len(frame) // _PREVIEW_ROWS) or 1
    step = next((nice for nice in (1, 2, 5, 10) if nice >= step), step)
    rows = sorted({*range(0, len(frame), step), *range(len(frame))[-1:]})
    return _table(frame.columns, frame.iloc[rows].itertuples(index=False))


def _picture(chart: Chart) -> dg.MetadataValue[Any]:
    return dg.MetadataValue.md(f"![chart]({data_uri(chart)})")


def _figures(figures: Mapping[str, Any]) -> dict[str, dg.MetadataValue[Any]]:
    """Numbers stay numbers, so that the UI plots them over the partitions."""
    shown: dict[str, dg.MetadataValue[Any]] = {}
    for key, value in list(flatten(figures))[:_MOST_FIGURES]:
        if isinstance(value, bool) or not isinstance(value, int | float):
            shown[printable(label(key))] = dg.MetadataValue.text(printable(number(value))[:2000])
        elif isinstance(value, int):
            shown[printable(label(key))] = dg.MetadataValue.int(value)
        else:
            shown[printable(label(key))] = dg.MetadataValue.float(float(f"{value:.7g}"))
    return shown


def _settings_in_effect(given: Given) -> list[tuple[str, Any]]:
    return [
        pair
        for node, result in given.results.items()
        if node.asset.startswith(_SETTINGS) and node.partition == given.partition
        for pair in flatten(result.figures, _prefix(node.asset.removeprefix(_SETTINGS)))
    ]


def _prefix(section: str) -> str:
    return "" if section == "table" else f"{section}."


def column_schema(columns: Mapping[str, str], frame: pd.DataFrame | None = None) -> dg.TableSchema:
    if frame is None:
        return dg.TableSchema([dg.TableColumn(n, "", text) for n, text in columns.items()])
    return dg.TableSchema(
        [
            dg.TableColumn(printable(name), _TYPES.get(dtype.kind, "string"), columns.get(name))
            for name, dtype in frame.dtypes.items()
        ]
    )


def _content(asset: Asset, given: Given, result: Result) -> dict[str, Any]:
    if isinstance(asset, Source) and asset.kind == "settings":
        return {"settings": _table(["setting", "value"], flatten(result.notes["written"]))}
    content: dict[str, Any] = {}
    charts: Sequence[Chart] = asset.charts(given, result) if asset.charts else ()
    for chart in charts:
        content[f"chart: {printable(chart.title)}"] = _picture(chart)
    content |= _figures(result.figures)
    if isinstance(asset, Stage | Source) and (settings := _settings_in_effect(given)):
        content["settings in effect"] = _table(["setting", "value"], settings)
    for name, note in result.notes.items():
        pairs = list(flatten(note if isinstance(note, Mapping) else {name: note}))
        content[label(name)] = _table(["", "value"], [(label(k), v) for k, v in pairs[:200]])
    if result.origins:
        content["files read"] = _table(["file", "SHA-256"], result.origins[:200])
    return content | {"preview": _preview(result.frame)}


def partition_metadata(asset: Asset, task: Task, store: Store) -> dict[str, Any]:
    assert task.result is not None and task.given is not None
    result = task.result
    documents = {
        name: dg.MetadataValue.path(store.where_published(task.node, name)) for name in result.files
    }
    return {
        **_content(asset, task.given, result),
        **documents,
        "why it ran": dg.MetadataValue.text(printable("; ".join(task.causes) or task.reason)),
        "path": dg.MetadataValue.path(store.where(task.node)),
        "dagster/partition_row_count": len(result.frame),
        "dagster/column_schema": column_schema(asset.columns, result.frame),
    }


def check_fields(finding: Finding) -> dict[str, Any]:
    """A finding, as the arguments of a check's result or evaluation."""
    blocking = finding.severity == "blocking"
    return {
        "check_name": finding.check,
        "passed": finding.passed,
        "severity": dg.AssetCheckSeverity.ERROR if blocking else dg.AssetCheckSeverity.WARN,
        "metadata": {
            "finding": dg.MetadataValue.text(printable(finding.message)),
            **_figures(finding.figures),
        },
    }
