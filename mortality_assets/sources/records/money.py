"""The unit of a column of money in policy records."""

import re

from mortality_assets.message import say
from mortality_assets.sources.core.names import shown
from mortality_assets.sources.core.remarks import assume
from mortality_assets.sources.core.units import UNITS, Unit, split_unit
from mortality_assets.sources.records.rows import Rows

MONEY_UNITS = ("one", "thousands", "millions")
_TIMES_A_YEAR = {
    12: r"month|monat|\bmtl\b|\bp\. ?m\b",
    4: r"quarter|quartal|viertelj",
    2: r"half.?year|semi.?annual|halbj",
}


def money_unit(rows: Rows, name: str) -> float:
    """What its figures are multiplied by: thousands become units, and instalments a year's sum."""
    for setting, unit in rows.reading.units.items():
        if rows.means(setting, name) and unit in MONEY_UNITS:
            return float(10 ** UNITS[unit].power)
    header = rows.headers[name]
    times = next((n for n, mark in _TIMES_A_YEAR.items() if re.search(mark, header, re.I)), 1)
    factor = times * 10 ** (split_unit(header).of_count or Unit()).power
    if factor != 1:
        said = say(
            "As its header says, the column {header} is multiplied by {factor:,}.",
            header=shown(header),
            factor=factor,
        )
        assume(rows.place, said, harmless=True)
    return float(factor)
