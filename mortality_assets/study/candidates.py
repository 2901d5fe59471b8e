"""``[candidates]``: other graduations and tails to compare with the chosen ones."""

from typing import Annotated

from pydantic import Field

from mortality_assets.study.base import Section
from mortality_assets.study.graduation import GraduationSettings
from mortality_assets.study.tail import TailSettings

Name = Annotated[str, Field(min_length=1, max_length=100)]


class CandidatesSettings(Section):
    graduation: Annotated[dict[Name, GraduationSettings], Field(max_length=50)] = {}
    tail: Annotated[dict[Name, TailSettings], Field(max_length=50)] = {}
