"""A table as people write it: one or more header rows, and sexes in rows or side by side."""

import re
from dataclasses import replace
from pathlib import PurePath

from mortality_assets.errors import InputError
from mortality_assets.sources.core.codes import sex_named_in, sex_of
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.keys import years_of
from mortality_assets.sources.core.layout import UNNAMED, Column, Layout, Request, split_unit
from mortality_assets.sources.core.names import key, listed, own_name, rival_columns, shown, words
from mortality_assets.sources.core.rows import too_many_cells
from mortality_assets.study.reading import Reading

_UNIT_WORDS = {"years", "jahre", "anzahl", "count", "number", "personen", "lives", "personyears"}
_OF_RATES = re.compile(
    r"^\W{0,3}(in|per|je|pro)\b|\bq[xy]?\b|rates|mortality|probabilit|values|figures|sterb|"
    r"angaben|werte|trend",
    re.I,
)
_BIRTH = re.compile(r"birth|born|cohort|geburt|jahrgang", re.I)


class _Headers:
    """Reads one header cell: a name, perhaps with a sex and a unit."""

    def __init__(self, request: Request, reading: Reading) -> None:
        self.request = request
        self.mapped = request.vocabulary.facing(reading.columns)
        self._by_key = {key(header): name for name, header in self.mapped.items()}
        self._rates = request.rates | {UNNAMED}
        self._sexes = reading.codes.get("sex")

    def _name(self, text: str) -> str | None:
        return self._by_key.get(key(text)) or self.request.vocabulary.name(text)

    def is_chosen(self, column: Column) -> bool:
        wanted = self.mapped.get(column.name)
        return wanted is not None and key(wanted) in map(key, self.stems(column.header))

    def stems(self, header: str) -> list[str]:
        rest = split_unit(header)[0]
        return [header, rest, *(stem for stem, _ in self._splits(rest))]

    def _splits(self, text: str) -> list[tuple[str, str]]:
        """Each way to read a text as a name and a sex."""
        parts = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
        sexes = [(i, sex_of(part, self._sexes)) for i, part in enumerate(parts)]
        return [(" ".join(parts[:i] + parts[i + 1 :]), sex) for i, sex in sexes if sex]

    def column(self, position: int, header: str) -> Column | None:
        found = self._column(position, header)
        if found and found.power and (found.power < 0) != (found.name in self._rates):
            return None  # "Deaths per 1000" are no deaths, and no rate counts in thousands.
        return found

    def _column(self, position: int, header: str) -> Column | None:
        if not header or len(header) > 200:
            return None
        text, power = split_unit(header)
        whole = self._by_key.get(key(header))
        for stem, sex in [] if whole else self._splits(text):
            name = self._name(stem) if stem else UNNAMED
            if name in self.request.measures or name == UNNAMED:
                if stem or not self._name(text):
                    return Column(position, name, header, {"sex": sex}, power)
            elif name == self.request.axis:
                return Column(position, name, header)
        if name := whole or self._name(text):
            return Column(position, name, header, power=power)
        return None

    def score(self, cells: list[str]) -> int:
        found = (self.column(0, cell) for cell in cells)
        return len({column.name for column in found if column})

    def is_header(self, cells: list[str]) -> bool:
        """Whether a row next to the header belongs to it."""
        filled = [cell for cell in cells if cell]
        if len(filled) == 1 and self._name(filled[0]) == self.request.axis:
            return True
        return any(cells[1:]) and all(self.column(0, c) or self.is_unit(c) for c in filled)

    @staticmethod
    def is_unit(cell: str) -> bool:
        rest, power = split_unit(cell)
        return key(rest).removeprefix("in") in _UNIT_WORDS or (power is not None and not key(rest))


def header_score(cells: list[str], request: Request, reading: Reading) -> int:
    return _Headers(request, reading).score(cells)


def _joined(band: list[list[str]], headers: _Headers) -> list[str]:
    """One header for each column. A cell in an upper row spans the empty cells to its right."""
    measures = headers.request.measures | {UNNAMED}
    joined, spanning = [], [""] * len(band)
    for cells in zip(*band, strict=True):
        found = [(cell, headers.column(0, cell)) for cell in cells]
        labels = [cell for cell, column in found if column and column.name not in measures]
        last = max((row for row, cell in enumerate(cells) if cell), default=0)
        for row, cell in enumerate(cells):
            spanning[row] = "" if cell in labels else cell or (spanning[row] if row < last else "")
        if labels or not any(cells):
            joined.append(labels[-1] if labels else "")
            continue
        parts = [c for c in spanning if c and (split_unit(c)[1] or not headers.is_unit(c))]
        names = [column.name for c in parts if (column := headers.column(0, c))]
        if len(named := set(names) - {UNNAMED}) == 1 and names.count(named.pop()) > 1:
            parts = parts[:1]  # One name in two languages.
        joined.append(" ".join(parts))
    return joined


def _by_x_and_y(columns: list[Column], measures: frozenset[str]) -> list[Column]:
    """Actuaries write x for a man's age and y for a woman's, so qx beside qy gives both sexes."""
    symbols = {c.position: key(split_unit(c.header)[0]) for c in columns if c.name in measures}
    paired = {s[0] for s in symbols.values() if s[1:] == "x" and f"{s[0]}y" in symbols.values()}
    sexes = {letter + age: sex for letter in paired for age, sex in zip("xy", "mf", strict=True)}
    return [
        replace(column, labels={"sex": sex})
        if (sex := sexes.get(symbols.get(column.position, "")))
        else column
        for column in columns
    ]


