"""The layouts of statistical offices, which are tried before that of a plain table."""

from collections.abc import Sequence

from mortality_assets.message import Message, say
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.layout import GridLayout
from mortality_assets.sources.formats import austria, destatis, eurostat, genesis, hmd
from mortality_assets.study.reading import Reading


def layouts(grid: Grid, reading: Reading) -> list[GridLayout] | None:
    return (
        hmd.layouts(grid)
        or genesis.layouts(grid)
        or destatis.layouts(grid)
        or austria.layouts(grid)
        or eurostat.layouts(grid, reading)
    )


def sheets(titles: Sequence[str]) -> tuple[list[str], Message] | None:
    """The sheets to read in a workbook that we know, and why the others are left out."""
    if chosen := destatis.country_sheets(titles):
        return chosen, say("The tables for all of Germany are read, unless 'sheet' names others.")
    return None
