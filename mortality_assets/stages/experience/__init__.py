"""The insured experience: from the files to raw rates."""

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.experience.cells import EXPERIENCE_CELLS, SELECT_CELLS
from mortality_assets.stages.experience.experience import EXPERIENCE
from mortality_assets.stages.experience.experience_data import experience_data
from mortality_assets.stages.experience.raw_rates import RAW_RATES
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    if settings.experience is None:
        return []
    if not settings.experience.file:
        raise InputError('[experience] names no data. Add file = "insured.csv".')
    source = experience_data(settings.experience)
    return [source, EXPERIENCE, RAW_RATES, EXPERIENCE_CELLS, SELECT_CELLS]
