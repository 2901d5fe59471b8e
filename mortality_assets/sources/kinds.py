"""What a file holds, judged by its first rows."""

import re
from typing import Literal

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.sources.aggregates import AGGREGATES
from mortality_assets.sources.core import limits
from mortality_assets.sources.core.content import kind_of
from mortality_assets.sources.core.grid import Grid, Line
from mortality_assets.sources.core.names import key
from mortality_assets.sources.core.remarks import collecting
from mortality_assets.sources.core.workbook import open_workbook
from mortality_assets.sources.formats import offices, plain, soa
from mortality_assets.sources.records.headers import RECORDS
from mortality_assets.sources.sheets import first_rows
from mortality_assets.sources.tables import xtbml_document
from mortality_assets.study.reading import Reading

Contents = Literal["records", "aggregates", "population", "table", "scale"]

_OF_POPULATION = re.compile(
    r"population|bev(ö|oe)lkerung|einwohner|stock|jahres(end|anfangs)bestand", re.I
)
_OF_SCALE = re.compile(
    r"^(f|fx|factor|trend\w*|improvement.*|verbesserung)$|\bscale\b|\bMP-20\d\d\b", re.I
)
_OF_LIVES = ("_date", "_age", "_months", "follow_up")


def _top(file: Location, reading: Reading) -> tuple[list[list[str]], list[set[str]]]:
    """The first rows, and the columns of aggregates that each of them names."""
    headers = plain.Headers(AGGREGATES, reading)
    rows = first_rows(
        file, reading, lambda row: max(RECORDS.score(row, reading.columns), headers.score(row))
    )
    return rows, [headers.names(cells) for cells in rows]


def _lists_lives(rows: list[list[str]], names: list[set[str]], reading: Reading) -> bool:
    if any({"age", "exposure"} <= found and found & {"deaths", "q", "m"} for found in names):
        return False
    mapped = RECORDS.facing(reading.columns)
    if any(
        name.endswith(_OF_LIVES) and name != "issue_age"
        for name in mapped
        if name in RECORDS.headers
    ):
        return True
    by_header = {key(header): name for name, header in mapped.items()}
    for cells, others in zip(rows, names, strict=True):
        found = {name for cell in cells if (name := by_header.get(key(cell)) or RECORDS.name(cell))}
        times = {name for name in found if name.endswith(_OF_LIVES)}
        if len(found) > 1 and times and not (times == {"issue_age"} and others & {"exposure", "q"}):
            return True
        if "age" in others and len(others) > 1:
            break  # The header of a table. Its rows may hold words such as "death" and "birthday".
    return False


def holds_records(file: Location, reading: Reading) -> bool:
    """Whether a file lists lives, with their dates or ages at entry, and not sums by age."""
    return _lists_lives(*_top(file, reading), reading)


def _is_an_offices(file: Location, rows: list[list[str]], reading: Reading) -> bool:
    grid = Grid.of(file.name, (Line(number, cells) for number, cells in enumerate(rows[:100], 1)))
    if kind_of(file) == "workbook":
        with open_workbook(file) as book:
            titles = book.sheets(reading.sheet)
            if offices.sheets(titles):
                return True
            grid = book.grid(titles[0], limits.HEAD_ROWS) if titles else grid
    try:
        with collecting():
            return len(grid) > 0 and bool(offices.layouts(grid, reading))
    except InputError:
        return True


def contents_of(file: Location, reading: Reading) -> Contents:
    if document := xtbml_document([file]):
        return "scale" if document.content == soa.SCALE else "table"
    rows, by_row = _top(file, reading)
    if _is_an_offices(file, rows, reading):
        return "population"
    if _lists_lives(rows, by_row, reading):
        return "records"
    names = set().union(*by_row, AGGREGATES.vocabulary.facing(reading.columns))
    texts = {cell[:200] for cells in rows[:20] for cell in cells if cell}
    if names & {"population", "stock"} or any(map(_OF_POPULATION.search, texts)):
        return "population"
    # A life table's l(x) are survivors, unless deaths are all that stands beside them.
    has_survivors = not {"lx", "ly"}.isdisjoint(map(key, texts))
    if "exposure" in names and not (has_survivors and ("q" in names or "deaths" not in names)):
        return "aggregates"
    if "q" not in names and (
        names & {"factor", "improvement"} or any(map(_OF_SCALE.search, texts))
    ):
        return "scale"
    if "deaths" in names and "q" not in names:
        return "aggregates"
    is_sex = not {"w", "f"}.isdisjoint(map(key, texts))
    return "population" if "m" in names and "q" not in names and not is_sex else "table"
