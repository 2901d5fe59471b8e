"""Figures that are no probabilities: trend factors, improvement scales and age shifts."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Data, reference_to
from mortality_assets.message import Message, say
from mortality_assets.model.partition import Sex
from mortality_assets.sources.core.keys import KEY_HEADERS
from mortality_assets.sources.core.layout import UNNAMED, Request
from mortality_assets.sources.core.names import Vocabulary, rival_columns
from mortality_assets.sources.core.remarks import Question, assume
from mortality_assets.sources.figures import AGE_KIND, VALUE
from mortality_assets.sources.formats import soa, soa_scales
from mortality_assets.sources.formats.xtbml import Document
from mortality_assets.sources.read import read_figures
from mortality_assets.sources.selection import account_for_blank_ages, of_sex, whole_population
from mortality_assets.sources.tables import chosen_part, table_files, xtbml_document
from mortality_assets.study.reading import Reading

_TRENDS = {
    "factor": ("F", "Fx", "trend", "trend factor", "Trendfaktor", "Trendfunktion"),
    "improvement": ("improvement rate", "mortality improvement", "Verbesserung"),
}
_SHIFTS: dict[str, tuple[str, ...]] = {"shift": ("age shift", "Altersverschiebung", "Verschiebung")}
#: A yearly change beyond this is a figure in per cent, or no trend at all.
_LARGEST_CHANGE = 0.5
_SCALE_TITLE = re.compile(r"\bMP-20\d\d\b|improvement (scale|rates)|(?<![\w/])scale\b", re.I)
_FASTEST_FALL = 0.06
_MOSTLY = 0.8


@dataclass(frozen=True, eq=False)
class Factors:
    #: ``age``, ``value`` and perhaps ``year``, sorted, without the empty cells. A fall is positive.
    frame: pd.DataFrame
    #: ``factor`` (the fall in ln q) or ``improvement`` (the fall in q).
    meaning: str
    name: str
    #: What was converted.
    remarks: tuple[Message, ...] = ()
    #: Why the scale may not be what it seems.
    warnings: tuple[Message, ...] = ()


def _read(
    reference: str,
    sex: Sex | None,
    reading: Reading,
    folder: Path,
    headers: dict[str, tuple[str, ...]],
    keys: list[str],
) -> tuple[pd.DataFrame, str, str]:
    """The figures, our name for their column, and the words that stand around them."""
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
    figures = figures.using(chosen[0])
    frame = figures.frame
    keep = frame[VALUE].notna()
    if AGE_KIND in frame:  # A factor for an open age applies from that age on.
        keep &= frame["age"] >= 0
    if not keep.any():
        raise InputError(f"{figures.files}: the column '{chosen[0]}' is empty. Choose another.")
    if AGE_KIND in frame:
        account_for_blank_ages(figures, frame["age"][keep].min(), frame["age"][keep].max())
    keys = [name for name in keys if name in frame]
    wide = whole_population(figures.only(keep), keys).by_measure(keys)
    titles = " ".join([figures.files, *(text for own in figures.texts.values() for text in own)])
    return wide.set_axis([*keys, "value"], axis=1), chosen[0], titles


def _check_size(place: str, frame: pd.DataFrame) -> None:
    largest = frame.loc[frame["value"].abs().idxmax()]
    if abs(largest["value"]) > _LARGEST_CHANGE:
        raise InputError(
            f"{place}: {largest['value']:g} at age {largest['age']:g} is too large for a yearly "
            'change. Give fractions (0.015 for 1.5 %), or set unit = "percent".'
        )


def _implausible(frame: pd.DataFrame) -> list[Message]:
    """Mortality that rises nearly everywhere, or falls faster than it ever has for long."""
    falls = frame["value"][frame["value"] != 0]
    if falls.empty:
        return []
    if (falls < 0).mean() > _MOSTLY:
        return [
            say(
                "As the scale is read, {share:.0%} of its figures make the rates rise. Check its "
                'signs: values = "change" is for falls that are written as negative numbers.',
                share=(falls < 0).mean(),
            )
        ]
    if falls.median() > _FASTEST_FALL:
        return [
            say(
                "The scale lowers the rates by {fall:.1%} a year in the median, which no "
                'population has kept up. If its figures are in per cent, set unit = "percent".',
                fall=falls.median(),
            )
        ]
    return []


def _scale(document: Document, sex: Sex | None, part: str | None) -> pd.DataFrame:
    if document.content != soa.SCALE:
        raise InputError(
            f"{document.place} ({document.content}: {document.name}) is no improvement "
            f"scale. Choose a table of the kind '{soa.SCALE}'."
        )
    if any("duration" in each.axes for each in document.parts):
        raise InputError(
            f"{document.place} ({document.name}) counts its years from a base year that it does "
            "not state as such. Give it as a file with the columns age, year and improvement."
        )
    chosen = soa.choose(document, sex, part)[-1]
    keys = [key for key in ("age", "year") if key in chosen.axes]
    return chosen.frame.sort_values(keys, ignore_index=True)[[*keys, "value"]]


def read_factors(
    reference: Data,
    sex: Sex | None = None,
    reading: Reading | None = None,
    folder: Path = Path(),
    values: str | None = None,
) -> Factors:
    """Trend factors or an improvement scale, by age or by age and year. They may be negative.

    ``values`` says what the figures are, where the source does not: ``factor``, ``improvement``,
    or ``change`` for improvements with the opposite sign.
    """
    name, reading = reference_to(reference), reading or Reading()
    stated: str | None
    files = table_files(name, folder)
    place = ", ".join(file.name for file in files[:3])
    if document := xtbml_document(files):
        frame, title = _scale(document, sex, chosen_part(name, reading)), document.name
        stated, warnings = soa_scales.convention(document), soa_scales.warnings(document)
    else:
        frame, measure, titles = _read(name, sex, reading, folder, _TRENDS, ["age", "year"])
        stated, title, warnings = None if measure == UNNAMED else measure, place, []
        if not (stated or values) and "year" in frame and _SCALE_TITLE.search(titles):
            stated = "improvement"
            message = say("As in the MP scales, the figures are taken as the yearly falls in q.")
            assume(place, message, harmless=True)
    meaning = values or stated
    if meaning is None:
        raise Question(
            place,
            "does not say what its numbers are: a factor is the yearly fall in ln q, an "
            "improvement the yearly fall in q, and a change that fall as a negative number.",
            *({"values": name} for name in ("factor", "improvement", "change")),
        )
    _check_size(place, frame)
    remarks = []
    if "change" in (meaning, document and stated):
        frame = frame.assign(value=0 - frame["value"])
        remarks.append(say("The scale writes falls as negative numbers, so its signs are turned."))
    meaning = "factor" if meaning == "factor" else "improvement"
    if document and (meaning == "factor") != (stated == "factor"):
        warnings.append(
            say("The setting 'values' contradicts the scale's own description. Remove it.")
        )
    return Factors(frame, meaning, title, tuple(remarks), (*warnings, *_implausible(frame)))


def read_shifts(
    reference: Data,
    sex: Sex | None = None,
    reading: Reading | None = None,
    folder: Path = Path(),
) -> pd.DataFrame:
    """``birth_year`` and ``shift``, sorted, without the empty cells."""
    name = reference_to(reference)
    frame, *_ = _read(name, sex, reading or Reading(), folder, _SHIFTS, ["birth_year"])
    return frame.rename(columns={"value": "shift"})
