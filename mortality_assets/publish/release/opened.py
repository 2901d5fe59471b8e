"""Opens a release, and finds every member that is not as the manifest says."""

import csv
import io
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import NamedTuple

from mortality_assets.derivation.result_file import DamagedError, ResultFile
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.files import Location
from mortality_assets.model.partition import Period
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.exports.delimited import to_csv
from mortality_assets.publish.exports.frames import with_basis
from mortality_assets.publish.release.archive import Archive, read_archive, too_large
from mortality_assets.publish.release.manifest import (
    DOCUMENTS,
    FORMAT,
    MANIFEST,
    SUMS,
    Entry,
    Manifest,
    sha256,
    sums,
)
from mortality_assets.publish.release.size import cells_in
from mortality_assets.stages.result import Node, Result

#: For all results of a release together.
MAX_CELLS = 200_000_000
#: Beyond what any machine holds, they may have this many cells for each byte of the zip file.
_CELLS_A_BYTE, _HARMLESS_CELLS = 10, 10_000_000
MAX_MANIFEST_BYTES = 8 * 2**20
_ROWS_NAMED = 5
_SEALED = b'{"checksum": '


class Discrepancy(NamedTuple):
    """A member that is not as it should be."""

    file: str
    message: str

    def __str__(self) -> str:
        return f"{self.file} {self.message}"


@dataclass(frozen=True)
class Release:
    """``results`` are those that can be read. Without a manifest there are none."""

    archive: Archive
    manifest: Manifest | None
    results: Mapping[Node, Result]
    faults: list[Discrepancy]

    def dossier(self) -> Dossier:
        assert self.manifest is not None
        period, sexes = Period.parse(self.manifest.period), self.manifest.sexes
        return Dossier(period, sexes, self.results, release=self.manifest.name)


def is_release(reference: str | os.PathLike[str]) -> bool:
    """Whether a reference names a zip file, rather than a study or a table."""
    if os.fspath(reference).lower().endswith(".zip"):
        return not os.path.isdir(reference)
    if not os.path.isfile(reference):
        return False
    with Location.of(reference).open() as stream:
        start = stream.read(64)
    return start.startswith(b"PK") and MANIFEST.encode() in start


def open_release(file: str | os.PathLike[str]) -> Release:
    location = Location.of(file)
    return examine(read_archive(location), location.name)


def release_dossier(file: str | os.PathLike[str]) -> Dossier:
    """The results of a release whose hashes hold."""
    release = open_release(file)
    if release.faults or release.manifest is None:
        raise InputError(
            f"{Location.of(file).name} is not as it was released: {release.faults[0]}. "
            "'mortality verify' lists all that differs."
        )
    return release.dossier()


def examine(archive: Archive, name: str) -> Release:
    faults = [Discrepancy(*unreadable) for unreadable in archive.unreadable.items()]
    if not {MANIFEST, SUMS} & {*archive.members, *archive.unreadable}:
        raise InputError(
            f"{name} has no {MANIFEST}, so it is no release. "
            "Name a file that 'mortality release' wrote."
        )
    manifest = _manifest(archive, name)
    if manifest is None:
        if MANIFEST not in archive.unreadable:
            faults.append(Discrepancy(MANIFEST, "is missing or altered: it describes no release"))
        return Release(archive, None, {}, faults)
    faults += _hash_faults(archive, manifest)
    results: dict[Node, Result] = {}
    room = most = min(MAX_CELLS, max(_HARMLESS_CELLS, _CELLS_A_BYTE * len(archive.content)))
    for entry in manifest.results:
        if entry.file in archive.members:
            try:
                if _SEALED in archive.members[entry.file]:
                    # First the checksum, since pyarrow can abort on a damaged footer.
                    ResultFile(archive.members[entry.file], entry.file)
                room -= cells_in(archive.members[entry.file], room)
                if room < 0:
                    raise too_large(name, f"its results have more than {most:,} cells")
                results[entry.node] = _result(archive.members[entry.file], entry)
            except DamagedError as error:
                faults.append(Discrepancy(entry.file, f"is altered: {error}"))
    if not faults:
        faults += _origin_faults(manifest, results)
    faults += _record_faults(archive, manifest, results)
    return Release(archive, manifest, results, faults)


def _manifest(archive: Archive, name: str) -> Manifest | None:
    content = archive.members.get(MANIFEST, b"")
    if len(content) > MAX_MANIFEST_BYTES:
        raise too_large(name, f"its manifest has more than {MAX_MANIFEST_BYTES >> 20} MB")
    try:
        stated = json.loads(content)["format"]
        if stated <= FORMAT:
            return Manifest.model_validate_json(content)
    except (KeyError, RecursionError, TypeError, ValueError):
        return None
    raise InputError(
        f"{name} is a release in format {stated}, and this version reads up to format {FORMAT}. "
        "Upgrade mortality-assets."
    )


