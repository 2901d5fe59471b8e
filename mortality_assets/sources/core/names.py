"""From the headers that people write to our column names."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache

from mortality_assets.errors import InputError
from mortality_assets.sources.core.remarks import Question

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_JOINED_CELLS = r"([;|\t]|\D,)\W*\d|\d([;|\t]|,\D)|\d\s.*\d{4}.*\s\d"
BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_NUMBER_OR_DATE = re.compile(
    r"[\W_]*\d[\d\W_]*(e-?\d+|T[\d:.Z+-]+)?|\d\d?\W*[^\W\d]{3,9}\W*\d{2,4}[\d\W]*"
)


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words of a label, without case, accents or punctuation."""
    folded = unicodedata.normalize("NFKC", text).casefold().translate(_UMLAUTS)
    bare = "".join(c for c in unicodedata.normalize("NFD", folded) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", bare))


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """What two spellings of one label have in common."""
    return "".join(words(text))


def folded(label: str) -> str:
    """What two labels have in common if they differ only in case, spaces or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def own_name(header: str) -> str:
    """The name of a column that we do not know: ``Product Line`` becomes ``product_line``."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", header).lower()))


def shown(value: object) -> str:
    """A cell as a message quotes it."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "…")


def listed(values: Iterable[object], most: int = 12) -> str:
    items = list(values)
    return ", ".join(map(shown, items[:most])) + (", …" if len(items) > most else "")


def looks_like_data(cells: Iterable[str]) -> bool:
    """Whether a row holds numbers or dates, other than years or durations that count up."""
    cells = list(cells)
    numbers = [cell for cell in cells if _NUMBER_OR_DATE.fullmatch(cell[:60])]
    if not {"age", "alter"}.isdisjoint(map(key, cells)):
        return False
    if len(numbers) > 2 and all(re.fullmatch(r"[0-9]{1,4}\+?", cell) for cell in numbers):
        values = [int(cell.rstrip("+")) for cell in numbers]
        return values != list(range(values[0], values[0] + len(values)))
    return bool(numbers)


def may_be_a_record(headers: Iterable[str]) -> bool:
    cells = [header for header in headers if header]
    # With a wrong separator, one cell holds the whole record.
    record = r"\d" if len(cells) == 1 else _JOINED_CELLS
    return looks_like_data(cells) or any(re.search(record, cell[:500]) for cell in cells)


def headers_listed(headers: Iterable[str], most: int = 20) -> str:
    """The headers for a message. A file without a header has a record there, never quoted."""
    cells = [header for header in headers if header]
    if may_be_a_record(cells):
        return "a first row that holds data and no headers"
    return listed((re.sub(r"\d[\d./-]{5,}", "…", cell) for cell in cells), most)


def positions_named(wanted: str, headers: Sequence[str]) -> list[int]:
    """The columns that a setting means: by header, in any case, or by position, as in ``#5``."""
    for same in (str, folded):
        if found := [i for i, header in enumerate(headers) if same(header) == same(wanted)]:
            return found
    if position := re.fullmatch(r"#([0-9]{1,4})", wanted.strip()):
        return [int(position[1]) - 1] if 0 < int(position[1]) <= len(headers) else []
    return [i for i, header in enumerate(headers) if key(header) == key(wanted) != ""]


SEX_HEADERS = ("gender", "Geschlecht", "Geschl", "sexe", "sex code", "gender code")


