"""``[checks]``: the severity and thresholds of a check, by its name."""

from typing import Literal

from pydantic import Field

from mortality_assets.study.base import AgeRange, Section

Severity = Literal["blocking", "warning", "off"]


class CheckSettings(Section):
    """What is left out keeps the check's own default."""

    severity: Severity | None = None
    limit: float | None = Field(None, ge=0)
    ages: AgeRange | None = None
