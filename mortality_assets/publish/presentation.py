"""Figures and names as people read them."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd


def number(value: Any) -> str:
    """Six significant digits, never an exponent for a rate, and thousands marked."""
    if value is None or (isinstance(value, float) and pd.isna(value)):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}" if abs(value) >= 10_000 else str(value)
    if isinstance(value, float):
        if abs(value) >= 10_000:
            return f"{value:,.1f}".removesuffix(".0")
        if 1e-7 <= abs(value) < 1e-4:
            return f"{value:.10f}".rstrip("0")
        return f"{value:.6g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(number, value))
    return str(value)


def label(key: str) -> str:
    return key.replace("_", " ")


def flatten(figures: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested figures or settings under dotted keys, without those that are not set."""
    for key, value in figures.items():
        if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
            value = {str(position): item for position, item in enumerate(value, 1)}
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield f"{prefix}{key}", value
