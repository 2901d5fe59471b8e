"""``[impact]``, ``[unisex]`` and ``[decrements]``."""

from mortality_assets.study.base import Section


class ImpactSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}


class UnisexSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}


class DecrementsSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}
