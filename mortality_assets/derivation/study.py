"""A study with its data: its sexes, its periods and its graph."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mortality_assets.derivation.evaluate import Evaluator, placed
from mortality_assets.derivation.file_cache import FileCache
from mortality_assets.derivation.graph import Graph, Publications
from mortality_assets.derivation.home import cache_folder, shortened
from mortality_assets.derivation.periods import Coverages, covered_periods, unused_years
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.table_reference import file_table, joined, study_table
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.files import Location
from mortality_assets.model.partition import SEXES, Partition, Period, Sex
from mortality_assets.stages.contract import Source, settings_of
from mortality_assets.stages.result import Node, Result
from mortality_assets.study.examples import study_folder
from mortality_assets.study.head import PeriodRule
from mortality_assets.study.load import StudyFile, load_study
from mortality_assets.study.reading import TableChoice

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
        if not choice.table:
            raise InputError('no table is named. Add table = "soa:N", a file or a study\'s folder.')
        if choice.join is not None:
            return joined(choice, lambda part: self.table(part, sex))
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
                study = study_with(file, other)
                self._study_tables[key] = study_table(study.file, study.evaluator(), choice, sex)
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

    def read(self, node: Node) -> Result:
        """What a source gives now."""
        source = self.graph.asset(node)
        assert isinstance(source, Source)
        return source.read(self.inputs, node.partition)

    def unused_years(self) -> list[str]:
        """Sentences on delivered years that form no period, and on what is missing."""
        rule = self.file.head.periods if isinstance(self.file.head.periods, PeriodRule) else None
        main = _main_section(self.graph)
        try:
            covers = _coverages(self.graph, self.inputs, None if rule else main)
        except MortalityError:
            return []  # The source that reads these data reports the error.
        return unused_years(rule, self.graph.periods, covers, main)

    def evaluator(self) -> Evaluator:
        """Derives the study in memory, from its files as they are now."""
        asset = self.graph.asset
        return Evaluator(
            self.graph, lambda n: self.read(n) if isinstance(asset(n), Source) else None
        )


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


def _coverages(graph: Graph, inputs: StudyInputs, section: str | None = None) -> Coverages:
    return [
        (asset.section, sex, asset.covers(inputs, sex))
        for sex, assets in graph.assets.items()
        for asset in assets.values()
        if isinstance(asset, Source) and asset.covers and section in (None, asset.section)
    ]


def _main_section(graph: Graph) -> str:
    settings = graph.settings[graph.sexes[0]]
    return next(name for name in _MAIN_DATA if getattr(settings, name))


def likely_sexes(file: StudyFile) -> list[Sex]:
    """The sexes as far as study.toml alone tells."""
    return list(file.head.sexes or file.named_sexes or ("male", "female"))


def likely_graph(file: StudyFile, publications: Publications | None = None) -> Graph:
    """The graph as far as study.toml alone tells."""
    settings = {sex: file.settings_for(sex) for sex in likely_sexes(file)}
    with placed(file.label):
        return Graph(settings, listed_periods(file), publications)


def _sexes(file: StudyFile, inputs: StudyInputs) -> list[Sex]:
    """As stated, else those in the data, else those with settings of their own, else all."""
    if file.head.sexes:
        return [sex for sex in SEXES if sex in file.head.sexes]
    graph = likely_graph(file)
    covers = [cover for _, _, cover in _coverages(graph, inputs, _main_section(graph))]
    found = {sex for cover in covers for sex in cover.sexes or ()}
    if any(cover.sexes is None for cover in covers):
        found.update(file.named_sexes)
    if found - {"all"} and file.named_sexes != ["all"]:
        return [sex for sex in SEXES if sex in found - {"all"}]
    return file.named_sexes or ["all"]


def study_with(
    file: StudyFile, inputs: StudyInputs, publications: Publications | None = None
) -> Study:
    sexes = _sexes(file, inputs)
    if file.segments_by:
        settings = {sex: file.settings_for(sex) for sex in sexes}
        with placed(file.label):
            whole = Graph(settings, [])
        covers = _coverages(whole, inputs, "experience")
        file = file.with_labels({sex: c.labels for _, sex, c in covers if c.labels is not None})
    graph = graph_of(file, sexes, inputs.listed_periods, publications)
    if isinstance(rule := file.head.periods, PeriodRule):
        covers = _coverages(graph, inputs)
        with placed(file.label):
            graph.periods = covered_periods(rule, covers)
    return Study(file, inputs, graph)


def inputs_of(
    file: StudyFile, home: Path | None, progress: Callable[[str, float], None] = _silent
) -> StudyInputs:
    cache = FileCache(home and cache_folder(home, file.key))
    private = home and home / "private" / shortened(file.key)
    return StudyInputs(file.folder, listed_periods(file), cache, private, progress)


def open_study(
    reference: str | os.PathLike[str] | Mapping[str, Any],
    home: Path | None = None,
    publications: Publications | None = None,
    progress: Callable[[str, float], None] = _silent,
) -> Study:
    """Open a folder or a bundled example. With a home, what is read is cached there."""
    file = load_study(reference)
    return study_with(file, inputs_of(file, home, progress), publications)


def unread_study(
    folder: Path, home: Path, publications: Publications, partition: Partition | None = None
) -> Study:
    """A study whose data are refused, with the sexes and periods of study.toml or the store."""
    file = load_study(folder)
    known = [*Store(home, file.key).partitions(settings_of("table")), *filter(None, [partition])]
    sexes = file.head.sexes or {own.sex for own in known} or likely_sexes(file)
    periods = listed_periods(file) or sorted({own.period for own in known})
    graph = graph_of(file, [sex for sex in SEXES if sex in sexes], periods, publications)
    return Study(file, inputs_of(file, home), graph)
