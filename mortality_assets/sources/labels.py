"""The labels of figures: sex, age and year as we keep them, and the user's own."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.sources.core.body import DataRows
from mortality_assets.sources.core.codes import MISSING, codes_for, decoded, sex_of
from mortality_assets.sources.core.keys import Age, age_of, ages_of, whole_number, years_of
from mortality_assets.sources.core.layout import SELECT_YEAR, Request
from mortality_assets.sources.core.names import folded, key, shown
from mortality_assets.study.reading import Reading

AGE_KIND, LAST_YEAR, YEAR_MARK = "#age_kind", "#last_year", "#year_mark"
#: The last age of a band, the age itself for a single one, and NaN for an open one.
LAST_AGE = "#last_age"


class _Unreadable(Exception):
    """A label's fault and its remedy."""


def _sex(text: str) -> dict[str, Any]:
    if sex := sex_of(text):
        return {"sex": sex}
    example = f'"{text}" = "male"' if text.isalnum() and len(text) < 20 else '"1" = "male"'
    raise _Unreadable(
        f"is no sex that we know. Write male or female, or map it: codes.sex = {{ {example} }}."
    )


def _age(age: Age | None, bands: bool = False) -> dict[str, Any]:
    if age and age.kind == "band" and not bands:
        raise _Unreadable(
            "is a band of ages. Give single ages, or name the file in [population], which spreads "
            "bands over single ages."
        )
    if age is None or max(age.years, age.last or 0) > MAX_AGE:
        raise _Unreadable(f"is no age. Give completed years, from 0 to {MAX_AGE}.")
    last = np.nan if age.kind in ("open", "unknown") else float(age.last or age.years)
    return {"age": age.years, AGE_KIND: age.kind, LAST_AGE: last}


def _year(text: str) -> dict[str, Any]:
    if years := years_of(text):
        return {"year": years.first, LAST_YEAR: years.last, YEAR_MARK: years.mark}
    raise _Unreadable("is no calendar year. Write it like 2004, or a period like 2001-2004.")


def _birth_year(text: str) -> dict[str, Any]:
    years = years_of(text)
    if years and years.first == years.last:
        return {"birth_year": years.first}
    raise _Unreadable("is no birth year. Write it like 1965.")


def _policy_year(text: str) -> dict[str, Any]:
    number = whole_number(text.removesuffix("+"))
    if number is None or not 1 <= number <= MAX_AGE + 1:
        raise _Unreadable("is no policy year. Count them from 1, in whole years.")
    return {"policy_year": number}


PARSERS: dict[str, Callable[[str], dict[str, Any]]] = {
    "sex": _sex,
    "age": lambda text: _age(age_of(text)),
    SELECT_YEAR: lambda text: {SELECT_YEAR: int(text)},
    "year": _year,
    "birth_year": _birth_year,
    "policy_year": _policy_year,
}


def labels_in(body: DataRows, name: str, request: Request) -> dict[str, Any]:
    positions, texts = body.batch.labels(name)
    if name not in PARSERS:
        composed = [unicodedata.normalize("NFC", text) for text in texts]
        return {name: np.array(composed, object)[positions]}
    if name == "sex" and all(request.is_rate(column.name) for column in body.figures):
        # Beside rates, u is unisex. Beside counts it may be "unknown".
        texts = ["unisex" if text.lower() == "u" else text for text in texts]
    parsed, ages = [], ages_of(texts) if name == "age" else []
    for number, text in enumerate(texts):
        try:
            parsed.append(_age(ages[number], request.bands) if ages else PARSERS[name](text))
        except _Unreadable as fault:
            raise body.batch.fault(name, int((positions == number).argmax()), str(fault)) from None
    return {part: np.array([each[part] for each in parsed])[positions] for part in parsed[0]}


def labels_given(place: str, labels: Mapping[str, str], reading: Reading) -> dict[str, Any]:
    """The labels in a title or a header."""
    parsed: dict[str, Any] = {}
    for name, text in labels.items():
        text = decoded(text, codes_for(reading.codes, name))
        try:
            parsed |= PARSERS[name](text) if name in PARSERS else {name: text}
        except _Unreadable as fault:
            raise InputError(f"{place}: the heading {shown(text)} {fault}") from None
    return parsed


def spellings(column: pd.Series) -> dict[str, str]:
    """For labels that differ only in case, spaces or Unicode form, the most frequent spelling."""
    counts = column.value_counts()
    usual: dict[str, str] = {}
    for label in sorted(counts.index, key=lambda text: (-counts[text], text.isupper(), text)):
        usual.setdefault(folded(label), label)
    return {text: usual[folded(text)] for text in counts.index if usual[folded(text)] != text}


def labels_meant(wanted: str, present: Sequence[str], name: str) -> list[str]:
    """The labels that a setting means. Punctuation counts only where it tells labels apart."""
    wanted = (name == "sex" and sex_of(wanted)) or wanted
    if fitting := [text for text in present if folded(text) == folded(wanted)]:
        return fitting
    fitting = [text for text in present if key(text) == key(wanted)]
    return fitting if len(fitting) == 1 else []


def holds_numbers(column: pd.Series) -> bool:
    texts = [text for text in column.dropna().unique()[:200] if text.lower() not in MISSING]
    return bool(texts) and all(
        re.fullmatch(r"[-+]?[\d.,' ]+([eE][-+]?\d+)? ?[%‰]?", t) for t in texts
    )


def needed_labels(frame: pd.DataFrame, keys: list[str], optional: list[str]) -> list[str]:
    """Those of the optional labels that tell rows apart which the keys do not."""
    needed: list[str] = []
    repeats = frame.duplicated(keys).sum() if optional else 0
    for name in sorted(optional, key=lambda name: frame[name].nunique()):
        if repeats and (fewer := frame.duplicated([*keys, *needed, name]).sum()) < repeats:
            needed, repeats = [*needed, name], fewer
    return needed
