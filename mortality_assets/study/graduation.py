"""``[graduation]``."""

from mortality_assets.study.base import Section


class GraduationSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}
