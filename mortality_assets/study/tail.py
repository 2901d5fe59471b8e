"""``[tail]``."""

from mortality_assets.study.base import Section


class TailSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}
