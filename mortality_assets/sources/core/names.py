"""From the headers that people write to our column names."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from mortality_assets.errors import InputError

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_REMARK = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words of a label, without case, accents or punctuation."""
    folded = unicodedata.normalize("NFKC", text).casefold().translate(_UMLAUTS)
    bare = "".join(c for c in unicodedata.normalize("NFD", folded) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", bare))


def key(text: str) -> str:
    """What two spellings of one label have in common."""
    return "".join(words(text))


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


SEX_HEADERS = ("gender", "Geschlecht", "Geschl", "sexe", "sex code", "gender code")


class Vocabulary:
    """The columns that one kind of file may have, each with the headers that stand for it."""

    def __init__(self, headers: Mapping[str, Iterable[str]]) -> None:
        self.headers = {name: tuple(others) for name, others in headers.items()}
        self._names = {key(h): name for name, others in self.headers.items() for h in others}
        self._names |= {key(name): name for name in self.headers}

    def name(self, header: str) -> str | None:
        """Our name for a header. A remark in brackets makes no difference."""
        if len(header) > 200:
            return None
        return self._names.get(key(header)) or self._names.get(key(_REMARK.sub(" ", header)))

    def score(self, cells: Sequence[str], columns: Mapping[str, str]) -> int:
        """How many of our columns a row names."""
        mapped = {key(header): name for name, header in self.facing(columns).items()}
        short = (cell for cell in cells if 0 < len(cell) <= 200)
        return len({mapped.get(key(cell)) or self.name(cell) for cell in short} - {None})

    def facing(self, columns: Mapping[str, str]) -> dict[str, str]:
        """The column map from our names to headers, whichever way round it was written."""
        turned = (
            (b, a) if a not in self.headers and b in self.headers else (a, b)
            for a, b in columns.items()
        )
        return dict(turned)

    def resolve(self, place: str, headers: Sequence[str], columns: Mapping[str, str]) -> list[str]:
        """A distinct name for each header; an empty one where there is no header."""
        names = [self.name(header) or own_name(header) for header in headers]
        mapped = self._mapped(place, headers, columns)
        for position, name in mapped.items():
            names[position] = name
        for name in dict.fromkeys(n for n in names if n and names.count(n) > 1):
            rivals = [i for i, other in enumerate(names) if other == name]
            best = [i for i in rivals if i in mapped]
            best = best or [i for i in rivals if key(headers[i]) == key(name)]
            if len(best) != 1 and name in self.headers:
                raise rival_columns(place, name, [headers[i] for i in rivals])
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
            found = [i for i, other in enumerate(headers) if other == header]
            found = found or [i for i, other in enumerate(headers) if key(other) == key(header)]
            if len(found) > 1:
                raise rival_columns(place, name, [headers[i] for i in found])
            if found:
                mapped[found[0]] = name
            elif name not in map(self.name, headers):  # Another delivery may use our name.
                raise InputError(
                    f"{place}: 'columns' names {shown(header)} for '{name}', but the file has "
                    f"only {listed(filter(None, headers))}. Correct the map."
                )
        return mapped


def rival_columns(place: str, name: str, headers: Sequence[str]) -> InputError:
    remedy = f'Choose one with columns = {{ {name} = "{headers[0]}" }}.'
    if len(set(headers)) < len(headers):
        remedy = "Rename or remove all but one."
    return InputError(f"{place}: the columns {listed(headers)} could each be '{name}'. {remedy}")


def missing_column(place: str, name: str, headers: Iterable[str]) -> InputError:
    return InputError(
        f"{place}: no column '{name}' among {listed(filter(None, headers), 20)}. Add it, "
        f'or name the header that holds it with columns = {{ {name} = "…" }}.'
    )
