"""The top-level keys that shape the table."""

from pydantic import Field

from mortality_assets.model.partition import Risk
from mortality_assets.study.base import Age, Section


class TableSettings(Section):
    """Stages read these as the section ``table``."""

    risk: Risk
    #: What the rates measure. It follows ``[experience]``; only a table of deaths is closed.
    decrement: str = Field("death", min_length=1, max_length=100)
    final_age: Age = 121
    decimals: int | None = Field(None, ge=1, le=15)
