"""A file of spot rates: ``term`` in years, and ``rate``."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, placed
from mortality_assets.files import Location, locate
from mortality_assets.message import say
from mortality_assets.model.interest import SpotRates
from mortality_assets.sources.core.names import Vocabulary
from mortality_assets.sources.core.remarks import Question, leave_out
from mortality_assets.sources.core.units import UNITS, split_unit
from mortality_assets.sources.records.rows import Rows
from mortality_assets.sources.records.tables import open_tables
from mortality_assets.study.reading import Reading

_UNITS = ("", " %", " in percent", " in Prozent")
_RATES = "spot", "spot rate", "interest", "yield", "rate", "Zins", "Zinssatz", "Kassazins"
_COLUMNS = Vocabulary(
    {
        "term": (
            "maturity",
            "tenor",
            "years",
            "term in years",
            "term in months",
            "Laufzeit",
            "Restlaufzeit",
        ),
        "rate": tuple(name + unit for name in _RATES for unit in _UNITS),
    }
)
#: A curve whose rates, as fractions, pass this is more likely written in per cent.
_HIGHEST_LIKELY = 0.2


def _column(rows: Rows, name: str, power: int = 0) -> pd.Series:
    parts = [np.zeros(0)]
    for batch in rows.batches(["term", "rate"]):
        parts.append(batch.numbers(name, power).values)
        for position in np.flatnonzero(np.isnan(parts[-1])):
            raise batch.fault(name, int(position), "is no number. Correct it, or remove the row.")
    return pd.Series(np.concatenate(parts))


def spot_rates_in(file: Location, reading: Reading) -> SpotRates:
    rows, *others = open_tables(file, reading, _COLUMNS)
    if others:
        raise InputError(f"{file.name}: holds several curves. Choose one with 'sheet'.")
    rows.require("term", "rate")
    for name, header in rows.headers.items():
        if name not in ("term", "rate"):
            leave_out(rows.place, say("The column {header} is not used.", header=repr(header)))
    of_rate, of_term = split_unit(rows.headers["rate"]), split_unit(rows.headers["term"])
    power = (UNITS[reading.unit] if reading.unit else of_rate.of_rate or UNITS["one"]).power
    terms, rates = _column(rows, "term"), _column(rows, "rate", power)
    if not (reading.unit or power) and rates.abs().max() > _HIGHEST_LIKELY:
        cause = f"The spot rates reach {rates.abs().max():g}, which looks like per cent."
        raise Question(rows.place, cause, {"unit": "percent"}, {"unit": "one"})
    frame = pd.DataFrame(
        {"term": terms / (of_term.of_count or UNITS["one"]).per_year, "rate": rates}
    )
    with placed(rows.place):
        return SpotRates.from_frame(frame[frame["term"] != 0])


def read_spot_rates(file: str | os.PathLike[str], reading: Reading | None = None) -> SpotRates:
    """The curve in a file or a frame with the columns ``term`` and ``rate``."""
    found = locate(file, Path())
    if len(found) > 1:
        raise InputError(f"{len(found)} files could hold the spot rates. Name one.")
    return spot_rates_in(found[0], reading or Reading())
