"""Eurostat's downloads: TSV with the years across, and SDMX-CSV with one figure a row."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortality_assets.errors import InputError
from mortality_assets.sources.core.codes import labels
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.layout import UNUSED, Column, GridLayout
from mortality_assets.sources.core.names import key
from mortality_assets.study.reading import Reading

_INDICATORS = {"q": r"^PROBDEATH|^Probability of dying", "m": r"^DEATHRATE|^Age specific death"}
_DATA_SETS = {
    "deaths": r"mage[cr]|death|gestorben",
    "opening_stock": r"pjan|d2jan|popul|bev(ö|oe)lk",
}
_BY_AGE_REACHED = re.compile(r"demo_mager|age reached|erreichte\w* Alter", re.I)
_NOT_LABELS = re.compile(r"dataflow|structure.*|last update|freq|unit|obs_.*|conf_status|indic_de")


def _without_flags(column: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(column, r"^(:|[-\d.]+)\s*[a-zA-Z@ ]+$", r"\1")


def _from_tsv(grid: Grid, header: list[str]) -> tuple[Grid, list[str], list[Column]]:
    names = header[0].partition("\\")[0].split(",")
    body = grid.below(0)
    parts = pc.split_pattern(body.columns[0].fill_null(""), ",")
    wrong = pc.not_equal(pc.list_value_length(parts), len(names)).to_numpy(False)
    if wrong.any():
        raise InputError(
            f"{grid.place}, row {body.rows[wrong.argmax()]}: the first cell does not hold "
            f"the {len(names)} codes that the header names. Download the file again."
        )
    codes = [pc.utf8_trim_whitespace(pc.list_element(parts, i)) for i in range(len(names))]
    body = replace(body, columns=[*codes, *map(_without_flags, body.columns[1:])], widths=None)
    years = enumerate(header[1:], len(names))
    return body, names, [Column(i, "", year, {"year": year}) for i, year in years if year]


def _from_sdmx(grid: Grid, header: list[str]) -> tuple[Grid, list[str], list[Column]]:
    """With labels, either each cell is ``code:label``, or a column of labels follows each."""
    body = grid.below(0)
    names = [cell.partition(":")[0] for cell in header]
    codes = [pc.replace_substring_regex(c, r"^(\w+): ?.*", r"\1") for c in body.columns]
    at = names.index("OBS_VALUE")
    codes[0], codes[at] = body.columns[0], _without_flags(body.columns[at])
    names = ["year" if name == "TIME_PERIOD" else name if name.islower() else "" for name in names]
    return replace(body, columns=codes), names, [Column(at, "", "OBS_VALUE")]


def _titles(grid: Grid) -> tuple[str, str]:
    """Where the data set may be named."""
    return " ".join(grid.head(2)[-1][:3]), PurePath(grid.file).name


def _flagged_breaks(grid: Grid, names: list[str], body: Grid, reading: Reading) -> tuple[str, ...]:
    """The years with the flag b in the rows that ``where`` keeps, worded as footnotes."""
    kept = np.ones(len(body), bool)
    for name, label in reading.where.items():
        if name in names:
            positions, texts = labels(body.columns[names.index(name)])
            kept &= np.array([key(text) == key(label) for text in texts], bool)[positions]
    rows, header, years = grid.below(0).only(kept), grid.cells(0), set()
    for head, column in zip(header, rows.columns, strict=True):
        if head.startswith("OBS_FLAG"):
            flagged = pc.match_substring_regex(column, "^[a-z]{0,2}b[a-z]{0,2}(:|$)")
            years |= set(rows.columns[names.index("year")].filter(flagged).to_pylist())
        elif head.isdigit() and pc.any(pc.match_substring_regex(column, r"\d [a-z]*b")).as_py():
            years.add(head)
    return tuple(f"From {year}: break in time series" for year in sorted(filter(None, years)))


def _subject(grid: Grid, reading: Reading) -> str:
    chosen = [name for name, header in reading.columns.items() if header == "OBS_VALUE"]
    for text in _titles(grid):
        for name, mark in _DATA_SETS.items():
            if re.search(mark, text, re.I):
                return name
    if chosen:
        return chosen[0]
    raise InputError(
        f"{grid.place}: this Eurostat file does not say what it counts. Keep the data set's code "
        'in its name (demo_magec, demo_pjan), or set columns = { deaths = "OBS_VALUE" }.'
    )


def layouts(grid: Grid, reading: Reading) -> list[GridLayout] | None:
    header = grid.cells(0)
    if re.search(r"\\(TIME_PERIOD|time)$", header[0]):
        body, names, figures = _from_tsv(grid, header)
    elif {"TIME_PERIOD", "OBS_VALUE"} <= {cell.partition(":")[0] for cell in header}:
        body, names, figures = _from_sdmx(grid, header)
    else:
        return None
    keys = [Column(i, n, n) for i, n in enumerate(names) if n and not _NOT_LABELS.fullmatch(n)]
    taken = {column.position for column in keys + figures}
    keys += [Column(i, UNUSED, name) for i, name in enumerate(names) if i not in taken]
    is_reached = _BY_AGE_REACHED.search(" ".join(_titles(grid)))
    basis = {"age_basis": "year-difference", "age_changes_on": "new-year"} if is_reached else {}
    notes = _flagged_breaks(grid, names, body, reading)

    def laid_out(rows: Grid, subject: str) -> GridLayout:
        columns = keys + [replace(column, name=subject) for column in figures]
        return GridLayout(rows, columns, basis, "Eurostat", ".", "central", notes)

    if "indic_de" not in names:
        return [laid_out(body, _subject(grid, reading))]
    positions, texts = labels(body.columns[names.index("indic_de")])
    for subject, mark in _INDICATORS.items():
        for number, text in enumerate(texts):
            if re.search(mark, text):
                return [laid_out(body.only(positions == number), subject)]
    raise InputError(
        f"{grid.place}: this Eurostat file has neither PROBDEATH nor DEATHRATE in 'indic_de'. "
        "Download it with one of them."
    )
