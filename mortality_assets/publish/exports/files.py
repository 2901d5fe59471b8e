"""The files of an export: one for a chosen asset, or a folder with all of them."""

import json

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.model.partition import Sex
from mortality_assets.publish import provenance
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.exports import frames
from mortality_assets.publish.exports.delimited import to_csv
from mortality_assets.publish.exports.formats import ExportFormat
from mortality_assets.publish.exports.xtbml import to_xtbml
from mortality_assets.publish.wording import moment
from mortality_assets.text import file_name


def one_file(
    dossier: Dossier,
    form: ExportFormat,
    asset: str | None = None,
    order: frames.Order | None = None,
    german: bool = False,
) -> bytes:
    """One asset, by default the first-order table."""
    asset = asset or f"{frames.ORDERS[order or 1]}_table"
    column = _column(dossier, asset, order)
    if form is not ExportFormat.XTBML:
        return _flat(dossier, form, asset, column, german)
    results = frames.results_of(dossier, asset)
    if len(results) > 1:
        raise InputError(
            f"An XTbML file holds one sex. Choose --sex {' or '.join(results)}, "
            "or give a folder as --out to get a file for each."
        )
    ((sex, result),) = results.items()
    _require_table(asset, result.frame)
    return _xtbml(dossier, asset, sex, column or frames.rate_columns(result.frame)[0])


def folder(
    dossier: Dossier,
    form: ExportFormat,
    asset: str | None = None,
    order: frames.Order | None = None,
    german: bool = False,
) -> dict[str, bytes]:
    """One asset or all: every table as XTbML, or every stage with its provenance."""
    if order and not asset:
        asset = f"{frames.ORDERS[order]}_table"
    if asset:
        column = _column(dossier, asset, order)
        if form is not ExportFormat.XTBML:
            return {export_name(asset) + form.suffix: _flat(dossier, form, asset, column, german)}
        for result in frames.results_of(dossier, asset).values():
            _require_table(asset, result.frame)
        return xtbml_files(dossier, [asset], column)
    if form is ExportFormat.XTBML:
        return xtbml_files(dossier, tables(dossier))
    files = {name: _flat(dossier, form, name, None, german) for name in frames.stages(dossier)}
    for name, frame in {
        "provenance": provenance.lineage(dossier),
        "input_files": provenance.input_files(dossier),
        "settings": provenance.settings(dossier),
        "findings": provenance.findings(dossier),
    }.items():
        files[name] = to_csv(frame, german) if form is ExportFormat.CSV else _parquet(frame, {})
    return {export_name(name) + form.suffix: content for name, content in files.items()}


def export_name(name: str) -> str:
    """``smoker/tail`` becomes ``smoker.tail``. No segment's name has a dot."""
    return file_name(name.replace("/", "."))


def tables(dossier: Dossier) -> list[str]:
    return [name for name in frames.stages(dossier) if name.endswith("_table")]


def xtbml_files(dossier: Dossier, assets: list[str], only: str | None = None) -> dict[str, bytes]:
    files = {}
    for asset in assets:
        for sex, result in dossier.by_sex(asset).items():
            if frames.is_table(result.frame):
                for column in [only] if only else frames.rate_columns(result.frame):
                    name = export_name(f"{asset}{column.removeprefix('q')}_{sex}.xml")
                    files[name] = _xtbml(dossier, asset, sex, column)
    return files


def _column(dossier: Dossier, asset: str, order: frames.Order | None) -> str | None:
    """The column of this order, where the asset has one for each."""
    frame = next(iter(frames.results_of(dossier, asset).values())).frame
    if order is None or asset == f"{frames.ORDERS[order]}_table":
        return None
    if f"q_{frames.ORDERS[order]}" not in frame:
        raise InputError(f"{asset} has no rates of order {order}. Leave out --order.")
    return f"q_{frames.ORDERS[order]}"


def _require_table(asset: str, frame: pd.DataFrame) -> None:
    if not frames.is_table(frame):
        raise InputError(
            f"XTbML holds period, select and generation tables, and {asset} is none of these. "
            "Export it as CSV, Parquet or a workbook."
        )


def _origin(dossier: Dossier, asset: str) -> dict[str, object]:
    records = {sex: dossier.record(dossier.node(asset, sex)) for sex in dossier.by_sex(asset)}
    return {
        "study": dossier.name,
        "release": dossier.release,
        "asset": asset,
        "period": str(dossier.period),
        "versions": {sex: record.version for sex, record in records.items()},
        "basis": {sex: result.basis.known() for sex, result in dossier.by_sex(asset).items()},
        "input_files": [origin._asdict() for origin in dossier.origins],
        "not_up_to_date": list(dossier.outdated),
    }


def _flat(
    dossier: Dossier, form: ExportFormat, asset: str, column: str | None, german: bool
) -> bytes:
    frame = frames.combined(dossier, asset, column)
    if form is ExportFormat.CSV:
        return to_csv(frame, german)
    return _parquet(frame, _origin(dossier, asset))


def _parquet(frame: pd.DataFrame, origin: dict[str, object]) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = pa.Table.from_pandas(frame, preserve_index=False)
    sink = pa.BufferOutputStream()
    metadata = {"provenance": json.dumps(origin)} if origin else None
    pq.write_table(table.replace_schema_metadata(metadata), sink)
    return bytes(sink.getvalue())


def _xtbml(dossier: Dossier, asset: str, sex: Sex, column: str) -> bytes:
    record = dossier.record(dossier.node(asset, sex))
    comments = [
        *(f"Not up to date: {change}." for change in dossier.outdated),
        *([f"Release: {dossier.release}."] if dossier.release else []),
        f"Derived with mortality-assets {record.package_version} at {moment(record.time)}.",
        f"Asset {asset}, version {record.version}.",
        *(f"Input {origin.name}, SHA-256 {origin.sha256}." for origin in dossier.origins),
    ]
    table = frames.table(dossier, asset, sex, column)
    return to_xtbml(table, comments=" ".join(comments), provider=dossier.company)
