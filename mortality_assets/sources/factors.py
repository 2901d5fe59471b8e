"""Figures that are no probabilities: trend factors, improvement scales and age shifts."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.model.partition import Sex
from mortality_assets.sources.core.keys import KEY_HEADERS
from mortality_assets.sources.core.layout import UNNAMED, Request
from mortality_assets.sources.core.names import Vocabulary, rival_columns
from mortality_assets.sources.figures import AGE_KIND, MEASURE, VALUE, read_figures
from mortality_assets.sources.formats import soa
from mortality_assets.sources.selection import of_sex, whole_population
from mortality_assets.sources.tables import chosen_part, table_files, xtbml_document
from mortality_assets.study.reading import Reading

_TRENDS = {
    "factor": ("F", "Fx", "trend", "trend factor", "Trendfaktor", "Trendfunktion"),
    "improvement": ("improvement rate", "mortality improvement", "Verbesserung"),
}
_SHIFTS: dict[str, tuple[str, ...]] = {"shift": ("age shift", "Altersverschiebung", "Verschiebung")}


@dataclass(frozen=True, eq=False)
class Factors:
    #: ``age``, ``value`` and perhaps ``year``, sorted, without the empty cells.
    frame: pd.DataFrame
    #: ``factor`` (the fall in ln q) or ``improvement`` (the fall in q); None if the file is silent.
    meaning: str | None
    name: str


def _read(
    reference: str,
    sex: Sex | None,
    reading: Reading,
    folder: Path,
    headers: dict[str, tuple[str, ...]],
    keys: list[str],
) -> tuple[pd.DataFrame, str]:
    names = frozenset(headers)
    request = Request(
        f"{next(iter(headers))}s",
        Vocabulary(KEY_HEADERS | headers),
        names,
        rates=names,
        lacks=lambda found: None if found & {*names, UNNAMED} else next(iter(headers)),
        axis=keys[0],
    )
    figures = of_sex(read_figures(table_files(reference, folder), request, reading), sex)
    chosen = sorted(figures.measures & set(reading.columns) or figures.measures)
    if len(chosen) > 1:
        raise rival_columns(figures.files, chosen[0], chosen)
    frame = figures.frame
    keep = (frame[MEASURE] == chosen[0]) & frame[VALUE].notna()
    if AGE_KIND in frame:  # A factor for an open age applies from that age on.
        keep &= frame["age"] >= 0
    if not keep.any():
        raise InputError(f"{figures.files}: the column '{chosen[0]}' is empty. Choose another.")
    keys = [name for name in keys if name in frame]
    wide = whole_population(figures.only(keep), keys).by_measure(keys)
    return wide.set_axis([*keys, "value"], axis=1), chosen[0]


def read_factors(
    reference: str | os.PathLike[str],
    sex: Sex | None = None,
    reading: Reading | None = None,
    folder: Path = Path(),
) -> Factors:
    """Trend factors or an improvement scale, by age or by age and year. They may be negative."""
    name, reading = os.fspath(reference), reading or Reading()
    if document := xtbml_document(table_files(name, folder)):
        if document.content != soa.SCALE:
            raise InputError(
                f"{document.place} ({document.content}: {document.name}) is no improvement "
                f"scale. Choose a table of the kind '{soa.SCALE}'."
            )
        part = soa.choose(document, sex, chosen_part(name, reading))[-1]
        keys = [key for key in ("age", "year") if key in part.axes]
        frame = part.frame.sort_values(keys, ignore_index=True)[[*keys, "value"]]
        return Factors(frame, "improvement", document.name)
    frame, measure = _read(name, sex, reading, folder, _TRENDS, ["age", "year"])
    return Factors(frame, None if measure == UNNAMED else measure, name)


def read_shifts(
    reference: str | os.PathLike[str],
    sex: Sex | None = None,
    reading: Reading | None = None,
    folder: Path = Path(),
) -> pd.DataFrame:
    """``birth_year`` and ``shift``, sorted, without the empty cells."""
    name = os.fspath(reference)
    frame, _ = _read(name, sex, reading or Reading(), folder, _SHIFTS, ["birth_year"])
    return frame.rename(columns={"value": "shift"})
