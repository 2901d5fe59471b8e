"""A cheap hash of all that a study depends on, to tell whether anything has changed."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path

from mortality_assets.derivation.file_cache import FileCache
from mortality_assets.derivation.graph import Graph, Publications, check_version_of, code_version_of
from mortality_assets.derivation.study import likely_graph
from mortality_assets.errors import MortalityError
from mortality_assets.files import Location, locate
from mortality_assets.stages.result import digest
from mortality_assets.study.examples import STUDY_FILE, study_folder
from mortality_assets.study.load import load_study


def _code(graph: Graph) -> list[str]:
    assets = [asset for own in graph.assets.values() for asset in own.values()]
    checks = [check_version_of(asset, check) for asset in assets for check in asset.checks]
    return [*map(code_version_of, assets), *checks]


def _hashes(name: str | Location, folder: Path, cache: FileCache) -> Iterator[object]:
    with suppress(MortalityError):
        for file in locate(name, folder) if isinstance(name, str) else [name]:
            yield file.uri, cache.sha256(file)


def _state(
    folder: Path, cache: FileCache, publications: Publications | None, seen: set[Path]
) -> Iterator[object]:
    """While the settings are faulty, only a change of study.toml can mend the study."""
    seen.add(folder.resolve())
    yield from _hashes(Location.of(folder / STUDY_FILE), folder, cache)
    with suppress(MortalityError):
        graph = likely_graph(load_study(folder), publications)
        yield _code(graph)
        for name in graph.files():
            other = study_folder(name, folder) if isinstance(name, str) else None
            if other is None:
                yield from _hashes(name, folder, cache)
            elif other.resolve() not in seen:
                yield from _state(other, cache, None, seen)


def fingerprint(folder: Path, cache: FileCache, publications: Publications | None = None) -> str:
    """Covers the files' content, the code, and the year, whose end can complete a period."""
    return digest(list(_state(folder, cache, publications, set())), date.today().year)