class Vocabulary:
    """The columns that one kind of file may have, each with the headers that stand for it."""

    def __init__(self, headers: Mapping[str, Iterable[str]]) -> None:
        self.headers = {name: tuple(others) for name, others in headers.items()}
        self._names = {key(h): name for name, others in self.headers.items() for h in others}
        self._names |= {key(name): name for name in self.headers}

    def name(self, header: str) -> str | None:
        """Our name for a header, with or without its brackets."""
        if len(header) > 200:
            return None
        return self.exact_name(header) or self.exact_name(BRACKETS.sub(" ", header))

    def exact_name(self, header: str) -> str | None:
        return self._names.get(key(header))

    def score(self, cells: Sequence[str], columns: Mapping[str, str]) -> int:
        """How many of our columns a row names."""
        mapped = {key(h): name for name, h in self.facing(columns).items() if h[:1] != "#"}
        short = (cell for cell in cells if 0 < len(cell) <= 200)
        return len({mapped.get(key(cell)) or self.name(cell) for cell in short} - {None})

    def facing(self, columns: Mapping[str, str]) -> dict[str, str]:
        """The column map from our names to headers, in any case and whichever way round."""
        facing = {}
        for name, header in columns.items():
            if name not in self.headers and header in self.headers:
                name, header = header, name
            facing[own_name(name) or name] = header
        return facing

    def check_names(self, columns: Mapping[str, str]) -> None:
        """A name of the user's own is allowed, unless it is nearly one of ours."""
        for name in self.facing(columns).keys() - self.headers.keys():
            near = get_close_matches(name, self.headers, 1, 0.85)
            if near and near[0] not in name.split("_", 1)[1:]:
                raise InputError(
                    f"'columns' has the name {shown(name)}, which is none of ours. "
                    f"Did you mean '{near[0]}'?"
                )

    def resolve(
        self,
        place: str,
        headers: Sequence[str],
        columns: Mapping[str, str],
        leave_out: Iterable[str] | None = None,
    ) -> list[str]:
        """A distinct name for each header; an empty one if there is none, or it is left out."""
        names = [self.name(header) or own_name(header) for header in headers]
        for unwanted in leave_out or ():
            for position in positions_named(unwanted, headers):
                names[position] = ""
        mapped = self._mapped(place, headers, columns)
        for position, name in mapped.items():
            names[position] = name
        for name in dict.fromkeys(n for n in names if n and names.count(n) > 1):
            rivals = [i for i, other in enumerate(names) if other == name]
            best = [i for i in rivals if i in mapped]
            best = best or [i for i in rivals if key(headers[i]) == key(name)]
            if len(best) != 1 and name in self.headers:
                raise rival_columns(place, name, [headers[i] for i in rivals], rivals, columns)
            for i in rivals:
                if i != (best or rivals)[0]:
                    own = own_name(headers[i])
                    names[i] = f"{own}_{i + 1}" if own in names or own in self.headers else own
        return names

    def _mapped(
        self, place: str, headers: Sequence[str], columns: Mapping[str, str]
    ) -> dict[int, str]:
        mapped = {}
        for name, header in self.facing(columns).items():
            found = positions_named(header, headers)
            if len(found) > 1:
                raise rival_columns(
                    place, name, [headers[i] for i in found], found, self.facing(columns)
                )
            if found:
                mapped[found[0]] = name
            elif name not in map(self.name, headers):  # Another delivery may use our name.
                raise unknown_header(place, "columns", header, headers)
        return mapped


def unknown_header(place: str, setting: str, wanted: str, headers: Iterable[str]) -> InputError:
    return InputError(
        f"{place}: '{setting}' names {shown(wanted)}, but there is no such column among "
        f"{headers_listed(headers)}. Correct the setting."
    )


def rival_columns(
    place: str,
    name: str,
    headers: Sequence[str],
    positions: Sequence[int] = (),
    mapped: Mapping[str, str] | None = None,
) -> InputError:
    alike = len(set(headers)) < len(headers)
    choices = [f"#{position + 1}" for position in positions] if alike and positions else headers
    return Question(
        place,
        f"the columns {listed(headers)} could each be '{name}'.",
        *({"columns": {**(mapped or {}), name: choice}} for choice in choices),
    )


def missing_column(place: str, name: str, headers: Iterable[str]) -> InputError:
    cells = list(headers)
    remedy = f'Add it, or name the header that holds it with columns = {{ {name} = "…" }}.'
    if may_be_a_record(cells):
        remedy = "Add a row of headers above the data, or set the right 'separator'."
    return InputError(f"{place}: no column '{name}' among {headers_listed(cells)}. {remedy}")


def shape_of(cell: str) -> str:
    """A person's cell as a message quotes it: ``'99.99.9999'``."""
    return shown(re.sub(r"\d", "9", re.sub(r"[^\W\d]", "x", cell)))
