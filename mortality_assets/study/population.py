"""``[population]``."""

from mortality_assets.study.base import Section


class PopulationSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}
