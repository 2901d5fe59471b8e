"""Values of any type as text that the readers take in one way only."""

from collections.abc import Iterable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc


def as_text(column: pa.Array) -> pa.Array:
    """Moments become their day. A fraction ends in ``e0``, which no thousands mark does."""
    if pa.types.is_timestamp(column.type):
        column = as_days(column)
    text = column.cast(pa.string())
    if pa.types.is_decimal(column.type):
        # Arrow writes a wide zero as 0E-18.
        text = pc.replace_substring_regex(text, r"^(0)E-\d+$|^(-?\d+)\.0+$", r"\1\2")
        text = pc.replace_substring_regex(text, r"^(-?\d+\.\d*[1-9])0+$", r"\1")
    if pa.types.is_decimal(column.type) or pa.types.is_floating(column.type):
        text = pc.replace_substring_regex(text, r"^(-?\d+\.\d+)$", r"\1e0")
    return text


def as_days(moments: pa.Array) -> pa.Array:
    """The days on the clock of the moments' own time zone."""
    local = pc.local_timestamp(moments) if moments.type.tz else moments
    return local.cast(pa.date32(), safe=False)


def text_of(values: Iterable[Any]) -> pa.Array:
    """Python's values as a column of text. Their types may differ."""
    values = list(values)
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds) <= 1:
        return _of_one_type(values)
    texts: list[str | None] = [None] * len(values)
    for kind in kinds:
        places = [place for place, value in enumerate(values) if type(value) is kind]
        converted = _of_one_type([values[place] for place in places]).to_pylist()
        for place, text in zip(places, converted, strict=True):
            texts[place] = text
    return pa.array(texts, pa.string())


def _of_one_type(values: list[Any]) -> pa.Array:
    try:
        return as_text(pa.array(values, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError):
        return pa.array([_written(value) for value in values], pa.string())


def _written(value: Any) -> str | None:
    if isinstance(value, bytes | memoryview):
        return value.hex()
    return None if value is None else str(value)