def _hash_faults(archive: Archive, manifest: Manifest) -> Iterator[Discrepancy]:
    members = archive.members
    in_results = [name for entry in manifest.results for name in (entry.file, entry.csv)]
    expected = dict.fromkeys([*DOCUMENTS, *in_results])
    for name in expected:
        if name not in members:
            if name not in archive.unreadable:
                yield Discrepancy(name, "is missing")
        elif name not in (MANIFEST, SUMS) and sha256(members[name]) != manifest.files.get(name):
            yield Discrepancy(name, "is altered: its SHA-256 is not the one in the manifest")
    yield from (
        Discrepancy(name, "is no part of the release") for name in members if name not in expected
    )
    for name in manifest.files.keys() - expected.keys() - members.keys():
        yield Discrepancy(name, "is missing")
    if SUMS in members and members[SUMS] != sums(manifest.files, members[MANIFEST]):
        yield Discrepancy(MANIFEST, f"and {SUMS} disagree: one of them is altered")


def _origin_faults(manifest: Manifest, results: Mapping[Node, Result]) -> Iterator[Discrepancy]:
    read = Dossier(Period.parse(manifest.period), manifest.sexes, results).origins
    listed = {(file.name, file.sha256) for file in manifest.input_files}
    for name in sorted({name for name, _ in listed.symmetric_difference(read)}):
        yield Discrepancy(MANIFEST, f"and the records disagree on the input file {name}")


def _result(content: bytes, entry: Entry) -> Result:
    try:
        result = ResultFile(content, entry.file).result
    except MortalityError:
        raise
    except (OSError, TypeError, ValueError):
        raise DamagedError("its rows cannot be read") from None
    if not result.record or result.record.node != entry.node:
        raise DamagedError("it holds another result")
    if not isinstance(result.figures, dict) or not isinstance(result.notes, dict):
        raise DamagedError("its record cannot be read")
    return result


def _record_faults(
    archive: Archive, manifest: Manifest, results: Mapping[Node, Result]
) -> Iterator[Discrepancy]:
    """Each result must be the version that its record, the manifest and its users name."""
    versions = {entry.node: entry.version for entry in manifest.results}
    period = Period.parse(manifest.period)
    for entry in manifest.results:
        result = results.get(entry.node)
        if result is None or result.record is None:
            continue
        if not result.version == result.record.version == entry.version:
            yield Discrepancy(entry.file, "is altered: its values are not the recorded version")
        if result.record.study != manifest.study:
            yield Discrepancy(entry.file, "belongs to another study than the manifest names")
        if entry.node.partition.period == period:
            for used, version in result.record.inputs.items():
                if versions.get(used) != version:
                    yield Discrepancy(
                        entry.file, f"was made from another {used} than the release holds"
                    )
        copy, original = archive.members.get(entry.csv), to_csv(with_basis(result))
        if copy is not None and copy != original:
            yield Discrepancy(
                entry.csv, f"differs from the record: {_changed_rows(original, copy)}"
            )
    for sex in manifest.sexes:
        if not any(node.partition == (sex, period) for node in versions):
            yield Discrepancy(MANIFEST, f"lists no result for {sex} {period}")


def _changed_rows(original: bytes, copy: bytes) -> str:
    def rows(content: bytes) -> Iterator[list[str]]:
        return csv.reader(io.StringIO(content.decode("utf-8-sig", errors="replace"), newline=""))

    header = next(rows(original))
    no_row: list[str] = []
    pairs = enumerate(zip_longest(rows(original), rows(copy), fillvalue=no_row), 1)
    try:
        changed = list(islice(((n, a, b) for n, (a, b) in pairs if a != b), _ROWS_NAMED))
    except csv.Error:
        return "it is no longer CSV"
    told = [_changed_row(header, *row) for row in changed]
    return "; ".join(told) or "only in its line ends, quotes or encoding"


def _changed_row(header: list[str], number: int, recorded: list[str], found: list[str]) -> str:
    if number == 1 or len(recorded) != len(found):
        return f"row {number} is '{','.join(found)[:80]}', not '{','.join(recorded)[:80]}'"
    cells = list(zip(header, recorded, found, strict=True))
    place = [f"{name} {old}" for name, old, _ in cells if name in ("birth_year", "age", "duration")]
    changes = [f"{name} is {new[:40]}, not {old}" for name, old, new in cells if old != new]
    return f"{', '.join(changes)} at {', '.join(place) or f'row {number}'}"
