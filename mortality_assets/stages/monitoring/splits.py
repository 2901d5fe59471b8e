"""Labels cells of experience by a column, by its bands, or by several columns crossed."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, suggestion
from mortality_assets.message import joined, say
from mortality_assets.study.monitoring import ActualExpectedSettings, parts_of

AGE_BAND, CROSSED = "age_band", " × "
_MEASURES = re.compile(r"q|variance_factor|(central_)?(exposure|deaths)(_amount(_squared)?)?")
_WORDS = {
    "age": say("age"),
    AGE_BAND: say("age band"),
    "issue_age": say("issue age"),
    "year": say("year"),
    "birth_year": say("birth year"),
    "policy_year": say("policy year"),
    "amount_band": say("amount band"),
    "sex": say("sex"),
}


def in_words(by: str) -> str:
    """The name of a split. The user's own columns keep theirs."""
    return joined([_WORDS.get(name, name) for name in by.split(CROSSED)], CROSSED)


def _derived(cells: pd.DataFrame) -> list[str]:
    sources = {"birth_year": "year", "issue_age": "policy_year", AGE_BAND: "age"}
    return [name for name, source in sources.items() if source in cells and name not in cells]


def _spelt(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def column_named(cells: pd.DataFrame, name: str, derived: Sequence[str] = ()) -> str:
    """The column of labels that has this name, in any case."""
    present = [*(own for own in cells if not _MEASURES.fullmatch(own)), *derived]
    matches = [name] if name in present else [own for own in present if _spelt(own) == _spelt(name)]
    if not matches:
        raise InputError(
            f"The experience has no column {name!r} to split by. {suggestion(name, present)} "
            "In a study, a column of records must be listed under 'by' in [experience]."
        )
    return matches[0]


def columns_of(cells: pd.DataFrame, split: str | Sequence[str]) -> list[str]:
    """The columns that a split names. Crossed with another one, age is taken in bands."""
    parts = [split] if isinstance(split, str) and split in cells else parts_of(split)
    names = [column_named(cells, part, _derived(cells)) for part in parts]
    return list(dict.fromkeys(AGE_BAND if n == "age" and len(names) > 1 else n for n in names))


def labels_of(cells: pd.DataFrame, name: str, settings: ActualExpectedSettings) -> pd.Series:
    """Ordered categories of text, of which every one occurs."""
    bands = {column_named(cells, n, _derived(cells)): own for n, own in settings.bands.items()}
    if name == AGE_BAND:
        values, bounds = cells["age"], bands.get("age") or bands.get(AGE_BAND)
        return _banded(values, bounds, name) if bounds else _even(values, settings.age_band)
    if name in cells:
        values = cells[name]
    elif name == "birth_year":
        values = cells["year"] - cells["age"]
    else:
        values = (cells["age"] - cells["policy_year"] + 1).clip(lower=0)
    if name in bands and name != "age":
        return _banded(values, bands[name], name)
    return _even(values, settings.age_band) if name == "issue_age" else as_labels(values)


def as_labels(values: pd.Series) -> pd.Series:
    codes, present = pd.factorize(values, use_na_sentinel=False)
    texts = ["" if pd.isna(value) else str(value) for value in present]
    ordered = sorted(set(texts), key=lambda text: (_natural(text), text))
    positions = pd.Index(ordered).get_indexer(texts)
    return pd.Series(pd.Categorical.from_codes(positions[codes], ordered, True), values.index)


def _natural(label: str) -> tuple[str | float, ...]:
    """Sorts 9 before 10, 50,000–99,999 before 100,000+, and ≤29 before 30–39."""
    label = re.sub("^[≤<]", "0 ", label)
    parts = re.split(r"([0-9]+(?:,[0-9]{3})*(?:\.[0-9]+)?)", label)
    return tuple(float(p.replace(",", "")) if i % 2 else p for i, p in enumerate(parts))


def _span(low: float, high: float) -> str:
    return f"{low:.15g}" if low == high else f"{low:.15g}–{high:.15g}"


def _even(ages: pd.Series, width: int) -> pd.Series:
    codes, firsts = pd.factorize(ages // width * width, sort=True)
    labels = [_span(first, first + width - 1) for first in firsts]
    return pd.Series(pd.Categorical.from_codes(codes, labels, True), ages.index)


def _banded(values: pd.Series, bounds: Sequence[float], name: str) -> pd.Series:
    codes, present = pd.factorize(values, use_na_sentinel=False)
    numbers = pd.to_numeric(pd.Series(present, dtype=object), errors="coerce").to_numpy(float)
    if np.isnan(numbers).any():
        raise InputError(
            f"The column {name!r} holds other values than numbers, so it has no bands. "
            "Remove it from 'bands'. Sums insured in records take 'amount_bands' in [experience]."
        )
    if (np.append(numbers, bounds) % 1 == 0).all():
        first = "1" if name == "policy_year" and bounds[0] == 2 else f"≤{bounds[0] - 1:.15g}"
        inner = [_span(low, high - 1) for low, high in pairwise(bounds)]
    else:
        first = f"<{bounds[0]:.15g}"
        inner = [f"{low:.15g}–<{high:.15g}" for low, high in pairwise(bounds)]
    labels = [first, *inner, f"{bounds[-1]:.15g}+"]
    bands = pd.Categorical.from_codes(
        np.searchsorted(bounds, numbers, "right")[codes], labels, True
    )
    return pd.Series(bands.remove_unused_categories(), values.index)
