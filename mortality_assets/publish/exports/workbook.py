"""The workbook: an overview, a sheet for each stage, and where it all came from."""

import math
from collections.abc import Iterator

import pandas as pd

from mortality_assets.publish import provenance
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.exports import frames
from mortality_assets.publish.exports.sheets import MAX_ROWS, Sheet, to_workbook
from mortality_assets.publish.presentation import flatten, label
from mortality_assets.publish.wording import decimals_for, moment, setting, title
from mortality_assets.version import __version__


def workbook(dossier: Dossier, max_cells: float = math.inf) -> bytes:
    """A stage that is too large for Excel, or has more than ``max_cells``, is only named."""
    caption = f"{dossier.name}, {dossier.period}"
    stages = [s for name in frames.stages(dossier) for s in _stage_sheets(dossier, name, caption)]
    records = {
        "settings": ("Settings in effect", provenance.settings(dossier)),
        "figures": ("Key figures of each stage", _figures(dossier)),
        "findings": ("Findings of the checks", provenance.findings(dossier)),
        "columns": ("Formulas and columns", _columns(dossier)),
        "input_files": ("Input files", provenance.input_files(dossier)),
        "provenance": ("Versions, runs and lineage", provenance.lineage(dossier)),
    }
    sheets = stages + [Sheet(n, heading, caption, f) for n, (heading, f) in records.items()]
    large = [s for s in stages if len(s.frame) > MAX_ROWS or s.frame.size > max_cells]
    kept = [sheet for sheet in sheets if sheet not in large]
    contents = [(f"Sheet {sheet.name}", sheet.title) for sheet in kept] + [
        ("Left out for its size", f"{sheet.title}. 'mortality export' writes it, also as CSV.")
        for sheet in large
    ]
    overview = pd.DataFrame([*_facts(dossier), *contents], columns=["item", "value"])
    subtitle = "NOT UP TO DATE: see below" if dossier.outdated else "Mortality table and derivation"
    return to_workbook([Sheet("overview", dossier.name, subtitle, overview), *kept], caption)


def _facts(dossier: Dossier) -> Iterator[tuple[str, str]]:
    for change in dossier.outdated:
        yield "Not up to date", change
    if dossier.release:
        yield "Release", dossier.release
    yield "Study", dossier.key
    yield "Observation period", str(dossier.period)
    yield "Sexes", ", ".join(dossier.sexes)
    yield "Computed", moment(dossier.time)
    yield "Written by", f"mortality-assets {__version__}"
    failed = sum(not finding.passed for _, finding in dossier.findings)
    yield "Checks", f"{len(dossier.findings) - failed} passed, {failed} failed"


def _stage_sheets(dossier: Dossier, asset: str, caption: str) -> Iterator[Sheet]:
    """A generation table is a matrix for each sex and order. All else is one list."""
    results = dossier.by_sex(asset)
    if asset != "generation_table":
        frame = frames.combined(dossier, asset)
        yield Sheet(asset, title(asset), caption, frame, 2 if frame.columns[1] == "age" else 1)
        return
    for order, name in frames.ORDERS.items():
        for sex, result in results.items():
            matrix = result.frame.pivot(index="age", columns="birth_year", values=f"q_{name}")
            yield Sheet(
                f"generation_{'1st' if order == 1 else '2nd'}_{sex}",
                f"Generation table, {label(name)}, {sex}",
                f"{caption}. A column for each year of birth.",
                matrix.reset_index(),
                frozen=1,
                decimals=decimals_for(result.frame[f"q_{name}"]),
            )


def _figures(dossier: Dossier) -> pd.DataFrame:
    rows: dict[tuple[str, str], dict[str, object]] = {}
    for asset in dossier.names:
        for sex, result in dossier.by_sex(asset).items():
            for key, value in flatten(result.figures):
                shown = setting(value) if isinstance(value, list) else value
                rows.setdefault((asset, key), {})[sex] = shown
    listed = [[*place, *map(row.get, dossier.sexes)] for place, row in rows.items()]
    return pd.DataFrame(listed, columns=["asset", "figure", *dossier.sexes], dtype=object)


def _columns(dossier: Dossier) -> pd.DataFrame:
    rows = []
    for name in frames.stages(dossier):
        asset = dossier.declaration(name)
        present = {column for result in dossier.by_sex(name).values() for column in result.frame}
        rows.append((name, "", asset.description))
        rows += [
            (name, column, text) for column, text in asset.columns.items() if column in present
        ]
    return pd.DataFrame(rows, columns=["asset", "column", "meaning"], dtype="str")
