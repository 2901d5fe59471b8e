"""``[in_force]``, ``[actual_expected]`` and ``[select]``."""

from mortality_assets.study.base import Section


class InForceSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}


class ActualExpectedSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}


class SelectSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}
