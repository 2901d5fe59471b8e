"""``[splice]``."""

from mortality_assets.study.base import Section


class SpliceSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}
