"""``[checks]``: the severity and thresholds of a check, by its name."""

from typing import Literal

from pydantic import Field

from mortality_assets.study.base import AgeRange, Section

Severity = Literal["blocking", "warning", "off"]


class CheckSettings(Section):
    """What is left out keeps the check's own default."""

    #: Whether a failure stops the run, is only reported, or is not looked for.
    severity: Severity | None = None
    #: The threshold of the check. The list of checks says what it means for each.
    limit: float | None = Field(None, ge=0)
    #: The ages that the check looks at.
    ages: AgeRange | None = None
