"""``[trend]`` and ``[backtest]``."""

from mortality_assets.study.base import Section


class TrendSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}


class BacktestSettings(Section):
    model_config = Section.model_config | {"extra": "allow"}
