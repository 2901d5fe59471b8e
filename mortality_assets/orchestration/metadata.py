"""What the UI shows for one partition: key figures, settings, a preview and charts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import dagster as dg
import pandas as pd

from mortality_assets.derivation.stored import StoredResults
from mortality_assets.derivation.task import Task
from mortality_assets.publish.change.publication import CHANGE
from mortality_assets.publish.change.views import overview
from mortality_assets.publish.chart_cache import data_uri
from mortality_assets.publish.dossier import reasons_in
from mortality_assets.publish.presentation import flatten, label, number
from mortality_assets.publish.served import DOCUMENTS, OF_A_PERIOD
from mortality_assets.stages.asset import split_name
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.contract import Asset, Given, Source, Stage, settings_of
from mortality_assets.stages.result import Finding, Node, Result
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
    own = (
        (split_name(n.asset)[1], r)
        for n, r in given.results.items()
        if n.partition == given.partition
    )
    return [
        pair
        for name, result in own
        if name.startswith(_SETTINGS)
        for pair in flatten(result.figures, _prefix(name.removeprefix(_SETTINGS)))
    ]


def _prefix(section: str) -> str:
    return "" if section == "table" else f"{section}."


def column_schema(columns: Mapping[str, str], frame: pd.DataFrame | None = None) -> dg.TableSchema:
    if frame is None:
        return dg.TableSchema([dg.TableColumn(n, "", str(text)) for n, text in columns.items()])
    return dg.TableSchema(
        [
            dg.TableColumn(
                printable(name),
                _TYPES.get(dtype.kind, "string"),
                str(columns[name]) if name in columns else None,
            )
            for name, dtype in frame.dtypes.items()
        ]
    )


def _content(asset: Asset, given: Given, result: Result) -> dict[str, Any]:
    if isinstance(asset, Source) and asset.kind == "settings":
        reasons = {
            f"reason for {printable(key)}" if key else "reason": printable(text)
            for key, text in reasons_in(result).items()
        }
        written = flatten(result.notes["written"])
        rows = [(key, value) for key, value in written if key.rpartition(".")[2] != "reason"]
        return reasons | {"settings": _table(["setting", "value"], rows)}
    content: dict[str, Any] = {}
    charts: Sequence[Chart] = asset.charts(given, result) if asset.charts else ()
    for chart in charts:
        content[f"chart: {printable(chart.title)}"] = _picture(chart)
    content |= _figures(result.figures)
    if result.basis:
        content["basis"] = dg.MetadataValue.text(printable(str(result.basis.describe())))
    if isinstance(asset, Stage | Source) and (settings := _settings_in_effect(given)):
        content["settings in effect"] = _table(["setting", "value"], settings)
    for name, note in result.notes.items():
        pairs = list(flatten(note if isinstance(note, Mapping) else {name: note}))
        content[label(name)] = _table(["", "value"], [(label(k), v) for k, v in pairs[:200]])
    if result.origins:
        content["files read"] = _table(["file", "SHA-256"], result.origins[:200])
    if asset.name == CHANGE.name and len(result.frame):
        totals = overview(result.frame)
        return content | {"preview": _table(map(label, totals), totals.itertuples(index=False))}
    return content | {"preview": _preview(result.frame)}


def _links(study: str, node: Node, result: Result) -> dict[str, dg.MetadataValue[Any]]:
    """To what ``mortality ui`` serves."""
    sex, period = node.partition
    place, name = f"{DOCUMENTS}{study}/{period}", split_name(node.asset)[1]
    if result.files:
        return {text: dg.MetadataValue.url(f"{place}/{file}") for text, file in OF_A_PERIOD.items()}
    if name.startswith(_SETTINGS):
        return {}
    return {"all rows": dg.MetadataValue.url(f"{place}/{sex}/{node.asset}.html")}


def partition_metadata(task: Task, result: Result, stored: StoredResults) -> dict[str, Any]:
    asset, store = stored.graph.asset(task.node), stored.store
    documents = {
        name: dg.MetadataValue.path(store.documents.where(task.node, name)) for name in result.files
    }
    return {
        **_links(store.study, task.node, result),
        **_content(asset, stored.given(task.node), result),
        **documents,
        "why it ran": dg.MetadataValue.text(printable("; ".join(task.causes) or task.reason)),
        "path": dg.MetadataValue.path(store.where(task.node)),
        "dagster/partition_row_count": len(result.frame),
        "dagster/column_schema": column_schema(asset.columns, result.frame),
    }


def check_fields(finding: Finding) -> dict[str, Any]:
    """A finding, as the arguments of a check's result or evaluation.

    Dagster knows only passed and failed. An accepted finding needs no action and must raise no
    alert, so it counts as passed, and says that it was accepted and why.
    """
    blocking, message = finding.severity == "blocking", printable(str(finding.message))
    metadata = {"finding": dg.MetadataValue.text(message), **_figures(finding.figures)}
    if finding.accepted:
        reason = printable(str(finding.reason))
        metadata = {"accepted because": dg.MetadataValue.text(reason), **metadata}
    return {
        "check_name": finding.check,
        "passed": finding.passed or finding.accepted,
        "severity": dg.AssetCheckSeverity.ERROR if blocking else dg.AssetCheckSeverity.WARN,
        "description": "Failed, and accepted in study.toml." if finding.accepted else None,
        "metadata": metadata,
    }
