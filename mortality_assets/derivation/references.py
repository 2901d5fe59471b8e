"""Which studies name which others, and so the order in which they are refreshed."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from mortality_assets.derivation.graph import Graph
from mortality_assets.derivation.study import likely_graph
from mortality_assets.errors import MortalityError
from mortality_assets.study.base import sections_in
from mortality_assets.study.examples import study_folder
from mortality_assets.study.load import load_study
from mortality_assets.study.reading import TableChoice


def named_studies(graph: Graph, folder: Path) -> Iterator[tuple[str, Path, TableChoice]]:
    """Each source that reads another study, with that study's folder and the table chosen."""
    for source, section in graph.sources():
        choices = [part for part in sections_in(section) if isinstance(part, TableChoice)]
        for name in source.named_files(section):
            if isinstance(name, str) and (other := study_folder(name, folder)):
                for choice in [own for own in choices if own.table == name] or [TableChoice()]:
                    yield source.name, other.resolve(), choice


def studies_before(folders: Sequence[Path]) -> dict[Path, list[Path]]:
    """For each study, those among the others that it rests on. Each comes after its own.

    Where studies name each other in a circle, the reference that closes it is left out.
    """
    known = {folder.resolve(): folder for folder in folders}
    before: dict[Path, list[Path]] = {}

    def visit(folder: Path, waiting: tuple[Path, ...]) -> list[Path]:
        if folder not in before:
            found: list[Path] = []
            with suppress(MortalityError):
                for _, other, _ in named_studies(likely_graph(load_study(folder)), folder):
                    if other in known and known[other] not in (*waiting, folder):
                        found += [*visit(known[other], (*waiting, folder)), known[other]]
            before[folder] = list(dict.fromkeys(found))
        return before[folder]

    if len(folders) == 1:
        return {folders[0]: []}
    for folder in folders:
        visit(folder, ())
    return before
