"""Zip files, within limits. Members are read into memory, and never written to a path."""

import io
import os
import uuid
import zipfile
import zlib
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mortality_assets.errors import InputError
from mortality_assets.files import Location, writing

MAX_MEMBERS = 2_000
#: For the archive, and for all its members unpacked.
MAX_BYTES = 2**30
#: Beyond a size that any machine holds, an archive may unpack to this many times its own.
MAX_RATIO, _HARMLESS_BYTES = 50, 64 * 2**20
_DIRECTORY_ENTRY = b"PK\x01\x02"
_ZIP_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)


@dataclass(frozen=True)
class Archive:
    content: bytes
    members: Mapping[str, bytes]
    #: What is wrong with each member that cannot be read.
    unreadable: Mapping[str, str]


def pack(members: Mapping[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def too_large(name: str, what: str) -> InputError:
    return InputError(
        f"{name} is too large for a release: {what}. If it is your own study's, group the "
        "experience by fewer columns."
    )


def read_archive(file: Location) -> Archive:
    with file.open() as stream:
        size = stream.seek(0, os.SEEK_END)
        if size > MAX_BYTES:
            raise too_large(file.name, f"it has more than {MAX_BYTES >> 20} MB")
        stream.seek(0)
        return unpack(stream.read(size), file.name)


def unpack(content: bytes, name: str) -> Archive:
    # Counted in the bytes, since listing a million members would itself take long.
    if content.count(_DIRECTORY_ENTRY) > MAX_MEMBERS:
        raise too_large(name, f"it holds more than {MAX_MEMBERS:,} files")
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _ZIP_FAULTS:
        raise InputError(
            f"{name} is no zip file, or is cut short. Name a file that 'mortality release' wrote."
        ) from None
    entries = [e for e in archive.infolist() if e.file_size or not e.filename.endswith("/")]
    room = min(MAX_BYTES, max(_HARMLESS_BYTES, MAX_RATIO * len(content)))
    if sum(entry.file_size for entry in entries) > room:
        raise too_large(name, f"it unpacks to more than {room >> 20} MB")
    counts = Counter(entry.filename for entry in entries)
    members, unreadable = {}, {}
    for entry in entries:
        if counts[entry.filename] > 1:
            unreadable[entry.filename] = "is in the archive more than once"
        elif entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            unreadable[entry.filename] = "is packed by another method than 'deflate'"
        else:
            try:
                # Asking for the stated size keeps a member that lies about it from unpacking.
                with archive.open(entry) as stream:
                    members[entry.filename] = stream.read(entry.file_size + 1)
            except _ZIP_FAULTS:
                unreadable[entry.filename] = "is damaged and cannot be unpacked"
    return Archive(content, members, unreadable)


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(
            f"{path} exists, and a release is never overwritten. Choose another --name or --out."
        )


def write_new(path: Path, content: bytes) -> None:
    """The file appears whole or not at all, and never in place of another."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            try:
                os.link(partial, path)
            except OSError:
                # It exists, or the file system has no links: claim the name, then fill it.
                refuse_existing(path)
                path.touch(exist_ok=False)
                partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()
