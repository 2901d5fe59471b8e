"""What the report says about each stage, in the order of a published derivation."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mortality_assets.model.partition import Sex
from mortality_assets.publish.chart_cache import data_uri
from mortality_assets.publish.dossier import Dossier, formulas_in, reasons_in
from mortality_assets.publish.presentation import flatten
from mortality_assets.publish.report import grids, listings
from mortality_assets.publish.report.checks import Test, tests_of
from mortality_assets.publish.report.grids import Grid
from mortality_assets.publish.wording import setting, title
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.contract import Source, settings_of

DATA, CURVE, TREND, MARGINS, TABLES, IMPACT = CHAPTERS = (
    "Data and reconciliation",
    "The second-order table",
    "Trend",
    "Margins",
    "The tables",
    "Impact",
)
#: An asset that is not listed goes with the data if it is read, else with the tables.
_CONTENTS = {
    DATA: ("experience_data", "experience", "experience_cells", "raw_rates"),
    CURVE: (
        "graduated_rates",
        "graduated_surface",
        "graduated_groups",
        "birth_year_factors",
        "risk_groups",
        "graduation_candidates",
        "population_curve",
        "tail",
        "tail_candidates",
        "second_order_table",
    ),
    TREND: ("trend_factors", "trend_windows", "backtest"),
    MARGINS: ("margins",),
    TABLES: (
        "first_order_table",
        "generation_table",
        "age_shift",
        "select_cells",
        "select_factors",
    ),
    IMPACT: ("actual_expected", "impact"),
}
#: Where a section of the settings is told, if not at the first asset that reads it.
_TOLD_AT = {
    "graduation": "graduated_rates",
    "calibration": "graduated_rates",
    "splice": "second_order_table",
    "tail": "tail",
    "trend": "trend_factors",
    "margins": "margins",
    "generations": "generation_table",
}
#: The sections that are told with the data, but choose the method of a later stage.
_METHOD_OF = {"population_curve": ["population"], "experience": ["experience"]}
_WITHOUT_TREND = {
    "trend_factors": "No trend is applied: the yearly fall in ln q is 0 at every age.",
    "generation_table": "Without a trend, every year of birth has the rates of the period table.",
}


@dataclass(frozen=True)
class Figure:
    caption: str
    uri: str


@dataclass
class Part:
    """One asset, for all sexes."""

    asset: str
    title: str
    description: str = ""
    formulas: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    grids: list[Grid] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    listings: list[Grid] = field(default_factory=list)
    tests: list[Test] = field(default_factory=list)


def chapters(dossier: Dossier) -> dict[str, list[Part]]:
    placed: dict[str, list[str]] = {
        chapter: [name for name in _CONTENTS[chapter] if name in dossier.names]
        for chapter in CHAPTERS
    }
    listed = {"change", *(name for names in placed.values() for name in names)}
    for name in dossier.names:
        if name not in listed:
            placed[DATA if isinstance(dossier.declaration(name), Source) else TABLES].append(name)
    homes = _homes(dossier, [name for names in placed.values() for name in names])
    return {
        chapter: [_part(dossier, n, [s for s in homes if homes[s] == n]) for n in names]
        for chapter, names in placed.items()
        if names
    }


def _homes(dossier: Dossier, assets: Sequence[str]) -> dict[str, str]:
    homes: dict[str, str] = {}
    for asset in assets:
        for sex in dossier.by_sex(asset):
            for section in dossier.settings_behind(dossier.node(asset, sex)):
                if section not in homes or _TOLD_AT.get(section) == asset:
                    homes[section] = asset
    homes.pop("table", None)
    return homes


def _part(dossier: Dossier, asset: str, sections: Sequence[str]) -> Part:
    results, declared = dossier.by_sex(asset), dossier.declaration(asset)
    read = isinstance(declared, Source)
    part = Part(asset, title(asset), declared.description.replace("`", ""))
    for section in sections:
        part.reasons += reasons(dossier, section)
        part.grids += settings_grid(dossier, section, f"Settings in effect: [{section}]")
    for section in [*sections, *_METHOD_OF.get(asset, ())] if not read else ():
        by_sex = dossier.by_sex(settings_of(section))
        formulas = dict.fromkeys(f for r in by_sex.values() for f in formulas_in(section, r))
        part.formulas += [f for f in formulas if f not in part.description + str(part.formulas)]
    figures = {sex: _beyond_settings(dossier, asset, sex, sections) for sex in results}
    part.grids += grids.of_figures("Key figures", figures)
    notes = {sex: dict(result.notes) for sex, result in results.items()}
    reconciled = {sex: own.pop("reconciliation", None) or {} for sex, own in notes.items()}
    part.grids += grids.of_figures("Reconciliation of the records", reconciled)
    part.grids += grids.of_figures("Notes", notes)
    if _shows_no_trend(dossier, asset):
        part.description = _WITHOUT_TREND[asset]
    else:
        part.figures += _figures(dossier, asset)
        part.listings += listings.rows_of(dossier, asset)
    part.tests += tests_of(dossier, asset)
    return part


def _shows_no_trend(dossier: Dossier, asset: str) -> bool:
    frames = [result.frame for result in dossier.by_sex(asset).values()]
    if asset == "trend_factors":
        return not any(frame[["second_order", "first_order"]].any(axis=None) for frame in frames)
    # Birth years may also differ without a trend, by credibility factors or observed tables.
    return asset == "generation_table" and all(
        frame["birth_year"].nunique() > 1
        and frame.groupby("age")[["q_second_order", "q_first_order"]].nunique().max(axis=None) == 1
        for frame in frames
    )


def _beyond_settings(
    dossier: Dossier, asset: str, sex: Sex, sections: Sequence[str]
) -> dict[str, Any]:
    """The key figures, without those that only repeat the settings beside them for every sex."""
    results = dossier.by_sex(asset)

    def repeats(key: str, own: Sex) -> bool:
        told = [dossier.by_sex(settings_of(section)).get(own) for section in sections]
        return any(r and r.figures.get(key) == results[own].figures.get(key) for r in told)

    figures = results[sex].figures
    return {k: v for k, v in figures.items() if not all(repeats(k, own) for own in results)}


def settings_grid(dossier: Dossier, section: str, caption: str) -> list[Grid]:
    values = {
        sex: {key: setting(value) for key, value in flatten(result.figures)}
        for sex, result in dossier.by_sex(settings_of(section)).items()
    }
    method_first = {
        s: dict(sorted(v.items(), key=lambda p: p[0] != "method")) for s, v in values.items()
    }
    return grids.side_by_side(caption, "setting", method_first)


def reasons(dossier: Dossier, section: str) -> list[str]:
    by_sex = dossier.by_sex(settings_of(section))
    given: dict[tuple[str, str], list[str]] = {}
    for sex, result in by_sex.items():
        for key_and_text in reasons_in(result).items():
            given.setdefault(key_and_text, []).append(sex)
    told = []
    for (key, text), sexes in given.items():
        about = ", ".join(filter(None, [key, *(sexes if len(sexes) < len(by_sex) else [])]))
        told.append(f"({about}) {text}" if about else text)
    return told


def figure(dossier: Dossier, chart: Chart, sex: Sex) -> Figure:
    """As an image, in which nothing can run or clash with the page."""
    # With one sex it stays the very chart that the refresh has just drawn for the UI.
    if len(dossier.sexes) > 1:
        chart = replace(chart, title=f"{sex.capitalize()}: {chart.title}")
    return Figure(chart.title, data_uri(chart))


def _figures(dossier: Dossier, asset: str) -> list[Figure]:
    """The same chart of each sex, side by side."""
    drawn = []
    for sex, result in dossier.by_sex(asset).items():
        node = dossier.node(asset, sex)
        draw = dossier.asset(node).charts
        for position, chart in enumerate(draw(dossier.given(node), result) if draw else ()):
            drawn.append((position, figure(dossier, chart, sex)))
    return [found for _, found in sorted(drawn, key=lambda pair: pair[0])]
