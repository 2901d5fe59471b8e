"""A file's bytes: what format they are, unpacked, and as UTF-8 in blocks of whole lines."""

import codecs
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Literal, NamedTuple

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.sources.core import limits

Kind = Literal["text", "workbook", "parquet", "xml"]

BLOCK_BYTES = 4 * limits.MEGABYTE
_SAVE_AS = "Save it as .xlsx, CSV or Parquet."
_XLS = b"\xd0\xcf\x11\xe0"
_REFUSED = {
    b"%PDF": f"is a PDF document. {_SAVE_AS}",
    b"BZh9": "is packed with bzip2. Unpack it, or pack it with gzip.",
    b"\xfd7zXZ": "is packed with xz. Unpack it, or pack it with gzip.",
    b"7z\xbc\xaf": "is packed with 7-Zip. Unpack it, or pack it with gzip.",
    b"\x28\xb5\x2f\xfd": "is packed with Zstandard. Unpack it, or pack it with gzip.",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Block(NamedTuple):
    """Whole lines of a text file, in UTF-8."""

    data: bytes
    first_line: int
    lines: int
    is_last: bool
    #: The share of the file that has been read.
    done: float


@contextmanager
def undamaged(file: Location) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError) as error:
        raise InputError(
            f"{file.name}: is damaged or cut short ({error}). Copy or export it again."
        ) from None


def _only_member(file: Location, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    if len(members) != 1 or members[0].flag_bits & 1:
        raise InputError(
            f"{file.name}: is neither a workbook nor an open zip archive of one file. "
            f"Unpack it and name the files. If it is a spreadsheet: {_SAVE_AS}"
        )
    return members[0]


def unpacked(file: Location, size: int = BLOCK_BYTES) -> Iterator[tuple[bytes, float]]:
    """The content in pieces, each with the share of the file that has been read."""
    with file.open() as raw, undamaged(file):
        packed = raw.seek(0, 2)
        raw.seek(0)
        start = raw.read(4)
        raw.seek(0)
        stream: IO[bytes] | gzip.GzipFile = raw
        if start.startswith(b"\x1f\x8b"):
            stream = gzip.GzipFile(fileobj=raw, mode="rb")
        elif start == b"PK\x03\x04":
            archive = zipfile.ZipFile(raw)
            stream = archive.open(_only_member(file, archive))
        total = 0
        while piece := stream.read(size):
            total += len(piece)
            if total > max(limits.GZIP_BYTES, limits.GZIP_RATIO * raw.tell()):
                raise limits.beyond(
                    file.name,
                    f"unpacks to more than {limits.GZIP_RATIO} times its size",
                    "If these are real data, unpack the file first.",
                )
            yield piece, raw.tell() / max(packed, 1)


def kind_of(file: Location) -> Kind:
    """The format, by content: a file's ending is often wrong."""
    with file.open() as raw, undamaged(file):
        start = raw.read(8)
        if start.startswith(b"PAR1"):
            return "parquet"
        members = zipfile.ZipFile(raw).namelist() if start.startswith(b"PK\x03\x04") else []
        if start.startswith(_XLS) or {"xl/workbook.xml", "content.xml"}.intersection(members):
            return "workbook"
    start, _ = next(unpacked(file, 4096), (b"", 1))
    for mark, complaint in _REFUSED.items():
        if start.startswith(mark):
            raise InputError(f"{file.name}: {complaint}")
    if start.startswith((b"PAR1", b"PK\x03\x04", b"\x1f\x8b", _XLS)):
        raise InputError(f"{file.name}: is packed twice. Unpack it first.")
    text = start.decode(_wide_encoding(start) or "utf-8", "ignore").lstrip("\ufeff \t\r\n").lower()
    if text.startswith(("<!doctype html", "<html", "<table")):
        raise InputError(f"{file.name}: is a web page. Download the data again. {_SAVE_AS}")
    return "xml" if text.startswith(("<?xml", "<xtbml", "<!")) else "text"


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:200:2], start[1:200:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def _recoded(file: Location, encoding: str | None, size: int) -> Iterator[tuple[bytes, float]]:
    """UTF-8, except that without a known encoding the bytes may still be Windows-1252."""
    decoder = None
    for number, (piece, done) in enumerate(unpacked(file, size)):
        if number == 0 and (encoding := encoding or _wide_encoding(piece)):
            decoder = codecs.getincrementaldecoder(encoding)()
        try:
            yield decoder.decode(piece).encode() if decoder else piece, done
        except UnicodeError:
            raise InputError(
                f"{file.name}: is not valid {encoding}. Set 'encoding', or save it as UTF-8."
            ) from None


def _as_utf8(data: bytes) -> bytes:
    if data.isascii():
        return data
    data = data.replace(codecs.BOM_UTF8, b"")  # Joined files have one at each seam.
    try:
        data.decode()
    except UnicodeDecodeError:
        return b"".join(_line_as_utf8(line) for line in data.splitlines(keepends=True))
    return data


def _line_as_utf8(line: bytes) -> bytes:
    try:
        line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace").encode()
    return line


def _end_of_rows(data: bytes) -> int:
    """The end of the last line that does not end inside quotes."""
    last = end = data.rfind(b"\n") + 1
    if b'"' not in data:
        return last
    inside = data.count(b'"', 0, end) % 2
    for _ in range(200):
        if not inside or not end:
            break
        start = data.rfind(b"\n", 0, end - 1) + 1
        inside ^= data.count(b'"', start, end) % 2
        end = start
    return end if end and not inside else last


def _check_lines(file: Location, data: bytes, first_line: int) -> None:
    start = 0
    while len(data) - start > limits.LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            row = first_line + data.count(b"\n", 0, start)
            raise limits.beyond(
                f"{file.name}, row {row}",
                "a line of more than 1 MB",
                "Check that this is a table with one row a line.",
            )
        start = end + 1
    if b"\0" in data:
        row = first_line + data.count(b"\n", 0, data.index(b"\0"))
        raise InputError(
            f"{file.name}, row {row}: holds a zero byte, so the file is damaged or is no text. "
            f"{_SAVE_AS}"
        )


def blocks(file: Location, encoding: str | None, size: int = BLOCK_BYTES) -> Iterator[Block]:
    """A text file in blocks of about ``size`` bytes. The last is never a short remainder."""
    pieces = _recoded(file, encoding, size)
    current, following = next(pieces, None), next(pieces, None)
    rest, line = b"", 1
    while current:
        data, done = rest + current[0], current[1]
        current, following = following, next(pieces, None)
        if current and not following:  # Keep the notes below the data in one block with data.
            data, done, current = data + current[0], 1.0, None
        if b"\r" in data and data.find(b"\n", 0, limits.LINE_BYTES) < 0:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not current:
            data = data.rstrip(b"\x1a\0\r\n") + b"\n"
        _check_lines(file, data, line)
        end = _end_of_rows(data) if current else len(data)
        data, rest = _as_utf8(data[:end]), data[end:]
        if data:
            lines = data.count(b"\n")
            yield Block(data, line, lines, not current, done)
            line += lines
