"""A study with its data at hand: its sexes, its periods and its graph."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from mortality_assets.derivation.evaluate import placed
from mortality_assets.derivation.file_cache import FileCache
from mortality_assets.derivation.graph import Graph, Publications
from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.model.partition import SEXES, Period, Sex
from mortality_assets.stages.contract import Coverage, Source
from mortality_assets.stages.result import Result
from mortality_assets.study.examples import study_folder
from mortality_assets.study.head import MAX_PERIODS, PeriodRule
from mortality_assets.study.load import StudyFile, load_study
from mortality_assets.study.reading import TableChoice
from mortality_assets.study.settings import Settings
from mortality_assets.text import spans

#: The first of these sections that a study has decides which sexes it covers.
_MAIN_DATA = ("experience", "population", "base_table")


def _silent(_task: str, _done: float) -> None:
    """Progress that nobody watches."""


@dataclass
class StudyInputs:
    """The sources' access to the files. It sees each file in one state."""

    folder: Path
    listed_periods: Sequence[Period]
    cache: FileCache
    private_folder: Path | None = None
    on_progress: Callable[[str, float], None] = _silent
    #: The studies that are waiting for a table of this one.
    waiting: tuple[Path, ...] = ()
    _study_tables: dict[tuple[str, Sex], Result] = field(default_factory=dict)

    def read(
        self, reader: Callable[..., Result], files: Sequence[Location], *options: Any
    ) -> Result:
        return self.cache.read(reader, files, *options)

    def progress(self, task: str, done: float) -> None:
        self.on_progress(task, done)

    def table(self, choice: TableChoice, sex: Sex) -> Result:
        # A referenced study is derived in turn, so these two modules need each other.
        from mortality_assets.derivation.tables import file_table, study_table

        if not choice.table:
            raise InputError('no table is named. Add table = "soa:N", a file or a study\'s folder.')
        folder = study_folder(choice.table, self.folder)
        if folder is None:
            return file_table(choice, sex, self.folder, self.cache)
        chain = (*self.waiting, self.folder.resolve())
        if folder.resolve() in chain:
            raise InputError(
                f"the table {choice.table!r} leads back to a study that waits for it. "
                "Name an export of the earlier table instead."
            )
        key = choice.model_dump_json(), sex
        if key not in self._study_tables:
            with placed(f"the study {choice.table!r}"):
                file = load_study(folder)
                other = StudyInputs(
                    folder, listed_periods(file), self.cache, None, self.on_progress, chain
                )
                self._study_tables[key] = study_table(study_with(file, other), choice, sex)
        return self._study_tables[key]


@dataclass(frozen=True)
class Study:
    file: StudyFile
    inputs: StudyInputs
    graph: Graph

    @property
    def key(self) -> str:
        """The prefix of its asset keys, and its name in the store."""
        return self.file.key

    @property
    def name(self) -> str:
        return self.file.name


def listed_periods(file: StudyFile) -> Sequence[Period]:
    return () if isinstance(file.head.periods, PeriodRule) else file.head.periods


def graph_of(
    file: StudyFile,
    sexes: Sequence[Sex],
    periods: Sequence[Period],
    publications: Publications | None = None,
) -> Graph:
    """The graph for sexes and periods that are known. No data are read."""
    settings = {sex: file.settings_for(sex) for sex in sexes}
    with placed(file.label):
        graph = Graph(settings, periods, publications)
        graph.validate_checks()
    return graph


def _coverages(graph: Graph, inputs: StudyInputs, section: str | None = None) -> list[Coverage]:
    return [
        asset.covers(inputs, sex)
        for sex, assets in graph.assets.items()
        for asset in assets.values()
        if isinstance(asset, Source) and asset.covers and section in (None, asset.section)
    ]


def likely_sexes(file: StudyFile) -> list[Sex]:
    """The sexes as far as study.toml alone tells."""
    return list(file.head.sexes or file.named_sexes or ("male", "female"))


def _sexes(file: StudyFile, inputs: StudyInputs) -> list[Sex]:
    """As stated, else those in the data, else those with settings of their own, else all."""
    if file.head.sexes:
        return [sex for sex in SEXES if sex in file.head.sexes]
    settings: Mapping[Sex, Settings] = {sex: file.settings_for(sex) for sex in likely_sexes(file)}
    with placed(file.label):
        graph = Graph(settings, [])
    first = next(iter(settings.values()))
    section = next(name for name in _MAIN_DATA if getattr(first, name))
    covers = _coverages(graph, inputs, section)
    found = {sex for cover in covers for sex in cover.sexes or ()}
    if any(cover.sexes is None for cover in covers):
        found.update(file.named_sexes)
    if found - {"all"} and file.named_sexes != ["all"]:
        return [sex for sex in SEXES if sex in found - {"all"}]
    return file.named_sexes or ["all"]


def _covered_periods(file: StudyFile, rule: PeriodRule, covers: list[Coverage]) -> list[Period]:
    known = [cover.years for cover in covers if cover.years is not None]
    if not known:
        raise InputError(
            f"{file.label}: periods: a rule needs data with a year column. "
            'Add one, or list the period: periods = ["2001-2004"].'
        )
    years = {year for year in frozenset.intersection(*known) if year < date.today().year}
    periods = rule.windows(years)
    if not periods:
        raise InputError(
            f"{file.label}: periods: no window of {rule.length} years fits the years that are "
            f"complete in all the data ({spans(years) or 'none'}). Change the rule, or add data."
        )
    if len(periods) > MAX_PERIODS:
        raise InputError(
            f"{file.label}: periods: the rule gives {len(periods)} periods, and a study holds at "
            f"most {MAX_PERIODS}. Set 'from' or 'step'."
        )
    return periods


def study_with(
    file: StudyFile, inputs: StudyInputs, publications: Publications | None = None
) -> Study:
    graph = graph_of(file, _sexes(file, inputs), inputs.listed_periods, publications)
    if isinstance(rule := file.head.periods, PeriodRule):
        graph.periods = _covered_periods(file, rule, _coverages(graph, inputs))
    return Study(file, inputs, graph)


def open_study(
    reference: str | os.PathLike[str],
    home: Path | None = None,
    publications: Publications | None = None,
    progress: Callable[[str, float], None] = _silent,
) -> Study:
    """Open a folder or a bundled example. With a home, what is read is cached there."""
    file = load_study(reference)
    inputs = StudyInputs(
        file.folder,
        listed_periods(file),
        FileCache(home and home / "cache" / file.key),
        home and home / "private" / file.key,
        progress,
    )
    return study_with(file, inputs, publications)
