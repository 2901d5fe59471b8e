"""From a block's headers to one column for each name, sex and year."""

import re
from dataclasses import replace

import pyarrow.compute as pc

from mortality_assets.message import say
from mortality_assets.sources.core.codes import labels, sex_of, sexes_of_heading
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.keys import age_of, whole_number, years_of
from mortality_assets.sources.core.layout import UNNAMED, UNUSED, Column
from mortality_assets.sources.core.names import key, own_name, positions_named, words
from mortality_assets.sources.core.numbers import matches
from mortality_assets.sources.core.remarks import assume
from mortality_assets.sources.core.units import split_unit
from mortality_assets.sources.formats.plain.headers import ACROSS, SYMBOL, Headers
from mortality_assets.sources.formats.plain.select import with_durations


def positions_meant(wanted: str, parts: list[list[str]], headers: Headers) -> list[int]:
    """By the whole header or the position; else by some of its rows, or by their words."""
    if found := positions_named(wanted, [" / ".join(each) for each in parts]):
        return found
    pieces = [key(piece) for piece in wanted.split(" / ")]
    stems = [{key(stem) for part in each for stem in headers.stems(part)} for each in parts]
    found = [i for i, known in enumerate(stems) if all(pieces) and known.issuperset(pieces)]
    asked = set(words(wanted))
    stacked = [(i, set(words(" ".join(each)))) for i, each in enumerate(parts) if len(each) > 1]
    return found or [i for i, said in stacked if asked and asked <= said]


def _symbol(column: Column) -> str:
    """Such as ``qx`` or ``Lx``, if the header's last row is a life table's symbol."""
    found = SYMBOL.fullmatch(split_unit(column.header.rpartition(" / ")[2]).rest)
    return found[1] + found[2] if found else ""


def _of_life_table(columns: list[Column]) -> list[Column]:
    """Beside q, a life table's other functions repeat it. And l(x) is not L(x)."""
    symbols = {_symbol(column) for column in columns}
    repeats = any(c.name == "q" for c in columns) and symbols & {"lx", "Lx", "Tx", "ly"}
    # Actuaries write x for a man's age and y for a woman's, so qx beside qy gives both sexes.
    paired = {s[0] for s in symbols if s[1:] == "x" and f"{s[0]}y" in symbols}
    changed = []
    for column in columns:
        symbol = _symbol(column)
        is_capital = symbol.lower() != symbol and symbol.lower() in symbols
        if symbol and (is_capital or (repeats and column.name != "q")):
            column = replace(column, name=UNUSED)
        elif symbol and symbol[0] in paired:
            column = replace(column, labels={"sex": "mf"[symbol[1] == "y"], **column.labels})
        changed.append(column)
    return changed


def _sexes_by_letter(
    columns: list[Column], parts: list[list[str]], headers: Headers
) -> list[Column]:
    """Beside ``w``, ``m`` is no central rate. Beside ``m``, ``f`` is no trend factor."""
    letters = {
        c.position: (row, sex)
        for c in columns
        for row, part in enumerate(parts[c.position])
        if (sex := sex_of(split_unit(part).rest))
    }
    if not {"male", "female"} <= {sex for _, sex in letters.values()}:
        return columns
    changed = list(columns)
    for position, (row, sex) in letters.items():
        spelt = list(parts[position])
        if len(key(rest := split_unit(spelt[row]).rest)) == 1:
            spelt[row] = spelt[row].replace(rest[0], sex, 1)
            changed[position] = replace(
                headers.column(position, spelt), header=columns[position].header
            )
    return changed


def _with_axis(body: Grid, columns: list[Column], headers: Headers) -> list[Column]:
    """A cross table often has an empty corner, or one like "Age \\ Year", above its ages."""
    axis, figures = headers.request.axis, [c for c in columns if c.labels and c.name]
    if axis != "age" or not figures or any(column.name == axis for column in columns):
        return columns
    for column in reversed(columns[: figures[0].position]):
        texts = [text for text in labels(body.columns[column.position]).texts if text]
        says_age = {"age", "alter", "x"} & set(words(column.header)) and re.search(
            r"[\\/]", column.header
        )
        if (says_age or not column.header) and sum(map(bool, map(age_of, texts))) > len(texts) / 2:
            if not says_age:
                message = say(
                    "Column {number} has no header, and is taken as the age.",
                    number=column.position + 1,
                )
                assume(body.file, message, harmless=texts[0] not in ("0", "1"))
            return [replace(c, name=axis, labels={}) if c is column else c for c in columns]
    return columns


