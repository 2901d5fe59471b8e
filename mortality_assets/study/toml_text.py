"""Reads study.toml however an editor saved it, and explains the usual slips in typing it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from mortality_assets.errors import InputError

MAX_BYTES = 1_000_000
_MAX_DEPTH = 20

_SLIPS = (
    (r"[“”„‘’]", 'Use straight quotes: "…".'),
    (r"\u00a0", "Replace the non-breaking space by a plain one."),
    (r'"[^"]*\\', "In a path, use / in place of \\, or put it in single quotes."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point, such as 0.25."),
    (r"\d\s*%", "Write a share as a fraction, such as 0.25 for 25 %."),
    (r"=\s*-?\.\d", "Write a zero before the point, such as 0.5."),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "Write true or false, in small letters."),
    (r"=\s*\[?\s*\d+\s*[-–]\s*\d+", 'Write a period as "2001-2004", and ages as [15, 75].'),
    (r"=\s*(?!true|false)[^\W\d]", 'Put text in quotes: key = "text".'),
    (r"^\s*\w+\s*:", "Write key = value."),
)


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _explain(error: Exception, text: str) -> str:
    place = re.search(r"at line (\d+)", str(error))
    lines = text.split("\n")
    line = lines[int(place[1]) - 1] if place else lines[-1]
    advice = next((advice for slip, advice in _SLIPS if re.search(slip, line[:500])), None)
    if "overwrite" in str(error) or "twice" in str(error):
        advice = "Give each key and each section once."
    return f"{error}: {line.strip()[:200]!r}. {advice or 'Correct the TOML syntax there.'}"


def _depth(value: Any) -> int:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
    return 1 + max(map(_depth, inner), default=0)


def parse_toml(content: bytes, name: str) -> dict[str, Any]:
    if len(content) > MAX_BYTES:
        raise InputError(f"{name}: larger than {MAX_BYTES:,} bytes. Keep data in their own files.")
    text = re.sub(r"\r\n?", "\n", _decode(content)).rstrip("\x1a")
    try:
        document = tomllib.loads(text)
        too_deep = _depth(document) > _MAX_DEPTH
    except RecursionError:
        too_deep = True
    except ValueError as error:
        raise InputError(f"{name}: {_explain(error, text)}") from None
    if too_deep:
        raise InputError(f"{name}: nested more than {_MAX_DEPTH} deep. Check the brackets.")
    return document


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the file.") from None
