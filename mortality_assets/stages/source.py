"""How an asset that reads files or settings is declared."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

from mortality_assets.files import Location
from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.stages.asset import (
    Asset,
    Need,
    Publication,
    Stage,
    as_needs,
    split_name,
)
from mortality_assets.stages.result import Result
from mortality_assets.study.base import Section, sections_in
from mortality_assets.study.reading import TableChoice

_Asset = TypeVar("_Asset", bound=Asset)


class Inputs(Protocol):
    """A source's access to the study's files."""

    @property
    def folder(self) -> Path:
        """The study's folder."""

    @property
    def private_folder(self) -> Path | None:
        """Where excluded records may be kept. Nothing in it is ever published."""

    @property
    def listed_periods(self) -> Sequence[Period]:
        """The periods that study.toml lists; empty if it gives a rule."""

    def read(
        self, reader: Callable[..., Result], files: Sequence[Location], *options: Any
    ) -> Result:
        """``reader(files, *options)``, with its origins, run only if something it reads changed.

        ``reader`` is a module-level function. Options are sections or JSON values.
        """

    def table(self, choice: TableChoice, sex: Sex) -> Result:
        """A referenced table as ``to_frame`` gives it, with its origins."""

    def progress(self, task: str, done: float) -> None:
        """Report the share of a long read that is done."""


class Coverage(NamedTuple):
    """The sexes and complete years in a source's data. None: the data do not say."""

    sexes: frozenset[Sex] | None = None
    years: frozenset[int] | None = None
    #: The years that are in the data, but do not look complete.
    part_years: frozenset[int] = frozenset()
    #: The labels in the column that has a segment for each.
    labels: frozenset[str] | None = None
    #: The day at which the settings end the observation.
    complete_until: date | None = None


@dataclass(frozen=True, kw_only=True)
class Source(Asset):
    """One partition's slice of the study's files or settings, in a canonical order."""

    read: Callable[[Inputs, Partition], Result]
    #: The section of study.toml that names the data.
    section: str
    covers: Callable[[Inputs, Sex], Coverage] | None = None
    kind: Literal["data", "settings"] = "data"
    #: What it reads: paths, globs, URLs and table references as study.toml has them, or
    #: locations. Left out, every ``file`` and ``table`` in its section. The sensor watches these.
    files: Sequence[str | Location] | None = None
    #: The section itself, if the asset holds one.
    settings: Section | None = None
    #: Its results have ``personal`` rows, which a step reads from the files and no release holds.
    personal: bool = False

    @property
    def heading(self) -> str:
        """Its section, as study.toml has it."""
        segment, section = split_name(self.section)
        if section == "table":
            return f"[segments.{segment}]" if segment else "the top level"
        return f"[segments.{segment}.{section}]" if segment else f"[{section}]"

    def named_files(self, section: Section | None) -> list[str | Location]:
        if self.files is not None or self.kind == "settings":
            return list(self.files or ())
        named = (vars(part).get(key) for part in sections_in(section) for key in ("file", "table"))
        lists = (value if isinstance(value, tuple) else [value] for value in named)
        return [name for names in lists for name in names if isinstance(name, str | Location)]


def sections_of(assets: Iterable[Asset]) -> dict[str, Section]:
    """The sections of the settings among these assets, by the asset's name."""
    sources = (asset for asset in assets if isinstance(asset, Source))
    return {source.name: source.settings for source in sources if source.settings is not None}


def with_methods(asset: _Asset, sections: Mapping[str, Section]) -> _Asset:
    """The asset and its checks, each with the classes of the sections that it needs.

    A source takes none: it is read at every run, and compared by its values.
    """

    def classes(needs: Sequence[str | Need]) -> list[type]:
        read = [sections.get(need.asset) for need in as_needs(needs)]
        return [type(section) for section in sections_in(read)]

    needs = asset.needs if isinstance(asset, Stage | Publication) else []
    checks = [replace(own, methods=[*own.methods, *classes(own.needs)]) for own in asset.checks]
    return replace(asset, methods=[*asset.methods, *classes(needs)], checks=checks)
