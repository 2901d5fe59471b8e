"""Where an archived result and its replay differ by more than two machines do."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.publish.presentation import flatten
from mortality_assets.stages.result import Result

#: The relative difference that passes in a table. No table fits anything itself, and each is
#: replayed from archived results, so only the last bits of exp and log can differ.
TOLERANCE = 1e-9
#: An optimiser stops at a slightly different point: fitted rates move by up to about 1e-8.
_FIT_SLACK = 100
#: Parameters, and scores that are differences of fitted values, move far more than the rates.
_DIAGNOSTIC_SLACK = 100_000
#: Next to zero, a difference passes up to this share of the tolerance.
_NOISE = 1e-3
_LARGEST_SCALE = 1e6


def differences(
    asset: str, archived: Result, derived: Result, tolerance: float, same_code: bool
) -> Iterator[str]:
    """Other code may add columns and key figures, rename key figures, and reword text."""
    is_table = asset.endswith("_table")
    slack = 1 if is_table else _DIAGNOSTIC_SLACK if asset.endswith("_candidates") else _FIT_SLACK
    frame, figures = archived.frame, dict(flatten(archived.figures))
    replayed = dict(flatten(derived.figures))
    if not same_code:
        frame = frame if is_table else frame.select_dtypes(["number", "bool"])
        figures = {k: v for k, v in figures.items() if k in replayed and not _is_text(v)}
    yield from _row_differences(frame, derived.frame, tolerance * slack)
    for key, value in figures.items():
        # The years from which a trend counts are no diagnostics: later stages read them.
        allowed = 0 if key.endswith("_year") else tolerance * _DIAGNOSTIC_SLACK
        if not _same(value, replayed.get(key), allowed):
            yield f"{key} is {value}, and the replay gives {replayed.get(key)}"


def setting_differences(archived: Mapping[str, Any], written: Mapping[str, Any]) -> Iterator[str]:
    """Settings agree exactly. A later version may know more of them."""
    found = {**written, **dict(flatten(written))}
    unset = {key: None for key, value in archived.items() if value is None}
    for key, value in (unset | dict(flatten(archived))).items():
        if value != found.get(key):
            yield f"{key} is {value}, and study.toml gives {found.get(key)}"


def _row_differences(old: pd.DataFrame, new: pd.DataFrame, tolerance: float) -> Iterator[str]:
    if len(old) != len(new):
        yield f"it has {len(old)} rows, and the replay gives {len(new)}"
        return
    for name, column in old.items():
        if name not in new:
            yield f"the replay gives no column {name}"
            continue
        for row in np.flatnonzero(~_agree(column, new[name], tolerance)).tolist():
            yield (
                f"{name} at {_place(old, row)} is {column[row]}, "
                f"and the replay gives {new[name][row]}"
            )


def _agree(old: pd.Series, new: pd.Series, tolerance: float) -> Any:
    if old.dtype.kind in "if" and new.dtype.kind == "f":
        # A value that is next to nothing in its column is the noise of a subtraction.
        scale = np.clip(np.nan_to_num(new.abs().max()), 1, _LARGEST_SCALE)
        return np.isclose(old, new, rtol=tolerance, atol=tolerance * _NOISE * scale, equal_nan=True)
    return ((old.astype(object) == new.astype(object)) | (old.isna() & new.isna())).to_numpy()


def _place(frame: pd.DataFrame, row: int) -> str:
    index = [name for name in ("birth_year", "age", "duration") if name in frame]
    return ", ".join(f"{name} {frame[name][row]}" for name in index) or f"row {row + 2}"


def _is_text(value: Any) -> bool:
    return any(map(_is_text, value)) if isinstance(value, list) else isinstance(value, str)


def _same(old: Any, new: Any, tolerance: float) -> bool:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return all(_same(a, b, tolerance) for a, b in zip(old, new, strict=True))
    if isinstance(old, int | float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance * _NOISE)
    return bool(old == new)
