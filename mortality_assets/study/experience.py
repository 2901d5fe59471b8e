"""``[experience]``."""

from mortality_assets.study.base import Section


class ExperienceSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}
