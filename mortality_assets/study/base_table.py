"""``[base_table]``."""

from mortality_assets.study.base import Section


class BaseTableSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}
