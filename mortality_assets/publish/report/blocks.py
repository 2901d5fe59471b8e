"""What a report is made of. All text is plain and in the reader's language, and never markup."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from mortality_assets.text import printable

_NO_TEXT = ("images", "typeset")
_NUMBER = re.compile(r"([-+−±<>] ?)?[\d,.]+(e[-+]?\d+)?( [%‰])?|[–—]?")
_MINUS, _POWER = re.compile(r"(?<=[ (])-(?=\d)"), re.compile(r"(= -?[\d.,]+)e([-+]\d+)")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Heading:
    level: int
    text: str
    anchor: str = ""
    number: str = ""


@dataclass(frozen=True)
class Paragraph:
    """``lead`` stands before the text in bold, and ``link`` is the anchor that it leads to."""

    text: str
    lead: str = ""
    style: Literal["", "indented", "reason", "own", "warning", "accepted", "notice", "small"] = ""
    link: str = ""


@dataclass(frozen=True)
class Equation:
    """In the notation of Typst's mathematics. It comes from code, and never from a study."""

    typeset: str


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    #: Headings above the header, each with the number of columns that it spans.
    groups: Sequence[tuple[str, int]] = ()
    style: Literal["", "rates", "hashes", "text"] = ""
    #: A long table stands in so many blocks side by side, where the page is wide enough.
    blocks: int = 1

    @property
    def numeric(self) -> list[bool]:
        columns = list(zip(*self.rows, strict=True)) or [()] * len(self.header)
        has_numbers = self.style not in ("hashes", "text")
        return [has_numbers and all(map(_NUMBER.fullmatch, column)) for column in columns]

    @property
    def parts(self) -> list[Sequence[Sequence[str]]]:
        height = max(-(-len(self.rows) // self.blocks), 1)
        return [self.rows[top : top + height] for top in range(0, len(self.rows), height)]


@dataclass(frozen=True)
class Figure:
    """One SVG image, or one for each sex on the same scale. A preview gives their addresses."""

    caption: str
    images: Sequence[str]
    #: Whether the image has its caption in it.
    titled: bool = False
    full_width: bool = False


@dataclass(frozen=True)
class Mark:
    """Where the contents follow the first page, or where print starts a new page."""

    what: Literal["contents", "page"]


Block = Heading | Paragraph | Equation | Table | Figure | Mark


@dataclass(frozen=True)
class Document:
    language: str
    #: The line above the title.
    kind: str
    title: str
    company: str
    authors: Sequence[str]
    facts: Sequence[tuple[str, str]]
    blocks: Sequence[Block]
    contents_title: str
    footer: str

    def as_data(self) -> dict[str, Any]:
        """In JSON's types, as both templates read it."""
        data: dict[str, Any] = _printable(vars(self) | {"blocks": list(map(_as_data, self.blocks))})
        return data


def _printable(value: Any) -> Any:
    if isinstance(value, dict):
        return {k: item if k in _NO_TEXT else _printable(item) for k, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    if not isinstance(value, str):
        return value
    whole = printable(value).encode(errors="replace").decode()
    return whole.replace(" %", "\N{NO-BREAK SPACE}%")


def _typeset(text: str) -> str:
    """Minus signs and powers of ten in a sentence."""
    text = _POWER.sub(lambda found: f"{found[1]}·10{str(int(found[2])).translate(_RAISED)}", text)
    return _MINUS.sub("−", text)


def _as_data(block: Block) -> dict[str, Any]:
    data = vars(block) | {"kind": type(block).__name__.lower()}
    if isinstance(block, Paragraph) and block.style in ("", "indented", "warning", "accepted"):
        data["text"] = _typeset(block.text)
    if isinstance(block, Table):
        data |= {"numeric": block.numeric, "parts": block.parts, "rows": None}
    return data
