"""``[candidates]``: other graduations and tails to compare with the chosen ones."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from mortality_assets.study.base import Section
from mortality_assets.study.graduation import GraduationSettings
from mortality_assets.study.tail import TailSettings

#: The name under which the study's own choice stands among the candidates.
CHOSEN = "[chosen]"

Name = Annotated[str, Field(min_length=1, max_length=100)]


class CandidatesSettings(Section):
    #: Other graduations to compare with the chosen one. They change no rate.
    graduation: Annotated[dict[Name, GraduationSettings], Field(max_length=50)] = {}
    #: Other tails to compare with the chosen one. They change no rate.
    tail: Annotated[dict[Name, TailSettings], Field(max_length=50)] = {}

    @field_validator("graduation", "tail")
    @classmethod
    def _names_are_free(cls, candidates: dict[str, Any]) -> dict[str, Any]:
        if CHOSEN in candidates:
            raise ValueError(f"the name {CHOSEN} is taken. Choose another")
        return candidates
