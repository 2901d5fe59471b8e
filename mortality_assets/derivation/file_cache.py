"""Reads input files once, and not at all while they are unchanged."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from mortality_assets.derivation.code_version import code_version
from mortality_assets.derivation.result_file import ResultFile, encode
from mortality_assets.errors import InputError, MortalityError, StorageError
from mortality_assets.files import Location, write_atomically
from mortality_assets.stages.result import Origin, Result, digest
from mortality_assets.study.base import sections_in

_ATTEMPTS = 3


def _comparable(option: Any) -> Any:
    """An option without the reasons of its sections. In a map, "reason" is the user's own word."""
    if isinstance(option, BaseModel):
        return {key: _comparable(value) for key, value in option if key != "reason"}
    if isinstance(option, dict):
        return [(key, _comparable(value)) for key, value in option.items()]
    if isinstance(option, list | tuple):
        return [_comparable(value) for value in option]
    return sorted(option) if isinstance(option, set | frozenset) else option


class FileCache:
    """Without a folder it remembers for its own lifetime only. The folder may be deleted."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._results: dict[str, Result | MortalityError] = {}
        self._hashes: dict[tuple[str, str], str] = {}

    def _recall(self, name: str) -> bytes | None:
        with suppress(OSError):
            return (self._folder / name).read_bytes() if self._folder else None
        return None

    def _keep(self, name: str, content: bytes) -> None:
        if self._folder is not None:
            with suppress(StorageError):
                write_atomically(self._folder / name, content, private=True)

    def text(self, key: str, make: Callable[[], str]) -> str:
        """``make()``, or what it gave when it was last called for this key."""
        name = f"{key}.text"
        seal, _, text = (self._recall(name) or b"").decode(errors="replace").partition(" ")
        if seal != digest(key, text):
            text = make()
            self._keep(name, f"{digest(key, text)} {text}".encode())
        return text

    def sha256(self, file: Location, stamp: str | None = None) -> str:
        """The file's hash, from the cache if its stamp is the same as then."""
        stamp = stamp or file.stamp()
        if (file.uri, stamp) not in self._hashes:
            name = f"{digest(file.uri)}.json"
            known = None
            with suppress(ValueError, TypeError):
                sha256, seal = json.loads(self._recall(name) or b"")
                known = sha256 if seal == digest(stamp, sha256) else None
            if known is None:
                known = file.sha256()
                self._keep(name, json.dumps([known, digest(stamp, known)]).encode())
            self._hashes[file.uri, stamp] = known
        return self._hashes[file.uri, stamp]

    def read(
        self, reader: Callable[..., Result], files: Sequence[Location], *options: Any
    ) -> Result:
        """``reader(files, *options)``. Every later call sees this same state of the files."""
        how = digest(reader.__module__, reader.__qualname__, _comparable(options))
        call = digest(how, [file.uri for file in files])
        if call not in self._results:
            try:
                self._results[call] = self._read_steadily(reader, files, options, how)
            except MortalityError as error:
                self._results[call] = error
        outcome = self._results[call]
        if isinstance(outcome, MortalityError):
            raise outcome
        return outcome

    def _read_steadily(
        self,
        reader: Callable[..., Result],
        files: Sequence[Location],
        options: Sequence[Any],
        how: str,
    ) -> Result:
        """A result counts only if no file changed between its hashing and the end of reading."""
        slot = f"{digest(how, [file.uri for file in files[:1]])}.cached"
        code = code_version(reader, map(type, sections_in(options)))
        moving: list[str] = []
        for _ in range(_ATTEMPTS):
            stamps = {file: file.stamp() for file in files}
            origins = tuple(Origin(file.name, self.sha256(file, stamps[file])) for file in files)
            key = digest(how, code, origins).encode()
            cached = self._cached(slot, key)
            outcome: Result | MortalityError
            try:
                outcome = cached or replace(reader(files, *options), origins=origins)
            except MortalityError as error:
                outcome = error
            moving = [file.name for file in files if file.stamp() != stamps[file]]
            if moving:
                continue
            if isinstance(outcome, MortalityError):
                raise outcome
            if cached is None and self._folder is not None:
                self._keep(slot, key + encode(outcome))
            return outcome
        raise InputError(
            f"{moving[0]} keeps changing while it is read. Run again when the delivery is complete."
        )

    def _cached(self, slot: str, key: bytes) -> Result | None:
        content = self._recall(slot)
        if content and content.startswith(key):
            with suppress(StorageError):
                return ResultFile(content[len(key) :], slot).result
        return None
