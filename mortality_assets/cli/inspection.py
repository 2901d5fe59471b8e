"""Reading files as a study would, to tell how they are understood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mortality_assets.errors import InputError, MortalityError
from mortality_assets.files import Location, locate
from mortality_assets.model.basis import UNKNOWN, Basis
from mortality_assets.model.partition import Sex
from mortality_assets.sources.core.codes import labels, sex_of
from mortality_assets.sources.core.layout import SELECT_YEAR, UNNAMED, UNUSED, Column, Request
from mortality_assets.sources.core.remarks import Remark, collecting, in_short
from mortality_assets.sources.core.units import UNITS, Unit
from mortality_assets.sources.factors import read_factors
from mortality_assets.sources.formats.stated import PARTS
from mortality_assets.sources.kinds import Contents, contents_of
from mortality_assets.sources.population import population_in
from mortality_assets.sources.read import Understood, unit_of, watching
from mortality_assets.sources.records.account import summary
from mortality_assets.sources.records.deliveries import are_snapshots
from mortality_assets.sources.records.exits import Exit, exit_of, exit_of_indicator
from mortality_assets.sources.records.headers import RECORDS
from mortality_assets.sources.records.read import Means
from mortality_assets.sources.records.reasons import MayBeSnapshots
from mortality_assets.sources.records.tables import open_tables
from mortality_assets.sources.selection import SeveralSexes
from mortality_assets.sources.tables import read_table, table_files
from mortality_assets.stages.experience.basis import basis_of
from mortality_assets.stages.experience.deliveries import from_aggregates
from mortality_assets.stages.experience.from_files import cells_from_files
from mortality_assets.study.experience import ExperienceSettings
from mortality_assets.study.population import PopulationSettings
from mortality_assets.study.reading import Reading, TableChoice, section_from
from mortality_assets.text import spans

#: Codes are shown only if so many records share them, and only for these columns.
_SHARED_BY, _CODED = 5, ("sex", "exit_reason", "death")
_MOST_LABELS = 12


@dataclass
class Inspection:
    contents: Contents
    files: Sequence[str]
    settings: Mapping[str, Any]
    #: With snapshots, the files are the claims.
    snapshots: Sequence[str] = ()
    basis: Basis = UNKNOWN
    #: ``plain``, or the office whose layout it is.
    forms: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    #: ``position``, ``header``, ``meaning`` and ``unit`` of each column.
    columns: list[dict[str, Any]] = field(default_factory=list)
    #: By column, the codes in the file and what each means.
    codes: dict[str, dict[str, str]] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    #: What was read, with ``sex`` and ``age``.
    frame: pd.DataFrame | None = None
    reconciliation: str = ""
    error: MortalityError | None = None

    @property
    def years(self) -> list[int]:
        if self.frame is None or "year" not in self.frame:
            return []
        tables = zip(
            self.frame["year"], self.frame.get("last_year", self.frame["year"]), strict=True
        )
        return sorted(
            {year for first, last in set(tables) for year in range(int(first), int(last) + 1)}
        )

    def extent(self) -> dict[str, Any]:
        if self.frame is None:
            return {}
        frame = self.frame
        found = {
            "sexes": sorted(set(frame["sex"].replace("", "all"))),
            "ages": spans(frame["age"].unique()),
        }
        if self.contents == "table" and "duration" in frame:
            found["select period"] = f"{frame['duration'].max() + 1:.0f} years"
        found |= {"years": spans(self.years)} if self.years else {}
        found |= (
            {"birth years": spans(frame["birth_year"].unique())}
            if self.contents == "table" and "birth_year" in frame
            else {}
        )
        found |= {"basis": self.basis.describe()} if self.basis else {}
        return found | {
            name: float(frame[name].sum())
            for name in ("exposure", "deaths")
            if name in frame and frame[name].any()
        }


def reading_of(settings: Mapping[str, Any]) -> Reading:
    return section_from(Reading, {k: v for k, v in settings.items() if k in Reading.model_fields})


def contents_named(reference: str, settings: Mapping[str, Any]) -> Contents:
    return contents_of(table_files(reference)[0], reading_of(settings))


def _meaning(column: Column, request: Request) -> str:
    if column.name == UNUSED:
        return "not used"
    name = "rates" if column.name == UNNAMED else column.name
    if column.name in PARTS and column.name not in request.vocabulary.headers:
        return "states the basis"
    if column.name not in (UNNAMED, *request.vocabulary.headers):
        return f"your own label '{name}'"
    said = [
        sex_of(text) or text if label == "sex" else f"{label.replace('_', ' ')} {text}"
        for label, text in column.labels.items()
        if label != SELECT_YEAR and text
    ]
    if year := column.labels.get(SELECT_YEAR):
        said.append("ultimate" if year == "0" else f"policy year {year}")
    return ", ".join([name, *said])


def _unit_name(unit: Unit) -> str:
    named = (name for name, each in UNITS.items() if each == unit)
    return "" if unit == Unit() else next(named, f"times {10.0**unit.power / unit.per_year:g}")


def _describe_figures(found: Inspection, seen: Understood, reading: Reading) -> None:
    found.forms = list(seen.figures.forms)
    found.sheets = list(
        dict.fromkeys(filter(None, (each.body.sheet for each in seen.figures.layouts)))
    )
    dropped = " ".join(remark.message for remark in found.remarks if "do not use" in remark.message)
    for layout in seen.figures.layouts:
        for column in layout.columns:
            is_figure = seen.request.is_figure(column.name)
            row = {
                "position": column.position + 1,
                "header": column.header,
                "meaning": "not used"
                if repr(column.header) in dropped
                else _meaning(column, seen.request),
                "unit": _unit_name(unit_of(column, seen.request, reading)) if is_figure else "",
            }
            found.columns += [row] * (row not in found.columns)
            if column.name == "sex":
                texts = labels(layout.body.columns[column.position]).texts
                sexes = {
                    text: sex for text in texts if (sex := sex_of(text, reading.codes.get("sex")))
                }
                found.codes.setdefault("sex", {}).update(sexes)
    for name in seen.figures.groups if found.frame is not None else ():
        texts = seen.figures.frame[name].dropna().unique()
        if len(texts) <= _MOST_LABELS:
            found.codes[name] = dict.fromkeys(texts, "")


def _describe_records(
    found: Inspection, files: Sequence[Location], settings: ExperienceSettings
) -> None:
    """Only codes that several records share are shown."""
    with collecting():
        shared = bool(found.snapshots)
        tables = [
            t for file in files for t in open_tables(file, settings.reading(), shared_map=shared)
        ]
    found.forms = ["plain"]
    found.sheets = [rows.sheet for rows in tables if rows.sheet]
    for rows in tables:
        for name, header in rows.headers.items():
            meaning = (
                name if name in RECORDS.headers else "not used, unless 'by' or 'where' names it"
            )
            row = {
                "position": rows.positions[name] + 1,
                "header": header,
                "meaning": meaning,
                "unit": "",
            }
            found.columns += [row] * (row not in found.columns)
        names = [name for name in _CODED if name in rows]
        batch = next(rows.batches(names), None) if names else None
        for name in names if batch else ():
            assert batch is not None
            (positions, written), meant = labels(batch.columns[name]), batch.labels(name).texts
            for number, count in pd.Series(positions).value_counts().items():
                meaning = _code_meaning(name, meant[number], settings)
                if written[number] and (count >= _SHARED_BY or meaning != "unknown"):
                    found.codes.setdefault(name, {})[written[number]] = meaning


def _code_meaning(name: str, text: str, settings: ExperienceSettings) -> str:
    if name == "sex":
        return sex_of(text) or "unknown"
    meaning = (exit_of if name == "exit_reason" else exit_of_indicator)(text, settings)
    if Exit.STUDIED in meaning:
        return settings.decrement
    return (
        "another exit"
        if Exit.LEFT in meaning
        else "unknown"
        if Exit.UNKNOWN in meaning
        else "in force"
    )


def _of_each_sex(found: Inspection, seen: list[Understood], choice: TableChoice) -> pd.DataFrame:
    def read(sex: Sex | None) -> pd.DataFrame:
        if found.contents == "scale":
            values = found.settings.get("values")
            return read_factors(found.files[0], sex, choice, values=values).frame.assign(
                sex=sex or "all"
            )
        table = read_table(found.files[0], sex, choice)
        found.basis = table.basis
        return table.to_frame().assign(sex=sex or "all")

    try:
        frame = read(None)
    except SeveralSexes:
        present = set(seen[0].figures.frame["sex"]) if seen else {"male", "female"}
        sexes: list[Sex] = [sex for sex in ("male", "female") if sex in present]
        return pd.concat([read(sex) for sex in sexes])
    stated = (
        seen and "sex" in seen[0].figures.frame and seen[0].figures.frame["sex"].dropna().iloc[0]
    )
    return frame.assign(sex=stated or "all")


def _read(found: Inspection, seen: list[Understood]) -> pd.DataFrame:
    files, keys = list(found.files), dict(found.settings)
    if found.contents == "population":
        population = section_from(PopulationSettings, keys | {"file": files})
        stated = population.stated_basis()
        read = population_in(locate(files), population.reading(), population.exposure, stated)
        found.basis = read.basis
        return read.frame
    if found.contents in ("table", "scale"):
        if len(files) > 1:
            raise InputError(f"{files[0]} and {files[1]} are both tables. Name one of them.")
        keys.pop("values", None)
        return _of_each_sex(found, seen, section_from(TableChoice, keys))
    settings = section_from(ExperienceSettings, section_lines(found)[1])
    if found.contents == "aggregates":
        data = from_aggregates(locate(files), settings.record_reading())
        found.basis = basis_of(data, settings, None)
        return data.frame
    _describe_records(found, [*locate(found.snapshots)[:1], *locate(files)[:1]], settings)
    experience = cells_from_files(settings, None, Means())
    found.basis = experience.basis
    found.reconciliation = summary(experience.reconciliation or {})
    found.remarks += [
        Remark([*files, *found.snapshots][0], warning, "No period is given" in warning)
        for warning in experience.warnings
    ]
    return experience.frame


def _snapshots_among(found: Inspection) -> list[str]:
    """Those of the files that list the policies in force, where the reader suspects some."""
    if not isinstance(found.error, MayBeSnapshots):
        return []
    reading = section_from(ExperienceSettings, dict(found.settings)).record_reading()
    return [name for name in found.files if are_snapshots(locate(name), reading)]


def inspected(
    files: Sequence[str], settings: Mapping[str, Any], contents: Contents | None = None
) -> Inspection:
    """What is understood of these files, up to the error that stops their reading, if any."""
    keys = dict(settings)
    named = keys.pop("snapshots", ())
    snapshots = [named] if isinstance(named, str) else named
    kind = contents or ("records" if snapshots else contents_named(files[0], keys))
    found = Inspection(kind, files, keys, snapshots)
    with collecting() as remarks, watching() as seen:
        try:
            found.frame = _read(found, seen)
        except MortalityError as error:
            found.error = error
    # Rates for several calendar years are a population's history, and no company's table.
    has_years = (
        seen and "year" in seen[0].figures.frame and seen[0].figures.frame["year"].nunique() > 1
    )
    if found.contents == "table" and has_years and not contents and "period" not in settings:
        return inspected(files, settings, "population")
    if found.error and kind == "records" and not snapshots and (taken := _snapshots_among(found)):
        claims = [name for name in files if name not in taken]
        return inspected(claims, keys | {"snapshots": taken}, kind)
    found.remarks = in_short([*remarks, *found.remarks])
    if seen:
        _describe_figures(found, seen[0], reading_of(settings))
    return found


def section_lines(found: Inspection) -> tuple[str, dict[str, Any]]:
    """The section of study.toml that reads these files, and its keys."""
    files = found.files[0] if len(found.files) == 1 else list(found.files)
    section, keys = {
        "records": ("experience", {"file": files}),
        "aggregates": ("experience", {"file": files}),
        "population": ("population", {"file": files}),
        "table": ("base_table", {"table": files}),
        "scale": ("trend", {"method": "given", "table": files}),
    }[found.contents]
    if found.snapshots:
        named = found.snapshots[0] if len(found.snapshots) == 1 else list(found.snapshots)
        keys = {"snapshots": named} | (keys if files else {})
    return section, {**keys, **found.settings}
