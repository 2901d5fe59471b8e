"""Where an archived result and its replay differ by more than two machines do.

The replay decides what is a number and how closely it must agree. The archive has no say.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.publish.presentation import flatten
from mortality_assets.stages.result import Result

#: The relative difference that passes in a table. No table fits anything itself, and each is
#: replayed from results with the archive's last digits, so only those of exp and log can differ.
TOLERANCE = 1e-9
#: An optimiser stops at a slightly different point: fitted rates move by up to about 1e-8.
_FIT_SLACK = 100
#: Parameters, and scores that are differences of fitted values, move far more than the rates.
_DIAGNOSTIC_SLACK = 100_000
#: Next to zero, a difference passes up to this share of the tolerance.
_NOISE = 1e-3
_LARGEST_SCALE = 1e6
_INDEX = ("birth_year", "age", "duration", "policy_year")
_RATES = ("q", "q_first_order", "q_second_order")
#: The columns that hold sentences, and no labels.
_SENTENCES = ("note", "error", "message")


class Difference(NamedTuple):
    text: str
    #: False where another version may differ and derive the same: in its words, or in which
    #: figures it gives.
    certain: bool = True
    column: str = ""


def _slack(asset: str) -> int:
    if asset.endswith("_table"):
        return 1
    return _DIAGNOSTIC_SLACK if asset.endswith("_candidates") else _FIT_SLACK


def differences(
    asset: str, archived: Result, derived: Result, tolerance: float
) -> Iterator[Difference]:
    """Every way in which the two differ, apart from what the archive lacks."""
    yield from _row_differences(archived.frame, derived.frame, tolerance * _slack(asset))
    yield from _figure_differences(archived.figures, derived.figures, tolerance)
    for note in _figure_differences(archived.notes, derived.notes, tolerance):
        yield Difference(f"the note {note.text}", certain=False)
    if archived.basis and archived.basis != derived.basis:
        told = archived.basis.describe(), derived.basis.describe()
        yield Difference("its basis is '{}', and the replay gives '{}'".format(*told))


def lacking(archived: Result, derived: Result) -> list[str]:
    """What the replay gives besides. An earlier version may not have stored it."""
    own = dict(flatten(archived.figures))
    return [
        *(str(name) for name in derived.frame if name not in archived.frame),
        *(key for key, _ in flatten(derived.figures) if key not in own),
        *(["basis"] if derived.basis and not archived.basis else []),
    ]


def with_digits_of(archived: Result, derived: Result, asset: str, tolerance: float) -> Result:
    """The replayed result, with the archive's last digits wherever the two agree.

    Later stages read this, so that two machines' digits cannot add up or tip a rounding, and
    nothing reaches them from the archive that was not compared.
    """
    old, new = archived.frame, derived.frame
    allowed = tolerance * _slack(asset)
    columns = {
        name: column.mask(_agree(old[name], column, allowed), old[name])
        for name, column in new.items()
        if len(old) == len(new) and name in old and column.dtype.kind == old[name].dtype.kind == "f"
    }
    figures = _with_digits(archived.figures, derived.figures, allowed)
    return replace(derived, frame=new.assign(**columns), figures=figures)


def _with_digits(old: Any, new: Any, tolerance: float) -> Any:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return {key: _with_digits(old.get(key), item, tolerance) for key, item in new.items()}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [_with_digits(a, b, tolerance) for a, b in zip(old, new, strict=True)]
    return old if isinstance(old, float) and _same(old, new, tolerance) else new


def _figure_differences(
    archived: Mapping[str, Any], derived: Mapping[str, Any], tolerance: float
) -> Iterator[Difference]:
    replayed = dict(flatten(derived))
    for key, value in flatten(archived):
        # The years from which a trend counts are no diagnostics: later stages read them.
        allowed = 0 if key.endswith("_year") else tolerance * _DIAGNOSTIC_SLACK
        if key not in replayed:
            yield Difference(f"{key} is {_short(value)}, and the replay gives none", certain=False)
        elif not _same(value, replayed[key], allowed):
            told = f"{key} is {_short(value)}, and the replay gives {_short(replayed[key])}"
            yield Difference(told, certain=not _is_text(replayed[key]))


def _row_differences(
    old: pd.DataFrame, new: pd.DataFrame, tolerance: float
) -> Iterator[Difference]:
    if len(old) != len(new):
        yield Difference(f"it has {len(old)} rows, and the replay gives {len(new)}")
        return
    for name in (*_INDEX, *_RATES):
        if name in new and name not in old:
            yield Difference(f"it lacks the column {name}")
    for name, column in old.items():
        if name not in new:
            yield Difference(f"the replay gives no column {name}")
            continue
        for row in np.flatnonzero(~_agree(column, new[name], tolerance)).tolist():
            told = f"is {_short(column[row])}, and the replay gives {_short(new[name][row])}"
            yield Difference(f"{name} at {_place(new, row)} {told}", name not in _SENTENCES, name)


def _agree(old: pd.Series, new: pd.Series, tolerance: float) -> Any:
    if old.dtype.kind in "if" and new.dtype.kind == "f":
        # A value that is next to nothing in its column is the noise of a subtraction.
        scale = np.clip(np.nan_to_num(new.abs().max()), 1, _LARGEST_SCALE)
        return np.isclose(old, new, rtol=tolerance, atol=tolerance * _NOISE * scale, equal_nan=True)
    return ((old.astype(object) == new.astype(object)) | (old.isna() & new.isna())).to_numpy()


def _place(frame: pd.DataFrame, row: int) -> str:
    index = [name for name in _INDEX if name in frame]
    return ", ".join(f"{name} {frame[name][row]}" for name in index) or f"row {row + 2}"


def _short(value: Any) -> str:
    return f"'{value[:80]}'" if isinstance(value, str) else str(value)[:80]


def _is_text(value: Any) -> bool:
    return any(map(_is_text, value)) if isinstance(value, list) else isinstance(value, str)


def _same(old: Any, new: Any, tolerance: float) -> bool:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return all(_same(a, b, tolerance) for a, b in zip(old, new, strict=True))
    if isinstance(old, int | float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance * _NOISE)
    return bool(old == new)
