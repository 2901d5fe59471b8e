"""``[calibration]``."""

from mortality_assets.study.base import Section


class CalibrationSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}