def _distinct(grid: Grid, columns: list[Column], headers: _Headers) -> list[Column]:
    """One column for each name and sex."""
    rivals: dict[tuple[str, ...], list[Column]] = {}
    for column in columns:
        if column.name not in headers.mapped or headers.is_chosen(column):
            rivals.setdefault((column.name, *column.labels.values()), []).append(column)
    chosen = {name for name, *_ in rivals}
    for column in columns:  # Another delivery may use our own name in place of the mapped one.
        if column.name not in chosen:
            rivals.setdefault((column.name, *column.labels.values()), []).append(column)
    kept = []
    for (name, *_), group in rivals.items():
        best = [c for c in group if key(name) in map(key, headers.stems(c.header))] or group
        cells = [grid.columns[column.position] for column in best]
        is_figure = name in headers.request.measures
        if len(best) > 1 and (is_figure or any(other != cells[0] for other in cells[1:])):
            raise rival_columns(grid.place, name, [column.header for column in best])
        kept.append(best[0])
    return kept


def _years_across(
    place: str, cells: list[str], titles: list[str], request: Request, reading: Reading
) -> list[Column]:
    found = [(i, cell) for i, cell in enumerate(cells) if years_of(cell)]
    across = reading.across or ("birth_year" if _BIRTH.search(" ".join(titles)) else request.across)
    if found and not across:
        raise InputError(
            f"{place}: the columns {listed((cell for _, cell in found), 3)} could be calendar "
            'years or birth years. Set across = "year" or "birth_year".'
        )
    return [Column(i, UNNAMED, cell, {str(across): cell}) for i, cell in found]


def _check_widths(grid: Grid, body: Grid, header_rows: slice) -> None:
    if grid.widths is None:
        return
    width = int(grid.widths[header_rows].max())
    for column in body.columns[width:]:
        for position in column.is_valid().to_numpy(False).nonzero()[0][:1000]:
            cells = body.cells(position)
            if sum(bool(re.fullmatch(r"[-+\d.,]+", cell)) for cell in cells) > 1:
                count = max(i for i, cell in enumerate(cells, 1) if cell)
                raise too_many_cells(grid.place, int(body.rows[position]), count, width)


def _check_map(place: str, cells: list[str], columns: list[Column], headers: _Headers) -> None:
    present = {column.name for column in columns}
    for name, header in headers.mapped.items():
        if name not in present and headers.request.lacks(present):
            raise InputError(
                f"{place}: 'columns' names {shown(header)} for '{name}', but the file has only "
                f"{listed(filter(None, cells))}. Correct the map."
            )


def layout(grid: Grid, request: Request, reading: Reading) -> Layout:
    headers = _Headers(request, reading)
    head = grid.head()
    scores = [headers.score(cells) for cells in head]
    widest = max(head[:20], key=lambda cells: sum(map(bool, cells)))
    top = bottom = scores.index(max(scores)) if any(scores) else head.index(widest)
    while top and headers.is_header(head[top - 1]):
        top -= 1
    while bottom + 1 < len(head) and headers.is_header(head[bottom + 1]):
        bottom += 1
    band = [cells for i, cells in enumerate(head[top : bottom + 1]) if cells not in head[top:][:i]]
    cells = _joined(band, headers) if len(band) > 1 else band[0]
    body = grid.below(bottom)
    _check_widths(grid, body, slice(top, bottom + 1))

    titles = [cell for row in head[:top] for cell in row if cell]
    known = [column for i, cell in enumerate(cells) if (column := headers.column(i, cell))]
    if not any(column.name in request.measures or column.labels for column in known):
        known += _years_across(grid.place, cells, [*titles, *cells], request, reading)
    columns = _distinct(body, _by_x_and_y(known, request.measures), headers)
    taken = {column.position for column in known}
    for position, cell in enumerate(cells):
        name = own_name(cell)
        if name and position not in taken and not name.startswith("unnamed_"):
            repeated = any(column.name == name for column in columns)
            columns.append(Column(position, f"{name}_{position + 1}" if repeated else name, cell))
    _check_map(grid.place, cells, columns, headers)

    power = next((p for title in titles if (p := _unit_of_title(title)) is not None), None)
    if power is not None and reading.unit is None:
        rates = request.rates | {UNNAMED}
        columns = [replace(c, power=c.power or power) if c.name in rates else c for c in columns]
    places = (titles[-1:], titles, [grid.sheet or ""], [PurePath(grid.file).name])
    sex = next((sex for texts in places if (sex := sex_named_in(*texts))), None)
    return Layout(body, columns, {"sex": sex} if sex else {}, exposure_kind=_kind(columns))


def _unit_of_title(title: str) -> int | None:
    """Such as "Rates in per mille", but not "80 % of the table"."""
    if re.search(r"\d\s?[%‰]|\d\s?per\s?cent|\d\s?prozent", title, re.I):
        return None
    if not _OF_RATES.search(title):
        return None
    power = split_unit(title[:300])[1]
    return power if power and power < 0 else None


def _kind(columns: list[Column]) -> str | None:
    headers = " ".join(column.header.lower() for column in columns if column.name == "exposure")
    return "central" if re.search("central|zentral", headers) else None
