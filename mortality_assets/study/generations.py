"""``[generations]`` and ``[age_shift]``."""

from mortality_assets.study.base import Section


class GenerationsSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}


class AgeShiftSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}
