"""From what users name to locations. A pattern chooses the same files here and at a URL."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Protocol, cast
from urllib.parse import unquote

from mortality_assets.errors import InputError
from mortality_assets.files import databases, frames
from mortality_assets.files.location import Location
from mortality_assets.files.urls import Url, file_system, is_url, without_secrets


class ArrowTable(Protocol):
    """A data frame of pandas, polars, Arrow or any other library with Arrow's interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


#: A path, folder, glob or URL; a frame; or ``{"database": "VARIABLE", "query": "SELECT …"}``.
Data = str | os.PathLike[str] | Location | ArrowTable | Mapping[str, str]

#: For the path of a folder, the names in it, each with whether it is a folder.
_Listing = Callable[[str], Mapping[str, bool]]
_WILDCARD = re.compile(r"[*?[]")
_MAX_DEPTH = 30


def _is_hidden(name: str) -> bool:
    """Hidden files, Excel's lock files, and Spark's markers and unfinished output."""
    return name.startswith((".", "~$")) or (name.startswith("_") and "=" not in name)


def _fits(name: str, pattern: str) -> bool:
    """A wildcard stands for no hidden name, unless the pattern itself begins like one."""
    return name == pattern or (
        fnmatchcase(name, pattern) and (not _is_hidden(name) or _is_hidden(pattern))
    )


def _matches(listing: _Listing, folder: str, parts: Sequence[str], depth: int = 0) -> Iterator[str]:
    """The files below a folder that fit a pattern, name by name. ``**`` is any run of folders."""
    names, (part, *rest) = listing(folder), parts
    if names.get("_delta_log"):
        raise InputError(
            f"{folder.rstrip('/') or '.'}: is a Delta table, whose folder also keeps replaced "
            "rows. Export its current version as Parquet."
        )
    if part == "**":
        yield from _matches(listing, folder, rest or ["*"], depth)
    elif part in (".", ".."):
        names = {part: True}
    for name, is_folder in names.items():
        if not _fits(name, part):
            continue
        if is_folder and (rest or part == "**") and depth < _MAX_DEPTH:
            below = parts if part == "**" else rest
            yield from _matches(listing, f"{folder}{name}/", below, depth + 1)
        elif not is_folder and not rest:
            yield folder + name


def _chosen(listing: _Listing, pattern: str, is_folder: bool) -> list[str]:
    """All files in a folder and below it, or those that a glob matches."""
    if is_folder:
        return sorted(set(_matches(listing, pattern.rstrip("/") + "/", ["**"])))
    if not (wildcard := _WILDCARD.search(pattern)):
        return []
    start = pattern.rfind("/", 0, wildcard.start()) + 1
    parts = [part for part in pattern[start:].split("/") if part]
    return sorted(set(_matches(listing, pattern[:start], parts)))


def _on_this_machine(pattern: str, folder: Path) -> list[Location]:
    expanded = os.path.expanduser(pattern).replace(os.sep, "/")
    if os.path.isfile(folder / expanded):
        return [Location(pattern, str(folder / expanded))]
    first_names: dict[str, str] = {}

    def listing(name: str) -> dict[str, bool]:
        path = folder / name
        # A link may lead back to a folder that has been listed.
        if not os.path.isdir(path) or first_names.setdefault(os.path.realpath(path), name) != name:
            return {}
        with Location(name, str(path)).readable(), os.scandir(path) as entries:
            found = {e.name: e.is_dir() for e in entries if e.is_dir() or e.is_file()}
        return dict(sorted(found.items()))

    names = _chosen(listing, expanded, os.path.isdir(folder / expanded))
    return [Location(name, str(folder / name)) for name in names]


def _at_url(text: str) -> list[Location]:
    """A key is taken as it is written, and failing that with its %20 and the like decoded."""
    from pyarrow import fs

    url = Url.of(text)

    def listing(key: str) -> dict[str, bool]:
        system, path = file_system(url.with_key(key))
        if system.get_file_info(path).type != fs.FileType.Directory:
            return {}
        found = system.get_file_info(fs.FileSelector(path))
        return {i.base_name: not i.is_file for i in found if i.path.rstrip("/") != path.rstrip("/")}

    with Location.of(text).readable():
        if url.scheme.startswith("http") and not _WILDCARD.search(url.path):
            system, path = file_system(text)
            if system.get_file_info(path).is_file:
                return [Location.of(text)]
        for key in dict.fromkeys([url.path, unquote(url.path)]):
            system, path = file_system(url.with_key(key))
            kind = system.get_file_info(path).type
            is_file, is_folder = kind == fs.FileType.File, kind == fs.FileType.Directory
            if keys := [key] if is_file else _chosen(listing, key, is_folder):
                return [Location(url.scheme + url.host + k, url.with_key(k)) for k in keys]
    return []


def _named_by(pattern: str, folder: Path) -> list[Location]:
    if "\0" in pattern or not pattern.strip():
        raise InputError(f"{pattern!r} is no file name. Give a path, a glob or a URL.")
    if frame := frames.find_frame(pattern):
        return [frame]
    if pattern.startswith(databases.PREFIX):
        return [databases.find_query(pattern, folder)]
    if is_url(pattern) and re.split(r"[+:]", pattern)[0] in databases.SCHEMES:
        raise InputError(
            "A database's URL is no file, and belongs in an environment variable. Then write "
            'file = { database = "VARIABLE", query = "SELECT …" }, or sql:VARIABLE:SELECT ….'
        )
    if found := _at_url(pattern) if is_url(pattern) else _on_this_machine(pattern, folder):
        return found
    where = "" if is_url(pattern) or os.path.isabs(pattern) else f" in {folder.absolute()}"
    raise InputError(f"{without_secrets(pattern)}: no such file{where}. Check the path.")


def locate(patterns: Data | Sequence[Data], folder: Path = Path()) -> list[Location]:
    """The files that paths, folders, globs or URLs name, each once; and frames and queries."""
    found: dict[str, Location] = {}
    for one in patterns if isinstance(patterns, list | tuple) else [patterns]:
        for match in [one] if isinstance(one, Location) else _named_by(reference_to(one), folder):
            is_path = match.is_file and not is_url(match.uri)
            found.setdefault(os.path.realpath(match.uri) if is_path else match.uri, match)
    return list(found.values())


def _is_query(value: Any) -> bool:
    return isinstance(value, Mapping) and "database" in value and {*value} <= {"database", "query"}


def reference_to(data: Any) -> str:
    """The text by which settings name data. Keep it for as long as a frame is to be read."""
    if isinstance(data, str | os.PathLike):
        return cast(str, os.fspath(data))
    if isinstance(data, Location):
        return data.uri
    if _is_query(data):
        return databases.query_reference(data["database"], data.get("query"))
    if frames.is_frame(data):
        return frames.frame_reference(data)
    raise InputError(
        f"A value of the type {type(data).__name__} names no data. "
        "Give a path, a URL, or a pandas, polars or Arrow table."
    )


def as_references(settings: Any) -> Any:
    """Settings with every path, frame and query in them replaced by its text."""
    if (
        isinstance(settings, os.PathLike | Location)
        or _is_query(settings)
        or frames.is_frame(settings)
    ):
        return reference_to(settings)
    if isinstance(settings, Mapping):
        own_words = ("columns", "codes", "where")
        return {k: v if k in own_words else as_references(v) for k, v in settings.items()}
    if isinstance(settings, list | tuple):
        return [as_references(item) for item in settings]
    return settings