def _chosen(
    columns: list[Column], parts: list[list[str]], headers: Headers
) -> tuple[list[Column], set[str]]:
    """The columns after the settings ``columns`` and ``leave_out``, and the headers they found."""
    request, columns, found = headers.request, list(columns), set()
    meant = {
        name: positions_meant(header, parts, headers) for name, header in headers.mapped.items()
    }
    for name in (name for name, positions in meant.items() if positions):
        found.add(headers.mapped[name])
        replaced = {name, UNNAMED} if request.is_figure(name) else {name}
        columns = [
            replace(c, name=UNUSED) if c.name in replaced and c.position not in meant[name] else c
            for c in columns
        ]
    for name, positions in meant.items():
        for position in positions:
            column = columns[position]
            labelled = dict(column.labels) if request.is_figure(name) else {}
            if len(positions) == 1 and not any(
                headers.sex(p) or sexes_of_heading(p) for p in parts[position]
            ):
                labelled.pop("sex", None)  # The f in a chosen "f_1st" is no sex.
            column = Column(position, name, column.header, labelled)
            columns[position] = headers.qualified(column, parts[position], []) or column
    for header in headers.reading.leave_out or ():
        for position in positions_meant(header, parts, headers):
            found.add(header)
            columns[position] = replace(columns[position], name=UNUSED)
    return columns, found


def _is_counter(body: Grid, column: Column) -> bool:
    """Whether a column called "year" only counts the rows."""
    cells = body.columns[column.position].drop_null()
    texts = cells[:200].to_pylist()
    is_small = all(whole_number(text) is not None and not years_of(text) for text in texts)
    return is_small and 1 < len(cells) == pc.count_distinct(cells).as_py()


def _holds_fractions(body: Grid, column: Column) -> bool:
    cells = body.columns[column.position].drop_null()[:200]
    fractions = cells.filter(matches(cells, r"^\W?\d*[.,]\d*[1-9]"))
    return bool(pc.count_distinct(fractions).as_py() > max(2, min(12, len(cells) / 2)))


def _finished(body: Grid, columns: list[Column], headers: Headers) -> list[Column]:
    request = headers.request
    names = {column.name for column in columns}
    has_years = len({c.labels.get(ACROSS) for c in columns if request.is_figure(c.name)}) > 1
    is_chosen = not request.rates.isdisjoint(headers.mapped) and request.rates.isdisjoint(
        request.stand_ins
    )
    finished: list[Column] = []
    for column in columns:
        name = column.name
        if name in request.ignored or request.stand_ins.get(name) in names:
            name = UNUSED
        elif name == UNNAMED and (
            names & request.rates or not request.rates - {*request.stand_ins}
        ):
            name = ""
        elif name == "year" and _is_counter(body, column):
            name = f"column_{column.position + 1}"
        if not name and is_chosen and column.header and _holds_fractions(body, column):
            name = UNUSED
        if not name:
            parts = [part for part in column.header.split(" / ") if not headers.sex(part)]
            name = own_name(" ".join(parts) or column.header)
            if name in request.vocabulary.headers or name == UNNAMED:
                name = f"{name}_{column.position + 1}"
        kept = {
            k: v for k, v in column.labels.items() if k != ACROSS or has_years or name == UNNAMED
        }
        if name and not name.startswith("unnamed_"):
            finished.append(
                replace(column, name=name, labels=kept if request.is_figure(name) else {})
            )
    return finished


def columns_of(
    body: Grid, parts: list[list[str]], headers: Headers
) -> tuple[list[Column], set[str]]:
    """Each column that has a header, and the headers in the settings that were found."""
    columns = [headers.column(position, each) for position, each in enumerate(parts)]
    columns = _of_life_table(_sexes_by_letter(columns, parts, headers))
    request = headers.request
    is_table = "duration" in request.vocabulary.headers and "exposure" not in request.measures
    if is_table and "q" not in headers.mapped:
        columns = with_durations(body.place, columns, parts, headers)
    columns, found = _chosen(columns, parts, headers)
    return _finished(body, _with_axis(body, columns, headers), headers), found
