"""The workbook: an overview, a sheet for each stage, and where it all came from."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from mortality_assets.message import joined, say
from mortality_assets.model.basis import Basis
from mortality_assets.publish import provenance
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.exports import frames
from mortality_assets.publish.exports.sheets import MAX_ROWS, Sheet, distinctly_named, to_workbook
from mortality_assets.publish.language import ENGLISH, Language
from mortality_assets.publish.presentation import flatten, label
from mortality_assets.publish.wording import (
    OUTCOME_WORDS,
    SEX_WORDS,
    decimals_for,
    heading_of,
    setting,
)
from mortality_assets.stages.asset import split_name
from mortality_assets.version import __version__

_ORDER_WORDS = {1: say("first order"), 2: say("second order")}
#: Columns of text that hold our own words, and not the user's or the names of things.
_WORDED = ("sex", "source", "basis", "model_point", "measure", "cause", "outcome", "severity")
#: The test of fit pools thin ages, and so has another χ².
_FIGURES = {"chi_square": say("chi_square, with no ages pooled")}


def workbook(dossier: Dossier, max_cells: float = math.inf, words: Language | None = None) -> bytes:
    """A stage that is too large for Excel, or has more than ``max_cells``, is only named."""
    words, caption = words or Language(dossier.language), f"{dossier.name}, {dossier.period}"
    stages = [s for name in frames.stages(dossier) for s in _stage_sheets(dossier, name, caption)]
    records = {
        "settings": (say("Settings in effect"), provenance.settings(dossier)),
        "figures": (say("Key figures of each stage"), _figures(dossier, words)),
        "findings": (say("Findings of the checks"), provenance.findings(dossier, words)),
        "columns": (say("Formulas and columns"), _columns(dossier, words)),
        "input_files": (say("Input files"), provenance.input_files(dossier)),
        "provenance": (say("Versions, runs and lineage"), provenance.lineage(dossier)),
    }
    listed = stages + [Sheet(n, heading, caption, f) for n, (heading, f) in records.items()]
    kept, contents = [], []
    for position, sheet in enumerate(distinctly_named(_worded(own, words) for own in listed)):
        is_large = len(sheet.frame) > MAX_ROWS or sheet.frame.size > max_cells
        if position < len(stages) and is_large:
            told = say("{title}. 'mortality export' writes it, also as CSV.", title=sheet.title)
            contents.append((say("Left out for its size"), words(told)))
        else:
            kept.append(sheet)
            contents.append((say("Sheet {name}", name=sheet.name), sheet.title))
    rows = [(words(item), value) for item, value in (*_facts(dossier, words), *contents)]
    subtitle = say("NOT UP TO DATE: see below") if dossier.outdated else say("Table and derivation")
    overview = Sheet("overview", "", subtitle, pd.DataFrame(rows, columns=["item", "value"]))
    return to_workbook([replace(_worded(overview, words), title=dossier.name), *kept], caption)


def _worded(sheet: Sheet, words: Language) -> Sheet:
    """In English, sheets and columns have the names that the commands take."""
    sheet = replace(sheet, title=words(sheet.title), subtitle=words.message(sheet.subtitle))
    if words.code == ENGLISH:
        return sheet
    frame = sheet.frame
    texts = [name for name in _WORDED if name in frame and frame[name].dtype.kind not in "biuf"]
    frame = frame.assign(
        **{n: frame[n].map({v: words(v) for v in frame[n].dropna().unique()}) for n in texts}
    )
    headings = [_heading(name, words) for name in frame.columns]
    distinct = [
        own if headings.count(own) == 1 else n for n, own in zip(frame, headings, strict=True)
    ]
    segment, dot, name = sheet.name.rpartition(".")
    name = segment + dot + words(label(name))
    return replace(sheet, name=name, frame=frame.set_axis(distinct, axis="columns"))


def _heading(name: object, words: Language) -> object:
    """The columns that state the basis keep their names, by which they are read back."""
    is_worded = isinstance(name, str) and name not in frames.BASIS_COLUMNS and words.code != ENGLISH
    return words(label(str(name))) if is_worded else name


def _facts(dossier: Dossier, words: Language) -> Iterator[tuple[str, str]]:
    for change in dossier.outdated:
        yield say("Not up to date"), change
    if dossier.release:
        yield say("Release"), dossier.release
    if dossier.company:
        yield say("Company"), dossier.company
    yield say("Study"), dossier.key
    yield say("Observation period"), str(dossier.period)
    yield say("Lives"), words(joined([SEX_WORDS[sex] for sex in dossier.sexes], ", "))
    yield say("Computed"), words.moment(dossier.time)
    yield say("Written by"), f"mortality-assets {__version__}"
    for asset in ("second_order_table", "first_order_table", "generation_table"):
        for sex, result in dossier.by_sex(asset).items():
            named = [say("Basis"), heading_of(dossier.declaration(asset)), SEX_WORDS[sex]]
            yield joined(named, ", "), words(result.basis.describe())
    outcomes = Counter(provenance.outcome(finding) for _, finding in dossier.findings)
    counts = [f"{count} {words(OUTCOME_WORDS[own])}" for own, count in outcomes.most_common()]
    yield say("Checks"), ", ".join(counts)
    if dossier.has_table:
        whose = say("Those of the period table, unless a year of birth is named.")
        yield say("Life expectancies"), words(whose)


def _stage_sheets(dossier: Dossier, asset: str, caption: str) -> Iterator[Sheet]:
    """A generation table is a matrix for each sex and order. All else is one list."""
    segment, plain = split_name(asset)
    prefix, title = f"{segment}." if segment else "", heading_of(dossier.declaration(asset))
    title = joined([title, dossier.segments[segment] if segment else ""], ", ")
    if plain != "generation_table":
        frame = frames.combined(dossier, asset)
        yield Sheet(prefix + plain, title, caption, frame, 2 if frame.columns[1] == "age" else 1)
        return
    for order, name in frames.ORDERS.items():
        for sex, result in dossier.by_sex(asset).items():
            matrix = result.frame.pivot(index="age", columns="birth_year", values=f"q_{name}")
            yield Sheet(
                f"{prefix}generation_{'1st' if order == 1 else '2nd'}_{sex}",
                joined([title, _ORDER_WORDS[order], SEX_WORDS[sex]], ", "),
                say("{study}. A column for each year of birth.", study=caption),
                matrix.reset_index(),
                frozen=1,
                decimals=decimals_for(result.frame[f"q_{name}"]),
                remark=_stated(frames.basis_of(result, f"q_{name}")),
            )


def _stated(basis: Basis) -> str:
    return f"Basis: {'; '.join(frames.stated(basis))}" if basis else ""


def _figures(dossier: Dossier, words: Language) -> pd.DataFrame:
    rows: dict[tuple[str, str], dict[str, object]] = {}
    for asset in dossier.names:
        for sex, result in dossier.by_sex(asset).items():
            for key, value in flatten(result.figures):
                shown = setting(value) if isinstance(value, list) else value
                worded = words.message(shown) if isinstance(shown, str) else shown
                rows.setdefault((asset, words.message(_FIGURES.get(key, key))), {})[sex] = worded
    listed = [[*place, *map(row.get, dossier.sexes)] for place, row in rows.items()]
    return pd.DataFrame(listed, columns=["asset", "figure", *dossier.sexes], dtype=object)


def _columns(dossier: Dossier, words: Language) -> pd.DataFrame:
    """A segment's stages are the whole's, so each is told once."""
    rows: dict[tuple[str, str], str] = {}
    for name in frames.stages(dossier):
        asset, plain = dossier.declaration(name), split_name(name)[1]
        present = {column for result in dossier.by_sex(name).values() for column in result.frame}
        rows[plain, ""] = rows.get((plain, "")) or words(asset.description)
        for column, text in asset.columns.items():
            if column in present:
                rows.setdefault((plain, str(_heading(column, words))), words(text))
    listed = [(*place, text) for place, text in rows.items()]
    return pd.DataFrame(listed, columns=["asset", "column", "meaning"], dtype="str")
