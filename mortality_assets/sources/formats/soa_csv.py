"""The CSV files of the SOA's table library: XTbML's fields, one a row, and each table as a grid."""

from itertools import islice

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.sources.core import delimited, limits
from mortality_assets.sources.core.content import unpacked
from mortality_assets.sources.core.grid import Line, check_size
from mortality_assets.sources.core.names import key
from mortality_assets.sources.formats.xtbml import Document, Part, number_in, part_of, whole_in
from mortality_assets.study.reading import Reading


def _fields(lines: list[Line]) -> dict[str, list[str]]:
    """The cells after each label, such as ``Table Name:`` or ``Row, Column->AxisName:``."""
    return {key(line.cells[0].rpartition(">")[2]): [*line.cells[1:], ""] for line in lines}


def _part(name: str, lines: list[Line]) -> Part:
    top = next((i for i, line in enumerate(lines) if key(line.cells[0]) == "rowcolumn"), None)
    if top is None:
        raise InputError(
            f"{name}, row {lines[0].number}: this table has no rates. Download it again."
        )
    fields = _fields(lines[:top])
    axes = list(filter(None, fields.get("axisname", ())))
    scale = whole_in(name, fields.get("scalingfactor", [""])[0] or "0", "scaling factor", 20)
    rows: list[tuple[float, ...]] = []
    for line in lines[top + 1 :]:
        place, heads = f"{name}, row {line.number}", lines[top].cells
        if any(line.cells[len(heads) :]):
            raise InputError(f"{place}: has more figures than the table has columns. Correct it.")
        for head, cell in zip(heads[1:], line.cells[1:], strict=False):
            if cell:
                at = (whole_in(place, text, "axis value") for text in (line.cells[0], head))
                rows.append((*islice(at, len(axes)), number_in(place, cell, head, scale)))
    return part_of(name, fields.get("tabledescription", [""])[0], axes, rows, False)


def read_document(file: Location) -> Document | None:
    """None if the file is of another kind."""
    start, _ = next(unpacked(file, 4096), (b"", 1))
    if not (
        start.lstrip(b'\xef\xbb\xbf"').startswith(b"Table Name:") and b"Table Identity:" in start
    ):
        return None
    separator = ";" if start.partition(b"Table Name:")[2].lstrip(b'"').startswith(b";") else ","
    lines = list(islice(delimited.lines(file, Reading(), separator), limits.XML_ELEMENTS + 1))
    check_size(file.name, len(lines), max(len(line.cells) for line in lines))
    starts = [i for i, line in enumerate(lines) if line.cells[0].startswith("Table #")]
    if not starts or len(starts) > limits.SHEETS or len(lines) > limits.XML_ELEMENTS:
        raise InputError(f"{file.name}: holds no table, or too many. Download one table again.")
    about = {name: cells[0] for name, cells in _fields(lines[: starts[0]]).items()}
    return Document(
        file.name,
        about["tablename"],
        about.get("contenttype", ""),
        [_part(file.name, lines[a:b]) for a, b in zip(starts, [*starts[1:], None], strict=True)],
        about.get("tabledescription", ""),
        about.get("comments", ""),
        identity=about.get("tableidentity", ""),
    )
