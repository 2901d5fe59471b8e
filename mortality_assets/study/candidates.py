"""``[candidates]``: other graduations and tails to compare with the chosen ones."""

from mortality_assets.study.base import Section
from mortality_assets.study.graduation import GraduationSettings
from mortality_assets.study.tail import TailSettings


class CandidatesSettings(Section):
    graduation: dict[str, GraduationSettings] = {}
    tail: dict[str, TailSettings] = {}
