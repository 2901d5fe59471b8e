"""The insured experience: from the files to raw rates."""

from dataclasses import replace

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.experience import cells, experience, experience_data, raw_rates
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    if settings.experience is None:
        return []
    if not settings.experience.file and not settings.experience.snapshots:
        raise InputError('[experience] names no data. Add file = "insured.csv".')
    return [
        experience_data.source(settings),
        experience.experience,
        raw_rates.raw_rates if settings.derives_table else replace(raw_rates.raw_rates, checks=()),
        cells.experience_cells,
        cells.select_cells,
    ]
