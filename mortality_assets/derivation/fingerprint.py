"""A cheap hash of all that a study depends on, to tell whether anything has changed."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from mortality_assets.derivation.code_version import package_code_version
from mortality_assets.derivation.file_cache import FileCache
from mortality_assets.errors import MortalityError
from mortality_assets.files import Location, locate
from mortality_assets.stages.result import digest
from mortality_assets.study.examples import STUDY_FILE, study_folder
from mortality_assets.study.toml_text import parse_toml, read_bytes

_NEVER_FILES = ("name", "reason", "refresh", "method", "columns")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str) and value.strip("./\\~ "):  # A lone mark is no folder to search.
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)
    elif isinstance(value, dict):
        yield from _texts([item for key, item in value.items() if key not in _NEVER_FILES])


def _files(folder: Path, seen: set[Path]) -> Iterator[Location]:
    """study.toml and every file that any text in it names, even if the settings are invalid."""
    seen.add(folder.resolve())
    yield Location.of(folder / STUDY_FILE)
    with suppress(MortalityError):
        for text in _texts(parse_toml(read_bytes(folder / STUDY_FILE), STUDY_FILE)):
            other = study_folder(text, folder)
            if other is None:
                with suppress(MortalityError):
                    yield from locate(text, folder)
            elif other.resolve() not in seen:
                yield from _files(other, seen)


def fingerprint(folder: Path, cache: FileCache) -> str:
    """Covers the files' content, the code, and the year, whose end can complete a period."""
    hashes = []
    for file in _files(folder, set()):
        with suppress(MortalityError):
            hashes.append((file.uri, cache.sha256(file)))
    return digest(hashes, package_code_version(), date.today().year)
