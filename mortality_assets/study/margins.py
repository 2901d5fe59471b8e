"""``[margins]``."""

from mortality_assets.study.base import Section


class MarginsSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}
