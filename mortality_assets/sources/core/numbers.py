"""Whole columns of numbers, with either decimal mark, thousands marks, per cent and per mille."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortality_assets.model.arrays import Bools, Floats
from mortality_assets.sources.core.codes import DASHES, MISSING, SCALED, STORED

_SPACES = r" \x{a0}\x{202f}\x{2009}"
_CURRENCY = r"(?:[€$£]|EUR|USD|CHF|GBP)"
_DRESSING = rf"^(?:'|\+|{_CURRENCY}[{_SPACES}]*)|[{_SPACES}]*(?:[%‰]|{_CURRENCY})$"
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_STORED = rf"^-?\d+\.\d+(?:{STORED}|{SCALED})$"


def _grammar(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}'’{_SPACES}]\d{{3}})+(?:[{decimal}]\d*)?"
    return rf"^-?(?:{grouped}|(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT})$"


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Numbers(NamedTuple):
    """NaN where a cell is missing or wrong."""

    values: Floats
    #: Something is written there, but no number.
    wrong: Bools


def is_text(column: pa.Array) -> bool:
    return bool(pa.types.is_string(column.type))


def matches(column: pa.Array, pattern: str) -> Bools:
    found = pc.match_substring_regex(column, pattern).fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False))


def among(column: pa.Array, texts: frozenset[str]) -> Bools:
    """Which cells hold one of these texts, in any case."""
    found = pc.is_in(pc.utf8_lower(column.fill_null("")), pa.array(sorted(texts)))
    return np.asarray(found.to_numpy(zero_copy_only=False))


def _bare(column: pa.Array) -> pa.Array:
    return pc.replace_substring(pc.replace_substring_regex(column, _DRESSING, ""), "−", "-")


def decimal_mark(column: pa.Array) -> str | None:
    """The mark of the first cell that can be read in one way only."""
    for cells in (column[:200], column[200:]):
        bare = _bare(cells)
        point, comma = (matches(bare, grammar) for grammar in _GRAMMARS.values())
        telling = (point != comma) & ~matches(bare, _STORED)
        if telling.any():
            return "." if point[telling.argmax()] else ","
    return None


def ambiguous_numbers(column: pa.Array) -> Bools:
    """The cells like ``1.234``, which either decimal mark would explain."""
    return matches(_bare(column), r"^-?[1-9]\d{0,2}[.,]\d{3}$")


def _floats(column: pa.Array) -> Floats:
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def _finite(values: Floats, wrong: Bools | bool = False) -> Numbers:
    infinite = np.isinf(values)
    return Numbers(
        np.where(infinite, np.nan, values) if infinite.any() else values, infinite | wrong
    )


def to_numbers(column: pa.Array, mark: Callable[[], str], power: int = 0) -> Numbers:
    """Convert a column. ``mark`` is asked only if it matters.

    A figure without a per cent or per mille sign is multiplied by 10 ** ``power``, in decimal.
    """
    if not is_text(column):
        kind = column.type
        is_exact = pa.types.is_integer(kind) or pa.types.is_float64(kind)
        if (is_exact and not power) or pa.types.is_boolean(kind):
            return _finite(_floats(column))
        # Through text, so that a decimal or a single-precision 0.1 becomes 0.1.
        return to_numbers(column.cast(pa.string()), lambda: ".", power)
    content = bytes(column.buffers()[2] or b"")
    has_point, has_comma = b"." in content, b"," in content
    decimal = mark() if has_point or has_comma else "."
    if not power and not (has_comma if decimal == "." else has_point):
        with suppress(pa.ArrowInvalid):
            plain = pc.replace_substring(column, ",", ".") if has_comma else column
            _floats(plain[:50])  # A cast that fails is slow, so try a few cells first.
            return _finite(_floats(plain))
    return _tolerant(column, decimal, power)


def _tolerant(column: pa.Array, decimal: str, power: int) -> Numbers:
    bare = _bare(column)
    stored = matches(bare, _STORED)
    valid = stored | matches(bare, _GRAMMARS[decimal])
    digits = pc.replace_substring_regex(bare, rf"[^-+0-9eE{decimal}]", "")
    digits = pc.if_else(stored, bare, pc.replace_substring(digits, ",", "."))
    digits = pc.if_else(valid, digits, None)
    signs = [matches(column, f"{sign}$") for sign in ("%", "‰", SCALED)]
    powers = np.select(signs, [-2, -3, 0], power)
    if powers.any():
        parts = pc.extract_regex(digits.fill_null("0"), r"(?P<m>[^eE]*)[eE]?\+?(?P<e>.*)")
        exponents = pc.if_else(pc.equal(parts.field("e"), ""), "0", parts.field("e"))
        shifted = pc.add(exponents.cast(pa.int64()), powers).cast(pa.string())
        digits = pc.if_else(
            valid, pc.binary_join_element_wise(parts.field("m"), shifted, "e"), None
        )
    return _finite(_floats(digits), ~valid & ~among(column, MISSING | DASHES))
