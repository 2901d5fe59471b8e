"""Each document is drawn from the stored results when it is asked for.

It therefore holds all sexes and every row, and says whether the study has moved on. An address
only chooses among stored results, and is never a file's path.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from mortality_assets.derivation.store import Store
from mortality_assets.errors import InputError
from mortality_assets.model.partition import Partition
from mortality_assets.publish.assets import DOCUMENTS
from mortality_assets.publish.audit import open_dossier
from mortality_assets.publish.declarations import section_of
from mortality_assets.publish.exports.delimited import to_csv
from mortality_assets.publish.exports.frames import with_basis
from mortality_assets.publish.exports.workbook import workbook
from mortality_assets.publish.language import Language
from mortality_assets.publish.recorded import StoredStudy
from mortality_assets.publish.report import outline, page, typesetting
from mortality_assets.publish.served import OF_A_PERIOD
from mortality_assets.publish.wording import decimals_for
from mortality_assets.stages.asset import settings_of, split_name
from mortality_assets.stages.result import Node
from mortality_assets.study.load import study_key

_PAGES = Environment(
    loader=PackageLoader("mortality_assets.publish.served"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
)


def _cells(column: pd.Series) -> list[str]:
    form = f".{decimals_for(column)}f" if column.dtype.kind == "f" else ""
    return ["" if gap else format(v, form) for v, gap in zip(column, column.isna(), strict=True)]


def _page(template: str, **content: Any) -> bytes:
    return _PAGES.get_template(template).render(content).encode()


def _tables(store: Store) -> list[str]:
    return [name for name in store.assets() if name not in DOCUMENTS and not section_of(name)]


def _partitions(store: Store) -> list[Partition]:
    return store.partitions(settings_of("table"))


def _index(stores: Iterable[Store]) -> bytes:
    studies: dict[str, dict[str, dict[str, list[str]]]] = {}
    for store in stores:
        periods = sorted({own.period for own in _partitions(store)}, reverse=True)
        studies[store.study] = {str(period): {} for period in periods}
        for asset in _tables(store):
            for sex, period in store.partitions(asset):
                studies[store.study].setdefault(str(period), {}).setdefault(asset, []).append(sex)
    return _page("index.html", title="Reports and tables", studies=studies)


def _of_period(folder: Path, home: Path, period: str, name: str) -> bytes:
    dossier = open_dossier(folder, period=None if period == "latest" else period, home=home)
    if name == "tables.xlsx":
        return workbook(dossier)
    if name == "report.html":
        return page.report(dossier).encode()
    return typesetting.as_pdf(outline.outline(dossier, Language(dossier.language)))


def _table(stored: StoredStudy, node: Node, form: str) -> bytes:
    result = stored.load(node, None)
    if form == "csv":
        return to_csv(with_basis(result))
    frame = result.frame
    return _page(
        "table.html",
        title=f"{stored.name(node.partition)}: {node}",
        name=split_name(node.asset)[1],
        basis=result.basis.describe() if result.basis else "",
        faults=stored.status(node.partition.period, node).faults,
        columns=list(frame.columns),
        rows=list(zip(*(_cells(column) for _, column in frame.items()), strict=True)),
    )


def document(address: str, folders: Sequence[Path], home: Path) -> bytes:
    """The index, ``STUDY/PERIOD/report.html`` and the like, or ``STUDY/PERIOD/SEX/ASSET.html``."""
    studies: Mapping[str, Path] = {study_key(folder): folder for folder in folders}
    if not address:
        return _index(Store(home, key) for key in studies)
    match address.split("/"):
        case [key, period, name] if key in studies and name in OF_A_PERIOD.values():
            return _of_period(studies[key], home, period, name)
        case [key, period, sex, *names] if key in studies:
            stored = StoredStudy(studies[key], home)
            asset, _, form = "/".join(names).rpartition(".")
            if asset in _tables(stored.store) and form in ("html", "csv"):
                for own in stored.store.partitions(asset):
                    if (str(own.period), own.sex) == (period, sex):
                        return _table(stored, Node(asset, own), form)
    raise InputError("There is no such document.")
