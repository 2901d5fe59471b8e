"""XTbML, the format of the Society of Actuaries' table library."""

import math
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from typing import Any
from xml.etree.ElementTree import ParseError, TreeBuilder

import pandas as pd

from mortality_assets.errors import InputError, MortalityError
from mortality_assets.files import Location
from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR
from mortality_assets.sources.core import limits
from mortality_assets.sources.core.content import unpacked
from mortality_assets.sources.core.names import key, shown

_AXES = {"duation": "duration", "years": "year", "attainedage": "age", "issueage": "age"}
_AXES |= dict.fromkeys(("birthyear", "yearofbirth", "cohort", "generation"), "birth_year")


@dataclass(frozen=True, eq=False)
class Part:
    """One ``<Table>``: a column for each axis and ``value``, without the empty cells."""

    description: str
    frame: pd.DataFrame

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(self.frame.columns[:-1])


@dataclass(frozen=True, eq=False)
class Document:
    place: str
    name: str
    #: Such as "Annuitant Mortality" or "Projection Scale".
    content: str
    parts: list[Part]
    description: str = ""
    comments: str = ""
    keywords: tuple[str, ...] = ()
    #: Its number in the library; 0 in our own exports.
    identity: str = ""


class _Builder(TreeBuilder):
    """Drops namespaces, and stops at a depth that no table has."""

    def __init__(self, place: str) -> None:
        super().__init__()
        self._place, self._depth, self._count = place, 0, 0

    def start(self, tag: Any, attributes: Any) -> Any:
        self._depth += 1
        self._count += 1
        if self._depth > limits.XML_DEPTH or self._count > limits.XML_ELEMENTS:
            raise limits.beyond(
                self._place,
                f"XML with more than {limits.XML_DEPTH} levels or {limits.XML_ELEMENTS:,} elements",
                "Give an XTbML file with one table.",
            )
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: Any) -> Any:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])


def _parse(file: Location) -> Any:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import XMLParser

    parser, size = XMLParser(target=_Builder(file.name)), 0
    try:
        for piece, _ in unpacked(file):
            parser.feed(piece if size else piece.lstrip(b" \r\n\t"))
            size += len(piece)
            if size > limits.XML_BYTES:
                raise limits.beyond(file.name, "more than 32 MB of XML", "Give one table a file.")
        return parser.close()
    except MortalityError:
        raise
    except DefusedXmlException:
        raise InputError(
            f"{file.name}: declares XML entities, which are not read. Write their text in place."
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{file.name}: is no valid XML ({error}). Export it again.") from None


def number_in(place: str, text: str, at: str | None, scale: int) -> float:
    try:
        value = float(Decimal(text).scaleb(-scale)) if scale else float(text)
    except (ValueError, DecimalException):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(
            f"{place}: {shown(text)} at t={shown(at)} is no number. "
            "Write it with a decimal point, or leave the cell empty."
        )
    return value


def whole_in(place: str, text: str | None, what: str, most: int = LAST_YEAR) -> int:
    text = (text or "").strip().removesuffix(".0")
    if not (text.isascii() and text.removeprefix("-").isdigit() and len(text) < 6):
        raise InputError(f"{place}: the {what} {shown(text)} is no whole number. Correct it.")
    if abs(int(text)) > most:
        raise limits.beyond(place, f"the {what} is {text}", "Correct it.")
    return int(text)


def _cells(place: str, element: Any, outer: tuple[int, ...], scale: int) -> list[tuple[float, ...]]:
    rows: list[tuple[float, ...]] = []
    for child in element:
        if child.tag == "Axis":
            own = (whole_in(place, child.get("t"), "axis value"),) if "t" in child.attrib else ()
            rows += _cells(place, child, outer + own, scale)
        elif child.tag == "Y" and child.text and child.text.strip():
            at = whole_in(place, child.get("t"), "axis value")
            rows.append((*outer, at, number_in(place, child.text.strip(), child.get("t"), scale)))
    return rows


def _named_axes(names: list[str], frame: pd.DataFrame) -> list[str]:
    """The library swaps the names of age and year in places, and calls some years "Duration"."""
    is_year = [bool(frame[i].min() >= FIRST_YEAR) for i in range(len(names))]
    if len(names) == 2 and sum(is_year) == 1:
        year = "birth_year" if "birth_year" in names else "year"
        return [year if found else "age" for found in is_year]
    return ["duration" if name == "year" else name for name in names]


def part_of(
    place: str, description: str, axes: list[str], rows: list[tuple[float, ...]], from_1: bool
) -> Part:
    """From the axes' names and rows of their values with a figure.

    ``from_1`` says whether the last axis starts at 1.
    """
    names = [_AXES.get(key(name), key(name)) for name in axes]
    depths = {len(row) - 1 for row in rows}
    if len(depths) != 1 or (depth := depths.pop()) > len(names):
        raise InputError(f"{place}: a table has no values, or they do not fit its axes. Check it.")
    frame = pd.DataFrame(rows)
    if (depth, names) == (1, ["age", "duration"]) and from_1:  # One select year needs no nesting.
        frame, depth = pd.DataFrame([(row[0], 1, row[1]) for row in rows]), 2
    names = _named_axes(names[:depth], frame)
    if len(set(names) - {"value"}) < depth:
        names = [f"{name} {number}" for number, name in enumerate(names, 1)]
    return Part(" ".join(description.split()), frame.set_axis([*names, "value"], axis=1))


def _part(place: str, table: Any) -> Part:
    scale = whole_in(place, table.findtext("MetaData/ScalingFactor") or "0", "scaling factor", 20)
    axes = list(table.iter("AxisDef"))
    return part_of(
        place,
        table.findtext("MetaData/TableDescription") or "",
        [axis.findtext("AxisName") or axis.get("id") or "" for axis in axes],
        [row for values in table.findall("Values") for row in _cells(place, values, (), scale)],
        bool(axes) and axes[-1].findtext("MinScaleValue") == "1",
    )


def read_document(file: Location) -> Document:
    root = _parse(file)
    tables = root.findall("Table")
    if root.tag != "XTbML" or not tables:
        raise InputError(f"{file.name}: is XML, but no XTbML table. Give XTbML, CSV or .xlsx.")
    if len(tables) > limits.SHEETS:
        raise limits.beyond(file.name, f"{len(tables)} tables", "Give one table a file.")

    def text(tag: str) -> str:
        return " ".join((root.findtext(f"ContentClassification/{tag}") or "").split())

    return Document(
        file.name,
        text("TableName"),
        text("ContentType"),
        [_part(file.name, table) for table in tables],
        text("TableDescription"),
        text("Comments"),
        tuple(word.text or "" for word in root.findall("ContentClassification/KeyWord")),
        text("TableIdentity"),
    )
